//! The options of a run, with those that its flags leave open taken from the river file.

use std::path::Path;

use super::RiverFile;
use super::reading::merged;
use crate::forecast::{ForecasterOptions, GaugeRequest};
use crate::network::requests::is_flagged;
use crate::network::{Links, River, calibrate, forecast, hindcast, route};
use crate::{Error, ModelChoice, Setting};

/// Options that a river file has something to say of.
pub(in crate::network) trait Fill: Clone {
    fn fill(&mut self, file: &RiverFile);
}

impl Links {
    pub(in crate::network) fn filled<T: Fill>(&self, options: &T) -> T {
        let mut options = options.clone();
        self.river_file.iter().for_each(|file| options.fill(file));
        options
    }
}

impl RiverFile {
    fn fill_set(&self, set: &mut Vec<Setting>) {
        let is_open = |own: &&Setting| set.iter().all(|it| it.name() != own.name());
        let open: Vec<Setting> = self.set.iter().filter(is_open).cloned().collect();
        set.extend(open);
    }

    fn fill_forecaster(&self, options: &mut ForecasterOptions, has_model: bool) {
        options.horizon = options.horizon.or(self.horizon);
        options.update = options.update.or(self.update);
        if options.model.is_none() && !has_model {
            options.model.clone_from(&self.model);
        }
        self.fill_set(&mut options.fit.set);
    }

    fn requests(&self) -> Vec<(String, GaugeRequest)> {
        let nodes = self.nodes.iter();
        nodes
            .map(|it| (it.name.clone(), it.request.clone()))
            .collect()
    }
}

impl Fill for forecast::Options {
    fn fill(&mut self, file: &RiverFile) {
        file.fill_forecaster(&mut self.forecaster, self.given_model.is_some());
        self.given_read = merged(&self.given_read, &file.read);
        self.given_gauges = file.requests();
        self.state =
            (self.state.take().or(file.state.clone())).filter(|it| it != Path::new("none"));
        self.rain_error = self.rain_error.or(file.rain_error);
        if self.quantiles.is_empty() {
            self.quantiles.clone_from(&file.quantiles);
        }
        // The options' maximum age goes before a gauge's own, which the file's must not.
        let requests = &mut self.given_gauges;
        if requests.iter().all(|(_, it)| it.max_age.is_none()) {
            self.max_age = self.max_age.or(file.max_age);
        }
        let is_named = |text: &String| {
            file.nodes
                .iter()
                .any(|it| is_flagged(std::slice::from_ref(text), &it.name))
        };
        let has_common_rain = !self.rain_forecast.iter().all(is_named);
        for (_, request) in requests {
            request.max_age = request.max_age.or(file.max_age);
            request.rain_forecast.retain(|_| !has_common_rain);
        }
        if !has_common_rain {
            self.rain_forecast.extend_from_slice(&file.rain_forecast);
        }
    }
}

impl Fill for hindcast::Options {
    fn fill(&mut self, file: &RiverFile) {
        file.fill_forecaster(&mut self.forecaster, self.given_model.is_some());
        self.given_read = merged(&self.given_read, &file.read);
        self.given_gauges = file.requests();
    }
}

impl Fill for calibrate::Options {
    fn fill(&mut self, file: &RiverFile) {
        let is_name = |it: &String| !matches!(ModelChoice::parse(it), Ok(ModelChoice::File(_)));
        self.model = self.model.take().or(file.model.clone().filter(is_name));
        file.fill_set(&mut self.fit.set);
    }
}

/// The file's `state` is that of forecasts, and of no use to routing.
impl Fill for route::Options {
    fn fill(&mut self, file: &RiverFile) {
        let is_model = |it: &String| !matches!(ModelChoice::parse(it), Ok(ModelChoice::Auto));
        if self.model.is_none() && self.given_model.is_none() {
            self.model = file.model.clone().filter(is_model);
        }
        file.fill_set(&mut self.set);
    }
}

impl River {
    /// Refuses, with their line, warning levels that only a rating could compare with their gauge.
    pub(in crate::network) fn check_warnings(
        &self,
        is_settled: impl Fn(&str) -> bool,
    ) -> Result<(), Error> {
        let Some(file) = &self.links.river_file else {
            return Ok(());
        };
        for node in file.nodes.iter().filter(|node| !is_settled(&node.name)) {
            let gauge = self
                .links
                .network
                .find(&node.name)
                .and_then(|at| self.record(at));
            let Some(gauge) = gauge.filter(|gauge| gauge.is_read()) else {
                continue;
            };
            let mut limits = node.request.thresholds.iter();
            let other = limits.find(|it| it.unit.is_some_and(|unit| !unit.suits(gauge.quantity())));
            if let Some(limit) = other {
                let (name, quantity) = (&node.name, gauge.quantity());
                let reason =
                    format!("`{name}` reads the {quantity}, so `{limit}` needs a `rating`");
                return Err(file.refuse(node.warnings_line, reason));
            }
        }
        Ok(())
    }
}
