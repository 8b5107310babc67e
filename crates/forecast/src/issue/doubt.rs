//! What gauges that are silent or doubted do to a forecast.

use super::engine::Engine;
use crate::regression::terms::Predictors;
use crate::signal::fault::Fault;
use crate::signal::identity::Role;

/// A reading that is used, but that came in one step far beyond what was to be expected.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Jump {
    pub gauge: usize,
    pub age: usize,
    /// The working values before and after it.
    pub from: f64,
    pub to: f64,
}

impl Jump {
    /// Its steps stay among the strongest predictors for about this long.
    const LASTS_STEPS: usize = 2;

    /// The jump one step later, unless the river has gone on that way or it no longer matters.
    pub fn older(self, now: Option<f64>) -> Option<Self> {
        let is_confirmed = now.is_some_and(|now| (now - self.to) * (self.to - self.from) > 0.0);
        let age = self.age + 1;
        (!is_confirmed && age <= Self::LASTS_STEPS).then_some(Self { age, ..self })
    }

    /// A jump in the last step. `band` is what was forecast for the target one step ago.
    pub fn find(predictors: Predictors, band: Option<[f64; 2]>) -> Option<Self> {
        const TIMES_RECENT_CHANGES: f64 = 2.5;
        const HALF_BANDS: f64 = 4.0;
        let (basin, lagged) = (predictors.basin, predictors.lagged);
        let jump = |at: usize| {
            let (gauge, to, from) = (basin.gauge(at), lagged.gauge(at, 0), lagged.gauge(at, 1));
            let step = |back: usize| (lagged.gauge(at, back) - lagged.gauge(at, back + 1)).abs();
            let recent = step(1).max(step(2)).max(step(3));
            if predictors.time.standings[at].age > 0 || step(0) <= TIMES_RECENT_CHANGES * recent {
                return None;
            }
            let (is_surprise, times_largest) = match band {
                Some([lower, upper]) if at == basin.target_index() => {
                    let miss = (2.0 * to - lower - upper).abs();
                    (miss > HALF_BANDS * (upper - lower), 0.75)
                }
                // With no band to judge by, it takes a step that the record has not seen.
                _ => (true, 1.5),
            };
            // Where floods peak within a step or two, such a rise is how they come.
            let is_gradual = gauge.largest_step < 0.3 * (gauge.highest - gauge.lowest);
            let is_large = match to > from {
                true => is_gradual && step(0) > times_largest * gauge.largest_step,
                false => gauge.log_step(from, to) > times_largest * gauge.habits.largest_fall,
            };
            let least = if gauge.is_level() { 0.08 } else { 0.2 };
            (is_surprise && is_large && gauge.log_step(from, to) > least).then_some(Self {
                gauge: at,
                age: 0,
                from,
                to,
            })
        };
        let mut gauges = [basin.target_index()]
            .into_iter()
            .chain(basin.river_drivers());
        gauges.find_map(jump)
    }
}

impl Engine {
    /// The standard errors at `lead`, below and above, that come of silent gauges and of a `jump`.
    pub fn doubt_spreads(
        &self,
        predictors: Predictors,
        jump: Option<Jump>,
        lead: usize,
    ) -> [f64; 2] {
        let (basin, time) = (self.basin(), predictors.time);
        let travel = basin.travel_steps;
        let of_driver = |at: usize| {
            let (gauge, age) = (&basin.drivers[at], time.standings[at].age);
            if age == 0 {
                return 0.0;
            }
            let arrived = ((age + lead) as f64 / travel as f64).min(1.0);
            // While the target is read, a driver's old errors are seen there and corrected.
            let unseen = age.min(travel + lead + time.target().age);
            let own = gauge.drift(unseen, predictors.lagged.gauge(at, 0));
            let outlook = time.outlooks[at].as_ref();
            let gain = match gauge.signal.role {
                Role::Routed => 1.0,
                _ => self.responses[at].iter().sum(),
            };
            gain * arrived * outlook.map_or(own, |outlook| outlook.spread[0].min(own))
        };
        let of_target = basin
            .target
            .drift(time.target().age, predictors.lagged.target(0));
        let each = basin.river_drivers().map(of_driver).chain([of_target]);
        let mut variances = [each.map(|spread| spread * spread).sum::<f64>(); 2];
        if let Some(jump) = jump {
            // If the jump was false, the river lies that far back.
            let size = (jump.to - jump.from).abs();
            let size = match jump.gauge == basin.target_index() {
                true => size,
                false => self.arrived(jump.gauge, lead, |_| size),
            };
            variances[usize::from(jump.to < jump.from)] += size * size;
        }
        variances.map(f64::sqrt)
    }

    /// What high readings that were set aside would add at each lead, and in how many of four
    /// equally likely futures they are true: one for each such reading in a row, up to three.
    pub fn doubted_flood(&self, predictors: Predictors) -> Option<(Vec<f64>, usize)> {
        let (basin, time, horizon) = (self.basin(), predictors.time, self.setup.horizon_steps);
        let (mut added, mut quarters) = (vec![0.0; horizon], 0);
        for at in basin.river_drivers().chain([basin.target_index()]) {
            let Some(doubted) = time.standings[at].open_doubt() else {
                continue;
            };
            let (gauge, now) = (basin.gauge(at), predictors.lagged.gauge(at, 0));
            let is_target = at == basin.target_index();
            // By then the water would have shown at the target.
            let is_refuted = !is_target
                && time.target().age == 0
                && doubted.run + doubted.age > 2 * basin.travel_steps + 2;
            let may_be_true = matches!(doubted.fault, Fault::Spike | Fault::Unit);
            if !may_be_true || is_refuted || time.standings[at].age == 0 || doubted.value <= now {
                continue;
            }
            // Higher still it would tell no more: every threshold is passed.
            let above =
                |reading: f64| (reading.min(10.0 * gauge.size(gauge.highest)) - now).max(0.0);
            let read = doubted.readings.len();
            // Step 1 is the first that is kept. After the last, the flood recedes.
            let excess = |step: usize| match doubted.readings.get(step - 1) {
                Some(&reading) => above(reading),
                None => {
                    above(doubted.value)
                        * (-((step - read) as f64) / (2 * basin.travel_steps + 2) as f64).exp()
                }
            };
            for (lead, added) in (1..).zip(&mut added) {
                *added += match is_target {
                    true => excess(read + lead),
                    false => self.arrived(at, read + lead, excess),
                };
            }
            quarters = quarters.max(doubted.run.min(3));
        }
        (quarters > 0).then_some((added, quarters))
    }
}
