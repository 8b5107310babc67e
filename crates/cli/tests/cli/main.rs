//! The commands, run as a user runs them.

mod basin;
mod combinations;
mod compatibility;
mod cycle;
mod design;
mod design_storms;
mod docs;
mod drivers;
mod feed;
mod files;
mod fitting;
mod forecast;
mod inputs;
mod levels;
mod national;
mod network;
mod release;
mod reports;
mod routing;
mod runoff;
mod score;
pub mod scratch;
mod soak;
mod storms;
