//! Storm analysis, on made-up data whose truth is known.

mod estimators;
mod separation;
mod weather;
