//! How often warnings of a threshold were right, and how good their chances were.

use serde::Serialize;

use crate::Error;
use crate::pairs::{check, check_step};

/// A forecast is a warning when it makes a flood at least as likely as not.
pub const WARNING_CHANCE: f64 = 0.5;

/// The edges of the classes of a reliability diagram. Calm days fill the first on their own.
const CLASS_EDGES: [f64; 7] = [0.0, 0.05, 0.2, 0.4, 0.6, 0.8, 1.0];

/// The normal score of a two-sided 90 % interval.
const Z_90: f64 = 1.644_853_626_951_472_2;

/// The verification of the chances of passing one threshold.
///
/// - A **flood** begins at a reading above the threshold, if the last reading before was not, nor any
///   within a horizon. So a river that hovers at the threshold has one flood.
/// - A **warning** is a forecast with a chance of at least [`WARNING_CHANCE`], issued while the last
///   reading was not above the threshold.
/// - A flood is a **hit** if there was a warning within the horizon before it, and otherwise a **miss**.
/// - A **false alarm** is an unbroken run of warnings, none of which had a flood within its horizon.
/// - A forecast is **scored** if the reading at its issue time is not above the threshold, its horizon
///   ends within the record, and at least half of that was read. A run of warnings is a false alarm
///   only if one of them is scored.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct WarningScores {
    /// The floods that were warned of.
    pub hits: usize,
    /// The floods that were not.
    pub misses: usize,
    /// The runs of warnings that no flood followed.
    pub false_alarms: usize,
    /// The 90 % interval of the share of floods warned of (Wilson 1927), if there was a flood.
    pub hit_rate_band: Option<[f64; 2]>,
    /// The median time from the first warning of a hit to its flood.
    pub median_warning_hours: Option<f64>,
    /// The number of forecasts scored.
    pub count: usize,
    /// The mean of (chance − outcome)² (Brier 1950). The outcome is 1 if a flood came within the horizon.
    pub brier_score: Option<f64>,
    /// 1 − that score over the score of always giving the share of outcomes that were 1.
    pub brier_skill: Option<f64>,
    /// The classes of chance that hold any forecast, ascending.
    pub reliability: Vec<ChanceClass>,
    /// Each flood, in order of time.
    #[serde(skip)]
    pub crossings: Vec<Crossing>,
}

/// One point of a reliability diagram.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ChanceClass {
    /// The least chance of the class.
    pub from: f64,
    /// Where the next begins.
    pub to: f64,
    /// The number of forecasts in it.
    pub count: usize,
    /// Their mean chance.
    pub probability: f64,
    /// The share of them that a flood followed.
    pub frequency: f64,
}

/// The beginning of one flood.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Crossing {
    /// The place of its first reading above the threshold, from zero.
    pub index: usize,
    /// The time since its first warning, unless it was missed.
    pub warning_hours: Option<f64>,
}

impl WarningScores {
    /// `chances[i]` is that of a value above `threshold` at any of the `horizon_steps` after `i`, as
    /// forecast at `i`. NaN marks a missing reading or forecast.
    ///
    /// # Errors
    /// [`Error::Lengths`], [`Error::TooLarge`] or [`Error::Step`] for such input, and
    /// [`Error::Chance`] for one that is not from 0 to 1.
    ///
    /// # Examples
    /// ```
    /// let observed = [1.0, 2.0, 3.0, 9.0, 2.0, 1.0, 1.0, 1.0];
    /// let chances = [0.0, 0.6, 0.9, 0.9, 0.7, 0.0, 0.0, 0.0];
    /// let found = reachcast_metrics::WarningScores::new(&observed, &chances, 5.0, 2, 6.0)?;
    /// assert_eq!((found.hits, found.misses, found.false_alarms), (1, 0, 1));
    /// assert_eq!(found.median_warning_hours, Some(12.0));
    /// # Ok::<(), reachcast_metrics::Error>(())
    /// ```
    pub fn new(
        observed: &[f64],
        chances: &[f64],
        threshold: f64,
        horizon_steps: usize,
        step_hours: f64,
    ) -> Result<Self, Error> {
        check(observed, chances)?;
        check_step(step_hours)?;
        if let Some(index) = chances.iter().position(|it| *it < 0.0 || *it > 1.0) {
            return Err(Error::Chance { index });
        }
        let record = Record::new(observed, threshold, horizon_steps);
        let is_warning = |at: &usize| record.is_below[*at] && chances[*at] >= WARNING_CHANCE;
        let crossing = |index: usize| {
            let first = (index.saturating_sub(horizon_steps)..index).find(is_warning);
            Crossing {
                index,
                warning_hours: first.map(|at| (index - at) as f64 * step_hours),
            }
        };
        let crossings: Vec<Crossing> = record.crossings().map(crossing).collect();
        let mut hours: Vec<f64> = crossings.iter().filter_map(|it| it.warning_hours).collect();
        hours.sort_by(f64::total_cmp);

        let warnings: Vec<usize> = (0..observed.len()).filter(is_warning).collect();
        let is_false = |run: &&[usize]| {
            run.iter().any(|&at| record.is_scored(at)) && !run.iter().any(|&at| record.floods(at))
        };
        let runs = warnings.chunk_by(|a, b| a + 1 == *b);

        let scored =
            (0..observed.len()).filter(|&at| record.is_scored(at) && !chances[at].is_nan());
        let scored: Vec<Outcome> = scored
            .map(|at| (chances[at], record.floods(at).into()))
            .collect();
        let brier_score = mean(&scored, |(chance, came)| (chance - came).powi(2));
        let reference = mean(&scored, |(_, came)| came).map(|share| share * (1.0 - share));
        let against = brier_score.zip(reference.filter(|score| *score > 0.0));
        Ok(Self {
            hits: hours.len(),
            misses: crossings.len() - hours.len(),
            false_alarms: runs.filter(is_false).count(),
            hit_rate_band: wilson_interval(hours.len(), crossings.len()),
            median_warning_hours: median(&hours),
            count: scored.len(),
            brier_score,
            brier_skill: against.map(|(score, reference)| 1.0 - score / reference),
            reliability: classes(&scored),
            crossings,
        })
    }
}

/// A chance, and 1 if the flood came or else 0.
type Outcome = (f64, f64);

/// The readings against one threshold.
struct Record<'a> {
    observed: &'a [f64],
    threshold: f64,
    horizon_steps: usize,
    /// Whether the last reading up to each place was not above the threshold.
    is_below: Vec<bool>,
    /// The number of readings before each place and before the end, and of those above the threshold.
    totals: Vec<[usize; 2]>,
}

impl<'a> Record<'a> {
    fn new(observed: &'a [f64], threshold: f64, horizon_steps: usize) -> Self {
        let (mut is_below, mut totals) = (Vec::new(), vec![[0, 0]]);
        for (at, &value) in observed.iter().enumerate() {
            let (was_below, [read, above]) = (is_below.last() == Some(&true), totals[at]);
            is_below.push(value <= threshold || value.is_nan() && was_below);
            totals.push([
                read + usize::from(!value.is_nan()),
                above + usize::from(value > threshold),
            ]);
        }
        Self {
            observed,
            threshold,
            horizon_steps,
            is_below,
            totals,
        }
    }

    fn crossings(&self) -> impl Iterator<Item = usize> {
        let begins = |&at: &usize| {
            let was_calm =
                self.totals[at][1] == self.totals[at.saturating_sub(self.horizon_steps)][1];
            was_calm && self.is_below[at - 1] && self.observed[at] > self.threshold
        };
        (1..self.observed.len()).filter(begins)
    }

    /// The readings within the horizon after `at`, and those of them above the threshold.
    fn ahead(&self, at: usize) -> [usize; 2] {
        let end = (at + 1).saturating_add(self.horizon_steps);
        let end = end.min(self.observed.len());
        [0, 1].map(|part| self.totals[end][part] - self.totals[at + 1][part])
    }

    fn floods(&self, at: usize) -> bool {
        self.ahead(at)[1] > 0
    }

    fn is_scored(&self, at: usize) -> bool {
        self.observed[at] <= self.threshold
            && self.horizon_steps < self.observed.len() - at
            && 2 * self.ahead(at)[0] >= self.horizon_steps.max(1)
    }
}

fn classes(scored: &[Outcome]) -> Vec<ChanceClass> {
    let class = |&[from, to]: &[f64; 2]| {
        let is_within = |it: &Outcome| from <= it.0 && (it.0 < to || to == 1.0);
        let own: Vec<Outcome> = scored.iter().copied().filter(is_within).collect();
        Some(ChanceClass {
            from,
            to,
            count: own.len(),
            probability: mean(&own, |(chance, _)| chance)?,
            frequency: mean(&own, |(_, came)| came)?,
        })
    };
    CLASS_EDGES.array_windows().filter_map(class).collect()
}

fn mean(scored: &[Outcome], of: impl Fn(Outcome) -> f64) -> Option<f64> {
    let sum: f64 = scored.iter().copied().map(of).sum();
    (!scored.is_empty()).then(|| sum / scored.len() as f64)
}

fn median(sorted: &[f64]) -> Option<f64> {
    let upper = sorted.get(sorted.len() / 2)?;
    Some(0.5 * (upper + sorted[(sorted.len() - 1) / 2]))
}

fn wilson_interval(successes: usize, trials: usize) -> Option<[f64; 2]> {
    let (k, n, z2) = (successes as f64, trials as f64, Z_90 * Z_90);
    let half = Z_90 * (k * (n - k) / n + z2 / 4.0).sqrt();
    let end = |sign: f64| ((k + z2 / 2.0 + sign * half) / (n + z2)).clamp(0.0, 1.0);
    (trials > 0).then(|| [-1.0, 1.0].map(end))
}
