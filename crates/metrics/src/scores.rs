//! The scores of a simulation against observations.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::pairs::{check, check_step, pairs};
use crate::{Error, Peak};

/// A range or a sum this small, relative to the values, is rounding and no signal.
const ROUNDING: f64 = 1e-12;

/// How well a simulation matches observations, at the times that have both.
///
/// No field is ever NaN or infinite. A score that is `None` has its reason in `undefined`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Scores {
    /// The number of times scored.
    pub count: usize,
    /// The sum of squared errors, in the flow's unit squared.
    pub sse: f64,
    /// The root mean square error, in the flow's unit.
    pub rmse: f64,
    /// The Nash–Sutcliffe efficiency.
    pub nse: Option<f64>,
    /// The Kling–Gupta efficiency of 2009: 1 − √((r − 1)² + (α − 1)² + (β − 1)²).
    pub kge: Option<f64>,
    /// Which Kling–Gupta efficiency that is: `2009`.
    pub kge_variant: String,
    /// α: the simulated standard deviation over the observed.
    pub kge_alpha: Option<f64>,
    /// β: the simulated mean over the observed.
    pub kge_beta: Option<f64>,
    /// The percent bias; positive when the simulation has too much water.
    pub pbias: Option<f64>,
    /// Pearson's correlation.
    pub r: Option<f64>,
    /// How far the highest simulated value lies above the highest observed, in percent of it.
    pub peak_error_percent: Option<f64>,
    /// How long the highest simulated value comes after the highest observed, in hours.
    pub peak_time_error_hours: Option<f64>,
    /// The number of times that were observed but not simulated, and so are in no score.
    pub not_simulated: usize,
    /// The index of the first of them; pooled floods are counted as if laid end to end.
    #[serde(skip)]
    pub first_not_simulated: Option<usize>,
    /// The reason for each score that is `None`, by the name of its field.
    pub undefined: BTreeMap<String, Undefined>,
}

/// Why a score has no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Undefined {
    /// The observations do not vary.
    #[serde(rename = "the observations do not vary")]
    ConstantObserved,
    /// The simulation does not vary.
    #[serde(rename = "the simulation does not vary")]
    ConstantSimulated,
    /// The observations sum to zero.
    #[serde(rename = "the observations sum to zero")]
    NoVolume,
    /// No observation is above zero.
    #[serde(rename = "no observation is above zero")]
    NoPeak,
    /// The observations vanish beside the simulation.
    #[serde(rename = "the observations vanish beside the simulation")]
    OutOfScale,
}

impl fmt::Display for Undefined {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

type Score = Result<f64, Undefined>;

impl Scores {
    /// Scores `simulated` against `observed`. Both have one value every `step_hours`, and NaN
    /// where it is missing. To leave out a warm-up, pass the slices after it.
    ///
    /// Look at [`not_simulated`](Self::not_simulated) before you quote a score.
    ///
    /// # Errors
    /// [`Error::Lengths`], [`Error::TooLarge`] or [`Error::Step`] for such input, and
    /// [`Error::NothingToScore`] when no time has both values.
    ///
    /// # Examples
    /// ```
    /// use reachcast_metrics::{Error, Scores};
    ///
    /// let scores = Scores::new(&[10.0, 20.0, 30.0], &[11.0, 22.0, 33.0], 1.0)?;
    /// assert_eq!(scores.pbias, Some(10.0));
    /// assert_eq!(Scores::new(&[f64::NAN], &[1.0], 1.0), Err(Error::NothingToScore));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn new(observed: &[f64], simulated: &[f64], step_hours: f64) -> Result<Self, Error> {
        Self::pooled([(observed, simulated, step_hours)])
    }

    /// Scores several separate floods as one sample. Each is its observed values, its simulated
    /// values and its step in hours. The peak's error and timing are those of the highest flood.
    ///
    /// # Errors
    /// As [`Scores::new`].
    ///
    /// # Examples
    /// ```
    /// let spring = (&[1.0, 5.0, 2.0][..], &[1.0, 5.0, 2.0][..], 1.0);
    /// let autumn = (&[2.0, 10.0, 4.0][..], &[2.0, 8.0, 9.0][..], 6.0);
    /// let scores = reachcast_metrics::Scores::pooled([spring, autumn])?;
    /// assert_eq!((scores.count, scores.peak_time_error_hours), (6, Some(6.0)));
    /// # Ok::<(), reachcast_metrics::Error>(())
    /// ```
    pub fn pooled<'a>(
        floods: impl IntoIterator<Item = (&'a [f64], &'a [f64], f64)>,
    ) -> Result<Self, Error> {
        let floods: Vec<_> = floods.into_iter().collect();
        for &(observed, simulated, step_hours) in &floods {
            check(observed, simulated)?;
            check_step(step_hours)?;
        }
        let (peak, highest) = floods
            .iter()
            .filter_map(|&(o, s, step)| Some((Peak::within(o, s, 0..o.len(), step)?, (o, s))))
            .reduce(|a, b| if b.0.observed > a.0.observed { b } else { a })
            .ok_or(Error::NothingToScore)?;
        let timing = Sums::of(pairs(highest.0, highest.1))
            .both_vary()
            .map(|()| peak.time_error_hours);
        let peak_error = peak.error_percent.ok_or(Undefined::NoPeak);

        let sums = Sums::of(floods.iter().flat_map(|&(o, s, _)| pairs(o, s)));
        let (r, alpha, beta) = (sums.r(), sums.alpha(), sums.per_volume(sums.simulated.sum));
        let kge = || Ok(1.0 - (r? - 1.0).hypot(alpha? - 1.0).hypot(beta? - 1.0));

        let every_time = floods.iter().flat_map(|&(o, s, _)| o.iter().zip(s));
        let mut unsimulated = every_time.map(|(o, s)| !o.is_nan() && s.is_nan());
        let mut undefined = BTreeMap::new();
        let mut keep = |name: &str, score: Score| {
            let in_scale = |v: f64| (v.abs() < 1e24).then_some(v).ok_or(Undefined::OutOfScale);
            let score = score.and_then(in_scale);
            undefined.extend(score.err().map(|reason| (name.to_owned(), reason)));
            score.ok()
        };
        Ok(Self {
            count: sums.count,
            sse: sums.sse,
            rmse: (sums.sse / sums.count as f64).sqrt(),
            nse: keep("nse", sums.nse()),
            kge: keep("kge", kge()),
            kge_variant: "2009".to_owned(),
            kge_alpha: keep("kge_alpha", alpha),
            kge_beta: keep("kge_beta", beta),
            pbias: keep("pbias", sums.per_volume(100.0 * sums.excess)),
            r: keep("r", r),
            peak_error_percent: keep("peak_error_percent", peak_error),
            peak_time_error_hours: keep("peak_time_error_hours", timing),
            not_simulated: unsimulated.clone().filter(|&missing| missing).count(),
            first_not_simulated: unsimulated.position(|missing| missing),
            undefined,
        })
    }

    /// The same scores for flows multiplied by `factor`, as when they change unit.
    #[must_use]
    pub fn scaled(mut self, factor: f64) -> Self {
        self.sse *= factor * factor;
        self.rmse *= factor.abs();
        self
    }
}

/// The sums over one of the two series.
struct Spread {
    sum: f64,
    /// The sum of absolute values.
    size: f64,
    mean: f64,
    /// The sum of squared deviations from the mean.
    squares: f64,
    varies: bool,
}

impl Spread {
    fn of(values: impl Iterator<Item = f64> + Clone, count: usize) -> Self {
        let (mut sum, mut size, mut low, mut high) = (0.0, 0.0, f64::MAX, f64::MIN);
        for value in values.clone() {
            (sum, size) = (sum + value, size + value.abs());
            (low, high) = (low.min(value), high.max(value));
        }
        let mean = sum / count as f64;
        Self {
            sum,
            size,
            mean,
            squares: values.map(|value| (value - mean).powi(2)).sum(),
            // The variance cannot tell: that of 0.1, 0.1, 0.1 comes out above zero.
            varies: high - low > ROUNDING * high.abs().max(low.abs()),
        }
    }
}

struct Sums {
    count: usize,
    observed: Spread,
    simulated: Spread,
    sse: f64,
    /// Simulated less observed.
    excess: f64,
    /// The sum of products of deviations.
    cross: f64,
}

impl Sums {
    fn of(pairs: impl Iterator<Item = (usize, f64, f64)> + Clone) -> Self {
        let count = pairs.clone().count();
        let observed = Spread::of(pairs.clone().map(|(_, o, _)| o), count);
        let simulated = Spread::of(pairs.clone().map(|(_, _, s)| s), count);
        let (mut sse, mut excess, mut cross) = (0.0, 0.0, 0.0);
        for (_, o, s) in pairs {
            sse += (s - o).powi(2);
            excess += s - o;
            cross += (o - observed.mean) * (s - simulated.mean);
        }
        Self {
            count,
            observed,
            simulated,
            sse,
            excess,
            cross,
        }
    }

    fn observed_squares(&self) -> Score {
        let squares = self.observed.varies.then_some(self.observed.squares);
        squares.ok_or(Undefined::ConstantObserved)
    }

    fn both_vary(&self) -> Result<(), Undefined> {
        self.observed_squares()?;
        let varies = self.simulated.varies.then_some(());
        varies.ok_or(Undefined::ConstantSimulated)
    }

    fn nse(&self) -> Score {
        Ok(1.0 - self.sse / self.observed_squares()?)
    }

    fn alpha(&self) -> Score {
        Ok((self.simulated.squares / self.observed_squares()?).sqrt())
    }

    fn r(&self) -> Score {
        self.both_vary()?;
        let slope = self.cross / self.observed.squares;
        Ok((slope / self.alpha()?).clamp(-1.0, 1.0))
    }

    fn per_volume(&self, amount: f64) -> Score {
        let flows = self.observed.sum.abs() > ROUNDING * self.observed.size;
        let ratio = flows.then_some(amount / self.observed.sum);
        ratio.ok_or(Undefined::NoVolume)
    }
}
