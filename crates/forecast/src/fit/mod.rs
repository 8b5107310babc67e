//! Fitting a forecaster to a record: its gauges, its physical models, then what is learnt on top.

mod basin;
mod blend;
mod companion;
mod design;
pub(crate) mod fitting;
mod gauges;
mod habits;
mod issues;
mod lead;
mod network;
mod perceptron;
mod progress;
mod ridge;
