//! The three parameters of a cascade of quadratic reservoirs (eq 42 to 44).

use std::ops::RangeInclusive;

use rayon::prelude::*;
use reachcast_models::{Model, Sampling};
use reachcast_optimise::Watch;
use reachcast_storms::{Estimator, Event, GammaCascade};

use crate::error::{Error, report, require};
use crate::memory::LinearMemory;
use crate::observations::Observations;
use crate::scan::scan;
use crate::starting_flow;

/// The mean lag is sought within this factor of its first estimates.
const LAG_FACTOR: f64 = 6.0;

/// Napiórkowski's (1986) five steps to the model `volterra`.
///
/// Moments give a start. For each whole n, a is scanned, and for each a the best b follows from
/// eq 44. The model has one inflow, no lag and a gain of 1, and every record starts steady at the
/// base flow. Unless [given](Observations::base_flow), that is the first inflow; where the inflow
/// begins in flood, ahead of the outflow, it follows from the first outflow.
///
/// # Examples
/// ```
/// use reachcast_optimise::unwatched;
/// use reachcast_volterra::{FiveSteps, Observations};
/// use reachcast_models::{Model, Sampling};
///
/// let mut inflow = [100.0; 40];
/// inflow[2..6].fill(300.0);
/// let truth = Model::volterra(4, 2e-4, 3e-11, 100.0)?;
/// let outflow = truth.router(1.0, Sampling::Pulse)?.route(&[&inflow])?;
/// let data = Observations::new(1.0, Sampling::Pulse).record(&[&inflow], &outflow);
/// let fit = FiveSteps::new().fit(&data, &unwatched)?;
/// assert!(fit.n == 4 && (fit.b_per_s_m3 / 3e-11 - 1.0).abs() < 1e-5);
/// assert!(fit.copositive && fit.convergent); // 200 m³/s is below 0.25·a²/b = 333 m³/s.
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct FiveSteps {
    reservoirs: Option<RangeInclusive<usize>>,
    negative_b: bool,
}

/// What [`FiveSteps`] found.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct CascadeFit {
    /// The number of reservoirs.
    pub n: usize,
    /// a of Q = aS + bS².
    pub a_per_s: f64,
    /// b of the same.
    pub b_per_s_m3: f64,
    /// The steady flow from which Q and S are measured, in m³/s.
    pub base_flow: f64,
    /// The fit's root mean square error, in m³/s.
    pub rmse: f64,
    /// The furthest that the inflow is from the base flow, in m³/s.
    pub largest_departure: f64,
    /// Whether that is at most 0.5·a²/b (eq 40). For n ≥ 2 the outflow may still be negative.
    pub copositive: bool,
    /// Whether it is at most 0.25·a²/b (eq 41), so that the whole series converges.
    pub convergent: bool,
    /// The model with these parameters.
    #[serde(skip)]
    pub model: Model,
}

impl FiveSteps {
    /// With b ≥ 0, and n from 1 to twice that of the moments: at least to 12, and at most to 30.
    pub fn new() -> Self {
        Self::default()
    }

    /// Tries these numbers of reservoirs, which must be from 1 to 100.
    #[must_use]
    pub fn reservoirs(mut self, range: RangeInclusive<usize>) -> Self {
        self.reservoirs = Some(range);
        self
    }

    /// Lets b be negative, as for a river that slows on its flood plain. A spurious minimum may win.
    #[must_use]
    pub fn allow_negative_b(mut self) -> Self {
        self.negative_b = true;
        self
    }

    /// Fits the cascade to one flood (m³/s), unwatched.
    ///
    /// # Errors
    /// As [`FiveSteps::fit`].
    pub fn fit_flows(
        &self,
        inflow: &[f64],
        outflow: &[f64],
        step_hours: f64,
        sampling: Sampling,
    ) -> Result<CascadeFit, Error> {
        let data = Observations::new(step_hours, sampling).flood(inflow, outflow);
        self.fit(&data, &reachcast_optimise::unwatched)
    }

    /// Fits the cascade to all of `data` together.
    ///
    /// # Errors
    /// [`Error::SeveralInflows`]; [`Error::Model`] for a gap in the inflow; otherwise as
    /// [`Ordinates::identify`](super::Ordinates::identify).
    pub fn fit(&self, data: &Observations, watch: Watch) -> Result<CascadeFit, Error> {
        data.check()?;
        if let inflows @ 2.. = data.inflows() {
            return Err(Error::SeveralInflows { inflows });
        }
        let moments = moments(data, watch);
        let most = moments
            .map_or(0.0, |found| 2.0 * found.n())
            .clamp(12.0, 30.0);
        let reservoirs = self.reservoirs.clone().unwrap_or(1..=most as usize);
        let (low, high) = (*reservoirs.start(), *reservoirs.end());
        let valid = 1 <= low && low <= high && high <= 100;
        require(valid, "n", "a range within 1 to 100", high as f64)?;
        // Moments mean little unless the records are whole floods, so a linear fit has its say.
        let median = LinearMemory::estimate(data, watch)?.quantile(0.5) as f64;
        let median = median.max(0.5) * data.step_hours;
        let mean = moments.map_or(median, |found| found.mean());
        let lags = (mean.min(median) / LAG_FACTOR, mean.max(median) * LAG_FACTOR);

        let base_flow = base_flow(data);
        let departures = data.values(0).map(|flow| (flow - base_flow).abs());
        let problem = Problem {
            data,
            base_flow,
            departure: departures.fold(0.0, f64::max),
            least_b: if self.negative_b { f64::MIN } else { 0.0 },
        };
        let best_for = |n: usize| {
            let rate = |lag_hours: f64| n as f64 / (3600.0 * lag_hours);
            let cost = |a| report(watch).and_then(|()| Ok(problem.best_b(n, a)?.1));
            let (a, squares) = scan((rate(lags.1), rate(lags.0)), 30, 36, cost)?;
            Ok((n, a, squares))
        };
        let tried: Result<Vec<_>, Error> = reservoirs.into_par_iter().map(best_for).collect();
        let best = tried?.into_iter().min_by(|a, b| a.2.total_cmp(&b.2));
        let (n, a, squares) = best
            .filter(|best| best.2.is_finite())
            .ok_or(Error::Singular)?;
        let (b, _) = problem.best_b(n, a)?;
        Ok(CascadeFit {
            n,
            a_per_s: a,
            b_per_s_m3: b,
            base_flow,
            rmse: (squares / data.outflows().count() as f64).sqrt(),
            largest_departure: problem.departure,
            copositive: problem.departure * b.abs() <= 0.5 * a * a,
            convergent: problem.departure * b.abs() <= 0.25 * a * a,
            model: Model::volterra(n, a, b, base_flow)?,
        })
    }
}

fn base_flow(data: &Observations) -> f64 {
    if data.base_flow.is_some() || data.starts_empty {
        return data.base_flow_of(0);
    }
    let records = data.records.iter();
    let starts = records.filter_map(|record| starting_flow(record.inflows[0], record.outflow));
    reachcast_storms::mean(starts).unwrap_or(0.0)
}

/// Step 1: the linear cascade that has the records' moments, if there is one.
fn moments(data: &Observations, watch: Watch) -> Option<GammaCascade> {
    let floods = data.records.iter().filter_map(|record| {
        Event::of_flood(
            record.inflows[0],
            record.outflow,
            data.step_hours,
            data.sampling,
        )
        .ok()
    });
    let floods: Vec<Event> = floods.collect();
    Estimator::Moments.fit(&floods, 0, watch).ok()
}

struct Problem<'a> {
    data: &'a Observations<'a>,
    base_flow: f64,
    departure: f64,
    least_b: f64,
}

impl Problem<'_> {
    /// Steps 2 and 3: b by eq 44, and the sum of squared errors that it leaves.
    fn best_b(&self, n: usize, a: f64) -> Result<(f64, f64), Error> {
        // With this b the two terms are of a size, so their difference keeps its digits.
        let probe = a * a / self.departure;
        let (linear, both) = (self.outflows(n, a, 0.0)?, self.outflows(n, a, probe)?);
        let observed = self.data.records.iter().flat_map(|record| record.outflow);
        let rows = observed.zip(&linear).zip(&both);
        let rows = rows.filter(|((observed, _), _)| !observed.is_nan());
        let terms = rows.map(|((observed, linear), both)| (observed - linear, both - linear));
        let products: f64 = terms.clone().map(|(rest, second)| rest * second).sum();
        let squares: f64 = terms.clone().map(|(_, second)| second * second).sum();
        let b = (probe * products / squares.max(f64::MIN_POSITIVE)).max(self.least_b);
        let errors = terms.map(|(rest, second)| (rest - b / probe * second).powi(2));
        Ok((b, errors.sum()))
    }

    /// The records' outflows, end to end.
    fn outflows(&self, n: usize, a: f64, b: f64) -> Result<Vec<f64>, Error> {
        let model = Model::volterra(n, a, b, self.base_flow)?;
        let router = model.router(self.data.step_hours, self.data.sampling)?;
        let mut outflows = Vec::new();
        for record in &self.data.records {
            outflows.extend(router.route(&record.inflows)?);
        }
        Ok(outflows)
    }
}
