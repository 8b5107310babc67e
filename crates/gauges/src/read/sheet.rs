//! The general reader: one table to its series.

use std::sync::Arc;

use super::agency::Agency;
use super::body::{Body, Plan};
use super::describe::{self, Fact, Surroundings};
use super::keys::Roles;
use super::layout::{Hints, Layout, looks_dated};
use super::number::{self, Custom, DRY, Evidence};
use super::records::Source;
use super::timeline::Timeline;
use super::times::pick;
use super::when::{self, When};
use super::{names, titles};
use crate::error::{Cause, Place};
use crate::series::Rows;
use crate::{Error, Period, Series, Settings};

/// One table of a file, with what is known of it before it is read.
pub struct Sheet<'a> {
    pub file: &'a str,
    pub agency: Agency,
    /// Text above the table in which it is not to be looked for.
    pub preface: &'a str,
    /// What a document says of all its rows.
    pub facts: &'a [Fact],
    pub source: Source<'a>,
    pub first_line: usize,
}

/// What holds for every column of a table.
struct Shared<'t> {
    layout: &'t Layout<'t>,
    roles: &'t Roles,
    when: &'t When,
    surroundings: Surroundings<'t>,
    codes: Vec<f64>,
}

impl<'a> Sheet<'a> {
    pub fn new(file: &'a str, agency: Agency, source: Source<'a>) -> Self {
        Self {
            file,
            agency,
            preface: "",
            facts: &[],
            source,
            first_line: 1,
        }
    }

    /// The series, or none if there is no row of data.
    pub fn read(&self, settings: &Settings) -> Result<Vec<Series>, Error> {
        let find = |header_line| {
            let time_format = settings.time_format.as_deref();
            Layout::find(
                self.source,
                self.first_line,
                Hints {
                    header_line,
                    time_format,
                },
            )
        };
        // The settings hold for every file of a run, so a line of data is not taken for a header.
        let is_header = |layout: &Layout<'_>| {
            let mut headers = layout.headers.iter().take(64);
            layout.header_line.is_none()
                || !(headers.clone().any(|header| looks_dated(header))
                    || headers.all(|header| number::is_number(header)))
        };
        let given = settings.header_line.filter(|_| self.agency == Agency::None);
        if let Some(layout) = given.and_then(|_| find(given)).filter(is_header) {
            return self.read_table(layout, None, settings);
        }
        let misfit =
            given.map(|line| format!("line {line} is no header, whatever --header-line says"));
        if let Some(layout) = find((!self.agency.has_header()).then_some(0)) {
            return self.read_table(layout, misfit, settings);
        }
        let dead = self.agency.dead_header(self.preface).map(|header| {
            let rows = Rows::none(
                self.file,
                &format!("the block of `{header}` has no readings"),
            );
            self.dead(header, Arc::new(rows), settings)
        });
        Ok(dead.into_iter().collect())
    }

    /// The series of a gauge that sent nothing.
    pub fn dead(&self, header: &str, rows: Arc<Rows>, settings: &Settings) -> Series {
        let mut dead = [Series::new(header, rows, Vec::new(), &[])];
        Surroundings::new(self.agency, self.preface, self.preface, settings)
            .describe(&mut dead, self.facts);
        describe::name_group(&mut dead, "", self.facts);
        let [dead] = dead;
        dead
    }

    /// The series of a table that has been found. `misfit` is a setting that it did not bear out.
    pub fn read_table(
        &self,
        mut layout: Layout<'_>,
        misfit: Option<String>,
        settings: &Settings,
    ) -> Result<Vec<Series>, Error> {
        let titles = [self.preface, &layout.titles].concat();
        self.agency.mend_headers(&mut layout, &titles);
        let place = Place::line(self.file, layout.header_line.unwrap_or(self.first_line));
        let refuse = |reason: &str| place.clone().refuse(Cause::Layout, reason);
        let (when, other_misfit) = When::of(&layout, settings).map_err(|reason| refuse(&reason))?;
        let mut roles = Roles::of(&layout, &when, self.agency);
        if roles.values.is_empty() {
            return Err(refuse("the table has times but no column of values"));
        }
        let read = |roles: &Roles| {
            let keys: Vec<usize> = roles.keys.iter().map(|key| key.0).collect();
            let plan = Plan {
                file: self.file,
                layout: &layout,
                when: &when,
                keys: &keys,
                values: &roles.values,
                agency: self.agency,
                settings,
            };
            let mut body = plan.read()?;
            let misfits = misfit.iter().chain(&other_misfit);
            body.warnings
                .extend(misfits.map(|misfit| format!("{place}: {misfit}")));
            self.series_of(&plan, body, roles, &titles)
        };
        match read(&roles) {
            Err(refusal) if refusal.cause() == Some(Cause::RepeatedTime) => {
                let is_split = roles.add_keys_of_repeats(&layout, &when);
                is_split.then(|| read(&roles).ok()).flatten().ok_or(refusal)
            }
            outcome => outcome,
        }
    }

    fn series_of(
        &self,
        plan: &Plan<'_, '_>,
        mut body: Body,
        roles: &Roles,
        titles: &str,
    ) -> Result<Vec<Series>, Error> {
        if body.times.walls.is_empty() {
            return Ok(Vec::new());
        }
        let (layout, settings) = (plan.layout, plan.settings);
        let timeline = self.timeline(plan, &mut body, titles)?;
        let custom = Custom {
            declared: settings.decimal,
            never_grouped: self.agency != Agency::None,
            in_file: Evidence::of(body.columns.iter()),
            separator: layout.body.separator.mark(),
        };
        body.columns
            .iter_mut()
            .for_each(|column| column.settle(custom));
        let around = [titles, &body.notes].join("\n");
        let codes = [
            titles::missing_codes(&around),
            self.agency.missing_codes(titles),
            settings.missing_numbers(),
        ];
        let shared = Shared {
            layout,
            roles,
            when: plan.when,
            surroundings: Surroundings::new(self.agency, titles, &around, settings),
            codes: codes.concat(),
        };
        self.assemble(body, &timeline, &shared)
    }

    /// Makes a series of each column of values, for each set of keys.
    fn assemble(
        &self,
        mut body: Body,
        timeline: &Timeline,
        shared: &Shared<'_>,
    ) -> Result<Vec<Series>, Error> {
        let (lines, keys) = (body.times.lines.clone(), &shared.roles.keys);
        let mut groups = std::mem::take(&mut body.groups);
        groups.resize(groups.len().max(1), Default::default());
        let varies = |key: usize| groups.iter().any(|group| group.0[key] != groups[0].0[key]);
        let varying: Vec<usize> = (0..keys.len()).filter(|key| varies(*key)).collect();
        let mut all = Vec::new();
        for (labels, records) in &groups {
            let records = (groups.len() > 1).then_some(&records[..]);
            let (rows, order) = own_rows(&mut body, timeline, records)?;
            let first = all.len();
            for (numbers, at) in body.columns.iter_mut().zip(&shared.roles.values) {
                let values = match &order {
                    Some(rows) => pick(&numbers.values, rows),
                    None => std::mem::take(&mut numbers.values),
                };
                let mut series = shared.series(*at, rows.clone(), values);
                series.take_faults(numbers, &lines);
                describe::take_column_unit(&mut series, numbers.unit, &shared.layout.units[*at]);
                all.push(series);
            }
            let fact = |(&(at, key), label): (&(usize, _), &String)| Fact {
                key,
                header: shared.layout.headers[at].clone(),
                value: label.clone(),
            };
            let facts: Vec<Fact> = keys
                .iter()
                .zip(labels)
                .map(fact)
                .chain(self.facts.iter().cloned())
                .collect();
            shared.surroundings.describe(&mut all[first..], &facts);
            for (series, _) in all[first..]
                .iter_mut()
                .zip(&body.columns)
                .filter(|(_, numbers)| numbers.has_dry)
            {
                fill_dry(series);
            }
            // Of an address, the end tells enough.
            let short = |label: &str| {
                label
                    .rsplit('/')
                    .next()
                    .filter(|_| label.contains("://"))
                    .unwrap_or(label)
                    .to_owned()
            };
            let shown: Vec<String> = varying.iter().map(|key| short(&labels[*key])).collect();
            describe::name_group(&mut all[first..], &shown.join("/"), &facts);
        }
        self.agency.mend_table(&mut all);
        Ok(all)
    }
}

impl Shared<'_> {
    /// The series of column `at`, with what its header and its type say.
    fn series(&self, at: usize, rows: Arc<Rows>, values: Vec<f64>) -> Series {
        let header = match self.layout.headers[at].as_str() {
            "" if self.roles.values.first() == Some(&at) => "value".to_owned(),
            "" => format!("column_{}", at + 1),
            header => header.to_owned(),
        };
        let mut series = Series::new(&header, rows, values, &self.codes);
        if !self.when.across().is_empty() {
            // Of `Vazao01`, only the word describes the series.
            let stem = when::numbered(&header)
                .map(|(stem, _)| stem)
                .unwrap_or_default();
            series.named = if names::is_time(&stem) || stem.len() < 2 {
                Default::default()
            } else {
                names::says(&stem)
            };
            series.head("Value");
        }
        series.header_place = self.layout.header_line.map(|line| (line, at));
        match self.layout.types.get(at).map(String::as_str) {
            Some("PER-AVER" | "PER-CUM") => series.period = Some(Period::Ending),
            Some("INST-CUM") => series.is_cumulative = true,
            _ => {}
        }
        series
    }
}

/// The times of these `records`, or of all, and which record each row is unless that is their order.
fn own_rows(
    body: &mut Body,
    timeline: &Timeline,
    records: Option<&[u32]>,
) -> Result<(Arc<Rows>, Option<Vec<u32>>), Error> {
    let times = match records {
        Some(records) => body.times.select(records),
        None => std::mem::take(&mut body.times),
    };
    let record = |row: usize| records.map_or(row, |records| records[row] as usize);
    let alike = |one, other| {
        let (one, other) = (record(one), record(other));
        body.flags.get(one) == body.flags.get(other)
            && (body.columns.iter())
                .all(|column| column.values[one].total_cmp(&column.values[other]).is_eq())
    };
    let (mut rows, order) = timeline.rows(times, alike)?;
    rows.warnings.extend_from_slice(&body.warnings);
    let order = order.map(|order| {
        order
            .into_iter()
            .map(|row| record(row as usize) as u32)
            .collect()
    });
    Ok((Arc::new(rows), order.or(records.map(<[u32]>::to_vec))))
}

/// A dry river has no flow, but its level is not known.
fn fill_dry(series: &mut Series) {
    let dry = if series.may_be_flow() && !series.is_text {
        0.0
    } else {
        f64::NAN
    };
    let values = Arc::make_mut(&mut series.values).iter_mut();
    values
        .filter(|value| value.to_bits() == DRY.to_bits())
        .for_each(|value| *value = dry);
}
