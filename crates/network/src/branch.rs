//! A model's channel with the water in it, and how much that is.

use reachcast_models::plumbing::{Channel, ChannelState, Job, Setup};
use reachcast_models::{Error, Initial, Model, Sampling};

use crate::flow::Part;

/// The stored volume of a model without a closed form is followed for at most this many steps.
const LONGEST_DRAIN: usize = 1 << 20;

/// Routes one [`Part`] of a link's inflow, before gain and offset.
pub(crate) struct Branch {
    pub channel: Channel,
    pub part: Part,
    pub begun: ChannelState,
    pub state: ChannelState,
}

impl Branch {
    /// Not yet [begun](Self::begin).
    pub fn new(model: &Model, step_hours: f64, part: Part) -> Result<Self, Error> {
        let [branch] = model.branches() else {
            let what = "stand for one link with several inflows";
            return Err(model.kind().unsupported(what));
        };
        let sampling = match part {
            Part::Samples => Sampling::Linear,
            Part::Means => Sampling::Pulse,
        };
        let setup = Setup::new(step_hours, sampling);
        let state = ChannelState {
            inflow: 0.0,
            stores: Vec::new(),
            pending: Vec::new(),
        };
        Ok(Self {
            channel: Channel::new(model.kind(), branch.clone(), &setup)?,
            part,
            begun: state.clone(),
            state,
        })
    }

    pub fn begin(&mut self, state: ChannelState) {
        (self.begun, self.state) = (state.clone(), state);
    }

    /// The state and the outflow of a long spell of `flow`, at the moment when it turns to `inflow`.
    pub fn after(&self, flow: f64, inflow: f64, is_linear: bool) -> (ChannelState, f64) {
        let (mut state, outflow) = self.channel.steady(flow);
        state.inflow = inflow;
        // The stores of a unit hydrograph already hold a part of the present inflow.
        let change = || {
            self.channel
                .start(Initial::Empty, &[inflow - flow], &[], 0.0)
        };
        if let Some(Ok(change)) = is_linear.then(change) {
            crate::flow::add(&mut state.stores, &change.state.stores);
        }
        (state, outflow)
    }

    pub fn job<'a>(&'a mut self, inflow: &'a [f64], outflow: &'a mut [f64]) -> Job<'a> {
        Job {
            channel: &self.channel,
            state: &mut self.state,
            inflow,
            outflow,
        }
    }

    /// The rise of its storage since the start, in m³/s times steps, but for half the rise of its
    /// outflow: how much more the present state would release than the first, given the same future.
    pub fn stored(&self) -> f64 {
        let owed = match (self.owed(&self.state), self.owed(&self.begun)) {
            (Some(now), Some(then)) => now - then,
            _ => self.drained(),
        };
        // What is owed includes the water of the present inflow that has yet to enter.
        owed - self.part.share_ahead() * (self.state.inflow - self.begun.inflow)
    }

    /// The rise of the volume in a model that knows it, with that in its lag, in m³/s times steps.
    /// `outflow_rise` is that of the flow that leaves the lag.
    pub fn measured(&self, outflow_rise: f64, step_hours: f64) -> Option<f64> {
        let held = |state: &ChannelState| {
            let delayed =
                state.pending.iter().sum::<f64>() - 0.5 * state.pending.last().unwrap_or(&0.0);
            Some(self.channel.storage_m3(state)? / (3600.0 * step_hours) + delayed)
        };
        let leaving = match self.state.pending.is_empty() {
            true => 0.0,
            false => 0.5 * outflow_rise,
        };
        Some(held(&self.state)? - held(&self.begun)? + leaving)
    }

    /// The sum of all later outflows if the inflow stops, by `(I − Φ)⁻¹`, for a linear system.
    fn owed(&self, state: &ChannelState) -> Option<f64> {
        let system = self.channel.system()?;
        let (step, (read, read_earlier, _)) = (system.transition(), system.reading());
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let mut sums = Vec::with_capacity(read.len());
        for (i, row) in step.phi.chunks_exact(read.len()).enumerate() {
            let supply = state.stores[i] + step.earlier[i] * state.inflow + dot(row, &sums);
            sums.push(supply / (1.0 - row[i]));
        }
        let pending: f64 = state.pending.iter().sum();
        Some(dot(read, &sums) + read_earlier * state.inflow + pending).filter(|it| it.is_finite())
    }

    /// Runs both states on one steady inflow until they meet.
    fn drained(&self) -> f64 {
        let steps = 64 + self.channel.delay_steps() + self.state.stores.len();
        let inflow = vec![self.state.inflow.max(self.begun.inflow); steps];
        let mut runs = [&self.state, &self.begun].map(|state| (state.clone(), vec![0.0; steps]));
        let largest = |values: &[f64]| values.iter().fold(0.0, |most, x| x.abs().max(most));
        let near = 1e-13 * largest(&self.state.stores).max(largest(&self.begun.stores));
        let mut difference = 0.0;
        for _ in 0..LONGEST_DRAIN.div_ceil(steps) {
            for (state, outflow) in &mut runs {
                self.channel.advance(state, &inflow, outflow);
            }
            let [(now, more), (then, less)] = &runs;
            let gap = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a - b).sum::<f64>();
            difference += gap(more, less);
            if !now
                .stores
                .iter()
                .zip(&then.stores)
                .any(|(a, b)| (a - b).abs() > near)
            {
                return difference + gap(&now.pending, &then.pending);
            }
        }
        difference
    }
}
