//! The steps after an issue time: a future of the drivers, and the simulations that follow from it.

use super::batch::{IssueTime, Lagged};
use super::simulator::{Basin, Simulator};
use super::weather::weather;
use crate::error::Error;
use crate::signal::identity::Quantity;

/// Series from the first lead on. Those that a forecaster does not have are empty.
#[derive(Clone, Default)]
pub(crate) struct Ahead {
    /// For each driver.
    pub drivers: Vec<Vec<f64>>,
    /// For each gauge.
    pub tides: Vec<Vec<f64>>,
    pub simulated: Vec<Vec<f64>>,
    pub rain_mm: Vec<f64>,
    pub excess_mm: Vec<f64>,
}

impl Ahead {
    /// What the clock alone tells of so many `steps`.
    pub fn of_tides(basin: &Basin, time: &IssueTime, steps: usize) -> Self {
        let tides = basin.gauges().map(|gauge| match &gauge.tide {
            Some(tide) => tide.after(time.seconds, basin.step_hours, steps),
            None => Vec::new(),
        });
        Self {
            tides: tides.collect(),
            ..Self::default()
        }
    }

    /// Runs the catchment through the `given` weather of each driver, where that has a value. Other
    /// steps are dry, and as warm as a day before.
    pub fn run_catchment(
        &mut self,
        basin: &Basin,
        time: &IssueTime,
        lagged: Lagged,
        given: &[Vec<f64>],
    ) {
        let (Some(catchment), Some(state)) = (&basin.catchment, &time.runoff) else {
            return;
        };
        let (mut state, steps) = (**state, self.simulated[0].len());
        self.rain_mm = given_rain(basin, given, steps);
        self.rain_mm
            .iter_mut()
            .for_each(|rain| *rain = rain.max(0.0));
        for at in basin.measuring(Quantity::Temperature) {
            let past = lagged.values(at);
            let day = &past[past.len() - day_steps(basin)..];
            let given = |step| given_value(basin, given, at, step).unwrap_or(day[step % day.len()]);
            self.drivers[at] = (0..steps).map(given).collect();
        }
        let (mut flows, tide) = (Vec::with_capacity(steps), &self.tides[basin.target_index()]);
        self.excess_mm.clear();
        for step in 0..steps {
            let reading = |at: usize| {
                // The runoff model knows the season better than a thermometer that has died.
                let is_fresh = time.standings[at].age <= day_steps(basin);
                let repeated = self.drivers[at].get(step).copied().filter(|_| is_fresh);
                given_value(basin, given, at, step)
                    .or(repeated)
                    .unwrap_or(f64::NAN)
            };
            let seconds = time.seconds + (step + 1) as f64 * basin.step_seconds();
            let weather = weather(basin, seconds, self.rain_mm[step], reading);
            let output = catchment.runoff.step(&mut state, weather);
            let tide = tide.get(step).unwrap_or(&0.0);
            let routed = self.simulated[basin.best()][step] - tide;
            flows.push(catchment.flow(routed, output.flow) + tide);
            self.excess_mm.push(output.excess_mm);
        }
        self.simulated.truncate(basin.best() + 1);
        self.simulated.push(flows);
    }
}

/// The steps of a day, as far as a history can hold them.
pub(crate) fn day_steps(basin: &Basin) -> usize {
    ((24.0 / basin.step_hours).round() as usize).clamp(1, 1440)
}

fn given_value(basin: &Basin, given: &[Vec<f64>], driver: usize, step: usize) -> Option<f64> {
    let value = *given.get(driver)?.get(step)?;
    let quantity = basin.drivers[driver].quantity();
    quantity.admits(value, basin.step_hours).then_some(value)
}

/// The areal rain in each of `steps`, and NaN where no rain gauge is `given` any.
pub(crate) fn given_rain(basin: &Basin, given: &[Vec<f64>], steps: usize) -> Vec<f64> {
    let Some(catchment) = basin.catchment.as_ref().filter(|_| !given.is_empty()) else {
        return vec![f64::NAN; steps];
    };
    let mut gauges = Vec::new();
    let areal = |step: usize| {
        let each = basin.measuring(Quantity::Rain);
        gauges.clear();
        gauges.extend(each.map(|at| given_value(basin, given, at, step).unwrap_or(f64::NAN)));
        catchment.runoff.areal_rain(&gauges)
    };
    (0..steps).map(areal).collect()
}

impl Simulator {
    /// Routes each future's drivers over `steps` from the issue time at the same place.
    pub fn route_ahead(
        &self,
        times: &[&IssueTime],
        futures: &mut [Ahead],
        steps: usize,
    ) -> Result<(), Error> {
        let joined = |&at: &usize| {
            futures
                .iter()
                .flat_map(|it| &it.drivers[at])
                .copied()
                .collect()
        };
        let inflows: Vec<Vec<f64>> = self.routed.iter().map(joined).collect();
        for (at, route) in self.routes.iter().enumerate() {
            let states = times.iter().map(|time| time.states[at].clone());
            let flows = route.ahead(states.collect(), &inflows)?;
            for (ahead, flows) in futures.iter_mut().zip(flows) {
                ahead.simulated.push(flows);
            }
        }
        for ahead in futures {
            if self.routes.is_empty() {
                ahead.simulated.push(vec![self.basin.target.typical; steps]);
            }
            let tide = &ahead.tides[self.basin.target_index()];
            for flows in &mut ahead.simulated {
                flows
                    .iter_mut()
                    .zip(tide)
                    .for_each(|(flow, tide)| *flow += tide);
            }
        }
        Ok(())
    }
}
