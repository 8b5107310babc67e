//! Flood routing models of the Nash cascade family behind one interface.

/// Why a call was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {}
