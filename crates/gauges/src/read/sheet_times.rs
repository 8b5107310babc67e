//! What a table's time cells, headers and titles say about its times.

use super::body::{Body, Plan};
use super::sheet::Sheet;
use super::timeline::Timeline;
use super::when::{self, Date};
use super::{names, titles};
use crate::Error;
use crate::error::Place;
use crate::time::spelling::{Count, Pattern};
use crate::time::{DAY, Frame, HOUR, MINUTE, SECOND};

impl Sheet<'_> {
    pub(super) fn timeline(
        &self,
        plan: &Plan<'_, '_>,
        body: &mut Body,
        titles: &str,
    ) -> Result<Timeline, Error> {
        let (layout, when, settings) = (plan.layout, plan.when, plan.settings);
        let header = &layout.headers[when.main()];
        let at = Place::file(self.file).column(header);
        let labels = || {
            when.columns()
                .into_iter()
                .flat_map(|at| [&layout.headers[at], &layout.units[at]])
        };
        let order = settings
            .date_order
            .or_else(|| labels().find_map(|label| titles::order_in_header(label)));
        let order = body.times.settle_order(order, &at)?;
        let (fewest, most) = body.times.decimals.unwrap_or_default();
        let count = |unit| Count {
            unit_microseconds: unit,
            fewest_decimals: fewest,
            most_decimals: most,
            as_clock: false,
        };
        let frame = match when.date {
            Date::Elapsed(_, unit) => Frame::Elapsed(count(unit)),
            Date::Clock(_) => Frame::Elapsed(Count {
                as_clock: true,
                ..count(HOUR)
            }),
            _ => {
                let timed = body.times.timed;
                let learnt = Pattern::learn(&body.spellings, order)
                    .filter(|p| p.has_time() == timed && when.is_one_cell());
                Frame::Naive(learnt.unwrap_or_else(|| {
                    if timed {
                        Pattern::iso(SECOND, "")
                    } else {
                        Pattern::date()
                    }
                }))
            }
        };
        let mut timeline = Timeline::new(at, frame);
        let half_digit = |unit: i64, decimals: u8| {
            (0.5 * unit as f64 / 10_f64.powi(decimals.into())).ceil() as i64
        };
        match when.date {
            Date::Elapsed(_, unit) => timeline.slack = half_digit(unit, most),
            Date::Serial(_) => {
                let decimals = body
                    .spellings
                    .iter()
                    .map(|cell| when::decimals(cell))
                    .max()
                    .unwrap_or(0);
                timeline.slack = half_digit(DAY, decimals.max(4)).max(SECOND);
                body.warnings.push(format!(
                    "{}: the numbers are read as a spreadsheet's dates",
                    timeline.at
                ));
            }
            _ => {}
        }
        timeline.header = match when.date {
            Date::Elapsed(_, unit) if names::elapsed_unit(header) != Some(unit) => {
                let suffixes = [(DAY, "d"), (HOUR, "h"), (MINUTE, "min")];
                format!(
                    "time_{}",
                    suffixes
                        .iter()
                        .find(|suffix| suffix.0 == unit)
                        .map_or("s", |suffix| suffix.1)
                )
            }
            _ if header.is_empty() || !when.is_one_cell() => "time".to_owned(),
            _ => header.clone(),
        };
        let stated = labels().find_map(|label| titles::zone_in_header(label));
        timeline.zone = stated
            .or_else(|| titles::declared_zone(titles))
            .or_else(|| settings.zone.clone());
        if timeline.zone.is_none() {
            timeline.zone = titles::declared_zone(&body.notes);
        }
        timeline.unordered = !when.across().is_empty();
        self.agency
            .mend_timeline(&mut timeline, titles, self.first_line)?;
        Ok(timeline)
    }
}
