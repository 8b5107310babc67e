//! The descent of a model's parameters and its ratings together.

use std::borrow::Cow;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;
use reachcast_models::Model;

use super::gauges::{Flows, Gauges, SHAPE, Usual};
use crate::optimise::Linearised;
use crate::reach::point::{Point, Slot};
use crate::reach::space::Space;
use crate::reach::{Calibration, uncertainty};
use crate::{Error, LevenbergMarquardt, PowerRating, Watch};

/// Levels show how two ratings differ, but hardly what they have in common. So a rating one spread
/// from the usual must save this share of the squared error.
const PRICE: f64 = 0.01;
/// The step of forward differences. Every coordinate changes by about 1 over its useful range.
const NUDGE: f64 = 1e-5;

/// A model between the ratings that were fitted with it. Made by [`Calibration::fit_levels`].
#[derive(Clone, Debug, PartialEq)]
pub struct LevelFit {
    model: Model,
    ratings: Vec<Option<PowerRating>>,
    fitted_parameters: usize,
    pub(super) evaluations: u64,
    warnings: Vec<String>,
}

impl LevelFit {
    /// The model, which routes the flows that the ratings give.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// That of each inflow and then of the outflow; none where the gauge measures flow.
    pub fn ratings(&self) -> &[Option<PowerRating>] {
        &self.ratings
    }

    /// How many numbers were fitted, two for each rating among them.
    pub fn fitted_parameters(&self) -> usize {
        self.fitted_parameters
    }

    /// The runs of the model that the search took.
    pub fn evaluations(&self) -> u64 {
        self.evaluations
    }

    /// Parameters on their bounds.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// The descent of the model's continuous parameters and the ratings together. Its coordinates are
/// those of the `slots`, and then those of the ratings.
pub(super) struct Joint<'a> {
    calibration: &'a Calibration,
    gauges: &'a Gauges<'a>,
    space: &'a Space,
    inflows: &'a [String],
    pub(super) point: Point,
    slots: Vec<Slot>,
    weights: Vec<Vec<f64>>,
    runs: AtomicU64,
}

impl<'a> Joint<'a> {
    pub(super) fn new(
        calibration: &'a Calibration,
        gauges: &'a Gauges<'a>,
        space: &'a Space,
        start: &'a Model,
    ) -> Self {
        let point = Point {
            branches: start.branches().to_vec(),
            offset: start.offset(),
        };
        let slots = space
            .free_at(&point)
            .filter(|slot| !space.range(*slot).whole);
        Self {
            calibration,
            gauges,
            space,
            inflows: start.inflows(),
            slots: slots.collect(),
            point,
            weights: gauges.weights(),
            runs: AtomicU64::new(0),
        }
    }

    /// Moves `shapes` to the optimum, and returns the cost and the fit there.
    pub(super) fn descend(
        &self,
        shapes: &mut [f64],
        watch: Watch,
    ) -> Result<(f64, LevelFit), Error> {
        let (mut start, mut bounds) = (Vec::new(), Vec::new());
        for &slot in &self.slots {
            let range = self.space.range(slot);
            start.push(range.coordinate(range.clamp(self.point[slot])));
            bounds.push((range.coordinate(range.low), range.coordinate(range.high)));
        }
        start.extend_from_slice(shapes);
        let ranges = SHAPE
            .iter()
            .map(|usual| (usual.range.0.ln(), usual.range.1.ln()));
        bounds.extend(ranges.cycle().take(shapes.len()));
        let descent = LevenbergMarquardt::default().max_steps(80).tolerance(1e-6);
        let linearised = |at: &[f64]| self.linearised(at, &bounds);
        let optimum =
            (descent.largest_step(0.5)).minimise_linearised(linearised, &start, &bounds, watch)?;
        shapes.copy_from_slice(&optimum.point()[self.slots.len()..]);
        let mut point = self.point_at(optimum.point());
        self.space.sort_interchangeable(&mut point);
        let found = LevelFit {
            warnings: uncertainty::bound_warnings(self.space, &point),
            fitted_parameters: self.space.free_at(&point).count() + shapes.len(),
            model: self.model(point)?,
            ratings: self.gauges.ratings(shapes),
            evaluations: self.runs.load(Ordering::Relaxed),
        };
        Ok((optimum.cost(), found))
    }

    fn point_at(&self, coordinates: &[f64]) -> Point {
        let mut point = self.point.clone();
        for (&slot, &coordinate) in self.slots.iter().zip(coordinates) {
            point[slot] = self.space.range(slot).value(coordinate);
        }
        point
    }

    fn model(&self, point: Point) -> Result<Model, reachcast_models::Error> {
        let (kind, inflows) = (self.calibration.kind, self.inflows.to_vec());
        Model::from_branches(kind, inflows, point.branches, point.offset)
    }

    fn linearised(&self, at: &[f64], bounds: &[(f64, f64)]) -> Option<Linearised> {
        let ratings = self.gauges.ratings(&at[self.slots.len()..]);
        let flows = self.gauges.flows(&ratings);
        let here = self.residuals(at, &ratings, &flows)?;
        let slope = |index: usize| {
            let nudge = if at[index] + NUDGE > bounds[index].1 {
                -NUDGE
            } else {
                NUDGE
            };
            let mut moved = at.to_vec();
            moved[index] += nudge;
            let there = self.residuals(&moved, &ratings, &flows)?;
            Some(
                there
                    .iter()
                    .zip(&here)
                    .map(|(a, b)| (a - b) / nudge)
                    .collect(),
            )
        };
        let slopes: Option<Vec<Vec<f64>>> = (0..at.len()).into_par_iter().map(slope).collect();
        Some(Linearised::from_jacobian(&slopes?, &here))
    }

    /// The weighted errors, and then the price of each rating's shape. `known` are the flows that
    /// the `known_ratings` give; only those of other ratings are worked out.
    fn residuals(
        &self,
        at: &[f64],
        known_ratings: &[Option<PowerRating>],
        known: &Flows,
    ) -> Option<Vec<f64>> {
        self.runs.fetch_add(1, Ordering::Relaxed);
        let (calibration, shapes) = (self.calibration, &at[self.slots.len()..]);
        let (model, ratings) = (
            self.model(self.point_at(at)).ok()?,
            self.gauges.ratings(shapes),
        );
        let of_gauge = |gauge: usize| match ratings[gauge] == known_ratings[gauge] {
            true => known[gauge]
                .iter()
                .map(|flows| Cow::Borrowed(&**flows))
                .collect(),
            false => self.gauges.flows_at(gauge, ratings[gauge]),
        };
        let flows: Flows = (0..ratings.len()).map(of_gauge).collect();
        let (target, mut residuals) = (ratings[ratings.len() - 1], Vec::new());
        for (place, record) in self.gauges.records(&flows).iter().enumerate() {
            let step_hours = record.step_hours.unwrap_or(calibration.step_hours);
            let router = model.router(step_hours, calibration.sampling).ok()?;
            let mut routed = vec![0.0; record.outflow.len()];
            if calibration.one_step {
                routed = router.one_step(record.inflows[0], record.outflow).ok()?;
            } else {
                let initial = calibration.initial;
                let observed = if initial.needs_outflow() {
                    record.outflow
                } else {
                    &[]
                };
                (router.route_into(initial, &record.inflows, observed, &mut routed)).ok()?;
            }
            let steps = routed.iter().zip(self.gauges.records[place].outflow);
            for ((&flow, observed), weight) in steps.zip(&self.weights[place]) {
                // One step ahead of a gap nothing is forecast, whatever the parameters.
                if *weight > 0.0 && !(calibration.one_step && flow.is_nan()) {
                    residuals.push(weight * (target.map_or(flow, |it| it.level(flow)) - observed));
                }
            }
        }
        let price = (PRICE * residuals.iter().map(|error| error * error).sum::<f64>()).sqrt();
        let oddness =
            |(shape, usual): (&f64, &Usual)| (shape - usual.value.ln()) / usual.log_spread;
        residuals.extend(
            shapes
                .iter()
                .zip(SHAPE.iter().cycle())
                .map(|it| price * oddness(it)),
        );
        price.is_finite().then_some(residuals)
    }
}
