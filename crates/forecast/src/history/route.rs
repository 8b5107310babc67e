//! A model as a forecaster runs it.

use reachcast_models::{Model, Router, Sampling, State};

use crate::error::Error;
use crate::numbers::slices;

/// A router that reads a reversed inflow as zero if its model takes none.
pub(crate) struct Route {
    pub router: Router,
    lowest: f64,
}

impl Route {
    pub fn new(model: &Model, step_hours: f64, sampling: Sampling) -> Result<Self, Error> {
        let reverses = model.kind().check_inflow("", &[-1.0]).is_ok();
        Ok(Self {
            router: model.router(step_hours, sampling)?,
            lowest: if reverses { f64::MIN } else { 0.0 },
        })
    }

    fn with_taken<T>(&self, inflows: &[&[f64]], work: impl FnOnce(&[&[f64]]) -> T) -> T {
        if inflows
            .iter()
            .copied()
            .flatten()
            .all(|flow| *flow >= self.lowest)
        {
            return work(inflows);
        }
        let raised = |flows: &&[f64]| flows.iter().map(|flow| flow.max(self.lowest)).collect();
        let raised: Vec<Vec<f64>> = inflows.iter().map(raised).collect();
        work(&slices(&raised))
    }

    pub fn advance(
        &self,
        state: &mut State,
        inflows: &[&[f64]],
        out: &mut [f64],
    ) -> Result<(), Error> {
        Ok(self.with_taken(inflows, |inflows| self.router.advance(state, inflows, out))?)
    }

    /// The last state and the outflow of a reach that was steady before `inflows`, which are not empty.
    pub fn run_from_steady(&self, inflows: &[&[f64]]) -> Result<(State, Vec<f64>), Error> {
        let first: Vec<f64> = inflows
            .iter()
            .map(|flows| flows[0].max(self.lowest))
            .collect();
        let (mut state, mut outflow) = (self.router.steady(&first)?, vec![0.0; inflows[0].len()]);
        self.advance(&mut state, inflows, &mut outflow)?;
        Ok((state, outflow))
    }

    /// The outflow of each state for its own future. In each inflow, those futures are `joined` end to end.
    pub fn ahead(
        &self,
        mut states: Vec<State>,
        joined: &[Vec<f64>],
    ) -> Result<Vec<Vec<f64>>, Error> {
        let (mut outflow, steps) = (vec![0.0; joined[0].len()], joined[0].len() / states.len());
        self.with_taken(&slices(joined), |inflows| {
            self.router.advance_many(&mut states, inflows, &mut outflow)
        })?;
        Ok(outflow.chunks(steps).map(<[f64]>::to_vec).collect())
    }

    /// The outflow, step by step, of one extra unit in one inflow of a reach steady at `flows`.
    pub fn response(&self, flows: &[f64], inflow: usize, steps: usize) -> Result<Vec<f64>, Error> {
        let mut inflows: Vec<Vec<f64>> = flows.iter().map(|&flow| vec![flow; steps + 1]).collect();
        let (_, steady) = self.run_from_steady(&slices(&inflows))?;
        let extra = 0.1 * flows[inflow];
        inflows[inflow][1] += extra;
        let (_, raised) = self.run_from_steady(&slices(&inflows))?;
        let pairs = raised.iter().zip(&steady).skip(1);
        Ok(pairs
            .map(|(raised, steady)| (raised - steady) / extra)
            .collect())
    }
}
