//! An ensemble of inflows from one state.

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
        self.check_lengths(inflows, outflow.len())?;
        self.check_state(state)?;
        let steps = outflow.len().checked_div(scenarios).unwrap_or(0);
        expect_length("values of the scenarios", steps * scenarios, outflow.len())?;
        if steps == 0 {
            return Ok(());
        }
        self.check_result(inflows, || {
            self.sum_branches(outflow, |index, channel, share| {
                route_branch(
                    channel,
                    &state.branches[index],
                    scenarios,
                    inflows[index],
                    share,
                )
            })
        })
    }
}

/// Returns whether all stayed finite.
fn route_branch(
    channel: &Channel,
    state: &ChannelState,
    scenarios: usize,
    inflow: &[f64],
    outflow: &mut [f64],
) -> bool {
    let steps = inflow.len() / scenarios;
    if let Some(system) = channel.system() {
        // Until the lag has passed, every scenario delivers the water already on its way.
        let (settled, open) = outflow.split_at_mut(state.pending.len().min(steps) * scenarios);
        (settled.chunks_mut(scenarios).zip(&state.pending)).for_each(|(row, &flow)| row.fill(flow));
        let (felt, unfelt) = inflow.split_at(open.len());
        let routed = system.route_scenarios(&state.stores, state.inflow, scenarios, felt, open);
        return routed.is_ok() && unfelt.iter().all(|flow| flow.is_finite());
    }
    let series: Vec<f64> = (0..inflow.len())
        .map(|at| inflow[at % steps * scenarios + at / steps])
        .collect();
    let (mut routed, mut states) = (vec![0.0; series.len()], vec![state.clone(); scenarios]);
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
