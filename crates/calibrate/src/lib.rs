//! Optimisers and estimators for flood routing models and unit hydrographs.

mod error;
pub mod optimise;
pub mod storms;
pub mod volterra;
mod watch;

pub use error::Error;
pub use watch::{Progress, Watch, unwatched};
