//! Flood forecasts with bands, hindcasts, inverse routing and ratings.

/// Why a call was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {}
