//! Why a calibration was refused or failed.

/// Why a calibration was refused or failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {}
