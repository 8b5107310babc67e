//! How to search, and for what.

use std::fmt;
use std::str::FromStr;

use serde::de::value::{Error as NameError, StrDeserializer};
use serde::{Deserialize, Serialize};

/// How a [`Calibration`](crate::Calibration) searches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// Least squares from many guesses, restarted branch by branch until nothing improves.
    #[default]
    Auto,
    /// Duan's shuffled complex evolution.
    SceUa,
    /// A real-coded genetic algorithm with elitism.
    #[serde(rename = "ga")]
    Genetic,
    /// Szilagyi's grid refinement, for up to four free parameters.
    Grid,
    /// Levenberg–Marquardt from one start, which finds the nearest optimum.
    LeastSquares,
}

/// The score that a [`Calibration`](crate::Calibration) makes best.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Objective {
    /// The root mean squared error.
    #[default]
    Rmse,
    /// The Nash–Sutcliffe efficiency, which has the same optimum as RMSE.
    Nse,
    /// The Kling–Gupta efficiency of 2009.
    Kge,
}

macro_rules! by_name {
    ($($choice:ty),*) => {$(
        impl fmt::Display for $choice {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.serialize(f)
            }
        }

        impl FromStr for $choice {
            type Err = NameError;

            fn from_str(name: &str) -> Result<Self, NameError> {
                Self::deserialize(StrDeserializer::new(name))
            }
        }
    )*};
}

by_name!(Method, Objective);
