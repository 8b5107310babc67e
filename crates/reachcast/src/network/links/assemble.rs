//! From a list of links to a network. At a fork, one link is the river and the others are diversions.

use std::collections::{HashMap, HashSet};

use reachcast_gauges::listing;
use reachcast_models::Kind;
use reachcast_network::{self as network, Diversion, Network};

use super::{Link, Links, OWNERS, Owner, Row, SHARE, Way, owner, place};
use crate::Error;

/// Shares such as 0.333 and 0.666 are meant to add up to one.
const SHARE_ROUNDING: f64 = 2e-3;

impl Links {
    /// Links with their models. `name` is for messages.
    ///
    /// Where several leave one node, all but one are diversions, with a `share` or a `diversion` table.
    /// Each of those gets a node of its own at its upper end, called `<from>_to_<to>`.
    ///
    /// # Errors
    /// [`Error::Data`], with the lines, for an unknown model or parameter, shares that do not add up,
    /// and all that [`new`](Self::new) refuses.
    pub fn from_links(name: impl Into<String>, links: Vec<Link>) -> Result<Self, Error> {
        assembled(name.into(), links)
    }
}

fn assembled(name: String, all: Vec<Link>) -> Result<Links, Error> {
    let (mut listed, outlets): (Vec<Link>, Vec<Link>) =
        all.into_iter().partition(|it| it.to.is_some());
    let diversions = branch_off(&name, &mut listed)?;
    let ends = listed
        .iter()
        .map(|link| (&*link.from, link.to.as_deref().unwrap_or_default()));
    let arms = diversions
        .iter()
        .map(|(from, place)| (&**from, &*listed[*place].from));
    let network =
        Network::with_diversions(ends, arms).map_err(|cause| located(cause, &name, &listed))?;
    let mut rows = vec![Row::default(); network.names().len()];
    for link in listed {
        let refuse = |reason| Error::data(place(&name, [link.line]), reason);
        if let Some(node) = network.find(&link.from) {
            rows[node] = row(&link).map_err(refuse)?;
        }
    }
    if let Some(link) = outlets
        .iter()
        .find(|link| link.model.as_deref().is_some_and(needs_special_columns))
    {
        let reason = format!(
            "`{}` has a model, but no `to`; name a node for its water to reach",
            link.from
        );
        return Err(Error::data(place(&name, [link.line]), reason));
    }
    let names = outlets.iter().map(|link| link.from.as_str());
    let alone: Vec<&str> = names.filter(|name| network.find(name).is_none()).collect();
    let warning = (!alone.is_empty()).then(|| {
        format!(
            "{name}: these nodes have no link, and are left out: {}",
            listing(alone)
        )
    });
    Ok(Links {
        name,
        network,
        warnings: Vec::from_iter(warning),
        mouth: None,
        river_file: None,
        rows,
    })
}

fn way(model: &str) -> Result<Way, String> {
    match model.to_lowercase().as_str() {
        "none" => Ok(Way::Instant),
        "catchment" | "storm" => Ok(Way::Catchment),
        _ => (model.parse().map(Way::Model))
            .map_err(|cause| format!("{cause}; a link may also be `none` or a `catchment`")),
    }
}

/// Whether this is the `model` of a catchment, a pond or a surveyed channel.
pub(super) fn needs_special_columns(model: &str) -> bool {
    match way(model) {
        Ok(Way::Model(kind)) => Kind::is_surveyed(kind),
        way => way == Ok(Way::Catchment),
    }
}

fn row(link: &Link) -> Result<Row, String> {
    let way = link.model.as_deref().map_or(Ok(Way::Unsaid), way)?;
    let known = |(name, value): &(String, f64)| match OWNERS.get_key_value(name) {
        Some((name, _)) => Ok((name.as_str(), *value)),
        None => Err(format!("no model has a parameter `{name}`")),
    };
    let parameters: Vec<_> = link
        .parameters
        .iter()
        .map(known)
        .collect::<Result<_, _>>()?;
    let of_a_model = parameters.iter().find(|pair| owner(pair.0) == Owner::Usual);
    if let Some((name, _)) = of_a_model.filter(|_| way == Way::Instant) {
        return Err(format!(
            "a link whose model is `none` has no `{name}`; leave that empty"
        ));
    }
    Ok(Row {
        line: link.line,
        way,
        parameters,
        table: link.table.as_deref().map(Box::from),
        diversion: link.diversion.as_deref().map(Box::from),
    })
}

fn share(link: &Link) -> Option<f64> {
    link.parameters
        .iter()
        .find(|pair| pair.0 == SHARE)
        .map(|pair| pair.1)
}

/// Gives each diversion an upper node of its own. Returns the node that it leaves, and its place.
fn branch_off(name: &str, links: &mut [Link]) -> Result<Vec<(String, usize)>, Error> {
    let is_said = |link: &Link| share(link).is_some() || link.diversion.is_some();
    let mut forks: HashMap<String, Vec<usize>> = HashMap::new();
    forks.extend(
        links
            .iter()
            .filter(|link| is_said(link))
            .map(|link| (link.from.clone(), Vec::new())),
    );
    if forks.is_empty() {
        return Ok(Vec::new());
    }
    let mut names = HashSet::new();
    for (place, link) in links.iter().enumerate() {
        forks
            .get_mut(&link.from)
            .into_iter()
            .for_each(|places| places.push(place));
        names.extend([link.from.clone()].into_iter().chain(link.to.clone()));
    }
    let mut forks: Vec<_> = forks.into_iter().collect();
    forks.sort();
    let mut diversions = Vec::new();
    for (from, places) in forks {
        let refuse = |links: &[Link], reason| {
            Error::data(place(name, places.iter().map(|&at| links[at].line)), reason)
        };
        let own: Vec<&Link> = places.iter().map(|&at| &links[at]).collect();
        let river =
            river_among(&own).map_err(|reason| refuse(links, format!("at `{from}`, {reason}")))?;
        for (order, &at) in places.iter().enumerate() {
            if Some(order) == river {
                links[at].parameters.retain(|pair| pair.0 != SHARE);
            } else if is_said(&links[at]) {
                let arm = format!("{from}_to_{}", links[at].to.as_deref().unwrap_or_default());
                if !names.insert(arm.clone()) {
                    let reason = format!(
                        "a diversion is called `{arm}`, and so is another or a node; rename a node"
                    );
                    return Err(refuse(links, reason));
                }
                links[at].from = arm;
                diversions.push((from.clone(), at));
            }
        }
    }
    Ok(diversions)
}

/// Of the links that leave one node, that which takes the rest although it states a share.
fn river_among(links: &[&Link]) -> Result<Option<usize>, String> {
    for link in links {
        match (share(link), &link.diversion) {
            (Some(_), Some(_)) => {
                return Err("a link has both a `share` and a `diversion`; keep one".to_owned());
            }
            (Some(share), None) => {
                _ = Diversion::share(share).map_err(|cause| cause.to_string())?
            }
            _ => {}
        }
    }
    let sum: f64 = links.iter().filter_map(|link| share(link)).sum();
    let rounded = crate::text::four_digits(sum);
    if sum > 1.0 + SHARE_ROUNDING {
        return Err(format!(
            "the shares add up to {rounded}, which is more than all the water"
        ));
    }
    if links
        .iter()
        .any(|link| share(link).is_none() && link.diversion.is_none())
    {
        return Ok(None);
    }
    if sum < 1.0 - SHARE_ROUNDING || links.iter().any(|link| link.diversion.is_some()) {
        return Err(
            "no link takes the rest of the water; add one with neither `share` nor `diversion`"
                .to_owned(),
        );
    }
    let larger = |&a: &usize, &b: &usize| {
        let [first, second] = [a, b].map(|at| share(links[at]).unwrap_or(0.0));
        first.total_cmp(&second).then(links[b].to.cmp(&links[a].to))
    };
    Ok((0..links.len()).max_by(larger))
}

/// Turns the places of links into the lines of their file.
fn located(cause: network::Error, name: &str, links: &[Link]) -> Error {
    let places: &[usize] = match &cause {
        network::Error::Repeated { places, .. } | network::Error::Fork { places, .. } => places,
        network::Error::Cycle { places, .. } => places,
        _ => &[],
    };
    Error::data(place(name, places.iter().map(|&at| links[at].line)), cause)
}
