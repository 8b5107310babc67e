//! Which series of DATA and of the options play which role for a reach.

use reachcast_gauges::{GaugeFile, Quantity, Series};

use super::combine::Chosen;
use super::lookup::{Files, Selected};
use super::needs::{Known, Needs, Work};
use super::role::{Purpose, Role, inflow_name};
use crate::Error;
use crate::warning::{Concern, Warning};

/// The word that stands for no series, as in `--rain none`.
const NONE: &str = "none";
/// Columns that results add, which an inflow may therefore not be called in them.
const RESULTS: [&str; 4] = ["routed", "stage", "lower", "upper"];

/// What the options name for each role.
pub(super) type Named<'a> = [(Role, &'a [String]); 6];

/// The values of an option, less the word for none.
pub(super) fn series_in(role: Role, texts: &[String]) -> impl Iterator<Item = &str> {
    let is_optional = role.is_weather() || role == Role::Downstream;
    let texts = texts.iter().map(String::as_str);
    texts.filter(move |text| !(is_optional && text.eq_ignore_ascii_case(NONE)))
}

/// The choice among the series of one DATA file, or of none.
pub(super) struct Choice<'a> {
    named: Named<'a>,
    data: Option<&'a GaugeFile>,
    needs: &'a Needs,
    chosen: Vec<Chosen>,
    warnings: Vec<Warning>,
}

impl<'a> Choice<'a> {
    /// The chosen series, with the target last.
    pub fn make(
        named: Named<'a>,
        data: Option<&'a GaugeFile>,
        needs: &'a Needs,
        files: &mut Files<'_>,
    ) -> Result<(Vec<Chosen>, Vec<Warning>), Error> {
        let mut choice = Self {
            named,
            data,
            needs,
            chosen: Vec::new(),
            warnings: Vec::new(),
        };
        for (role, texts) in named {
            choice.take_named(role, texts, files)?;
        }
        if let Some(data) = data {
            choice.take_flows(data)?;
            choice.take_lone_gauge(data);
            choice.take_target(data);
            choice.take_other_drivers(data);
        }
        choice.match_saved();
        choice.chosen.sort_by_key(|one| one.role == Role::Target);
        Ok((choice.chosen, choice.warnings))
    }

    fn is_named(&self, role: Role) -> bool {
        let role = role.suiting(Quantity::Flow);
        (self.named.iter()).any(|(own, texts)| *own == role && !texts.is_empty())
    }

    fn has(&self, fits: impl Fn(Role) -> bool) -> bool {
        self.chosen.iter().any(|one| fits(one.role))
    }

    fn target(&self) -> Option<&Chosen> {
        self.chosen.iter().find(|one| one.role == Role::Target)
    }

    fn is_taken(&self, series: &Series) -> bool {
        let mut parts = self.chosen.iter().flat_map(|one| &one.parts);
        parts.any(|part| (part.file(), part.id()) == (series.file(), series.id()))
    }

    /// Whether the saved target is a level; `None` if none is saved.
    fn is_saved_target_level(&self) -> Option<bool> {
        let mut known = self.needs.known().iter();
        known
            .find(|it| it.role() == Role::Target)
            .map(Known::is_level)
    }

    fn take_named(&mut self, role: Role, texts: &[String], files: &mut Files) -> Result<(), Error> {
        let saved = self.needs.known().iter();
        let mut alike = saved
            .filter(|it| it.role().suiting(Quantity::Flow) == role)
            .peekable();
        let quantity = match alike.peek().is_some() && alike.all(Known::is_level) {
            true if !role.is_weather() => Quantity::Level,
            _ => role.usual_quantity(),
        };
        let mut selected: Vec<Selected> = Vec::new();
        for text in series_in(role, texts) {
            let one = files.select(text, self.data, quantity)?;
            let is_same = |earlier: &&mut Selected| one.name.is_some() && earlier.name == one.name;
            match selected.iter_mut().find(is_same) {
                Some(earlier) => earlier.updates.extend(one.into_parts()),
                None => selected.push(one),
            }
        }
        for one in &selected {
            let mut chosen = named(role, one, &selected);
            chosen.parts.extend(one.updates.iter().cloned());
            self.chosen.push(chosen);
        }
        Ok(())
    }

    /// The columns `inflow`, `inflow_<name>` and `outflow`.
    fn take_flows(&mut self, data: &GaugeFile) -> Result<(), Error> {
        let mut seen = std::collections::HashMap::new();
        let columns = data.series().iter().filter(|series| !series.is_remark());
        for series in columns.take(if self.is_named(Role::Inflow) {
            0
        } else {
            usize::MAX
        }) {
            let Some(name) = inflow_name(series.name()).filter(|_| !self.is_taken(series)) else {
                continue;
            };
            if let Some(earlier) = seen.insert(name, series) {
                let (_, header) = Role::Inflow.naming(name, Quantity::Flow);
                return Err(data.twice(&header, &[earlier, series]).into());
            }
            self.chosen
                .push(Chosen::new(Role::Inflow, name, series, true));
        }
        if self.target().is_none()
            && let Some(series) = data.find("outflow")?
        {
            self.chosen
                .push(Chosen::new(Role::Target, "", series, true));
        }
        Ok(())
    }

    /// DATA may be the file of one gauge, which then stands for the end that has none.
    fn take_lone_gauge(&mut self, data: &GaugeFile) {
        let river = self
            .chosen
            .iter()
            .filter(|one| one.role.is_upstream() || one.role == Role::Target);
        let mut files = river.map(|one| one.parts[0].file());
        if files.any(|file| data.series().iter().any(|own| own.file() == file)) {
            return;
        }
        let count = |quantity| {
            data.series()
                .iter()
                .filter(|it| it.may_be(quantity))
                .count()
        };
        let is_lone = match count(Quantity::Flow) {
            _ if data.format() != "table" => true,
            0 => count(Quantity::Level) == 1,
            flows => flows == 1,
        };
        let is_free = |series: &&Series| {
            let role = Purpose::of_series(series).map(|purpose| purpose.role);
            !self.is_taken(series) && role.is_none_or(|role| role != Role::Downstream)
        };
        let Some(series) = data.gauge().ok().filter(|_| is_lone).filter(is_free) else {
            return;
        };
        let has_levels = self.unnamed(data, Role::UpstreamLevel).next().is_some();
        let is_upstream = match self.needs.work {
            _ if self.has(Role::is_upstream) => false,
            Work::Inverting => false,
            _ if has_levels && series.quantity() == Quantity::Level => false,
            Work::Routing => true,
            _ if self.target().is_some() => true,
            Work::Fitting => !has_levels,
            _ => !has_levels && self.needs.known().iter().any(|it| it.role().is_upstream()),
        };
        let is_for_target = self.has(Role::is_upstream) || self.needs.work == Work::Inverting;
        if is_upstream {
            self.chosen
                .push(Chosen::new(Role::Inflow, "inflow", series, true));
        } else if is_for_target
            && self.target().is_none()
            && !Purpose::of_series(series).is_some_and(|purpose| purpose.role.is_upstream())
            && self.is_saved_target_level().is_none_or(|is_level| {
                is_level == (series.quantity() == Quantity::Level)
                    || series.quantity() == Quantity::Unknown
            })
        {
            self.chosen
                .push(Chosen::new(Role::Target, "", series, true));
        }
    }

    /// Without `outflow`: `level`, or the only flow, or the only level.
    fn take_target(&mut self, data: &GaugeFile) {
        let is_on_levels = self.unnamed(data, Role::UpstreamLevel).next().is_some()
            || self
                .chosen
                .iter()
                .any(|one| one.role.is_upstream() && one.quantity() == Quantity::Level);
        let is_wanted = match self.needs.work {
            Work::Routing => is_on_levels,
            Work::Inverting => false,
            _ => true,
        };
        if self.target().is_some() || !is_wanted {
            return;
        }
        let free = || {
            let all = data.series().iter();
            all.filter(|series| Purpose::of_series(series).is_none() && !self.is_taken(series))
        };
        let only = |quantity: Quantity| {
            let stated = free().filter(|it| it.quantity() == quantity && it.may_be(quantity));
            let possible = free().filter(|it| {
                quantity == Quantity::Flow && it.may_be(quantity) && !self.has(Role::is_upstream)
            });
            let ranks: [Vec<&Series>; 2] = [stated.collect(), possible.collect()];
            match ranks.iter().find(|rank| !rank.is_empty())?[..] {
                [one] => Some(Chosen::new(Role::Target, "", one, true)),
                _ => None,
            }
        };
        let level = self
            .unnamed(data, Role::Target)
            .find(|(series, _)| series.may_be(Quantity::Level));
        let level = level.map(|(series, _)| Chosen::new(Role::Target, "", series, true));
        let found = match self.is_saved_target_level() {
            Some(true) => level.or_else(|| only(Quantity::Level)).or_else(|| {
                only(Quantity::Flow).filter(|one| one.parts[0].may_be(Quantity::Level))
            }),
            Some(false) => only(Quantity::Flow),
            None if self.needs.work == Work::Runoff => only(Quantity::Flow),
            None if self.needs.work == Work::Routing => level,
            None => level
                .or_else(|| only(Quantity::Flow))
                .or_else(|| only(Quantity::Level)),
        };
        self.chosen.extend(found);
    }

    /// The columns whose headers give them `role`, unless an option names the series for it.
    fn unnamed<'d>(
        &self,
        data: &'d GaugeFile,
        role: Role,
    ) -> impl Iterator<Item = (&'d Series, Purpose<'d>)> {
        let all = data.series().iter().filter(move |_| !self.is_named(role));
        let all = all.filter_map(|series| Some((series, Purpose::of_series(series)?)));
        all.filter(move |(series, purpose)| purpose.role == role && !self.is_taken(series))
    }

    /// Levels upstream, gauges downstream and the weather, by their headers.
    fn take_other_drivers(&mut self, data: &GaugeFile) {
        let is_on_flows = self.has(Role::is_upstream)
            && self
                .target()
                .is_none_or(|target| target.quantity() == Quantity::Flow);
        let roles = [
            Role::UpstreamLevel,
            Role::Downstream,
            Role::Rain,
            Role::Evaporation,
            Role::Temperature,
        ];
        for role in roles {
            let is_wanted = match (role, self.needs.work) {
                (Role::UpstreamLevel, Work::Routing | Work::Fitting) => !is_on_flows,
                (_, Work::Inverting) => false,
                _ => self.needs.wants(role),
            };
            let found: Vec<_> = self.unnamed(data, role).filter(|_| is_wanted).collect();
            for (series, purpose) in found {
                let header = purpose.header();
                let is_known = |known: &Known| known.header.eq_ignore_ascii_case(&header);
                if !self.needs.admits(is_known) || is_flag(series, role) {
                    continue;
                }
                let is_single = matches!(role, Role::Evaporation | Role::Temperature);
                let is_rival = |one: &&Chosen| {
                    let is_alike = one.role.suiting(Quantity::Flow) == role.suiting(Quantity::Flow);
                    is_alike && (is_single || one.name == purpose.name)
                };
                let reason = match self.chosen.iter().find(is_rival) {
                    Some(rival) => format!("`{}` is used instead", rival.parts[0].id()),
                    None if series.is_blank() && self.needs.saved.is_none() => {
                        "it has no value".to_owned()
                    }
                    None => {
                        self.chosen
                            .push(Chosen::new(role, purpose.name, series, false));
                        continue;
                    }
                };
                let text = format!("{}: `{}` is left out: {reason}", series.file(), series.id());
                self.warnings
                    .push(Warning::new(Concern::LeftOut, header, text));
            }
        }
    }

    /// Finds each series among the saved ones: by its name, or as the only one in its role.
    fn match_saved(&mut self) {
        let kind = |role: Role| role.suiting(Quantity::Flow);
        let kinds: Vec<Role> = self.chosen.iter().map(|one| kind(one.role)).collect();
        for one in &mut self.chosen {
            let saved = self.needs.known().iter();
            let alike: Vec<&Known> = saved
                .filter(|it| kind(it.role()) == kind(one.role))
                .collect();
            let is_alone = kinds.iter().filter(|own| **own == kind(one.role)).count() == 1;
            let is_namesake = |known: &&&Known| {
                let name = Purpose::of(&known.header, false).map(|purpose| purpose.name);
                let mut names = name.into_iter().chain([known.header.as_str()]);
                (is_alone && alike.len() == 1)
                    || names.any(|name| name.eq_ignore_ascii_case(&one.name))
            };
            one.known = alike.iter().find(is_namesake).map(|known| (*known).clone());
        }
    }
}

/// Whether a column such as `rain_mm_flag` only qualifies another.
pub(super) fn is_flag(series: &Series, role: Role) -> bool {
    series.is_remark() && !series.may_be(role.usual_quantity())
}

/// What an option names. It is called by its `NAME`, its column or, beside others, its file.
fn named(role: Role, one: &Selected, all: &[Selected]) -> Chosen {
    let (series, column) = (&one.series, one.series.name());
    let purpose = Purpose::of_series(series);
    let own = purpose.filter(|it| it.role.suiting(Quantity::Flow) == role);
    let own_name = own
        .map(|it| it.name)
        .filter(|name| !["", "inflow"].contains(name));
    let shares_file = all.iter().filter(|other| other.stem == one.stem).count() > 1;
    let name = match (&one.name, &one.stem) {
        _ if role == Role::Target => "",
        (Some(name), _) => name,
        (None, None) if own.is_some() || role == Role::Inflow => own.map_or(column, |it| it.name),
        (None, _) if all.len() == 1 => "",
        (None, Some(stem)) if own_name.is_none() && !shares_file => stem,
        (None, _) => own.map_or(column, |it| it.name),
    };
    let mut chosen = Chosen::new(role, name, series, true);
    let is_plain_column = one.name.is_none() && one.stem.is_none() && purpose.is_none();
    if role == Role::Inflow
        && is_plain_column
        && chosen.quantity() == Quantity::Flow
        && !RESULTS.contains(&column)
    {
        chosen.header = Some(column.to_owned());
    }
    chosen
}
