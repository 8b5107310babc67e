//! Fitting a model to water levels, together with a power-law rating for each gauge.
//!
//! A cascade routes any rising function of the level as well as it routes flow, if that function is
//! proportional to the flow. So no discharge need ever have been measured.

mod gauges;
mod joint;

pub use self::joint::LevelFit;

use self::gauges::{Gauges, SHAPE};
use self::joint::Joint;
use super::columns::Runner;
use super::space::Space;
use super::{Calibration, Objective, Record, scales};
use crate::{Error, Watch};

/// The cascade is searched for with the usual ratings, and once more with those that it led to.
const ROUNDS: usize = 2;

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
        let (_, mut best) = best.ok_or(Error::TooFewObservations {
            found: 0,
            needed: 1,
        })?;
        best.evaluations = evaluations;
        Ok(best)
    }
}
