//! Tables as CSV and as Delft-FEWS PI XML.

mod csv;
mod pi;

pub use csv::{CsvWriter, csv_cell};
pub use pi::{PiSeries, write_pi, xml_text};

/// Text is handed on in pieces of about this many bytes.
const PIECE: usize = 1 << 17;
