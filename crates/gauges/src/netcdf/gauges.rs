//! The series of NetCDF files as gauges.
//!
//! A station's id stands for its discharge, and `VARIABLE/ID` for any of its series. A large file is
//! not read until a series is asked for, and then only that one is.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::dataset::Origin;
use super::files::Files;
use super::variable::Variable;
use crate::error::Cause;
use crate::read::finish;
use crate::{Error, GaugeFile, Labels, Period, Records, Series, Settings};

const FORMAT: &str = "NetCDF";
/// A file with no more values and series than these is read whole.
const MOST_HELD: (usize, usize) = (4 << 20, 20_000);
/// No more values than this are taken out of a larger one: 2 GB.
const MOST_TAKEN: usize = 250_000_000;

/// Series that are still in their files.
pub(crate) struct Stored {
    files: Arc<Files>,
    settings: Settings,
    sets: Vec<Set>,
}

/// The series of one variable.
struct Set {
    variable: Variable,
    ids: Vec<String>,
    /// Whether its series go by their ids alone.
    is_main: bool,
    read: Vec<OnceLock<Box<Series>>>,
}

impl fmt::Debug for Stored {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stored").finish_non_exhaustive()
    }
}

/// Of the one variable or station that is `named`, and else of all.
pub(super) fn file(
    origins: Vec<Origin>,
    named: Option<String>,
    settings: &Settings,
) -> Result<GaugeFile, Error> {
    let files = Arc::new(Files::open(origins, settings)?);
    let (named, station) = match named {
        Some(name) if files.field(&name).is_err() => (None, Some(name)),
        named => (named, None),
    };
    let (main, fields) = match &named {
        Some(name) => (Some(files.field(name)?), vec![files.field(name)?]),
        None => (
            files.flow(false).ok().map(|it| it.0),
            files.fields.iter().collect(),
        ),
    };
    let (mut sets, mut refusal) = (Vec::new(), None);
    for field in fields {
        let is_main = main.is_some_and(|main| main.name == field.name);
        match Variable::new(&files, field, settings) {
            Ok(variable) => sets.push(Set {
                ids: variable.stations.ids.texts(),
                read: vec![OnceLock::new(); field.stations().unwrap_or(1)],
                is_main,
                variable,
            }),
            Err(cause) if is_main && (field.is_flow() || named.is_some()) => return Err(cause),
            // Such as a table of quality flags, whose second dimension is not of stations.
            Err(cause) => _ = refusal.get_or_insert(cause),
        }
    }
    if let Some(cause) = refusal.filter(|_| sets.is_empty()) {
        return Err(cause);
    }
    let count: usize = sets.iter().map(|set| set.ids.len()).sum();
    let is_small = count <= MOST_HELD.1 && count * files.records() <= MOST_HELD.0;
    let stored = Stored {
        files,
        settings: settings.clone(),
        sets,
    };
    // Lone series are all wanted, however long they are.
    if station.is_none() && (is_small || count == stored.sets.len()) {
        return stored.those(&|_| true);
    }
    let mut file = finish::file(&stored.files.name, FORMAT, Vec::new(), settings);
    file.stored = Some(Arc::new(stored));
    if let Some(station) = station {
        file.series = vec![file.get(&station)?.clone()];
        file.stored = None;
    }
    Ok(file)
}

impl Set {
    fn header(&self, column: usize) -> String {
        let (name, id) = (&self.variable.field.name, &self.ids[column]);
        match self.ids.len() {
            1 => name.clone(),
            _ if self.is_main => id.clone(),
            _ => format!("{name}/{id}"),
        }
    }
}

impl Stored {
    pub fn headers(&self) -> Vec<String> {
        let mut sets: Vec<&Set> = self.sets.iter().collect();
        sets.sort_by_key(|set| !set.is_main);
        let own = |set: &Set| {
            (0..set.ids.len())
                .map(|it| set.header(it))
                .collect::<Vec<_>>()
        };
        sets.first().copied().map_or_else(Vec::new, own)
    }

    /// A file of the series whose headers are `wanted`.
    pub fn those(&self, wanted: &dyn Fn(&str) -> bool) -> Result<GaugeFile, Error> {
        let mut series = Vec::new();
        for set in &self.sets {
            let columns: Vec<usize> = (0..set.ids.len())
                .filter(|&it| wanted(&set.header(it)))
                .collect();
            series.append(&mut self.read(set, &columns)?);
        }
        Ok(finish::file(
            &self.files.name,
            FORMAT,
            series,
            &self.settings,
        ))
    }

    pub fn find(&self, name: &str) -> Result<Option<&Series>, Error> {
        for set in &self.sets {
            let own = name.strip_prefix(&set.variable.field.name);
            let id = own
                .and_then(|rest| rest.strip_prefix('/'))
                .or(set.is_main.then_some(name));
            let Some(column) = set.ids.iter().position(|it| Some(it.as_str()) == id) else {
                continue;
            };
            if set.read[column].get().is_none() {
                let series = self.read(set, &[column])?;
                let file = finish::file(&self.files.name, FORMAT, series, &self.settings);
                file.series
                    .into_iter()
                    .for_each(|one| _ = set.read[column].set(Box::new(one)));
            }
            return Ok(set.read[column].get().map(|one| &**one));
        }
        Ok(None)
    }

    fn read(&self, set: &Set, columns: &[usize]) -> Result<Vec<Series>, Error> {
        let (field, records, width) = (&set.variable.field, self.files.records(), columns.len());
        if width == 0 {
            return Ok(Vec::new());
        } else if width * records > MOST_TAKEN {
            let reason = format!(
                "{width} series of {records} values are more than the 250 million that can be held; take fewer"
            );
            return Err(self.files.refuse(Cause::Limit, reason));
        }
        let mut rows = vec![0.0; records * width];
        set.variable.read(0..records, columns, &mut rows)?;
        let (mut held, period, doubt) = self.files.times_of(field, &self.settings);
        for (at, &column) in columns.iter().enumerate() {
            let values = rows[at..].iter().step_by(width).copied();
            held.columns.push((set.header(column), values.collect()));
            held.labels.push(Labels {
                unit: if field.is_volume() {
                    "m3/s"
                } else {
                    &field.unit
                }
                .to_owned(),
                description: field.description.replace('_', " "),
                station: field
                    .station
                    .as_ref()
                    .map_or_else(String::new, |_| set.ids[column].clone()),
                period: Some(period).filter(|&it| it != Period::Instant || field.is_mean.is_some()),
                ..Labels::default()
            });
        }
        let mut series = held.series(&self.files.name, &self.settings)?;
        series
            .iter_mut()
            .for_each(|one| one.warnings.extend(doubt.clone()));
        Ok(series)
    }
}
