//! The model of a link, from its row and from `--set`.

use reachcast_gauges::Settings;
use reachcast_models::plumbing::lookup;
use reachcast_models::{Kind, Model};

use super::{Links, Owner, Way, owner};
use crate::route::read_storage_table;
use crate::storms::StormModel;
use crate::{Error, Setting};

impl Links {
    /// Refuses a setting such as `hancock.n=3` unless a link leaves that node.
    pub(in crate::network) fn check_settings(
        &self,
        settings: &[Setting],
        option: &'static str,
    ) -> Result<(), Error> {
        for (node, _) in settings.iter().filter_map(|it| it.name().rsplit_once('.')) {
            if self
                .network
                .find(node)
                .and_then(|node| self.network.below(node))
                .is_none()
            {
                return Err(Error::usage(
                    option,
                    format!("no link leaves `{node}`; name a link by its upper node"),
                ));
            }
        }
        Ok(())
    }

    /// What `set` gives a link of this `way`, by bare names, and then, if `with_row`, what else its row does.
    ///
    /// A setting without a node is for the links that it is plainly meant for: `n=3` is neither for
    /// a pond nor for a catchment, and `curve_number=80` is for nothing else.
    pub(in crate::network) fn given<'a>(
        &self,
        node: usize,
        set: &[(&'a str, f64)],
        way: Way,
        with_row: bool,
    ) -> Vec<(&'a str, f64)> {
        let takes = |name: &str| match way {
            Way::Catchment => StormModel::PARAMETERS.contains(&name),
            Way::Model(kind) => {
                kind.is_surveyed() && kind.parameter_names(1).iter().any(|own| own == name)
            }
            Way::Unsaid | Way::Instant => false,
        };
        let is_meant = |name: &str| match (owner(name), way) {
            (Owner::Special, _) => takes(name),
            (_, Way::Catchment) => name == "base_flow",
            (_, Way::Model(kind)) if kind.is_surveyed() => {
                !kind.needs_table()
                    && (takes(name) || ["lag_hours", "gain", "offset"].contains(&name))
            }
            _ => name != "base_flow" || !self.has_catchments(),
        };
        let applies = |(at, &(name, value)): (usize, &(&'a str, f64))| {
            let bare = name.rsplit('.').next()?;
            let holds =
                lookup(set, self.node(node), bare) == Some(at) && owner(bare) != Owner::Link;
            (holds && (bare != name || is_meant(name))).then_some((bare, value))
        };
        let mut given: Vec<_> = set.iter().enumerate().filter_map(applies).collect();
        let from_set = given.len();
        for (name, value) in self.values(node).filter(|_| with_row) {
            let is_set = given[..from_set].iter().any(|pair| pair.0 == name);
            if !is_set && (owner(name) == Owner::Usual || takes(name)) {
                given.push((name, value));
            }
        }
        given
    }

    /// Refuses a setting without a node that only a catchment, a pond or a surveyed channel would take,
    /// if no link of these `ways` does.
    pub(in crate::network) fn check_special(
        &self,
        set: &[(&str, f64)],
        ways: &[Way],
    ) -> Result<(), Error> {
        let is_taken = |&(name, value): &(&str, f64)| {
            let takes = |&way: &Way| !self.given(0, &[(name, value)], way, false).is_empty();
            owner(name) != Owner::Special || ways.iter().any(takes)
        };
        match set.iter().find(|setting| !is_taken(setting)) {
            Some((name, _)) => Err(Error::usage(
                "set",
                format!("no link has a model with the parameter `{name}`"),
            )),
            None => Ok(()),
        }
    }

    /// The model of the link that leaves `node`, unless it takes no time or neither its row nor `set`
    /// gives a parameter. Its kind is the row's, or else the first of `kinds` that has just those.
    pub(in crate::network) fn model(
        &self,
        node: usize,
        kinds: &[Kind],
        set: &[(&str, f64)],
    ) -> Result<Option<Model>, Error> {
        self.model_with(node, kinds, set, &Settings::default())
    }

    /// The same, with the `settings` for a pond's table.
    pub(in crate::network) fn model_with(
        &self,
        node: usize,
        kinds: &[Kind],
        set: &[(&str, f64)],
        settings: &Settings,
    ) -> Result<Option<Model>, Error> {
        let own = match self.way(node) {
            Way::Instant | Way::Catchment => return Ok(None),
            Way::Model(kind) => Some(kind),
            Way::Unsaid => kinds.first().copied().filter(|kind| kind.is_surveyed()),
        };
        let given = self.given(node, set, own.map_or(Way::Unsaid, Way::Model), true);
        if given.is_empty() && own.is_none() {
            return Ok(None);
        }
        let table = self
            .table(node)
            .filter(|_| own.is_some_and(Kind::needs_table));
        let table = table
            .map(|path| read_storage_table(path, settings))
            .transpose()?;
        let mut refusal = None;
        for kind in own.iter().chain(kinds.iter().filter(|_| own.is_none())) {
            let model = match &table {
                Some(table) => Model::reservoir(table, &given),
                None => Model::new(kind.name(), &given),
            };
            match model {
                Ok(model) => return Ok(Some(model)),
                Err(cause @ reachcast_models::Error::Value { .. }) => {
                    refusal = Some(cause);
                    break;
                }
                Err(cause) => _ = refusal.get_or_insert(cause),
            }
        }
        let is_bare = self.values(node).next().is_none() && self.way(node) == Way::Unsaid;
        refusal.map_or(Ok(None), |cause| match is_bare {
            true => Err(Error::usage(
                "set",
                format!("the link {}: {cause}", self.label(node)),
            )),
            false => Err(self.refuse(node, format_args!(": {cause}"))),
        })
    }
}
