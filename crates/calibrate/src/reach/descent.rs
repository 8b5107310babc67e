//! Least squares on a reach's parameters.

use nalgebra::DVector;
use rayon::prelude::*;
use reachcast_models::plumbing::LANES;

use super::Objective;
use super::columns::Column;
use super::kge::Kge;
use super::point::{Point, Slot};
use super::problem::{Problem, Trial};
use crate::optimise::plumbing::{Landscape, Quadratic};
use crate::sums::{gram, scaled_difference};
use crate::{Error, LevenbergMarquardt};

/// The change of a coordinate in a finite difference.
const NUDGE: f64 = 1e-6;
/// The furthest that a coordinate moves in a step. Further, a storage time could vanish for good.
const STRIDE: f64 = 1.0;

/// Takes each start downhill. With a `focus`, only that branch moves, and the gains.
pub(super) fn descend<'a>(
    problem: Problem<'a>,
    method: LevenbergMarquardt,
    focus: Option<usize>,
    starts: Vec<Trial<'a>>,
) -> Result<Vec<(Trial<'a>, bool)>, Error> {
    let slope = Slope { problem, focus };
    if problem.space.kind.runs_in_lanes() {
        return method.descend(&slope, starts);
    }
    let alone = starts
        .into_par_iter()
        .map(|start| Ok(method.descend(&slope, vec![start])?.remove(0)));
    alone.collect()
}

pub(super) struct Slope<'a> {
    pub(super) problem: Problem<'a>,
    pub(super) focus: Option<usize>,
}

impl<'a> Slope<'a> {
    /// The parameters that move.
    pub(super) fn slots(&self, point: &Point) -> Vec<Slot> {
        let space = self.problem.space;
        let in_focus = |slot: &Slot| {
            slot.is_factor() || self.focus.is_none_or(|branch| slot.branch() == branch)
        };
        space
            .free_at(point)
            .filter(|&slot| !space.range(slot).whole)
            .filter(in_focus)
            .collect()
    }

    /// Those of them that the trial's group allows.
    fn moving(&self, trial: &Trial) -> Vec<Slot> {
        let mut slots = self.slots(&trial.point);
        slots.retain(|&slot| trial.moves(slot));
        slots
    }

    /// For each trial, how the outflow changes with the coordinate of each of its slots.
    pub(super) fn jacobians(&self, trials: &[&Trial<'a>]) -> Result<Vec<Vec<Column<'a>>>, Error> {
        let Problem {
            space,
            runner,
            precision,
            ..
        } = self.problem;
        let (linked, coupled) = (
            space.kind.runs_in_lanes(),
            self.problem.calibration.is_coupled(),
        );
        let (mut requests, mut plans) = (Vec::new(), Vec::new());
        for (owner, trial) in trials.iter().enumerate() {
            // Linked lanes need the unmoved branch among them: its place, and which branch it is.
            let mut base: Option<(usize, usize)> = None;
            for slot in self.moving(trial) {
                let (range, value, branch) = (space.range(slot), trial.point[slot], slot.branch());
                if slot.is_factor() && !coupled {
                    plans.push((owner, slot, None));
                    continue;
                }
                if linked
                    && base
                        .is_none_or(|(at, of)| of != branch || at / LANES != requests.len() / LANES)
                {
                    // A base in the last lane would have no neighbour.
                    let copies = 1 + usize::from(requests.len() % LANES == LANES - 1);
                    requests.extend(std::iter::repeat_n(
                        self.problem.request(&trial.point, branch),
                        copies,
                    ));
                    base = Some((requests.len() - 1, branch));
                }
                let mut near = trial.point.clone();
                let here = range.coordinate(value);
                let upwards = range.coordinate(range.high) - here
                    >= NUDGE.min(here - range.coordinate(range.low));
                near[slot] = range.value(here + if upwards { NUDGE } else { -NUDGE });
                plans.push((
                    owner,
                    slot,
                    Some((
                        requests.len(),
                        base.map(|(at, _)| at),
                        range.coordinate(near[slot]) - here,
                    )),
                ));
                requests.push(self.problem.request(&near, branch));
            }
        }
        let mut runs = runner.run(&requests, precision, linked)?;
        let mut jacobians: Vec<Vec<Column>> = trials.iter().map(|_| Vec::new()).collect();
        for (owner, slot, difference) in plans {
            let trial = trials[owner];
            let column = match difference {
                None => Some(self.problem.combine(&[(
                    space.range(slot).size(0.0),
                    self.problem.factor_column(trial, slot),
                )])),
                Some((at, base, change)) => {
                    runs[at]
                        .take()
                        .filter(|_| change != 0.0)
                        .and_then(|mut column| {
                            let base = base.map_or(Some(&*trial.columns[slot.branch()]), |at| {
                                runs[at].as_ref()
                            })?;
                            let gain = if coupled {
                                1.0
                            } else {
                                trial.point.branches[slot.branch()].gain
                            };
                            scaled_difference(&mut column, base, gain / change);
                            Some(column)
                        })
                }
            };
            // Where the model fails beside the point, no slope holds that parameter still.
            jacobians[owner]
                .push(column.unwrap_or_else(|| self.problem.combine(&[(0.0, &runner.scored)])));
        }
        Ok(jacobians)
    }

    fn quadratic(&self, trial: &Trial, jacobian: &[Column]) -> Quadratic {
        let problem = self.problem;
        let room = self.moving(trial).into_iter().map(|slot| {
            let range = problem.space.range(slot);
            let [low, here, high] =
                [range.low, trial.point[slot], range.high].map(|value| range.coordinate(value));
            ((low - here).max(-STRIDE), (high - here).min(STRIDE))
        });
        let by_kge = problem.objective == Objective::Kge;
        let last = problem.combine(&if by_kge {
            problem.terms(trial)
        } else {
            problem.residual_terms(trial)
        });
        let series: Vec<&[f64]> = jacobian
            .iter()
            .chain([&last])
            .map(|column| &column[..])
            .collect();
        if by_kge {
            return Kge::new(&series, problem.runner).quadratic(room.collect());
        }
        Quadratic::from_gram(
            &(gram(&series) / problem.runner.count() as f64),
            room.collect(),
        )
    }

    fn shifted(&self, from: &Trial, step: &DVector<f64>, share: f64) -> Point {
        let mut point = from.point.clone();
        for (slot, change) in self
            .moving(from)
            .into_iter()
            .zip(step)
            .filter(|pair| *pair.1 != 0.0)
        {
            let range = self.problem.space.range(slot);
            point[slot] = range.value(range.coordinate(from.point[slot]) + share * change);
        }
        point
    }

    /// The record fixes each branch's travel time far better than its parts, so the valley of good
    /// fits curves along constant travel time. This bends a straight step to stay in it.
    fn bent(&self, from: &Trial, step: &DVector<f64>) -> Point {
        let space = self.problem.space;
        let (near, mut point) = (
            self.shifted(from, step, NUDGE),
            self.shifted(from, step, 1.0),
        );
        let branches = point.branches.iter_mut().enumerate();
        for (index, branch) in branches.filter(|(index, _)| from.moves(Slot::Lag(*index))) {
            let [before, nudged, after] =
                [&from.point.branches[index], &near.branches[index], &*branch]
                    .map(|branch| space.kind.storage_hours(branch));
            let foreseen = before + (nudged - before) / NUDGE;
            let lag = &space.branches[index].lag;
            if branch.lag_hours > lag.low && branch.lag_hours < lag.high {
                branch.lag_hours = lag.clamp(branch.lag_hours + foreseen - after);
            } else if (foreseen / after - 1.0).abs() > 1e-8
                && foreseen > 0.6 * after
                && !self.touches_bound(index, &branch.values)
            {
                space.stretch(index, branch, foreseen);
            }
        }
        point
    }

    /// Whether stretching would pull a time or a rate off its bound.
    fn touches_bound(&self, index: usize, values: &[f64]) -> bool {
        let ranges = self.problem.space.branches[index].own.iter().zip(values);
        ranges
            .filter(|(range, _)| range.is_timed() && range.is_free())
            .any(|(range, &value)| value == range.low || value == range.high)
    }
}

impl<'a> Landscape for Slope<'a> {
    type Point = Trial<'a>;
    type Error = Error;

    fn cost(&self, trial: &Trial) -> f64 {
        trial.cost
    }

    fn linearise(&self, trials: &[&Trial<'a>]) -> Result<Vec<Quadratic>, Error> {
        let mut quadratics = Vec::new();
        // A few at a time fill the lanes, and bound the memory.
        for group in trials.chunks(4) {
            let jacobians = self.jacobians(group)?;
            quadratics.extend(
                group
                    .iter()
                    .zip(jacobians)
                    .map(|(trial, jacobian)| self.quadratic(trial, &jacobian)),
            );
        }
        Ok(quadratics)
    }

    fn moved(&self, moves: &[(&Trial<'a>, DVector<f64>)]) -> Result<Vec<Trial<'a>>, Error> {
        let points = moves
            .iter()
            .map(|(from, step)| (self.bent(from, step), Some(*from)));
        self.problem.evaluate(points.collect())
    }
}
