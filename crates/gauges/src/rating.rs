//! Tables of stage against flow.

use std::path::Path;

use crate::error::{Cause, Place};
use crate::read::{names, titles};
use crate::unit::{Stated, UNIT_NAMES, split_header};
use crate::{Error, FlowUnit, Settings, TextTable};

/// A rating as its file gives it: a table of stage and flow, or a USGS rating file.
///
/// ```
/// use reachcast_gauges::{RatingTable, Settings};
///
/// let text = "Stage (ft),Discharge (cfs)\n3,30\n4,110\n";
/// let rating = RatingTable::from_bytes("rating.csv", text.into(), &Settings::default())?;
/// assert_eq!((rating.stage_to_metres, rating.flow_unit.name()), (0.3048, "ft3/s"));
/// # Ok::<(), reachcast_gauges::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RatingTable {
    /// Water levels, in `stage_unit`, in the order of the file.
    pub stage: Vec<f64>,
    /// The flow at each, in `flow_unit`.
    pub flow: Vec<f64>,
    /// The headers of the two columns.
    pub headers: [String; 2],
    /// The line of each pair.
    pub lines: Vec<usize>,
    /// `m`, `cm`, `mm` or `ft`; metres if the file does not say.
    pub stage_unit: &'static str,
    /// Metres in one `stage_unit`.
    pub stage_to_metres: f64,
    /// The unit of `flow`.
    pub flow_unit: FlowUnit,
    /// Whether the unit of the stages, and that of the flows, was assumed.
    pub is_unit_assumed: [bool; 2],
    /// Whether the logarithm of flow is linear in that of stage less its offset, between pairs.
    pub logarithmic: bool,
    /// The offset of each stretch of a logarithmic rating, in `stage_unit`; none means zero.
    pub offsets: Vec<f64>,
    /// The stages at which one offset gives way to the next; one fewer than `offsets`.
    pub breakpoints: Vec<f64>,
}

impl RatingTable {
    /// Reads a file, or standard input if `path` is `-`.
    ///
    /// # Errors
    /// [`Error::Io`], or as [`from_bytes`](Self::from_bytes).
    pub fn open(path: impl AsRef<Path>, settings: &Settings) -> Result<Self, Error> {
        Self::of(&TextTable::open_with(path.as_ref(), settings)?, settings)
    }

    /// Reads the content of a file. `name` is for messages.
    ///
    /// # Errors
    /// [`Error::File`] if stage and flow are not found, or a cell or a unit is faulty.
    pub fn from_bytes(name: &str, bytes: Vec<u8>, settings: &Settings) -> Result<Self, Error> {
        Self::of(&TextTable::from_bytes(name, bytes)?, settings)
    }

    fn of(table: &TextTable, settings: &Settings) -> Result<Self, Error> {
        let (stage, flow) = columns(table)?;
        let headers = [stage, flow].map(|at| table.headers()[at].clone());
        let refuse_unit = |at: usize, reason: String| {
            table
                .header_place()
                .column(&headers[at])
                .refuse(Cause::Unit, reason)
        };
        // A USGS file gives the units of `INDEP` and `DEP` in comments.
        let stated = |at: usize, key: &str, usgs: &str| {
            let described = usgs_values(&table.titles, key, "PARAMETER")
                .into_iter()
                .next();
            let is_usgs = headers[0] == "INDEP";
            split_header(described.unwrap_or(if is_usgs { usgs } else { &headers[at] })).1
        };
        let (stage_unit, stage_to_metres) = match stated(0, "RATING_INDEP", "(ft)")
            .text()
            .map(str::to_lowercase)
            .as_deref()
        {
            None
            | Some(
                "m" | "metres" | "meters" | "masl" | "m a.s.l." | "maod" | "m aod" | "mahd"
                | "m ahd",
            ) => ("m", 1.0),
            Some("cm") => ("cm", 0.01),
            Some("mm") => ("mm", 0.001),
            Some("ft" | "feet") => ("ft", 0.3048),
            Some(other) => {
                return Err(refuse_unit(
                    0,
                    format!("`{other}` is not a known unit of stage; use m, cm, mm or ft"),
                ));
            }
        };
        let flow_unit = match (stated(1, "RATING_DEP", "(cfs)"), settings.unit) {
            (Stated::Flow(unit), _) | (_, Some(unit)) => unit,
            (Stated::Nothing, None) => FlowUnit::default(),
            (other, None) => {
                let text = other.text().unwrap_or_default();
                return Err(refuse_unit(
                    1,
                    format!("`{text}` is not a known unit of flow; give --unit as {UNIT_NAMES}"),
                ));
            }
        };
        let numbers = |key: &str| {
            usgs_values(&table.titles, "RATING ", key)
                .into_iter()
                .filter_map(|text| text.parse().ok())
                .collect()
        };
        let rating = Self {
            stage: table.numbers_with(stage, settings.decimal)?,
            flow: table.numbers_with(flow, settings.decimal)?,
            lines: (0..table.len()).map(|row| table.line(row)).collect(),
            stage_unit,
            stage_to_metres,
            flow_unit,
            is_unit_assumed: [
                stated(0, "RATING_INDEP", "(ft)").text().is_none(),
                stated(1, "RATING_DEP", "(cfs)").text().is_none() && settings.unit.is_none(),
            ],
            logarithmic: usgs_values(&table.titles, "RATING ", "EXPANSION")
                .contains(&"logarithmic"),
            offsets: numbers("OFFSET"),
            breakpoints: numbers("BREAKPOINT"),
            headers,
        };
        match (0..table.len()).find(|row| rating.stage[*row].is_nan() || rating.flow[*row].is_nan())
        {
            Some(row) => Err(Place::line(table.name(), table.line(row)).refuse(
                Cause::Value,
                "each row of a rating needs a stage and a flow",
            )),
            None => Ok(rating),
        }
    }
}

/// The columns of stage and of flow.
fn columns(table: &TextTable) -> Result<(usize, usize), Error> {
    const STAGE: &str =
        "stage level height depth elevation wasserstand hauteur niveau nivel indep h w";
    let only = |fits: &dyn Fn(&str) -> bool| {
        let mut found = (0..table.headers().len()).filter(|at| fits(&table.headers()[*at]));
        found.next().filter(|_| found.next().is_none())
    };
    let is_flow = |header: &str| {
        header == "DEP" || names::is_flow(header) || split_header(header).1.is_flow()
    };
    let stage = only(&|header| names::has_word(split_header(header).0, STAGE) && !is_flow(header));
    stage
        .zip(only(&is_flow))
        .ok_or_else(|| table.lacks("a rating needs one column `stage` and one column `flow`"))
}

/// The values of `KEY=` or `KEY1=`, `KEY2=` on the comment lines that begin with `topic`.
fn usgs_values<'a>(comments: &'a str, topic: &str, key: &str) -> Vec<&'a str> {
    let lines =
        titles::lines(comments).filter_map(|line| line.strip_prefix("# //")?.strip_prefix(topic));
    let value = |after: &'a str| {
        let value = after
            .trim_start_matches(|c: char| c.is_ascii_digit())
            .strip_prefix('=')?;
        match value.strip_prefix('"') {
            Some(quoted) => quoted.split('"').next(),
            None => value.split_whitespace().next(),
        }
    };
    lines
        .flat_map(|line| line.split(key).skip(1))
        .filter_map(value)
        .collect()
}
