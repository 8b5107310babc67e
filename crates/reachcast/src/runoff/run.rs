//! A runoff model on one record, gaps and all.

use reachcast_models::{Initial, Named};
use reachcast_runoff::{Parameter, Runoff, State, Weather};

use super::catchment::{Catchment, blame};
use super::weather::{Drivers, first_day};
use crate::data::{Gauge, Reach};
use crate::gaps::Filled;
use crate::simulate::{Simulation, simulate};
use crate::text::four_digits;
use crate::{Error, ModelFile};

const YEAR_HOURS: f64 = 8766.0;

/// What a runoff model makes of a record. Each series has every row, with NaN where it is unknown.
pub(crate) struct Run {
    /// The catchment's rain: the weighted mean of its gauges, times any `rain_factor`.
    pub(crate) rain_mm: Vec<f64>,
    pub(crate) excess_mm: Vec<f64>,
    pub(crate) soil_mm: Vec<f64>,
    /// Empty for a model without snow.
    pub(crate) snow_mm: Vec<f64>,
    /// The catchment's own flow.
    pub(crate) runoff_m3s: Vec<f64>,
    /// That plus the routed inflows, with the water balance.
    pub(crate) simulation: Simulation,
}

pub(crate) fn run(file: &ModelFile, reach: &Reach, filled: &Filled) -> Result<Run, Error> {
    let mut run = of_catchment(file, file.catchment()?, reach)?;
    if let Some(model) = file.model.inflow_model() {
        let inflows = simulate(&file.routing(model), reach, filled)?;
        let total = run.simulation.routed.iter_mut().zip(inflows.routed);
        total.for_each(|(total, routed)| *total += routed);
        run.simulation.warnings.extend(inflows.warnings);
    }
    Ok(run)
}

fn of_catchment(file: &ModelFile, catchment: &Catchment, reach: &Reach) -> Result<Run, Error> {
    let (axis, drivers) = (reach.axis(), Drivers::of(reach)?);
    let (rows, step_hours) = (axis.len(), axis.step_hours());
    let model = catchment.runoff.at_step(step_hours);
    let model = model.map_err(|cause| blame(cause, reach, 0))?;
    let mut warnings = Vec::new();
    let gauges = drivers.matched(&catchment.rain_gauges, &mut warnings)?;
    let rain = areal_rain(&model, &gauges, rows);
    let read = || (0..rows).filter(|&row| !rain[row].is_nan());
    let first = read().next();
    let first = first
        .ok_or_else(|| Error::data(reach.name(), "the model's rain gauges have no value at all"))?;
    let usual_mm = read().map(|row| rain[row]).sum::<f64>() / read().count() as f64;
    let is_missing: Vec<bool> = rain[first..].iter().map(|mm| mm.is_nan()).collect();
    let in_doubt = Runoff::in_doubt(&is_missing, step_hours);

    let day = |row: usize| first_day(axis) + row as f64 * step_hours / 24.0;
    let mut state = match file.initial {
        Initial::Steady => model.start_on(day(first)),
        Initial::Empty => State::empty(),
        other => {
            let reason = format!(
                "a runoff model starts steady, which is as is usual for the season, or empty; not `{other}`"
            );
            return Err(Error::usage("initial", reason));
        }
    };
    let pet = drivers.pet.filter(|_| model.takes_pet());
    let temperature = drivers.temperature.filter(|_| model.has_snow());
    let [mut runoff_m3s, mut excess_mm, mut soil_mm, mut snow_mm] =
        [(); 4].map(|()| vec![f64::NAN; rows]);
    let (mut evaporated, mut run_off) = (0.0, 0.0);
    for row in first..rows {
        let value = |gauge: Option<&Gauge>| gauge.map_or(f64::NAN, |gauge| gauge.si()[row]);
        let mm = if rain[row].is_nan() {
            usual_mm
        } else {
            rain[row]
        };
        let weather = Weather::new(day(row), mm)
            .with_pet(value(pet))
            .with_temperature(value(temperature));
        let output = model.step(&mut state, weather);
        if output.flow.is_nan() {
            // Only a run says what was wrong.
            let refusal = model.run(&mut state, &[weather], &mut [0.0], &mut []);
            refusal.map_err(|cause| blame(cause, reach, row))?;
        }
        evaporated += output.evaporation_mm;
        run_off += output.runoff_mm;
        if !in_doubt[row - first] {
            runoff_m3s[row] = output.flow;
            excess_mm[row] = output.excess_mm;
            soil_mm[row] = state.soil_mm();
            snow_mm[row] = state.snow_mm();
        }
    }

    let factor = model.parameter(Parameter::RainFactor).unwrap_or(1.0);
    let steps_a_year = YEAR_HOURS / step_hours;
    let per_year = steps_a_year / (rows - first) as f64;
    let balance = [
        ("rain_mm_per_year", factor * usual_mm * steps_a_year),
        ("evaporation_mm_per_year", evaporated * per_year),
        ("runoff_mm_per_year", run_off * per_year),
    ];
    warnings.extend(rain_gaps(reach, &gauges, &rain, &in_doubt));
    warnings.extend(seasonal_stand_ins(&model, &drivers, first));
    Ok(Run {
        rain_mm: rain.iter().map(|mm| mm * factor).collect(),
        excess_mm,
        soil_mm,
        snow_mm: if model.has_snow() {
            snow_mm
        } else {
            Vec::new()
        },
        simulation: Simulation {
            routed: runoff_m3s.clone(),
            diagnostics: Named::from_iter(balance.map(|(name, mm)| (name.to_owned(), mm))),
            warnings,
        },
        runoff_m3s,
    })
}

fn areal_rain(model: &Runoff, gauges: &[Option<&Gauge>], rows: usize) -> Vec<f64> {
    let mut readings = Vec::with_capacity(gauges.len());
    let rain = |row: usize| {
        readings.clear();
        readings.extend(
            gauges
                .iter()
                .map(|gauge| gauge.map_or(f64::NAN, |it| it.si()[row])),
        );
        model.areal_rain(&readings)
    };
    (0..rows).map(rain).collect()
}

/// What was done where `rain`, or one of its gauges, has no value. `in_doubt` runs from the first rain on.
fn rain_gaps(
    reach: &Reach,
    gauges: &[Option<&Gauge>],
    rain: &[f64],
    in_doubt: &[bool],
) -> Vec<String> {
    let time = |row: usize| reach.axis().label(row as i64);
    let first = rain.len() - in_doubt.len();
    let mut warnings = Vec::new();
    if first > 0 {
        warnings.push(format!(
            "the rain has no value before {}, so the flow is left empty until then",
            time(first)
        ));
    }
    let gaps: Vec<usize> = (first..rain.len())
        .filter(|&row| rain[row].is_nan())
        .collect();
    if let Some(&gap) = gaps.first() {
        warnings.push(format!(
            "the rain is missing in {} of the steps (from {}); the stores get the record's mean rain then, and the flow is left empty and unscored in {}, until any flood of that rain has passed",
            gaps.len(),
            time(gap),
            in_doubt.iter().filter(|&&it| it).count()
        ));
    }
    for gauge in gauges.iter().flatten() {
        let replaced =
            || (0..rain.len()).filter(|&row| gauge.si()[row].is_nan() && !rain[row].is_nan());
        warnings.extend(replaced().next().map(|row| {
            let (name, count) = (gauge.header(), replaced().count());
            format!("`{name}` is missing in {count} of the steps (from {}), where the other rain gauges stand in for it", time(row))
        }));
    }
    warnings
}

/// Where the model's seasonal curves take the place of measurements.
fn seasonal_stand_ins(model: &Runoff, drivers: &Drivers, first_row: usize) -> Vec<String> {
    let mut warnings = Vec::new();
    for (is_taken, gauge, what) in [
        (model.takes_pet(), drivers.pet, "evaporation"),
        (model.has_snow(), drivers.temperature, "temperature"),
    ] {
        let Some(gauge) = gauge else {
            warnings.extend(is_taken.then(|| {
                format!("there is no {what}, so the model's seasonal curve stands in for it")
            }));
            continue;
        };
        let (name, values) = (gauge.header(), &gauge.si()[first_row..]);
        let missing = values.iter().filter(|value| value.is_nan()).count();
        if !is_taken {
            warnings.push(format!(
                "`{name}` is left out, as this model takes no {what}"
            ));
        } else if missing > 0 {
            warnings.push(format!("`{name}` is missing in {missing} of the steps, where the model's seasonal curve stands in for it"));
        }
    }
    let swings = [
        Parameter::PetSwing,
        Parameter::MeltSwing,
        Parameter::TemperatureSwingC,
    ];
    let has_seasons = swings
        .iter()
        .any(|&it| model.parameter(it).is_some_and(|swing| swing != 0.0));
    if has_seasons && !drivers.has_dates() {
        let peak = four_digits(model.parameter(Parameter::PeakDay).unwrap_or_default());
        warnings.push(format!("the record has no dates, so the seasons count from its time zero: evaporation peaks {peak} days after that"));
    }
    warnings
}
