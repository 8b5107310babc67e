//! What drives a forecast: rain, and the gauges upstream and downstream.

use std::ops::Range;

use reachcast::data::Role;
use reachcast::forecast::{Forecast, Input, Update};
use reachcast::gauges::{Column, Quantity};
use reachcast::models::{Kind, Named};

use super::reach::named_inflows;
use super::{SMALL, STRIP};
use crate::colours::{BLUE, INNER_BAND, SKY};
use crate::plot::{Figure, Panel, Series};
use crate::words::{self, hours, listed};

/// The most gauges that get a plot of their own.
const MOST_OTHERS: usize = 6;

/// What a forecast is made from, in a sentence or two.
pub fn method(inputs: &Named<Input>, models: &[Kind], update: Update) -> String {
    let used = inputs.iter().filter(|(_, input)| input.used);
    let used = listed(used.map(|(name, _)| name.to_owned())).unwrap_or_default();
    let models = listed(models.iter().map(ToString::to_string));
    let models = models.unwrap_or("none".to_owned());
    format!("From {used}. Model: {models}; update: {update}.")
}

/// A panel for flows, whose scale starts at zero, or for levels, whose zero means nothing.
pub fn panel(quantity: Quantity, unit: &str, height: f64) -> Panel {
    let panel = Panel::new(words::heading(quantity, unit), height);
    match quantity {
        Quantity::Level => panel.including(&[]),
        _ => panel,
    }
}

/// The recent readings of each driver that is used, with its role.
fn drivers(forecast: &Forecast) -> impl Iterator<Item = (Role, &Column)> {
    let inputs = forecast.inputs.iter().zip(forecast.recent.columns());
    let used = inputs.filter(|((_, input), _)| input.used && input.role != Role::Target);
    used.map(|((_, input), column)| (input.role, column))
}

/// Whether a driver can share the target's scale.
fn is_alike(forecast: &Forecast, role: Role) -> bool {
    role == Role::Inflow && forecast.quantity == Quantity::Flow
}

/// The inflows of a gauge of flows.
pub fn inflows(forecast: &Forecast, past: &Range<usize>) -> Vec<Series> {
    let inflows = drivers(forecast).filter(|(role, _)| is_alike(forecast, *role));
    let inflows: Vec<_> = inflows.map(|(_, it)| (it.name(), it.values())).collect();
    named_inflows(&inflows, 1.0, past)
}

/// The mean rain of the gauges and any that is forecast, hanging from the top.
pub fn rain(forecast: &Forecast, past: &Range<usize>) -> Option<Panel> {
    let gauges = drivers(forecast).filter(|(role, _)| *role == Role::Rain);
    let gauges: Vec<&[f64]> = gauges.map(|(_, column)| column.values()).collect();
    gauges.first()?;
    let mean = |row: usize| {
        let read = gauges.iter().map(|it| it[row]).filter(|it| !it.is_nan());
        read.clone().sum::<f64>() / read.count() as f64
    };
    // A bar covers the step before its row, so that of the first row would lie outside the plot.
    let fallen = (0..past.end).map(|row| {
        if row > past.start {
            mean(row)
        } else {
            f64::NAN
        }
    });
    let fallen: Vec<f64> = fallen.collect();
    let coming = [&vec![f64::NAN; past.end][..], &forecast.rain_ahead].concat();
    let step = hours(forecast.recent.axis().step_hours());
    let panel = Panel::new(format!("Rain (mm in {step})"), STRIP);
    let panel = panel.hanging().including(&[0.0, 1.0]);
    let panel = panel.with(Series::bars("Rain", SKY, &fallen));
    Some(panel.with(Series::bars("Rain to come", INNER_BAND, &coming)))
}

/// A plot for each river gauge that has a scale of its own.
pub fn others(forecast: &Forecast, past: Range<usize>) -> Vec<Figure> {
    let others = drivers(forecast).filter(|it| !it.0.is_weather() && !is_alike(forecast, it.0));
    let figure = |(_, column): (Role, &Column)| {
        let unit = words::unit(column.measured_in().map_or("", |unit| unit.name()));
        let line = Series::line(column.name(), BLUE, past.clone(), |row| {
            column.values()[row]
        });
        let panel = panel(column.quantity(), &unit, SMALL - 60.0).with([line.unlisted()]);
        let figure = Figure::over_time(forecast.recent.axis(), past.clone());
        figure.panel(panel).title(column.name())
    };
    others.take(MOST_OTHERS).map(figure).collect()
}
