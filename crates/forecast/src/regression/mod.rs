//! What is learnt from the record: predictors, a ridge regression for each lead, and a neural network.

pub(crate) mod linear;
pub(crate) mod network;
pub(crate) mod terms;
