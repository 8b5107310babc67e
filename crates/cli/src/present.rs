//! Numbers, tables, JSON and warnings on the terminal.

use std::fmt::Display;
use std::io::{self, Write};

use comfy_table::{CellAlignment, Table, presets};

/// Writes `text` and a line end to standard output.
pub fn print(text: impl Display) -> io::Result<()> {
    writeln!(io::stdout().lock(), "{}", printable(&text))
}

/// Writes one JSON object to standard output.
pub fn json(result: &impl serde::Serialize) -> io::Result<()> {
    let text = serde_json::to_string_pretty(result)?;
    writeln!(io::stdout().lock(), "{text}")
}

/// Writes a line to standard error.
pub fn note(text: impl Display) {
    // A closed standard error must not cost the user the result.
    let _ = writeln!(io::stderr().lock(), "{}", printable(&text));
}

/// Writes each warning to standard error.
pub fn warn(warnings: &[String]) {
    for warning in warnings {
        note(format_args!("warning: {warning}"));
    }
}

/// Names from a file must not steer the terminal.
fn printable(text: &dyn Display) -> String {
    let steers = |c: char| c.is_control() && c != '\n' && c != '\t';
    text.to_string().replace(steers, "\u{fffd}")
}

/// Four significant digits, or a dash where there is no value.
pub fn number(value: impl Into<Option<f64>>) -> String {
    value
        .into()
        .map_or("-".to_owned(), reachcast::text::four_digits)
}

/// A table with its first column to the left and the others to the right.
pub fn table(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).set_header(header);
    table.add_rows(rows);
    for column in table.column_iter_mut().skip(1) {
        column.set_cell_alignment(CellAlignment::Right);
    }
    table.trim_fmt()
}
