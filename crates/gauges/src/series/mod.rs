//! One column of a file, on the file's own times.

mod context;
mod meaning;
mod rows;
mod taken;
mod update;

use std::sync::{Arc, LazyLock};

pub(crate) use meaning::{Cover, Standing};
pub(crate) use rows::Rows;
pub use taken::{is_near_code, may_be_code};

use crate::error::{Cause, Place, and_more};
use crate::quantity::Says;
use crate::read::names;
use crate::read::number::{Numbers, is_usual_code};
use crate::unit::{Header, Stated};
use crate::{Error, Period, Quantity, Settings, Unit};

/// One column of a [`GaugeFile`](crate::GaugeFile), before it is put on a regular axis by
/// [`join`](crate::join). It knows what it measures, in which unit and over which period, as far as
/// its file says. Clones share the values.
///
/// ```
/// use reachcast_gauges::{GaugeFile, Quantity, Settings, Unit};
///
/// let text = "Parameter: water level\ntime,value (cm)\n2021-04-03T06:00,151\n";
/// let file = GaugeFile::from_bytes("gauge.csv", text.into(), &Settings::default())?;
/// let series = file.gauge()?;
/// assert_eq!((series.quantity(), series.unit()), (Quantity::Level, Some(Unit::Centimetres)));
/// assert!(series.taken_as(Quantity::Flow).is_err());
/// # Ok::<(), reachcast_gauges::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Series {
    pub(crate) name: String,
    /// The name less a unit that is part of it.
    pub(crate) bare_name: Option<String>,
    pub(crate) header: String,
    /// The header, with what tells it from others of its name before it.
    pub(crate) id: String,
    /// The line of the header, and the column.
    pub(crate) header_place: Option<(usize, usize)>,
    /// Whether most cells are words.
    pub(crate) is_text: bool,
    /// Other names that find it.
    pub(crate) aliases: Vec<String>,
    pub(crate) station: Option<String>,
    pub(crate) parameter: Option<String>,
    pub(crate) member: Option<String>,
    pub(crate) stated: Stated,
    /// The quantity by the file's codes and metadata.
    pub(crate) said: Says,
    /// The quantity by the words of the header, which counts less.
    pub(crate) named: Says,
    /// The period, if the file or the caller states it.
    pub(crate) period: Option<Period>,
    /// How long after midnight the agency's day begins, for values that have only a date.
    pub(crate) day_start: i64,
    /// Whether the file says that its values are a running total.
    pub(crate) is_cumulative: bool,
    /// Whether it is an end of a band or another quantile, and so no possible future.
    pub(crate) is_quantile: bool,
    pub(crate) standing: Standing,
    /// What the caller gave for files that do not say.
    pub(crate) given: Arc<Settings>,
    /// The unit that stands in for the base unit if none is stated.
    assumed: Option<Unit>,
    /// What the values are, once the series is taken as something.
    pub(crate) taken: Option<(Quantity, Unit)>,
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
        static NOTHING_GIVEN: LazyLock<Arc<Settings>> = LazyLock::new(Arc::default);
        let mut series = Self {
            name: String::new(),
            bare_name: None,
            header: String::new(),
            id: String::new(),
            header_place: None,
            is_text: false,
            aliases: Vec::new(),
            station: None,
            parameter: None,
            member: None,
            stated: Stated::Nothing,
            said: Says::Nothing,
            named: Says::Nothing,
            period: None,
            day_start: 0,
            is_cumulative: false,
            is_quantile: false,
            standing: Standing::Plain,
            given: NOTHING_GIVEN.clone(),
            assumed: None,
            taken: None,
            rows,
            values: Arc::new(values),
            fault: None,
            warnings: warning.into_iter().collect(),
        };
        series.head(header);
        series
    }

    /// Gives the series this header, and takes in what that says.
    pub(crate) fn head(&mut self, header: &str) {
        // Keyboards for Chinese and Japanese type brackets of full width.
        let narrow = header
            .replace(['（', '［', '【'], "(")
            .replace(['）', '］', '】'], ")");
        let parts = Header::of(&narrow);
        let name = Some(parts.name).filter(|name| !name.is_empty());
        name.unwrap_or(header).clone_into(&mut self.name);
        (self.header, self.id) = (header.to_owned(), header.to_owned());
        self.bare_name = parts.bare;
        self.named = names::says(self.bare_name()).or(self.named);
        if parts.stated != Stated::Nothing {
            self.stated = parts.stated;
        }
        if let Some(station) = parts.station {
            self.station = Some(station.to_owned());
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
        self.bare_name = None;
        self
    }

    /// The name less a unit that is part of it: `level` for `level_m`, `rain_a` for `rain_mm_a`.
    #[doc(hidden)]
    pub fn bare_name(&self) -> &str {
        self.bare_name.as_deref().unwrap_or(&self.name)
    }

    /// The station or location that the file gives it.
    pub fn station(&self) -> Option<&str> {
        self.station.as_deref()
    }

    /// The file's code or name for what it measures, such as `00060` or `Q.obs`.
    pub fn parameter(&self) -> Option<&str> {
        self.parameter.as_deref()
    }

    /// Which member of an ensemble it is.
    pub fn member(&self) -> Option<&str> {
        self.member.as_deref()
    }

    /// Adds a warning about the whole series.
    #[doc(hidden)]
    pub fn is_quantile(&self) -> bool {
        self.is_quantile
    }

    pub(crate) fn warn(&mut self, what: &str) {
        self.warnings.push(format!("{}: {what}", self.place()));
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
