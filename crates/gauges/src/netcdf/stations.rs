//! The names of the reaches or gauges along a dimension (CF conventions, section 9.5).

use std::collections::HashSet;
use std::hash::Hash;

use netcdf_reader::{NcDimension, NcType, NcVariable};

use super::dataset::{Dataset, is_numeric, text};
use super::packing::Packing;
use crate::Error;
use crate::error::{Cause, excerpt};

/// Nearly four times the reaches of the US National Water Model.
const MOST_STATIONS: u64 = 10_000_000;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Ids {
    /// Cheap to read and to compare in each of thousands of files.
    Numbers(Vec<i64>),
    Texts(Vec<String>),
}

impl Ids {
    pub fn texts(&self) -> Vec<String> {
        match self {
            Self::Numbers(ids) => ids.iter().map(i64::to_string).collect(),
            Self::Texts(ids) => ids.clone(),
        }
    }

    /// An id that stands twice.
    pub fn repeated(&self) -> Option<String> {
        fn first<T: Hash + Eq + ToString>(ids: &[T]) -> Option<String> {
            let mut seen = HashSet::new();
            ids.iter()
                .find(|&id| !seen.insert(id))
                .map(|id| excerpt(&id.to_string()))
        }
        match self {
            Self::Numbers(ids) => first(ids),
            Self::Texts(ids) => first(ids),
        }
    }
}

pub(super) struct Stations {
    /// Of the variable that holds the ids.
    pub name: String,
    pub ids: Ids,
}

/// The variable that names what lies along `dimension`.
pub(super) fn id_variable<'a>(
    dataset: &'a Dataset,
    dimension: &NcDimension,
) -> Option<&'a NcVariable> {
    let merit = |variable: &NcVariable| {
        let rank = if variable.dtype == NcType::Char { 2 } else { 1 };
        let is_along = variable.ndim() == rank && variable.dimensions[0].name == dimension.name;
        let name = variable.name.to_lowercase();
        let merits = [
            text(variable, "cf_role") == "timeseries_id",
            variable.name == dimension.name,
            name.ends_with("id") || name == "link",
            !is_numeric(variable),
        ];
        Some(merits).filter(|_| is_along && variable.dtype.is_primitive() && merits.contains(&true))
    };
    let all = dataset.variables().iter();
    let best = all
        .filter_map(|it| Some((merit(it)?, it)))
        .rev()
        .max_by_key(|it| it.0);
    best.map(|it| it.1)
}

impl Stations {
    pub fn of(dataset: &Dataset, dimension: &NcDimension) -> Result<Self, Error> {
        let (along, count) = (&dimension.name, dimension.size);
        if count > MOST_STATIONS {
            let reason = format!(
                "it declares {count} series along `{along}`, and the limit is 10 million; split the file"
            );
            return Err(dataset.refuse(Cause::Limit, reason));
        }
        let variable = id_variable(dataset, dimension).ok_or_else(|| {
            let reason = format!("no variable names the series along `{along}`; add one of that name, with the id of each");
            dataset.refuse(Cause::Column, reason)
        })?;
        let (file, name) = (&dataset.file, variable.name.clone());
        let damaged = |cause| dataset.damaged(cause);
        let lacks = |place: usize| {
            let reason = format!(
                "value {} of `{name}` is missing, or is no whole number",
                place + 1
            );
            dataset.refuse(Cause::Column, reason)
        };
        let ids = match variable.dtype {
            NcType::Char | NcType::String => {
                let texts = file.read_variable_as_strings(&name).map_err(damaged)?;
                let trimmed = |id: &String| id.trim_matches([' ', '\0']).to_owned();
                Ids::Texts(texts.iter().map(trimmed).collect())
            }
            // These have more digits than an `f64`.
            NcType::Int64 => {
                let ids = file.read_variable::<i64>(&name).map_err(damaged)?;
                Ids::Numbers(ids.iter().copied().collect())
            }
            NcType::UInt64 => {
                let ids = file.read_variable::<u64>(&name).map_err(damaged)?;
                Ids::Texts(ids.iter().map(u64::to_string).collect())
            }
            _ => {
                let (packing, stored) = (
                    Packing::of(variable, &[]),
                    dataset.numbers(variable, 0..count as usize)?,
                );
                let whole = |(place, stored): (usize, f64)| match packing.unpacked(stored) {
                    id if id.fract() == 0.0 => Ok(id as i64),
                    _ => Err(lacks(place)),
                };
                Ids::Numbers(
                    stored
                        .into_iter()
                        .enumerate()
                        .map(whole)
                        .collect::<Result<_, _>>()?,
                )
            }
        };
        let found = match &ids {
            Ids::Numbers(ids) => ids.len(),
            Ids::Texts(ids) => ids.len(),
        };
        match found as u64 == count {
            true => Ok(Self { name, ids }),
            false => Err(lacks(found)),
        }
    }
}
