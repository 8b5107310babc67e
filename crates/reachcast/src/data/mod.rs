//! Records from files or from memory, and series to files.
//!
//! The options and the headers of DATA give each series a [`Role`]. It is then taken as its
//! quantity and put on the axis of the river's gauges, and is a [`Gauge`] of a [`Reach`].

mod choose;
mod combine;
mod futures;
mod gauge;
mod ignore;
mod lookup;
mod needs;
mod nodes;
mod options;
mod output;
mod reach;
mod read;
mod role;
mod source;
mod whole;

pub(crate) use combine::{Chosen, Combined, combine};
pub(crate) use futures::{Future, Futures, futures, futures_in};
pub use gauge::Gauge;
pub use ignore::Ignore;
pub(crate) use ignore::{Withdrawn, blanked};
pub(crate) use lookup::{Files, merged, stem};
#[doc(hidden)]
pub use needs::{Known, Needs};
pub(crate) use nodes::{choose_named, choose_nodes, files_in, node_purpose, read_nodes};
pub use options::ReadOptions;
pub use output::write_series;
pub(crate) use output::write_text_to;
pub use reach::{Flow, Reach};
pub(crate) use role::Purpose;
pub use role::Role;
pub use source::ReachSource;
