//! What a forecaster on duty must be told about the gauges.

use reachcast_forecast::Forecast;
use reachcast_gauges::Axis;

use super::fitting::fallback_warning;
use super::outcome::{Telling, hours};
use super::state::replay_steps;
use crate::text::four_digits;

/// `times` starts at the issue time.
pub(super) fn of_forecast(telling: &Telling, found: &Forecast, times: &Axis) -> Vec<String> {
    let mut warnings = Vec::from_iter(fallback_warning(telling.forecaster, found.horizon_steps()));
    let flow = |m3s: f64| four_digits(m3s / telling.unit.to_m3s());
    let (ago, unit) = (
        |steps: usize| times.label(-(steps as i64)),
        telling.unit.name(),
    );
    let (replayed, outflow) = (replay_steps(times.step_hours()), found.gauges().len() - 1);
    for (at, (status, column)) in found
        .gauges()
        .iter()
        .zip(telling.recent.columns())
        .enumerate()
    {
        let name = column.name();
        match status.age {
            Some(0) => {}
            Some(age) => warnings.push(format!(
                "`{name}` has had no usable reading since {} ({} h); it is estimated, and the band is wider",
                ago(age),
                four_digits(hours(times, age)),
            )),
            None => warnings.push(format!("`{name}` has no reading at all; it is estimated, and the band is wider")),
        }
        if let Some((age, reading)) = status.doubted.filter(|doubted| doubted.0 <= replayed) {
            let fate = match status.age == Some(0) && age == 0 {
                true => "but it has lasted, and is now believed",
                false => "and was left out as an impossible spike",
            };
            warnings.push(format!(
                "`{name}` read {} {unit} at {}, which is unlike anything in its record {fate}",
                flow(reading),
                ago(age),
            ));
        }
        let readings = column
            .values()
            .iter()
            .rev()
            .take(replayed + 1)
            .skip_while(|flow| flow.is_nan());
        let readings: Vec<&f64> = readings.collect();
        let gaps = readings
            .iter()
            .rev()
            .skip_while(|flow| flow.is_nan())
            .filter(|flow| flow.is_nan())
            .count();
        if gaps > 0 && at < outflow {
            warnings.push(format!("`{name}` lacks {gaps} of its readings of the last three days, filled by interpolation"));
        }
        let coming = found.flows().iter().filter(|_| at == outflow);
        let outside = |flow: &&f64| is_outside(**flow, status.fitted);
        let now = [&status.flow]
            .into_iter()
            .filter(outside)
            .map(|flow| ("is", flow));
        let furthest = coming.filter(outside).max_by(|a, b| {
            (*a - status.flow)
                .abs()
                .total_cmp(&(*b - status.flow).abs())
        });
        if let Some((verb, &beyond)) = now
            .chain(furthest.map(|flow| ("is forecast at", flow)))
            .last()
        {
            let [low, high] = status.fitted.map(flow);
            warnings.push(format!(
                "`{name}` {verb} {} {unit}, outside the range of {low} to {high} that the forecaster was fitted on; trust the forecast less",
                flow(beyond),
            ));
        }
    }
    warnings
}

/// Whether a flow lies outside a range by more than rounding.
pub(super) fn is_outside(flow: f64, [low, high]: [f64; 2]) -> bool {
    let slack = 1e-9 * (low.abs() + high.abs());
    flow < low - slack || flow > high + slack
}
