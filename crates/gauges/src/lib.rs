//! Reads and writes river gauge records: time axes, units and agency formats.

/// Why a call was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {}
