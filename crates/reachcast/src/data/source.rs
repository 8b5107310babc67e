//! Where the records of a reach are.

use std::path::PathBuf;

use reachcast_gauges::{GaugeFile, Series, Settings, Span};

use super::lookup::Files;
use super::reach::{inflow_header, inflow_name};
use super::{Reach, ReadOptions};
use crate::Error;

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
    /// Table with a time column, `inflow` (or several `inflow_<name>`) and `outflow`; - is standard input
    #[cfg_attr(feature = "frontends", arg(value_name = "DATA"))]
    pub data: Vec<PathBuf>,
    /// Upstream gauge: a column of DATA, or `[NAME=]FILE[:COLUMN]`; may be repeated
    #[cfg_attr(feature = "frontends", arg(long, value_name = "COLUMN|FILE"))]
    pub inflow: Vec<String>,
    /// Downstream gauge: a column of DATA, or `FILE[:COLUMN]`
    #[cfg_attr(feature = "frontends", arg(long, value_name = "COLUMN|FILE"))]
    pub outflow: Option<String>,
    /// How to read the files.
    #[cfg_attr(feature = "frontends", serde(flatten), command(flatten))]
    pub read: ReadOptions,
}

/// The end of a reach that must be gauged.
#[derive(Clone, Copy, PartialEq)]
enum Needs {
    Inflow,
    Outflow,
}

impl ReachSource {
    /// One reach for each DATA file, or one in all if each gauge has its own file. Each has at
    /// least one inflow.
    ///
    /// # Errors
    /// [`Error::Usage`] if no file is named, and [`Error::Gauges`] if one is faulty or lacks a column.
    pub fn read(&self) -> Result<Vec<Reach>, Error> {
        let settings = self.read.settings()?;
        if self.data.len() < 2 {
            return Ok(vec![self.only(&settings, Needs::Inflow)?]);
        }
        let mut files = Files::new(&settings);
        let flood = |path: &PathBuf| {
            let data = files.open(path)?;
            self.reach(Some(&data), &mut files, &settings, Needs::Inflow)
        };
        self.data.iter().map(flood).collect()
    }

    /// As [`read`](Self::read), for work on one record.
    ///
    /// # Errors
    /// Also [`Error::Data`] if there are several DATA files.
    pub fn read_one(&self) -> Result<Reach, Error> {
        self.only(&self.read.settings()?, Needs::Inflow)
    }

    /// As [`read_one`](Self::read_one), for a reach that has an outflow but may have no inflow.
    ///
    /// # Errors
    /// As [`read_one`](Self::read_one).
    pub fn read_outflow(&self) -> Result<Reach, Error> {
        self.only(&self.read.settings()?, Needs::Outflow)
    }

    /// As [`read_one`](Self::read_one), for an unattended run: see [`Settings::tolerant`]. `step` is
    /// that of a record too short to show its own.
    ///
    /// # Errors
    /// As [`read_one`](Self::read_one).
    pub fn read_live(&self, step: Option<Span>) -> Result<Reach, Error> {
        let mut settings = self.read.settings()?;
        (settings.tolerant, settings.fallback_step) = (true, step);
        self.only(&settings, Needs::Inflow)
    }

    fn only(&self, settings: &Settings, needs: Needs) -> Result<Reach, Error> {
        if let Some(second) = self.data.get(1) {
            let reason =
                "this command takes one DATA file; join gauges with --inflow FILE --outflow FILE";
            return Err(Error::data(second.display(), reason));
        }
        let mut files = Files::new(settings);
        let data = self.data.first().map(|path| files.open(path)).transpose()?;
        self.reach(data.as_ref(), &mut files, settings, needs)
    }

    /// The reach in `data` and the files that the options name, some of which may have been read.
    pub(crate) fn read_with(
        &self,
        data: Option<&GaugeFile>,
        files: &mut Files<'_>,
    ) -> Result<Reach, Error> {
        self.reach(data, files, &self.read.settings()?, Needs::Inflow)
    }

    fn reach(
        &self,
        data: Option<&GaugeFile>,
        files: &mut Files<'_>,
        settings: &Settings,
        needs: Needs,
    ) -> Result<Reach, Error> {
        let (mut names, mut series): (Vec<String>, Vec<Series>) =
            self.inflows(data, files)?.into_iter().unzip();
        let mut outflow = match (&self.outflow, data) {
            (Some(text), _) => Some(files.select(text, data)?.series),
            (None, Some(data)) => data.find("outflow")?.cloned(),
            (None, None) => None,
        };
        // DATA may be the file of one gauge, which then stands for the end that has none.
        let unused = |data: &&GaugeFile| {
            series
                .iter()
                .chain(&outflow)
                .all(|one| data.series().iter().all(|own| own.file() != one.file()))
        };
        let single = data.filter(|data| {
            data.series().iter().filter(|one| one.may_be_flow()).count() == 1
                || data.format() != "table"
        });
        if let Some(flow) = single.filter(unused).and_then(|data| data.discharge().ok()) {
            if needs == Needs::Inflow && names.is_empty() {
                names.push("inflow".to_owned());
                series.push(flow.flow()?.renamed("inflow"));
            } else if outflow.is_none() && inflow_name(flow.name()).is_none() {
                outflow = Some(flow.clone());
            }
        }
        let (option, absent, gauge) = match needs {
            Needs::Inflow => ("inflow", names.is_empty(), "upstream"),
            Needs::Outflow => ("outflow", outflow.is_none(), "downstream"),
        };
        if absent {
            let way_out = format!("; name the {gauge} gauge with --{option}");
            return Err(match data {
                Some(data) => data
                    .lacks(&format!("no column is called `{option}`"), &way_out)
                    .into(),
                None => Error::usage(
                    option,
                    format!("give DATA, or the {gauge} gauge's file here"),
                ),
            });
        }
        if let Some(outflow) = outflow {
            series.push(outflow.flow()?.renamed("outflow"));
        }
        let name = data
            .map(GaugeFile::name)
            .or(series.last().map(Series::file));
        let table = reachcast_gauges::join(&series, settings)?;
        Reach::from_table(name.unwrap_or_default().to_owned(), table, names)
    }

    /// Each inflow's name, and its flow under the header that output gives it.
    fn inflows(
        &self,
        data: Option<&GaugeFile>,
        files: &mut Files<'_>,
    ) -> Result<Vec<(String, Series)>, Error> {
        let named = |name: &str, series: &Series| {
            Ok::<_, Error>((name.to_owned(), series.flow()?.renamed(inflow_header(name))))
        };
        let mut inflows = Vec::new();
        if let Some(data) = data.filter(|_| self.inflow.is_empty()) {
            let mut seen = std::collections::HashMap::new();
            for series in data.series().iter().filter(|series| !series.is_remark()) {
                let Some(name) = inflow_name(series.name()) else {
                    continue;
                };
                if let Some(earlier) = seen.insert(name, series) {
                    return Err(data.twice(&inflow_header(name), &[earlier, series]).into());
                }
                inflows.push(named(name, series)?);
            }
        }
        let selected = self.inflow.iter().map(|text| files.select(text, data));
        let selected = selected.collect::<Result<Vec<_>, _>>()?;
        for one in &selected {
            let column = one.series.name();
            let sharing = selected
                .iter()
                .filter(|other| other.stem == one.stem)
                .count();
            inflows.push(match (&one.name, &one.stem, inflow_name(column)) {
                (Some(name), ..) => named(name, &one.series)?,
                (None, None, None) => (column.to_owned(), one.series.flow()?),
                (None, Some(_), _) if selected.len() == 1 => named("inflow", &one.series)?,
                (None, Some(stem), None | Some("inflow")) if sharing == 1 => {
                    named(stem, &one.series)?
                }
                (None, _, name) => named(name.unwrap_or(column), &one.series)?,
            });
        }
        Ok(inflows)
    }
}
