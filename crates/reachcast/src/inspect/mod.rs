//! What is understood of gauge files, and what in them looks wrong.

mod pair;
mod summary;
mod suspect;

use std::collections::HashSet;
use std::path::Path;

use reachcast_gauges::{GaugeFile, RatingTable, Series, Settings, Span};
use serde::Serialize;

pub use pair::Pair;
pub use summary::Summary;
pub use suspect::{Finding, Stretch};

use crate::Error;
use crate::data::{Files, Reach, ReachSource, inflow_name};

/// The result of [`run`].
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Inspection {
    /// The format of the first file.
    pub format: String,
    /// Each column of numbers, in its own unit. A file's one discharge comes first.
    pub series: Vec<Summary>,
    /// How the outflow follows the inflow, if there are both.
    pub pair: Option<Pair>,
    /// What was assumed, and what looks wrong.
    pub warnings: Vec<String>,
    /// The files that are ratings, to draw.
    #[serde(skip)]
    pub ratings: Vec<RatingTable>,
}

/// Describes every file of `source`. A pair is `inflow` and `outflow` of one file, the gauges that
/// the options name, or the discharges of two files, the upper one first.
///
/// # Errors
/// Whatever would keep another command from reading a flow: see [`ReachSource::read`].
///
/// # Examples
/// ```no_run
/// let mut source = reachcast::data::ReachSource::default();
/// source.data.push("hancock.rdb".into());
/// let inspection = reachcast::inspect::run(&source)?;
/// println!("{} rows", inspection.series[0].rows);
/// # Ok::<(), reachcast::Error>(())
/// ```
pub fn run(source: &ReachSource) -> Result<Inspection, Error> {
    let mut settings = source.read.settings()?;
    // A single row needs some step to lie on, which is then not reported.
    settings.fallback_step = Some(Span::from_hours(24.0)?);
    let (mut inspection, mut files, mut read) =
        (Inspection::default(), Files::new(&settings), Vec::new());
    for path in &source.data {
        if let Some(file) = inspection.add_file(path, &settings)? {
            files.keep(path, file.clone());
            read.push(file);
        }
    }
    for text in source.inflow.iter().chain(&source.outflow) {
        let selected = files.select(text, read.first())?;
        if selected.stem.is_some() {
            inspection.add(&selected.series.flow()?, &selected.format, true, &settings)?;
        }
    }
    let Some(first) = inspection.series.first() else {
        return Err(Error::usage(
            "inflow",
            "give a FILE to inspect, or a gauge's file here",
        ));
    };
    inspection.format.clone_from(&first.format);
    match find_pair(source, &read, &mut files) {
        Ok(Some(reach)) => inspection.add_pair(&reach),
        Ok(None) => {}
        Err(refusal) if source.inflow.is_empty() && source.outflow.is_none() => {
            inspection
                .warnings
                .push(format!("the gauges are not compared: {refusal}"));
        }
        Err(refusal) => return Err(refusal),
    }
    Ok(inspection.tidied())
}

/// Describes a reach that is already in memory.
pub fn reach(reach: &Reach) -> Inspection {
    let mut inspection = Inspection::default();
    for flow in reach.inflows().iter().chain(reach.outflow()) {
        let summary = Summary::new(reach.name(), reach.axis().clone(), flow.original().clone());
        inspection.warnings.extend(summary.warnings());
        inspection.series.push(summary);
    }
    inspection.add_pair(reach);
    inspection.tidied()
}

fn find_pair(
    source: &ReachSource,
    read: &[GaugeFile],
    files: &mut Files<'_>,
) -> Result<Option<Reach>, Error> {
    let has = |file: &GaugeFile, fits: &dyn Fn(&str) -> bool| {
        file.series().iter().any(|series| fits(series.name()))
    };
    let inflow = !source.inflow.is_empty()
        || read
            .first()
            .is_some_and(|file| has(file, &|name| inflow_name(name).is_some()));
    let outflow = source.outflow.is_some()
        || read
            .first()
            .is_some_and(|file| has(file, &|name| name.eq_ignore_ascii_case("outflow")));
    match (read, &source.data[..]) {
        ([] | [_], _) if inflow && outflow => source.read_with(read.first(), files).map(Some),
        ([upper, lower], [upper_path, lower_path])
            if upper.discharge().is_ok() && lower.discharge().is_ok() =>
        {
            let mut gauges = source.clone();
            gauges.inflow = vec![upper_path.to_string_lossy().into_owned()];
            gauges.outflow = Some(lower_path.to_string_lossy().into_owned());
            gauges.read_with(None, files).map(Some)
        }
        _ => Ok(None),
    }
}

impl Inspection {
    /// Describes a file, and returns it unless it is a rating.
    fn add_file(&mut self, path: &Path, settings: &Settings) -> Result<Option<GaugeFile>, Error> {
        let (name, spare, read) = if settings.held.contains_key(path) {
            (String::new(), None, GaugeFile::open(path, settings))
        } else {
            let (name, bytes) = reachcast_gauges::load(path)?;
            let spare = (bytes.len() < 1 << 20).then(|| bytes.clone());
            let read = GaugeFile::from_bytes(&name, bytes, settings);
            (name, spare, read)
        };
        let file = match read {
            Ok(file) => file,
            Err(refusal) => {
                let untimed = refusal.cause() == Some(reachcast_gauges::Cause::Layout);
                let rating = spare
                    .filter(|_| untimed)
                    .and_then(|bytes| RatingTable::from_bytes(&name, bytes, settings).ok());
                let timed =
                    |rating: &RatingTable| rating.flow.len() < 2 || !rating.stage.is_sorted();
                let rating = rating.filter(|rating| !timed(rating)).ok_or(refusal)?;
                self.series.extend(Summary::of_rating(&name, &rating));
                self.ratings.push(rating);
                return Ok(None);
            }
        };
        let discharge = file.discharge().ok();
        let is_discharge = |series: &Series| discharge.is_some_and(|one| std::ptr::eq(one, series));
        let others = file.series().iter().filter(|series| !is_discharge(series));
        let (before, mut ids) = (self.series.len(), HashSet::new());
        for series in discharge.into_iter().chain(others) {
            if !series.is_text() && !ids.insert(series.id()) {
                // Finding it by its name fails, and says where the two are.
                file.find(series.id())?;
            }
            if is_discharge(series) || series.is_flow() {
                self.add(
                    &series.flow()?,
                    file.format(),
                    is_discharge(series),
                    settings,
                )?;
            } else if !(series.is_text() || series.is_remark() && series.is_blank()) {
                // In a wide table of gauges, any column may be a flow.
                let as_flow = series
                    .flow()
                    .ok()
                    .filter(|_| discharge.is_none() && series.may_be_flow());
                match self.add(
                    as_flow.as_ref().unwrap_or(series),
                    file.format(),
                    false,
                    settings,
                ) {
                    Err(refusal) if !series.may_be_flow() => self
                        .warnings
                        .push(format!("a column is left out: {refusal}")),
                    outcome => outcome?,
                }
            }
        }
        if let Some(first) = file
            .series()
            .first()
            .filter(|_| self.series.len() == before)
        {
            self.add(first, file.format(), false, settings)?;
        }
        Ok(Some(file))
    }

    fn add(
        &mut self,
        series: &Series,
        format: &str,
        discharge: bool,
        settings: &Settings,
    ) -> Result<(), Error> {
        let table = reachcast_gauges::join(std::slice::from_ref(series), settings)?;
        let (axis, columns, warnings) = table.into_parts();
        self.warnings.extend(warnings);
        for column in columns {
            let mut summary = Summary::new(series.file(), axis.clone(), column);
            summary.describe(series, format, discharge, settings.step.is_some());
            self.warnings.extend(summary.warnings());
            self.series.push(summary);
        }
        Ok(())
    }

    fn add_pair(&mut self, reach: &Reach) {
        self.warnings.extend_from_slice(reach.warnings());
        self.pair = Pair::of(reach, &mut self.warnings);
    }

    fn tidied(mut self) -> Self {
        let mut seen = HashSet::new();
        self.warnings.retain(|warning| seen.insert(warning.clone()));
        self
    }
}
