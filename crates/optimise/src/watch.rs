//! Progress reports and cancelling.

use std::ops::ControlFlow;

/// How far a long call has come.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Progress {
    /// Candidates tried since the last report. Parallel searches report side by side, so add them up.
    pub evaluations: u64,
    /// The lowest cost that the reporting search has found, if it has one.
    pub best: Option<f64>,
    /// The share of the whole work that was done since the last report, to be added up likewise.
    /// It is zero for work whose length is not known beforehand, such as a search.
    pub share: f64,
}

impl Progress {
    #[doc(hidden)]
    pub fn new(evaluations: u64, best: f64) -> Self {
        let best = best.is_finite().then_some(best);
        Self {
            evaluations,
            best,
            share: 0.0,
        }
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_share(self, share: f64) -> Self {
        Self { share, ..self }
    }
}

/// Called often during long work, from any thread. Returning `Break` cancels the work.
pub type Watch<'a> = &'a (dyn Fn(&Progress) -> ControlFlow<()> + Sync);

/// A [`Watch`] that never cancels: pass `&unwatched`.
pub fn unwatched(_: &Progress) -> ControlFlow<()> {
    ControlFlow::Continue(())
}
