//! The cost of a candidate.

use std::sync::Arc;

use nalgebra::{DMatrix, Matrix3, Vector3};
use reachcast_models::plumbing::Precision;

use super::columns::{Column, Request, Runner};
use super::correlations::Products;
use super::group::Group;
use super::kge::Kge;
use super::point::{Point, Slot};
use super::space::Space;
use super::{Calibration, Objective, guesses};
use crate::Error;
use crate::optimise::plumbing::Quadratic;
use crate::sums::{gram, sum_of_squares, weighted_sum};

/// [`Products`] are good to about 1e-12 of the observed squares, so an error above this share of them
/// is good to a tenth of the searches' tolerance.
const TRUSTED_SHARE: f64 = 1e-5;

/// A candidate with its runs and its cost.
#[derive(Clone)]
pub(super) struct Trial<'a> {
    pub(super) point: Point,
    /// One for each branch, unless the cost is infinite.
    pub(super) columns: Vec<Arc<Column<'a>>>,
    /// The mean squared error, or the square of KGE's distance from 1.
    pub(super) cost: f64,
    /// The branches that may move, if not all.
    pub(super) group: Option<Arc<Group<'a>>>,
}

#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub(super) calibration: &'a Calibration,
    pub(super) runner: &'a Runner<'a>,
    pub(super) space: &'a Space,
    pub(super) objective: Objective,
    pub(super) precision: Precision,
}

impl<'a> Problem<'a> {
    pub(super) fn new(
        calibration: &'a Calibration,
        runner: &'a Runner<'a>,
        space: &'a Space,
    ) -> Result<Self, Error> {
        let objective = calibration.objective;
        if objective != Objective::Rmse {
            let mut observed = runner
                .target
                .iter()
                .zip(&runner.scored)
                .filter(|pair| *pair.1 > 0.0)
                .map(|pair| pair.0);
            let first = observed.next();
            if observed.all(|flow| Some(flow) == first)
                || (objective == Objective::Kge && runner.mean() == 0.0)
            {
                return Err(Error::UndefinedObjective { objective });
            }
        }
        Ok(Self {
            calibration,
            runner,
            space,
            objective,
            precision: Precision::Fitting,
        })
    }

    /// Passes on the model's refusal if it cannot be run in the way asked, whatever its parameters.
    pub(super) fn probe(&self) -> Result<(), Error> {
        if self.calibration.initial == Default::default() && !self.calibration.one_step {
            return Ok(());
        }
        let request = self.request(&guesses::central(self.space), 0);
        match self
            .runner
            .run_group(&[request], Precision::Screening, false)
            .remove(0)
        {
            Err(refusal @ reachcast_models::Error::Unsupported { .. }) => Err(refusal.into()),
            _ => Ok(()),
        }
    }

    /// Whether gains and offset follow from the other parameters, by linear least squares.
    pub(super) fn solves_factors(&self) -> bool {
        self.objective != Objective::Kge && !self.calibration.is_coupled()
    }

    pub(super) fn request(&self, point: &Point, inflow: usize) -> Request {
        let (mut branch, mut offset) = (point.branches[inflow].clone(), point.offset);
        if !self.calibration.is_coupled() {
            (branch.gain, offset) = (1.0, 0.0);
        }
        Request {
            inflow,
            branch,
            offset,
        }
    }

    /// Scores each point. One that comes with a known trial reruns only the branches that differ,
    /// which must be in its group.
    pub(super) fn evaluate(
        &self,
        points: Vec<(Point, Option<&Trial<'a>>)>,
    ) -> Result<Vec<Trial<'a>>, Error> {
        let (mut requests, mut kept) = (Vec::new(), Vec::new());
        for (point, known) in &points {
            for inflow in 0..point.branches.len() {
                let same = known.filter(|known| {
                    !known.moves(Slot::Gain(inflow))
                        || self.request(&known.point, inflow) == self.request(point, inflow)
                });
                let column = same.and_then(|known| known.columns.get(inflow)).cloned();
                requests.extend(column.is_none().then(|| self.request(point, inflow)));
                kept.push(column);
            }
        }
        let mut fresh = self
            .runner
            .run(&requests, self.precision, false)?
            .into_iter();
        let mut columns = kept
            .into_iter()
            .map(|column| column.or_else(|| fresh.next()?.map(Arc::new)));
        let score = |(point, known): (Point, Option<&Trial<'a>>)| {
            let own: Vec<_> = columns.by_ref().take(point.branches.len()).collect();
            let columns: Option<_> = own.into_iter().collect();
            self.score(Trial {
                point,
                // Without its columns it can only be run whole.
                group: columns
                    .as_ref()
                    .and(known)
                    .and_then(|known| known.group.clone()),
                columns: columns.unwrap_or_default(),
                cost: f64::INFINITY,
            })
        };
        Ok(points.into_iter().map(score).collect())
    }

    pub(super) fn evaluate_one(&self, point: Point) -> Result<Trial<'a>, Error> {
        Ok(self.evaluate(vec![(point, None)])?.remove(0))
    }

    fn score(&self, mut trial: Trial<'a>) -> Trial<'a> {
        if trial.columns.is_empty() {
            return trial;
        }
        if self.solves_factors() {
            self.solve_factors(&mut trial);
        }
        let cost = match self.objective {
            Objective::Kge => {
                let simulated = self.combine(&self.terms(&trial));
                Kge::new(&[&simulated], self.runner).cost()
            }
            _ => sum_of_squares(&self.residual_terms(&trial)) / self.runner.count() as f64,
        };
        // `min` turns a NaN into infinity.
        trial.cost = cost.min(f64::INFINITY);
        trial
    }

    /// The series that a gain or the offset multiplies.
    pub(super) fn factor_column<'t>(&'t self, trial: &'t Trial, slot: Slot) -> &'t [f64] {
        if slot == Slot::Offset {
            &self.runner.scored
        } else {
            &trial.columns[slot.branch()]
        }
    }

    /// The simulated outflow, as weights and series.
    pub(super) fn terms<'t>(&'t self, trial: &'t Trial) -> Vec<(f64, &'t [f64])> {
        if self.calibration.is_coupled() {
            return vec![(1.0, &trial.columns[0])];
        }
        let slots = (0..trial.columns.len())
            .map(Slot::Gain)
            .filter(|&slot| trial.moves(slot))
            .chain((trial.point.offset != 0.0).then_some(Slot::Offset));
        slots
            .map(|slot| (trial.point[slot], self.factor_column(trial, slot)))
            .chain(trial.group.iter().map(|group| (1.0, &group.held[..])))
            .collect()
    }

    pub(super) fn residual_terms<'t>(&'t self, trial: &'t Trial) -> Vec<(f64, &'t [f64])> {
        let mut terms = self.terms(trial);
        terms.push((-1.0, &self.runner.target));
        terms
    }

    pub(super) fn combine(&self, terms: &[(f64, &[f64])]) -> Column<'a> {
        let mut sum = self.runner.column();
        weighted_sum(&mut sum, terms);
        sum
    }

    /// The mean squared error of a lone branch with these `products`, at its best factors; `None` if it
    /// is too small a difference of large sums to be trusted.
    pub(super) fn cost_from(&self, point: &mut Point, products: &Products) -> Option<f64> {
        let ([squares, sum, crossed], [target_sum, target_squares]) =
            (products.column, products.target);
        let count = self.runner.count() as f64;
        let sums = Matrix3::new(
            squares,
            sum,
            crossed,
            sum,
            count,
            target_sum,
            crossed,
            target_sum,
            target_squares,
        );
        let residuals = |point: &Point| Vector3::new(point.branches[0].gain, point.offset, -1.0);
        let slots = self.free_factors(point);
        if !slots.is_empty() {
            let own = |&slot| {
                if slot == Slot::Offset {
                    Vector3::y()
                } else {
                    Vector3::x()
                }
            };
            let series: Vec<_> = slots.iter().map(own).chain([residuals(point)]).collect();
            let product = |i: usize, j: usize| series[i].dot(&(sums * series[j]));
            self.move_factors(
                point,
                &slots,
                &DMatrix::from_fn(series.len(), series.len(), product),
            );
        }
        let error = residuals(point).dot(&(sums * residuals(point)));
        (error > TRUSTED_SHARE * target_squares).then_some(error / count)
    }

    fn free_factors(&self, point: &Point) -> Vec<Slot> {
        self.space
            .free_at(point)
            .filter(|slot| slot.is_factor())
            .collect()
    }

    fn solve_factors(&self, trial: &mut Trial) {
        let mut slots = self.free_factors(&trial.point);
        slots.retain(|&slot| trial.moves(slot));
        if slots.is_empty() {
            return;
        }
        let residuals = self.combine(&self.residual_terms(trial));
        let series: Vec<&[f64]> = slots
            .iter()
            .map(|&slot| self.factor_column(trial, slot))
            .chain([&residuals[..]])
            .collect();
        let sums = gram(&series);
        self.move_factors(&mut trial.point, &slots, &sums);
    }

    /// `sums` are the products of the series of `slots`, followed by the residuals.
    fn move_factors(&self, point: &mut Point, slots: &[Slot], sums: &DMatrix<f64>) {
        let room = slots.iter().map(|&slot| {
            let range = self.space.range(slot);
            (range.low - point[slot], range.high - point[slot])
        });
        // A trace of damping keeps two inflows that are alike from making it singular.
        let step = Quadratic::from_gram(sums, room.collect()).step(1e-13);
        for (&slot, change) in slots.iter().zip(&step) {
            let range = self.space.range(slot);
            point[slot] = range.value(range.coordinate(point[slot] + change));
        }
    }
}
