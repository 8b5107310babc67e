//! Routing a river from its headwaters, lateral inflows and rain. See the [example](super).

mod catchments;
mod diversions;
mod drain;
mod inflows;
mod options;
mod output;
mod plan;
mod reaches;
mod start;
mod stream;
mod summary;

use std::path::Path;

use reachcast_gauges::{Settings, Table, Wide};
use reachcast_models::Named;
use serde::{Serialize, Serializer};

use super::{Links, River, RiverSource};
use crate::data::Needs;
use crate::{Error, Watch};
pub use catchments::Catchment;
pub use options::Options;
use output::{Destination, deliver};
pub use summary::{Pond, Summary};

/// A routed river. It serialises as the `--json` of `network route`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Routed {
    /// The water balance, the peaks and the warnings.
    #[serde(flatten)]
    pub summary: Summary,
    /// A column for each kept node; NaN where a gap in an inflow leaves the flow unknown.
    #[serde(flatten, serialize_with = "as_nodes")]
    pub table: Table,
}

/// The series stand apart from the other keys, because a node may have any name.
fn as_nodes<S: Serializer>(table: &Table, serializer: S) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Series<'a> {
        time: Vec<String>,
        nodes: Named<&'a [f64]>,
    }
    let time = (0..table.axis().len())
        .map(|row| table.axis().label(row as i64))
        .collect();
    let nodes = table
        .columns()
        .iter()
        .map(|it| (it.name(), it.values()))
        .collect();
    Series { time, nodes }.serialize(serializer)
}

impl RiverSource {
    /// The river for [`run`] and [`write()`] with these `options`. NetCDF files of many stations, and
    /// one large and plain CSV file, are then read as they are routed, and never held whole. Such a
    /// river cannot be calibrated or forecast.
    ///
    /// # Errors
    /// As [`read`](Self::read), and [`Error::SavedFile`] for a damaged state.
    pub fn open(&self, options: &Options) -> Result<River, Error> {
        self.open_for(Links::read(&self.links)?, options)
    }

    /// The same for links that are already in memory.
    ///
    /// # Errors
    /// As [`open`](Self::open).
    pub fn open_for(&self, links: Links, options: &Options) -> Result<River, Error> {
        let needs = needs(&links, &links.filled(options))?;
        let settings = needs.settings(&self.read)?;
        let wide = match links.has_catchments()
            || !self.read.ignore.is_empty()
            || links.river_file.is_some()
            || self.data.is_empty()
        {
            true => None,
            false => Wide::open(&self.data, links.is_by_reach(), &settings)?,
        };
        match wide {
            Some(wide) => Ok(River::streamed(links, wide, settings)),
            None => self.read_with(links, &needs),
        }
    }
}

/// The river of `links` whose flows are those of an `array`, which is read as `source` says.
#[doc(hidden)]
pub fn streamed(
    source: &RiverSource,
    links: Links,
    options: &Options,
    array: impl FnOnce(&Settings) -> Result<Wide, Error>,
) -> Result<River, Error> {
    let settings = needs(&links, options)?.settings(&source.read)?;
    let unfit = [
        ("step", settings.step.is_some()),
        ("ignore", !source.read.ignore.is_empty()),
    ];
    if let Some((option, _)) = unfit.into_iter().find(|it| it.1) {
        return Err(Error::usage(
            option,
            "is not for an array, which is read as it is routed",
        ));
    } else if links.has_catchments() {
        return Err(Error::data(
            &links.name,
            "its catchments need a table with their rain, not an array",
        ));
    }
    Ok(River::streamed(links, array(&settings)?, settings))
}

/// How to read the series of a river that is to be routed. A single row has the step of the state.
#[doc(hidden)]
pub fn needs(links: &Links, options: &Options) -> Result<Needs, Error> {
    Ok(links.needs().fallback_step(start::saved_step(options)?))
}

/// Routes the river, and holds the series of the kept nodes. Gauges below the headwaters are not used.
///
/// # Errors
/// [`Error::Usage`] for options that are wrong or keep more than 250 million flows; [`Error::Data`] for
/// a headwater without flow or a link without a model; [`Error::Network`] when a model cannot run;
/// [`Error::SavedFile`] for a state that does not suit; [`Error::Cancelled`]; and as [`NetworkFile::load`](super::NetworkFile::load).
pub fn run(river: &River, options: &Options, watch: Watch) -> Result<Routed, Error> {
    run_and_write(river, options, None, watch)
}

/// As [`run`], and writes the series to any `path` before a state is saved.
#[doc(hidden)]
pub fn run_and_write(
    river: &River,
    options: &Options,
    path: Option<&Path>,
    watch: Watch,
) -> Result<Routed, Error> {
    let destination = path.map_or(Destination::Nowhere, |path| Destination::of(Some(path)));
    let summary = deliver(river, options, destination, true, watch)?;
    let table = summary.hydrographs.clone();
    let table = table.unwrap_or_else(|| Table::new(summary.axis.clone()));
    Ok(Routed { summary, table })
}

/// Routes the river straight into a file that is replaced in one step, or onto standard output, so that
/// memory does not grow with the result. That is CSV, unless the path ends in `.nc` for CF NetCDF or in
/// `.xml` for Delft-FEWS PI XML.
///
/// # Errors
/// As [`run`], and [`Error::Io`].
pub fn write(
    river: &River,
    options: &Options,
    path: Option<&Path>,
    watch: Watch,
) -> Result<Summary, Error> {
    deliver(river, options, Destination::of(path), false, watch)
}
