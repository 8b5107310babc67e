//! One variable through all the files.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use super::dataset::Dataset;
use super::field::Field;
use super::files::{Files, describe};
use super::reader::Reader;
use super::stations::{Ids, Stations};
use crate::error::Cause;
use crate::{Error, Records, Settings, Span};

/// What is read at once of a file that lies by series: 128 MB.
const SLAB_VALUES: usize = 16 << 20;

pub(super) struct Variable {
    files: Arc<Files>,
    /// As the first file has it.
    pub field: Field,
    pub stations: Stations,
    by_series: bool,
    missing: Vec<f64>,
    /// The file that was read last.
    open: Mutex<Option<Part>>,
}

struct Part {
    index: usize,
    reader: Reader,
    /// Where it has each of the first file's stations, unless it has them in the same order.
    places: Option<Vec<Option<usize>>>,
}

impl Variable {
    pub fn new(files: &Arc<Files>, field: &Field, settings: &Settings) -> Result<Self, Error> {
        let dataset = Dataset::open(&files.origins[0])?;
        if field.is_volume() && files.step.is_none() {
            let reason = format!(
                "`{}` is a volume, and a single time without bounds shows no step",
                field.name
            );
            return Err(dataset.refuse(Cause::Time, reason));
        }
        let stations = stations(&dataset, field)?;
        refuse_repeats(&dataset, &stations)?;
        Ok(Self {
            files: files.clone(),
            field: field.clone(),
            stations,
            by_series: field.lies_by_series(&dataset),
            missing: settings.missing_numbers(),
            open: Mutex::new(None),
        })
    }

    fn part(&self, index: usize) -> Result<Part, Error> {
        let (dataset, times, fields) = describe(&self.files.origins[index])?;
        let (usual, firsts) = (&self.field, &self.files.firsts);
        if times.stamps.len() != firsts[index + 1] - firsts[index] {
            return Err(dataset.refuse(Cause::Layout, "it has changed while it was being read"));
        }
        let is_alike = |it: &Field| it.name == usual.name && it.unit == usual.unit;
        let field = fields.into_iter().find(is_alike).ok_or_else(|| {
            let (name, unit, first) = (&usual.name, &usual.unit, self.files.origins[0].name());
            dataset.refuse(
                Cause::Column,
                format!("it has no `{name}` in `{unit}`, as {first} has"),
            )
        })?;
        let own = stations(&dataset, &field)?;
        let mut places = None;
        if own.ids != self.stations.ids {
            refuse_repeats(&dataset, &own)?;
            let by_id: HashMap<String, usize> = own.ids.texts().into_iter().zip(0..).collect();
            let ids = self.stations.ids.texts();
            places = Some(ids.iter().map(|id| by_id.get(id).copied()).collect());
        }
        let step = self.files.step.filter(|_| field.is_volume());
        let factor = step.map_or(1.0, |step| 1.0 / Span(step).seconds());
        Ok(Part {
            index,
            reader: Reader::new(
                &self.files.origins[index],
                dataset,
                field,
                &self.missing,
                factor,
            ),
            places,
        })
    }
}

/// A lone series is named after its variable.
fn stations(dataset: &Dataset, field: &Field) -> Result<Stations, Error> {
    match &field.station {
        Some(dimension) => Stations::of(dataset, dimension),
        None => Ok(Stations {
            name: "station".to_owned(),
            ids: Ids::Texts(vec![field.name.clone()]),
        }),
    }
}

fn refuse_repeats(dataset: &Dataset, stations: &Stations) -> Result<(), Error> {
    stations.ids.repeated().map_or(Ok(()), |id| {
        let reason = format!("`{}` has the id `{id}` twice; keep one", stations.name);
        Err(dataset.refuse(Cause::Column, reason))
    })
}

impl Records for Variable {
    fn read(
        &self,
        records: Range<usize>,
        columns: &[usize],
        mut out: &mut [f64],
    ) -> Result<(), Error> {
        let mut open = self.open.lock().unwrap_or_else(PoisonError::into_inner);
        let (width, mut record) = (columns.len(), records.start);
        while record < records.end {
            let index = self.files.part_of(record);
            let part = match open.take().filter(|part| part.index == index) {
                Some(part) => open.insert(part),
                None => open.insert(self.part(index)?),
            };
            let (first, end) = (
                self.files.firsts[index],
                self.files.firsts[index + 1].min(records.end),
            );
            let (rows, own);
            (own, out) = out.split_at_mut((end - record) * width);
            (rows, record) = (record - first..end - first, end);
            let stations = columns[0]..columns[width - 1] + 1;
            let is_whole = part.places.is_none() && stations.len() == width && !self.by_series;
            if is_whole && (part.reader.is_time_first() || rows.len() == 1) {
                part.reader.read_rows(rows, stations, own)?;
                continue;
            }
            let station =
                |column: usize| part.places.as_ref().map_or(Some(column), |all| all[column]);
            let picks = columns
                .iter()
                .zip(0..)
                .filter_map(|(&column, at)| Some((station(column)?, at)));
            let mut picks: Vec<(usize, usize)> = picks.collect();
            picks.sort_unstable();
            if picks.len() < width {
                own.fill(f64::NAN);
            }
            part.reader.read(rows, &picks, self.by_series, width, own)?;
        }
        Ok(())
    }

    fn least_values(&self) -> usize {
        if self.by_series { SLAB_VALUES } else { 0 }
    }
}
