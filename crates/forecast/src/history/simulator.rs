//! The physical models of a forecaster, and the simulations of the target that they give.
//!
//! There is one simulation for each routing model, or a steady one if there is none. With rain, a
//! last one adds the catchment's runoff to the best of those. Each includes the target's tide.

use reachcast_models::{Model, Sampling};
use reachcast_runoff::Runoff;

use super::kalman::{Kalman, Noise};
use super::route::Route;
use crate::error::Error;
use crate::signal::gauge::Gauge;
use crate::signal::identity::{Quantity, Role};

/// The gauges of a forecaster, and the models of the water between them.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Basin {
    pub step_hours: f64,
    pub travel_steps: usize,
    pub sampling: Sampling,
    pub drivers: Vec<Gauge>,
    pub target: Gauge,
    /// The model that was given, then any that predicts changes better.
    pub models: Vec<Model>,
    pub kalman: Option<Noise>,
    pub catchment: Option<Catchment>,
}

/// The runoff from the rain, and what it is added to.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Catchment {
    pub runoff: Runoff,
    pub routed_gain: f64,
    pub offset: f64,
    /// The mean areal rain in a step, which stands in while no rain gauge is read.
    pub mean_rain_mm: f64,
}

impl Catchment {
    pub fn flow(&self, routed: f64, runoff: f64) -> f64 {
        self.routed_gain * routed + runoff + self.offset
    }
}

impl Basin {
    /// The drivers, then the target.
    pub fn gauges(&self) -> impl Iterator<Item = &Gauge> + Clone {
        self.drivers.iter().chain([&self.target])
    }

    pub fn gauge(&self, at: usize) -> &Gauge {
        self.drivers.get(at).unwrap_or(&self.target)
    }

    /// The target's place among the gauges.
    pub fn target_index(&self) -> usize {
        self.drivers.len()
    }

    /// The places of the drivers in use that are `wanted`.
    pub fn used(&self, wanted: impl Fn(&Gauge) -> bool) -> impl Iterator<Item = usize> {
        (0..self.drivers.len())
            .filter(move |&at| self.drivers[at].is_used && wanted(&self.drivers[at]))
    }

    pub fn measuring(&self, quantity: Quantity) -> impl Iterator<Item = usize> {
        self.used(move |gauge| gauge.quantity() == quantity)
    }

    pub fn in_role(&self, role: Role) -> impl Iterator<Item = usize> {
        self.used(move |gauge| gauge.signal.role == role)
    }

    /// The drivers that are flows or levels.
    pub fn river_drivers(&self) -> impl Iterator<Item = usize> {
        self.used(|gauge| gauge.quantity().is_water())
    }

    /// The drivers that the models route: the inflows, or else every gauge upstream.
    pub fn routable(&self) -> Vec<usize> {
        let inflows: Vec<usize> = self.in_role(Role::Routed).collect();
        match inflows.is_empty() {
            true => self.in_role(Role::Upstream).collect(),
            false => inflows,
        }
    }

    /// The simulation without rain that predicts changes best.
    pub fn best(&self) -> usize {
        self.models.len().saturating_sub(1)
    }

    /// The simulation with rain, or without a catchment the best.
    pub fn with_runoff(&self) -> usize {
        self.best() + usize::from(self.catchment.is_some())
    }

    pub fn step_seconds(&self) -> f64 {
        3600.0 * self.step_hours
    }

    /// The first part that could make a run fail.
    pub fn fault(&self) -> Option<&'static str> {
        let routed = self.routable().len();
        let inflows = self.in_role(Role::Routed).count();
        let takes_them = |model: &Model| {
            model.inflows().len() == routed && model.inflows() == self.models[0].inflows()
        };
        let has_its_rain = |it: &Catchment| {
            it.runoff.rain_weights().len() == self.measuring(Quantity::Rain).count()
                && it.runoff.step_hours() == self.step_hours
                && it.mean_rain_mm > 0.0
        };
        let roles_hold = self.target.signal.role == Role::Target
            && self.in_role(Role::Routed).eq(0..inflows)
            && self.in_role(Role::Target).count() == 0;
        let checks = [
            ("step", self.step_hours > 0.0),
            ("list of gauges", roles_hold),
            ("list of gauges", self.gauges().all(Gauge::is_sound)),
            ("list of models", inflows == 0 || !self.models.is_empty()),
            ("list of models", self.models.iter().all(takes_them)),
            ("Kalman filter", self.kalman.is_none() || inflows > 0),
            ("runoff model", self.catchment.iter().all(has_its_rain)),
        ];
        checks.into_iter().find(|it| !it.1).map(|it| it.0)
    }
}

/// A basin ready to run.
pub(crate) struct Simulator {
    pub basin: Basin,
    /// The drivers that the routes take.
    pub routed: Vec<usize>,
    pub routes: Vec<Route>,
    pub kalman: Option<Kalman>,
    /// The steps that a history holds.
    pub window: usize,
}

impl Simulator {
    pub fn new(basin: Basin, window: usize) -> Result<Self, Error> {
        let route = |model| Route::new(model, basin.step_hours, basin.sampling);
        let routes: Vec<Route> = basin.models.iter().map(route).collect::<Result<_, _>>()?;
        let filter = |noise: Noise| noise.kalman(&basin.models[0], &routes[0].router);
        Ok(Self {
            routed: if routes.is_empty() {
                Vec::new()
            } else {
                basin.routable()
            },
            kalman: basin.kalman.map(filter).transpose()?,
            routes,
            window,
            basin,
        })
    }

    /// After so many steps without a reading, the history has forgotten the last and stands still.
    pub fn forgetting_steps(&self) -> usize {
        2 * self.window + 20 * self.basin.travel_steps
    }

    /// The size of the target's response to one extra unit at a driver, for each of `steps`.
    pub fn response(&self, driver: usize, steps: usize) -> Result<Vec<f64>, Error> {
        let (basin, branch) = (&self.basin, self.routed.iter().position(|at| *at == driver));
        let gauge = &basin.drivers[driver];
        let response = match (branch, self.routes.last()) {
            (Some(branch), Some(route)) => {
                let usual = self.routed.iter().map(|&at| basin.drivers[at].typical);
                route.response(&usual.collect::<Vec<_>>(), branch, steps)?
            }
            // No model says more: as through one reservoir, and backwater at once.
            _ => {
                let is_below = gauge.signal.role == Role::Downstream;
                let rate = 1.0
                    / if is_below {
                        1.0
                    } else {
                        basin.travel_steps as f64
                    };
                let gain = 0.5 * basin.target.typical / gauge.typical;
                let share = |step: usize| gain * rate * (1.0 - rate).powi(step as i32);
                (0..steps).map(share).collect()
            }
        };
        // Never zero, so that shares of it exist even within the lag.
        Ok(response.iter().map(|value| value.abs() + 1e-9).collect())
    }
}
