//! The estimators side by side, as in Table 2 of Nourani (2008).

use reachcast_kernels::GammaCascade;
use reachcast_metrics::Scores;

use crate::{Error, Estimator, Event};

/// One estimator's row of Nourani's Table 2.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// The means of n and of K (h) over the calibration events, each estimated alone.
    pub cascade: GammaCascade,
    /// The number of those events. One on which the estimator fails is left out of the means.
    pub estimated: usize,
    /// How that cascade does on all the calibration events.
    pub calibration: Skill,
    /// How it does on the verification events.
    pub verification: Skill,
}

/// Means of each event's scores. One is `None` if no event defines it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Skill {
    /// The Nash–Sutcliffe efficiency E (eq 16).
    pub nse: Option<f64>,
    /// The correlation R (eq 17).
    pub r: Option<f64>,
    /// The absolute error of the peak, in percent (eq 18).
    pub peak_error_percent: Option<f64>,
}

impl Skill {
    #[doc(hidden)]
    pub fn of(events: &[Scores]) -> Self {
        let mean_of = |score: fn(&Scores) -> Option<f64>| mean(events.iter().filter_map(score));
        Self {
            nse: mean_of(|scores| scores.nse),
            r: mean_of(|scores| scores.r),
            peak_error_percent: mean_of(|scores| scores.peak_error_percent.map(f64::abs)),
        }
    }
}

impl Estimator {
    /// Estimates each of the `calibration` events alone, and scores the mean cascade on them and
    /// on the `verification` events. Over [`Estimator::ALL`] this is Nourani's Table 2.
    ///
    /// # Errors
    /// [`Error::NoStorms`] without calibration events, the first one's error if none can be
    /// estimated, and [`Error::Scores`].
    pub fn compare(
        self,
        calibration: &[Event],
        verification: &[Event],
    ) -> Result<Comparison, Error> {
        let each: Vec<_> = calibration
            .iter()
            .map(|event| self.estimate(event))
            .collect();
        let found: Vec<GammaCascade> = each.iter().flatten().copied().collect();
        let Some(cascade) = mean_cascade(&found) else {
            return Err(each
                .into_iter()
                .find_map(Result::err)
                .unwrap_or(Error::NoStorms));
        };
        let score = |event: &Event| {
            Scores::new(
                event.output(),
                &event.simulate(&cascade),
                event.step_hours(),
            )
        };
        let skill = |events: &[Event]| -> Result<Skill, Error> {
            let scores: Result<Vec<_>, _> = events.iter().map(score).collect();
            Ok(Skill::of(&scores.map_err(Error::Scores)?))
        };
        Ok(Comparison {
            cascade,
            estimated: found.len(),
            calibration: skill(calibration)?,
            verification: skill(verification)?,
        })
    }
}

/// The cascade with the mean n and the mean K of these.
pub fn mean_cascade(cascades: &[GammaCascade]) -> Option<GammaCascade> {
    let n = mean(cascades.iter().map(GammaCascade::n))?;
    GammaCascade::new(n, mean(cascades.iter().map(GammaCascade::k))?).ok()
}

/// `None` for no values.
pub fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}
