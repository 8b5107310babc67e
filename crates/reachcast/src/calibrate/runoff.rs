//! Fitting `--model runoff`, for a headwater or together with the routing of a reach's inflows.

use reachcast_calibrate::Objective;
use reachcast_forecast::{Fault, Quantity, screen};
use reachcast_models::plumbing::Branch;
use reachcast_models::{Initial, Kind, Model};
use reachcast_runoff::{Calibration, Fit, Parameter};

use super::floods::Flood;
use super::recipe::Found;
use super::recipe::Recipe;
use super::{Calibrated, Floods, Method};
use crate::data::{Gauge, Reach, Role};
use crate::rated::simulate;
use crate::runoff::{Catchment, Drivers, blame, first_day, is_of_branch, without_inflow};
use crate::text::four_digits;
use crate::warning::Warning;
use crate::{Error, ModelFile, Watch};

/// A fit of the inflows alone bends their travel times to make up for the missing runoff. So the first
/// fit of the runoff may mix each inflow at these multiples of that time.
const TRAVEL_FACTORS: [f64; 6] = [0.4, 0.7, 1.0, 1.4, 2.0, 3.0];
/// With less than this, the seasons of evaporation are guessed from a part of them.
const LEAST_DAYS: f64 = 300.0;
/// A fitted area and the gauged rain disagree with the map when they differ by more than this factor.
const ODD_RAIN_FACTOR: f64 = 2.0;

pub(super) fn fit_and_score(
    floods: &Floods,
    recipe: &Recipe,
    watch: Watch,
) -> Result<Calibrated, Error> {
    let [flood] = &floods.all[..] else {
        let reason =
            "a runoff model is fitted to one continuous record; join its parts with FILE+FILE";
        return Err(Error::data(floods.all[1].reach.name(), reason));
    };
    if floods.has_levels() {
        let reason =
            "a runoff model is fitted to flows, not levels; `forecast` takes levels with rain";
        return Err(Error::data(flood.reach.name(), reason));
    }
    let reach = without_stuck_rain(flood.reach);
    let mut floods = floods.clone();
    floods.all[0].reach = &reach;
    let (floods, flood) = (&floods, &floods.all[0]);
    let problem = Problem::new(floods, flood, recipe, watch)?;
    let (fit, routing) = match floods.inflows.is_empty() {
        true => (problem.fit_runoff(flood.observed, &[])?, None),
        false => problem
            .fit_both()
            .map(|(fit, routing)| (fit, Some(routing)))?,
    };

    let catchment = Catchment {
        rain_gauges: problem
            .drivers
            .rain
            .iter()
            .map(|it| it.header().to_owned())
            .collect(),
        runoff: fit.model().clone(),
        fitted_peak_m3s: None,
    };
    let searched = fit.searched().iter().map(|it| it.0.name().to_owned());
    let weights: Vec<_> = catchment.weights().map(|(name, _)| name).collect();
    // The weights add up to 1.
    let own_count = fit.searched().len() + weights.len().saturating_sub(1);
    let mut file = ModelFile::of_catchment(catchment, routing.as_ref().map(|it| &it.model))?;
    let run = &recipe.options.run;
    file.sampling = run.sampling.unwrap_or_default();
    file.initial = run.initial.unwrap_or(Initial::Steady);
    file.step_hours = Some(flood.step_hours());
    let runoff = crate::runoff::run(&file, flood.reach, &flood.filled)?.runoff_m3s;
    if let Some(catchment) = &mut file.catchment {
        catchment.fitted_peak_m3s = Some(
            runoff[..flood.fitted.end]
                .iter()
                .copied()
                .fold(0.0, f64::max),
        );
    }

    let mut found = routing.unwrap_or_else(|| Found::solved(file.model.clone(), 0));
    let routed = found
        .standard_errors
        .iter()
        .map(|(name, _)| name.to_owned());
    // The errors of a simulation are far from independent, and its parameters make up for each other.
    let names: Vec<String> = searched.chain(weights).chain(routed).collect();
    found.standard_errors = names.into_iter().map(|name| (name, None)).collect();
    found.fitted_parameters += own_count;
    found.evaluations += fit.evaluations();
    found.warnings.extend(problem.doubts(&fit));

    let mut scored = floods.clone();
    let first_counted = fit.counted().iter().position(|&counted| counted);
    scored.all[0].fitted.start = first_counted.unwrap_or(flood.fitted.start);
    let mut calibrated = Calibrated::new(&scored, recipe, (file, found), Vec::new())?;
    if floods.inflows.is_empty() {
        calibrated.travel_time_hours = 3.0
            * fit
                .model()
                .parameter(Parameter::CascadeHours)
                .unwrap_or_default();
    }
    Ok(calibrated)
}

/// A rain gauge that has stopped would teach the model that floods come from nothing.
fn without_stuck_rain(reach: &Reach) -> Reach {
    let mut warnings = Vec::new();
    let mut screened = |gauge: &Gauge| {
        if gauge.role() != Role::Rain {
            return gauge.clone();
        }
        let found = screen(gauge.si(), Quantity::Rain, reach.axis().step_hours());
        let mut depths = gauge.original().values().to_vec();
        for stuck in found
            .findings()
            .iter()
            .filter(|it| it.fault == Fault::Stuck)
        {
            depths[stuck.rows.clone()].fill(f64::NAN);
            let [from, to] =
                [stuck.rows.start, stuck.rows.end - 1].map(|row| reach.axis().label(row as i64));
            let text = format!(
                "`{}` seems stuck from {from} to {to}, and is taken as missing then",
                gauge.header()
            );
            warnings.push(Warning::from(text));
        }
        gauge.with_values(depths)
    };
    let gauges: Vec<Gauge> = reach.gauges().map(&mut screened).collect();
    reach.with_gauges(gauges).warned(warnings)
}

struct Problem<'a> {
    floods: &'a Floods<'a>,
    flood: &'a Flood<'a>,
    drivers: Drivers<'a>,
    ranges: Vec<(Parameter, f64, f64)>,
    /// For the inflows, with their own settings.
    routing: Recipe,
    watch: Watch<'a>,
}

impl<'a> Problem<'a> {
    fn new(
        floods: &'a Floods<'a>,
        flood: &'a Flood<'a>,
        recipe: &Recipe,
        watch: Watch<'a>,
    ) -> Result<Self, Error> {
        let mut options = recipe.options.clone();
        if recipe.method() != Method::Auto {
            return Err(Error::usage(
                "method",
                "a runoff model has its own search; leave this out",
            ));
        }
        if options.objective == Some(Objective::Kge) {
            return Err(Error::usage(
                "objective",
                "a runoff model is fitted by least squares: rmse or nse",
            ));
        }
        if let Some(start) = options.start.iter().find(|it| !is_of_branch(it.name())) {
            let reason = format!(
                "a runoff model is searched from many starts; bound `{}` with --set instead",
                start.name()
            );
            return Err(Error::usage("start", reason));
        }
        let mut ranges: Vec<(Parameter, f64, f64)> = Vec::new();
        for setting in options.set.extract_if(.., |it| !is_of_branch(it.name())) {
            let parameter = setting
                .name()
                .parse()
                .map_err(|cause| Error::usage("set", cause))?;
            if ranges.iter().any(|earlier| earlier.0 == parameter) {
                return Err(Error::usage("set", format!("`{parameter}` is given twice")));
            }
            ranges.push((parameter, setting.bounds().0, setting.bounds().1));
        }
        let stray = options.set.iter().chain(&options.start).next();
        if let Some(setting) = stray.filter(|_| floods.inflows.is_empty()) {
            return Err(without_inflow(setting.name()));
        }
        Ok(Self {
            floods,
            flood,
            drivers: Drivers::of(flood.reach)?,
            ranges,
            routing: Recipe::new(Kind::default(), options),
            watch,
        })
    }

    /// Fits the runoff, and a gain for each of `routed`, to the fitted part of `observed`.
    fn fit_runoff(&self, observed: &[f64], routed: &[Vec<f64>]) -> Result<Fit, Error> {
        let (reach, fitted) = (self.flood.reach, &self.flood.fitted);
        let counted = |(row, &flow): (usize, &f64)| {
            if fitted.contains(&row) {
                flow
            } else {
                f64::NAN
            }
        };
        let flow: Vec<f64> = observed.iter().enumerate().map(counted).collect();
        let mut calibration =
            Calibration::new(self.flood.step_hours(), first_day(reach.axis()), &flow)
                .with_seed(self.routing.seed());
        for gauge in &self.drivers.rain {
            calibration = calibration.with_rain(gauge.si());
        }
        if let Some(gauge) = self.drivers.pet {
            calibration = calibration.with_pet(gauge.si());
        }
        if let Some(gauge) = self.drivers.temperature {
            calibration = calibration.with_temperature(gauge.si());
        }
        for flow in routed {
            calibration = calibration.with_routed(flow);
        }
        for &(parameter, low, high) in &self.ranges {
            calibration = calibration.with_range(parameter, low, high);
        }
        calibration
            .fit(self.watch)
            .map_err(|cause| blame(cause, reach, 0))
    }

    /// The inflows alone; the runoff beside several routings of them; the inflows beside that runoff;
    /// and the runoff again, with their gains.
    fn fit_both(&self) -> Result<(Fit, Found), Error> {
        let observed = self.flood.observed;
        let (file, alone) = self.routing.estimate(self.floods, None, self.watch)?;
        let mut routings = Vec::new();
        for factor in TRAVEL_FACTORS {
            routings.extend(self.each_routed(&file, factor)?);
        }
        let first = self.fit_runoff(observed, &routings)?;

        let mut rest = less(observed, first.simulated());
        for (routed, gain) in routings.iter().zip(first.gains()) {
            rest.iter_mut()
                .zip(routed)
                .for_each(|(rest, flow)| *rest += gain * flow);
        }
        let reach = self.flood.reach;
        let of_inflows = |gauge: &Gauge| match gauge.role() {
            Role::Target => gauge.with_si(rest.clone()),
            _ => gauge.clone(),
        };
        let reach = [reach.with_gauges(reach.gauges().map(of_inflows))];
        let mut options = self.routing.options.clone();
        options.validate_from = None;
        let mut floods = Floods::new(&reach, &options)?;
        floods.all[0].fitted = self.flood.fitted.clone();
        let (file, mut found) = self.routing.estimate(&floods, None, self.watch)?;
        found.evaluations += alone.evaluations + first.evaluations();

        if options
            .set
            .iter()
            .any(|setting| setting.parameter() == "gain")
        {
            let routed = simulate(&file, self.flood.reach, &self.flood.filled)?.routed;
            return Ok((self.fit_runoff(&less(observed, &routed), &[])?, found));
        }
        let offset = vec![file.model.offset(); observed.len()];
        let fit = self.fit_runoff(&less(observed, &offset), &self.each_routed(&file, 1.0)?)?;
        let gain = |place: usize, branch: &mut Branch| branch.gain = fit.gains()[place];
        found.model = changed(&file.model, file.model.offset(), gain)?;
        Ok((fit, found))
    }

    /// Each inflow through its branch, with a gain of 1 and its travel time multiplied by `factor`.
    fn each_routed(&self, file: &ModelFile, factor: f64) -> Result<Vec<Vec<f64>>, Error> {
        let times = file.model.parameters();
        let times = times.iter().filter(|(name, _)| name.ends_with("_hours"));
        let times: Vec<_> = times.map(|(name, hours)| (name, hours * factor)).collect();
        let model = file.model.with(&times)?;
        let routed = |inflow: usize| {
            let only = |place, branch: &mut Branch| branch.gain = f64::from(place == inflow);
            let file = file.routing(changed(&model, 0.0, only)?);
            Ok(simulate(&file, self.flood.reach, &self.flood.filled)?.routed)
        };
        (0..self.floods.inflows.len()).map(routed).collect()
    }

    fn doubts(&self, fit: &Fit) -> Vec<String> {
        let model = fit.model();
        if model.parameter(Parameter::AreaKm2) == Some(0.0) {
            return vec![
                "the rain explains nothing of the outflow, so the fitted area is zero".to_owned(),
            ];
        }
        let mut warnings = Vec::new();
        let days =
            fit.counted().iter().filter(|&&it| it).count() as f64 * model.step_hours() / 24.0;
        if days < LEAST_DAYS {
            warnings.push(format!(
                "the runoff is fitted on {days:.0} days, so it may not hold in other seasons"
            ));
        }
        for &(parameter, low, high) in fit.searched() {
            let value = model.parameter(parameter).unwrap_or(f64::NAN);
            // Many a catchment does without some process. Only the user's own bounds are news.
            let is_set = self.ranges.iter().any(|range| range.0 == parameter);
            if let Some(side) = [(low, "lower"), (high, "upper")]
                .iter()
                .find(|it| is_set && it.0 == value)
            {
                warnings.push(format!(
                    "`{parameter}` is on its {} bound, {}",
                    side.1,
                    four_digits(value)
                ));
            }
            if parameter == Parameter::RainFactor && value.max(1.0 / value) > ODD_RAIN_FACTOR {
                let factor = four_digits(value);
                warnings.push(format!("the flow takes {factor} times the gauged rain; check `area_km2`, and the units of rain and flow"));
            }
        }
        warnings
    }
}

fn less(flow: &[f64], other: &[f64]) -> Vec<f64> {
    flow.iter()
        .zip(other)
        .map(|(flow, other)| flow - other)
        .collect()
}

/// `model` with this `offset`, and a `change` to each branch.
fn changed(
    model: &Model,
    offset: f64,
    change: impl Fn(usize, &mut Branch),
) -> Result<Model, Error> {
    let mut branches = model.branches().to_vec();
    branches
        .iter_mut()
        .enumerate()
        .for_each(|(place, branch)| change(place, branch));
    Ok(Model::from_branches(
        model.kind(),
        model.inflows().to_vec(),
        branches,
        offset,
    )?)
}
