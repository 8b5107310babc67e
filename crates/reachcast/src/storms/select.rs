//! Which storms to use.

use std::path::Path;

use reachcast_calibrate::storms::{Catchment, Storm, find_storms};
use reachcast_gauges::{Clock, TextTable};

use super::{LeftOut, Options, Record};
use crate::Error;

/// The number of storms taken from a continuous record.
const USUAL_COUNT: usize = 20;
/// A file among several is a continuous record, and not one storm, if it holds this many.
const CONTINUOUS: usize = 3;
/// Storms left out are named in warnings up to this number.
const NAMED: usize = 10;

/// A storm and where it was found.
pub(super) struct Chosen<'a> {
    pub name: String,
    pub record: &'a Record,
    /// The row of the record from which the storm counts its own.
    pub offset: usize,
    pub storm: Storm,
}

impl Chosen<'_> {
    pub fn time(&self, row: usize) -> String {
        self.record.axis.label((self.offset + row) as i64)
    }

    /// The peak of direct runoff, in m³/s.
    pub fn height(&self) -> f64 {
        let runoff = self.storm.direct_runoff().iter();
        runoff.copied().fold(0.0, f64::max)
    }
}

/// The storms to use, in order of time, and those left out.
#[derive(Default)]
pub(super) struct Selection<'a> {
    pub chosen: Vec<Chosen<'a>>,
    pub left_out: Vec<LeftOut>,
    /// Whether there may be lesser storms, which were not looked at.
    pub has_more: bool,
}

impl<'a> Selection<'a> {
    pub fn of(records: &'a [Record], options: &Options) -> Result<Self, Error> {
        if options.largest == Some(0) {
            return Err(Error::usage("largest", "must be at least 1"));
        }
        let mut selection = Self::default();
        match (records, &options.storms) {
            ([], _) => return Err(Error::data("storms", "there is no record")),
            ([record], Some(list)) => selection.listed(record, list, options)?,
            (_, Some(_)) => {
                let reason = "lists the storms of one record, but there are several DATA files";
                return Err(Error::usage("storms", reason));
            }
            (_, None) => {
                for record in records {
                    selection.search(record, records.len() > 1, options)?;
                }
            }
        }
        selection.keep_largest(options.largest.unwrap_or(usize::MAX));
        // Files with elapsed times stay in the order given.
        let dated = |record: &Record| record.axis.clock() != Clock::Elapsed;
        if records.len() == 1 || records.iter().all(dated) {
            let peak = |c: &Chosen| (c.offset + c.storm.peak_row()) as i64;
            let time = |c: &Chosen| c.record.axis.microseconds(peak(c));
            selection.chosen.sort_by_key(time);
        }
        if selection.chosen.is_empty() {
            let mut reasons = selection.warnings();
            if reasons.is_empty() {
                reasons.push("the flow never rises clear of its scatter".to_owned());
            }
            let reason = format!("no storm can be used:\n  {}", reasons.join("\n  "));
            return Err(Error::data(&records[0].name, reason));
        }
        Ok(selection)
    }

    fn add(
        &mut self,
        name: String,
        (record, offset): (&'a Record, usize),
        storm: Result<Storm, impl ToString>,
    ) {
        match storm.map_err(|reason| reason.to_string()) {
            Ok(storm) => self.chosen.push(Chosen {
                name,
                record,
                offset,
                storm,
            }),
            Err(reason) => self.left_out.push(LeftOut { name, reason }),
        }
    }

    fn search(
        &mut self,
        record: &'a Record,
        one_of_many: bool,
        options: &Options,
    ) -> Result<(), Error> {
        let catchment = catchment(record, options)?;
        let (rain, flow) = (record.rain.values(), record.flow.values());
        let largest = options.largest.unwrap_or(USUAL_COUNT);
        let wanted = largest.max(if one_of_many { CONTINUOUS } else { 0 });
        let rises = find_storms(rain, flow, &catchment, wanted);
        let rises = rises.map_err(|cause| Error::data(&record.name, cause))?;
        let storms = rises.iter().filter(|rise| rise.storm.is_ok()).count();
        if rises.is_empty() || (one_of_many && storms < CONTINUOUS) {
            let storm = Storm::new(rain, flow, &catchment);
            self.add(record.name.clone(), (record, 0), storm);
            return Ok(());
        }
        self.has_more |= storms == largest;
        for rise in rises {
            let mut name = record.axis.label(rise.peak as i64);
            if one_of_many {
                name = format!("{} at {name}", record.name);
            }
            self.add(name, (record, 0), rise.storm);
        }
        Ok(())
    }

    fn listed(&mut self, record: &'a Record, path: &Path, options: &Options) -> Result<(), Error> {
        let catchment = catchment(record, options)?;
        let list = TextTable::open(path)?;
        let (starts, ends) = (list.get("start")?, list.get("end")?);
        if list.is_empty() {
            return Err(Error::data(list.name(), "it lists no storm"));
        }
        for row in 0..list.len() {
            let place = format!("{}, line {}", list.name(), list.line(row));
            let position = |column: usize| {
                let place = format!("{place}, column `{}`", list.headers()[column]);
                let position = record.axis.position(list.cell(row, column));
                position.map_err(|cause| Error::data(place, cause))
            };
            let (start, end) = (position(starts)?, position(ends)?);
            if end <= start {
                return Err(Error::data(place, "`end` must be later than `start`"));
            }
            let name = match list.find("name").map(|column| list.cell(row, column)) {
                None | Some("") => {
                    format!("{} to {}", list.cell(row, starts), list.cell(row, ends))
                }
                Some(name) => name.to_owned(),
            };
            // The casts take times before the record to its first row.
            let rows = start.ceil() as usize..((end + 1.0) as usize).min(record.axis.len());
            let storm = if rows.is_empty() {
                Err("it lies outside the record".to_owned())
            } else {
                let [rain, flow] = [&record.rain, &record.flow].map(|c| &c.values()[rows.clone()]);
                Storm::new(rain, flow, &catchment).map_err(|reason| reason.to_string())
            };
            self.add(name, (record, rows.start), storm);
        }
        Ok(())
    }

    fn keep_largest(&mut self, count: usize) {
        while self.chosen.len() > count {
            let heights = self.chosen.iter().map(Chosen::height).enumerate();
            let lowest = heights.min_by(|a, b| a.1.total_cmp(&b.1));
            let name = self.chosen.remove(lowest.map_or(0, |low| low.0)).name;
            let reason = format!("it is not among the {count} largest");
            self.left_out.push(LeftOut { name, reason });
        }
    }

    /// The storms left out, by name.
    pub fn warnings(&self) -> Vec<String> {
        let named = self.left_out.iter().take(NAMED);
        let named = named.map(|out| format!("storm {} is left out: {}", out.name, out.reason));
        let more = self.left_out.len().saturating_sub(NAMED);
        let more = (more > 0).then(|| format!("{more} more storms are left out"));
        named.chain(more).collect()
    }
}

fn catchment(record: &Record, options: &Options) -> Result<Catchment, Error> {
    let absent = || Error::usage("area", "give the catchment's area in km²");
    let area = options.area.ok_or_else(absent)?;
    if !(1e-9..=1e8).contains(&area) {
        let reason = format!("must be the catchment's area in km², above zero, not {area:?}");
        return Err(Error::usage("area", reason));
    }
    let catchment = Catchment::new(area, record.axis.step_hours());
    let catchment = catchment.map_err(|cause| Error::data(&record.name, cause))?;
    let Some(flow) = options.base_flow else {
        return Ok(catchment);
    };
    let steady = catchment.with_base_flow(flow * record.unit.to_m3s());
    steady.map_err(|cause| Error::usage("base-flow", cause))
}
