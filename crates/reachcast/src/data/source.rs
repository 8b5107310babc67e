//! Where the records of a reach are.

use std::path::PathBuf;

use reachcast_gauges::GaugeFile;

use super::choose::{Choice, Named, series_in};
use super::combine::{Chosen, combine};
use super::lookup::Files;
use super::needs::{Needs, Work};
use super::options::ReadOptions;
use super::reach::Reach;
use super::role::Role;
use crate::Error;
use crate::warning::{Concern, Warning};

/// The files and columns that hold the records of a reach.
///
/// ```no_run
/// let mut source = reachcast::data::ReachSource::default();
/// source.inflow.push("pawpaw.rdb".to_owned());
/// source.outflow = Some("hancock.rdb".to_owned());
/// let reach = source.read_one()?;
/// # Ok::<(), reachcast::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None))]
#[non_exhaustive]
pub struct ReachSource {
    /// Table with a time column, `outflow` or `level`, and upstream `inflow`, `inflow_<name>` or `level_<name>`; - is standard input
    #[cfg_attr(feature = "frontends", arg(value_name = "DATA"))]
    pub data: Vec<PathBuf>,
    /// Upstream flow or level: a column of DATA, or `[NAME=]FILE[:COLUMN]`; may be repeated
    #[cfg_attr(feature = "frontends", arg(long, value_name = "COLUMN|FILE"))]
    pub inflow: Vec<String>,
    /// Flow or level at the end of the reach: a column of DATA, or `FILE[:COLUMN]`
    #[cfg_attr(feature = "frontends", arg(long, value_name = "COLUMN|FILE"))]
    pub outflow: Option<String>,
    /// Level below that gauge, such as the sea's, or none (default: columns `downstream_<name>`); may be repeated
    #[cfg_attr(feature = "frontends", arg(long, value_name = "COLUMN|FILE"))]
    pub downstream: Vec<String>,
    /// Rain gauge, or none (default for forecasts: columns `rain_mm` and `rain_mm_<name>`); may be repeated
    #[cfg_attr(feature = "frontends", arg(long, value_name = "COLUMN|FILE"))]
    pub rain: Vec<String>,
    /// Potential evaporation, or none (default for forecasts: the column `pet_mm`)
    #[cfg_attr(feature = "frontends", arg(long, value_name = "COLUMN|FILE"))]
    pub pet: Option<String>,
    /// Air temperature, or none (default for forecasts: the column `temperature_c`)
    #[cfg_attr(feature = "frontends", arg(long, value_name = "COLUMN|FILE"))]
    pub temperature: Option<String>,
    /// How to read the files.
    #[cfg_attr(feature = "frontends", serde(flatten), command(flatten))]
    pub read: ReadOptions,
}

impl ReachSource {
    fn options(&self) -> Named<'_> {
        [
            (Role::Inflow, &self.inflow[..]),
            (Role::Target, self.outflow.as_slice()),
            (Role::Downstream, &self.downstream),
            (Role::Rain, &self.rain),
            (Role::Evaporation, self.pet.as_slice()),
            (Role::Temperature, self.temperature.as_slice()),
        ]
    }

    /// Each series that an option names, with its role.
    pub(crate) fn named(&self) -> impl Iterator<Item = (Role, &str)> {
        let each = |(role, texts)| series_in(role, texts).map(move |text| (role, text));
        self.options().into_iter().flat_map(each)
    }

    /// The reach in the parts of `data` and the files that the options name.
    pub(crate) fn reach(
        &self,
        data: &[GaugeFile],
        files: &mut Files<'_>,
        needs: &Needs,
    ) -> Result<Reach, Error> {
        let named = self.options();
        let mut with_rows = data
            .iter()
            .filter(|file| file.series().iter().any(|it| it.records() > 0));
        let first = with_rows.next().or(data.first());
        let (mut chosen, mut warnings) = Choice::make(named, first, needs, files)?;
        for part in with_rows {
            let (more, left_out) = Choice::make(named, Some(part), needs, files)?;
            warnings.extend(left_out);
            more.into_iter()
                .for_each(|one| continue_record(&mut chosen, one));
        }
        check_ends(&chosen, first, needs)?;
        let last_file = chosen.last().map(|one| one.parts[0].file());
        let name = first.map(GaugeFile::name).or(last_file).unwrap_or_default();
        let combined = combine(&chosen, &self.read, needs)?;
        let reach = Reach::of_sound(name.to_owned(), combined.axis, combined.gauges)?;
        let warnings = [combined.warnings, warnings, near_duplicates(&reach)].concat();
        Ok(reach.warned(warnings).ignoring(combined.ignored))
    }
}

/// Adds a series of a further part of DATA to the gauge that it continues.
fn continue_record(chosen: &mut Vec<Chosen>, more: Chosen) {
    let is_same = |one: &&mut Chosen| (one.role, &one.name) == (more.role, &more.name);
    match chosen.iter_mut().find(is_same) {
        Some(one) if one.parts[0].file() == more.parts[0].file() => {}
        Some(one) => one.parts.extend(more.parts),
        None => chosen.insert(chosen.partition_point(|one| one.role != Role::Target), more),
    }
}

/// Refuses data that lack the end of the reach which the work cannot do without.
fn check_ends(chosen: &[Chosen], data: Option<&GaugeFile>, needs: &Needs) -> Result<(), Error> {
    let has = |fits: fn(Role) -> bool| chosen.iter().any(|one| fits(one.role));
    let (option, usual, gauge) = match needs.work {
        Work::Routing | Work::Fitting if !has(Role::is_upstream) => {
            ("inflow", "inflow", "upstream")
        }
        Work::Inverting if !has(|role| role == Role::Target) => {
            ("outflow", "outflow", "downstream")
        }
        Work::Runoff if !has(|role| role == Role::Rain) => ("rain", "rain_mm", "rain"),
        _ if chosen.is_empty() => ("outflow", "outflow", "downstream"),
        _ => return Ok(()),
    };
    let mut way_out = format!("; name the {gauge} gauge with --{option}");
    if option == "inflow" && needs.work == Work::Fitting {
        way_out += ", or fit a headwater to its rain with the model `runoff`";
    }
    Err(match data {
        Some(data) => data
            .lacks(&format!("no column is called `{usual}`"), &way_out)
            .into(),
        None => Error::usage(
            option,
            format!("give DATA, or the {gauge} gauge's file here"),
        ),
    })
}

/// Inflows that are nearly one series, as a gauge's raw and its corrected record are.
fn near_duplicates(reach: &Reach) -> Vec<Warning> {
    /// Two rivers hardly ever keep within this share of each other...
    const CLOSE: f64 = 0.05;
    /// ...for this share of the time.
    const MOSTLY: f64 = 0.9;
    /// The rows that are compared, and the inflows that each is compared with, bound the work.
    const SAMPLE: usize = 500;
    let are_alike = |one: &[f64], other: &[f64]| {
        let pairs = one.iter().zip(other).step_by(one.len() / SAMPLE + 1);
        let pairs = pairs.filter(|(a, b)| a.abs() + b.abs() > 0.0);
        let close = pairs
            .clone()
            .filter(|(a, b)| (*a - *b).abs() <= CLOSE * a.abs().max(b.abs()));
        let varies = pairs
            .clone()
            .zip(pairs.clone().skip(1))
            .any(|(a, b)| a != b);
        varies && close.count() as f64 >= MOSTLY * pairs.count() as f64
    };
    let inflows = &reach.inflows()[..reach.inflows().len().min(SAMPLE)];
    let twin = |(at, one): (usize, &super::reach::Flow)| {
        let other = inflows[..at]
            .iter()
            .find(|other| are_alike(one.m3s(), other.m3s()))?;
        let [first, second] = [other, one].map(|flow| flow.original().name());
        let text = format!(
            "{}: `{first}` and `{second}` are nearly the same series, and both count as inflows; if they are one gauge, choose it with --inflow",
            reach.name()
        );
        Some(Warning::new(Concern::Duplicate, second, text))
    };
    inflows.iter().enumerate().filter_map(twin).collect()
}
