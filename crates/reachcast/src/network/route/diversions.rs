//! What each diversion takes: its share, or its table.

use std::path::Path;

use reachcast_gauges::{FlowUnit, TextTable, listing};
use reachcast_network::{self as network, Diversion};

use crate::Error;
use crate::network::River;
use crate::network::links::SHARE;

/// Each arm with its diversion.
pub(super) fn read(
    river: &River,
    set: &[(&str, f64)],
    warnings: &mut Vec<String>,
) -> Result<Vec<(usize, Diversion)>, Error> {
    let links = &river.links;
    let arms = links.network.diversions().iter().map(|&(_, arm)| arm);
    let by_share: Vec<&str> = arms
        .clone()
        .filter(|&arm| links.diversion_table(arm).is_none())
        .map(|arm| links.node(arm))
        .collect();
    for (name, _) in set
        .iter()
        .filter(|it| it.0.rsplit('.').next() == Some(SHARE))
    {
        if !name
            .rsplit_once('.')
            .is_some_and(|(node, _)| by_share.contains(&node))
        {
            let reason = format!(
                "`{name}` is not the share of a diversion; those that have one are {}",
                listing(by_share)
            );
            return Err(Error::usage("set", reason));
        }
    }
    let mut diversions = Vec::new();
    for own in links.network.diversions().chunk_by(|a, b| a.0 == b.0) {
        if own
            .iter()
            .filter_map(|it| links.share(it.1, set))
            .sum::<f64>()
            > 1.0 + 1e-9
        {
            return Err(Error::usage(
                "set",
                format!(
                    "the shares at `{}` add up to more than all the water",
                    links.node(own[0].0)
                ),
            ));
        }
        for &(_, arm) in own {
            let diversion = match links.diversion_table(arm) {
                Some(path) => table(river, path, warnings)?,
                None => Diversion::share(links.share(arm, set).unwrap_or(0.0))
                    .map_err(|cause| Error::usage("set", cause))?,
            };
            diversions.push((arm, diversion));
        }
    }
    Ok(diversions)
}

/// Two columns of flows: the second is the diverted one, unless the header of the first says that it is.
fn table(river: &River, path: &Path, warnings: &mut Vec<String>) -> Result<Diversion, Error> {
    let text = TextTable::open_with(path, &river.settings)?;
    let (name, [first, second]) = (text.name(), text.headers()) else {
        let found = listing(text.headers().iter().map(String::as_str));
        let reason = format!(
            "a diversion's table needs the two columns `inflow` and `diverted`, but it has {found}"
        );
        return Err(Error::data(text.name(), reason));
    };
    let is_diverted = |header: &str| header.to_lowercase().contains("diver");
    let columns = if is_diverted(first) && !is_diverted(second) {
        [1, 0]
    } else {
        [0, 1]
    };
    let [inflow_unit, taken_unit] = columns.map(|column| flow_unit(&text, column));
    let (inflow_unit, taken_unit) = (inflow_unit?, taken_unit?);
    let stated = inflow_unit.or(taken_unit).or(river.settings.unit);
    if stated.is_none() && river.unit() != FlowUnit::default() {
        warnings.push(format!(
            "{name} states no unit and is read in m3/s, while the river is in {}",
            river.unit()
        ));
    }
    let values = |column: usize, unit: Option<FlowUnit>| {
        let factor = unit.or(stated).unwrap_or_default().to_m3s();
        let numbers = text.numbers_with(column, river.settings.decimal)?;
        Ok::<_, Error>(numbers.into_iter().map(move |flow| flow * factor))
    };
    let rows: Vec<(f64, f64)> = values(columns[0], inflow_unit)?
        .zip(values(columns[1], taken_unit)?)
        .collect();
    Diversion::table(&rows).map_err(|cause| match cause {
        network::Error::Diversion { row: Some(row), .. } => {
            Error::data(format!("{name}, line {}", text.line(row)), cause)
        }
        cause => Error::data(name, cause),
    })
}

/// The unit that a header states in brackets, or after its name as in `flow_cfs`.
pub(super) fn flow_unit(table: &TextTable, column: usize) -> Result<Option<FlowUnit>, Error> {
    let header = &table.headers()[column];
    let Some((_, bracketed)) = header.split_once(['(', '[']) else {
        let mut endings = header
            .match_indices(['_', ' '])
            .map(|(at, _)| &header[at + 1..]);
        return Ok(endings.find_map(|ending| ending.parse().ok()));
    };
    let unit = bracketed.trim_end_matches([')', ']']).parse();
    unit.map(Some).map_err(|_| {
        Error::data(
            table.name(),
            format!("`{header}` is not in a unit of flow; use m3/s, ft3/s or l/s"),
        )
    })
}
