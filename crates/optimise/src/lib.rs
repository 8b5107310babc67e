#![doc = include_str!("../README.md")]

mod bounds;
mod error;
mod genetic;
mod grid;
mod least_squares;
mod nonnegative;
mod objective;
mod optimum;
mod population;
mod sce_ua;
mod search;
mod watch;

pub use bounds::Bounds;
pub use error::Error;
pub use genetic::Genetic;
pub use grid::Grid;
pub use least_squares::{LevenbergMarquardt, Linearised, Solution};
pub use objective::{Objective, Parallel};
pub use optimum::Optimum;
pub use sce_ua::SceUa;
pub use watch::{Progress, Watch, unwatched};

/// What our other crates need, in nalgebra's types.
#[doc(hidden)]
pub mod plumbing {
    pub use crate::least_squares::{Landscape, Quadratic};
    pub use crate::nonnegative::nonnegative_least_squares;
}
