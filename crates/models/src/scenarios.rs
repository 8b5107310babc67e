//! An ensemble of inflows from one state.

use reachcast_statespace::simd::Ceiling;

use crate::channel::{Channel, ChannelState, Job, advance_together};
use crate::error::expect_length;
use crate::{Error, Router, State};

impl Router {
    /// Routes several futures from one `state`, side by side in SIMD lanes.
    ///
    /// Each inflow, and `outflow`, holds `scenarios` values for the first step after `state`, then
    /// for the second, and so on.
    ///
    /// # Errors
    /// As [`Router::advance`].
    ///
    /// # Examples
    /// ```
    /// use reachcast_models::{Model, Sampling};
    /// let router = Model::dlcm(3.0, 2.0)?.router(1.0, Sampling::Linear)?;
    /// let steady_or_rising = [50.0, 80.0, 50.0, 120.0, 50.0, 170.0];
    /// let mut outflow = [0.0; 6];
    /// router.route_scenarios(&router.steady(&[50.0])?, 2, &[&steady_or_rising], &mut outflow)?;
    /// assert!((outflow[4] - 50.0).abs() < 1e-12 && outflow[5] > 55.0);
    /// # Ok::<(), reachcast_models::Error>(())
    /// ```
    pub fn route_scenarios(
        &self,
        state: &State,
        scenarios: usize,
        inflows: &[&[f64]],
        outflow: &mut [f64],
    ) -> Result<(), Error> {
        self.check_state(state)?;
        self.route_table(Some(state), scenarios, inflows, outflow)
            .map(drop)
    }

    /// As [`Router::route_scenarios`], but the first row is the start, where each scenario is steady
    /// at its own inflow. Each column is then what [`Router::route`] gives for it.
    ///
    /// # Errors
    /// As [`Router::advance`].
    pub fn route_scenarios_steady(
        &self,
        scenarios: usize,
        inflows: &[&[f64]],
        outflow: &mut [f64],
    ) -> Result<(), Error> {
        self.route_table(None, scenarios, inflows, outflow)
            .map(drop)
    }

    /// From a `state`, or else from steady starts. For those it says how high the inflows are.
    #[doc(hidden)]
    pub fn route_table(
        &self,
        state: Option<&State>,
        scenarios: usize,
        inflows: &[&[f64]],
        outflow: &mut [f64],
    ) -> Result<Ceiling, Error> {
        self.check_lengths(inflows, outflow.len())?;
        let steps = outflow.len().checked_div(scenarios).unwrap_or(0);
        expect_length("values of the scenarios", steps * scenarios, outflow.len())?;
        let mut ceiling = Ceiling::default();
        if steps == 0 {
            return Ok(ceiling);
        }
        self.check_result(inflows, || {
            self.sum_branches(outflow, |index, channel, share| match state {
                Some(state) => from_state(
                    channel,
                    &state.branches[index],
                    scenarios,
                    inflows[index],
                    share,
                ),
                None => from_steady(channel, scenarios, inflows[index], share)
                    .inspect(|&own| ceiling = ceiling.max(own))
                    .is_some(),
            })
        })?;
        Ok(ceiling)
    }
}

// Each of these returns false or `None` unless all stayed finite.

fn from_state(
    channel: &Channel,
    state: &ChannelState,
    scenarios: usize,
    inflow: &[f64],
    outflow: &mut [f64],
) -> bool {
    let Some(system) = channel.system() else {
        return one_by_one(channel, vec![state.clone(); scenarios], inflow, outflow);
    };
    // Until the lag has passed, every scenario delivers the water already on its way.
    let (settled, open) = outflow.split_at_mut((state.pending.len() * scenarios).min(inflow.len()));
    (settled.chunks_mut(scenarios).zip(&state.pending)).for_each(|(row, &flow)| row.fill(flow));
    let (felt, unfelt) = inflow.split_at(open.len());
    let routed = system.route_scenarios(&state.stores, state.inflow, scenarios, felt, open);
    routed.is_ok() && unfelt.iter().all(|flow| flow.is_finite())
}

fn from_steady(
    channel: &Channel,
    scenarios: usize,
    inflow: &[f64],
    outflow: &mut [f64],
) -> Option<Ceiling> {
    let (first, later) = inflow.split_at(scenarios);
    let Some(system) = channel.system() else {
        let (states, flows): (Vec<_>, Vec<f64>) =
            first.iter().map(|&flow| channel.steady(flow)).unzip();
        outflow[..scenarios].copy_from_slice(&flows);
        return one_by_one(channel, states, later, &mut outflow[scenarios..])
            .then(|| Ceiling::of(inflow));
    };
    let (settled, open) =
        outflow.split_at_mut(((channel.delay_steps + 1) * scenarios).min(inflow.len()));
    settled
        .chunks_mut(scenarios)
        .for_each(|row| row.copy_from_slice(first));
    let (felt, unfelt) = later.split_at(open.len());
    let routed = system.route_scenarios_steady(first, felt, open).ok()?;
    let is_finite = first.iter().chain(unfelt).all(|flow| flow.is_finite());
    is_finite.then(|| routed.max(Ceiling::of(first)).max(Ceiling::of(unfelt)))
}

/// For the engines that take each scenario as a series of its own.
fn one_by_one(
    channel: &Channel,
    mut states: Vec<ChannelState>,
    inflow: &[f64],
    outflow: &mut [f64],
) -> bool {
    let (scenarios, steps) = (states.len(), (inflow.len() / states.len()).max(1));
    let series: Vec<f64> = (0..inflow.len())
        .map(|at| inflow[at % steps * scenarios + at / steps])
        .collect();
    let mut routed = vec![0.0; series.len()];
    let members = states
        .iter_mut()
        .zip(series.chunks(steps).zip(routed.chunks_mut(steps)));
    let job = |(state, (inflow, outflow))| Job {
        channel,
        state,
        inflow,
        outflow,
    };
    advance_together(&mut members.map(job).collect::<Vec<_>>(), false);
    for (at, flow) in outflow.iter_mut().enumerate() {
        *flow = routed[at % scenarios * steps + at / scenarios];
    }
    states.iter().all(ChannelState::is_finite)
}
