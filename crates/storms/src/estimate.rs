//! Nash's n and K by the five estimators that Nourani (2008) compares.

use reachcast_kernels::GammaCascade;
use reachcast_optimise::{Watch, unwatched};
use special::Gamma;

use crate::error::Error;
use crate::event::Event;
use crate::search;

/// A way to estimate the Nash unit hydrograph.
///
/// # Examples
/// ```
/// use reachcast_storms::{Catchment, Estimator, Event, GammaCascade, LossRule, Storm};
/// use reachcast_optimise::unwatched;
///
/// // 10 mm in the first hour on 3.6 km², through three reservoirs of 1.5 h.
/// let cascade = GammaCascade::new(3.0, 1.5)?;
/// let mut rain = vec![0.0; 30];
/// rain[1] = 10.0;
/// let flow: Vec<f64> = (0..30).map(f64::from).map(|t| 10.0 * cascade.share_between(t - 1.0, t)).collect();
/// let storm = Storm::new(&rain, &flow, &Catchment::new(3.6, 1.0)?)?;
/// let event = Event::of_storm(&storm, storm.loss(LossRule::Phi));
/// let found = Estimator::LeastSquares.fit(&[event], 0, &unwatched)?;
/// assert!((found.n() - 3.0).abs() < 0.03 && (found.k() - 1.5).abs() < 0.02);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Estimator {
    /// Matches the lag and the gain in variance from input to output (eq 5, 6).
    Moments,
    /// Minimises the squared error of the output, by Levenberg–Marquardt (eq 7).
    LeastSquares,
    /// Maximum likelihood of the observed unit hydrograph as a gamma distribution (eq 11, 12).
    Ml,
    /// Maximum entropy (eq 14, 15). These are the equations of `Ml`, so the result is the same.
    Entropy,
    /// Minimises the squared error of the output, by a genetic algorithm.
    Ga,
}

impl Estimator {
    /// All of them, in the order of the paper's table.
    pub const ALL: &[Self] = &[
        Self::Moments,
        Self::LeastSquares,
        Self::Ml,
        Self::Entropy,
        Self::Ga,
    ];

    /// `moments`, `least-squares`, `ml`, `entropy` or `ga`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Moments => "moments",
            Self::LeastSquares => "least-squares",
            Self::Ml => "ml",
            Self::Entropy => "entropy",
            Self::Ga => "ga",
        }
    }

    /// The cascade of one event, with K in hours: [`Estimator::fit`] with a seed of 1, unwatched.
    ///
    /// # Errors
    /// As [`Estimator::fit`].
    pub fn estimate(self, event: &Event) -> Result<GammaCascade, Error> {
        self.fit(std::slice::from_ref(event), 1, &unwatched)
    }

    /// One cascade, with K in hours, for all of `events` together. Only `Ga` uses the `seed`.
    ///
    /// Moments and likelihood weigh the events by their volumes. The searches keep n within
    /// [`RESERVOIRS`](super::RESERVOIRS).
    ///
    /// # Errors
    /// [`Error::NoStorms`]; [`Error::NoRain`] if a loss leaves no excess; [`Error::Moments`];
    /// [`Error::NoSpread`] and [`Error::TooLong`] for `Ml` and `Entropy`; [`Error::Search`];
    /// [`Error::Cancelled`].
    pub fn fit(self, events: &[Event], seed: u64, watch: Watch) -> Result<GammaCascade, Error> {
        if events.is_empty() {
            return Err(Error::NoStorms);
        }
        match self {
            Self::Moments => by_moments(events),
            Self::Ml | Self::Entropy => by_likelihood(events),
            Self::LeastSquares => search::least_squares(events, by_moments(events).ok(), watch),
            Self::Ga => search::genetic(events, seed, watch),
        }
    }
}

fn by_moments(events: &[Event]) -> Result<GammaCascade, Error> {
    let (mut total, mut lags, mut variances) = (0.0, 0.0, 0.0);
    for event in events {
        let [volume, lag, variance] = event.moments()?;
        total += volume;
        lags += volume * lag;
        variances += volume * variance;
    }
    let (lag_hours, variance_hours2) = (lags / total, variances / total);
    let k = variance_hours2 / lag_hours;
    GammaCascade::new(lag_hours / k, k).map_err(|_| Error::Moments {
        lag_hours,
        variance_hours2,
    })
}

fn by_likelihood(events: &[Event]) -> Result<GammaCascade, Error> {
    let (mut total, mut times, mut logarithms) = (0.0, 0.0, 0.0);
    for event in events {
        for (hours, volume) in event.travel_times()? {
            total += volume;
            times += volume * hours;
            logarithms += volume * hours.ln();
        }
    }
    let mean = times / total;
    let n = gamma_shape(mean.ln() - logarithms / total).ok_or(Error::NoSpread)?;
    GammaCascade::new(n, mean / n).map_err(|_| Error::NoSpread)
}

/// The n for which ln n − ψ(n) is `spread`.
fn gamma_shape(spread: f64) -> Option<f64> {
    // The left side is convex, falls, and lies above 1/(2n): Newton climbs straight to the root.
    let mut n = (spread > 1e-6).then_some(0.5 / spread)?;
    for _ in 0..50 {
        let step = (n.ln() - n.digamma() - spread) / (n.trigamma() - 1.0 / n);
        n += step;
        if step < 1e-14 * n {
            break;
        }
    }
    Some(n)
}

#[cfg(test)]
mod tests {
    use super::gamma_shape;

    #[test]
    fn the_shape_equation_is_solved_to_rounding() {
        // ψ(1) = −γ, ψ(½) = −γ − 2 ln 2 and ψ(4) = 11/6 − γ.
        let (euler, ln2) = (0.577_215_664_901_532_9, std::f64::consts::LN_2);
        let known = [
            (1.0, euler),
            (0.5, euler + ln2),
            (4.0, 2.0 * ln2 + euler - 11.0 / 6.0),
        ];
        for (n, spread) in known {
            assert!((gamma_shape(spread).unwrap() / n - 1.0).abs() < 1e-12);
        }
        assert_eq!(gamma_shape(0.0), None);
    }
}
