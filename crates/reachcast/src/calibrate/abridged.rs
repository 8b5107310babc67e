//! A record less the middles of its longest gaps, so that a fit spends no work on them.

use std::ops::Range;

use crate::gaps::Filled;

/// So much of a gap is kept before the readings resume, for the reach to settle on them...
const KEPT_HOURS: f64 = 240.0;
/// ...and at least so many steps.
const KEPT_STEPS: usize = 100;

/// Nothing in a cut was scored, and what follows it is not until the reach has forgotten the gap.
#[derive(Clone)]
pub(super) struct Abridged {
    pub inflows: Vec<Vec<f64>>,
    pub observed: Vec<f64>,
    /// In order, and apart from each other.
    cuts: Vec<Range<usize>>,
}

impl Abridged {
    /// `None` if no gap in the inflows is long enough to be worth a copy.
    pub fn of(filled: &Filled, observed: &[f64], step_hours: f64) -> Option<Self> {
        let kept = KEPT_STEPS.max((KEPT_HOURS / step_hours) as usize);
        let gaps = filled.long_gaps.iter().map(|gap| &gap.steps);
        let mut gaps: Vec<_> = gaps.filter(|gap| gap.len() > 2 * kept).collect();
        gaps.sort_by_key(|gap| gap.start);
        let mut cuts: Vec<Range<usize>> = Vec::new();
        for gap in gaps {
            let start = gap.start.max(cuts.last().map_or(0, |cut| cut.end));
            cuts.extend(Some(start..gap.end - kept).filter(|cut| !cut.is_empty()));
        }
        let without_cuts = |values: &[f64]| {
            let starts = [0].into_iter().chain(cuts.iter().map(|cut| cut.end));
            let ends = cuts.iter().map(|cut| cut.start).chain([values.len()]);
            let parts = starts
                .zip(ends)
                .flat_map(|(start, end)| &values[start..end]);
            parts.copied().collect()
        };
        (!cuts.is_empty()).then(|| Self {
            inflows: filled.inflows.iter().map(|it| without_cuts(it)).collect(),
            observed: without_cuts(observed),
            cuts: cuts.clone(),
        })
    }

    /// Where these steps of the whole record lie in this one.
    pub fn place(&self, steps: &Range<usize>) -> Range<usize> {
        let place = |step: usize| {
            let cut_before = |cut: &Range<usize>| step.clamp(cut.start, cut.end) - cut.start;
            step - self.cuts.iter().map(cut_before).sum::<usize>()
        };
        place(steps.start)..place(steps.end)
    }
}
