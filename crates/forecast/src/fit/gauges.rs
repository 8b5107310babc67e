//! Screening a record, and describing its gauges.

use crate::error::{Error, expect_readings};
use crate::numbers::{mean, rms};
use crate::record::Record;
use crate::signal::gauge::{Conversion, Gauge, snapped};
use crate::signal::hindsight::screen;
use crate::signal::identity::{Quantity, Role};

/// By Manning's law, depth grows as this power of the flow.
const DEPTH_EXPONENT: f64 = 0.6;

/// A level's depth is counted from below its lowest reading, by this share of its mean above that.
const ZERO_MARGIN: f64 = 0.2;

/// A driver that is read less often than this share of the target would cost more rows than it helps.
const LEAST_COVERAGE: f64 = 0.3;

/// A record without its faults. Each list has the drivers, then the target.
pub(super) struct Screening {
    /// Levels are above their gauge's latest zero.
    pub readings: Vec<Vec<f64>>,
    pub working: Vec<Vec<f64>>,
    pub gauges: Vec<Gauge>,
    /// The moves of each gauge's zero, for its [`Conversion`].
    pub moves: Vec<Vec<(f64, f64)>>,
}

pub(super) fn count_read(values: &[f64]) -> usize {
    values.iter().filter(|value| !value.is_nan()).count()
}

fn deviation(values: &[f64]) -> f64 {
    let centre = mean(values.iter().copied());
    rms(values.iter().map(|value| value - centre))
}

fn conversion(quantity: Quantity, readings: &[f64]) -> Conversion {
    let mut conversion = Conversion::default();
    if quantity == Quantity::Level && count_read(readings) > 0 {
        let lowest = readings.iter().copied().fold(f64::MAX, f64::min);
        let depth = mean(readings.iter().map(|level| snapped(level - lowest)));
        conversion.zero = lowest - snapped(ZERO_MARGIN * depth + 0.01);
    }
    conversion
}

fn converted(conversion: &Conversion, quantity: Quantity, readings: &[f64]) -> Vec<f64> {
    readings
        .iter()
        .map(|&it| conversion.working(quantity, it))
        .collect()
}

impl Screening {
    pub fn of(record: &Record, step_hours: f64) -> Result<Self, Error> {
        let (mut readings, mut moves) = (Vec::new(), Vec::new());
        for (at, (values, signal)) in record.series.iter().zip(&record.signals).enumerate() {
            let screened = screen(values, signal.quantity, step_hours);
            if matches!(signal.role, Role::Routed | Role::Target) {
                expect_readings(at, &screened.values, 2)?;
            }
            let dated = screened.moves.iter().filter_map(|&(row, step)| {
                Some((record.seconds(row, step_hours)? - 1800.0 * step_hours, step))
            });
            moves.push(dated.collect());
            readings.push(screened.values);
        }
        let target = record.drivers().len();
        let (quantity, read) = (
            record.signals[target].quantity,
            count_read(&readings[target]),
        );
        let upstream = record.signals.iter().filter(|it| it.role == Role::Upstream);
        let share = deviation(&readings[target]) / upstream.count().max(1) as f64;
        let (mut working, mut gauges) = (Vec::new(), Vec::new());
        for (values, signal) in readings.iter().zip(&record.signals) {
            let mut conversion = conversion(signal.quantity, values);
            // With no inflow, the gauges upstream are routed. Together they then vary as the target does.
            if signal.role == Role::Upstream && record.inflows().is_empty() {
                if (signal.quantity, quantity) == (Quantity::Flow, Quantity::Level) {
                    conversion.exponent = DEPTH_EXPONENT;
                }
                let factor = share / deviation(&converted(&conversion, signal.quantity, values));
                // A power of two, which the rounding of another datum cannot change.
                conversion.factor = if factor.is_normal() {
                    factor.log2().round().exp2()
                } else {
                    1.0
                };
            }
            let values = converted(&conversion, signal.quantity, values);
            let mut gauge = Gauge::of(signal.clone(), conversion, &values);
            gauge.is_used = match (signal.role, signal.quantity) {
                (Role::Routed | Role::Target, _) => true,
                (_, Quantity::Rain) => gauge.highest > 0.0,
                _ => count_read(&values) as f64 >= (LEAST_COVERAGE * read as f64).max(2.0),
            };
            working.push(values);
            gauges.push(gauge);
        }
        Ok(Self {
            readings,
            working,
            gauges,
            moves,
        })
    }
}
