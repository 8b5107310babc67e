//! Which model each link is routed with, and how it starts.

use rayon::prelude::*;
use reachcast_gauges::{Column, FlowUnit, listing};
use reachcast_models::{Initial, Model, Sampling};

use super::Options;
use crate::network::links::likely_kinds;
use crate::network::passage::Supply;
use crate::network::{NetworkFile, River, abridged};
use crate::{Error, ModelChoice, Setting};

pub(super) struct Reaches {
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
            _ if links.network.below(node).is_none() => Ok((None, Initial::Steady)),
            Some(link) => {
                let changed = link
                    .reach
                    .as_ref()
                    .map(|model| model.with(&links.settings(node, &set)));
                let refuse =
                    |cause| Error::usage("set", format!("the link {}: {cause}", links.label(node)));
                Ok((changed.transpose().map_err(refuse)?, link.initial))
            }
            None => {
                let model = links.model(node, &kinds, &set)?.ok_or_else(|| {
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
        let joined = links
            .network
            .links()
            .filter(|&(from, _)| all[from].0.is_none());
        let joined = joined.map(|(from, to)| {
            format!(
                "the link {} has no model and takes no time, so the flow at `{}` comes too early",
                links.label(from),
                links.node(to)
            )
        });
        warnings.extend(abridged(joined.collect()));
        let sampling = options.run.sampling.or(file.map(|file| file.sampling));
        Ok(Self {
            sampling: sampling.unwrap_or_default(),
            all,
        })
    }

    /// Applies `asked`, and returns the observed outflow in m³/s for each link that starts from it.
    pub fn settle_starts(
        &mut self,
        river: &River,
        asked: Option<Initial>,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<(usize, Column)>, Error> {
        let (links, mut observed, mut steady) = (&river.links, Vec::new(), Vec::new());
        for (from, to) in links.network.links() {
            let initial = &mut self.all[from].1;
            *initial = asked.unwrap_or(*initial);
            if !initial.needs_outflow() {
                continue;
            }
            let alone = river.is_headwater(from)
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
        supplies: &[Supply],
        observed: &[(usize, Column)],
    ) -> Vec<String> {
        let doubts = |node: usize| {
            let (model, initial) = (self.all[node].0.as_ref()?, self.all[node].1);
            // An exact cascade holds at any step, and a large river is spared preparing it twice.
            if model.kind() == reachcast_models::Kind::default() && !initial.needs_outflow() {
                return None;
            }
            let supply = supplies
                .binary_search_by_key(&node, |supply| supply.node)
                .ok();
            let (first, inflow) = match supply
                .filter(|_| river.is_headwater(node))
                .map(|at| &supplies[at])
            {
                Some(supply) => (supply.first, &supply.flows[supply.first..]),
                None => (0, model.kind().is_linear().then_some(&[1.0][..])?),
            };
            let outflow = observed_below(observed, node)
                .get(first..)
                .unwrap_or_default();
            let router = model.router(river.axis.step_hours(), self.sampling).ok()?;
            let warnings = router.warnings(initial, &[inflow], outflow).into_iter();
            Some(warnings.map(move |text| format!("{}: {text}", river.links.label(node))))
        };
        abridged(
            river
                .nodes()
                .into_par_iter()
                .filter_map(doubts)
                .flatten_iter()
                .collect(),
        )
    }
}

/// The series of `node` among those of [`Reaches::settle_starts`], or an empty one.
pub(super) fn observed_below(observed: &[(usize, Column)], node: usize) -> &[f64] {
    let found = observed.binary_search_by_key(&node, |(from, _)| *from);
    found.map_or(&[], |at| observed[at].1.values())
}
