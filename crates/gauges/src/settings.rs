//! What a file may leave unsaid.

use crate::{DateOrder, FlowUnit, Span, Zone};

/// How to read and join gauge files. The default adds nothing to what they say themselves.
///
/// ```
/// let mut settings = reachcast_gauges::Settings::default();
/// settings.zone = Some("America/New_York".parse()?);
/// settings.missing.push("-1".to_owned());
/// # Ok::<(), reachcast_gauges::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The zone of times that state none.
    pub zone: Option<Zone>,
    /// The order of day and month, where the year does not come first.
    pub date_order: Option<DateOrder>,
    /// The unit of flows that state none, or one that is not known.
    pub unit: Option<FlowUnit>,
    /// Numbers or words that stand for a missing value, beside the usual ones.
    pub missing: Vec<String>,
    /// The step to resample to.
    pub step: Option<Span>,
    /// The step of a record too short to show its own.
    pub fallback_step: Option<Span>,
    /// For unattended runs: a reading off the time grid is left out, of two readings for one time
    /// the later row counts, and a file without rows is a dead gauge. Each gives a warning.
    pub tolerant: bool,
}
