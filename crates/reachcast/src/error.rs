//! The one error of every workflow.

use std::path::PathBuf;

use reachcast_calibrate::{self as calibrate, optimise, storms, volterra};

/// Why a workflow stopped.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A gauge file could not be read, joined or written.
    #[error(transparent)]
    Gauges(#[from] reachcast_gauges::Error),
    /// A model refused its parameters or its inflow.
    #[error(transparent)]
    Model(#[from] reachcast_models::Error),
    /// A calibration was refused or failed.
    #[error(transparent)]
    Fit(reachcast_calibrate::Error),
    /// A storm could not be analysed.
    #[error(transparent)]
    Storm(reachcast_calibrate::storms::Error),
    /// Volterra kernels could not be identified.
    #[error(transparent)]
    Kernels(reachcast_calibrate::volterra::Error),
    /// Two series could not be scored.
    #[error(transparent)]
    Metrics(#[from] reachcast_metrics::Error),
    /// A forecaster could not be fitted or run.
    #[error(transparent)]
    Forecast(#[from] reachcast_forecast::Error),
    /// A river's links cannot be routed.
    #[error(transparent)]
    Network(#[from] reachcast_network::Error),
    /// The operating system refused a file.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
    /// A model or state file is damaged, or is not the one that the call needs.
    #[error("{}: {reason}", path.display())]
    #[non_exhaustive]
    SavedFile {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        reason: String,
    },
    /// A model or state file comes from a later release.
    #[error(
        "{}: format_version {found} is newer than {supported}, the latest that this release reads; upgrade reachcast",
        path.display()
    )]
    #[non_exhaustive]
    NewerFormat {
        /// The file.
        path: PathBuf,
        /// Its `format_version`.
        found: u64,
        /// The latest that this release reads.
        supported: u64,
    },
    /// An option is malformed, missing, or at odds with another.
    #[error("--{option}: {reason}")]
    #[non_exhaustive]
    Usage {
        /// The option, as the command line spells it, without dashes.
        option: &'static str,
        /// What is wrong, and the way out.
        reason: String,
    },
    /// A record was read, but lacks what the workflow needs.
    #[error("{record}: {reason}")]
    #[non_exhaustive]
    Data {
        /// The file or the name of the record.
        record: String,
        /// What is wrong, and the way out.
        reason: String,
    },
    /// The [`Watch`](crate::Watch) asked to stop.
    #[error("cancelled")]
    Cancelled,
}

/// Whose move it is after an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The options need mending.
    Usage,
    /// The data or a file need mending.
    Input,
    /// The input was sound, but no model could be fitted to it.
    Fit,
    /// The caller stopped the work.
    Cancelled,
}

impl Error {
    /// Tells bad options from bad data and from a failed fit.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Usage { .. } => ErrorKind::Usage,
            Self::Fit(
                calibrate::Error::Search(_) | calibrate::Error::UndefinedObjective { .. },
            )
            | Self::Storm(
                storms::Error::Moments { .. }
                | storms::Error::NoSpread
                | storms::Error::Search { .. },
            )
            | Self::Kernels(volterra::Error::Singular) => ErrorKind::Fit,
            Self::Cancelled => ErrorKind::Cancelled,
            _ => ErrorKind::Input,
        }
    }

    #[doc(hidden)]
    pub fn usage(option: &'static str, reason: impl ToString) -> Self {
        let reason = reason.to_string();
        Self::Usage { option, reason }
    }

    #[doc(hidden)]
    pub fn data(record: impl ToString, reason: impl ToString) -> Self {
        let (record, reason) = (record.to_string(), reason.to_string());
        Self::Data { record, reason }
    }

    #[doc(hidden)]
    pub fn io(path: impl Into<PathBuf>, cause: std::io::Error) -> Self {
        let path = path.into();
        Self::Io { path, cause }
    }

    #[doc(hidden)]
    pub fn saved_file(path: impl Into<PathBuf>, reason: impl ToString) -> Self {
        let (path, reason) = (path.into(), reason.to_string());
        Self::SavedFile { path, reason }
    }
}

impl From<calibrate::Error> for Error {
    fn from(cause: calibrate::Error) -> Self {
        match cause {
            calibrate::Error::Search(optimise::Error::Cancelled) => Self::Cancelled,
            calibrate::Error::Model(cause) => Self::Model(cause),
            _ => Self::Fit(cause),
        }
    }
}
