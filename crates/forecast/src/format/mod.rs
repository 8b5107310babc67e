//! The saved form of forecasters and states, as plain structs apart from the working types.
//!
//! Format 2 is format 1 with further fields. Each has a default that says what format 1 implies, so
//! one set of structs reads both. A released field is never renamed or given another meaning.

mod convert;
mod forecaster;
mod gauge;
mod regression;
mod state;
