//! A Kalman (1960) filter for one observed series.
//!
//! The state follows `x′ = Φ·x + drive + w` and is seen as `y = h·x + v`, where `w` has the
//! covariance `Q` and `v` the variance `R`. The covariance of the estimate is carried as a square
//! root, so rounding cannot make a variance negative. Matrices are slices, row by row.
//!
//! ```
//! use reachcast_statespace::kalman::{Estimate, Filter};
//!
//! let filter = Filter::new(&[0.5], &[1.0], &[1.0], 1.0)?;
//! let mut estimate = Estimate::new(&[8.0], &[1.0])?;
//! let mut means = [0.0; 3];
//! filter.run(&mut estimate, &[f64::NAN, f64::NAN, 4.0], &[], &mut means)?;
//! assert_eq!(means[..2], [4.0, 2.0]); // A gap only predicts.
//! assert!((means[2] - 2.711409).abs() < 1e-6);
//! # Ok::<(), reachcast_statespace::kalman::Error>(())
//! ```

mod root;
mod steady;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

/// Why a filter refused a call.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A slice does not fit the size of the state or of the record.
    #[error("{what} has {found} values, but needs {expected}")]
    #[non_exhaustive]
    Length {
        /// The argument.
        what: &'static str,
        /// The length that it needs.
        expected: usize,
        /// Its length.
        found: usize,
    },
    /// An argument holds a value that is NaN or infinite, or the estimate overflowed.
    #[error("{what} is not finite")]
    #[non_exhaustive]
    NotFinite {
        /// The argument.
        what: &'static str,
    },
    /// A covariance is not symmetric, or gives some direction a negative variance.
    #[error("{what} is not symmetric and positive semi-definite")]
    #[non_exhaustive]
    NotCovariance {
        /// The argument.
        what: &'static str,
    },
}

fn expect_length(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    let error = Error::Length {
        what,
        expected,
        found,
    };
    (expected == found).then_some(()).ok_or(error)
}

fn expect_finite(what: &'static str, values: &[f64]) -> Result<(), Error> {
    let finite = values.iter().all(|value| value.is_finite());
    finite.then_some(()).ok_or(Error::NotFinite { what })
}

fn square_root(what: &'static str, covariance: &[f64], n: usize) -> Result<Vec<f64>, Error> {
    expect_length(what, n * n, covariance.len())?;
    expect_finite(what, covariance)?;
    root::cholesky(covariance, n).ok_or(Error::NotCovariance { what })
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// What is known of the state: a mean and a covariance.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    mean: Vec<f64>,
    /// `S` of the covariance `S·Sᵀ`.
    root: Vec<f64>,
}

impl Estimate {
    /// An estimate from its mean and covariance.
    ///
    /// # Errors
    /// [`Error::Length`], [`Error::NotFinite`] or [`Error::NotCovariance`] for such input.
    pub fn new(mean: &[f64], covariance: &[f64]) -> Result<Self, Error> {
        expect_finite("the mean", mean)?;
        let root = square_root("the covariance", covariance, mean.len())?;
        let mean = mean.to_vec();
        Ok(Self { mean, root })
    }

    /// The mean.
    pub fn mean(&self) -> &[f64] {
        &self.mean
    }

    /// The covariance.
    pub fn covariance(&self) -> Vec<f64> {
        let rows = || self.root.chunks_exact(self.mean.len().max(1));
        let products = rows().flat_map(|a| rows().map(move |b| dot(a, b)));
        products.collect()
    }
}

/// How well a filter foresaw the observations of a run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Innovations {
    /// The number of observations that counted.
    pub count: usize,
    /// The sum of their squared errors of prediction, each over its variance.
    pub squares: f64,
    /// The sum of the logarithms of those variances.
    pub log_variances: f64,
}

impl Innovations {
    /// The Gaussian log-likelihood.
    pub fn log_likelihood(&self) -> f64 {
        let constant = self.count as f64 * std::f64::consts::TAU.ln();
        -0.5 * (constant + self.log_variances + self.squares)
    }
}

/// A linear model of a state and of one series that observes it.
#[derive(Clone, Debug)]
pub struct Filter {
    transition: Vec<f64>,
    design: Vec<f64>,
    process_root: Vec<f64>,
    observation_deviation: f64,
}

impl Filter {
    /// A filter from `Φ`, `h`, `Q` and `R`. The state has as many values as `design`.
    ///
    /// # Errors
    /// [`Error::Length`], [`Error::NotFinite`] or [`Error::NotCovariance`] for such input.
    pub fn new(
        transition: &[f64],
        design: &[f64],
        process_covariance: &[f64],
        observation_variance: f64,
    ) -> Result<Self, Error> {
        let n = design.len();
        expect_length("the design", n.max(1), n)?;
        expect_length("the transition", n * n, transition.len())?;
        expect_finite("the transition", transition)?;
        expect_finite("the design", design)?;
        let noise = square_root("the observation variance", &[observation_variance], 1)?;
        Ok(Self {
            transition: transition.to_vec(),
            design: design.to_vec(),
            process_root: square_root("the process covariance", process_covariance, n)?,
            observation_deviation: noise[0],
        })
    }

    /// The number of values in the state.
    pub fn order(&self) -> usize {
        self.design.len()
    }

    /// For each of `observed`, predicts one step and then updates. NaN is a missing observation.
    ///
    /// `drive` holds what is added to the state in each step, and `means` receives the mean after
    /// each: [`order`](Self::order) values a step. Either may be empty.
    ///
    /// # Errors
    /// [`Error::Length`] if a slice or the estimate does not fit, and [`Error::NotFinite`] if an
    /// observation is infinite or a drive not finite. After an error `estimate` is as it was.
    pub fn run(
        &self,
        estimate: &mut Estimate,
        observed: &[f64],
        drive: &[f64],
        means: &mut [f64],
    ) -> Result<Innovations, Error> {
        let n = self.order();
        self.expect_fit(estimate)?;
        for (what, found) in [("the drive", drive.len()), ("the means", means.len())] {
            if found > 0 {
                expect_length(what, n * observed.len(), found)?;
            }
        }
        let (mut next, mut sums) = (estimate.clone(), Innovations::default());
        let (mut gain, mut work) = (vec![0.0; n], vec![0.0; 2 * n * n]);
        let mut before = vec![f64::NAN; n * n];
        let mut at = 0;
        while at < observed.len() {
            let step = at * n..(at + 1) * n;
            self.predict_into(&mut next, drive.get(step.clone()), &mut work);
            let variance = self.correct(&mut next, observed[at], &mut gain, &mut sums);
            if let Some(mean) = means.get_mut(step) {
                mean.copy_from_slice(&next.mean);
            }
            at += 1;
            if variance > 0.0 && root::has_settled(&next.root, &mut before, n) {
                let steady = steady::Run {
                    filter: self,
                    gain: &gain,
                    observed: &observed[at..],
                    drive: drive.get(at * n..).unwrap_or_default(),
                    means: means.get_mut(at * n..).unwrap_or_default(),
                };
                let (steps, squares) = steady.until_gap(&mut next.mean);
                sums.count += steps;
                sums.squares += squares / variance;
                sums.log_variances += steps as f64 * variance.ln();
                at += steps;
            } else if variance == 0.0 {
                before.fill(f64::NAN);
            }
        }
        let what = "an observation, a drive or the estimate";
        expect_finite(what, &next.mean)?;
        expect_finite(what, &next.root)?;
        *estimate = next;
        Ok(sums)
    }

    /// Corrects `estimate` by one observation, without a step in time. NaN changes nothing.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn update(&self, estimate: &mut Estimate, observed: f64) -> Result<Innovations, Error> {
        self.expect_fit(estimate)?;
        let (mut next, mut sums) = (estimate.clone(), Innovations::default());
        self.correct(&mut next, observed, &mut vec![0.0; self.order()], &mut sums);
        expect_finite("the observation", &next.mean)?;
        *estimate = next;
        Ok(sums)
    }

    /// The observations expected in each of the coming steps, without drive.
    ///
    /// # Errors
    /// [`Error::Length`] if the estimate does not fit.
    pub fn expect(&self, estimate: &Estimate, observed: &mut [f64]) -> Result<(), Error> {
        self.expect_fit(estimate)?;
        let (mut mean, mut next) = (estimate.mean.clone(), estimate.mean.clone());
        for y in observed {
            self.transit(&mean, &mut next);
            std::mem::swap(&mut mean, &mut next);
            *y = dot(&self.design, &mean);
        }
        Ok(())
    }

    fn expect_fit(&self, estimate: &Estimate) -> Result<(), Error> {
        let n = self.order();
        expect_length("the mean", n, estimate.mean.len())?;
        expect_length("the covariance", n * n, estimate.root.len())
    }

    fn transit(&self, mean: &[f64], next: &mut [f64]) {
        for (x, row) in next.iter_mut().zip(self.transition.chunks(self.order())) {
            *x = steady::flushed(dot(row, mean));
        }
    }

    fn predict_into(&self, estimate: &mut Estimate, drive: Option<&[f64]>, work: &mut [f64]) {
        let n = self.order();
        self.transit(&estimate.mean, &mut work[..n]);
        estimate.mean.copy_from_slice(&work[..n]);
        for (x, added) in estimate.mean.iter_mut().zip(drive.unwrap_or_default()) {
            *x += added;
        }
        let root = &mut estimate.root;
        root::predict(root, &self.transition, &self.process_root, n, work);
    }

    /// Returns the variance of the innovation, or zero if the observation told nothing.
    fn correct(&self, to: &mut Estimate, y: f64, gain: &mut [f64], sums: &mut Innovations) -> f64 {
        if y.is_nan() {
            return 0.0;
        }
        let variance = root::update(&mut to.root, &self.design, self.observation_deviation, gain);
        let innovation = y - dot(&self.design, &to.mean);
        for (x, gain) in to.mean.iter_mut().zip(gain) {
            *x += *gain * innovation;
        }
        if variance > 0.0 {
            sums.count += 1;
            sums.squares += innovation * innovation / variance;
            sums.log_variances += variance.ln();
        }
        variance
    }
}
