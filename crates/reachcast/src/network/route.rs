//! Routing a river from its headwaters and lateral inflows. See the [example](super).

mod reaches;

use std::io::{self, Write};
use std::ops::{ControlFlow, Range};
use std::path::Path;

use rayon::prelude::*;
use reachcast_gauges::{Column, CsvWriter, FlowUnit, Table, listing};
use reachcast_models::{Initial, Named};
use reachcast_network::{Balance, Network, Routing};
use serde::{Serialize, Serializer};

use super::passage::{Supply, explain};
use super::river::has_values;
use super::{NetworkFile, River, abridged};
use crate::data::{write_series, write_text_to};
use crate::text::four_digits;
use crate::{Error, Progress, RunOptions, Setting, Watch};
use reaches::Reaches;

/// The most flows that [`run`] will hold.
const MOST_HELD: usize = 250_000_000;

/// How to route a river.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None), group(skip))]
#[non_exhaustive]
pub struct Options {
    /// The river's model file, or the model that the parameters of LINKS and --set belong to
    #[cfg_attr(feature = "frontends", arg(long, value_name = "NAME|FILE.json"))]
    pub model: Option<String>,
    /// A parameter of every link (n=3), or of the link that leaves one node (mill.n=3); overrides LINKS and the model file
    #[cfg_attr(feature = "frontends", arg(long, value_name = "[NODE.]NAME=VALUE"))]
    pub set: Vec<Setting>,
    /// Give only these nodes, with commas between; may be repeated (default: all)
    #[cfg_attr(feature = "frontends", arg(long, value_name = "NODES"))]
    pub keep: Vec<String>,
    /// How the models are run.
    #[cfg_attr(feature = "frontends", serde(flatten), command(flatten))]
    pub run: RunOptions,
    /// A model in memory, which stands in for a model file.
    #[cfg_attr(feature = "frontends", serde(skip), arg(skip))]
    pub given_model: Option<NetworkFile>,
}

/// What there is to say of a run besides its series.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The unit of flows.
    pub unit: FlowUnit,
    /// Where the water went.
    pub balance: Balance,
    /// The highest flow at each kept node, unless gaps leave it no value.
    pub peaks: Named<Option<f64>>,
    /// What to know before using the result.
    pub warnings: Vec<String>,
    /// The nodes and how they are joined.
    #[serde(skip)]
    pub network: Network,
}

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

/// Routes the river, and holds the series of the kept nodes. Gauges below the headwaters are not used.
///
/// # Errors
/// [`Error::Usage`] for options that are wrong or keep more than 250 million flows; [`Error::Data`] for
/// a headwater without flow or a link without a model; [`Error::Network`] when a model cannot run;
/// [`Error::Cancelled`]; and as [`NetworkFile::load`].
pub fn run(river: &River, options: &Options, watch: Watch) -> Result<Routed, Error> {
    let plan = Plan::new(river, options)?;
    if plan.kept.len().saturating_mul(river.axis.len()) > MOST_HELD {
        return Err(Error::usage(
            "keep",
            "that is too many flows to hold; name fewer nodes, or write CSV",
        ));
    }
    let mut series = vec![Vec::new(); plan.kept.len()];
    let summary = plan.route(watch, |_, window| {
        series
            .iter_mut()
            .zip(window)
            .for_each(|(all, flows)| all.extend_from_slice(flows));
        ControlFlow::Continue(())
    })?;
    let mut table = Table::new(river.axis.clone());
    for (name, flows) in plan.names().zip(series) {
        table.push(Column::new(name, flows).in_unit(summary.unit))?;
    }
    Ok(Routed { summary, table })
}

/// Routes the river straight into CSV, in a file that is replaced in one step or on standard output,
/// so that memory does not grow with the result. A path that ends in `.xml` gets Delft-FEWS PI XML.
///
/// # Errors
/// As [`run`], and [`Error::Io`].
pub fn write(
    river: &River,
    options: &Options,
    path: Option<&Path>,
    watch: Watch,
) -> Result<Summary, Error> {
    let extension = path.and_then(Path::extension).unwrap_or_default();
    if ["xml", "xlsx", "xls", "ods"]
        .iter()
        .any(|it| extension.eq_ignore_ascii_case(it))
    {
        let routed = run(river, options, watch)?;
        return write_series(&routed.table, path).map(|()| routed.summary);
    }
    let (plan, mut routed) = (Plan::new(river, options)?, Err(Error::Cancelled));
    let written = write_text_to(path, |out| {
        let mut csv = CsvWriter::new(out, &river.axis, plan.names(), river.unit());
        let mut written = Ok(());
        routed = plan.route(watch, |steps, window| {
            written = write_rows(&mut csv, steps.len(), window, river.unit());
            if written.is_ok() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        match &routed {
            Ok(_) => csv.finish(),
            // Any error keeps the draft from replacing the file.
            Err(_) => written.and(Err(io::ErrorKind::Other.into())),
        }
    });
    match (written, routed) {
        (Err(Error::Io { cause, .. }), routed @ Err(_)) if cause.kind() == io::ErrorKind::Other => {
            routed
        }
        (written, routed) => written.and(routed),
    }
}

fn write_rows(
    csv: &mut CsvWriter<impl Write>,
    rows: usize,
    m3s: &[&[f64]],
    unit: FlowUnit,
) -> io::Result<()> {
    let factor = unit.to_m3s();
    (0..rows).try_for_each(|row| csv.row(m3s.iter().map(|flows| flows[row] / factor)))
}

/// A run whose options and data have been checked.
struct Plan<'a> {
    river: &'a River,
    reaches: Reaches,
    supplies: Vec<Supply>,
    /// The outflow in m³/s of the reaches that start from it, by their upper node.
    observed: Vec<(usize, Column)>,
    kept: Vec<usize>,
    /// The first step at which anything is known.
    first: usize,
    warnings: Vec<String>,
}

impl<'a> Plan<'a> {
    fn new(river: &'a River, options: &Options) -> Result<Self, Error> {
        river.check_headwaters()?;
        let (kept, mut warnings) = (kept(river, &options.keep)?, river.warnings.clone());
        let entering: Vec<_> = river
            .nodes()
            .filter_map(|node| Some((node, river.entering(node)?)))
            .collect();
        if let Some((_, column)) = entering.iter().find(|(_, column)| !has_values(column)) {
            return Err(Error::data(
                &river.name,
                format!("`{}` has no value at all", column.name()),
            ));
        }
        let supply = |&(node, column): &(usize, &Column)| {
            Supply::new(river, node, column, options.run.max_gap)
        };
        let supplies = entering
            .par_iter()
            .map(supply)
            .collect::<Result<Vec<_>, _>>()?;
        warnings.extend(abridged(
            supplies.iter().flat_map(|it| it.warnings.clone()).collect(),
        ));
        let mut reaches = Reaches::new(river, options, &mut warnings)?;
        let observed = reaches.settle_starts(river, options.run.initial, &mut warnings)?;
        warnings.extend(reaches.doubts(river, &supplies, &observed));
        let first = supplies
            .iter()
            .map(|supply| supply.first)
            .min()
            .unwrap_or(0);
        Ok(Self {
            river,
            reaches,
            supplies,
            observed,
            kept,
            first,
            warnings,
        })
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.kept.iter().map(|&node| self.river.links.node(node))
    }

    fn routing(&self) -> Result<Routing<'_>, Error> {
        let links = &self.river.links;
        let mut routing = Routing::new(&links.network, self.river.axis.step_hours());
        routing.sampling(self.reaches.sampling).keep(self.names())?;
        for (node, _) in links.network.links() {
            let (name, (model, initial)) = (links.node(node), &self.reaches.all[node]);
            match model {
                Some(model) => routing.reach(name, model)?,
                None => routing.join(name)?,
            };
            if *initial != Initial::Steady {
                let observed = reaches::observed_below(&self.observed, node);
                routing.start(
                    name,
                    *initial,
                    observed.get(self.first..).unwrap_or_default(),
                )?;
            }
        }
        for supply in &self.supplies {
            supply.feed(self.river, &mut routing, self.first)?;
        }
        Ok(routing)
    }

    /// Hands `each` the kept flows in m³/s, window by window, over the whole axis.
    fn route(
        &self,
        watch: Watch,
        mut each: impl FnMut(Range<usize>, &[&[f64]]) -> ControlFlow<()>,
    ) -> Result<Summary, Error> {
        let (river, routing) = (self.river, self.routing()?);
        let (mut ranges, mut before) = (
            vec![[f64::NAN; 2]; self.kept.len()],
            vec![f64::NAN; self.first],
        );
        let balance = routing.run(|steps, window| {
            if !before.is_empty() {
                each(0..self.first, &vec![&before[..]; window.len()])?;
                before.clear();
            }
            for (range, flows) in ranges.iter_mut().zip(window) {
                *range = flows
                    .iter()
                    .fold(*range, |[low, high], flow| [flow.min(low), flow.max(high)]);
            }
            watch(&Progress::new(steps.len() as u64, f64::NAN))?;
            each(self.first + steps.start..self.first + steps.end, window)
        });
        let balance = balance.map_err(|cause| explain(cause, river, self.first))?;
        let (unit, mut warnings) = (river.unit(), self.warnings.clone());
        let negative = self
            .names()
            .zip(&ranges)
            .filter(|(_, [low, high])| *low < -1e-12 * high.abs());
        let (names, lowest): (Vec<&str>, Vec<f64>) =
            negative.map(|(name, range)| (name, range[0])).unzip();
        if !names.is_empty()
            && self
                .supplies
                .iter()
                .flat_map(|it| &it.flows)
                .all(|&flow| flow >= 0.0)
        {
            let lowest = four_digits(lowest.into_iter().fold(0.0, f64::min) / unit.to_m3s());
            warnings.push(format!(
                "the routed flow is negative at {}, down to {lowest} {unit}; it is not clipped, which would add water",
                listing(names)
            ));
        }
        let peak = |[_, high]: [f64; 2]| Some(high / unit.to_m3s()).filter(|peak| !peak.is_nan());
        Ok(Summary {
            unit,
            balance,
            peaks: self.names().zip(ranges.into_iter().map(peak)).collect(),
            warnings,
            network: river.links.network.clone(),
        })
    }
}

fn kept(river: &River, keep: &[String]) -> Result<Vec<usize>, Error> {
    if keep.is_empty() {
        return Ok(river.nodes().collect());
    }
    let (network, mut seen) = (&river.links.network, std::collections::HashSet::new());
    // A name may hold a comma itself.
    let names = keep.iter().flat_map(|text| {
        let is_one = network.find(text).is_some();
        text.split(move |letter| letter == ',' && !is_one)
    });
    let node = |name: &str| {
        network
            .find(name)
            .or(network.find(name.trim()))
            .ok_or_else(|| {
                let all = listing(network.names().iter().map(String::as_str));
                Error::usage(
                    "keep",
                    format!("there is no node `{name}`; the nodes are {all}"),
                )
            })
    };
    let mut nodes = names.map(node).collect::<Result<Vec<_>, _>>()?;
    nodes.retain(|&node| seen.insert(node));
    Ok(nodes)
}
