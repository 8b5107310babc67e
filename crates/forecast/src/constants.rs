//! The constants that give the numbers of a saved forecaster their meaning.
//!
//! Format 1 implies every value here. To change one would change what released files forecast, so
//! a new value belongs in the saved format, with the one below as its default. What only steers a
//! fit, or the screening of faulty readings, stands beside its rule.

/// The most leads that a forecaster may have.
pub const MAX_HORIZON_STEPS: usize = 2000;

/// The most steps of the past that a term may need.
pub(crate) const LONGEST_MEMORY: usize = 20_000;

/// No river carries a hundredth of this, in m³/s.
pub(crate) const UNEARTHLY: f64 = 1e8;

/// Ages stop counting here.
pub(crate) const NEVER: usize = 1 << 30;

/// Below this share of the typical flow, ratios mean little. The transforms turn linear there.
pub(crate) const SMALL_SHARE: f64 = 0.05;

/// A flow below zero by less than this share of a small one is a gauge's error, not a reversal.
pub(crate) const TRICKLE_SHARE: f64 = 0.1;

/// Keeps the fading sums of a still river from becoming slow subnormal numbers.
pub(crate) const SUBNORMAL_GUARD: f64 = 1e-100;

/// Bridging a gap.
pub(crate) mod gap {
    /// The share of its last change that an unread inflow repeats in each step.
    pub const TREND_KEPT: f64 = 0.7;
    /// It keeps at least this share of its flow in a step.
    pub const FLOW_KEPT: f64 = 0.5;
    /// The share of the model's last error that an unread target loses in a travel time.
    pub const ERROR_LOST: f64 = 0.01;
    /// Terms built on bridged values are themselves less sure, by this factor.
    pub const WIDENING: f64 = 1.1;
}

/// The memories of the volatility, as steps plus a multiple of the travel time.
pub(crate) mod memory {
    /// About the rise of one flood.
    pub const RECENT: (f64, f64) = (1.5, 0.25);
    /// About a whole flood.
    pub const USUAL: (f64, f64) = (8.0, 4.0);
}

/// Guards on what was learnt from the record.
pub(crate) mod guard {
    /// Regressions count in full up to the first multiple of the highest fitted flow, and not at all
    /// from the second.
    pub const TRUSTED: (f64, f64) = (2.0, 5.0);
    /// A stream below this share of the target's typical flow tells less of how new a flood is.
    pub const SMALL_STREAM: f64 = 0.3;
    /// A regression stays within these multiples of the present flow and the simple update...
    pub const REACH: (f64, f64) = (0.25, 2.5);
    /// ...or within so many standard errors of bridging that lead, if that is wider.
    pub const REACH_ERRORS: f64 = 4.0;
}

/// The mean error where the record shows none.
pub(crate) mod prior_error {
    /// As a share of the flow, one travel time ahead.
    pub const OF_FLOW: f64 = 0.1;
    /// As a share of the predicted change.
    pub const OF_CHANGE: f64 = 0.3;
    /// As a share of the model's recent error, for each step up to the travel time.
    pub const OF_RECENT_ERROR: f64 = 0.5;
    /// The correlation of the errors of two leads in a row.
    pub const CORRELATION: f64 = 0.9;
    /// No error is expected to be below this share of the flow.
    pub const LEAST: f64 = 1e-7;
}

/// Online adaptation. A span is the lead plus [`SPAN_STEPS`](adaptation::SPAN_STEPS).
pub(crate) mod adaptation {
    /// Errors are about independent once the lead and so many steps have passed.
    pub const SPAN_STEPS: f64 = 20.0;
    /// The memory of the correction, in spans.
    pub const MEMORY_SPANS: f64 = 50.0;
    /// The weight of the prior that no correction is needed, in spans.
    pub const PRIOR_SPANS: f64 = 10.0;
    /// The memory of the flow at which the band was adapted, in spans.
    pub const FLOW_MEMORY_SPANS: f64 = 10.0;
    /// Errors are cut off at so many root mean squares, so that one flood cannot set the correction.
    pub const ERROR_LIMIT: f64 = 3.0;
    /// How fast the correction fades with the leverage of its inputs.
    pub const DAMPING: f64 = 0.25;
    /// The share of readings that a 90 % band should miss.
    pub const MISSES: f64 = 0.1;
    /// The change of the band's logarithm for a miss, at short leads.
    pub const RATE: f64 = 0.06;
    /// Misses come in runs as long as the lead, so the rate falls from this lead on.
    pub const RATE_LEAD: f64 = 8.0;
    /// The logarithms of the factors by which a band may adapt: about a fifth, and twenty.
    pub const LOG_WIDENING: (f64, f64) = (-1.5, 3.0);
    /// Leaves half of a narrowing at about one and a half times the flow at which it was learnt.
    pub const NARROWING_FADE: f64 = 20.0;
}
