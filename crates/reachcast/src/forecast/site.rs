//! The typed inputs of a run: the series that were read, and the gauges to forecast from them.

use std::collections::HashMap;

use reachcast_forecast::{Forecaster, Quantity as Measure};
use reachcast_gauges::{Axis, FlowUnit, Unit};

use super::gauge_scale::{Scale, is_ratable, rated};
use super::levels::Levels;
use super::recipe::Recipe;
use crate::Error;
use crate::data::{Gauge, Reach, Role, Withdrawn};

/// Every series of a reach or a river as it was read, by the name of its column.
pub(crate) struct Feed {
    pub name: String,
    pub axis: Axis,
    pub series: HashMap<String, Gauge>,
    /// What `--ignore` withdrew, by column.
    pub ignored: Vec<Withdrawn>,
}

impl Feed {
    pub fn of(reach: &Reach) -> Self {
        let named = |gauge: &Gauge| (gauge.header().to_owned(), gauge.clone());
        Self {
            name: reach.name().to_owned(),
            axis: reach.axis().clone(),
            series: reach.gauges().map(named).collect(),
            ignored: reach.ignored().to_vec(),
        }
    }

    pub fn withdraw(&mut self, withdrawn: &Withdrawn) {
        if let Some(gauge) = self.series.get_mut(&withdrawn.header) {
            gauge.blank(&withdrawn.steps);
        }
    }
}

/// A gauge to forecast, with its drivers.
pub(crate) struct Site {
    /// Its node, or nothing for a reach on its own.
    pub name: String,
    /// The series as its forecaster takes them.
    pub reach: Reach,
    /// Where each comes from.
    pub inputs: Vec<Input>,
    pub recipe: Recipe,
    pub rating: Option<Levels>,
}

/// One series of a [`Site`].
pub(crate) struct Input {
    /// What its site's reach calls it.
    pub header: String,
    /// What the [`Feed`] calls it.
    pub column: String,
    /// The place of the site that forecasts it, which is an earlier one.
    pub site: Option<usize>,
    /// Whether its rows after the issue time may be taken as its future.
    pub is_boundary: bool,
}

impl Site {
    /// A reach as a river of one. Its first `rows` are fitted on, unless a forecaster is `saved`.
    pub fn lone(
        reach: &Reach,
        feed: &Feed,
        recipe: Recipe,
        rating: Option<Levels>,
        saved: Option<&Forecaster>,
        rows: usize,
    ) -> Result<Self, Error> {
        let saved = saved.or(recipe.ready(reach.axis())?);
        let mut inputs = Vec::new();
        let gauges = reach.gauges().map(|gauge| {
            let (column, drivers) = (gauge.header().to_owned(), reach.drivers());
            let read = feed.series.get(&column).unwrap_or(gauge);
            let taken = match read.role() {
                Role::Target => as_forecast(read, drivers, rating.as_ref(), saved, rows),
                _ => read.clone(),
            };
            inputs.push(Input {
                header: taken.header().to_owned(),
                column,
                site: None,
                is_boundary: true,
            });
            taken
        });
        let reach = reach.with_gauges(gauges);
        Ok(Self {
            name: String::new(),
            reach,
            inputs,
            recipe,
            rating,
        })
    }

    pub fn input(&self, gauge: &Gauge) -> Option<&Input> {
        self.inputs.iter().find(|it| it.header == gauge.header())
    }

    pub fn column<'a>(&'a self, gauge: &'a Gauge) -> &'a str {
        self.input(gauge).map_or(gauge.header(), |it| &it.column)
    }

    /// One of its gauges as it was read.
    pub fn read<'a>(&self, gauge: &'a Gauge, feed: &'a Feed) -> &'a Gauge {
        feed.series.get(self.column(gauge)).unwrap_or(gauge)
    }

    /// How its forecast is shown. A gauge that sends nothing keeps the unit that is `remembered`.
    pub fn scale(
        &self,
        feed: &Feed,
        saved: Option<&Forecaster>,
        remembered: Option<Unit>,
    ) -> Result<Scale, Error> {
        let target = self.reach.target();
        let takes_flows = saved.map_or(!target.is_some_and(Gauge::is_level), takes_flows);
        let read = target.map(|gauge| self.read(gauge, feed));
        let read = read.filter(|gauge| gauge.is_read() || gauge.is_unit_stated());
        // As a rule the gauges of one river share their unit.
        let inflows = self.reach.with_role(Role::Inflow);
        let of_inflow = inflows
            .filter(|it| it.is_unit_stated())
            .map(Gauge::unit)
            .next();
        let usual = match takes_flows {
            true => of_inflow.unwrap_or(FlowUnit::default().into()),
            false => Unit::Metres,
        };
        let unit = read.map(Gauge::unit).or(remembered).unwrap_or(usual);
        let is_rated = takes_flows && unit.flow().is_none();
        let way_out = match (is_rated, takes_flows) {
            (true, _) if self.rating.is_none() => {
                "flows, and the gauge reads levels; give its --rating"
            }
            (_, false) if unit.flow().is_some() => {
                "levels, and the gauge reads flows; fit a new one"
            }
            _ => {
                return Ok(Scale {
                    unit,
                    rating: self.rating.clone(),
                    is_rated,
                });
            }
        };
        let reason = format!("the saved forecaster is for {way_out}");
        Err(Error::data(self.reach.name(), reason))
    }
}

pub(crate) fn takes_flows(forecaster: &Forecaster) -> bool {
    let target = forecaster.signals().last();
    target.is_some_and(|signal| signal.quantity() == Measure::Flow)
}

/// A gauge as its forecaster takes it: a level is read as a flow if it has a rating, only flows
/// above it and no backwater. Water can then be routed and balanced, which levels cannot.
pub(crate) fn as_forecast<'a>(
    gauge: &Gauge,
    mut drivers: impl Iterator<Item = &'a Gauge>,
    rating: Option<&Levels>,
    saved: Option<&Forecaster>,
    rows: usize,
) -> Gauge {
    let Some(rating) = rating.filter(|_| gauge.is_level()) else {
        return gauge.clone();
    };
    let hinders = |it: &Gauge| matches!(it.role(), Role::UpstreamLevel | Role::Downstream);
    let helps = !drivers.any(hinders) && is_ratable(gauge, rating, rows);
    match saved.map_or(helps, takes_flows) {
        true => rated(gauge, rating),
        false => gauge.clone(),
    }
}
