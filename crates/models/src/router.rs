//! A model prepared for one step length.

use std::fmt;

use crate::channel::{Channel, Job, advance_together};
use crate::error::expect_length;
use crate::family::{Review, Setup};
use crate::model::qualified;
use crate::parameter::Limits;
use crate::{Error, Initial, Kind, Model, Named, State};

/// Above this, errors of a gauge's last digit swamp a state found from observed outflow.
const ILL_CONDITIONED: f64 = 1e3;

/// A [`Model`] prepared for one step length and sampling, by [`Model::router`].
///
/// Its methods take one slice for each of [`Model::inflows`], in m³/s, with no gaps.
pub struct Router {
    pub(crate) kind: Kind,
    pub(crate) inflows: Vec<String>,
    pub(crate) channels: Vec<Channel>,
    pub(crate) offset: f64,
    step_hours: f64,
}

impl fmt::Debug for Router {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Router");
        fields
            .field("kind", &self.kind)
            .field("step_hours", &self.step_hours)
            .finish_non_exhaustive()
    }
}

impl Router {
    #[doc(hidden)]
    pub fn new(model: &Model, setup: Setup) -> Result<Self, Error> {
        if model.kind() == Kind::RUNOFF {
            return Err(Kind::RUNOFF.needs_rain());
        }
        let step_hours = Limits::Positive.check(|| "step_hours".to_owned(), setup.step_hours)?;
        let channels = model
            .branches()
            .iter()
            .map(|branch| Channel::new(model.kind(), branch.clone(), &setup));
        Ok(Self {
            kind: model.kind(),
            inflows: model.inflows().to_vec(),
            channels: channels.collect::<Result<_, _>>()?,
            offset: model.offset(),
            step_hours,
        })
    }

    #[doc(hidden)]
    pub fn channels(&self) -> &[Channel] {
        &self.channels
    }

    /// The outflow at every sample, from a steady start.
    ///
    /// # Errors
    /// As [`Router::advance`].
    pub fn route(&self, inflows: &[&[f64]]) -> Result<Vec<f64>, Error> {
        let mut outflow = vec![0.0; inflows.first().map_or(0, |inflow| inflow.len())];
        self.route_into(Initial::Steady, inflows, &[], &mut outflow)?;
        Ok(outflow)
    }

    /// Writes the outflow at every sample, from any start. See [`Router::start`] for `observed`.
    ///
    /// # Errors
    /// As [`Router::start`] and [`Router::advance`].
    pub fn route_into(
        &self,
        initial: Initial,
        inflows: &[&[f64]],
        observed: &[f64],
        outflow: &mut [f64],
    ) -> Result<(), Error> {
        self.check_lengths(inflows, outflow.len())?;
        let Some((first, rest)) = outflow.split_first_mut() else {
            return Ok(());
        };
        let mut state = self.start(initial, inflows, observed)?;
        *first = state.outflow;
        let later: Vec<&[f64]> = inflows.iter().map(|inflow| &inflow[1..]).collect();
        self.check_result(inflows, || {
            self.run(std::slice::from_mut(&mut state), &later, rest)
        })
    }

    /// The state after a long spell of these `inflows`, one value for each.
    ///
    /// # Errors
    /// As [`Router::advance`].
    pub fn steady(&self, inflows: &[f64]) -> Result<State, Error> {
        self.start(Initial::Steady, &inflows.chunks(1).collect::<Vec<_>>(), &[])
    }

    /// The state at the first sample of a record.
    ///
    /// `observed` is the record's outflow, with NaN for a gap. Only the starts that
    /// [need it](Initial::needs_outflow) read it, or more than the first inflow.
    ///
    /// # Errors
    /// [`Error::Unsupported`] when the model has no such start or it needs a single inflow,
    /// [`Error::Unobserved`] for too few outflows, and as [`Router::advance`].
    pub fn start(
        &self,
        initial: Initial,
        inflows: &[&[f64]],
        observed: &[f64],
    ) -> Result<State, Error> {
        expect_length("inflows", self.channels.len(), inflows.len())?;
        if initial.needs_outflow() {
            self.only_channel("start from observed outflow with several inflows")?;
        }
        let mut begun = Vec::new();
        for ((channel, name), inflow) in self.channels.iter().zip(&self.inflows).zip(inflows) {
            expect_length("samples to start from", inflow.len().max(1), inflow.len())?;
            self.kind.check_inflow(name, &inflow[..1])?;
            let start = channel.start(initial, inflow, observed, self.offset)?;
            begun.push((start.state, start.outflow));
        }
        self.assemble(begun)
    }

    /// The state of a linear cascade whose outflow has these `derivatives` while `inflow` enters.
    ///
    /// `derivatives[i]` is the `i`-th, in m³/s per hourⁱ, from the outflow itself on.
    ///
    /// # Errors
    /// [`Error::Unsupported`] unless the model is a linear cascade of one inflow, and
    /// [`Error::Diverged`] for a value that is not finite.
    pub fn start_from_derivatives(&self, inflow: f64, derivatives: &[f64]) -> Result<State, Error> {
        let channel = self.only_channel("start from derivatives with several inflows")?;
        let own = |(order, value): (usize, &f64)| {
            (value - if order == 0 { self.offset } else { 0.0 }) / channel.branch.gain
        };
        let derivatives: Vec<f64> = derivatives.iter().enumerate().map(own).collect();
        let stores = channel.reservoirs()?.state_from_derivatives(&derivatives);
        self.assemble(vec![channel.holding(
            stores,
            inflow,
            derivatives.first().copied().unwrap_or(0.0),
        )])
    }

    fn assemble(&self, begun: Vec<(crate::channel::ChannelState, f64)>) -> Result<State, Error> {
        let shares = self
            .channels
            .iter()
            .zip(&begun)
            .map(|(channel, (_, flow))| channel.branch.gain * flow);
        let outflow = shares.fold(self.offset, |sum, share| sum + share);
        let branches: Vec<_> = begun.into_iter().map(|(state, _)| state).collect();
        if !(outflow.is_finite() && branches.iter().all(|state| state.is_finite())) {
            return Err(self.kind.diverged());
        }
        Ok(State {
            model: self.kind,
            step_hours: self.step_hours,
            outflow,
            branches,
        })
    }

    /// Advances `state` by one step for each inflow value, and writes the outflow after each.
    ///
    /// # Errors
    /// [`Error::Length`] for the wrong number of inflows or values, [`Error::Inflow`] or
    /// [`Error::NegativeInflow`] with the index of the first bad value, [`Error::ForeignState`], and
    /// [`Error::Diverged`]. After an error `state` is as it was.
    pub fn advance(
        &self,
        state: &mut State,
        inflows: &[&[f64]],
        outflow: &mut [f64],
    ) -> Result<(), Error> {
        self.advance_many(std::slice::from_mut(state), inflows, outflow)
    }

    /// [`Router::advance`] for several states, each with a future of its own. Each slice holds all
    /// the steps of the first state, then those of the second, and so on.
    #[doc(hidden)]
    pub fn advance_many(
        &self,
        states: &mut [State],
        inflows: &[&[f64]],
        outflow: &mut [f64],
    ) -> Result<(), Error> {
        self.check_lengths(inflows, outflow.len())?;
        let steps = outflow.len().checked_div(states.len()).unwrap_or(0);
        expect_length("values of the futures", steps * states.len(), outflow.len())?;
        states
            .iter()
            .try_for_each(|state| self.check_state(state))?;
        let mut next = states.to_vec();
        self.check_result(inflows, || self.run(&mut next, inflows, outflow))?;
        states.swap_with_slice(&mut next);
        Ok(())
    }

    /// Unchecked but for its result: whether all stayed finite.
    fn run(&self, states: &mut [State], inflows: &[&[f64]], outflow: &mut [f64]) -> bool {
        if outflow.is_empty() {
            return true;
        }
        let steps = outflow.len() / states.len();
        let finite = self.sum_branches(outflow, |index, channel, share| {
            let series = inflows[index].chunks(steps).zip(share.chunks_mut(steps));
            let job = |(state, (inflow, outflow))| Job {
                channel,
                state,
                inflow,
                outflow,
            };
            let mut jobs: Vec<Job> = states
                .iter_mut()
                .map(|state| &mut state.branches[index])
                .zip(series)
                .map(job)
                .collect();
            advance_together(&mut jobs, false);
            jobs.iter().all(|job| job.state.is_finite())
        });
        for (state, series) in states.iter_mut().zip(outflow.chunks(steps)) {
            state.outflow = series[steps - 1];
        }
        finite
    }

    /// Writes offset + Σ gain × what `fill` makes of each channel. Returns whether all is finite.
    pub(crate) fn sum_branches(
        &self,
        outflow: &mut [f64],
        mut fill: impl FnMut(usize, &Channel, &mut [f64]) -> bool,
    ) -> bool {
        let first = &self.channels[0];
        let mut finite = fill(0, first, outflow);
        let untouched = first.branch.gain == 1.0 && self.offset == 0.0;
        if !untouched {
            outflow
                .iter_mut()
                .for_each(|flow| *flow = self.offset + first.branch.gain * *flow);
        }
        let mut share = Vec::new();
        for (index, channel) in self.channels.iter().enumerate().skip(1) {
            share.resize(outflow.len(), 0.0);
            finite &= fill(index, channel, &mut share);
            (outflow.iter_mut().zip(&share))
                .for_each(|(flow, share)| *flow += channel.branch.gain * share);
        }
        // A lone linear system averages its inflow, and keeps any fault in its state.
        let proven = untouched && self.channels.len() == 1 && first.system().is_some();
        finite
            && (proven
                || outflow
                    .iter()
                    .fold(true, |all, flow| all & flow.is_finite()))
    }

    /// Does `work`, which says whether its result is finite, and names the cause if it is not.
    pub(crate) fn check_result(
        &self,
        inflows: &[&[f64]],
        work: impl FnOnce() -> bool,
    ) -> Result<(), Error> {
        let check_inflows = || {
            (self.inflows.iter().zip(inflows))
                .try_for_each(|(name, inflow)| self.kind.check_inflow(name, inflow))
        };
        if !self.kind.is_linear() {
            check_inflows()?;
        }
        if work() {
            return Ok(());
        }
        check_inflows()?;
        Err(self.kind.diverged())
    }

    pub(crate) fn check_lengths(&self, inflows: &[&[f64]], values: usize) -> Result<(), Error> {
        expect_length("inflows", self.channels.len(), inflows.len())?;
        inflows
            .iter()
            .try_for_each(|inflow| expect_length("inflow values", values, inflow.len()))
    }

    /// Refuses a state of another shape or step.
    #[doc(hidden)]
    pub fn check_state(&self, state: &State) -> Result<(), Error> {
        let owned = state.model == self.kind
            && state.step_hours == self.step_hours
            && state.branches.len() == self.channels.len()
            && (self.channels.iter().zip(&state.branches))
                .all(|(channel, state)| channel.owns(state));
        owned.then_some(()).ok_or(Error::ForeignState)
    }

    fn only_channel(&self, what: &'static str) -> Result<&Channel, Error> {
        match &self.channels[..] {
            [channel] => Ok(channel),
            _ => Err(self.kind.unsupported(what)),
        }
    }

    /// Each outflow as forecast from the outflows observed before it, for `dgnm` and `hdgnm`.
    ///
    /// Its own forecast stands in for a NaN in `observed`. Such a run always scores better than a
    /// free one, so never rank one against the other.
    ///
    /// # Errors
    /// [`Error::Unsupported`] for other models or several inflows, and as [`Router::advance`].
    pub fn one_step(&self, inflow: &[f64], observed: &[f64]) -> Result<Vec<f64>, Error> {
        let channel =
            self.only_channel("run one step ahead with several inflows; ask for a free run")?;
        expect_length("observed outflows", inflow.len(), observed.len())?;
        self.kind.check_inflow(&self.inflows[0], inflow)?;
        let mut outflow = vec![0.0; inflow.len()];
        channel.one_step(inflow, observed, self.offset, &mut outflow)?;
        self.check_result(&[inflow], || outflow.iter().all(|flow| flow.is_finite()))?;
        Ok(outflow)
    }

    /// For each inflow, the steps until all but a thousandth of a change in it has left the reach.
    /// `flows` are the steady inflows at which to ask; no answer is above `limit`.
    #[doc(hidden)]
    pub fn memory_steps(&self, flows: &[f64], limit: usize) -> Vec<usize> {
        let pairs = self.channels.iter().zip(flows);
        pairs
            .map(|(channel, &flow)| channel.memory_steps(flow, limit))
            .collect()
    }

    /// Figures that the model's paper asks for, such as the weights of a DGNM or the convergence
    /// limits of a Volterra series, at this step and for these inflows.
    pub fn diagnostics(&self, inflows: &[&[f64]]) -> Named {
        let figures = self.reviews(inflows).flat_map(|(index, review)| {
            let figures = review
                .figures
                .into_iter()
                .filter(|(_, value)| value.is_finite());
            figures.map(move |(name, value)| (qualified(&self.inflows, index, &name), value))
        });
        figures.collect()
    }

    /// Reasons to distrust a run on this record, such as a step that makes Muskingum oscillate or
    /// a start that the observations barely determine.
    pub fn warnings(&self, initial: Initial, inflows: &[&[f64]], observed: &[f64]) -> Vec<String> {
        let mut warnings = Vec::new();
        for (index, mut review) in self.reviews(inflows) {
            let (channel, inflow) = (&self.channels[index], inflows[index]);
            let begun = (!inflow.is_empty())
                .then(|| channel.start(initial, inflow, observed, self.offset).ok())
                .flatten();
            if let Some(begun) = begun {
                let stores = &begun.state.stores;
                (review.warnings).extend(channel.engine.warnings(stores, begun.outflow, inflow));
                if self.channels.len() == 1 && begun.condition > ILL_CONDITIONED {
                    review.warnings.push(format!(
                        "the `{initial}` start is ill conditioned (condition number {:.1e}): small errors in the \
                         observations make a wild initial state; use fewer reservoirs, a longer step or a steady start",
                        begun.condition
                    ));
                }
            }
            let about = |text| match &self.inflows[..] {
                [_] => text,
                names => format!("{}: {text}", names[index]),
            };
            warnings.extend(review.warnings.into_iter().map(about));
        }
        warnings
    }

    /// The water in a `channel` or a `reservoir`, in m³, without what is within the lag.
    ///
    /// It is `None` for other models, and for a state of another model or step.
    pub fn storage_m3(&self, state: &State) -> Option<f64> {
        self.check_state(state).ok()?;
        let branches = self.channels.iter().zip(&state.branches);
        branches
            .map(|(channel, state)| channel.storage_m3(state))
            .sum()
    }

    /// The level of a `reservoir` in the unit of its table, or the depth at the end of a `channel`
    /// in metres. With several pools it is that of the last.
    ///
    /// It is `None` for other models, several inflows, a table without stage and a foreign state.
    pub fn stage(&self, state: &State) -> Option<f64> {
        self.check_state(state).ok()?;
        match (&self.channels[..], &state.branches[..]) {
            ([channel], [state]) => channel.stage(state),
            _ => None,
        }
    }

    fn reviews(&self, inflows: &[&[f64]]) -> impl Iterator<Item = (usize, Review)> {
        let review = |(channel, inflow): (&Channel, &&[f64])| {
            self.kind.0.review(&channel.branch, &channel.setup, inflow)
        };
        self.channels.iter().zip(inflows).map(review).enumerate()
    }
}
