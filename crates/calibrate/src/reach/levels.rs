//! Fitting a model to water levels, together with a power-law rating for each gauge.
//!
//! A cascade routes any rising function of the level as well as it routes flow, if that function is
//! proportional to the flow. So no discharge need ever have been measured.

use std::borrow::Cow;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;
use reachcast_models::Model;

use super::columns::Runner;
use super::space::{Point, Slot, Space};
use super::{Calibration, Objective, Record, scales, uncertainty};
use crate::optimise::Linearised;
use crate::{Error, LevenbergMarquardt, PowerRating, Watch};

/// Manning's exponent for a wide channel, and the range from a cleft to a flood plain.
const EXPONENT: Usual = Usual {
    value: 5.0 / 3.0,
    range: (1.0, 3.5),
    log_spread: 0.3,
};
/// The depth at the lowest level, as a share of the range of levels.
const DEPTH: Usual = Usual {
    value: 0.3,
    range: (0.02, 10.0),
    log_spread: 1.5,
};
/// Levels show how two ratings differ, but hardly what they have in common. So a rating one spread
/// from the usual must save this share of the squared error.
const PRICE: f64 = 0.01;
/// The mean outflow where no gauge measures flow.
const RELATIVE_MEAN: f64 = 100.0;
/// A level beside measured inflows starts with at least this share of the water.
const LEAST_SHARE: f64 = 0.2;
/// The cascade is searched for with the usual ratings, and once more with those that it led to.
const ROUNDS: usize = 2;
/// The step of forward differences. Every coordinate changes by about 1 over its useful range.
const NUDGE: f64 = 1e-5;

struct Usual {
    value: f64,
    range: (f64, f64),
    log_spread: f64,
}

/// The two coordinates of a rating, which are the logarithms of these.
const SHAPE: [Usual; 2] = [EXPONENT, DEPTH];

/// A model between the ratings that were fitted with it. Made by [`Calibration::fit_levels`].
#[derive(Clone, Debug, PartialEq)]
pub struct LevelFit {
    model: Model,
    ratings: Vec<Option<PowerRating>>,
    fitted_parameters: usize,
    evaluations: u64,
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

impl Calibration {
    /// As [`fit`](Self::fit), for records in which some series are levels in metres. `is_level`
    /// says so for each inflow and then for the outflow. No gauge's datum has any say in the result.
    ///
    /// Errors in the level count as a usual rating would make them count in the flow, so that floods
    /// weigh as they do in a fit to flows.
    ///
    /// # Errors
    /// As [`fit`](Self::fit); [`Error::Shape`] also unless `is_level` has a flag for each series;
    /// [`Error::SteadyLevel`]; and [`Error::UndefinedObjective`] for KGE, which needs a natural zero.
    ///
    /// # Examples
    /// ```
    /// use reachcast_calibrate::{Calibration, Record, unwatched};
    /// use reachcast_models::{Model, Sampling};
    ///
    /// let inflow: Vec<f64> = (0..200).map(|t| 90.0 - 70.0 * (f64::from(t) / 9.0).cos()).collect();
    /// let model = Model::dlcm(2.0, 3.0)?;
    /// let outflow = model.router(1.0, Sampling::Linear)?.route(&[&inflow])?;
    /// let above: Vec<f64> = inflow.iter().map(|flow| 80.0 + (flow / 30.0).powf(0.6)).collect();
    /// let below: Vec<f64> = outflow.iter().map(|flow| (flow / 9.0).powf(0.5) - 2.0).collect();
    /// let records = [Record::new(&[&above], &below)];
    /// let fit = Calibration::new(model.kind(), 1.0).fit_levels(&records, &[true, true], &unwatched)?;
    /// assert!((fit.model().travel_times_hours()[0] - 6.0).abs() < 0.1);
    /// # Ok::<(), reachcast_calibrate::Error>(())
    /// ```
    pub fn fit_levels(
        &self,
        records: &[Record],
        is_level: &[bool],
        watch: Watch,
    ) -> Result<LevelFit, Error> {
        if self.objective == Objective::Kge {
            return Err(Error::UndefinedObjective {
                objective: self.objective,
            });
        }
        let gauges = Gauges::new(records, is_level, !self.textbook)?;
        let levels = is_level.iter().filter(|is_level| **is_level).count();
        let mut shapes = SHAPE.map(|usual| usual.value.ln()).repeat(levels);
        let (mut best, mut evaluations) = (None::<(f64, LevelFit)>, 0);
        for _ in 0..ROUNDS {
            let flows = gauges.flows(&gauges.ratings(&shapes));
            let rated = gauges.records(&flows);
            let start = self.clone().standard_errors(false).fit(&rated, watch)?;
            let runner = Runner::new(self, &rated, watch);
            let scales = scales::with_travel_times(&rated, &runner);
            let space = Space::new(self, start.model.inflows(), scales, runner.mean())?;
            let joint = Joint::new(self, &gauges, &space, &start.model);
            let needed = space.free_at(&joint.point).count() + shapes.len();
            if runner.count() < needed {
                let found = runner.count();
                return Err(Error::TooFewObservations { found, needed });
            }
            let (cost, found) = joint.descend(&mut shapes, watch)?;
            evaluations += start.evaluations + found.evaluations;
            best = best.filter(|best| best.0 <= cost).or(Some((cost, found)));
        }
        let (_, best) = best.ok_or(Error::TooFewObservations {
            found: 0,
            needed: 1,
        })?;
        Ok(LevelFit {
            evaluations,
            ..best
        })
    }
}

/// For each gauge and each record, the flows.
type Flows<'a> = Vec<Vec<Cow<'a, [f64]>>>;

/// The series of a fit, gauge by gauge, with the outflow last.
struct Gauges<'a> {
    records: &'a [Record<'a>],
    /// For each gauge and each record, the values.
    series: Vec<Vec<&'a [f64]>>,
    /// For each level, its lowest and highest value and the mean flow that its rating is to give.
    extents: Vec<Option<([f64; 2], f64)>>,
}

impl<'a> Gauges<'a> {
    /// With `free_gains`, each level upstream stands for all the unmeasured water, and its gain
    /// becomes its share of that. Otherwise the levels share it equally.
    fn new(records: &'a [Record<'a>], is_level: &[bool], free_gains: bool) -> Result<Self, Error> {
        let inflows = is_level.len().saturating_sub(1);
        if let Some(record) = records.iter().position(|it| it.inflows.len() != inflows) {
            return Err(Error::Shape { record, inflows });
        }
        let of_gauge = |gauge: usize| {
            let own = |record: &Record<'a>| *record.inflows.get(gauge).unwrap_or(&record.outflow);
            records.iter().map(own).collect()
        };
        let series: Vec<Vec<&[f64]>> = (0..=inflows).map(of_gauge).collect();
        let measured = |gauge: usize| {
            let mean = || mean(values(&series[gauge]).map(f64::abs));
            (is_level.get(gauge) == Some(&false))
                .then(mean)
                .filter(|mean| *mean > 0.0)
        };
        let entering: Vec<f64> = (0..inflows).filter_map(measured).collect();
        let known: f64 = entering.iter().sum();
        let total = measured(inflows).unwrap_or(match entering.len() {
            0 => RELATIVE_MEAN,
            count => known * inflows as f64 / count as f64,
        });
        let sharing = if free_gains {
            1
        } else {
            (inflows - entering.len()).max(1)
        };
        let share = (total - known).max(LEAST_SHARE * total) / sharing as f64;
        let extent = |gauge: usize| {
            let widen = |[low, high]: [f64; 2], level: f64| [low.min(level), high.max(level)];
            let ends = values(&series[gauge]).fold([f64::INFINITY, f64::NEG_INFINITY], widen);
            match is_level.get(gauge) {
                Some(true) if ends[0] >= ends[1] => Err(Error::SteadyLevel { gauge }),
                Some(true) => Ok(Some((ends, if gauge == inflows { total } else { share }))),
                _ => Ok(None),
            }
        };
        let extents = (0..=inflows).map(extent).collect::<Result<_, _>>()?;
        Ok(Self {
            records,
            series,
            extents,
        })
    }

    /// The ratings at these coordinates, two for each level.
    fn ratings(&self, shapes: &[f64]) -> Vec<Option<PowerRating>> {
        /// The mean flow only sets a scale, which the gains make up for, so a sample of it serves.
        const SAMPLE: usize = 2000;
        let mut shapes = shapes.chunks(SHAPE.len());
        let rating = |(series, extent): (&Vec<&[f64]>, &Option<([f64; 2], f64)>)| {
            let (([low, high], mean_flow), shape) = ((*extent)?, shapes.next()?);
            let mut rating = PowerRating {
                coefficient: 1.0,
                zero_m: low - shape[1].exp() * (high - low),
                exponent: shape[0].exp(),
                fitted_m: [low, high],
            };
            let sample = values(series).step_by(values(series).count() / SAMPLE + 1);
            rating.coefficient = mean_flow / mean(sample.map(|level| rating.flow(level)));
            Some(rating)
        };
        self.series.iter().zip(&self.extents).map(rating).collect()
    }

    fn flows(&self, ratings: &[Option<PowerRating>]) -> Flows<'a> {
        let of_gauge = |(gauge, rating)| self.flows_at(gauge, rating);
        ratings.iter().copied().enumerate().map(of_gauge).collect()
    }

    fn flows_at(&self, gauge: usize, rating: Option<PowerRating>) -> Vec<Cow<'a, [f64]>> {
        let flows = |values: &&'a [f64]| match rating {
            Some(rating) => values.iter().map(|level| rating.flow(*level)).collect(),
            None => Cow::Borrowed(*values),
        };
        self.series[gauge].iter().map(flows).collect()
    }

    /// The records with `flows` in place of their own series.
    fn records<'f>(&self, flows: &'f Flows) -> Vec<Record<'f>> {
        let rated = |(at, record): (usize, &Record)| {
            let mut inflows: Vec<&[f64]> = flows.iter().map(|gauge| &*gauge[at]).collect();
            Record {
                outflow: inflows.pop().unwrap_or_default(),
                inflows,
                skipped: record.skipped.clone(),
                step_hours: record.step_hours,
            }
        };
        self.records.iter().enumerate().map(rated).collect()
    }

    /// For each record, the weight of each step's error; zero where it is not scored.
    fn weights(&self) -> Vec<Vec<f64>> {
        let weight = |observed: &f64| match self.extents[self.extents.len() - 1] {
            _ if !observed.is_finite() => 0.0,
            // The slope of the usual rating, over a range of levels of 1.
            Some(([low, high], _)) => {
                let depth = (observed - low) / (high - low) + DEPTH.value;
                depth.powf(EXPONENT.value - 1.0) / (high - low)
            }
            None => 1.0,
        };
        let of_record = |record: &Record| {
            let mut weights: Vec<f64> = record.outflow.iter().map(weight).collect();
            (record.skipped.iter()).for_each(|steps| weights[steps.clone()].fill(0.0));
            weights
        };
        self.records.iter().map(of_record).collect()
    }
}

fn values<'s>(series: &'s [&[f64]]) -> impl Iterator<Item = f64> + 's {
    let all = series.iter().copied().flatten().copied();
    all.filter(|value| value.is_finite())
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), it| (sum + it, count + 1.0));
    sum / count
}

/// The descent of the model's continuous parameters and the ratings together. Its coordinates are
/// those of the `slots`, and then those of the ratings.
struct Joint<'a> {
    calibration: &'a Calibration,
    gauges: &'a Gauges<'a>,
    space: &'a Space,
    inflows: &'a [String],
    point: Point,
    slots: Vec<Slot>,
    weights: Vec<Vec<f64>>,
    runs: AtomicU64,
}

impl<'a> Joint<'a> {
    fn new(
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
    fn descend(&self, shapes: &mut [f64], watch: Watch) -> Result<(f64, LevelFit), Error> {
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
