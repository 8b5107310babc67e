//! Starting from given flows, or from the state that an earlier run saved.

use std::fmt::Display;
use std::path::Path;

use reachcast_gauges::{Axis, GaugeFile, Span, TextTable, Wide, join, listing};
use reachcast_network::plumbing::RiverState;
use serde::{Deserialize, Serialize};

use super::diversions::flow_unit;
use super::options::Options;
use crate::network::River;
use crate::{Error, files};

const KIND: &str = "routing-state";

/// The file of `--state`.
#[derive(Serialize, Deserialize)]
pub(super) struct Saved {
    /// Of its one row.
    pub time: Axis,
    /// Whether some of its water is that of a long gap in an inflow.
    pub is_guessed: bool,
    pub nodes: RiverState,
}

impl Saved {
    pub fn save(&self, path: &Path) -> Result<(), Error> {
        files::save(path, KIND, self)
    }
}

pub(super) struct Resumed {
    pub saved: Saved,
    /// The first row of the data that lies after it.
    pub next_row: usize,
}

fn existing(options: &Options) -> Option<&Path> {
    options.state.as_deref().filter(|path| path.exists())
}

pub(super) fn refusal(path: &Path, reason: impl Display) -> Error {
    Error::saved_file(path, format!("{reason}; remove the file to start afresh"))
}

pub(super) fn saved_step(options: &Options) -> Result<Option<Span>, Error> {
    #[derive(Deserialize)]
    struct Timed {
        time: Axis,
    }
    let step = |path| files::load::<Timed>(path, KIND).map(|it| it.time.step());
    existing(options).map(step).transpose()
}

/// The state that the run goes on from, if there is one.
pub(super) fn resumed(
    river: &River,
    options: &Options,
    axis: &Axis,
    warnings: &mut Vec<String>,
) -> Result<Option<Resumed>, Error> {
    if options.state.is_some() && (options.drain || river.links.has_catchments()) {
        let reason = "is for a record that goes on; a design storm, or a flood with --drain, is routed whole";
        return Err(Error::usage("state", reason));
    }
    let Some(path) = existing(options) else {
        return Ok(None);
    };
    let saved: Saved = files::load(path, KIND)?;
    let row = axis.index_of(&saved.time);
    let row = row.map_err(|cause| {
        refusal(
            path,
            format_args!("it does not suit {}: {cause}", river.name),
        )
    })?;
    let (time, next) = (axis.label(row), axis.label(row + 1));
    if row < -1 {
        let reason = format!(
            "the state is of {time}, so the data must go on at {next}, but they begin at {}",
            axis.label(0)
        );
        return Err(refusal(path, reason));
    } else if row + 1 >= axis.len() as i64 {
        return Err(refusal(
            path,
            format_args!(
                "the state is of {time}, and {} has no later row",
                river.name
            ),
        ));
    } else if row >= 0 {
        warnings.push(format!(
            "the state is of {time}, so the rows up to then are not routed again"
        ));
    }
    if saved.is_guessed {
        warnings.push("the state was saved during or soon after a long gap in an inflow, so the first flows below that rest on a guess".to_owned());
    }
    let next_row = (row + 1) as usize;
    Ok(Some(Resumed { saved, next_row }))
}

/// By node, the outflow in m³/s with which the link that leaves it starts: from `--initial-flows`, or
/// else its `initial_flow`.
pub(super) fn first_flows(
    river: &River,
    options: &Options,
    axis: &Axis,
    set: &[(&str, f64)],
    warnings: &mut Vec<String>,
) -> Result<Vec<(usize, f64)>, Error> {
    let links = &river.links;
    let mut flows: Vec<Option<f64>> = river
        .nodes()
        .map(|node| links.initial_flow(node, set))
        .collect();
    if let Some(path) = &options.initial_flows {
        let (given, name) = (named_flows(river, path, axis)?, path.display());
        let mut found = 0;
        for (id, flow) in given.iter().filter(|it| !it.1.is_nan()) {
            if let Some(node) = links.network.find(id) {
                (flows[node], found) = (Some(*flow), found + 1);
            }
        }
        if found == 0 {
            let ids = listing(given.iter().map(|it| it.0.as_str()));
            return Err(Error::data(
                name,
                format!(
                    "it has a flow for no link of {}; its names are {ids}",
                    links.name
                ),
            ));
        }
        let lacking = links.network.links().filter(|it| flows[it.0].is_none());
        if let names @ [_, ..] = &lacking.map(|it| links.node(it.0)).collect::<Vec<_>>()[..] {
            let names = listing(names.iter().copied());
            warnings.push(format!(
                "{name} has no flow for these, which start as --initial says: {names}"
            ));
        }
    }
    let given: Vec<_> = links
        .network
        .links()
        .filter_map(|(from, _)| Some((from, flows[from]?)))
        .collect();
    match given.iter().find(|it| !it.1.is_finite()) {
        Some(&(node, _)) => Err(links.refuse(node, " is given a first flow that is not finite")),
        None => Ok(given),
    }
}

/// Names and flows in m³/s: from a list, or from the row of some series at the first time of `axis`.
fn named_flows(river: &River, path: &Path, axis: &Axis) -> Result<Vec<(String, f64)>, Error> {
    let mut settings = river.settings.clone();
    (settings.fallback_step, settings.step, settings.period) = (Some(axis.step()), None, None);
    let row_of = |own: &Axis| {
        let is_first = |&row: &usize| own.microseconds(row as i64) == axis.microseconds(0);
        (0..own.len())
            .find(is_first)
            .or((own.len() == 1).then_some(0))
            .ok_or_else(|| {
                let reason = format!(
                    "it has no row for {}, where the run starts; give that row, or only one",
                    axis.label(0)
                );
                Error::data(path.display(), reason)
            })
    };
    if let Some(wide) = Wide::open(&[path.to_owned()], false, &settings)? {
        let (row, mut flows) = (row_of(&wide.axis)?, Vec::new());
        wide.read(row..row + 1, &Vec::from_iter(0..wide.ids.len()), &mut flows)?;
        let flows = flows.into_iter().map(|flow| flow * wide.unit.to_m3s());
        return Ok(wide.ids.iter().cloned().zip(flows).collect());
    }
    let list = TextTable::open_with(path, &settings)
        .ok()
        .and_then(|table| {
            let names = ["reach", "from", "node"]
                .iter()
                .find_map(|it| table.find(it))?;
            Some((names, table))
        });
    if let Some((names, table)) = list {
        if table.headers().len() != 2 {
            return Err(Error::data(
                table.name(),
                "a list of first flows needs just two columns, such as `reach` and `flow`",
            ));
        }
        let factor = flow_unit(&table, 1 - names)?
            .or(settings.unit)
            .unwrap_or_default()
            .to_m3s();
        let flows = table
            .numbers_with(1 - names, settings.decimal)?
            .into_iter()
            .enumerate();
        return Ok(flows
            .map(|(row, flow)| (table.cell(row, names).to_owned(), flow * factor))
            .collect());
    }
    let file = GaugeFile::open(path, &settings)?;
    let flows = file
        .series()
        .iter()
        .filter(|it| river.links.network.find(it.name()).is_some());
    let flows = flows.map(|it| it.flow()).collect::<Result<Vec<_>, _>>()?;
    if flows.is_empty() {
        return Ok(file
            .series()
            .iter()
            .map(|it| (it.name().to_owned(), f64::NAN))
            .collect());
    }
    let table = join(&flows, &settings)?;
    let row = row_of(table.axis())?;
    let flow =
        |it: &reachcast_gauges::Column| it.values()[row] * it.unit().unwrap_or_default().to_m3s();
    Ok(table
        .columns()
        .iter()
        .map(|it| (it.name().to_owned(), flow(it)))
        .collect())
}
