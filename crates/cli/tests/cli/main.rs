//! The commands, run as a user runs them.

mod compatibility;
mod design;
mod design_storms;
mod docs;
mod files;
mod fitting;
mod forecast;
mod inputs;
mod levels;
mod network;
mod release;
mod reports;
mod routing;
mod runoff;
mod score;
pub mod scratch;
mod storms;
