//! The options that name a gauge of a river, as `--threshold town=400` does.

use std::collections::HashMap;

use reachcast_gauges::{Axis, Span, listing};

use super::river::River;
use crate::Error;
use crate::data::{Gauge, ReadOptions, Role, futures};
use crate::forecast::river::Request;
use crate::forecast::scenarios::Future;
use crate::forecast::site::Site;
use crate::forecast::station::Station;
use crate::forecast::{GaugeRequest, LevelOptions, Levels, Limit};

/// The names that an option may begin with.
pub(super) struct Names<'a> {
    all: Vec<&'a str>,
    /// The one that needs no naming.
    lone: Option<&'a str>,
}

impl<'a> Names<'a> {
    /// The gauges of the data and of a state. The only one below a headwater needs no naming.
    pub fn of_gauges(river: &'a River, stations: &[Station]) -> Self {
        let is_held = |node| stations.iter().any(|it| it.name == river.links.node(node));
        let has_gauge = |&node: &usize| river.record(node).is_some() || is_held(node);
        let is_live =
            |&node: &usize| river.record(node).is_some_and(Gauge::is_read) || is_held(node);
        let inner = river.nodes().filter(|&node| !river.is_headwater(node));
        let name = |node| river.links.node(node);
        Self {
            all: river.nodes().filter(has_gauge).map(name).collect(),
            lone: only(inner.filter(is_live).map(name)),
        }
    }

    /// The name that `NAME=VALUE` is for, and its value.
    fn find<'t>(&self, text: &'t str) -> Option<(&'a str, &'t str)> {
        let after = |name: &'a str| Some((name, text.strip_prefix(name)?.strip_prefix('=')?));
        let named = self.all.iter().copied().filter_map(after);
        named.max_by_key(|(name, _)| name.len())
    }

    fn addressed<'t>(
        &self,
        option: &'static str,
        text: &'t str,
    ) -> Result<(&'a str, &'t str), Error> {
        let lone = self.lone.filter(|_| !text.contains('='));
        self.find(text)
            .or(lone.map(|name| (name, text)))
            .ok_or_else(|| {
                let names = listing(self.all.iter().copied());
                let reason =
                    format!("`{text}` must begin with NAME=, where NAME is one of {names}");
                Error::usage(option, reason)
            })
    }
}

fn only<'a>(mut names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    names.next().filter(|_| names.next().is_none())
}

/// The rating of each gauge that has one.
pub(super) fn ratings(
    names: &Names,
    texts: &[String],
    given: &[(String, GaugeRequest)],
    read: &ReadOptions,
) -> Result<HashMap<String, Levels>, Error> {
    let of_file = |(name, it): &(String, GaugeRequest)| Some((name.clone(), it.rating.clone()?));
    let mut paths: Vec<_> = given.iter().filter_map(of_file).collect();
    for text in texts {
        let (name, path) = names.addressed("rating", text)?;
        paths.retain(|(other, _)| other != name);
        paths.push((name.to_owned(), path.into()));
    }
    let (settings, mut all) = (read.settings()?, HashMap::new());
    for (name, path) in paths {
        let options = LevelOptions {
            rating: Some(path),
            ..LevelOptions::default()
        };
        all.extend(options.levels(&settings)?.map(|levels| (name, levels)));
    }
    Ok(all)
}

/// What is asked of each gauge that anything is asked of. A gauge's flags replace its given
/// thresholds.
pub(super) fn requests(
    names: &Names,
    [thresholds, stages]: [&[String]; 2],
    given: &[(String, GaugeRequest)],
    max_age: Option<Span>,
) -> Result<HashMap<String, Request>, Error> {
    let mut all: HashMap<String, Request> = HashMap::new();
    for (option, texts) in [("threshold", thresholds), ("threshold-stage", stages)] {
        for text in texts {
            let (name, value) = names.addressed(option, text)?;
            let limit: Limit = value.parse().map_err(|cause| Error::usage(option, cause))?;
            let own = all.entry(name.to_owned()).or_default();
            match option {
                "threshold" => own.thresholds.push(limit),
                _ => own.stages.push(limit),
            }
        }
    }
    for (name, request) in given {
        let own = all.entry(name.clone()).or_default();
        if own.thresholds.is_empty() && own.stages.is_empty() {
            own.thresholds.clone_from(&request.thresholds);
        }
        own.max_age = request.max_age;
    }
    all.values_mut()
        .for_each(|own| own.max_age = max_age.or(own.max_age));
    Ok(all)
}

/// Whether any of the `texts` of an option is for this gauge.
pub(super) fn is_flagged(texts: &[String], gauge: &str) -> bool {
    let is_for = |text: &String| {
        text.strip_prefix(gauge)
            .is_some_and(|rest| rest.starts_with('='))
    };
    texts.iter().any(is_for)
}

/// Names the gauges among the `left` requests that have thresholds, though they have no forecast.
pub(super) fn unserved(left: &HashMap<String, Request>) -> Option<String> {
    let mut names: Vec<&str> = left
        .iter()
        .filter(|it| it.1.has_limits())
        .map(|it| &**it.0)
        .collect();
    names.sort_unstable();
    (!names.is_empty()).then(|| {
        format!(
            "there is no forecast for {}, so no threshold is watched there",
            listing(names)
        )
    })
}

/// Reads forecasts of the series that the sites take.
pub(super) struct Foretelling<'a> {
    pub sites: &'a [Site],
    pub leads: &'a Axis,
    pub read: &'a ReadOptions,
    pub given: &'a [(String, GaugeRequest)],
}

impl Foretelling<'_> {
    /// `texts` are `NAME=FILE[:COLUMN]`, for a gauge, a lateral inflow or a level downstream.
    pub fn of_water(
        &self,
        texts: &[String],
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Future>, Error> {
        let option = "inflow-forecast";
        let mut series: Vec<(&str, &Gauge)> = Vec::new();
        let mut boundaries = Vec::new();
        for site in self.sites {
            for gauge in site.reach.gauges().filter(|it| !it.role().is_weather()) {
                let Some(input) = site.input(gauge) else {
                    continue;
                };
                // A gauge that is forecast is already here, as its own site's target.
                series.extend(input.site.is_none().then_some((&*input.column, gauge)));
                if input.is_boundary && gauge.role() != Role::Target {
                    boundaries.push(&*input.column);
                }
            }
        }
        let names = Names {
            all: series.iter().map(|(column, _)| *column).collect(),
            lone: only(boundaries.into_iter()),
        };
        let flags = texts.iter().map(|text| names.addressed(option, text));
        let flags: Vec<(&str, &str)> = flags.collect::<Result<_, _>>()?;
        let mut all = Vec::new();
        for (name, file) in self.overridden(flags, |request| &request.future) {
            let Some((column, gauge)) = series.iter().find(|(column, _)| *column == name) else {
                continue;
            };
            let gauge = match gauge.role() {
                Role::Target => gauge.cast(Role::Inflow, column),
                _ => (*gauge).clone(),
            };
            let found = futures(file, option, &[&gauge], self.leads, self.read)?;
            all.extend(Future::all(found, None, |_| name.to_owned(), warnings));
        }
        Ok(all)
    }

    /// `texts` are `GAUGE=FILE[:COLUMN]` for the weather of one gauge, or else for all of it.
    pub fn of_weather(
        &self,
        texts: &[String],
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Future>, Error> {
        let names = Names {
            all: self.sites.iter().map(|site| site.name.as_str()).collect(),
            lone: None,
        };
        let named = texts.iter().filter_map(|text| names.find(text)).collect();
        let named = self.overridden(named, |request| &request.rain_forecast);
        let common = texts.iter().filter(|text| names.find(text).is_none());
        let common = common.map(|text| (None, text.as_str()));
        let mut all = Vec::new();
        for (name, file) in named.into_iter().map(|it| (Some(it.0), it.1)).chain(common) {
            let is_meant = |site: &&Site| name.is_none_or(|name| site.name == name);
            let sites = self.sites.iter().filter(is_meant);
            let mut weather: Vec<&Gauge> = sites.flat_map(|site| site.reach.drivers()).collect();
            weather.retain(|gauge| gauge.role().is_weather());
            weather.sort_by_key(|gauge| gauge.header());
            weather.dedup_by_key(|gauge| gauge.header());
            if weather.is_empty() && name.is_some_and(|it| !names.all.contains(&it)) {
                continue;
            }
            let found = futures(file, "rain-forecast", &weather, self.leads, self.read)?;
            all.extend(Future::all(found, name, str::to_owned, warnings));
        }
        Ok(all)
    }

    /// The files of the `flags`, and those that are given for the other gauges.
    fn overridden<'t>(
        &'t self,
        flags: Vec<(&'t str, &'t str)>,
        files: impl Fn(&GaugeRequest) -> &Vec<String>,
    ) -> Vec<(&'t str, &'t str)> {
        let mut all = flags.clone();
        for (name, request) in self.given {
            if flags.iter().all(|(other, _)| other != name) {
                all.extend(
                    files(request)
                        .iter()
                        .map(|file| (name.as_str(), file.as_str())),
                );
            }
        }
        all
    }
}
