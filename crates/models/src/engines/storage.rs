//! Stores in series with any law of release, integrated at whatever substeps they need.
//!
//! The method is the two-stage, L-stable diagonally implicit Runge–Kutta method of second order.
//! Water only runs downstream, so a stage is one sweep of scalar equations. What leaves one store
//! in a stage enters the next in that stage, so volume is kept. Storage is in m³ and time in seconds.

use reachcast_statespace::Sampling;

use super::Engine;
use crate::family::{Precision, Setup};

/// The time of the first stage, and the weight of the implicit term, as a share of the substep.
const GAMMA: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;
/// A substep's error in storage, over its length times the second divided difference of its rates.
const ERROR_CONSTANT: f64 = 0.06;
/// Substeps are powers of two, so that rounding on another processor does not change them.
const SHORTEST_SUBSTEP: f64 = 1.0 / (1 << 24) as f64;
/// Samples that miss this share of the peak or of the volume call for a shorter step.
const MISSED_SHARE: f64 = 0.01;

/// One store at the end of an implicit stage.
#[derive(Clone, Copy, Default)]
pub(crate) struct Stage {
    pub(crate) storage: f64,
    /// Inflow less outflow.
    pub(crate) rate: f64,
    pub(crate) outflow: f64,
    /// The error in flow that an error in storage leaves, per second.
    pub(crate) sensitivity: f64,
}

/// How one store releases its water.
pub(crate) trait Release: Send + Sync {
    /// The error allowed in a substep, as a share of the flow.
    const TOLERANCE: f64;

    /// Solves `storage = known + seconds × (inflow − outflow)`, starting from `guess`.
    fn settle(&self, known: f64, inflow: f64, seconds: f64, guess: f64) -> Stage;

    /// The storage after a long spell of `flow`.
    fn steady(&self, flow: f64) -> f64;

    /// The storage at the start of a run, if that is given.
    fn starting(&self) -> Option<f64> {
        None
    }

    /// The storage when it is dry.
    fn empty(&self) -> f64;

    /// The water level at a storage, if it is known.
    fn stage(&self, storage: f64) -> Option<f64>;

    /// Errors are measured against the flow plus this, so that a dry store asks for no digits.
    fn smallest_flow(&self) -> f64;

    /// What to say of a run in which a store held up to `_storage`.
    fn warning(&self, _storage: f64) -> Option<String> {
        None
    }
}

/// `count` stores of one law. Its stores are each one's storage and rate, then the substep.
pub(crate) struct Chain<R> {
    pub(crate) release: R,
    pub(crate) count: usize,
    pub(crate) lag_steps: f64,
    pub(crate) setup: Setup,
}

impl<R: Release> Chain<R> {
    fn step_seconds(&self) -> f64 {
        3600.0 * self.setup.step_hours
    }

    /// The stores and the outflow when each holds `storage` and `inflow` enters.
    fn holding(&self, storage: f64, inflow: f64) -> (Vec<f64>, f64) {
        let mut cells = vec![[storage, 0.0]; self.count];
        let outflow = self.refresh_rates(&mut cells, inflow);
        ([cells.as_flattened(), &[1.0]].concat(), outflow)
    }

    /// Sets the rates that go with `inflow`, and returns the outflow.
    fn refresh_rates(&self, cells: &mut [[f64; 2]], inflow: f64) -> f64 {
        cells.iter_mut().fold(inflow, |entering, [storage, rate]| {
            let now = self.release.settle(*storage, entering, 0.0, *storage);
            *rate = now.rate;
            now.outflow
        })
    }

    /// Fills `next` after a substep of `seconds`, with the inflow at its two stages. Returns the
    /// outflow, and the error as a share of the flow.
    fn try_substep(
        &self,
        cells: &[[f64; 2]],
        next: &mut [[f64; 2]],
        seconds: f64,
        [mut early_inflow, mut late_inflow]: [f64; 2],
    ) -> (f64, f64) {
        let (release, implicit) = (&self.release, GAMMA * seconds);
        let (mut largest, mut error) = (early_inflow.max(late_inflow), 0.0_f64);
        for (&[storage, rate], next) in cells.iter().zip(next) {
            let early = release.settle(storage, early_inflow, implicit, storage + implicit * rate);
            let known = storage + (seconds - implicit) * early.rate;
            let late = release.settle(known, late_inflow, implicit, known + implicit * early.rate);
            *next = [late.storage, late.rate];

            let bend = (late.rate - early.rate) / (1.0 - GAMMA) - (early.rate - rate) / GAMMA;
            let own = early.outflow.max(late.outflow);
            let scale = own + 0.05 * largest + release.smallest_flow();
            let sensitivity = early.sensitivity.max(late.sensitivity);
            error = error.max(ERROR_CONSTANT * seconds * bend.abs() * sensitivity / scale);
            (early_inflow, late_inflow, largest) = (early.outflow, late.outflow, largest.max(own));
        }
        (late_inflow, error)
    }

    /// As [`Engine::advance`]. `watch` sees the stores and the outflow after each substep.
    fn integrate(
        &self,
        stores: &mut [f64],
        previous: f64,
        inflow: &[f64],
        outflow: &mut [f64],
        mut watch: impl FnMut(&[[f64; 2]], f64),
    ) {
        let (cells, rest) = stores.as_chunks_mut::<2>();
        let (substep, mut next) = (&mut rest[0], cells.to_vec());
        let held = self.setup.sampling == Sampling::Pulse;
        // A search takes the same substeps for all parameters, so that its differences are smooth.
        let fixed = match self.setup.precision {
            Precision::Screening => Some(1.0),
            Precision::Fitting => Some(0.25),
            Precision::Final => None,
        };
        // Wetting one dry store takes some dozens of substeps. Far more means that it has run away.
        let patience = 5000 + 1000 * self.count;
        let (read_at, mut earlier) = (1.0 - self.lag_steps, previous);
        for (&later, reading) in inflow.iter().zip(outflow) {
            let rise = if held { 0.0 } else { later - earlier };
            if held {
                self.refresh_rates(cells, earlier);
            }
            let (mut elapsed, mut tries) = (0.0, 0);
            while elapsed < 1.0 {
                tries += 1;
                if tries > patience || !(later + earlier + *substep).is_finite() {
                    (*substep, *reading) = (f64::NAN, f64::NAN);
                    break;
                }
                let wanted = fixed.unwrap_or(substep.clamp(SHORTEST_SUBSTEP, 1.0));
                let until = (elapsed + wanted).min(if elapsed < read_at { read_at } else { 1.0 });
                let share = until - elapsed;
                let inflows = [elapsed + GAMMA * share, until].map(|at| earlier + rise * at);
                let (leaving, error) =
                    self.try_substep(cells, &mut next, share * self.step_seconds(), inflows);
                let error = error / R::TOLERANCE;
                if fixed.is_some() || error <= 1.0 || wanted <= SHORTEST_SUBSTEP {
                    cells.copy_from_slice(&next);
                    watch(cells, leaving);
                    elapsed = until;
                    if until == read_at {
                        *reading = leaving;
                    }
                }
                *substep = (wanted * growth(error, share < wanted)).min(1.0);
            }
            earlier = later;
        }
    }

    fn storage_m3(&self, stores: &[f64]) -> f64 {
        let empty = self.release.empty();
        let cells = stores.as_chunks::<2>().0.iter();
        cells.map(|[storage, _]| storage - empty).sum()
    }
}

/// The factor for the next substep, from this one's error over the tolerance, which grows as its
/// cube. A substep that was cut short says nothing of a longer one.
fn growth(error: f64, was_cut_short: bool) -> f64 {
    match error {
        ..0.1 if !was_cut_short => 2.0,
        ..=1.0 => 1.0,
        ..6.0 => 0.5,
        ..50.0 => 0.25,
        _ => 0.125,
    }
}

impl<R: Release> Engine for Chain<R> {
    fn store_count(&self) -> usize {
        2 * self.count + 1
    }

    fn steady(&self, flow: f64) -> (Vec<f64>, f64) {
        self.holding(self.release.steady(flow), flow)
    }

    fn begin(&self, flow: f64) -> (Vec<f64>, f64) {
        match self.release.starting() {
            Some(storage) => self.holding(storage, flow),
            None => self.steady(flow),
        }
    }

    fn empty(&self, inflow: f64) -> Option<Vec<f64>> {
        Some(self.holding(self.release.empty(), inflow).0)
    }

    fn advance(&self, stores: &mut [f64], previous: f64, inflow: &[f64], outflow: &mut [f64]) {
        self.integrate(stores, previous, inflow, outflow, |_, _| ());
    }

    fn storage(&self, stores: &[f64]) -> Option<f64> {
        Some(self.storage_m3(stores))
    }

    fn stage(&self, stores: &[f64]) -> Option<f64> {
        let [last, _] = stores.as_chunks::<2>().0.last()?;
        self.release.stage(*last)
    }

    fn warnings(&self, stores: &[f64], first_outflow: f64, inflow: &[f64]) -> Vec<String> {
        let [first_inflow, later @ ..] = inflow else {
            return Vec::new();
        };
        let (mut after, mut outflow) = (stores.to_vec(), vec![first_outflow; inflow.len()]);
        let (mut fullest, mut peak) = (stores[0], first_outflow);
        let watch = |cells: &[[f64; 2]], leaving: f64| {
            fullest = cells.iter().fold(fullest, |most, cell| cell[0].max(most));
            peak = peak.max(leaving);
        };
        self.integrate(&mut after, *first_inflow, later, &mut outflow[1..], watch);

        let volume = |flows: &[f64]| flows.windows(2).map(|q| 0.5 * (q[0] + q[1])).sum::<f64>();
        let change = |flows: &[f64]| (flows[flows.len() - 1] - flows[0]).abs();
        let stored = (self.storage_m3(&after) - self.storage_m3(stores)) / self.step_seconds();
        let released = volume(inflow) - stored;
        // Lag and sampling move up to a step's worth of water across the ends of the record.
        let misplaced = (volume(&outflow) - released).abs() - change(&outflow) - change(inflow);
        let sampled_peak = outflow.iter().copied().fold(0.0, f64::max);
        let missed = [
            ((peak - sampled_peak) / peak, "peak"),
            (misplaced / released, "volume"),
        ];
        let missed = missed
            .into_iter()
            .find(|(share, _)| peak > self.release.smallest_flow() && *share > MISSED_SHARE);
        let too_long = missed.map(|(share, what)| {
            format!(
                "the outflow changes so fast between the rows that they misstate its {what} by {:.1} %; route at a shorter step",
                100.0 * share
            )
        });
        let own = self.release.warning(fullest);
        own.into_iter().chain(too_long).collect()
    }
}
