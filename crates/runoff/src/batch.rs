//! Many runs at once, one in each SIMD lane.

use fearless_simd::{Level, f64x8, prelude::*};
use fearless_simd_macros::simd;
use reachcast_statespace::with_simd;

use crate::equations::{Coefficients, Forcing};
use crate::error::check_length;
use crate::lanes::{LANES, gather};
use crate::model::check_run;
use crate::state::Stores;
use crate::{Error, Runoff, State, Weather, weather};

impl Runoff {
    /// Advances each of `states` through its own weather, with the same result as [`Runoff::run`].
    /// `weather`, `flow` and `excess_mm` are laid out as `[member][step]`; `excess_mm` may be empty.
    ///
    /// # Errors
    /// As [`Runoff::run`].
    pub fn run_many(
        &self,
        states: &mut [State],
        weather: &[Weather],
        flow: &mut [f64],
        excess_mm: &mut [f64],
    ) -> Result<(), Error> {
        let steps = weather.len().checked_div(states.len()).unwrap_or(0);
        check_length("weather", steps * states.len(), weather.len())?;
        check_run(weather, flow, excess_mm)?;
        if steps > 0 {
            let model = &self.coefficients;
            with_simd!(Level::new(), simd => members(simd, model, states, weather, flow, excess_mm));
        }
        Ok(())
    }

    /// Advances each of `models` from its own state through the same `weather`, with the same result as
    /// [`Runoff::run`]. `flow` is laid out as `[model][step]`.
    ///
    /// # Errors
    /// As [`Runoff::run`], and [`Error::Step`] for a model whose step is not that of the first.
    pub fn run_candidates(
        models: &[Self],
        states: &mut [State],
        weather: &[Weather],
        flow: &mut [f64],
    ) -> Result<(), Error> {
        let steps = weather.len();
        check_length("states", models.len(), states.len())?;
        check_length("flow", models.len().saturating_mul(steps), flow.len())?;
        weather::check(weather)?;
        let mut hours = models.iter().map(Self::step_hours);
        if let Some(hours) = hours.find(|&hours| hours != models[0].step_hours()) {
            return Err(Error::Step { hours });
        }
        let models: Vec<_> = models.iter().map(|model| model.coefficients).collect();
        let alike = models.chunk_by(|a, b| a.has_snow == b.has_snow);
        let mut first = 0;
        for group in alike.flat_map(|alike| alike.chunks(LANES)) {
            let states = &mut states[first..][..group.len()];
            let flow = &mut flow[first * steps..][..group.len() * steps];
            with_simd!(Level::new(), simd => candidates(simd, group, states, weather, flow));
            first += group.len();
        }
        Ok(())
    }
}

#[simd]
fn members<S: Simd>(
    simd: S,
    model: &Coefficients<f64>,
    states: &mut [State],
    weather: &[Weather],
    flow: &mut [f64],
    excess_mm: &mut [f64],
) {
    let steps = weather.len() / states.len();
    let model = Coefficients::gather(simd, &[*model]);
    for (group, states) in states.chunks_mut(LANES).enumerate() {
        let rows = group * LANES * steps..(group * LANES + states.len()) * steps;
        let weather = &weather[rows.clone()];
        let series: [&[Weather]; LANES] =
            std::array::from_fn(|lane| &weather[lane.min(states.len() - 1) * steps..][..steps]);
        let flow = &mut flow[rows.clone()];
        let excess_mm = excess_mm.get_mut(rows).unwrap_or_default();
        let mut stores = Stores::gather(simd, states);
        model.run(
            &mut stores,
            steps,
            #[inline(always)]
            |step| Forcing {
                day: gather(simd, &series, |it| it[step].day),
                rain_mm: gather(simd, &series, |it| it[step].rain_mm),
                pet_mm: gather(simd, &series, |it| it[step].pet_mm),
                temperature_c: gather(simd, &series, |it| it[step].temperature_c),
            },
            #[inline(always)]
            |step, fluxes| {
                scatter(fluxes.flow, flow, step, steps);
                scatter(fluxes.excess, excess_mm, step, steps);
            },
        );
        stores.scatter(states);
    }
}

#[simd]
fn candidates<S: Simd>(
    simd: S,
    models: &[Coefficients<f64>],
    states: &mut [State],
    weather: &[Weather],
    flow: &mut [f64],
) {
    let models = Coefficients::gather(simd, models);
    let mut stores = Stores::gather(simd, states);
    models.run(
        &mut stores,
        weather.len(),
        #[inline(always)]
        |step| weather[step].in_every_lane(simd),
        #[inline(always)]
        |step, fluxes| scatter(fluxes.flow, flow, step, weather.len()),
    );
    stores.scatter(states);
}

/// Writes one `step` of as many lanes as `table` has series.
#[inline(always)]
fn scatter<S: Simd>(values: f64x8<S>, table: &mut [f64], step: usize, steps: usize) {
    for (lane, value) in values.to_array().into_iter().enumerate() {
        if let Some(cell) = table.get_mut(lane * steps + step) {
            *cell = value;
        }
    }
}

#[cfg(test)]
mod tests {
    use reachcast_statespace::simd::available_levels;

    use super::*;
    use crate::Parameter;

    #[test]
    fn every_instruction_set_gives_the_bits_of_a_single_run() {
        let likely = |&it: &Parameter| (it, it.description().likely.1);
        let parameters: Vec<_> = Parameter::ALL.iter().map(likely).collect();
        let model = Runoff::new(6.0, &parameters).unwrap();
        let weather = |step: i32| {
            let rain = f64::from((step * step % 41 - 25).max(0));
            Weather::new(f64::from(step) / 4.0, rain).with_temperature(f64::from(step % 53 - 20))
        };
        let weather: Vec<_> = (0..2000).map(weather).collect();
        let (mut state, mut expected) = (model.start(), vec![0.0; weather.len()]);
        model
            .run(&mut state, &weather, &mut expected, &mut [])
            .unwrap();
        for (name, level) in available_levels() {
            let (mut states, mut flow) = ([model.start()], vec![0.0; weather.len()]);
            let models = [model.coefficients];
            with_simd!(level, simd => candidates(simd, &models, &mut states, &weather, &mut flow));
            assert!(flow == expected && states == [state], "{name}");
        }
    }
}
