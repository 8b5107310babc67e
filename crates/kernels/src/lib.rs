#![doc = include_str!("../README.md")]

mod basis;
mod error;
#[doc(hidden)]
pub mod exponential;
mod gamma;
mod nash;
mod unequal;
mod volterra;

pub use basis::OrthonormalBasis;
pub use error::Error;
pub use gamma::{gamma_p, gamma_q};
pub use nash::GammaCascade;
pub use unequal::UnequalCascade;
pub use volterra::VolterraKernels;
