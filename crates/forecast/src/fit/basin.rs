//! Fitting the physical models: the travel time, a cascade for changes, tides, runoff and noise.

use reachcast_models::{Model, Sampling};
use reachcast_optimise::Watch;
use reachcast_runoff::Calibration;

use super::companion::Tuning;
use super::design::suffices;
use super::gauges::{Screening, count_read};
use crate::constants::LONGEST_MEMORY;
use crate::error::Error;
use crate::history::kalman::Noise;
use crate::history::route::Route;
use crate::history::simulator::{Basin, Catchment};
use crate::issue::setup::Update;
use crate::numbers::{changes, correlation, interpolated, mean, rms, slices};
use crate::signal::gauge::{Scale, drift};
use crate::signal::identity::{Quantity, Role};
use crate::signal::tide::Tide;

/// What the caller chose.
#[derive(Clone, Copy)]
pub(super) struct Choices<'a> {
    pub model: Option<&'a Model>,
    pub step_hours: f64,
    pub horizon_steps: usize,
    pub sampling: Sampling,
    pub update: Update,
    pub is_unproven: bool,
    pub watch: Watch<'a>,
}

/// A basin in the making.
struct Survey<'a> {
    choices: Choices<'a>,
    basin: Basin,
    /// The working values of the drivers, then of the target.
    working: &'a [Vec<f64>],
    start_seconds: f64,
    /// The drivers that are routed, without gaps.
    filled: Vec<Vec<f64>>,
}

/// All but the gauges' habits. The record's first row is read at `start_seconds`.
pub(super) fn fit(
    choices: Choices,
    screening: &Screening,
    start_seconds: f64,
) -> Result<Basin, Error> {
    let working = &screening.working;
    let mut drivers = screening.gauges.clone();
    let target = drivers.remove(working.len() - 1);
    let names = choices.model.iter().flat_map(|model| model.inflows());
    for (gauge, name) in drivers
        .iter_mut()
        .zip(names)
        .filter(|it| it.0.signal.name.is_empty())
    {
        gauge.signal.name.clone_from(name);
    }
    for (gauge, values) in drivers.iter_mut().zip(working) {
        if gauge.signal.role == Role::Downstream {
            gauge.tide = Tide::fit(values, start_seconds, choices.step_hours);
        }
    }
    let basin = Basin {
        step_hours: choices.step_hours,
        travel_steps: 1,
        sampling: choices.sampling,
        drivers,
        target,
        models: choices.model.into_iter().cloned().collect(),
        kalman: None,
        catchment: None,
    };
    let survey = Survey {
        filled: basin
            .routable()
            .iter()
            .map(|&at| interpolated(&working[at]))
            .collect(),
        choices,
        basin,
        working,
        start_seconds,
    };
    survey.fit()
}

impl Survey<'_> {
    fn fit(mut self) -> Result<Basin, Error> {
        // The moon's wave must be out of the way before the river's is timed, and is measured after.
        let untided = self.fit_tide(&self.routed()?);
        self.fit_routing(&untided)?;
        let routed = self.routed()?;
        let untided = self.fit_tide(&routed);
        let root = |flow: &f64| self.basin.target.transform(Scale::Root, *flow);
        let errors = untided
            .iter()
            .zip(&routed)
            .map(|(seen, it)| root(seen) - root(it));
        self.basin.target.drift = drift(&errors.collect::<Vec<_>>());
        if self.choices.update == Update::Kalman {
            self.basin.kalman = Some(self.noise(&untided, &routed)?);
        }
        // The simple updates of a reach are the textbook's, which know nothing of rain.
        if self.choices.update == Update::Auto || self.choices.model.is_none() {
            self.basin.catchment = self.catchment(&untided, &routed)?;
        }
        Ok(self.basin)
    }

    fn target(&self) -> &[f64] {
        &self.working[self.basin.target_index()]
    }

    /// The outflow of the last model so far, or else a steady one.
    fn routed(&self) -> Result<Vec<f64>, Error> {
        let Some(model) = self.basin.models.last() else {
            return Ok(vec![self.basin.target.typical; self.target().len()]);
        };
        let route = Route::new(model, self.basin.step_hours, self.basin.sampling)?;
        Ok(route.run_from_steady(&slices(&self.filled))?.1)
    }

    /// Finds the tide in what is not `routed` to the target. Returns the target without it.
    fn fit_tide(&mut self, routed: &[f64]) -> Vec<f64> {
        let (mut untided, step) = (self.target().to_vec(), self.basin.step_hours);
        let errors: Vec<f64> = untided.iter().zip(routed).map(|(a, b)| a - b).collect();
        let is_textbook = self.choices.model.is_some() && self.choices.update != Update::Auto;
        let tide = Tide::fit(&errors, self.start_seconds, step).filter(|_| !is_textbook);
        if let Some(tide) = &tide {
            let tide = tide.after(self.start_seconds - 3600.0 * step, step, untided.len());
            untided
                .iter_mut()
                .zip(tide)
                .for_each(|(it, tide)| *it -= tide);
        }
        self.basin.target.tide = tide;
        untided
    }

    /// The mean of each routed driver's travel time in `hours`, by its water, in whole steps.
    fn travel_steps(&self, hours: &[f64]) -> usize {
        let routable = self.basin.routable();
        let pairs = || {
            hours
                .iter()
                .zip(&routable)
                .map(|(it, &at)| (it, self.basin.drivers[at].typical))
        };
        let weighted: f64 = pairs().map(|(hours, water)| hours * water).sum();
        let hours = weighted / pairs().map(|(_, water)| water).sum::<f64>();
        ((hours / self.basin.step_hours).round() as usize).clamp(1, LONGEST_MEMORY / 4)
    }

    fn fit_routing(&mut self, outflow: &[f64]) -> Result<(), Error> {
        let (Choices { model, update, .. }, read) = (self.choices, count_read(outflow));
        let (step, routable) = (self.basin.step_hours, self.basin.routable());
        let longest = ((10.0 * 24.0 / step) as usize)
            .min(read / 20)
            .min(LONGEST_MEMORY / 4);
        let lag_hours =
            |&at: &usize| step * lag_steps(&self.working[at], outflow, longest).max(1) as f64;
        let hours = model.map_or_else(
            || routable.iter().map(lag_hours).collect(),
            Model::travel_times_hours,
        );
        let mut travel = match routable.is_empty() {
            true => rise_steps(outflow, longest),
            false => self.travel_steps(&hours),
        };
        let wants_own = (update == Update::Auto || model.is_none()) && !routable.is_empty();
        if wants_own && suffices(read, 1, travel.min(read / 40)) {
            let inflows = routable
                .iter()
                .map(|&at| &self.working[at][..])
                .collect::<Vec<_>>();
            let tuning = Tuning::new(&self.basin, &inflows, &self.filled, outflow, travel);
            if let Some(companion) =
                tuning.better_than(&self.routed()?, &hours, self.choices.watch)?
            {
                travel = self.travel_steps(&companion.travel_times_hours());
                self.basin.models.push(companion);
            }
        }
        if model.is_none() {
            // Of gauges in series the nearest takes the gain, but the farthest gives the lead.
            travel = travel.max((hours.iter().fold(0.0, |a, b| b.max(a)) / step) as usize);
        }
        self.basin.travel_steps = travel;
        let in_doubt = model.filter(|_| self.choices.is_unproven && update == Update::Auto);
        if let Some(model) = in_doubt
            && !explains_changes(&self.routed()?, outflow, travel)
        {
            // One reservoir for each inflow moves the outflow the right way, whatever the travel time.
            let inflows: Vec<&str> = model.inflows().iter().map(String::as_str).collect();
            let parameters = [("n", 1.0), ("k_hours", travel as f64 * step)];
            self.basin.models.truncate(1);
            self.basin
                .models
                .push(Model::with_inflows("dlcm", &inflows, &parameters)?);
        }
        Ok(())
    }

    fn noise(&self, outflow: &[f64], routed: &[f64]) -> Result<Noise, Error> {
        let (basin, name) = (&self.basin, &self.basin.target.signal.name);
        let refusal = || Error::signal(name, "a Kalman filter needs a cascade of inflows");
        let model = self.choices.model.ok_or_else(refusal)?;
        let errors: Vec<f64> = outflow.iter().zip(routed).map(|(a, b)| a - b).collect();
        let water = |at: &usize| basin.drivers[*at].typical;
        let main = basin
            .in_role(Role::Routed)
            .max_by(|a, b| water(a).total_cmp(&water(b)));
        let route = Route::new(model, basin.step_hours, basin.sampling)?;
        Noise::fit(model, &route.router, main.unwrap_or(0), &errors)
    }

    /// The runoff model, unless there is too little rain to fit one.
    fn catchment(&self, outflow: &[f64], routed: &[f64]) -> Result<Option<Catchment>, Error> {
        let (basin, day) = (&self.basin, self.start_seconds / 86_400.0);
        let rains: Vec<&[f64]> = basin
            .measuring(Quantity::Rain)
            .map(|at| &self.working[at][..])
            .collect();
        if rains.is_empty() {
            return Ok(None);
        }
        let mean_of = |quantity| {
            let gauges: Vec<usize> = basin.measuring(quantity).collect();
            let at_row = |row: usize| {
                let read = gauges
                    .iter()
                    .map(|&at| self.working[at][row])
                    .filter(|it| !it.is_nan());
                let (sum, count) =
                    read.fold((0.0, 0.0), |(sum, count), it| (sum + it, count + 1.0));
                sum / count
            };
            (!gauges.is_empty()).then(|| (0..outflow.len()).map(at_row).collect::<Vec<f64>>())
        };
        let (pet, temperature) = (
            mean_of(Quantity::Evaporation),
            mean_of(Quantity::Temperature),
        );
        // Where an inflow was not read, what is routed is a guess that the runoff must not make up for.
        let inflows = basin.routable();
        let known = |(row, flow): (usize, &f64)| match inflows
            .iter()
            .any(|&at| self.working[at][row].is_nan())
        {
            true => f64::NAN,
            false => *flow,
        };
        let routed: Vec<f64> = routed.iter().enumerate().map(known).collect();
        let steady = vec![basin.target.typical; outflow.len()];

        let mut calibration = Calibration::new(basin.step_hours, day, outflow)
            .with_changes_over(basin.travel_steps.div_ceil(2));
        calibration = rains
            .iter()
            .fold(calibration, |it, rain| it.with_rain(rain));
        if let Some(pet) = &pet {
            calibration = calibration.with_pet(pet);
        }
        if let Some(temperature) = &temperature {
            calibration = calibration.with_temperature(temperature);
        }
        let (is_routed, is_level) = (!basin.models.is_empty(), basin.target.is_level());
        if is_routed {
            calibration = calibration.with_routed(&routed);
        }
        // A depth is not zero in a drought.
        if is_level {
            calibration = calibration.with_routed(&steady);
        }
        let fit = match calibration.fit(self.choices.watch) {
            Ok(fit) => fit,
            Err(reachcast_runoff::Error::Cancelled) => return Err(Error::Cancelled),
            Err(_) => return Ok(None),
        };
        let areal = |row: usize| {
            let gauges: Vec<f64> = rains.iter().map(|rain| rain[row]).collect();
            fit.model().areal_rain(&gauges)
        };
        let gain =
            |is_there: bool, gain: Option<&f64>| gain.copied().filter(|_| is_there).unwrap_or(0.0);
        Ok(Some(Catchment {
            routed_gain: gain(is_routed, fit.gains().first()),
            offset: gain(is_level, fit.gains().last()) * basin.target.typical,
            mean_rain_mm: mean((0..outflow.len()).map(areal)).max(1e-9),
            runoff: fit.into_model(),
        }))
    }
}

/// The lag, up to `longest`, at which the changes `below` follow those `above` most closely.
fn lag_steps(above: &[f64], below: &[f64], longest: usize) -> usize {
    // Over one step, the changes of a level are mostly rounding.
    let (above, below) = (changes(above, 3), changes(below, 3));
    let closeness = |lag: usize| correlation(&above, below.get(lag..).unwrap_or_default());
    let mut lags = crate::numbers::ladder(longest.max(1), 1.1);
    lags.push(0);
    let each = lags.into_iter().map(|lag| (closeness(lag), lag));
    each.max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(0, |best| best.1)
}

/// About how long a rise lasts: the lag at which changes no longer resemble each other.
fn rise_steps(flows: &[f64], longest: usize) -> usize {
    let changes = changes(flows, 1);
    let has_passed =
        |&lag: &usize| correlation(&changes, changes.get(lag..).unwrap_or_default()) < 0.05;
    let lags = crate::numbers::ladder(longest.max(1), 1.1);
    lags.into_iter().find(has_passed).unwrap_or(longest).max(2)
}

/// Whether `routed` accounts for a fifth of the outflow's changes over about the travel time.
fn explains_changes(routed: &[f64], outflow: &[f64], travel_steps: usize) -> bool {
    let span = travel_steps.max(4).min(count_read(outflow) / 4).max(1);
    let (seen, routed) = (changes(outflow, span), changes(routed, span));
    let left = rms(seen.iter().zip(routed).map(|(seen, routed)| seen - routed));
    left.powi(2) <= 0.8 * rms(seen).powi(2)
}
