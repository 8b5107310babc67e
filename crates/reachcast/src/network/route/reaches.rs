//! Which model each link is routed with, and how it starts.

use rayon::prelude::*;
use reachcast_gauges::{Column, FlowUnit, listing};
use reachcast_models::{Initial, Model, Sampling};
use reachcast_network::plumbing::breaks_step_limits;

use super::inflows::Inflows;
use super::options::Options;
use crate::network::links::{Way, likely_kinds};
use crate::network::{NetworkFile, River, abridged};
use crate::text::four_digits;
use crate::{Error, ModelChoice, Setting};

pub(super) struct Reaches {
    /// That of the model file.
    pub sampling: Sampling,
    /// For each node, the link that leaves it. One without a model passes its flow on unchanged.
    pub all: Vec<(Option<Model>, Initial)>,
}

impl Reaches {
    /// `--set` holds over the model file, and that over the table of links.
    pub fn new(
        river: &River,
        options: &Options,
        warnings: &mut Vec<String>,
    ) -> Result<Self, Error> {
        let (links, set) = (&river.links, Setting::values(&options.set, "set")?);
        links.check_settings(&options.set, "set")?;
        let (mut kinds, mut loaded) = (likely_kinds(None), None);
        match options
            .model
            .as_deref()
            .map(ModelChoice::parse)
            .transpose()?
        {
            None => {}
            Some(ModelChoice::Kind(kind)) if !kind.is_tabulated() => kinds = vec![kind],
            Some(ModelChoice::File(path)) => loaded = Some(NetworkFile::load_for(path, links)?),
            Some(_) => {
                let reason = "this must be fitted first: run network calibrate -o river.json, then give --model river.json";
                return Err(Error::usage("model", reason));
            }
        }
        let file = options.given_model.as_ref().or(loaded.as_ref());
        let saved = file
            .map(|file| file.matched(links))
            .transpose()?
            .unwrap_or_default();
        let saved = |node: usize| saved.get(node).copied().flatten();
        let link = |node: usize| match saved(node) {
            _ if links.network.below(node).is_none() || links.way(node) == Way::Catchment => {
                Ok((None, Initial::Steady))
            }
            Some(link) => {
                let given =
                    |model: &Model| links.given(node, &set, Way::Model(model.kind()), false);
                let changed = link.reach.as_ref().map(|model| model.with(&given(model)));
                let refuse =
                    |cause| Error::usage("set", format!("the link {}: {cause}", links.label(node)));
                Ok((changed.transpose().map_err(refuse)?, link.initial))
            }
            None if links.way(node) == Way::Instant => Ok((None, Initial::Steady)),
            None => {
                let model = links.model_with(node, &kinds, &set, &river.settings)?.ok_or_else(|| {
                    let way_out = match file {
                        Some(_) => " is not in the model file; calibrate again, or give it columns such as n and k_hours",
                        None => " has no parameters; give it columns such as n and k_hours, or use --set, or --model river.json from network calibrate",
                    };
                    links.refuse(node, way_out)
                })?;
                let initial = model.kind().default_initial();
                Ok((Some(model), initial))
            }
        };
        let all: Vec<Result<_, Error>> = river.nodes().into_par_iter().map(link).collect();
        let all = all.into_iter().collect::<Result<Vec<_>, _>>()?;
        check_special(river, &all, &set, warnings)?;

        let differs = |&node: &usize| {
            let own = || saved(node)?.reach.as_ref().map(Model::parameters);
            let holds = |(name, value)| own().is_some_and(|own| own.get(name) == Some(&value));
            saved(node).is_some() && !links.parameters(node).all(holds)
        };
        let overruled: Vec<&str> = river
            .nodes()
            .filter(differs)
            .map(|node| links.node(node))
            .collect();
        if !overruled.is_empty() {
            let (name, nodes) = (&links.name, listing(overruled));
            warnings.push(format!("the model file's parameters are used, not those that {name} gives the links from {nodes}"));
        }
        let joined = links.network.links().filter(|&(from, _)| {
            all[from].0.is_none() && !matches!(links.way(from), Way::Instant | Way::Catchment)
        });
        let joined = joined.map(|(from, to)| {
            format!(
                "the link {} has no model and takes no time, so the flow at `{}` comes too early",
                links.label(from),
                links.node(to)
            )
        });
        warnings.extend(abridged(joined.collect()));
        Ok(Self {
            sampling: file.map(|file| file.sampling).unwrap_or_default(),
            all,
        })
    }

    /// Applies `asked` to the links that have none of the `first_flows`, and returns the observed outflow
    /// in m³/s for each that starts from it.
    pub fn settle_starts(
        &mut self,
        river: &River,
        asked: Option<Initial>,
        first_flows: &[(usize, f64)],
        warnings: &mut Vec<String>,
    ) -> Result<Vec<(usize, Column)>, Error> {
        let (links, mut observed, mut steady) = (&river.links, Vec::new(), Vec::new());
        for (from, to) in links.network.links() {
            let (Some(_), initial) = &mut self.all[from] else {
                continue;
            };
            *initial = match first_flows.binary_search_by_key(&from, |pair| pair.0) {
                Ok(_) => Initial::Steady,
                Err(_) => asked.unwrap_or(*initial),
            };
            if !initial.needs_outflow() {
                continue;
            }
            let alone = river.entering(from).is_some()
                && river.is_headwater(from)
                && !(links.is_by_reach() || links.has_catchments())
                && links.network.diversions().iter().all(|it| it.0 != from)
                && links.network.above(to).len() == 1
                && river.local(to).is_none();
            match river.gauge(to).filter(|_| alone && river.is_read(to)) {
                Some(gauge) => observed.push((from, gauge.in_unit(FlowUnit::default()))),
                None if asked.is_some() => {
                    let reason = format!(
                        "`{initial}` needs a lone reach from a headwater to a gauge, which {} is not",
                        links.label(from)
                    );
                    return Err(Error::usage("initial", reason));
                }
                None => {
                    *initial = Initial::Steady;
                    steady.push(links.node(from));
                }
            }
        }
        if !steady.is_empty() {
            warnings.push(format!(
                "only a lone reach from a headwater to a gauge can start from observed outflow, so the links from {} start steady",
                listing(steady)
            ));
        }
        if self
            .all
            .iter()
            .any(|(_, initial)| *initial == Initial::Empty)
        {
            warnings.push(
                "the reaches start empty, so the first flows are too low unless the river was dry"
                    .to_owned(),
            );
        }
        Ok(observed)
    }

    /// What the models have against this step and, where it is known beforehand, their inflow.
    pub fn doubts(
        &self,
        river: &River,
        inflows: &Inflows,
        observed: &[(usize, Column)],
        subdivides: bool,
    ) -> Vec<String> {
        let step_hours = inflows.axis.step_hours();
        let doubts = |node: usize| {
            let (model, initial) = (self.all[node].0.as_ref()?, self.all[node].1);
            // An exact cascade holds at any step, and a large river is spared preparing it twice.
            // Muskingum has one line for all, and a surveyed link is judged by the flow that reaches it.
            let is_plain =
                ["dlcm", "muskingum"].contains(&model.kind().name()) && !initial.needs_outflow();
            (!is_plain && !model.kind().is_surveyed()).then_some(())?;
            let (first, inflow) = match inflows.supply(node).filter(|_| river.is_headwater(node)) {
                Some(supply) => (supply.first, &supply.flows[supply.first..]),
                None => (0, model.kind().is_linear().then_some(&[1.0][..])?),
            };
            let outflow = observed_below(observed, node)
                .get(first..)
                .unwrap_or_default();
            let router = model.router(step_hours, self.sampling).ok()?;
            let warnings = router.warnings(initial, &[inflow], outflow).into_iter();
            Some(warnings.map(move |text| format!("{}: {text}", river.links.label(node))))
        };
        let each = river
            .nodes()
            .into_par_iter()
            .filter_map(doubts)
            .flatten_iter();
        let mut warnings = abridged(each.collect());
        warnings.extend(self.beyond_step_limits(river, step_hours, subdivides));
        warnings
    }

    fn beyond_step_limits(
        &self,
        river: &River,
        step_hours: f64,
        subdivides: bool,
    ) -> Option<String> {
        let models = river
            .nodes()
            .filter_map(|node| Some((node, self.all[node].0.as_ref()?)));
        let is_whole = |model: &Model| !subdivides || model.branches()[0].lag_hours > 0.0;
        let mut breaking =
            models.filter(|(_, model)| breaks_step_limits(model, step_hours) && is_whole(model));
        let (node, model) = breaking.next()?;
        let [k, x] = [0, 1].map(|at| four_digits(model.branches()[0].values[at]));
        let first = format!("{} with K = {k} h and X = {x}", river.links.label(node));
        let links = match breaking.count() {
            0 => format!("the Muskingum link {first} breaks"),
            more => format!("{} Muskingum links, such as {first}, break", more + 1),
        };
        let way_out = match subdivides {
            true => "a link with a lag is not subdivided",
            false => "--subdivide mends that",
        };
        Some(format!(
            "{links} 2KX <= step <= 2K(1-X) at the step of {} h: the outflow can dip, oscillate or turn negative, and is not clipped; {way_out}",
            four_digits(step_hours)
        ))
    }
}

/// Deals with the settings and columns that only catchments, ponds and surveyed channels take.
fn check_special(
    river: &River,
    all: &[(Option<Model>, Initial)],
    set: &[(&str, f64)],
    warnings: &mut Vec<String>,
) -> Result<(), Error> {
    let links = &river.links;
    let mut ways = Vec::from_iter(links.has_catchments().then_some(Way::Catchment));
    for kind in all
        .iter()
        .filter_map(|(model, _)| Some(model.as_ref()?.kind()))
    {
        if kind.is_surveyed() && !ways.contains(&Way::Model(kind)) {
            ways.push(Way::Model(kind));
        }
    }
    let unused = links.special_names();
    if ways.is_empty() && !unused.is_empty() {
        let (name, unused) = (&links.name, listing(unused));
        warnings.push(format!(
            "{name}: no link has a model that takes these columns, and they are not used: {unused}"
        ));
    }
    links.check_special(set, &ways)
}

/// The series of `node` among those of [`Reaches::settle_starts`], or an empty one.
pub(super) fn observed_below(observed: &[(usize, Column)], node: usize) -> &[f64] {
    let found = observed.binary_search_by_key(&node, |(from, _)| *from);
    found.map_or(&[], |at| observed[at].1.values())
}
