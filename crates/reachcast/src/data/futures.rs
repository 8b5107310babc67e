//! Forecasts of a reach's drivers: which columns of a file are scenarios, and of which gauge.

use reachcast_gauges::{Axis, Clock, Column, GaugeFile, Series, Table, listing};

use super::combine::assumed_unit;
use super::gauge::Gauge;
use super::lookup::{Files, missing, with_name};
use super::options::ReadOptions;
use super::role::{Purpose, Role};
use crate::Error;
use crate::warning::{Concern, Warning};

/// Words that, with no number beside them, head a column which describes the rows.
const BOOKKEEPING: &str = "lead leadtime hours hour h days step steps horizon member ensemble \
    realization realisation scenario run number probability weight time";

/// The scenarios of one gauge.
#[derive(Clone, Debug)]
pub(crate) struct Future {
    pub header: String,
    /// The column that each came from.
    pub columns: Vec<String>,
    /// In the unit of [`Gauge::si`], at each lead; NaN where the forecast does not reach.
    pub members: Vec<Vec<f64>>,
}

/// What one file or table foretells.
#[derive(Clone, Debug, Default)]
pub(crate) struct Futures {
    pub of: Vec<Future>,
    pub warnings: Vec<Warning>,
}

impl Futures {
    fn add(&mut self, gauge: &Gauge, column: &str, values: Vec<f64>) {
        let known = self.of.iter().position(|it| it.header == gauge.header());
        let at = known.unwrap_or_else(|| {
            self.of.push(Future {
                header: gauge.header().to_owned(),
                columns: Vec::new(),
                members: Vec::new(),
            });
            self.of.len() - 1
        });
        self.of[at].columns.push(column.to_owned());
        self.of[at].members.push(values);
    }

    fn note(&mut self, texts: impl IntoIterator<Item = String>) {
        let read = texts
            .into_iter()
            .map(|text| Warning::new(Concern::Reading, "", text));
        self.warnings.extend(read);
    }
}

/// The gauges that an option can foretell, and the one that its `NAME=` chose.
struct Candidates<'a> {
    all: &'a [&'a Gauge],
    named: Option<&'a Gauge>,
    option: &'static str,
    origin: &'a str,
}

impl<'a> Candidates<'a> {
    fn new(
        all: &'a [&'a Gauge],
        name: Option<&str>,
        option: &'static str,
        origin: &'a str,
    ) -> Result<Self, Error> {
        let mut candidates = Self {
            all,
            named: None,
            option,
            origin,
        };
        if let Some(name) = name {
            candidates.named = Some(candidates.find(name).ok_or_else(|| candidates.unclear())?);
        }
        Ok(candidates)
    }

    fn find(&self, column: &str) -> Option<&'a Gauge> {
        let usual = Purpose::of(column, false).map(Purpose::header);
        let bare = super::role::inflow_name(column).unwrap_or(column);
        let by = |fits: &dyn Fn(&Gauge) -> bool| self.all.iter().copied().find(|it| fits(it));
        by(&|it| {
            it.header()
                .eq_ignore_ascii_case(usual.as_deref().unwrap_or(column))
        })
        .or_else(|| {
            by(&|it| {
                [column, bare]
                    .iter()
                    .any(|own| own.eq_ignore_ascii_case(it.name()))
            })
        })
    }

    /// The gauges that a column named after none is for: the only one upstream, or all of the rain.
    fn usual(&self) -> Vec<&'a Gauge> {
        let with = |fits: fn(Role) -> bool| -> Vec<&Gauge> {
            self.all
                .iter()
                .copied()
                .filter(|it| fits(it.role()))
                .collect()
        };
        match (
            self.named,
            with(Role::is_upstream),
            with(|role| role == Role::Rain),
        ) {
            (Some(gauge), ..) => vec![gauge],
            (None, upstream, _) if upstream.len() == 1 => upstream,
            (None, upstream, rain) if upstream.is_empty() && !rain.is_empty() => rain,
            _ => self
                .all
                .iter()
                .copied()
                .filter(|_| self.all.len() == 1)
                .collect(),
        }
    }

    /// The gauges that each column foretells, given the gauge that each is named after.
    fn assign(&self, owners: &[Option<&'a Gauge>]) -> Result<Vec<Vec<&'a Gauge>>, Error> {
        let mut usual = self.usual();
        if usual.len() > 1 && owners.iter().flatten().any(|it| it.role() == Role::Rain) {
            usual.clear();
        }
        if usual.is_empty() && owners.iter().all(Option::is_none) {
            return Err(self.unclear());
        }
        let gauges = |owner: &Option<&'a Gauge>| match (owner, self.named) {
            (Some(owner), Some(named)) if owner.header() != named.header() => Vec::new(),
            (Some(owner), _) => vec![*owner],
            (None, _) => usual.clone(),
        };
        Ok(owners.iter().map(gauges).collect())
    }

    fn unclear(&self) -> Error {
        let headers: Vec<&str> = self.all.iter().map(|gauge| gauge.header()).collect();
        let (headers, origin) = (headers.join(", "), self.origin);
        let reason = match self.all {
            [] => format!("the forecaster uses no gauge that {origin} could be a forecast of"),
            _ => format!("say which of the gauges [{headers}] {origin} is for, as in NAME=FILE"),
        };
        Error::usage(self.option, reason)
    }
}

/// Reads `[NAME=]FILE[:COLUMN]`, the value of `option`, at the times of `leads`. The file may have
/// any spacing. Its columns are equally likely scenarios, or are named after their gauges.
///
/// # Errors
/// [`Error::Usage`] if it is unclear which gauge or which series is meant, and [`Error::Gauges`] for
/// a faulty file or scenario.
pub(crate) fn futures(
    text: &str,
    option: &'static str,
    candidates: &[&Gauge],
    leads: &Axis,
    options: &ReadOptions,
) -> Result<Futures, Error> {
    let mut settings = options.settings()?;
    (settings.step, settings.fallback_step) = (None, Some(leads.step()));
    let mut files = Files::new(&settings);
    let located = with_name(text).find_map(|(name, rest)| match files.locate(rest)?[..] {
        [only] => Some((name, only)),
        _ => None,
    });
    let (name, location) = located.ok_or_else(|| missing(text, None))?;
    let file = files.open(location.path)?;
    let candidates = Candidates::new(candidates, name, option, file.name())?;
    let offered = offered(&file, location.column)?;
    let owner = |series: &&Series| {
        let by_station = || candidates.find(series.station()?);
        let owner = by_station().or_else(|| candidates.find(series.name()));
        let owner = owner.or_else(|| candidates.find(&Purpose::of_series(series)?.header()));
        owner.filter(|_| location.column.is_none() || name.is_none())
    };
    let owners: Vec<_> = offered.iter().map(owner).collect();
    let assigned = candidates.assign(&owners)?;

    let mut found = Futures::default();
    for gauge in candidates.all {
        let is_for = |at: &usize| assigned[*at].iter().any(|it| it.header() == gauge.header());
        let fits = |at: &usize| {
            let is_chosen = location.column.is_some() && offered.len() == 1;
            is_chosen || is_scenario(offered[*at], gauge, owners[*at].is_some())
        };
        let members: Vec<&Series> = (0..offered.len())
            .filter(is_for)
            .filter(fits)
            .map(|at| offered[at])
            .collect();
        check_one_source(&members, gauge, &candidates)?;
        for series in members {
            let series = series.taken_as(gauge.quantity())?;
            let (column, read) = series.sampled_on(leads)?;
            found.note(read);
            let assumed = gauge
                .quantity()
                .base_unit()
                .filter(|unit| *unit != gauge.unit());
            if let Some(unit) = assumed.filter(|_| !series.is_unit_stated())
                && !found.of.iter().any(|it| it.header == gauge.header())
            {
                let text = assumed_unit(file.name(), series.name(), unit, gauge);
                found
                    .warnings
                    .push(Warning::new(Concern::Unit, gauge.header(), text));
            }
            found.add(gauge, series.id(), column.in_base_unit().into_values());
        }
    }
    match (&found.of[..], candidates.usual().first()) {
        ([], Some(gauge)) => {
            let (header, quantity) = (gauge.header(), gauge.quantity());
            let what = format!("no column can be the {quantity} of `{header}`");
            Err(file.lacks(&what, "; name one, as in FILE:COLUMN").into())
        }
        ([], None) => Err(candidates.unclear()),
        _ => Ok(found),
    }
}

/// The series that `FILE[:COLUMN]` offers. A location or a parameter stands for all its members.
fn offered<'a>(file: &'a GaugeFile, column: Option<&str>) -> Result<Vec<&'a Series>, Error> {
    // A forecast that we wrote has its band under qualifiers, and its members say more than its mean.
    let has_members = |it: &Series| {
        let mut members = file.series().iter().filter(|it| it.member().is_some());
        members.any(|other| (other.station(), other.parameter()) == (it.station(), it.parameter()))
    };
    let all = file
        .series()
        .iter()
        .filter(|it| !it.is_quantile() && (it.member().is_some() || !has_members(it)));
    if let Some(column) = column {
        let is_member = |it: &&Series| {
            let both = it
                .station()
                .zip(it.parameter())
                .map(|(a, b)| format!("{a}/{b}"));
            it.member().is_some()
                && [
                    it.station(),
                    it.parameter(),
                    Some(it.name()),
                    both.as_deref(),
                ]
                .contains(&Some(column))
        };
        let members: Vec<&Series> = all.filter(is_member).collect();
        return Ok(if members.is_empty() {
            vec![file.get(column)?]
        } else {
            members
        });
    }
    // Of a forecast that we wrote, only the central value is a scenario.
    let has = |name: &str| file.series().iter().any(|series| series.name() == name);
    let is_ours = (has("flow") || has("level")) && has("lower") && has("upper");
    Ok(all
        .filter(|it| !is_ours || ["flow", "level"].contains(&it.name()))
        .collect())
}

fn is_scenario(series: &Series, gauge: &Gauge, is_named_after_it: bool) -> bool {
    let name = series.name().to_lowercase();
    let mut words = name
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty());
    let describes_rows = series.member().is_none()
        && words.all(|word| BOOKKEEPING.split_whitespace().any(|known| known == word));
    let is_of_another = Purpose::of_series(series).is_some_and(|it| match it.role {
        Role::Target => name == "outflow",
        role => role.is_weather() && role != gauge.role(),
    });
    let may_be = series.may_be(gauge.quantity()) || is_named_after_it && !series.is_remark();
    may_be && (is_named_after_it || !(describes_rows || is_of_another))
}

/// The members of an ensemble share their location and their parameter.
fn check_one_source(
    members: &[&Series],
    gauge: &Gauge,
    candidates: &Candidates,
) -> Result<(), Error> {
    let differ = |pair: &[&Series]| {
        (pair[0].station(), pair[0].parameter()) != (pair[1].station(), pair[1].parameter())
    };
    if !members.windows(2).any(differ) {
        return Ok(());
    }
    let (origin, ids) = (candidates.origin, listing(members.iter().map(|it| it.id())));
    let reason = format!(
        "{origin} has series of several locations or parameters, which are no ensemble: {ids}; say which is for `{}`, as in FILE:COLUMN",
        gauge.header()
    );
    Err(Error::usage(candidates.option, reason))
}

/// As [`futures`], for a table in memory, on straight lines between its times.
///
/// # Errors
/// [`Error::Usage`] if it is unclear which gauge is meant, and [`Error::Data`] if its times or its
/// quantities do not go with the data's.
pub(crate) fn futures_in(
    name: Option<&str>,
    origin: &str,
    table: &Table,
    option: &'static str,
    candidates: &[&Gauge],
    leads: &Axis,
) -> Result<Futures, Error> {
    let family = |axis: &Axis| match axis.clock() {
        Clock::Dates => Clock::Naive,
        clock => clock,
    };
    if family(table.axis()) != family(leads) {
        let reason = "its times cannot be matched with the data's: both need dates, and both a zone or neither (see --zone)";
        return Err(Error::data(origin, reason));
    }
    let candidates = Candidates::new(candidates, name, option, origin)?;
    let owner = |column: &Column| candidates.find(column.name());
    let owners: Vec<_> = table.columns().iter().map(owner).collect();
    let mut found = Futures::default();
    found.note(table.warnings().iter().cloned());
    for (column, gauges) in table.columns().iter().zip(candidates.assign(&owners)?) {
        for gauge in gauges {
            if column
                .measured_in()
                .is_some_and(|unit| !unit.suits(gauge.quantity()))
            {
                let (name, quantity) = (column.name(), gauge.quantity());
                return Err(Error::data(
                    origin,
                    format!("`{name}` is no {quantity}, as `{}` is", gauge.header()),
                ));
            }
            let values = interpolated(column.in_base_unit().values(), table.axis(), leads);
            found.add(gauge, column.name(), values);
        }
    }
    Ok(found)
}

fn interpolated(values: &[f64], own: &Axis, leads: &Axis) -> Vec<f64> {
    let at = |lead: usize| {
        let since = leads.microseconds(lead as i64) - own.microseconds(0);
        let position = since as f64 / own.step().microseconds() as f64;
        let [before, after] =
            [position.floor(), position.ceil()].map(|row| values.get(row as usize));
        let line = before
            .zip(after)
            .map(|(before, after)| before + position.fract() * (after - before));
        line.filter(|_| position >= 0.0).unwrap_or(f64::NAN)
    };
    (0..leads.len()).map(at).collect()
}
