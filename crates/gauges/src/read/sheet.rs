//! The general reader: one table of text to its series.

use std::sync::Arc;

use super::agency::Agency;
use super::body::{Body, Plan};
use super::layout::Layout;
use super::number::{self, Custom, Evidence, Numbers};
use super::timeline::Timeline;
use super::times::{Times, pick};
use super::when::{self, Date, When};
use super::{names, titles};
use crate::error::{Cause, Place};
use crate::time::spelling::{Count, Pattern};
use crate::time::{DAY, Frame, HOUR, MINUTE, SECOND};
use crate::unit::Stated;
use crate::{Error, Series, Settings};

/// One table of a file, with what is known of it before it is read.
pub struct Sheet<'a> {
    pub file: &'a str,
    pub agency: Agency,
    /// Text above the table in which it is not to be looked for.
    pub preface: &'a str,
    pub text: &'a str,
    pub first_line: usize,
}

/// What a column that holds no readings says about each row.
#[derive(Clone, Copy, PartialEq)]
enum Key {
    Station,
    Parameter,
    Unit,
}

/// What holds for every column of a table.
struct Shared<'t> {
    layout: &'t Layout<'t>,
    titles: &'t str,
    declared: Stated,
    mentioned: Stated,
    codes: Vec<f64>,
}

impl Sheet<'_> {
    /// The series, or none if the text holds no row of data.
    pub fn read(&self, settings: &Settings) -> Result<Vec<Series>, Error> {
        let Some(mut layout) = Layout::find(self.text, self.first_line, self.agency.has_header())
        else {
            return Ok(Vec::new());
        };
        let titles = [self.preface, layout.titles].concat();
        self.agency.mend_headers(&mut layout, &titles);
        let place = Place::line(self.file, layout.header_line.unwrap_or(self.first_line));
        let when =
            When::of(&layout).map_err(|reason| place.clone().refuse(Cause::Layout, reason))?;
        let (keys, values) = self.roles(&layout, &when);
        if values.is_empty() {
            return Err(place.refuse(Cause::Layout, "the table has times but no column of values"));
        }
        let key_columns: Vec<usize> = keys.iter().map(|key| key.0).collect();
        let plan = Plan {
            file: self.file,
            layout: &layout,
            when: &when,
            keys: &key_columns,
            values: &values,
            settings,
        };
        let mut body = plan.read()?;
        if body.times.walls.is_empty() {
            return Ok(Vec::new());
        }
        let timeline = self.timeline(&plan, &mut body, &titles)?;
        let custom = Custom {
            declared: settings.decimal,
            never_grouped: self.agency != Agency::None,
            in_file: Evidence::of(body.columns.iter()),
            separator: layout.body.separator.mark(),
        };
        body.columns
            .iter_mut()
            .for_each(|column| column.settle(custom));
        let around = [titles.as_str(), &body.notes].join("\n");
        let shared = Shared {
            layout: &layout,
            titles: &titles,
            declared: titles::declared_unit(&around),
            mentioned: if settings.unit.is_none() {
                titles::mentioned_unit(&around)
            } else {
                Stated::Nothing
            },
            codes: [
                titles::missing_codes(&around),
                self.agency.missing_codes(&titles),
                settings.missing_numbers(),
            ]
            .concat(),
        };
        self.assemble(body, &timeline, &shared, &keys, &values)
    }

    /// The key columns, and those of values.
    fn roles(&self, layout: &Layout<'_>, when: &When) -> (Vec<(usize, Key)>, Vec<usize>) {
        const STATION: &str = "station stationid stationno stationnumber site siteno siteid location \
            locationid monitoringlocationid gauge gaugeid statisticid";
        let (mut keys, mut values, of_time) = (Vec::new(), Vec::new(), when.columns());
        let by_issue = names::is_one_of(&layout.headers[when.main()], "issued");
        for (at, header) in layout
            .headers
            .iter()
            .enumerate()
            .filter(|(at, _)| !of_time.contains(at))
        {
            // Readings have decimals, and ids do not; `gauge` may head either.
            let is_id = || {
                layout
                    .sample
                    .iter()
                    .all(|row| when::decimals(row.cell(at)) == 0)
            };
            let repeats = || {
                layout.sample.len() < 3
                    || layout.sample[1..]
                        .iter()
                        .any(|row| row.cell(at) == layout.sample[0].cell(at))
            };
            let is = |list| {
                at < 64
                    && !header.contains(|c: char| c.is_ascii_digit())
                    && names::is_one_of(header, list)
            };
            match () {
                () if is("unit units unitofmeasure einheit")
                    || (at + 1 == layout.headers.len() && header == "unit") =>
                {
                    keys.push((at, Key::Unit))
                }
                () if is(
                    "param parameter parameterparamètre parametercode parameterid variable",
                ) =>
                {
                    keys.push((at, Key::Parameter))
                }
                () if is("id") && self.agency == Agency::Wsc => keys.push((at, Key::Station)),
                () if by_issue && is("leadhours") => keys.push((at, Key::Station)),
                () if is(STATION)
                    && at + 1 < layout.headers.len()
                    && is_id()
                    && (repeats() || self.agency != Agency::None) =>
                {
                    keys.push((at, Key::Station))
                }
                () if header.is_empty() && layout.header_line.is_some() => {}
                () if self.agency.is_flag(header) => {}
                () => values.push(at),
            }
        }
        if let Some(first) = when.across().first() {
            values = vec![*first];
        }
        (keys, values)
    }

    fn timeline(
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
        timeline.tolerant = settings.tolerant;
        timeline.unordered = !when.across().is_empty();
        self.agency
            .mend_timeline(&mut timeline, titles, self.first_line)?;
        Ok(timeline)
    }

    fn assemble(
        &self,
        mut body: Body,
        timeline: &Timeline,
        shared: &Shared<'_>,
        keys: &[(usize, Key)],
        values: &[usize],
    ) -> Result<Vec<Series>, Error> {
        let lines = body.times.lines.clone();
        let several = body.groups.len() > 1;
        let mut groups = std::mem::take(&mut body.groups);
        groups.resize(groups.len().max(1), Default::default());
        let varies: Vec<bool> = (0..keys.len())
            .map(|key| groups.iter().any(|g| g.0[key] != groups[0].0[key]))
            .collect();
        let mut all = Vec::new();
        for (labels, records) in &groups {
            let record = |row: usize| if several { records[row] as usize } else { row };
            let alike = |a, b| {
                body.columns
                    .iter()
                    .all(|c| c.values[record(a)].total_cmp(&c.values[record(b)]).is_eq())
            };
            let times: Times = if several {
                body.times.select(records)
            } else {
                std::mem::take(&mut body.times)
            };
            let (mut rows, order) = timeline.rows(times, alike)?;
            rows.warnings.extend_from_slice(&body.warnings);
            let (rows, first) = (Arc::new(rows), all.len());
            let order = order.map(|order| {
                order
                    .into_iter()
                    .map(|row| record(row as usize) as u32)
                    .collect::<Vec<_>>()
            });
            for (numbers, at) in body.columns.iter_mut().zip(values) {
                let picked = match order.as_ref().or(several.then_some(records)) {
                    Some(rows) => pick(&numbers.values, rows),
                    None => std::mem::take(&mut numbers.values),
                };
                let header = match shared.layout.headers[*at].as_str() {
                    _ if timeline.unordered
                        && values.len() == 1
                        && shared.layout.headers.len() > 12 =>
                    {
                        "Value".to_owned()
                    }
                    "" if values.first() == Some(at) => "value".to_owned(),
                    "" => format!("column_{}", at + 1),
                    header => header.to_owned(),
                };
                let mut series = Series::new(&header, rows.clone(), picked, &shared.codes);
                series.header_place = shared.layout.header_line.map(|line| (line, *at));
                series.take_faults(numbers, &lines);
                let label = |kind| {
                    keys.iter()
                        .zip(labels)
                        .find(|(key, _)| key.1 == kind)
                        .map(|(_, label)| label.as_str())
                };
                self.find_unit(
                    &mut series,
                    numbers,
                    &shared.layout.units[*at],
                    label(Key::Unit),
                    shared,
                );
                self.agency
                    .mend_series(&mut series, label(Key::Parameter), shared.titles);
                all.push(series);
            }
            let shown: Vec<&str> = labels
                .iter()
                .zip(&varies)
                .filter(|label| *label.1)
                .map(|label| label.0.as_str())
                .collect();
            let stations = keys
                .iter()
                .zip(labels)
                .filter(|(key, _)| key.1 == Key::Station);
            name_group(
                &mut all[first..],
                &shown.join("/"),
                stations.map(|(_, label)| label),
            );
        }
        self.agency.mend_table(&mut all);
        Ok(all)
    }

    /// The nearest statement of the unit counts: in the cells, the header, the row of units, a
    /// column of units, a line of its own, and last a title.
    fn find_unit(
        &self,
        series: &mut Series,
        numbers: &Numbers,
        in_row: &str,
        in_column: Option<&str>,
        shared: &Shared<'_>,
    ) {
        if let Some(unit) = numbers.unit {
            if series.stated.is_flow() && series.stated != Stated::Flow(unit) {
                series.stated = Stated::Unknown(format!(
                    "{} or {unit}",
                    series.stated.text().unwrap_or_default()
                ));
                return;
            }
            series.stated = Stated::Flow(unit);
        }
        let in_row = if number::is_missing_word(in_row) && in_row != "m" {
            Stated::Nothing
        } else {
            Stated::of(in_row)
        };
        if series.stated == Stated::Nothing || (in_row.is_known() && !series.stated.is_known()) {
            series.stated = in_row;
        }
        if series.stated != Stated::Nothing || series.is_text {
            return;
        }
        if names::is_other(&series.name) {
            let quantity = series.quantity();
            let around = [
                in_column.map(Stated::of).unwrap_or_default(),
                shared.declared.clone(),
            ];
            let suits = |stated: &Stated| stated.unit().is_some_and(|unit| unit.suits(quantity));
            series.stated = around.into_iter().find(suits).unwrap_or_default();
            return;
        }
        let of_a_level =
            matches!(shared.declared, Stated::NotFlow(_)) && names::is_flow(&series.name);
        series.stated = match (
            in_column.map(Stated::of).unwrap_or_default(),
            &shared.declared,
        ) {
            (Stated::Nothing, declared) if *declared != Stated::Nothing && !of_a_level => {
                declared.clone()
            }
            (Stated::Nothing, _) => {
                if let (Stated::Flow(unit), Agency::None) = (&shared.mentioned, self.agency)
                    && *unit != crate::FlowUnit::default()
                {
                    let file = self.file;
                    series.warnings.push(format!("{file}: flows are read in {unit}, which the text beside the table mentions; --unit overrides that"));
                }
                shared.mentioned.clone()
            }
            (stated, _) => stated,
        };
    }
}

/// Names the series that share one set of keys after the keys that `differ` from other sets'.
fn name_group<'k>(
    group: &mut [Series],
    differ: &str,
    stations: impl Iterator<Item = &'k String> + Clone,
) {
    let readings = |series: &Series| {
        !series.is_text && (series.stated.is_flow() || !names::is_other(&series.name))
    };
    let alone = group.iter().filter(|series| readings(series)).count() == 1;
    for series in group {
        if readings(series) && series.is_main != Some(false) {
            series.aliases.extend(stations.clone().cloned());
        }
        if differ.is_empty() {
            continue;
        }
        series.qualify(differ);
        if alone && readings(series) {
            series
                .aliases
                .push(std::mem::replace(&mut series.name, differ.to_owned()));
        }
    }
}
