//! Telling the caller how far a fit has come.

use reachcast_optimise::{Progress, Watch};

use crate::error::Error;

/// A piece of a fit, with its share of the whole. The shares are rough, from profiles of long records.
#[derive(Clone, Copy)]
pub(super) struct Stage<'a> {
    watch: Watch<'a>,
    share: f64,
}

impl<'a> Stage<'a> {
    pub fn whole(watch: Watch<'a>) -> Self {
        Self { watch, share: 1.0 }
    }

    /// Pieces in proportion to `weights`.
    pub fn split<const N: usize>(self, weights: [f64; N]) -> [Self; N] {
        let unit = self.share / weights.iter().sum::<f64>();
        weights.map(|weight| Self {
            share: weight * unit,
            ..self
        })
    }

    /// One of `count` equal pieces.
    pub fn one_of(self, count: usize) -> Self {
        let share = self.share / count.max(1) as f64;
        Self { share, ..self }
    }

    /// Reports the piece as done, which the caller may answer by cancelling.
    pub fn done(self) -> Result<(), Error> {
        let answer = (self.watch)(&Progress::default().with_share(self.share));
        answer.continue_value().ok_or(Error::Cancelled)
    }

    /// For a piece that goes through so many `rows`: reports it bit by bit.
    pub fn at_row(self, row: usize, rows: usize) -> Result<(), Error> {
        const ROWS_A_REPORT: usize = 4096;
        match row % ROWS_A_REPORT {
            0 => self.one_of(rows.div_ceil(ROWS_A_REPORT)).done(),
            _ => Ok(()),
        }
    }
}
