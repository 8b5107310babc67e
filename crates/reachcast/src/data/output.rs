//! Series to a file or to standard output.

use std::io::{self, Write};
use std::path::Path;

use reachcast_gauges::Table;

use crate::{Error, files};

/// Writes `table` to standard output as CSV, or replaces the file at `path` in one step: with
/// Delft-FEWS PI XML if its extension is `.xml`, with CF NetCDF if it is `.nc`, and otherwise with CSV.
///
/// # Errors
/// [`Error::Io`], also when a pipe closes or when PI XML is asked of elapsed time.
pub fn write_series(table: &Table, path: Option<&Path>) -> Result<(), Error> {
    let extension = path.and_then(Path::extension).unwrap_or_default();
    match extension.to_string_lossy().to_lowercase().as_str() {
        "xml" => write_text_to(path, |out| table.write_pi_xml(out)),
        "nc" | "nc4" => write_text_to(path, |out| table.write_netcdf(out)),
        "xlsx" | "xls" | "ods" => Err(Error::usage(
            "output",
            "writes .csv, .xml or .nc, but no workbook",
        )),
        _ => write_text_to(path, |out| table.write_csv(out)),
    }
}

/// Hands `write` standard output, or a draft that then replaces the file at `path`.
pub fn write_text_to(
    path: Option<&Path>,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    match path.filter(|path| *path != Path::new("-")) {
        Some(path) => {
            files::write_atomically(path, |out| write(out).map_err(|e| Error::io(path, e)))
        }
        None => write(&mut io::stdout().lock()).map_err(|e| Error::io("standard output", e)),
    }
}
