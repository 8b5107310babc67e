//! One branch at one step length: its engine, followed by the whole steps of its lag.
//!
//! Every model is time-invariant, so delaying its outflow equals delaying its inflow. Done
//! this way, the lag never puts a corner of the inflow inside a step.

use reachcast_statespace::System;
use serde::{Deserialize, Serialize};

use crate::engines::Engine;
use crate::engines::nonlinear::{self, LANES, Lane};
use crate::family::Setup;
use crate::model::Branch;
use crate::{Error, Kind};

/// As many as a series may have.
const LONGEST_LAG_STEPS: usize = 50_000_000;

/// From here on, writing a linear outflow in its delayed place is quicker than moving it there.
const LONG_RUN_STEPS: usize = 2048;

/// A branch ready to run. Its outflow is not yet scaled by its gain.
#[doc(hidden)]
pub struct Channel {
    pub(crate) kind: Kind,
    pub(crate) branch: Branch,
    pub(crate) setup: Setup,
    pub(crate) engine: Box<dyn Engine>,
    pub(crate) delay_steps: usize,
    /// The rest of the lag, below one step.
    pub(crate) lag_steps: f64,
}

/// What a [`Channel`] remembers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[doc(hidden)]
pub struct ChannelState {
    /// The inflow at this time.
    pub inflow: f64,
    /// The engine's own; for a linear cascade, each reservoir's outflow.
    pub stores: Vec<f64>,
    /// The outflows of the next steps, already on their way through the lag.
    pub pending: Vec<f64>,
}

impl ChannelState {
    /// Whether a run has left it usable.
    pub fn is_finite(&self) -> bool {
        // Not `all`: without the early exit this loop is vectorised.
        let finite = |values: &[f64]| values.iter().fold(true, |all, x| all & x.is_finite());
        self.inflow.is_finite() && finite(&self.stores) && finite(&self.pending)
    }

    /// Turns what the engine made of `inflow` into what leaves the lag.
    fn delay(&mut self, inflow: &[f64], outflow: &mut [f64]) {
        self.inflow = inflow.last().copied().unwrap_or(self.inflow);
        let (steps, delay) = (outflow.len(), self.pending.len());
        if delay == 0 {
            return;
        }
        if steps >= delay {
            outflow.rotate_right(delay);
            outflow[..delay].swap_with_slice(&mut self.pending);
        } else {
            outflow.swap_with_slice(&mut self.pending[..steps]);
            self.pending.rotate_left(steps);
        }
    }
}

impl Channel {
    /// Prepares a branch whose parameters are within their limits.
    pub fn new(kind: Kind, branch: Branch, setup: &Setup) -> Result<Self, Error> {
        let mut lag = branch.lag_hours / setup.step_hours;
        // 0.3 h over 0.1 h is three steps, whatever the division says.
        if (lag - lag.round()).abs() <= 4.0 * f64::EPSILON * lag.max(1.0) {
            lag = lag.round();
        }
        if lag > LONGEST_LAG_STEPS as f64 {
            return Err(Error::TooSlow {
                limit: LONGEST_LAG_STEPS,
            });
        }
        let engine = kind.0.engine(&branch, setup, lag.fract())?;
        Ok(Self {
            kind,
            branch,
            setup: *setup,
            engine,
            delay_steps: lag as usize,
            lag_steps: lag.fract(),
        })
    }

    pub fn branch(&self) -> &Branch {
        &self.branch
    }

    /// Its linear state-space form, if it has one. The outflow of that is [`Self::delay_steps`] early.
    pub fn system(&self) -> Option<&System> {
        self.engine.system()
    }

    pub fn delay_steps(&self) -> usize {
        self.delay_steps
    }

    /// The state and the outflow when the inflow, after a long steady spell, is `inflow`.
    pub fn steady(&self, inflow: f64) -> (ChannelState, f64) {
        let flow = self
            .kind
            .0
            .starting_flow(&self.branch.values)
            .unwrap_or(inflow);
        let (stores, outflow) = self.engine.begin(flow);
        self.holding(stores, inflow, outflow)
    }

    /// The water in it, in m³, without what is within the lag; for `channel` and `reservoir`.
    pub fn storage_m3(&self, state: &ChannelState) -> Option<f64> {
        self.engine.storage(&state.stores)
    }

    /// A reservoir's level in the unit of its table, or the depth at a channel's end in metres.
    pub fn stage(&self, state: &ChannelState) -> Option<f64> {
        self.engine.stage(&state.stores)
    }

    /// A state whose outflow stays at `outflow` until the lag has passed.
    pub(crate) fn holding(
        &self,
        stores: Vec<f64>,
        inflow: f64,
        outflow: f64,
    ) -> (ChannelState, f64) {
        let pending = vec![outflow; self.delay_steps];
        (
            ChannelState {
                inflow,
                stores,
                pending,
            },
            outflow,
        )
    }

    pub(crate) fn owns(&self, state: &ChannelState) -> bool {
        state.stores.len() == self.engine.store_count() && state.pending.len() == self.delay_steps
    }

    /// Advances a state of its own, unchecked. A bad inflow leaves it not finite.
    pub fn advance(&self, state: &mut ChannelState, inflow: &[f64], outflow: &mut [f64]) {
        let (engine, delay) = (&self.engine, state.pending.len());
        if delay == 0 || inflow.len() < delay + LONG_RUN_STEPS || self.system().is_none() {
            engine.advance(&mut state.stores, state.inflow, inflow, outflow);
            return state.delay(inflow, outflow);
        }
        let (felt, unfelt) = inflow.split_at(inflow.len() - delay);
        outflow[..delay].copy_from_slice(&state.pending);
        engine.advance(&mut state.stores, state.inflow, felt, &mut outflow[delay..]);
        engine.advance(
            &mut state.stores,
            felt[felt.len() - 1],
            unfelt,
            &mut state.pending,
        );
        state.inflow = unfelt[delay - 1];
    }

    /// The steps until all but a thousandth of a change from a steady `flow` has passed, or `limit`.
    pub fn memory_steps(&self, flow: f64, limit: usize) -> usize {
        const CHUNK: usize = 256;
        let flow = if flow > 0.0 { flow } else { 1.0 };
        let (mut stores, before) = self.engine.steady(1.2 * flow);
        let after = self.engine.steady(flow).1;
        let (mut steps, mut felt, mut previous) = (0, 0, 1.2 * flow);
        let mut outflow = [0.0; CHUNK];
        // A recursion may ring, so wait as long again after it first looks settled.
        while steps <= 2 * felt && felt < limit {
            self.engine
                .advance(&mut stores, previous, &[flow; CHUNK], &mut outflow);
            let settled =
                |y: &f64| (y - after).abs() <= 1e-3 * (before - after).abs() + 1e-12 * flow;
            felt = outflow
                .iter()
                .rposition(|y| !settled(y))
                .map_or(felt, |at| steps + at + 1);
            (steps, previous) = (steps + CHUNK, flow);
        }
        (felt + self.delay_steps).min(limit)
    }
}

/// One channel's part in [`advance_together`].
#[doc(hidden)]
pub struct Job<'a> {
    pub channel: &'a Channel,
    pub state: &'a mut ChannelState,
    pub inflow: &'a [f64],
    pub outflow: &'a mut [f64],
}

/// [`Channel::advance`] for each job; those that are integrated numerically share SIMD lanes.
///
/// A job's result does not depend on its neighbours unless `linked`, which makes each group of
/// [`LANES`] take the same substeps, so that differences between its members are smooth.
pub fn advance_together(jobs: &mut [Job], linked: bool) {
    for group in jobs.chunks_mut(LANES) {
        let steps = group[0].inflow.len();
        let lanes = group.iter_mut().map(|job| {
            Some(Lane {
                cascade: job
                    .channel
                    .engine
                    .nonlinear()
                    .filter(|_| job.inflow.len() == steps)?,
                stores: &mut job.state.stores,
                previous: job.state.inflow,
                inflow: job.inflow,
                outflow: job.outflow,
            })
        });
        let lanes: Option<Vec<Lane>> = lanes.collect();
        match lanes.filter(|lanes| {
            lanes
                .iter()
                .all(|lane| lane.cascade.is_like(lanes[0].cascade))
        }) {
            Some(mut lanes) => {
                nonlinear::advance(&mut lanes, linked);
                group
                    .iter_mut()
                    .for_each(|job| job.state.delay(job.inflow, job.outflow));
            }
            None => group
                .iter_mut()
                .for_each(|job| job.channel.advance(job.state, job.inflow, job.outflow)),
        }
    }
}
