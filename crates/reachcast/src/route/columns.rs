//! The columns that routing adds, and when its result is an extrapolation.

pub(crate) const ROUTED: &str = "routed";
pub(super) const STAGE: &str = "stage";
pub(super) const STORAGE: &str = "storage_m3";
pub(super) const BAND: [&str; 2] = ["lower", "upper"];
/// A flood this many times the highest that a model was fitted on is an extrapolation.
pub(crate) const EXTRAPOLATED: f64 = 1.25;
