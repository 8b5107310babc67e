//! One column of a file, on the file's own times.

use std::sync::Arc;

use crate::error::{Cause, Place, and_more};
use crate::read::names;
use crate::read::number::{Numbers, is_usual_code};
use crate::time::spelling::Pattern;
use crate::time::{DAY, Frame};
use crate::unit::{Stated, UNIT_NAMES, split_header};
use crate::{Error, FlowUnit};

/// The times of a file's records, ascending and each once.
#[derive(Debug)]
pub(crate) struct Rows {
    pub file: String,
    pub header: String,
    pub frame: Frame,
    pub times: Vec<i64>,
    pub lines: Vec<u32>,
    /// The commonest interval, or the one that the file declares if it has a single record.
    pub step: Option<i64>,
    pub warnings: Vec<String>,
}

impl Rows {
    /// The rows of a gauge that sent nothing.
    pub fn none(file: &str, reason: &str) -> Self {
        Self {
            file: file.to_owned(),
            header: "time".to_owned(),
            frame: Frame::Naive(Pattern::date()),
            times: Vec::new(),
            lines: Vec::new(),
            step: None,
            warnings: vec![format!("{file}: {reason}")],
        }
    }

    /// The first and the last time, for a message.
    pub fn period(&self) -> String {
        let label =
            |time: Option<&i64>| time.map_or("nothing".to_owned(), |time| self.frame.label(*time));
        format!(
            "{} to {}",
            label(self.times.first()),
            label(self.times.last())
        )
    }

    pub fn place(&self, row: usize) -> Place {
        match self.lines.get(row) {
            Some(&line) => Place::line(&self.file, line as usize),
            None => Place::file(&self.file),
        }
    }
}

/// One column of a [`GaugeFile`](crate::GaugeFile), before it is put on a regular axis by
/// [`join`](crate::join). Clones share the values.
#[derive(Clone, Debug)]
pub struct Series {
    pub(crate) name: String,
    pub(crate) header: String,
    /// The header, with what tells it from others of its name before it.
    pub(crate) id: String,
    /// The line of the header, and the column.
    pub(crate) header_place: Option<(usize, usize)>,
    /// Whether most cells are words.
    pub(crate) is_text: bool,
    /// Other names that find it.
    pub(crate) aliases: Vec<String>,
    pub(crate) stated: Stated,
    /// What the caller gave for flows that state no unit.
    pub(crate) given_unit: Option<FlowUnit>,
    /// Known once the series is taken as a flow.
    pub(crate) unit: Option<FlowUnit>,
    /// Whether each value is a total over the step that ends at its time.
    pub(crate) summed: bool,
    /// Whether the file's format says that this is, or is not, its discharge.
    pub(crate) is_discharge: Option<bool>,
    pub(crate) rows: Arc<Rows>,
    pub(crate) values: Arc<Vec<f64>>,
    /// The line and the reason why the column cannot be used. It matters only if it is wanted.
    pub(crate) fault: Option<(usize, String)>,
    pub(crate) warnings: Vec<String>,
}

impl Series {
    /// `codes` are the numbers that are declared to stand for a missing value.
    pub(crate) fn new(header: &str, rows: Arc<Rows>, mut values: Vec<f64>, codes: &[f64]) -> Self {
        let mut undeclared = None;
        for (row, value) in values.iter_mut().enumerate() {
            if codes.contains(value) {
                *value = f64::NAN;
            } else if is_usual_code(*value) {
                undeclared.get_or_insert((row, *value, 0)).2 += 1;
                *value = f64::NAN;
            }
        }
        let warning = undeclared.map(|(row, code, count)| {
            let place = rows.place(row).column(header);
            format!(
                "{place}: {code} is taken for a missing value{}",
                and_more(count)
            )
        });
        let (name, stated) = split_header(header);
        Self {
            name: if name.is_empty() { header } else { name }.to_owned(),
            header: header.to_owned(),
            id: header.to_owned(),
            header_place: None,
            is_text: false,
            aliases: Vec::new(),
            stated,
            given_unit: None,
            unit: None,
            summed: false,
            is_discharge: None,
            rows,
            values: Arc::new(values),
            fault: None,
            warnings: warning.into_iter().collect(),
        }
    }

    /// Takes over what went wrong in reading its cells, which stood in these `lines`.
    pub(crate) fn take_faults(&mut self, numbers: &Numbers, lines: &[u32]) {
        let located = |(row, reason): &(usize, String)| (lines[*row] as usize, reason.clone());
        self.fault = numbers.fault.as_ref().map(located);
        self.is_text = numbers.faults > 0 && numbers.faults > self.present();
        if let Some((line, reason)) = numbers.doubt.as_ref().map(located) {
            let place = Place::line(&self.rows.file, line).column(&self.header);
            self.warnings.push(format!("{place}: {reason}"));
        }
    }

    pub(crate) fn qualify(&mut self, prefix: &str) {
        self.id = format!("{prefix}/{}", self.id);
    }

    pub(crate) fn present(&self) -> usize {
        self.values.iter().filter(|value| !value.is_nan()).count()
    }

    /// What finds this series and no other in its file: the header, after the station, the sheet
    /// or the member of an ensemble where several have the same.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The number of records, with or without a value.
    pub fn records(&self) -> usize {
        self.values.len()
    }

    /// Whether the column holds words rather than numbers.
    pub fn is_text(&self) -> bool {
        self.is_text
    }

    /// Whether no record has a value.
    pub fn is_blank(&self) -> bool {
        self.values.iter().all(|value| value.is_nan())
    }

    /// Whether nothing shows it to be something else than a flow.
    pub fn may_be_flow(&self) -> bool {
        let other = matches!(self.stated, Stated::NotFlow(_)) || names::is_other(&self.name);
        self.is_discharge
            .unwrap_or(self.is_flow() || !(other || self.is_text))
    }

    /// Whether its unit, its name or the file's format shows it to be a flow.
    pub fn is_flow(&self) -> bool {
        let named = names::is_flow(&self.name) && !matches!(self.stated, Stated::NotFlow(_));
        self.stated.is_flow() || self.is_discharge.unwrap_or(named)
    }

    /// The header less its unit: `inflow` for `inflow (cfs)`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The header as the file had it.
    pub fn header(&self) -> &str {
        &self.header
    }

    /// The file that it came from.
    pub fn file(&self) -> &str {
        &self.rows.file
    }

    /// The unit that the file states, whether or not it is one of flow.
    pub fn stated_unit(&self) -> Option<&str> {
        self.stated.text()
    }

    /// Whether the header names a flag, a level or the like, as `inflow_flag` does.
    #[doc(hidden)]
    pub fn is_remark(&self) -> bool {
        !self.stated.is_flow() && names::is_remark(&self.name)
    }

    /// The same series under another name, which is also its header.
    pub fn renamed(mut self, name: impl Into<String>) -> Self {
        self.name = name.into();
        self.header.clone_from(&self.name);
        self
    }

    /// The series as a flow: in the file's unit, or else that of the settings, or else m³/s.
    ///
    /// # Errors
    /// [`Cause::Unit`] if the file states a unit that is unknown or is not one of flow, and
    /// [`Cause::Value`] if a cell is not a number.
    pub fn flow(&self) -> Result<Self, Error> {
        self.check()?;
        let mut flow = self.clone();
        let refuse = |reason: String| Err(self.place().refuse(Cause::Unit, reason));
        let daily = self.rows.step.is_none_or(|step| step == DAY);
        let unit = match (&self.stated, self.given_unit) {
            (Stated::Flow(unit), _) => *unit,
            (Stated::DailyVolume(unit, _), _) if daily => *unit,
            (Stated::NotFlow(text), _) => {
                return refuse(format!(
                    "`{text}` is not a unit of flow; choose a column of flows"
                ));
            }
            (_, Some(given)) => given,
            (Stated::Nothing, None) => FlowUnit::default(),
            (Stated::DailyVolume(_, text), None) => {
                return refuse(format!(
                    "`{text}` is a volume, and the step is not a day; if these are flows, give their --unit"
                ));
            }
            (Stated::Unknown(text), None) => {
                return refuse(format!(
                    "`{text}` is not a known unit of flow; give --unit as {UNIT_NAMES}"
                ));
            }
        };
        if let Some(given) = self.given_unit.filter(|given| *given != unit) {
            let place = self.place();
            (flow.warnings).push(format!(
                "{place}: read in {unit}, as the file says, and not in {given}"
            ));
        }
        flow.unit = Some(unit);
        flow.warnings.extend(self.suspect_code());
        Ok(flow)
    }

    /// The series as the depth in mm that fell in the step that ends at each time. Resampling adds
    /// such depths up. Inches and centimetres are converted.
    ///
    /// # Errors
    /// [`Cause::Unit`] if the file states a unit that is not a depth.
    pub fn depth_mm(&self) -> Result<Self, Error> {
        let stated = self.stated.text().map(str::to_lowercase);
        let hours = self.rows.step.map(|step| crate::Span(step).hours());
        let factor = match (stated.as_deref(), hours) {
            (None, _) if self.name.to_lowercase().ends_with("_in") => 25.4,
            (None | Some("mm"), _) => 1.0,
            (Some("cm"), _) => 10.0,
            (Some("in" | "inch" | "inches"), _) => 25.4,
            (Some("mm/h" | "mm/hr"), Some(hours)) => hours,
            (Some("mm/d" | "mm/day"), Some(hours)) => hours / 24.0,
            (Some(text), _) => {
                let reason = format!("`{text}` is not a depth of rain; use mm, cm or in");
                return Err(self.place().refuse(Cause::Unit, reason));
            }
        };
        Ok(Self {
            warnings: self
                .warnings
                .iter()
                .cloned()
                .chain(self.suspect_code())
                .collect(),
            values: Arc::new(self.values.iter().map(|depth| depth * factor).collect()),
            summed: true,
            ..self.clone()
        })
    }

    /// A warning about values that may be a code for a missing one: any below zero, or a row of
    /// nines far above the rest.
    fn suspect_code(&self) -> Option<String> {
        let values = || self.values.iter().copied();
        let (lowest, highest) = values().fold((0.0_f64, 0.0_f64), |(low, high), value| {
            (low.min(value), high.max(value))
        });
        let stands_out =
            || values().all(|value| value == highest || value.is_nan() || value < highest / 3.0);
        let (is_suspect, what): (&dyn Fn(f64) -> bool, _) = match () {
            () if may_be_code(highest) && stands_out() => {
                (&|value| value == highest, "far above the other values")
            }
            () if lowest < 0.0 => (&|value| value < 0.0, "below zero"),
            () => return None,
        };
        let row = values().position(is_suspect)?;
        let (place, value) = (
            self.rows.place(row).column(&self.header),
            format!("{:?}", self.values[row]),
        );
        let (value, more) = (
            value.trim_end_matches(".0"),
            and_more(values().filter(|value| is_suspect(*value)).count()),
        );
        Some(format!(
            "{place}: {value} is {what}{more}; if it stands for a missing value, give --missing={value}"
        ))
    }

    pub(crate) fn place(&self) -> Place {
        let mut place = Place::file(&self.rows.file).column(&self.header);
        place.line = self.header_place.map(|(line, _)| line);
        place
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let Some((line, reason)) = &self.fault else {
            return Ok(());
        };
        let place = Place::line(&self.rows.file, *line).column(&self.header);
        Err(place.refuse(Cause::Value, reason))
    }
}

/// Whether the highest value of a series could stand for a missing one.
pub fn may_be_code(highest: f64) -> bool {
    highest >= 1e20
        || (highest >= 999.0 && highest.to_string().bytes().all(|b| b == b'9' || b == b'.'))
}
