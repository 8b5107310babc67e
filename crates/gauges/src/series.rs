//! One column of a file, on the file's own times.

use std::sync::Arc;

use crate::error::{Cause, Place};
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
    pub(crate) fn new(header: &str, rows: Arc<Rows>, values: Vec<f64>) -> Self {
        let (name, stated) = split_header(header);
        Self {
            name: if name.is_empty() { header } else { name }.to_owned(),
            header: header.to_owned(),
            aliases: Vec::new(),
            stated,
            given_unit: None,
            unit: None,
            summed: false,
            is_discharge: None,
            rows,
            values: Arc::new(values),
            fault: None,
            warnings: Vec::new(),
        }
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
        let last = self.name.rsplit([' ', '_']).next().unwrap_or_default();
        !self.stated.is_flow() && crate::read::names::is_other(last)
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
    /// [`Cause::Unit`] if the file states a unit that is unknown or is not one of flow.
    pub fn flow(&self) -> Result<Self, Error> {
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
            values: Arc::new(self.values.iter().map(|depth| depth * factor).collect()),
            summed: true,
            ..self.clone()
        })
    }

    pub(crate) fn place(&self) -> Place {
        Place::file(&self.rows.file).column(&self.header)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let Some((line, reason)) = &self.fault else {
            return Ok(());
        };
        let place = Place::line(&self.rows.file, *line).column(&self.header);
        Err(place.refuse(Cause::Value, reason))
    }
}
