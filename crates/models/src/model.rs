//! A reach: one branch for each inflow, with checked parameters.

use std::sync::Arc;

use reachcast_statespace::{Cascade, Sampling};
use serde::{Deserialize, Serialize};

use crate::error::expect_length;
use crate::family::Setup;
use crate::parameter::{ABSENT, Limits, Parameter, Role, Scales};
use crate::saved::Saved;
use crate::{Error, Kind, Named, Router, StorageTable};

/// The way from one inflow to the outlet.
#[derive(Clone, Debug, PartialEq)]
#[doc(hidden)]
pub struct Branch {
    /// The kind's own parameters, in their listed order.
    pub values: Vec<f64>,
    pub lag_hours: f64,
    pub gain: f64,
    /// The numbers of a tabulated model; empty for the others.
    pub kernels: Vec<f64>,
    /// That of a reservoir.
    pub table: Option<Arc<StorageTable>>,
}

impl Branch {
    /// A branch with no lag and a gain of 1.
    pub fn new(values: Vec<f64>) -> Self {
        Self {
            values,
            lag_hours: 0.0,
            gain: 1.0,
            kernels: Vec::new(),
            table: None,
        }
    }

    /// What sizes the list of parameters, for the kinds where anything does.
    pub fn order(&self) -> usize {
        self.values.first().map_or(1, |&n| n as usize)
    }
}

/// A reach: a kind of model with its parameters, for one inflow or several.
///
/// Each inflow has a branch of its own, delayed by `lag_hours` and scaled by `gain`. The outflow is
/// their sum plus `offset` (m³/s). A model knows no step: [`Model::router`] prepares it for one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "Saved", try_from = "Saved")] // A file passes the same checks as a caller.
pub struct Model {
    kind: Kind,
    inflows: Vec<String>,
    branches: Vec<Branch>,
    offset: f64,
}

/// A parameter's name as users see it: `k_hours` for a lone inflow, else `<inflow>.k_hours`.
pub fn qualified(inflows: &[String], branch: usize, name: &str) -> String {
    match inflows {
        [_] => name.to_owned(),
        _ => format!("{}.{name}", inflows[branch]),
    }
}

/// The place among `given` of `<inflow>.<name>`, or else of a bare `name`, which holds for all branches.
pub fn lookup<N: AsRef<str>, T>(given: &[(N, T)], inflow: &str, name: &str) -> Option<usize> {
    let own = |key: &N| key.as_ref().rsplit_once('.') == Some((inflow, name));
    let shared = || given.iter().position(|(key, _)| key.as_ref() == name);
    given.iter().position(|(key, _)| own(key)).or_else(shared)
}

impl Model {
    /// A model of one inflow, from its kind's name and its parameters.
    ///
    /// `lag_hours`, `gain` and `offset` are 0, 1 and 0 unless given.
    ///
    /// # Errors
    /// [`Error::UnknownModel`], [`Error::UnknownParameter`], [`Error::MissingParameter`],
    /// [`Error::Repeated`], and [`Error::Value`] for a parameter outside its limits.
    ///
    /// # Examples
    /// ```
    /// use reachcast_models::{Error, Model};
    /// let model = Model::new("muskingum", &[("k_hours", 2.0), ("x", 0.2)])?;
    /// assert_eq!(model.travel_time_hours(), 2.0);
    /// let refusal = Model::new("muskingum", &[("k_hours", -2.0), ("x", 0.2)]);
    /// assert!(matches!(refusal, Err(Error::Value { .. })));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn new(kind: &str, parameters: &[(&str, f64)]) -> Result<Self, Error> {
        Self::with_inflows(kind, &["inflow"], parameters)
    }

    /// A model of several inflows. A parameter named `<inflow>.k_hours` is that branch's own, and a
    /// bare `k_hours` holds for every branch that has none.
    ///
    /// # Errors
    /// As [`Model::new`], and [`Error::Length`] for no inflow.
    pub fn with_inflows(
        kind: &str,
        inflows: &[&str],
        parameters: &[(&str, f64)],
    ) -> Result<Self, Error> {
        let inflows = inflows.iter().map(|&name| name.to_owned()).collect();
        Self::from_names(kind.parse()?, inflows, parameters, None, Vec::new())
    }

    /// The discrete linear cascade model: `n` reservoirs of `k_hours`. A fraction of `n` is a
    /// smaller last reservoir (Szilagyi 2006).
    ///
    /// # Errors
    /// [`Error::Value`] unless `0 < n ≤ 100` and `k_hours > 0`.
    pub fn dlcm(n: f64, k_hours: f64) -> Result<Self, Error> {
        Self::new("dlcm", &[("n", n), ("k_hours", k_hours)])
    }

    /// The Nash cascade by its gamma unit hydrograph, for any real `n`.
    ///
    /// # Errors
    /// [`Error::Value`] unless `0 < n ≤ 1000` and `k_hours > 0`.
    pub fn nash(n: f64, k_hours: f64) -> Result<Self, Error> {
        Self::new("nash", &[("n", n), ("k_hours", k_hours)])
    }

    /// Napiórkowski's two-term Volterra series of `n` reservoirs that each release `a·S + b·S²`,
    /// where `S` (m³) and the flows are departures from a steady `base_flow`.
    ///
    /// # Errors
    /// [`Error::Value`] unless `1 ≤ n ≤ 100`, `a_per_s > 0` and the others are finite.
    pub fn volterra(
        n: usize,
        a_per_s: f64,
        b_per_s_m3: f64,
        base_flow: f64,
    ) -> Result<Self, Error> {
        Self::new(
            "volterra",
            &[
                ("n", n as f64),
                ("a_per_s", a_per_s),
                ("b_per_s_m3", b_per_s_m3),
                ("base_flow", base_flow),
            ],
        )
    }

    /// Its kind.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The names of its inflows, in the order that a [`Router`] takes them.
    pub fn inflows(&self) -> &[String] {
        &self.inflows
    }

    /// Every parameter. With several inflows they are named `<inflow>.k_hours`.
    pub fn parameters(&self) -> Named {
        let mut all = Vec::new();
        for (index, branch) in self.branches.iter().enumerate() {
            let own = self.kind.parameters(branch.order(), &Scales::UNKNOWN);
            let names = own.iter().map(|p| &*p.name).chain(["lag_hours", "gain"]);
            let values = branch
                .values
                .iter()
                .copied()
                .chain([branch.lag_hours, branch.gain]);
            all.extend(
                names
                    .map(|name| qualified(&self.inflows, index, name))
                    .zip(values)
                    .filter(|(_, value)| *value != ABSENT),
            );
        }
        all.into_iter()
            .chain([("offset".to_owned(), self.offset)])
            .collect()
    }

    /// The same model with some parameters replaced.
    ///
    /// # Errors
    /// As [`Model::new`].
    pub fn with(&self, changes: &[(&str, f64)]) -> Result<Self, Error> {
        let current = self.parameters();
        let first = self.inflows.first().map_or("", String::as_str);
        let replaced = |key: &str| {
            let (inflow, name) = key.rsplit_once('.').unwrap_or((first, key));
            lookup(changes, inflow, name).is_some()
        };
        let kept = current.iter().filter(|(key, _)| !replaced(key));
        let all: Vec<_> = kept
            .map(|(key, &value)| (key, value))
            .chain(changes.iter().copied())
            .collect();
        let kernels = self
            .branches
            .iter()
            .map(|branch| branch.kernels.clone())
            .collect();
        let tables = (
            kernels,
            self.branches.first().and_then(|it| it.table.clone()),
        );
        Self::assemble(self.kind, self.inflows.clone(), &all, None, tables)
    }

    /// Lag plus mean storage time in hours, for each inflow. Where it depends on flow, this is its
    /// value at the reference or base flow.
    pub fn travel_times_hours(&self) -> Vec<f64> {
        let travel = |branch: &Branch| branch.lag_hours + self.kind.storage_hours(branch);
        self.branches.iter().map(travel).collect()
    }

    /// The longest of [`Model::travel_times_hours`].
    pub fn travel_time_hours(&self) -> f64 {
        self.travel_times_hours().into_iter().fold(0.0, f64::max)
    }

    /// The linear reservoirs of the inflow at this index, for the kinds that consist of such.
    pub fn cascade(&self, inflow: usize) -> Option<Cascade> {
        self.kind.0.cascade(&self.branches.get(inflow)?.values)
    }

    /// Prepares the model for records with this step.
    ///
    /// # Errors
    /// [`Error::Value`] unless the step is finite and above zero, and [`Error::TooSlow`] when it is
    /// far too short for the reach.
    pub fn router(&self, step_hours: f64, sampling: Sampling) -> Result<Router, Error> {
        Router::new(self, Setup::new(step_hours, sampling))
    }
}

#[doc(hidden)]
impl Model {
    pub fn branches(&self) -> &[Branch] {
        &self.branches
    }

    pub fn offset(&self) -> f64 {
        self.offset
    }

    /// Checks the parts and puts them together.
    pub fn from_branches(
        kind: Kind,
        inflows: Vec<String>,
        branches: Vec<Branch>,
        offset: f64,
    ) -> Result<Self, Error> {
        let fewest = usize::from(kind != Kind::RUNOFF);
        expect_length("inflows", inflows.len().max(fewest), branches.len())?;
        expect_length("names of inflows", branches.len(), inflows.len())?;
        refuse_repeats(inflows.iter().map(String::as_str))?;
        if kind.needs_table() && branches.len() > 1 {
            return Err(kind.unsupported("take several inflows; add them up first"));
        }
        for (index, branch) in branches.iter().enumerate() {
            let check = |limits: Limits, name: &str, value| {
                limits.check(|| qualified(&inflows, index, name), value)
            };
            let own = kind.parameters(branch.order(), &Scales::UNKNOWN);
            expect_length("parameters", own.len(), branch.values.len())?;
            for (parameter, &value) in own.iter().zip(&branch.values) {
                if parameter.default != Some(value) {
                    check(parameter.limits, &parameter.name, value)?;
                }
            }
            check(Limits::NotNegative, "lag_hours", branch.lag_hours)?;
            check(Limits::NotNegative, "gain", branch.gain)?;
            for &ordinate in &branch.kernels {
                check(Limits::Any, "kernels", ordinate)?;
            }
            kind.0.check(branch)?;
            check(
                Limits::Any,
                "travel time",
                branch.lag_hours + kind.storage_hours(branch),
            )?;
        }
        Limits::Any.check(|| "offset".to_owned(), offset)?;
        Ok(Self {
            kind,
            inflows,
            branches,
            offset,
        })
    }

    /// With `scales`, one for each inflow, settings such as `reference_flow` may be left out.
    pub fn from_names(
        kind: Kind,
        inflows: Vec<String>,
        given: &[(&str, f64)],
        scales: Option<&[Scales]>,
        kernels: Vec<Vec<f64>>,
    ) -> Result<Self, Error> {
        Self::assemble(kind, inflows, given, scales, (kernels, None))
    }

    pub(crate) fn assemble(
        kind: Kind,
        inflows: Vec<String>,
        given: &[(&str, f64)],
        scales: Option<&[Scales]>,
        (kernels, table): (Vec<Vec<f64>>, Option<Arc<StorageTable>>),
    ) -> Result<Self, Error> {
        refuse_repeats(given.iter().map(|(name, _)| *name))?;
        let mut kernels = kernels.into_iter();
        let (mut branches, mut known, mut missing) = (Vec::new(), Vec::new(), None);
        for (index, inflow) in inflows.iter().enumerate() {
            let find = |name: &str| lookup(given, inflow, name).map(|at| given[at].1);
            let measured = scales.and_then(|scales| scales.get(index));
            let list = |order| kind.parameters(order, measured.unwrap_or(&Scales::UNKNOWN));
            let order = match (find("n"), list(1).first()) {
                (Some(n), Some(first)) if first.role == Role::Order => {
                    first.limits.check(|| qualified(&inflows, index, "n"), n)? as usize
                }
                // A list of storage times says by its length how many there are.
                _ => (1..)
                    .take_while(|i| find(&format!("k{i}_hours")).is_some())
                    .count(),
            };
            let own = list(order);
            let mut value_of = |parameter: &Parameter| match (find(&parameter.name), parameter.role)
            {
                // Refused like any value that is not finite, not taken to be left out.
                (Some(ABSENT), _) if parameter.default.is_some() => f64::NAN,
                (Some(value), _) => value,
                (None, Role::Order) if order > 0 => order as f64,
                (None, Role::Setting(value)) if measured.is_some() => value,
                (None, _) => parameter.default.unwrap_or_else(|| {
                    missing.get_or_insert_with(|| qualified(&inflows, index, &parameter.name));
                    f64::NAN
                }),
            };
            branches.push(Branch {
                values: own.iter().map(&mut value_of).collect(),
                lag_hours: find("lag_hours").unwrap_or(0.0),
                gain: find("gain").unwrap_or(1.0),
                kernels: kernels.next().unwrap_or_default(),
                table: table.clone().filter(|_| kind.needs_table()),
            });
            known.push(own);
        }
        kind.refuse_unknown(&inflows, &known, given.iter().map(|(name, _)| *name))?;
        if let Some(name) = missing {
            return Err(kind.missing(name));
        }
        let offset = given
            .iter()
            .find(|(name, _)| *name == "offset")
            .map_or(0.0, |pair| pair.1);
        Self::from_branches(kind, inflows, branches, offset)
    }
}

#[doc(hidden)]
impl Kind {
    /// Refuses a name that is none of `own` (a list for each inflow), lag, gain or offset.
    pub fn refuse_unknown<'a>(
        self,
        inflows: &[String],
        own: &[Vec<Parameter>],
        mut given: impl Iterator<Item = &'a str>,
    ) -> Result<(), Error> {
        let names = |index: usize| {
            own[index]
                .iter()
                .map(|p| &*p.name)
                .chain(["lag_hours", "gain"])
        };
        let has = |key: &str, index: usize| {
            names(index).any(|name| lookup(&[(key, ())], &inflows[index], name).is_some())
        };
        let Some(name) =
            given.find(|&key| key != "offset" && !(0..own.len()).any(|index| has(key, index)))
        else {
            return Ok(());
        };
        let known = (0..own.len())
            .flat_map(|index| names(index).map(move |name| qualified(inflows, index, name)));
        Err(Error::UnknownParameter {
            model: self.name(),
            name: name.to_owned(),
            known: known.chain(["offset".to_owned()]).collect(),
        })
    }
}

fn refuse_repeats<'a>(names: impl Iterator<Item = &'a str>) -> Result<(), Error> {
    let mut names: Vec<&str> = names.collect();
    names.sort_unstable();
    match names.windows(2).find(|pair| pair[0] == pair[1]) {
        Some(pair) => Err(Error::Repeated {
            name: pair[0].to_owned(),
        }),
        None => Ok(()),
    }
}
