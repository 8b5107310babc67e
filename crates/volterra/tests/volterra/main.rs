//! Volterra identification, on made-up data whose truth is known.

mod five_steps;
mod kernels;
mod two_term;
