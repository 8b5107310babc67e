//! The floods of one run: a single one, or several through one model, side by side.

use std::collections::HashSet;
use std::path::Path;

use reachcast_gauges::{Axis, Clock, Column, Table};
use serde::Serialize;

use super::routed::{Routed, as_columns};
use super::summary::Summary;
use crate::Error;
use crate::storms::Flood;

/// What [`from_source`](super::from_source) gives. It serialises as the `--json` of `route`.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Routing {
    /// One flood through a reach or a reservoir.
    Reach(Box<Routed>),
    /// One storm on a catchment.
    Storm(Box<Flood>),
    /// Several of either.
    Several(Box<Several>),
}

impl Routing {
    /// The flood's figures; of several, those of the highest.
    pub fn summary(&self) -> &Summary {
        match self {
            Self::Reach(one) => &one.summary,
            Self::Storm(one) => &one.summary,
            Self::Several(all) => &all.summary,
        }
    }

    pub(super) fn summary_mut(&mut self) -> &mut Summary {
        match self {
            Self::Reach(one) => &mut one.summary,
            Self::Storm(one) => &mut one.summary,
            Self::Several(all) => &mut all.summary,
        }
    }

    /// The series.
    pub fn table(&self) -> &Table {
        match self {
            Self::Reach(one) => &one.table,
            Self::Storm(one) => &one.table,
            Self::Several(all) => &all.table,
        }
    }

    #[doc(hidden)]
    pub fn table_mut(&mut self) -> &mut Table {
        match self {
            Self::Reach(one) => &mut one.table,
            Self::Storm(one) => &mut one.table,
            Self::Several(all) => &mut all.table,
        }
    }

    /// What to know before using it.
    pub fn warnings(&self) -> &[String] {
        match self {
            Self::Reach(one) => &one.warnings,
            Self::Storm(one) => &one.warnings,
            Self::Several(all) => &all.warnings,
        }
    }

    /// Each flood alone.
    pub fn floods(&self) -> &[Self] {
        match self {
            Self::Several(all) => &all.each,
            one => std::slice::from_ref(one),
        }
    }
}

/// Several floods, each routed alone.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Several {
    /// That of the flood with the highest routed peak.
    pub summary: Summary,
    /// That of each, in the order given.
    pub floods: Vec<Summary>,
    /// What to know before using them. One that is not about all begins with its flood's name.
    pub warnings: Vec<String>,
    /// Each flood's columns with its name after theirs, as in `routed_100y`. Floods that share no
    /// times are set against the hours from their first rows.
    #[serde(flatten, serialize_with = "as_columns")]
    pub table: Table,
    #[doc(hidden)]
    #[serde(skip)]
    pub each: Vec<Routing>,
}

impl Several {
    /// `warnings` are those of reading. There is at least one flood.
    pub(super) fn of(mut each: Vec<Routing>, mut warnings: Vec<String>) -> Result<Self, Error> {
        let mut taken = HashSet::new();
        for flood in &mut each {
            let name = &mut flood.summary_mut().name;
            let path = Path::new(name.as_str());
            let is_file = path.extension().is_some() && path.is_file();
            let stem = path
                .file_stem()
                .filter(|_| is_file)
                .and_then(|stem| stem.to_str());
            let stem = stem.unwrap_or(name).to_owned();
            let numbered = (2..).map(|count| format!("{stem}_{count}"));
            let mut names = std::iter::once(stem.clone()).chain(numbered);
            *name = names
                .find(|name| taken.insert(name.clone()))
                .unwrap_or_default();
        }
        for flood in &each {
            for text in flood.warnings() {
                match each.iter().all(|other| other.warnings().contains(text)) {
                    true if warnings.contains(text) => {}
                    true => warnings.push(text.clone()),
                    false => warnings.push(format!("{}: {text}", flood.summary().name)),
                }
            }
        }
        let floods = Vec::from_iter(each.iter().map(|flood| flood.summary().clone()));
        let highest = floods
            .iter()
            .reduce(|best, next| if next.peak > best.peak { next } else { best });
        Ok(Self {
            summary: highest.cloned().unwrap_or_default(),
            table: side_by_side(&each)?,
            floods,
            warnings,
            each,
        })
    }
}

fn side_by_side(each: &[Routing]) -> Result<Table, Error> {
    let axes = Vec::from_iter(each.iter().map(|flood| flood.table().axis()));
    let (axis, firsts) = common_axis(&axes)?;
    let mut table = Table::new(axis.clone());
    for (flood, first) in each.iter().zip(firsts) {
        let stride = flood.table().axis().step().microseconds() / axis.step().microseconds();
        for column in flood.table().columns() {
            let mut values = vec![f64::NAN; axis.len()];
            let rows = values[first..].iter_mut().step_by(stride.max(1) as usize);
            rows.zip(column.values())
                .for_each(|(cell, value)| *cell = *value);
            let wide = Column::new(
                format!("{}_{}", column.name(), flood.summary().name),
                values,
            );
            table.push(match column.measured_in() {
                Some(unit) => wide.with_quantity(column.quantity(), unit),
                None => wide,
            })?;
        }
    }
    Ok(table)
}

/// An axis that has every time of `axes`, and the row at which each begins.
fn common_axis(axes: &[&Axis]) -> Result<(Axis, Vec<usize>), Error> {
    let longest = axes.iter().map(|axis| axis.len() as i64).max().unwrap_or(0);
    let near = |axis: &&Axis| {
        axes[0]
            .index_of(axis)
            .ok()
            .filter(|row| row.abs() < longest)
    };
    if let Some(firsts) = axes.iter().map(near).collect::<Option<Vec<i64>>>() {
        let start = firsts.iter().copied().min().unwrap_or(0);
        let firsts = Vec::from_iter(firsts.iter().map(|first| (first - start) as usize));
        let ends = firsts
            .iter()
            .zip(axes)
            .map(|(first, axis)| first + axis.len());
        return Ok((axes[0].window(start, ends.max().unwrap_or(0))?, firsts));
    }
    let steps = || axes.iter().map(|axis| axis.step().microseconds());
    let step = steps().fold(0, greatest_common_divisor);
    let lasts = steps()
        .zip(axes)
        .map(|(own, axis)| (own / step) as usize * (axis.len() - 1));
    let axis = Axis::new(Clock::Elapsed, 0, step, 1 + lasts.max().unwrap_or(0));
    let refusal = |_| {
        Error::usage(
            "step",
            "the floods' steps have no common grid; give them one",
        )
    };
    Ok((axis.map_err(refusal)?, vec![0; axes.len()]))
}

fn greatest_common_divisor(a: i64, b: i64) -> i64 {
    if b == 0 {
        a
    } else {
        greatest_common_divisor(b, a % b)
    }
}
