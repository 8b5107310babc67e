//! From a history to a forecast: the blend, scenarios, the band, the status and the crest.

pub(crate) mod crest;
pub(crate) mod cycle;
pub(crate) mod doubt;
pub(crate) mod engine;
pub(crate) mod finish;
pub(crate) mod forecast;
pub(crate) mod forecaster;
pub(crate) mod hindcast;
pub(crate) mod paths;
pub(crate) mod run;
pub(crate) mod scenario;
pub(crate) mod setup;
pub(crate) mod status;
