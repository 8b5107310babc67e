//! Which gauges of a river are forecast, and from which series.

use std::collections::HashMap;

use reachcast_gauges::listing;
use reachcast_models::Model;

use super::calibrate::{check_options, narrow_settings};
use super::file::{NetworkFile, SavedLink};
use super::river::River;
use crate::data::{Gauge, Reach, Role};
use crate::forecast::Levels;
use crate::forecast::gauge_scale::rated;
use crate::forecast::recipe::{ForecasterOptions, Recipe, is_routed};
use crate::forecast::site::{Feed, Input, Site, as_forecast};
use crate::forecast::station::Station;
use crate::forecaster::{has_readings, part_of, quantity_of};
use crate::{Error, ModelChoice, ModelFile, Setting};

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

/// Every series of a river.
pub(super) fn feed(river: &River) -> Feed {
    let of_node = |node| {
        let own = river.record(node).into_iter().chain(river.lateral(node));
        own.chain(river.beside(node))
    };
    let named = |gauge: &Gauge| (gauge.header().to_owned(), gauge.clone());
    Feed {
        name: river.name.clone(),
        axis: river.axis.clone(),
        series: river.nodes().flat_map(of_node).map(named).collect(),
        ignored: river.ignored().to_vec(),
    }
}

/// A series by its column, and as a forecaster takes it.
type Taken = (String, Gauge);

/// The sites of a river, upstream first, as they are found.
pub(super) struct Plan<'a> {
    river: &'a River,
    feed: &'a Feed,
    options: &'a ForecasterOptions,
    file: Option<(&'a NetworkFile, Vec<Option<&'a SavedLink>>)>,
    ratings: &'a HashMap<String, Levels>,
    places: HashMap<String, usize>,
    /// The gauges that have no model in the file.
    unmodelled: Vec<&'a str>,
    pub sites: Vec<Site>,
    /// The gauges that cannot be forecast, and why.
    pub failed: Vec<(&'a str, Error)>,
    pub warnings: Vec<String>,
}

impl<'a> Plan<'a> {
    pub fn new(
        river: &'a River,
        feed: &'a Feed,
        options: &'a ForecasterOptions,
        file: Option<&'a NetworkFile>,
        ratings: &'a HashMap<String, Levels>,
    ) -> Result<Self, Error> {
        let saved = file.map(|file| file.matched(&river.links)).transpose()?;
        Ok(Self {
            river,
            feed,
            options,
            file: file.zip(saved),
            ratings,
            places: HashMap::new(),
            unmodelled: Vec::new(),
            sites: Vec::new(),
            failed: Vec::new(),
            warnings: Vec::new(),
        })
    }

    /// The gauges that have readings to fit on in the first `rows`. Any other is passed like a
    /// junction: what would have driven it drives the gauge below.
    pub fn of_data(mut self, rows: usize) -> Result<Self, Error> {
        let (river, feed) = (self.river, self.feed);
        river.check_headwaters()?;
        let (mut arriving, mut unread) =
            (vec![Vec::<Taken>::new(); river.nodes().len()], Vec::new());
        let usable = |gauge: &Gauge| {
            let read = feed.series.get(gauge.header())?;
            let taken = (gauge.header().to_owned(), read.clone());
            has_readings(&read.si()[..rows.min(feed.axis.len())]).then_some(taken)
        };
        for node in river.nodes() {
            let (name, mut drivers) = (river.links.node(node), std::mem::take(&mut arriving[node]));
            if let Some(lateral) = river.lateral(node) {
                match usable(lateral) {
                    Some((column, gauge)) => drivers.push(upstream(column, &gauge)),
                    None => unread.push(lateral.header()),
                }
            }
            let target = river.record(node).and_then(usable);
            // Of a node that is passed, only the rain that is its own matters further down.
            let counts =
                |it: &&Gauge| target.is_some() || (it.role() == Role::Rain && it.name() == name);
            drivers.extend(river.beside(node).iter().filter(counts).filter_map(usable));
            match (target, river.record(node)) {
                (Some((_, read)), _) => {
                    let (gauges, rating) = (drivers.iter().map(|it| &it.1), self.ratings.get(name));
                    let taken = as_forecast(&read, gauges, rating, None, rows);
                    let handed = vec![upstream(name.to_owned(), &taken)];
                    self.add(node, std::mem::replace(&mut drivers, handed), &taken)?;
                }
                (None, Some(_)) if river.is_headwater(node) => unread.push(name),
                (None, Some(_)) => self.fail(name, "it has no readings to fit on"),
                (None, None) => {}
            }
            match river.links.network.below(node).map(|to| &mut arriving[to]) {
                Some(below) if below.is_empty() => *below = drivers,
                Some(below) => below.append(&mut drivers),
                None => {}
            }
        }
        if self.sites.is_empty() && self.failed.is_empty() {
            let nodes = listing(river.nodes().map(|node| river.links.node(node)));
            let reason = format!(
                "there is no gauge with readings to fit on; name a column or a file after one of {nodes}"
            );
            return Err(Error::data(&river.name, reason));
        }
        if !unread.is_empty() {
            let unread = listing(unread);
            self.warnings.push(format!("there are no readings to fit on of {unread}, so the gauges below are forecast without"));
        }
        if !self.unmodelled.is_empty() {
            self.warnings.push(format!(
                "the model file has no fit of {} straight from the gauges above, so one was made on these data",
                listing(self.unmodelled.iter().copied())
            ));
        }
        Ok(self)
    }

    /// The gauges of a state, with the series that each was fitted on.
    pub fn of_stations(mut self, stations: &[Station]) -> Result<Self, Error> {
        let (river, feed) = (self.river, self.feed);
        for station in stations {
            let Some(node) = river.links.network.find(&station.name) else {
                continue;
            };
            let mut series = Vec::new();
            for (memory, signal) in station.gauges.iter().zip(station.forecaster.signals()) {
                let (column, role) = (memory.column.clone(), part_of(signal));
                let read = feed.series.get(&column).filter(|it| it.is_read());
                let read = read
                    .cloned()
                    .unwrap_or_else(|| memory.absent(role, feed.axis.len()));
                let taken = match self.ratings.get(&column) {
                    _ if read.quantity() == quantity_of(signal) => read,
                    Some(rating) if read.is_level() => rated(&read, rating),
                    _ => {
                        let (is, was) = (read.quantity(), quantity_of(signal));
                        let reason = format!(
                            "`{column}` is a {is}, but the state takes it as a {was}; give the --rating that the state was made with, or --refit"
                        );
                        return Err(Error::data(&river.name, reason));
                    }
                };
                series.push(match role.is_upstream() {
                    true => upstream(column, &taken),
                    false => (column, taken),
                });
            }
            if let Some((_, target)) = series.pop() {
                self.add(node, series, &target)?;
            }
        }
        for node in river.nodes().filter(|&node| !river.is_headwater(node)) {
            let name = river.links.node(node);
            if river.record(node).is_some() && !self.places.contains_key(name) {
                self.fail(name, "the state has no forecaster for it; give --refit");
            }
        }
        Ok(self)
    }

    fn fail(&mut self, name: &'a str, reason: &str) {
        self.failed.push((name, Error::data(name, reason)));
    }

    fn add(&mut self, node: usize, mut series: Vec<Taken>, target: &Gauge) -> Result<(), Error> {
        let (links, name) = (&self.river.links, self.river.links.node(node));
        series.push((name.to_owned(), target.cast(Role::Target, "")));
        let input = |(column, gauge): &Taken| {
            let is_inner = |node| !self.river.is_headwater(node);
            Input {
                header: gauge.header().to_owned(),
                column: column.clone(),
                site: self.places.get(column).copied(),
                is_boundary: !links.network.find(column).is_some_and(is_inner),
            }
        };
        let inputs = series.iter().map(input).collect();
        let gauges = series.into_iter().map(|(_, gauge)| gauge).collect();
        let reach = Reach::of(name, self.feed.axis.clone(), gauges)?;
        let recipe = self.recipe(node, &reach)?;
        self.places.insert(name.to_owned(), self.sites.len());
        self.sites.push(Site {
            name: name.to_owned(),
            reach,
            inputs,
            recipe,
            rating: self.ratings.get(name).cloned(),
        });
        Ok(())
    }

    /// The river's choices as they hold for one gauge.
    fn recipe(&mut self, node: usize, reach: &Reach) -> Result<Recipe, Error> {
        let mut own = self.options.clone();
        narrow_settings(&mut own.fit, reach);
        let is_file = |text: &String| matches!(ModelChoice::parse(text), Ok(ModelChoice::File(_)));
        own.model.take_if(|text| is_file(text));
        if !is_routed(reach) {
            return Ok(Recipe::of(&own, None)?.without_model());
        }
        let model = self.model(node, reach);
        if self.file.is_some() && model.is_none() {
            self.unmodelled.push(self.river.links.node(node));
        }
        // The gauge's own lateral inflow arrives whole and at once.
        let lateral = self.river.lateral(node).map(Gauge::header);
        let lateral = lateral.filter(|local| reach.inflows().iter().any(|it| it.name() == *local));
        let fixed = lateral.iter().flat_map(|local| {
            let fixed = [("gain", 1.0), ("lag_hours", 0.0)];
            fixed.map(|(name, value)| Setting::value(format!("{local}.{name}"), value))
        });
        Ok(Recipe::of(&own, model.as_ref())?.fixing(fixed.collect()))
    }

    /// The file's model of a gauge's links, if those come straight from its inflows.
    fn model(&self, node: usize, reach: &Reach) -> Option<ModelFile> {
        let ((file, saved), links) = (self.file.as_ref()?, &self.river.links);
        let above = links.network.above(node).iter();
        let inflows = reach.inflows().iter().map(|flow| flow.name());
        let is_direct = above.clone().map(|&node| links.node(node)).eq(inflows);
        let parts: Vec<&SavedLink> = above.map(|&node| saved[node]).collect::<Option<_>>()?;
        let mut whole = ModelFile::from(joined(&parts).filter(|_| is_direct)?);
        whole.sampling = file.sampling;
        Some(whole)
    }
}

/// A gauge as a driver of the one below, which knows it by its column.
fn upstream(column: String, gauge: &Gauge) -> Taken {
    let driver = gauge.cast(Role::Inflow, &column);
    (column, driver)
}

/// The outcome of each gauge, whether it had a site or not, upstream first.
pub(super) fn by_node<'a, T>(
    river: &'a River,
    sites: &'a [Site],
    outcomes: Vec<Result<T, Error>>,
    failed: Vec<(&'a str, Error)>,
) -> Vec<(&'a str, Result<T, Error>)> {
    let failed = failed.into_iter().map(|(name, cause)| (name, Err(cause)));
    let names = sites.iter().map(|site| site.name.as_str());
    let mut all: Vec<_> = names.zip(outcomes).chain(failed).collect();
    all.sort_by_cached_key(|(name, _)| river.links.network.find(name));
    all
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
