//! Whole rivers: many gauges joined by links.
//!
//! ```
//! use reachcast::gauges::{Axis, Column, Table};
//! use reachcast::network::{Links, River, route};
//!
//! let mut flows = Table::new(Axis::elapsed(1.0, 3)?);
//! flows.push(Column::new("spring", vec![1.0; 3]))?;
//! flows.push(Column::new("local_town", vec![4.0; 3]))?;
//! let river = River::new(Links::new([("mill", "town"), ("spring", "mill")])?, flows)?;
//! let mut options = route::Options::default();
//! options.set = vec!["n=3".parse()?, "k_hours=2".parse()?];
//! let routed = route::run(&river, &options, &reachcast::unwatched)?;
//! assert!((routed.table.columns()[2].values()[2] - 5.0).abs() < 1e-12);
//! # Ok::<(), reachcast::Error>(())
//! ```

pub mod calibrate;
mod file;
pub mod forecast;
pub mod hindcast;
mod link;
mod links;
mod overwriting;
mod passage;
mod plan;
mod requests;
mod river;
pub(crate) mod river_file;
pub mod route;

pub use file::NetworkFile;
pub use links::{Link, Links};
#[doc(hidden)]
pub use overwriting::refuse_overwriting;
pub use reachcast_network::{Balance, Network};
pub use river::{River, RiverSource};
#[doc(hidden)]
pub use river_file::{is_river_file, with_named_files};

use std::collections::HashMap;

use reachcast_models::Named;

use crate::{Error, ErrorKind};

/// Parts the gauges' results from the reasons of those that failed, each in the order given.
///
/// # Errors
/// The caller's cancelling, and the first failure if no gauge has a result.
fn sorted_out<T>(
    outcomes: Vec<(&str, Result<T, Error>)>,
) -> Result<(Named<T>, Named<String>), Error> {
    let (mut done, mut failed, mut first) = (Vec::new(), Vec::new(), None);
    for (gauge, outcome) in outcomes {
        match outcome {
            Ok(result) => done.push((gauge, result)),
            Err(cause) if cause.kind() == ErrorKind::Cancelled => return Err(cause),
            Err(cause) => {
                let text = cause.to_string();
                let reason = text.strip_prefix(&format!("{gauge}: ")).unwrap_or(&text);
                failed.push((gauge, reason.to_owned()));
                first.get_or_insert(cause);
            }
        }
    }
    match first {
        Some(cause) if done.is_empty() => Err(cause),
        _ => Ok((done.into_iter().collect(), failed.into_iter().collect())),
    }
}

/// Keeps a river of thousands of like faults from burying the rest. Of more than a few warnings that
/// differ only in their names and numbers, the first stands for all, with their count.
fn abridged(warnings: Vec<String>) -> Vec<String> {
    const FEW: usize = 5;
    const MOST: usize = 20;
    let shape = |warning: &String| {
        let unquoted = warning
            .split('`')
            .step_by(2)
            .flat_map(str::split_whitespace);
        let words = unquoted.filter(|word| !word.contains(|c: char| c.is_ascii_digit()));
        words
            .map(|word| word.trim_end_matches('s'))
            .collect::<String>()
    };
    let shapes: Vec<String> = warnings.iter().map(shape).collect();
    let mut counts: HashMap<&str, usize> = HashMap::new();
    shapes
        .iter()
        .for_each(|shape| *counts.entry(shape).or_default() += 1);
    let mut kept = Vec::new();
    for (warning, shape) in warnings.into_iter().zip(&shapes) {
        match counts.get(shape.as_str()) {
            Some(..=FEW) => kept.push(warning),
            Some(count) => {
                kept.push(format!("{warning} (the first of {count} such warnings)"));
                counts.remove(shape.as_str());
            }
            None => {}
        }
    }
    if kept.len() > MOST + 1 {
        let more = kept.drain(MOST..).len();
        kept.push(format!("there are {more} more warnings like these"));
    }
    kept
}
