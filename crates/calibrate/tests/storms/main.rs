//! Storm analysis and Volterra identification, on made-up data whose truth is known.

mod estimators;
mod five_steps;
mod kernels;
mod separation;
mod two_term;
mod weather;
