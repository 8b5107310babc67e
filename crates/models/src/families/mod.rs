//! One file a model. To add a model, write its file and give it a line in the list.

pub(crate) mod cascade;
pub(crate) mod dgnm;
pub(crate) mod dlcm;
pub(crate) mod dlcm_free_last;
pub(crate) mod gnm;
pub(crate) mod hdgnm;
pub(crate) mod muskingum;
pub(crate) mod nash;
pub(crate) mod open_channel;
pub(crate) mod power_cascade;
pub(crate) mod quadratic_cascade;
pub(crate) mod reservoir;
mod runoff;
pub(crate) mod volterra;
pub(crate) mod volterra_expansion;
pub(crate) mod volterra_ordinates;

/// The first is the default.
pub(crate) static FAMILIES: &[&dyn crate::family::Family] = &[
    &dlcm::Dlcm,
    &dlcm_free_last::DlcmFreeLast,
    &cascade::UnequalCascade,
    &nash::Nash,
    &gnm::GnmFamily,
    &dgnm::Dgnm,
    &hdgnm::Hdgnm,
    &volterra::Volterra,
    &quadratic_cascade::QuadraticCascade,
    &volterra_ordinates::VolterraOrdinates,
    &volterra_expansion::VolterraExpansion,
    &power_cascade::PowerCascade,
    &muskingum::Muskingum,
    &open_channel::OpenChannel,
    &reservoir::Reservoir,
];
