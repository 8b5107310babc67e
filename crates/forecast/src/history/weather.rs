//! How readings of the weather enter a history, and the runoff that they bring.

use reachcast_runoff::{State, Weather};

use super::simulator::{Basin, Catchment};
use crate::numbers::{finite, mean};
use crate::signal::identity::Quantity;
use crate::signal::screened::{ScreenedSeries, shift};

/// The runoff model's run up to now. The windows are oldest first.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RunoffRun {
    pub state: State,
    pub flow: Vec<f64>,
    pub rain_mm: Vec<f64>,
    pub excess_mm: Vec<f64>,
    /// The share of the recent steps in which no rain gauge was read.
    pub unread_share: f64,
}

/// The weather of one step, from each driver's `reading`. Several of a kind are averaged.
pub(crate) fn weather(
    basin: &Basin,
    seconds: f64,
    rain_mm: f64,
    reading: impl Fn(usize) -> f64,
) -> Weather {
    let mean_of = |quantity| {
        let read = basin.measuring(quantity).map(&reading);
        let mut read = read.filter(|value| !value.is_nan()).peekable();
        if read.peek().is_some() {
            mean(read)
        } else {
            f64::NAN
        }
    };
    Weather::new(seconds / 86_400.0, rain_mm)
        .with_pet(mean_of(Quantity::Evaporation))
        .with_temperature(mean_of(Quantity::Temperature))
}

impl RunoffRun {
    pub fn unread(catchment: &Catchment, len: usize) -> Self {
        Self {
            state: catchment.runoff.start(),
            flow: vec![0.0; len],
            rain_mm: vec![0.0; len],
            excess_mm: vec![0.0; len],
            unread_share: 1.0,
        }
    }

    pub fn is_sound(&self, len: usize) -> bool {
        let windows = [&self.flow, &self.rain_mm, &self.excess_mm];
        windows.iter().all(|it| it.len() == len && finite(*it))
    }

    /// Whether enough of the recent rain is known to forecast from it.
    pub fn has_rain(&self) -> bool {
        self.unread_share < 0.5
    }

    /// Runs one step on the `believed` readings of the drivers. Returns the areal rain.
    fn advance(
        &mut self,
        basin: &Basin,
        catchment: &Catchment,
        seconds: f64,
        believed: &[f64],
    ) -> f64 {
        let gauges = basin.measuring(Quantity::Rain).map(|at| believed[at]);
        let areal = catchment.runoff.areal_rain(&gauges.collect::<Vec<_>>());
        // Unknown rain is not none: the mean keeps the soil about as wet as it should be.
        let rain_mm = if areal.is_nan() {
            catchment.mean_rain_mm
        } else {
            areal
        };
        let weather = weather(basin, seconds, rain_mm, |at| believed[at]);
        let output = catchment.runoff.step(&mut self.state, weather);
        shift(&mut self.flow, output.flow);
        shift(&mut self.rain_mm, rain_mm);
        shift(&mut self.excess_mm, output.excess_mm);
        // Rain matters most until its runoff has arrived. One late reading does not set it aside.
        let rate = 1.0 / basin.travel_steps.max(3) as f64;
        self.unread_share +=
            rate * (f64::from(u8::from(areal.is_nan())) + 1e-100 - self.unread_share);
        rain_mm
    }
}

/// Screens one row's `reading` of each driver that is weather, and runs the catchment on them.
pub(crate) fn push_weather(
    basin: &Basin,
    series: &mut [ScreenedSeries],
    run: Option<&mut RunoffRun>,
    seconds: f64,
    reading: impl Fn(usize) -> f64,
) {
    let is_weather = |at: &usize| !basin.drivers[*at].quantity().is_water();
    let weather = || (0..basin.drivers.len()).filter(is_weather);
    if weather().next().is_none() {
        return;
    }
    let mut believed = vec![f64::NAN; basin.drivers.len()];
    for at in weather() {
        if series[at].admits_weather(&basin.drivers[at], reading(at), basin.step_hours) {
            believed[at] = reading(at);
        }
    }
    let pair = run.zip(basin.catchment.as_ref());
    let areal = pair.map(|(run, catchment)| run.advance(basin, catchment, seconds, &believed));
    for at in weather() {
        let is_believed = !believed[at].is_nan();
        let value = match basin.drivers[at].quantity() {
            _ if is_believed => believed[at],
            Quantity::Rain => areal.unwrap_or(0.0),
            _ => series[at].back(0),
        };
        series[at].close_step(value, is_believed);
    }
}
