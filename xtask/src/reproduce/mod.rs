//! Reruns the papers' experiments.

mod channel;
pub mod routing;
mod volterra;

use anyhow::Result;

use crate::table::markdown;
use crate::{Topic, chosen};

const TOPICS: &[Topic<Figures>] = &[
    ("routing", routing::run),
    ("volterra", volterra::run),
    ("channel", channel::run),
];

pub fn run(names: &[String]) -> Result<()> {
    let mut figures = Figures::default();
    for (_, topic) in chosen(TOPICS, names)? {
        topic(&mut figures)?;
    }
    for (title, rows) in &figures.experiments {
        println!("### {title}\n");
        println!("{}", markdown(["Figure", "Paper", "reachcast"], rows));
    }
    Ok(())
}

/// One table for each experiment, with the paper's figures beside ours.
#[derive(Default)]
pub struct Figures {
    experiments: Vec<(String, Vec<[String; 3]>)>,
}

impl Figures {
    /// Starts the next table.
    pub fn experiment(&mut self, title: impl ToString) {
        self.experiments.push((title.to_string(), Vec::new()));
    }

    /// Adds to the current table. `paper` is empty where the paper gives no figure.
    pub fn row(&mut self, what: impl ToString, paper: impl ToString, ours: impl ToString) {
        let (_, rows) = self
            .experiments
            .last_mut()
            .expect("an experiment is named first");
        rows.push([what.to_string(), paper.to_string(), ours.to_string()]);
    }
}
