//! Fitting a model to observed flow.
//!
//! `record` checks and prepares the series, `space` maps the unit cube to models, `products` runs a
//! batch of them, `objective` turns that into a cost and its derivatives, and `search` descends.

mod objective;
mod products;
mod record;
mod search;
mod seasons;
mod space;

use crate::model::{MONTHS, month};
use crate::{Error, Parameter, Runoff, State, Watch};
use objective::Objective;
use record::Record;
use space::Space;

/// A record to fit a [`Runoff`] model to, by least squares.
///
/// All series have one value for each step, and NaN where they have none. The result is the same on
/// any number of threads.
#[derive(Clone, Debug)]
pub struct Calibration<'a> {
    step_hours: f64,
    first_day: f64,
    flow: &'a [f64],
    rain: Vec<&'a [f64]>,
    pet: Option<&'a [f64]>,
    temperature: Option<&'a [f64]>,
    routed: Vec<&'a [f64]>,
    change_steps: usize,
    ranges: Vec<(Parameter, f64, f64)>,
    seed: u64,
}

impl<'a> Calibration<'a> {
    /// The observed `flow` in m³/s, whose first value is of `first_day` (as in
    /// [`Weather::new`](crate::Weather::new)). Blank the values that must not count.
    pub fn new(step_hours: f64, first_day: f64, flow: &'a [f64]) -> Self {
        Self {
            step_hours,
            first_day,
            flow,
            rain: Vec::new(),
            pet: None,
            temperature: None,
            routed: Vec::new(),
            change_steps: 0,
            ranges: Vec::new(),
            seed: 1,
        }
    }

    /// Adds a rain gauge, in mm a step. The weights of several are fitted, and they stand in for each
    /// other. Where none reads, the mean rain falls, and the flows then and soon after do not count.
    #[must_use]
    pub fn with_rain(mut self, rain_mm: &'a [f64]) -> Self {
        self.rain.push(rain_mm);
        self
    }

    /// Potential evaporation, in mm a step. Without it a seasonal curve is fitted to the flow.
    #[must_use]
    pub fn with_pet(mut self, pet_mm: &'a [f64]) -> Self {
        self.pet = Some(pet_mm);
        self
    }

    /// Air temperature, in °C. It gives the model snow, unless the record is never cold.
    #[must_use]
    pub fn with_temperature(mut self, temperature_c: &'a [f64]) -> Self {
        self.temperature = Some(temperature_c);
        self
    }

    /// Adds a flow that has been routed to the gauge. Its gain is fitted with the model.
    #[must_use]
    pub fn with_routed(mut self, flow: &'a [f64]) -> Self {
        self.routed.push(flow);
        self
    }

    /// Fits the flow's changes over this many steps as well as the flow, each relative to its own
    /// variance. That favours the timing of floods. Zero, the default, fits the flow alone.
    #[must_use]
    pub fn with_changes_over(mut self, steps: usize) -> Self {
        self.change_steps = steps;
        self
    }

    /// Holds the area at its known value, and fits [`Parameter::RainFactor`] in its place.
    #[must_use]
    pub fn with_area(self, km2: f64) -> Self {
        self.with_range(Parameter::AreaKm2, km2, km2)
    }

    /// Searches a parameter from `low` to `high`. Equal ends hold it.
    #[must_use]
    pub fn with_range(mut self, parameter: Parameter, low: f64, high: f64) -> Self {
        self.ranges.push((parameter, low, high));
        self
    }

    /// Draws the starts of the search with this seed; 1 by default.
    #[must_use]
    pub fn with_seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Fits the model.
    ///
    /// # Errors
    /// [`Error::Step`], [`Error::Length`], [`Error::Value`] or [`Error::RainGauges`] for bad series;
    /// [`Error::Limits`], [`Error::Range`] or [`Error::UnusedParameter`] for a bad range;
    /// [`Error::NoRain`], [`Error::TooShort`] or [`Error::ConstantFlow`] for a record that cannot be
    /// fitted; and [`Error::Cancelled`].
    pub fn fit(&self, watch: Watch) -> Result<Fit, Error> {
        let record = Record::new(self)?;
        let space = Space::new(&record, &self.ranges)?;
        let objective = Objective::new(&record, &space);
        let found = search::search(&objective, self.seed, watch)?;
        let (area, gains) = objective.gains(&found.point);
        let mut model = space.model(&found.point, area, self.step_hours)?;

        let spun_up = products::spun_up(&record, &[space.candidate(&found.point)])[0];
        model.monthly_states = Some(monthly_states(&model, &record, spun_up));
        let mut simulated = vec![f64::NAN; record.first_row];
        let mut state = model.start_on(record.weather[0].day);
        for (step, weather) in record.areal_weather(&model).enumerate() {
            let row = record.first_row + step;
            let routed = self
                .routed
                .iter()
                .zip(&gains)
                .map(|(flow, gain)| gain * flow[row]);
            simulated.push(model.step(&mut state, weather).flow + routed.sum::<f64>());
        }
        let mut counted = vec![false; record.first_row];
        counted.extend(record.flow.iter().map(|flow| !flow.is_nan()));
        Ok(Fit {
            nse: nse(self.flow, &simulated, &counted),
            searched: space.searched(),
            evaluations: found.evaluations,
            converged: found.converged,
            model,
            gains,
            simulated,
            counted,
        })
    }
}

/// A month that the record does not reach takes the mean of the others, without snow.
fn monthly_states(model: &Runoff, record: &Record, mut state: State) -> Box<[State; MONTHS]> {
    let mut months: [Vec<State>; MONTHS] = Default::default();
    let mut today = Vec::new();
    for weather in record.areal_weather(model).take(record.steps()) {
        model.step(&mut state, weather);
        today.push(state);
        if today.len() == record.steps_a_day() {
            months[month(weather.day)].push(State::mean(&today));
            today.clear();
        }
    }
    let usual = State::mean(&months.concat()).without_snow();
    Box::new(months.map(|days| {
        if days.is_empty() {
            usual
        } else {
            State::mean(&days)
        }
    }))
}

fn nse(observed: &[f64], simulated: &[f64], counted: &[bool]) -> f64 {
    let rows = || (0..counted.len()).filter(|&row| counted[row]);
    let errors = rows().map(|row| (simulated[row] - observed[row]).powi(2));
    1.0 - errors.sum::<f64>() / objective::spread(rows().map(|row| observed[row]))
}

/// A fitted model, and how well it fits.
#[derive(Clone, Debug)]
pub struct Fit {
    model: Runoff,
    gains: Vec<f64>,
    simulated: Vec<f64>,
    counted: Vec<bool>,
    nse: f64,
    searched: Vec<(Parameter, f64, f64)>,
    evaluations: u64,
    converged: bool,
}

impl Fit {
    /// The model. Its area is zero if the rain explains nothing.
    pub fn model(&self) -> &Runoff {
        &self.model
    }

    /// The model, by value.
    pub fn into_model(self) -> Runoff {
        self.model
    }

    /// The gain of each routed flow. None is negative.
    pub fn gains(&self) -> &[f64] {
        &self.gains
    }

    /// The runoff from [`Runoff::start_on`], plus the routed flows times their gains. It is NaN before
    /// the rain begins, and where a routed flow is.
    pub fn simulated(&self) -> &[f64] {
        &self.simulated
    }

    /// Whether each step counted. The warm-up does not, nor do gaps or the steps soon after one in the rain.
    pub fn counted(&self) -> &[bool] {
        &self.counted
    }

    /// The Nash–Sutcliffe efficiency over the steps that counted.
    pub fn nse(&self) -> f64 {
        self.nse
    }

    /// The parameters that were fitted to the flow, each with the ends of its range.
    pub fn searched(&self) -> &[(Parameter, f64, f64)] {
        &self.searched
    }

    /// How many times the model was run.
    pub fn evaluations(&self) -> u64 {
        self.evaluations
    }

    /// Whether the last descent met its tolerance, rather than its limit of steps.
    pub fn converged(&self) -> bool {
        self.converged
    }
}
