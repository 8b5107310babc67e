//! Forecasting gauge after gauge, each from the forecasts of those above it.

use rayon::prelude::*;
use reachcast_forecast::{Forecaster, Outlooks};
use reachcast_gauges::{Column, listing};
use reachcast_models::Model;

use super::calibrate::{check_options, gauges_below_headwaters, narrow_settings};
use super::file::SavedLink;
use super::{NetworkFile, River};
use crate::data::Reach;
use crate::forecast::ForecasterOptions;
use crate::forecast::fitting::Relay;
use crate::{Error, ModelChoice, ModelFile, Setting};

/// A gauge that is forecast.
pub(super) struct Post {
    pub node: usize,
    /// The nearest gauges above it and the lateral inflows on the way, by the names of their series.
    pub inflows: Vec<String>,
    /// What a model file has for it.
    pub model: Option<ModelFile>,
}

/// The gauges of a river that are forecast, upstream first.
pub(super) struct Posts<'a> {
    river: &'a River,
    pub all: Vec<Post>,
    /// The gauges that cannot be, and why.
    pub failed: Vec<(usize, Error)>,
    pub warnings: Vec<String>,
}

/// The model file that is given, or that `--model` names.
pub(super) fn model_file(
    river: &River,
    options: &ForecasterOptions,
    given: Option<&NetworkFile>,
) -> Result<Option<NetworkFile>, Error> {
    check_options(river, &options.fit)?;
    match options
        .model
        .as_deref()
        .map(ModelChoice::parse)
        .transpose()?
    {
        Some(ModelChoice::File(path)) if given.is_none() => {
            NetworkFile::load_for(path, &river.links).map(Some)
        }
        _ => Ok(given.cloned()),
    }
}

impl<'a> Posts<'a> {
    /// The gauges that have readings to fit on in the first `rows`. Any other is passed like a junction.
    pub fn of_data(river: &'a River, rows: usize) -> Result<Self, Error> {
        river.check_headwaters()?;
        let (links, gauges) = (&river.links, gauges_below_headwaters(river)?);
        let serves = |column: &&Column| {
            column
                .values()
                .iter()
                .take(rows)
                .filter(|flow| !flow.is_nan())
                .nth(1)
                .is_some()
        };
        let mut posts = Self::empty(river);
        let (mut arriving, mut unread) =
            (vec![Vec::<String>::new(); river.nodes().len()], Vec::new());
        for node in river.nodes() {
            let (name, mut inflows) = (links.node(node), std::mem::take(&mut arriving[node]));
            match river.entering(node) {
                Some(series) if serves(&series) => inflows.push(series.name().to_owned()),
                series => unread.extend(series.map(Column::name)),
            }
            if gauges.binary_search(&node).is_ok() {
                let mut fail = |reason: &str| posts.failed.push((node, Error::data(name, reason)));
                if river.gauge(node).filter(serves).is_none() {
                    fail("it has no readings to fit on");
                } else {
                    match std::mem::replace(&mut inflows, vec![name.to_owned()]) {
                        inflows if inflows.is_empty() => {
                            fail("no gauge above it has readings to fit on")
                        }
                        inflows => posts.all.push(Post {
                            node,
                            inflows,
                            model: None,
                        }),
                    }
                }
            }
            match links.network.below(node).map(|to| &mut arriving[to]) {
                Some(below) if below.is_empty() => *below = inflows,
                Some(below) => below.append(&mut inflows),
                None => {}
            }
        }
        if !unread.is_empty() {
            let unread = listing(unread);
            posts.warnings.push(format!("there are no readings to fit on of {unread}, so the gauges below are forecast without"));
        }
        Ok(posts)
    }

    /// The gauges that have `forecasters`, with the inflows that those were fitted to.
    pub fn of_forecasters<'f>(
        river: &'a River,
        forecasters: impl Iterator<Item = (&'f str, &'f Forecaster)>,
        holder: &str,
        way_out: &str,
    ) -> Self {
        let mut posts = Self::empty(river);
        for (name, forecaster) in forecasters {
            let node = river
                .links
                .network
                .find(name)
                .filter(|&node| !river.is_headwater(node));
            let inflows = forecaster.models()[0].inflows().to_vec();
            posts.all.extend(node.map(|node| Post {
                node,
                inflows,
                model: None,
            }));
        }
        posts.all.sort_by_key(|post| post.node);
        for node in river
            .nodes()
            .filter(|&node| !river.is_headwater(node) && river.gauge(node).is_some())
        {
            if posts.place(node).is_none() {
                let reason = format!("{holder} has no forecaster for it; {way_out}");
                posts
                    .failed
                    .push((node, Error::data(river.links.node(node), reason)));
            }
        }
        posts
    }

    /// The gauges of a model file that has forecasters, or else those of the data, with the file's models.
    pub fn new(river: &'a River, rows: usize, file: Option<&NetworkFile>) -> Result<Self, Error> {
        let mut posts = Self::of_data(river, rows)?;
        let unmodelled = posts.take_models(file)?;
        if !unmodelled.is_empty() {
            posts.warnings.push(format!(
                "the model file has no fit of {} straight from the gauges above, so one was made on these data",
                listing(unmodelled)
            ));
        }
        Ok(posts)
    }

    fn empty(river: &'a River) -> Self {
        let warnings = river.warnings.clone();
        Self {
            river,
            all: Vec::new(),
            failed: Vec::new(),
            warnings,
        }
    }

    /// Gives each gauge the model of its links, if those come straight from its inflows. Returns the others.
    pub fn take_models(&mut self, file: Option<&NetworkFile>) -> Result<Vec<&'a str>, Error> {
        let (Some(file), links) = (file, &self.river.links) else {
            return Ok(Vec::new());
        };
        let saved = file.matched(links)?;
        for post in &mut self.all {
            let above = links.network.above(post.node);
            let direct = above.iter().map(|&node| links.node(node)).eq(&post.inflows);
            let parts: Option<Vec<&SavedLink>> = above.iter().map(|&node| saved[node]).collect();
            post.model = parts
                .filter(|_| direct)
                .and_then(|parts| joined(&parts))
                .map(|model| {
                    let mut whole = ModelFile::from(model);
                    whole.sampling = file.sampling;
                    whole
                });
        }
        let without = self.all.iter().filter(|post| post.model.is_none());
        Ok(without.map(|post| links.node(post.node)).collect())
    }

    fn place(&self, node: usize) -> Option<usize> {
        self.all.binary_search_by_key(&node, |post| post.node).ok()
    }

    /// The place of the gauge of this name, if it is forecast.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.place(self.river.links.network.find(name)?)
    }

    /// A gauge's record. A series that the data lack is all gap, and so is an inflow from step `unknown`
    /// on, if it is forecast itself.
    pub fn reach(&self, post: &Post, unknown: usize) -> Result<Reach, Error> {
        let (river, name) = (self.river, self.river.links.node(post.node));
        let absent = |name: &str| {
            Column::new(name, vec![f64::NAN; river.axis.len()]).with_unit(river.unit())
        };
        let series = |name: &str| river.series(name).cloned().unwrap_or_else(|| absent(name));
        let inflow = |name: &String| {
            let column = series(name);
            if self.find(name).is_none() || unknown >= river.axis.len() {
                return column;
            }
            let (unit, mut flows) = (column.unit().unwrap_or_default(), column.into_values());
            flows[unknown..].fill(f64::NAN);
            Column::new(name, flows).with_unit(unit)
        };
        river.reach(
            name,
            post.inflows.iter().map(inflow).collect(),
            Some(series(name)),
        )
    }

    /// The river's options as they hold for one gauge.
    pub fn options(
        &self,
        post: &Post,
        reach: &Reach,
        river: &ForecasterOptions,
    ) -> ForecasterOptions {
        let mut own = river.clone();
        narrow_settings(&mut own.fit, reach);
        let is_file = |text: &String| matches!(ModelChoice::parse(text), Ok(ModelChoice::File(_)));
        own.model.take_if(|text| is_file(text));
        // The gauge's own lateral inflow arrives whole and at once.
        if let Some(local) = self.river.local(post.node).map(Column::name)
            && post.inflows.iter().any(|name| name == local)
        {
            let fixed = [("gain", 1.0), ("lag_hours", 0.0)];
            own.fit.set.extend(
                fixed.map(|(name, value)| Setting::value(format!("{local}.{name}"), value)),
            );
        }
        own
    }

    /// Does `work` for each gauge, by its place, once those above it are done; tributaries run side by side.
    /// A gauge below one that fails makes its own forecast of that inflow.
    pub fn relay<T: Send>(
        self,
        work: impl Fn(&Self, usize, Relay) -> Result<(T, Outlooks), Error> + Sync,
    ) -> Vec<(&'a str, Result<T, Error>)> {
        let count = self.all.len();
        let above = |at: usize| self.all[at].inflows.iter().map(|name| self.find(name));
        let (mut waves, mut feeds) = (vec![0; count], vec![false; count]);
        for at in 0..count {
            for from in above(at).flatten() {
                (waves[at], feeds[from]) = (waves[at].max(waves[from] + 1), true);
            }
        }
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by_key(|&at| waves[at]);
        let (mut outlooks, mut outcomes) = (vec![None::<Outlooks>; count], Vec::new());
        for wave in order.chunk_by(|&a, &b| waves[a] == waves[b]) {
            let one = |&at: &usize| {
                let mut above: Vec<_> = above(at).map(|from| outlooks[from?].as_ref()).collect();
                if above.iter().all(Option::is_none) {
                    above.clear();
                }
                work(
                    &self,
                    at,
                    Relay {
                        above: &above,
                        feeds: feeds[at],
                    },
                )
            };
            let done: Vec<_> = wave.par_iter().with_max_len(1).map(one).collect();
            for (&at, outcome) in wave.iter().zip(done) {
                above(at).flatten().for_each(|from| outlooks[from] = None);
                let outcome = outcome.map(|(result, own)| {
                    outlooks[at] = Some(own);
                    result
                });
                outcomes.push((self.all[at].node, outcome));
            }
        }
        outcomes.extend(
            self.failed
                .into_iter()
                .map(|(node, cause)| (node, Err(cause))),
        );
        outcomes.sort_by_key(|(node, _)| *node);
        let links = &self.river.links;
        outcomes
            .into_iter()
            .map(|(node, outcome)| (links.node(node), outcome))
            .collect()
    }
}

/// One model with a branch for each link, if they are of one kind.
fn joined(links: &[&SavedLink]) -> Option<Model> {
    let models: Vec<&Model> = links
        .iter()
        .map(|link| link.reach.as_ref())
        .collect::<Option<_>>()?;
    let kind =
        Some(models.first()?.kind()).filter(|&kind| models.iter().all(|it| it.kind() == kind))?;
    let names = links.iter().map(|link| link.from.clone()).collect();
    let branches = models
        .iter()
        .flat_map(|model| model.branches())
        .cloned()
        .collect();
    Model::from_branches(
        kind,
        names,
        branches,
        models.iter().map(|model| model.offset()).sum(),
    )
    .ok()
}
