//! The runoff model against closed forms and its laws, and its calibration against known catchments.

mod calibration;
mod laws;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use reachcast_runoff::Parameter::{self, *};
use reachcast_runoff::{Runoff, State, Weather};

const CATCHMENT: [(Parameter, f64); 12] = [
    (AreaKm2, 250.0),
    (PetMmPerDay, 1.8),
    (PetSwing, 0.8),
    (PeakDay, 190.0),
    (InterceptionMm, 2.0),
    (SoilMm, 220.0),
    (PercolationMmPerDay, 2.0),
    (SlowShare, 0.2),
    (SlowHours, 600.0),
    (DirectShare, 0.15),
    (FastMm, 30.0),
    (CascadeHours, 5.0),
];

const SNOW: [(Parameter, f64); 7] = [
    (MeltMmPerDegreeDay, 3.5),
    (MeltSwing, 0.2),
    (MeltThresholdC, 1.0),
    (BandSpreadC, 3.0),
    (SnowCoverMm, 100.0),
    (TemperatureMeanC, 4.0),
    (TemperatureSwingC, 10.0),
];

fn catchment(step_hours: f64, changes: &[(Parameter, f64)]) -> Runoff {
    Runoff::new(step_hours, &[&CATCHMENT, changes].concat()).unwrap()
}

/// Wet and dry spells, with some 1,300 mm a year.
fn rain(steps: usize, step_hours: f64, seed: u64) -> Vec<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut is_wet = false;
    let depth = |_| {
        let spell_hours = if is_wet { 30.0 } else { 90.0 };
        is_wet ^= random.random_bool(step_hours / spell_hours);
        let intensity = -0.6 * (1.0 - random.random::<f64>()).ln();
        if is_wet { intensity * step_hours } else { 0.0 }
    };
    (0..steps).map(depth).collect()
}

fn temperatures(steps: usize, step_hours: f64) -> Vec<f64> {
    let temperature = |step| {
        let day = step as f64 * step_hours / 24.0;
        4.0 + 10.0 * ((day - 200.0) / 58.13).cos() + 4.0 * (day / 1.7).sin()
    };
    (0..steps).map(temperature).collect()
}

fn weather(rain: &[f64], step_hours: f64) -> Vec<Weather> {
    let steps = rain
        .iter()
        .zip(temperatures(rain.len(), step_hours))
        .enumerate();
    let weather = |(step, (&mm, temperature))| {
        Weather::new(step as f64 * step_hours / 24.0, mm).with_temperature(temperature)
    };
    steps.map(weather).collect()
}

fn flows(model: &Runoff, state: &mut State, weather: &[Weather]) -> Vec<f64> {
    let mut flow = vec![0.0; weather.len()];
    model.run(state, weather, &mut flow, &mut []).unwrap();
    flow
}
