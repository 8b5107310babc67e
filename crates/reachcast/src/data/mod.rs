//! Records from files or from memory, and series to files.

mod lookup;
mod options;
mod output;
mod reach;
mod source;
mod whole;

pub(crate) use lookup::{Files, read_flows, select};
pub use options::ReadOptions;
pub use output::write_series;
pub(crate) use output::write_text_to;
pub(crate) use reach::inflow_name;
pub use reach::{Flow, Reach};
pub use source::ReachSource;
