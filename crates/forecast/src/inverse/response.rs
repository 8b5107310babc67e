//! The response of a linear reach to one inflow.

use crate::Error;
use crate::history::route::Route;
use crate::numbers::least_at;

/// What arrives of one unit of inflow: nothing for `delay` steps, and then the ordinates.
pub(super) struct Response {
    pub delay: usize,
    pub ordinates: Vec<f64>,
}

impl Response {
    /// The response within `steps`, less ends that carry a millionth.
    pub fn of(route: &Route, inflows: usize, inflow: usize, steps: usize) -> Result<Self, Error> {
        let flows = vec![1.0; inflows];
        let memory = route.router.memory_steps(&flows, steps)[inflow];
        let whole = route.response(&flows, inflow, (3 * memory + 8).min(steps + 1))?;
        let total: f64 = whole.iter().map(|value| value.abs()).sum();
        let negligible = |values: &mut dyn Iterator<Item = &f64>| {
            let sums = values.scan(0.0, |sum, value| {
                *sum += value.abs();
                Some(*sum)
            });
            sums.take_while(|sum| *sum <= 1e-6 * total).count()
        };
        if total < 1e-6 {
            let reason = "none of it reaches the gauge within the record";
            return Err(Error::NotInvertible { reason });
        }
        let delay = negligible(&mut whole.iter());
        let mut ordinates =
            whole[delay..whole.len() - negligible(&mut whole.iter().rev())].to_vec();
        // What arrives later still counts towards the steady start.
        let (gain, last) = (
            route.router.channels()[inflow].branch().gain,
            ordinates.len() - 1,
        );
        ordinates[last] += gain - ordinates.iter().sum::<f64>();
        Ok(Self { delay, ordinates })
    }

    pub fn gain(&self) -> f64 {
        self.ordinates.iter().sum()
    }

    /// The steps until this `share` has arrived.
    pub fn steps_until(&self, share: f64) -> usize {
        let (mut arrived, goal) = (0.0, share * self.gain());
        let short = self.ordinates.iter().take_while(|value| {
            arrived += *value;
            arrived < goal
        });
        self.delay + short.count()
    }

    /// The period, in steps, of the wave of which a penalty of this `weight` leaves half.
    pub fn shortest_period(&self, weight: f64) -> f64 {
        let from_half = |log_period: f64| {
            let angle = std::f64::consts::TAU / log_period.exp();
            let wave = |part: fn(f64) -> f64| {
                let each = self.ordinates.iter().zip(0..);
                each.map(|(value, at)| value * part(angle * f64::from(at)))
                    .sum::<f64>()
            };
            let passed = wave(f64::cos).powi(2) + wave(f64::sin).powi(2);
            (passed / (weight * (2.0 * (0.5 * angle).sin()).powi(4)))
                .ln()
                .abs()
        };
        least_at(from_half, 2_f64.ln(), 12.0, 60, 8).exp()
    }
}
