//! The time coordinate of a file (CF conventions, sections 4.4 and 7.1).

use netcdf_reader::NcVariable;

use super::dataset::{Dataset, is_numeric, text};
use super::packing::Packing;
use crate::error::{Cause, excerpt, listing};
use crate::time::stamp::Stamp;
use crate::time::{DAY, FARTHEST, MINUTE, SECOND, time_unit};
use crate::{DateOrder, Error, MAX_STEPS};

/// The attribute by which we mark times that are in no known zone. CF has no way to say that.
pub(super) const UNKNOWN_ZONE: (&str, &str) = ("time_zone", "unknown");
/// 15 October 1582. Before it the `standard` calendar is the Julian one.
const GREGORIAN_FROM: i64 = -141_427 * DAY;
/// Times are read in pieces, so that the first bad one ends the reading.
const PIECE: usize = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Epoch {
    /// The times have no date.
    Elapsed,
    /// It states its offset.
    Zoned,
    /// It states none, which in CF means UTC.
    Bare,
    /// It is marked as in no known zone.
    Naive,
}

pub(super) struct Times {
    /// `None` for the one time of a scalar.
    pub dimension: Option<String>,
    /// The variables that hold the times and their bounds.
    pub variables: [String; 2],
    pub epoch: Epoch,
    /// In microseconds.
    pub stamps: Vec<i64>,
    /// When the period of each begins and ends; empty without bounds.
    pub bounds: Vec<[i64; 2]>,
}

struct Scale {
    epoch: Epoch,
    origin: i64,
    unit_microseconds: f64,
}

impl Times {
    pub fn of(dataset: &Dataset) -> Result<Self, Error> {
        let variable = coordinate(dataset)?;
        let count = variable.dimensions.first().map_or(1, |it| it.size);
        if count > MAX_STEPS as u64 {
            let reason =
                format!("it declares {count} times, and the limit is 50 million; split the file");
            return Err(dataset.refuse(Cause::Limit, reason));
        } else if count == 0 {
            return Err(dataset.refuse(Cause::Layout, "it holds no time at all"));
        }
        let scale = Scale::of(variable).map_err(|reason| {
            let reason = format!("`{}` {reason}", variable.name);
            dataset.refuse(Cause::Time, reason)
        })?;
        let stamps = scale.read(dataset, variable, count as usize)?;
        let has_two_each = |it: &&NcVariable| it.shape() == [variable.shape(), vec![2]].concat();
        let bounds = dataset
            .variable(&text(variable, "bounds"))
            .filter(has_two_each);
        let ends = match bounds {
            // xarray writes bounds in units of their own.
            Some(bounds) if text(bounds, "units").contains(" since ") => {
                let own = Scale::of(bounds).unwrap_or(Scale { ..scale });
                own.read(dataset, bounds, bounds.shape()[0] as usize)?
            }
            Some(bounds) => scale.read(dataset, bounds, bounds.shape()[0] as usize)?,
            None => Vec::new(),
        };
        let pairs = ends.as_chunks::<2>().0.iter();
        Ok(Self {
            dimension: variable.dimensions.first().map(|it| it.name.clone()),
            variables: [variable.name.clone(), text(variable, "bounds")],
            epoch: scale.epoch,
            stamps,
            bounds: pairs.map(|&[a, b]| [a.min(b), a.max(b)]).collect(),
        })
    }
}

/// The variable that most plainly says that it is the time.
fn coordinate(dataset: &Dataset) -> Result<&NcVariable, Error> {
    let merit = |variable: &NcVariable| {
        let is_named = variable.name.eq_ignore_ascii_case("time")
            || text(variable, "standard_name") == "time"
            || text(variable, "axis") == "T";
        let is_dated = text(variable, "units").contains(" since ");
        let may_be = is_numeric(variable) && variable.ndim() <= 1 && (is_named || is_dated);
        // The time at which a forecast was issued stands beside those for which it holds.
        may_be.then(|| (is_dated, variable.num_elements().ok(), is_named))
    };
    let all = dataset.variables().iter();
    let best = all
        .filter_map(|it| Some((merit(it)?, it)))
        .rev()
        .max_by_key(|it| it.0);
    best.map(|it| it.1).ok_or_else(|| {
        let found = listing(dataset.variables().iter().map(|it| it.name.as_str()));
        let reason = format!(
            "no variable is a time, with units such as `hours since 2021-04-03`; the variables are {found}"
        );
        dataset.refuse(Cause::Time, reason)
    })
}

/// UDUNITS lets each number of a date drop its leading zeros, and an offset its plus sign.
fn in_full(date: &str) -> String {
    let mut full = String::new();
    for run in date
        .as_bytes()
        .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit())
    {
        let digits = match full.bytes().last() {
            _ if !run[0].is_ascii_digit() => 0,
            None => 4,
            Some(b'.') => 0,
            Some(_) => 2,
        };
        full += &format!("{:0>digits$}", String::from_utf8_lossy(run));
    }
    match full.split_whitespace().collect::<Vec<_>>()[..] {
        [day, hour] if hour.len() == 2 => format!("{day} {hour}:00"),
        [day, time, offset] if offset.starts_with(|c: char| c.is_ascii_digit()) => {
            format!("{day} {time}+{offset}")
        }
        _ => full,
    }
}

impl Scale {
    /// The error ends a sentence that begins with the variable's name.
    fn of(variable: &NcVariable) -> Result<Self, String> {
        let units = text(variable, "units");
        let unreadable = || {
            let units = excerpt(&units);
            format!("has the units `{units}`; they must be as in `hours since 2021-04-03 06:00:00`")
        };
        let (word, date) = units.split_once(" since ").unwrap_or((&units, ""));
        let word = word.trim().to_lowercase();
        let unit_microseconds = match word.trim_end_matches('s') {
            "nanosecond" => 1e-3,
            "microsecond" => 1.0,
            "millisecond" => 1e3,
            _ => time_unit(&word).ok_or_else(unreadable)? as f64,
        };
        if date.is_empty() {
            return Ok(Self {
                epoch: Epoch::Elapsed,
                origin: 0,
                unit_microseconds,
            });
        }
        let date = in_full(date.trim());
        let stamp = Stamp::parse(&date).ok_or_else(unreadable)?;
        let wall = stamp.wall(DateOrder::YearFirst).ok_or_else(unreadable)?;
        match text(variable, "calendar").to_lowercase().as_str() {
            "proleptic_gregorian" => {}
            "" | "standard" | "gregorian" if wall >= GREGORIAN_FROM => {}
            "" | "standard" | "gregorian" => {
                return Err(
                    "counts from a date of the Julian calendar; give it a later one".to_owned(),
                );
            }
            other => {
                let other = excerpt(other);
                return Err(format!(
                    "is in the calendar `{other}`, whose dates are not those of a river; convert it to `standard`"
                ));
            }
        }
        let epoch = match stamp.offset {
            Some(_) => Epoch::Zoned,
            None if text(variable, UNKNOWN_ZONE.0) == UNKNOWN_ZONE.1 => Epoch::Naive,
            None => Epoch::Bare,
        };
        Ok(Self {
            epoch,
            origin: wall - stamp.offset.unwrap_or(0),
            unit_microseconds,
        })
    }

    fn read(
        &self,
        dataset: &Dataset,
        variable: &NcVariable,
        count: usize,
    ) -> Result<Vec<i64>, Error> {
        // Fractions of an hour or a day are rounded, and no gauge is read more finely than this.
        let grain = if self.unit_microseconds >= MINUTE as f64 {
            SECOND
        } else {
            1000
        } as f64;
        let (packing, mut times) = (Packing::of(variable, &[]), Vec::new());
        for first in (0..count).step_by(PIECE) {
            for stored in dataset.numbers(variable, first..count.min(first + PIECE))? {
                let since =
                    (packing.unpacked(stored) * self.unit_microseconds / grain).round() * grain;
                if since.is_nan() || since.abs() > FARTHEST as f64 {
                    let (name, place) = (&variable.name, times.len() + 1);
                    let reason =
                        format!("value {place} of `{name}` is missing, or beyond the calendar");
                    return Err(dataset.refuse(Cause::Time, reason));
                }
                times.push(self.origin + since as i64);
            }
        }
        Ok(times)
    }
}
