//! Tables of stage against flow.

use std::path::Path;

use crate::{Error, FlowUnit, Settings, TextTable, read};

/// A rating as its file gives it: a table of stage and flow, or a USGS rating file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RatingTable {
    /// Water levels, in `stage_unit`, in the order of the file.
    pub stage: Vec<f64>,
    /// The flow at each, in `flow_unit`.
    pub flow: Vec<f64>,
    /// The line of each pair.
    pub lines: Vec<usize>,
    /// `m`, `cm`, `mm` or `ft`; metres if the file does not say.
    pub stage_unit: &'static str,
    /// Metres in one `stage_unit`.
    pub stage_to_metres: f64,
    /// The unit of `flow`.
    pub flow_unit: FlowUnit,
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
        let (name, bytes) = read::load(path.as_ref())?;
        Self::from_bytes(&name, bytes, settings)
    }

    /// Reads the content of a file. `name` is for messages.
    ///
    /// # Errors
    /// [`Error::File`] if stage and flow are not found, or a cell or a unit is faulty.
    pub fn from_bytes(name: &str, bytes: Vec<u8>, settings: &Settings) -> Result<Self, Error> {
        let table = TextTable::from_bytes(name, bytes)?;
        Ok(Self {
            stage: table.numbers(table.get("stage")?)?,
            flow: table.numbers(table.get("flow")?)?,
            lines: (0..table.len()).map(|row| table.line(row)).collect(),
            stage_unit: "m",
            stage_to_metres: 1.0,
            flow_unit: settings.unit.unwrap_or_default(),
            logarithmic: false,
            offsets: Vec::new(),
            breakpoints: Vec::new(),
        })
    }
}
