//! A forecast as a module of Delft-FEWS, run by its General Adapter.
//!
//! ```no_run
//! let mut options = reachcast::fews::Options::default();
//! options.run_file = "run_info.xml".into();
//! let forecast = reachcast::fews::run(&options, &reachcast::unwatched)?;
//! # Ok::<(), reachcast::Error>(())
//! ```

mod documents;
mod inputs;
mod state;

use std::path::{Path, PathBuf};

use reachcast_gauges::{Axis, Clock, Span};
use reachcast_metrics::WARNING_CHANCE;

use crate::data::ReadOptions;
use crate::forecast::Reliability;
use crate::network::river_file::RiverFile;
use crate::network::{RiverSource, forecast};
use crate::text::measured;
use crate::{Error, Watch};
use documents::{Document, ERROR, INFO, WARNING, with_folder, write_diagnostics};
use state::Transfer;

/// The river file in the working folder, unless another is named.
const USUAL_RIVER: &str = "river.toml";

/// What to run.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None), group(skip))]
#[non_exhaustive]
pub struct Options {
    /// The PI run file that the General Adapter exports
    #[cfg_attr(feature = "frontends", arg(value_name = "RUNFILE"))]
    pub run_file: PathBuf,
    /// The river file (default: the run file's property `river`, or else river.toml in its workDir)
    #[cfg_attr(feature = "frontends", arg(long, value_name = "FILE.toml"))]
    pub river: Option<PathBuf>,
    /// Fit the state's forecasters again on the exported series
    #[cfg_attr(feature = "frontends", arg(long))]
    pub refit: bool,
}

/// Forecasts from `time0`, and writes the series, the state and the diagnostics that the run file names.
///
/// # Errors
/// [`Error::Data`] for a faulty run file, and if a gauge has failed or is blind under a maximum age;
/// otherwise as [`forecast::run`]. Any error is also a line of the diagnostics.
pub fn run(options: &Options, watch: Watch) -> Result<forecast::Forecast, Error> {
    run_and(options, watch, |_| Ok(()))
}

/// As [`run`], and hands the forecast to `deliver` before the state is saved.
#[doc(hidden)]
pub fn run_and(
    options: &Options,
    watch: Watch,
    deliver: impl FnOnce(&forecast::Forecast) -> Result<(), Error>,
) -> Result<forecast::Forecast, Error> {
    let run = Document::open(&options.run_file, "Run")?;
    let folder = run.paths("workDir", run.folder()).pop();
    let (folder, mut lines) = (folder.unwrap_or(run.folder().to_owned()), Vec::new());
    let outcome = issue(&run, &folder, options, watch, &mut lines, deliver);
    lines.extend(
        outcome
            .as_ref()
            .err()
            .map(|error| (ERROR, error.to_string())),
    );
    let paths = run.paths("outputDiagnosticFile", &folder);
    let written = paths
        .iter()
        .try_for_each(|path| write_diagnostics(path, &lines));
    outcome.and_then(|forecast| written.map(|()| forecast))
}

fn issue(
    run: &Document,
    folder: &Path,
    options: &Options,
    watch: Watch,
    lines: &mut Vec<(u8, String)>,
    deliver: impl FnOnce(&forecast::Forecast) -> Result<(), Error>,
) -> Result<forecast::Forecast, Error> {
    let named = folder.join(run.property("river").unwrap_or(USUAL_RIVER));
    let mut file = RiverFile::open(options.river.as_ref().unwrap_or(&named))?;
    let (issued, period, mut read) = times(run)?;
    read.step = file.read.step;
    // Times without a zone, in the river file's own series too, are those of the run.
    file.read.zone = file.read.zone.take().or(read.zone.clone());
    for source in &mut file.series {
        source.read.zone = source.read.zone.take().or(read.zone.clone());
    }
    let exported = ["inputTimeSeriesFile", "inputNetcdfFile"].map(|name| run.paths(name, folder));
    let (mut asked, mut warnings) = (forecast::Options::default(), Vec::new());
    asked.inflow_forecast =
        inputs::take(&mut file, &exported.concat(), &read, &issued, &mut warnings)?;
    asked.issued = Some(issued);
    asked.refit = options.refit || run.property("refit") == Some("true");
    let spans = period.into_iter().chain(file.horizon);
    asked.forecaster.horizon = spans.max_by_key(|span| span.microseconds());
    let outputs = run.paths("outputTimeSeriesFile", folder);
    if outputs.is_empty() {
        warnings
            .push("the run file names no outputTimeSeriesFile, so no series is written".to_owned());
    }
    let transfer = Transfer::begin(run, folder)?;
    asked.state = transfer.as_ref().map(Transfer::working);

    let river = forecast::read_for(&RiverSource::default(), file.into_links()?, &asked)?;
    let explain = |error| transfer.iter().fold(error, |error, it| it.explain(error));
    let mut issued = forecast::issue(&river, &asked, watch).map_err(explain)?;
    issued.forecast.warnings.splice(0..0, warnings);
    lines.extend(diagnostics(&issued.forecast));
    for path in &outputs {
        issued.forecast.write(with_folder(path)?)?;
    }
    deliver(&issued.forecast)?;
    let failure = issued.failure();
    let forecast = issued.commit()?;
    transfer.map_or(Ok(()), Transfer::finish)?;
    failure.map_or(Ok(forecast), Err)
}

/// `time0`, the time from then to the run's end if there is any, and the zone of the run.
fn times(run: &Document) -> Result<(String, Option<Span>, ReadOptions), Error> {
    let clock = Axis::new(Clock::Naive, 0, "1h".parse::<Span>()?.microseconds(), 1)?;
    let time = |name: &str| {
        let text = run.first(name).and_then(|it| it.time());
        let text =
            text.ok_or_else(|| run.refuse(format!("there is no <{name}> with a date and a time")))?;
        let position = clock
            .position(&text)
            .map_err(|cause| run.refuse(format!("<{name}>: {cause}")))?;
        Ok::<_, Error>((text, position * clock.step_hours()))
    };
    let ((mut issued, from), (_, to)) = (time("time0")?, time("endDateTime")?);
    let mut read = ReadOptions::default();
    if let Some(zone) = run.first("daylightSavingObservingTimeZone") {
        read.zone = Some(
            reachcast_gauges::java_zone(zone.text.trim())
                .parse()
                .map_err(|it| run.refuse(it))?,
        );
    } else {
        // The published interface takes times to be in GMT unless it is told otherwise.
        let text = run.first("timeZone").map_or("0", |it| it.text.trim());
        let hours = text.parse().ok().filter(|hours: &f64| hours.abs() < 19.0);
        let hours = hours
            .ok_or_else(|| run.refuse(format!("<timeZone>: `{text}` is no number of hours")))?;
        let (sign, minutes) = (
            if hours < 0.0 { '-' } else { '+' },
            (60.0 * hours.abs()).round() as u32,
        );
        let offset = format!("{sign}{:02}:{:02}", minutes / 60, minutes % 60);
        read.zone = Some(offset.parse()?);
        issued += &offset;
    }
    let seconds = (3600.0 * (to - from)).round();
    let period = (seconds > 0.0).then(|| Span::from_hours(seconds / 3600.0));
    Ok((issued, period.transpose()?, read))
}

/// The status, every warning, and every warning level that is likely.
fn diagnostics(found: &forecast::Forecast) -> Vec<(u8, String)> {
    let level = if found.status == Reliability::Ok {
        INFO
    } else {
        WARNING
    };
    let mut lines = vec![(
        level,
        format!("Issued {}. {}", found.issued, found.status_sentence()),
    )];
    lines.extend(found.warnings.iter().map(|text| (WARNING, text.clone())));
    for (name, gauge) in found.gauges.iter() {
        lines.extend(
            gauge
                .warnings
                .iter()
                .map(|text| (WARNING, format!("{name}: {text}"))),
        );
        let likely = gauge
            .thresholds
            .iter()
            .filter(|it| it.already_above || it.probability >= WARNING_CHANCE);
        for threshold in likely.filter(|_| gauge.status != Reliability::Blind) {
            let what = threshold.name.as_deref().unwrap_or("the threshold");
            let value = measured(threshold.value(), threshold.level.is_some());
            let when = match threshold.time.as_ref().filter(|_| !threshold.already_above) {
                Some(time) => format!("likely to be passed about {time}"),
                None => "passed".to_owned(),
            };
            lines.push((
                WARNING,
                format!("{name}: {what}, {value} {}, is {when}", gauge.unit),
            ));
        }
    }
    lines
}
