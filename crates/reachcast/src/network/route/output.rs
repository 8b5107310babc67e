//! Where the rows of a run go.

use std::io::{self, Write};
use std::path::Path;

use reachcast_gauges::{Column, CsvWriter, NetCdfWriter, Period, PiSeries, Table, write_pi};

use super::drain;
use super::options::Options;
use super::plan::{Plan, Ran};
use super::summary::{MOST_DRAWN, Summary, Tally};
use crate::data::{write_series, write_text_to};
use crate::files::Lock;
use crate::forecast::export::is_xml;
use crate::network::River;
use crate::{Error, Watch};

/// The most flows that are held.
const MOST_HELD: usize = 250_000_000;

#[derive(Clone, Copy)]
pub(super) enum Destination<'a> {
    Nowhere,
    /// `None` is standard output.
    Csv(Option<&'a Path>),
    NetCdf(&'a Path),
    /// A format that is written from the whole table.
    Whole(&'a Path),
}

impl<'a> Destination<'a> {
    pub fn of(path: Option<&'a Path>) -> Self {
        let extension = path.and_then(Path::extension).unwrap_or_default();
        match (extension.to_string_lossy().to_lowercase().as_str(), path) {
            ("nc" | "nc4", Some(path)) => Self::NetCdf(path),
            ("xml" | "xlsx" | "xls" | "ods", Some(path)) => Self::Whole(path),
            _ => Self::Csv(path),
        }
    }
}

/// Routes the river to its `destination`, and then saves any state. The summary has the series if
/// `holds` asks for them, or if they are few.
pub(super) fn deliver(
    river: &River,
    options: &Options,
    destination: Destination,
    holds: bool,
    watch: Watch,
) -> Result<Summary, Error> {
    let options = &river.links.filled(options);
    let lock = |path| Lock::take(path, watch);
    let _sole_run = options.state.as_deref().map(lock).transpose()?;
    let mut plan = Plan::new(river, options)?;
    drain::extend(&mut plan, watch)?;
    let (axis, unit, width) = (plan.axis(), plan.unit, plan.kept.len());
    let values = width.saturating_mul(axis.len());
    let holds = holds || matches!(destination, Destination::Whole(_));
    if holds && values > MOST_HELD {
        return Err(Error::usage(
            "keep",
            "that is too many flows to hold; name fewer nodes, or write CSV or NetCDF",
        ));
    }
    let mut tally = Tally::new(&plan, holds || values <= MOST_DRAWN);
    let mut route = |write: &mut dyn FnMut(&[f64]) -> Result<(), Error>| {
        plan.route(tally.ends(), watch, &mut |rows| {
            tally.take(rows);
            write(rows)
        })
    };
    let ran = match destination {
        Destination::Nowhere | Destination::Whole(_) => route(&mut |_| Ok(()))?,
        Destination::Csv(path) => streamed(path, |out, refused| {
            let mut csv = CsvWriter::new(out, &axis, plan.names(), unit);
            let mut write = |rows: &[f64]| {
                let mut rows = rows.chunks_exact(width);
                rows.try_for_each(|row| csv.row(row.iter().copied()))
                    .map_err(refused)
            };
            let ran = route(&mut write)?;
            csv.finish().map(|()| ran).map_err(refused)
        })?,
        Destination::NetCdf(path) => streamed(Some(path), |out, refused| {
            let own = if river.links.is_by_reach() {
                "reach"
            } else {
                "node"
            };
            let id_name = river
                .stream
                .as_ref()
                .and_then(|wide| wide.id_name.as_deref());
            let is_short = river.stream.as_ref().is_some_and(|wide| wide.are_short);
            let ids: Vec<&str> = plan.names().collect();
            let writer =
                NetCdfWriter::new(out, &axis, id_name.unwrap_or(own), &ids, unit, is_short);
            let mut writer = writer.map_err(refused)?;
            route(&mut |rows| writer.rows(rows).map_err(refused))
        })?,
    };
    let summary = tally.summary(&ran)?;
    if let (Destination::Whole(path), Some(table)) = (destination, &summary.hydrographs) {
        write_whole(river, table, path)?;
    }
    if let Some((state, path)) = ran.state.zip(options.state.as_deref()) {
        state.save(path)?;
    }
    Ok(summary)
}

/// With a river file, each node is a location of PI XML.
fn write_whole(river: &River, table: &Table, path: &Path) -> Result<(), Error> {
    let mut flows = river.nodes().filter_map(|node| river.entering(node));
    let period = flows.next().map_or(Period::Instant, Column::period);
    let series = |column: &Column| match river.links.place(column.name()) {
        Some(place) => place.series(column.clone(), false, "sim", period),
        None => PiSeries::new(column.clone(), period),
    };
    let all: Vec<PiSeries> = table.columns().iter().map(series).collect();
    match is_xml(path) {
        true => write_text_to(Some(path), |out| write_pi(table.axis(), &all, None, out)),
        false => write_series(table, Some(path)),
    }
}

/// Hands `work` standard output or the draft of a file, and a way to name that in an error.
fn streamed(
    path: Option<&Path>,
    work: impl FnOnce(&mut dyn Write, &dyn Fn(io::Error) -> Error) -> Result<Ran, Error>,
) -> Result<Ran, Error> {
    let refused = |cause| Error::io(path.unwrap_or(Path::new("standard output")), cause);
    let mut ran = None;
    let written = write_text_to(path, |out| match ran.insert(work(out, &refused)) {
        Ok(_) => Ok(()),
        // Any error keeps the draft from replacing the file.
        Err(_) => Err(io::ErrorKind::Other.into()),
    });
    match ran {
        Some(Err(cause)) => Err(cause),
        ran => written.and(ran.unwrap_or(Err(Error::Cancelled))),
    }
}
