//! The head of a bulletin: what to act on, and for a river a line for each gauge.

use crate::colours::Colour;
use crate::element::Element;

#[derive(Clone, Debug)]
pub struct Banner {
    /// The start of the page's answer.
    pub headline: String,
    pub colour: Colour,
    /// The most urgent first.
    pub shown: Vec<Card>,
    /// Gauges with nothing to tell, which the reader may unfold.
    pub folded: Vec<Card>,
}

/// One gauge of a river.
#[derive(Clone, Debug)]
pub struct Card {
    pub title: String,
    /// A word or two in its colour.
    pub tag: String,
    pub colour: Colour,
    pub sentence: String,
    /// What is wrong with its readings, if anything.
    pub trouble: String,
    /// The forecast against the gauge's own warning levels.
    pub meter: Option<Element>,
}

impl Banner {
    pub fn new(headline: String, colour: Colour) -> Self {
        Self {
            headline,
            colour,
            shown: Vec::new(),
            folded: Vec::new(),
        }
    }

    /// What follows the headline in the page's `answer`.
    pub fn rest<'a>(&self, answer: &'a str) -> &'a str {
        answer.strip_prefix(&self.headline).unwrap_or(answer)
    }
}
