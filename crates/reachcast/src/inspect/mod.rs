//! What is understood of gauge files, and what in them looks wrong.

mod pair;
mod summary;
mod suspect;

use std::collections::HashSet;
use std::path::Path;

use reachcast_gauges::{GaugeFile, Quantity, RatingTable, Series, Settings, Span};
use serde::Serialize;

pub use pair::Pair;
pub use summary::Summary;
pub use suspect::{Finding, Stretch};

use crate::Error;
use crate::data::{Files, Ignore, Needs, Purpose, Reach, ReachSource, Role};

use crate::network::river_file::Described;

const RIVER_FILE: &str = "river file";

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
    if let Some(described) = Described::among(&source.data, &source.read)? {
        return river(&described, source.outflow.as_deref());
    }
    // A single row needs some step to lie on, which is then not reported.
    let needs = Needs::forecast().fallback_step(Some(Span::from_hours(24.0)?));
    let settings = needs.settings(&source.read)?;
    let (mut files, mut read) = (Files::new(&settings), Vec::new());
    let mut inspector = Inspector {
        found: Inspection::default(),
        settings: &settings,
        ignore: &source.read.ignore,
        labels: Vec::new(),
    };
    for whole in &source.data {
        let mut parts = Vec::new();
        for path in files.parts_of(whole) {
            if let Some(file) = inspector.add_file(path)? {
                files.keep(path, file.clone());
                parts.push(file);
            }
        }
        read.extend((!parts.is_empty()).then_some(parts));
    }
    for (role, text) in source.named() {
        let data = read.first().and_then(|parts| parts.first());
        let selected = files.select(text, data, role.usual_quantity())?;
        // A large NetCDF file shows only the series that are named.
        if selected.stem.is_some() || data.is_some_and(|file| file.series().is_empty()) {
            let quantity = match selected.series.quantity() {
                own @ (Quantity::Flow | Quantity::Level) if !role.is_weather() => own,
                _ => role.usual_quantity(),
            };
            let series = selected.taken_as(quantity)?;
            let also = selected.name.as_deref().unwrap_or_default();
            let header = role.naming(also, quantity).1;
            inspector.add(
                &series,
                &selected.format,
                quantity == Quantity::Flow,
                &[also, &header],
            )?;
        }
    }
    let (mut inspection, labels) = (inspector.found, inspector.labels);
    let Some(first) = inspection.series.first() else {
        if let Some(large) = read.iter().flatten().next() {
            large.gauge()?;
        }
        return Err(Error::usage(
            "inflow",
            "give a FILE to inspect, or a gauge's file here",
        ));
    };
    inspection.format.clone_from(&first.format);
    for ignore in &source.read.ignore {
        ignore.among(&labels)?;
    }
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

/// Each series of a river file as that has it read. The pair is the reach above the gauge `outflow`.
fn river(described: &Described, outflow: Option<&str>) -> Result<Inspection, Error> {
    let (found, needs) = (&described.found, Needs::forecast());
    let mut inspector = Inspector {
        found: Inspection::default(),
        settings: &needs.settings(&found.read)?,
        ignore: &found.read.ignore,
        labels: Vec::new(),
    };
    for one in &found.chosen {
        let series = Described::record(one)?.renamed(one.header.clone().unwrap_or_default());
        inspector.add(&series, RIVER_FILE, series.is_flow(), &[])?;
    }
    let mut inspection = inspector.found;
    RIVER_FILE.clone_into(&mut inspection.format);
    match described.reach(outflow, &Needs::fitting()) {
        Ok(reach) => inspection.add_pair(&reach),
        Err(refusal) if outflow.is_some() || found.chosen.is_empty() => return Err(refusal),
        Err(_) => {}
    }
    Ok(inspection.tidied())
}

/// Describes a reach that is already in memory.
pub fn reach(reach: &Reach) -> Inspection {
    let mut inspection = Inspection::default();
    for gauge in reach.gauges() {
        let summary = Summary::new(reach.name(), reach.axis().clone(), gauge.original().clone());
        inspection.warnings.extend(summary.warnings());
        inspection.series.push(summary);
    }
    inspection.add_pair(reach);
    inspection.tidied()
}

/// `read` holds the parts of each DATA file.
fn find_pair(
    source: &ReachSource,
    read: &[Vec<GaugeFile>],
    files: &mut Files<'_>,
) -> Result<Option<Reach>, Error> {
    let has = |fits: fn(Role) -> bool| {
        let columns = read.iter().take(1).flatten().flat_map(GaugeFile::series);
        let by_header = columns.filter_map(Purpose::of_series).map(|it| it.role);
        by_header
            .chain(source.named().map(|named| named.0))
            .any(fits)
    };
    let mut gauges = source.clone();
    let data = match (read, &source.data[..]) {
        ([] | [_], _) if has(Role::is_upstream) && has(|role| role == Role::Target) => read.first(),
        ([upper, lower], [upper_path, lower_path])
            if upper[0].gauge().is_ok() && lower[0].gauge().is_ok() =>
        {
            gauges.inflow = vec![upper_path.to_string_lossy().into_owned()];
            gauges.outflow = Some(lower_path.to_string_lossy().into_owned());
            None
        }
        _ => return Ok(None),
    };
    // An option may withdraw readings of a column that is neither end of the reach.
    let needs = Needs::fitting().fallback_step(files.settings.fallback_step);
    let reach = gauges.reach(
        data.map_or(&[], Vec::as_slice),
        files,
        &needs.ignoring_leniently(),
    );
    reach.map(Some)
}

/// An inspection under way.
struct Inspector<'a> {
    found: Inspection,
    settings: &'a Settings,
    ignore: &'a [Ignore],
    /// What `--ignore` may call each series.
    labels: Vec<Vec<String>>,
}

impl Inspector<'_> {
    /// Describes a file, and returns it unless it is a rating.
    fn add_file(&mut self, path: &Path) -> Result<Option<GaugeFile>, Error> {
        let settings = self.settings;
        let is_opened =
            settings.held.contains_key(path) || reachcast_gauges::Wide::has_stations(path);
        let (name, spare, read) = if is_opened {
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
                self.found.series.extend(Summary::of_rating(&name, &rating));
                self.found.ratings.push(rating);
                return Ok(None);
            }
        };
        let main = file.gauge().ok();
        let is_main = |series: &Series| main.is_some_and(|one| std::ptr::eq(one, series));
        let others = file.series().iter().filter(|series| !is_main(series));
        let (before, mut ids) = (self.found.series.len(), HashSet::new());
        for series in main.into_iter().chain(others) {
            if !series.is_text() && !ids.insert(series.id()) {
                // Finding it by its name fails, and says where the two are.
                file.find(series.id())?;
            }
            if series.records() == 0 {
                let (file, id) = (series.file(), series.id());
                let text = format!("{file}: `{id}` has no readings, as of a dead gauge");
                self.found.warnings.push(text);
                continue;
            }
            let role = Purpose::of_series(series).map(|purpose| purpose.role);
            let quantity = match series.quantity() {
                Quantity::Unknown if role == Some(Role::Downstream) => Quantity::Level,
                // In a wide table of gauges, any column may be a flow.
                Quantity::Unknown
                    if series.may_be_flow() && (is_main(series) || main.is_none()) =>
                {
                    Quantity::Flow
                }
                own => own,
            };
            if is_main(series) && quantity == Quantity::Flow || series.is_flow() {
                self.add(&series.flow()?, file.format(), is_main(series), &[])?;
            } else if !(series.is_text() || series.is_remark() && series.is_blank()) {
                // The weather is shown as its file has it.
                let is_of_river = matches!(quantity, Quantity::Flow | Quantity::Level);
                let taken = series.taken_as(quantity).ok().filter(|_| is_of_river);
                match self.add(taken.as_ref().unwrap_or(series), file.format(), false, &[]) {
                    Err(refusal) if !series.may_be_flow() && !is_main(series) => {
                        let text = format!("a column is left out: {refusal}");
                        self.found.warnings.push(text);
                    }
                    outcome => outcome?,
                }
            }
        }
        if let Some(first) = file.series().first()
            && self.found.series.len() == before
        {
            self.add(first, file.format(), false, &[])?;
        }
        Ok(Some(file))
    }

    /// `aliases` are what the options call the series.
    fn add(
        &mut self,
        series: &Series,
        format: &str,
        discharge: bool,
        aliases: &[&str],
    ) -> Result<(), Error> {
        let table = reachcast_gauges::join(std::slice::from_ref(series), self.settings)?;
        let (axis, columns, warnings) = table.into_parts();
        self.found.warnings.extend(warnings);
        let own = [
            series.name(),
            series.bare_name(),
            series.id(),
            series.file(),
        ];
        let labels = [own.iter().chain(aliases).map(|&it| it.to_owned()).collect()];
        let is_resampled = self.settings.step.is_some();
        for mut column in columns {
            for ignore in self.ignore.iter().filter(|it| it.among(&labels).is_ok()) {
                column = crate::data::blanked(&column, &ignore.steps(&axis, is_resampled)?);
            }
            let mut summary = Summary::new(series.file(), axis.clone(), column);
            summary.describe(series, format, discharge, is_resampled);
            self.found.warnings.extend(summary.warnings());
            self.found.series.push(summary);
        }
        self.labels.extend(labels);
        Ok(())
    }
}

impl Inspection {
    fn add_pair(&mut self, reach: &Reach) {
        self.warnings.extend_from_slice(reach.warnings());
        self.pair = Pair::of(reach, &mut self.warnings);
    }

    fn tidied(mut self) -> Self {
        self.warnings = crate::warning::texts(&self.warnings);
        self
    }
}
