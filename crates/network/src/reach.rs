//! The water in one link.

use reachcast_models::plumbing::{Channel, ChannelState, Job, Setup};
use reachcast_models::{Error, Initial, Kind, Model};

use crate::balance::Meter;

/// The stored volume of a model without a closed form is followed for at most this many steps.
const LONGEST_DRAIN: usize = 1 << 20;

pub(crate) struct Reach {
    pub kind: Kind,
    pub channel: Channel,
    offset: f64,
    begun: ChannelState,
    state: ChannelState,
    /// Before gain and offset.
    outflow: Meter,
}

/// The channel of a model that has one inflow.
pub(crate) fn channel(model: &Model, setup: &Setup) -> Result<Channel, Error> {
    match model.branches() {
        [branch] => Channel::new(model.kind(), branch.clone(), setup),
        _ => Err(model
            .kind()
            .unsupported("stand for one link with several inflows")),
    }
}

impl Reach {
    /// The reach at the first sample, and its outflow then.
    pub fn start(
        model: &Model,
        channel: Channel,
        initial: Initial,
        inflow: &[f64],
        observed: &[f64],
    ) -> Result<(Self, f64), Error> {
        let (kind, offset) = (model.kind(), model.offset());
        let begun = channel.start(initial, inflow, observed, offset)?;
        let outflow = offset + channel.branch().gain * begun.outflow;
        if !(outflow.is_finite() && begun.state.is_finite()) {
            return Err(kind.diverged());
        }
        let reach = Self {
            kind,
            channel,
            offset,
            state: begun.state.clone(),
            begun: begun.state,
            outflow: Meter::new(begun.outflow),
        };
        Ok((reach, outflow))
    }

    pub fn job<'a>(&'a mut self, inflow: &'a [f64], outflow: &'a mut [f64]) -> Job<'a> {
        Job {
            channel: &self.channel,
            state: &mut self.state,
            inflow,
            outflow,
        }
    }

    /// Applies gain and offset to what a [`job`](Self::job) wrote.
    pub fn finish(&mut self, outflow: &mut [f64]) -> Result<(), Error> {
        let (gain, offset) = (self.channel.branch().gain, self.offset);
        if gain == 1.0 {
            self.outflow.glance(outflow);
        } else {
            self.outflow.pass(outflow);
        }
        if gain != 1.0 || offset != 0.0 {
            outflow
                .iter_mut()
                .for_each(|flow| *flow = offset + gain * *flow);
        }
        self.state
            .is_finite()
            .then_some(())
            .ok_or_else(|| self.kind.diverged())
    }

    /// What gain and offset have added over `steps`, in m³/s times steps.
    pub fn gained(&self, steps: usize) -> f64 {
        (self.channel.branch().gain - 1.0) * self.outflow.volume() + self.offset * steps as f64
    }

    /// The rise of its storage since the start, in m³/s times steps: how much more the present state
    /// would release than the first, were both given the same future.
    pub fn stored(&self) -> f64 {
        let owed = match (self.owed(&self.state), self.owed(&self.begun)) {
            (Some(now), Some(then)) => now - then,
            _ => self.drained(),
        };
        // The trapezoid rule has counted only half of each end's sample.
        owed + 0.5 * (self.outflow.rise() - (self.state.inflow - self.begun.inflow))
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
