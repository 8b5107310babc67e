//! Learning what each gauge does when it is sound, so that screening doubts only what goes beyond.

use super::progress::Stage;
use crate::constants::NEVER;
use crate::error::Error;
use crate::history::recent::History;
use crate::history::simulator::{Basin, Simulator};
use crate::record::Record;
use crate::signal::fault::{LEAST_DATUM_MOVE, isolated_step};
use crate::signal::gauge::{FLOW_CLASSES, Gauge};
use crate::signal::identity::Quantity;

/// The years to come will hold more than the record did, by about this factor.
const MARGIN: f64 = 1.5;

/// Fewer readings in a class of flow do not show how often the gauge repeats itself there.
const LEAST_IN_CLASS: usize = 100;

/// The extremes of one gauge.
#[derive(Clone, Default)]
struct Seen {
    readings: [usize; FLOW_CLASSES],
    repeats: [usize; FLOW_CLASSES],
    missed: f64,
    witnessed: f64,
    isolated_step: f64,
}

impl Seen {
    fn teach(&self, gauge: &mut Gauge, step_hours: f64) {
        let (quantity, habits) = (gauge.quantity(), &mut gauge.habits);
        let is_rain = quantity == Quantity::Rain;
        // Still spells vary more than anything else here, and a dry month is never a fault.
        let (margin, least) = if is_rain {
            (2.0, 30.0 * 24.0 / step_hours)
        } else {
            (3.0, 1.0)
        };
        let mut below = NEVER;
        for class in 0..FLOW_CLASSES {
            // A gauge repeats itself less as the river rises.
            let most = self.repeats[class..].iter().copied().max().unwrap_or(0);
            if self.readings[class] >= LEAST_IN_CLASS {
                below = (margin * most as f64 + least) as usize;
            }
            habits.most_repeats[class] = below;
        }
        // A simulation may be early by a quarter of the flow or a tenth of the depth, and a river may rise
        // by its typical flow on rain that missed the gauge.
        habits.most_missed = (MARGIN * self.missed).max(match quantity {
            Quantity::Rain => 1.0,
            Quantity::Level => 0.1,
            _ => 0.25,
        });
        // A shower of 10 mm may always miss one gauge.
        habits.most_rain_elsewhere = MARGIN * self.witnessed + 10.0;
        let least = LEAST_DATUM_MOVE * gauge.conversion.factor;
        habits.most_isolated_step = (MARGIN * self.isolated_step).max(least);
    }
}

/// Runs through a screened `record` without limits, and sets them a margin beyond what it held.
pub(super) fn learn(basin: &mut Basin, record: &Record, stage: Stage) -> Result<(), Error> {
    let simulator = Simulator::new(basin.clone(), 2 * basin.travel_steps + 3)?;
    let mut history = History::unread(&simulator)?;
    let mut all = vec![Seen::default(); history.series.len()];
    for row in 0..record.len() {
        history.push(&simulator, record, row)?;
        for ((seen, series), gauge) in all.iter_mut().zip(&history.series).zip(basin.gauges()) {
            let (standing, class) = (&series.standing, gauge.class(series.back(0)));
            if standing.age > 0 {
                continue;
            }
            seen.readings[class] += 1;
            if !standing.stillness.is_at_floor(gauge) {
                seen.repeats[class] = seen.repeats[class].max(standing.stillness.repeats);
            }
            seen.missed = seen.missed.max(standing.stillness.missed(gauge));
            seen.witnessed = seen.witnessed.max(standing.stillness.witnessed);
            let step = isolated_step(&standing.datum.readings).unwrap_or(0.0);
            seen.isolated_step = seen.isolated_step.max(step.abs());
        }
        stage.at_row(row, record.len())?;
    }
    for (gauge, seen) in basin.drivers.iter_mut().chain([&mut basin.target]).zip(all) {
        seen.teach(gauge, basin.step_hours);
    }
    Ok(())
}
