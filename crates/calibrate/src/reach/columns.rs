//! Runs of one branch over all the records, end to end, with zero wherever nothing is scored.
//!
//! The outflow is a weighted sum of such columns. So gains follow in closed form, and changing one
//! branch's parameters reruns only that branch.

use std::ops::{Deref, DerefMut, Range};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use reachcast_models::plumbing::{Branch, Channel, Job, LANES, Precision, Setup, advance_together};

use super::{Calibration, Record};
use crate::{Error, Progress, Watch, optimise};

/// Below this many steps in a batch of exact runs, another thread costs more than it saves.
const WORTH_THREADS: usize = 60_000;

/// A series as long as all the records. Its memory is reused, as a search needs thousands.
pub(super) struct Column<'a> {
    values: Vec<f64>,
    spares: &'a Mutex<Vec<Vec<f64>>>,
}

impl Drop for Column<'_> {
    fn drop(&mut self) {
        let mut spares = self.spares.lock().unwrap_or_else(PoisonError::into_inner);
        spares.push(std::mem::take(&mut self.values));
    }
}

impl Deref for Column<'_> {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.values
    }
}

impl DerefMut for Column<'_> {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }
}

/// One branch to run.
#[derive(Clone, PartialEq)]
pub(super) struct Request {
    pub(super) inflow: usize,
    pub(super) branch: Branch,
    pub(super) offset: f64,
}

pub(super) struct Runner<'a> {
    pub(super) calibration: &'a Calibration,
    pub(super) records: &'a [Record<'a>],
    /// The observed outflow.
    pub(super) target: Vec<f64>,
    /// One where it is scored.
    pub(super) scored: Vec<f64>,
    holes: Vec<Range<usize>>,
    pub(super) watch: Watch<'a>,
    runs: AtomicU64,
    spares: Mutex<Vec<Vec<f64>>>,
}

impl<'a> Runner<'a> {
    pub(super) fn new(
        calibration: &'a Calibration,
        records: &'a [Record<'a>],
        watch: Watch<'a>,
    ) -> Self {
        let mut target = Vec::new();
        for record in records {
            let start = target.len();
            target.extend_from_slice(record.outflow);
            for skipped in &record.skipped {
                target[start..][skipped.clone()].fill(f64::NAN);
            }
        }
        let (mut scored, mut holes) = (vec![1.0; target.len()], Vec::<Range<usize>>::new());
        for (t, flow) in target
            .iter_mut()
            .enumerate()
            .filter(|(_, flow)| !flow.is_finite())
        {
            (*flow, scored[t]) = (0.0, 0.0);
            match holes.last_mut() {
                Some(hole) if hole.end == t => hole.end += 1,
                _ => holes.push(t..t + 1),
            }
        }
        Self {
            calibration,
            records,
            target,
            scored,
            holes,
            watch,
            runs: AtomicU64::new(0),
            spares: Mutex::default(),
        }
    }

    pub(super) fn step_hours(&self, record: &Record) -> f64 {
        record.step_hours.unwrap_or(self.calibration.step_hours)
    }

    /// The number of scored steps.
    pub(super) fn count(&self) -> usize {
        self.target.len() - self.holes.iter().map(Range::len).sum::<usize>()
    }

    /// The mean of the scored outflow.
    pub(super) fn mean(&self) -> f64 {
        crate::sums::dot(&self.target, &self.scored) / self.count().max(1) as f64
    }

    /// Runs of the whole model so far.
    pub(super) fn evaluations(&self) -> u64 {
        self.runs
            .load(Ordering::Relaxed)
            .div_ceil(self.records[0].inflows.len() as u64)
    }

    /// Counts the runs of another runner as its own.
    pub(super) fn absorb(&self, other: &Runner) {
        self.runs
            .fetch_add(other.runs.load(Ordering::Relaxed), Ordering::Relaxed);
    }

    pub(super) fn clear_unscored(&self, column: &mut [f64]) {
        self.holes
            .iter()
            .for_each(|hole| column[hole.clone()].fill(0.0));
    }

    /// A column of leftover values.
    pub(super) fn column(&self) -> Column<'_> {
        let spare = self
            .spares
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .pop();
        Column {
            values: spare.unwrap_or_else(|| vec![0.0; self.target.len()]),
            spares: &self.spares,
        }
    }

    pub(super) fn is_worth_threads(&self, runs: usize) -> bool {
        let weight = if self.calibration.kind.is_linear() {
            1
        } else {
            30
        };
        weight * runs * self.target.len() > WORTH_THREADS
    }

    /// Counts so many runs, and hears whether to stop.
    pub(super) fn report(&self, runs: usize) -> Result<(), Error> {
        self.runs.fetch_add(runs as u64, Ordering::Relaxed);
        match (self.watch)(&Progress::new(runs as u64, f64::NAN)).is_break() {
            true => Err(optimise::Error::Cancelled.into()),
            false => Ok(()),
        }
    }

    /// A column for each request, or `None` where the model refuses or diverges.
    ///
    /// If `linked`, differences are smooth within each group of [`LANES`] requests.
    pub(super) fn run(
        &self,
        requests: &[Request],
        precision: Precision,
        linked: bool,
    ) -> Result<Vec<Option<Column<'_>>>, Error> {
        self.report(requests.len())?;
        let in_lanes = self.calibration.kind.runs_in_lanes();
        let size = if in_lanes { LANES } else { 1 };
        let run = |group: &[Request]| {
            self.run_group(group, precision, linked)
                .into_iter()
                .map(Result::ok)
        };
        if requests.len() > size && self.is_worth_threads(requests.len()) {
            return Ok(requests.par_chunks(size).flat_map_iter(run).collect());
        }
        Ok(requests.chunks(size).flat_map(run).collect())
    }

    pub(super) fn run_group(
        &self,
        group: &[Request],
        precision: Precision,
        linked: bool,
    ) -> Vec<Result<Column<'_>, reachcast_models::Error>> {
        let Calibration {
            kind,
            initial,
            one_step,
            sampling,
            ..
        } = *self.calibration;
        let mut runs: Vec<_> = group.iter().map(|_| Ok(self.column())).collect();
        let mut start = 0;
        for record in self
            .records
            .iter()
            .filter(|record| !record.outflow.is_empty())
        {
            let steps = start..start + record.outflow.len();
            start = steps.end;
            let setup = Setup {
                precision,
                level: self.calibration.level,
                ..Setup::new(self.step_hours(record), sampling)
            };
            // Fills the first step and returns the rest of the work, unless it is all done.
            let begin = |request: &Request, out: &mut [f64]| {
                let (channel, inflow) = (
                    Channel::new(kind, request.branch.clone(), &setup)?,
                    record.inflows[request.inflow],
                );
                if one_step {
                    return channel
                        .one_step(inflow, record.outflow, request.offset, out)
                        .map(|()| None);
                }
                let begun = channel.start(initial, inflow, record.outflow, request.offset)?;
                out[0] = begun.outflow;
                Ok(Some((channel, begun.state, &inflow[1..])))
            };
            let mut begun = Vec::with_capacity(group.len());
            for (run, request) in runs.iter_mut().zip(group) {
                let outcome = run.as_mut().map_or(Ok(None), |column: &mut Column| {
                    begin(request, &mut column[steps.clone()])
                });
                begun.push(outcome.unwrap_or_else(|refusal| {
                    *run = Err(refusal);
                    None
                }));
            }
            let jobs = runs.iter_mut().zip(&mut begun).filter_map(|(run, begun)| {
                let ((channel, state, inflow), column) = (begun.as_mut()?, run.as_mut().ok()?);
                Some(Job {
                    channel,
                    state,
                    inflow,
                    outflow: &mut column[steps.start + 1..steps.end],
                })
            });
            advance_together(&mut jobs.collect::<Vec<_>>(), linked);
            for (run, begun) in runs.iter_mut().zip(begun) {
                if begun.is_some_and(|(_, state, _)| !state.is_finite()) {
                    *run = Err(kind.diverged());
                }
            }
        }
        let finished = runs.into_iter().zip(group).map(|(run, request)| {
            let mut column = run?;
            if initial.needs_outflow() && !one_step {
                column
                    .iter_mut()
                    .for_each(|flow| *flow = request.offset + request.branch.gain * *flow);
            }
            self.clear_unscored(&mut column);
            Ok(column)
        });
        finished.collect()
    }
}
