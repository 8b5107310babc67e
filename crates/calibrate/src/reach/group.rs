//! The few branches that move together while one of many is searched.
//!
//! A step of all branches costs the square of their number, and each branch asks for dozens. But a
//! branch trades water mainly with those that look like it, so the others are summed once and held.

use std::sync::Arc;

use super::columns::Column;
use super::point::Slot;
use super::problem::{Problem, Trial};
use crate::sums::dot;

/// A reach with no more inflows than this always moves as a whole.
const LARGEST: usize = 6;

pub(super) struct Group<'a> {
    members: Vec<usize>,
    /// The outflow of all other branches, with their gains.
    pub(super) held: Column<'a>,
}

impl<'a> Trial<'a> {
    /// Whether a parameter may move in the candidates that are made from this one.
    pub(super) fn moves(&self, slot: Slot) -> bool {
        let is_member = |group: &Arc<Group>| group.members.contains(&slot.branch());
        slot == Slot::Offset || self.group.as_ref().is_none_or(is_member)
    }

    /// The same with every branch free to move.
    pub(super) fn whole(self) -> Self {
        Self {
            group: None,
            ..self
        }
    }

    /// The same with all held but the branch at `index` and those that correlate best with it.
    pub(super) fn around(self, problem: Problem<'a>, index: usize) -> Self {
        if self.columns.len() <= LARGEST {
            return self;
        }
        let (scored, count) = (&problem.runner.scored, problem.runner.count() as f64);
        let covariance = |a: &[f64], b: &[f64]| dot(a, b) - dot(a, scored) * dot(b, scored) / count;
        let likeness = |other: &[f64]| {
            let scaled = covariance(&self.columns[index], other) / covariance(other, other).sqrt();
            // A steady inflow has no correlation, and comes last.
            if scaled.is_finite() { scaled } else { f64::MIN }
        };
        let others = self
            .columns
            .iter()
            .enumerate()
            .filter(|(at, _)| *at != index);
        let mut others: Vec<_> = others.map(|(at, column)| (likeness(column), at)).collect();
        others.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (near, far) = others.split_at(LARGEST - 1);
        let term = |&(_, at): &(f64, usize)| (self.point[Slot::Gain(at)], &self.columns[at][..]);
        let group = Group {
            members: near.iter().map(|pair| pair.1).chain([index]).collect(),
            held: problem.combine(&far.iter().map(term).collect::<Vec<_>>()),
        };
        Self {
            group: Some(Arc::new(group)),
            ..self
        }
    }
}

impl Problem<'_> {
    pub(super) fn is_grouped(&self) -> bool {
        self.space.branches.len() > LARGEST
    }
}
