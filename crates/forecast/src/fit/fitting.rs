//! The choices for a fit, and its stages in order.

use reachcast_models::{Model, Sampling};
use reachcast_optimise::Watch;

use super::basin::{self, Choices};
use super::blend::{BlendFit, Sample};
use super::design::{Design, suffices};
use super::gauges::{Screening, count_read};
use super::issues::{self, Issue};
use super::progress::Stage;
use super::{habits, lead};
use crate::adapt::AdaptationPlan;
use crate::constants::MAX_HORIZON_STEPS;
use crate::error::{Error, expect_length, positive};
use crate::history::batch::IssueBatch;
use crate::history::simulator::Basin;
use crate::issue::engine::Engine;
use crate::issue::forecaster::Forecaster;
use crate::issue::setup::{Blends, Knowledge, RainKnown, Setup, Update};
use crate::numbers::mean;
use crate::record::Record;
use crate::regression::terms::Term;
use crate::signal::identity::{Quantity, Role};

/// The choices for fitting a [`Forecaster`]. See the [crate's example](crate).
#[derive(Clone)]
pub struct Fitting<'a>(Choices<'a>);

impl std::fmt::Debug for Fitting<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Fitting");
        fields
            .field("model", &self.0.model)
            .field("update", &self.0.update)
            .finish_non_exhaustive()
    }
}

impl<'a> Fitting<'a> {
    /// For a calibrated `model`, records of this step, and leads of up to `horizon_steps`.
    pub fn new(model: &'a Model, step_hours: f64, horizon_steps: usize) -> Self {
        let mut fitting = Self::without_model(step_hours, horizon_steps);
        fitting.0.model = Some(model);
        fitting
    }

    /// For a record with no [routed](Role::Routed) driver: a headwater, or a level. The fit finds a
    /// cascade of its own for any gauges upstream.
    pub fn without_model(step_hours: f64, horizon_steps: usize) -> Self {
        Self(Choices {
            model: None,
            step_hours,
            horizon_steps,
            sampling: Sampling::default(),
            update: Update::default(),
            is_unproven: false,
            watch: &reachcast_optimise::unwatched,
        })
    }

    /// The sampling that the model was calibrated with. The default is linear.
    #[must_use]
    pub fn sampling(self, sampling: Sampling) -> Self {
        Self(Choices { sampling, ..self.0 })
    }

    /// How forecasts use the readings of the target.
    #[must_use]
    pub fn update(self, update: Update) -> Self {
        Self(Choices { update, ..self.0 })
    }

    /// Says that the model was calibrated on this same record, and so is no better than it shows there.
    ///
    /// A record without a flood can give any lag and gain. If the model then explains little of the
    /// outflow's changes, [`Update::Auto`] puts one reservoir that keeps the volume in its place.
    #[must_use]
    pub fn unproven(self, is_unproven: bool) -> Self {
        Self(Choices {
            is_unproven,
            ..self.0
        })
    }

    /// Reports progress, and can cancel.
    #[must_use]
    pub fn watch(self, watch: Watch<'a>) -> Self {
        Self(Choices { watch, ..self.0 })
    }

    /// Fits the drivers' own forecasts, tides, runoff, the update and the bands. Gaps, and readings
    /// that [`screen`](crate::screen) doubts, are left out.
    ///
    /// # Errors
    /// [`Error::Setting`] for a horizon beyond 1 to [`MAX_HORIZON_STEPS`], [`Error::Length`] unless
    /// the record has the model's inflows, [`Error::TooFewReadings`] for an inflow or a target with
    /// fewer than two, [`Error::Model`] or [`Error::Signal`] if a Kalman filter is asked of what is no
    /// linear cascade, and [`Error::Cancelled`].
    pub fn fit(&self, record: &Record) -> Result<Forecaster, Error> {
        let choices = self.0;
        if !(1..=MAX_HORIZON_STEPS).contains(&choices.horizon_steps) {
            let steps = choices.horizon_steps as f64;
            return Err(Error::setting("horizon in steps", steps, "from 1 to 2000"));
        }
        match choices.model {
            Some(model) => drop(model.router(choices.step_hours, choices.sampling)?),
            None => drop(positive("step in hours", choices.step_hours)?),
        }
        let inflows = choices.model.map_or(0, |model| model.inflows().len());
        expect_length("the list of inflows", inflows, record.inflows().len())?;
        let screening = Screening::of(record, choices.step_hours)?;
        let record = &record.with_readings(&screening.readings);
        let start_seconds = record.seconds(0, choices.step_hours).unwrap_or(0.0);
        let [physical, habits, learning] = Stage::whole(choices.watch).split([0.15, 0.03, 0.82]);
        let mut basin = basin::fit(choices, &screening, start_seconds)?;
        physical.done()?;
        use_weather(&mut basin);
        habits::learn(&mut basin, record, habits)?;

        let learner = Learner {
            choices,
            record,
            working: &screening.working,
        };
        let mut setup = learner.fit(basin, learning)?;
        let gauges = setup
            .basin
            .drivers
            .iter_mut()
            .chain([&mut setup.basin.target]);
        for (gauge, moves) in gauges.zip(&screening.moves) {
            gauge.conversion.moves.clone_from(moves);
        }
        Forecaster::checked(setup)
    }
}

/// Leaves in use only the weather that the catchment takes.
fn use_weather(basin: &mut Basin) {
    let runoff = basin.catchment.as_ref().map(|it| &it.runoff);
    for gauge in basin
        .drivers
        .iter_mut()
        .filter(|it| it.signal.role == Role::Forcing)
    {
        gauge.is_used &= runoff.is_some_and(|runoff| match gauge.quantity() {
            Quantity::Evaporation => runoff.takes_pet(),
            _ => true,
        });
    }
}

/// Fits what is learnt on top of a basin's models.
struct Learner<'a> {
    choices: Choices<'a>,
    record: &'a Record<'a>,
    /// The working values of the drivers, then of the target.
    working: &'a [Vec<f64>],
}

impl Learner<'_> {
    fn target(&self) -> &[f64] {
        &self.working[self.working.len() - 1]
    }

    fn regresses(&self, basin: &Basin) -> bool {
        self.choices.update == Update::Auto
            && suffices(count_read(self.target()), 1, basin.travel_steps)
    }

    /// All but the coefficients and the bands, and the terms of a network for each knowledge of rain.
    fn outline(&self, basin: Basin) -> (Setup, Vec<Vec<Term>>) {
        let (design, regresses) = (Design::new(&basin, self.working), self.regresses(&basin));
        let kinds = [RainKnown::No, RainKnown::SoFar, RainKnown::ToCome].into_iter();
        let kinds = kinds.take(if basin.catchment.is_some() { 3 } else { 1 });
        let networks = kinds.clone().filter(|_| regresses);
        let networks = networks.map(|rain| design.network(rain)).collect();
        let blends = kinds.map(|rain| {
            if regresses {
                design.blends(rain)
            } else {
                Blends::default()
            }
        });
        let setup = Setup {
            horizon_steps: self.choices.horizon_steps,
            update: self.choices.update,
            smooths: true,
            driver_regressions: (0..basin.drivers.len())
                .map(|at| design.driver(at))
                .collect(),
            blends: blends.collect(),
            adaptation: if regresses {
                design.adaptation()
            } else {
                AdaptationPlan::default()
            },
            basin,
        };
        (setup, networks)
    }

    fn fit(&self, basin: Basin, stage: Stage) -> Result<Setup, Error> {
        let (outline, networks) = self.outline(basin);
        let mut engine = Engine::new(outline)?;
        let drivers: Vec<usize> = engine.basin().river_drivers().collect();
        let has_drivers = f64::from(u8::from(!drivers.is_empty()));
        let [choosing, driving, first, second] =
            stage.split([0.1, 0.1 * has_drivers, 1.0, 0.6 * has_drivers]);
        let batch = issues::batch(&engine, self.record, self.target(), choosing)?;
        for &at in &drivers {
            let (driver, stage) = ((at, &self.working[at][..]), driving.one_of(drivers.len()));
            engine.setup.driver_regressions[at] = lead::fit_driver(&engine, &batch, driver, stage)?;
        }
        let mut setup = engine.setup.clone();
        let fit_all = |inflow: bool, stage: Stage| {
            let issues = issues::simulated(&engine, &batch, inflow.then_some(self.working))?;
            let fit = |rain: RainKnown, issues: &[Issue]| {
                let terms = networks.get(rain as usize).filter(|_| !inflow).cloned();
                let sample = Sample::new(
                    &engine,
                    Knowledge { inflow, rain },
                    &batch,
                    issues,
                    self.target(),
                )?;
                sample.fit(terms, stage.one_of(engine.setup.blends.len()))
            };
            let mut fits = vec![fit(RainKnown::No, &issues)?];
            if engine.basin().catchment.is_some() {
                fits.push(fit(RainKnown::SoFar, &issues)?);
                let rained = issues::rained(&engine, &batch, self.record, &issues);
                fits.push(fit(RainKnown::ToCome, &rained)?);
            }
            Ok::<_, Error>(fits)
        };
        let mut unknown = fit_all(false, first)?;
        if self.regresses(engine.basin())
            && unknown.len() > 1
            && !rain_helps(&unknown, &batch, self.choices.step_hours)
        {
            let mut basin = setup.basin;
            basin.catchment = None;
            use_weather(&mut basin);
            return self.fit(basin, second);
        }
        setup.adaptation.anchors =
            std::mem::take(&mut unknown[engine.setup.usual().rain as usize].adaptation);
        for (blends, fit) in setup.blends.iter_mut().zip(unknown) {
            blends.unknown_inflow = fit.blend;
        }
        if !drivers.is_empty() {
            for (blends, fit) in setup.blends.iter_mut().zip(fit_all(true, second)?) {
                blends.known_inflow = fit.blend;
            }
        }
        Ok(setup)
    }
}

/// The ratio of two blends' mean squared errors on the issue times that both have, as a geometric
/// mean over the leads. A lead that only the second has regressions for counts as twice as bad.
fn error_ratio(with: &BlendFit, without: &BlendFit) -> f64 {
    let at_lead = |(at, without): (usize, &Vec<(usize, f64)>)| {
        let Some((first, last)) = with.errors.get(at).and_then(|it| it.first().zip(it.last()))
        else {
            return 2_f64.ln();
        };
        let square = |errors: &[(usize, f64)]| {
            let within = errors
                .iter()
                .filter(|it| (first.0..=last.0).contains(&it.0));
            mean(within.map(|it| it.1 * it.1)) + 1e-200
        };
        (square(&with.errors[at]) / square(without)).ln()
    };
    mean(without.errors.iter().enumerate().map(at_lead)).exp()
}

/// Whether the blends with rain beat the one without. Rain that covers only a short part of the
/// record must do so by more, as its blends have seen fewer floods and its runoff model no seasons.
fn rain_helps(fits: &[BlendFit], batch: &IssueBatch, step_hours: f64) -> bool {
    const LEAST_GAIN: f64 = 0.02;
    const DOUBTFUL_DAYS: f64 = 60.0;
    let rows = batch
        .times
        .iter()
        .filter(|time| time.has_rain)
        .map(|time| time.row);
    let (count, first, last) = (rows.clone().count(), rows.clone().min(), rows.max());
    let days = (last.unwrap_or(0) - first.unwrap_or(0)) as f64 * step_hours / 24.0;
    let missing = 1.0 - count as f64 / batch.times.len().max(1) as f64;
    let margin = LEAST_GAIN + missing * DOUBTFUL_DAYS / (days + DOUBTFUL_DAYS);
    let [so_far, to_come] = [1, 2].map(|at| error_ratio(&fits[at], &fits[0]));
    // Rain that only helps when it is forecast is kept if it does no harm until then.
    so_far < 1.0 - margin
        || (so_far < 1.0 + 2.0 * LEAST_GAIN - margin && to_come < 1.0 - 3.0 * margin)
}
