//! Identification of the two-term Volterra series.

mod error;

pub use error::Error;
