//! The operational cycle: runs that each bring a few rows, some of them late or revised.

use std::ops::{ControlFlow, RangeInclusive};

use super::forecaster::Forecaster;
use super::run::{FutureInflow, State};
use crate::error::{Error, expect_length};
use crate::record::{Outlooks, Record};

/// As many steps as a series may have.
const LONGEST: i64 = 50_000_000;

/// A [`State`] of some time ago and the readings since, which are replayed at every run.
///
/// Steps are counted on one grid of the caller's choice. A run is [`absorb`](Self::absorb), then
/// [`replay`](Self::replay); running again on the same readings changes nothing. It can be saved with
/// serde.
///
/// ```
/// # use reachcast_forecast::{Cycle, Fitting, Record};
/// # let model = reachcast_models::Model::dlcm(2.0, 1.0)?;
/// # let past = Record::new(&[&[10.0, 12.0, 11.0]], &[10.0, 10.4, 11.1])?;
/// # let forecaster = Fitting::new(&model, 1.0, 6).fit(&past)?;
/// let mut cycle = Cycle::new(&forecaster, 0)?;
/// cycle.absorb(0, &past)?;
/// cycle.absorb(3, &Record::new(&[&[14.0]], &[f64::NAN])?)?;
/// let state = cycle.replay(&forecaster, 3, 72)?;
/// assert_eq!(forecaster.issue(&state, &[])?.gauges()[1].age, Some(1));
/// # Ok::<(), reachcast_forecast::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Cycle {
    /// The step of the first reading that `settled` has not taken.
    pub(crate) first_step: i64,
    /// For each driver and then the target.
    pub(crate) readings: Vec<Vec<Option<f64>>>,
    pub(crate) settled: State,
    /// A step, and its time in seconds, once a record has told it.
    pub(crate) clock: Option<(i64, f64)>,
}

impl Cycle {
    /// A cycle that has read nothing, and starts at `first_step`.
    ///
    /// # Errors
    /// As [`Forecaster::start`].
    pub fn new(forecaster: &Forecaster, first_step: i64) -> Result<Self, Error> {
        Ok(Self {
            first_step,
            readings: vec![Vec::new(); forecaster.signals().len()],
            settled: forecaster.start()?,
            clock: None,
        })
    }

    /// Drops every reading and starts afresh at `first_step`, but keeps what was learnt from errors.
    ///
    /// # Errors
    /// [`Error::Damaged`] for another forecaster, and as [`new`](Self::new).
    pub fn restart(&mut self, forecaster: &Forecaster, first_step: i64) -> Result<(), Error> {
        forecaster.check(&self.settled)?;
        let mut fresh = Self::new(forecaster, first_step)?;
        fresh
            .settled
            .adaptation
            .clone_from(&self.settled.adaptation);
        fresh.settled.adaptation.forget_pending();
        *self = fresh;
        Ok(())
    }

    /// Drops the readings that it holds for these `steps` of the series at this place.
    pub fn withdraw(&mut self, signal: usize, steps: RangeInclusive<i64>) {
        let held = self.readings.get_mut(signal).into_iter().flatten();
        for (at, reading) in (0..).zip(held) {
            if steps.contains(&self.first_step.saturating_add(at)) {
                *reading = None;
            }
        }
    }

    /// The first step whose readings can still be changed.
    pub fn first_step(&self) -> i64 {
        self.first_step
    }

    /// The readings held from that step on, with NaN for a missing one: the drivers, then the target.
    pub fn readings(&self) -> Vec<Vec<f64>> {
        let plain =
            |held: &Vec<Option<f64>>| held.iter().map(|it| it.unwrap_or(f64::NAN)).collect();
        self.readings.iter().map(plain).collect()
    }

    /// The latest step that holds a reading of any gauge.
    pub fn last_read(&self) -> Option<i64> {
        let each = self
            .readings
            .iter()
            .filter_map(|held| held.iter().rposition(Option::is_some));
        Some(self.first_step.saturating_add(each.max()? as i64))
    }

    /// Takes in the readings of a record whose first row is at step `start`. Each replaces the one held
    /// for its time; a missing one does not. Rows before [`first_step`](Self::first_step) are ignored.
    ///
    /// # Errors
    /// [`Error::Length`] for the wrong number of inflows, and [`Error::Setting`] if the record ends
    /// more than 50 million steps on.
    pub fn absorb(&mut self, start: i64, record: &Record) -> Result<(), Error> {
        expect_length(
            "the list of gauges",
            self.readings.len(),
            record.series.len(),
        )?;
        let offset = start.saturating_sub(self.first_step);
        self.rows_until(start.saturating_add(record.len() as i64))?;
        let clock = record
            .origin()
            .map(|(rows, seconds)| (start.saturating_sub(rows as i64), seconds));
        self.clock = clock.or(self.clock);
        for (held, flows) in self.readings.iter_mut().zip(&record.series) {
            for (row, &flow) in flows
                .iter()
                .enumerate()
                .filter(|(_, flow)| flow.is_finite())
            {
                if let Ok(at) = usize::try_from(offset + row as i64) {
                    held.resize(held.len().max(at + 1), None);
                    held[at] = Some(flow);
                }
            }
        }
        Ok(())
    }

    /// The state at step `issued`, to [issue](Forecaster::issue) from. Rows more than `replay_steps`
    /// before that are settled for good.
    ///
    /// # Errors
    /// [`Error::Past`] if `issued` lies before [`first_step`](Self::first_step), and as
    /// [`Forecaster::run`]. After an error the cycle is as it was.
    pub fn replay(
        &mut self,
        forecaster: &Forecaster,
        issued: i64,
        replay_steps: usize,
    ) -> Result<State, Error> {
        self.replay_rows(forecaster, issued, replay_steps, &[], None)
    }

    /// As [`replay`](Self::replay), for one gauge of a river whose cycles all have the same first step.
    ///
    /// `above` holds, for each inflow that has them, the outlooks that this method returned for its
    /// gauge in the same run. Returns the state, and the outlooks for the gauge below.
    ///
    /// # Errors
    /// As [`replay`](Self::replay) and [`Record::with_outlooks`].
    pub fn replay_below(
        &mut self,
        forecaster: &Forecaster,
        issued: i64,
        replay_steps: usize,
        above: &[Option<&Outlooks>],
    ) -> Result<(State, Outlooks), Error> {
        let mut outlooks = Outlooks::default();
        let state =
            self.replay_rows(forecaster, issued, replay_steps, above, Some(&mut outlooks))?;
        Ok((state, outlooks))
    }

    fn replay_rows(
        &mut self,
        forecaster: &Forecaster,
        issued: i64,
        replay_steps: usize,
        above: &[Option<&Outlooks>],
        mut outlooks: Option<&mut Outlooks>,
    ) -> Result<State, Error> {
        let (rows, earliest) = (self.rows_until(issued.saturating_add(1))?, self.first_step);
        if rows == 0 {
            return Err(Error::Past { issued, earliest });
        }
        let mut readings = self.readings();
        readings
            .iter_mut()
            .for_each(|flows| flows.resize(rows, f64::NAN));
        let record = self.record(forecaster, &readings);
        let mut record = record.ok_or(Error::Damaged { what: "state" })?;
        for (inflow, outlooks) in above.iter().enumerate() {
            if let Some(outlooks) = outlooks {
                record = record.with_outlooks(inflow, outlooks)?;
            }
        }
        let first = if outlooks.is_some() { 0 } else { usize::MAX };
        let mut advanced = |mut state: State, record: Record| {
            forecaster.run(
                &mut state,
                &record,
                first,
                FutureInflow::Unknown,
                |_, forecast| {
                    outlooks
                        .iter_mut()
                        .for_each(|outlooks| outlooks.push(&forecast));
                    ControlFlow::Continue(())
                },
            )?;
            Ok::<_, Error>(state)
        };
        let old = (rows - 1).saturating_sub(replay_steps);
        let settled = advanced(self.settled.clone(), record.rows(0..old))?;
        let state = advanced(settled.clone(), record.rows(old..rows))?;
        for held in &mut self.readings {
            held.drain(..old.min(held.len()));
        }
        (self.settled, self.first_step) = (settled, earliest + old as i64);
        Ok(state)
    }

    /// The `readings` from the first step on, unless they are not of the forecaster's series.
    fn record<'a>(&self, forecaster: &Forecaster, readings: &'a [Vec<f64>]) -> Option<Record<'a>> {
        let signals = forecaster.signals();
        let mut series = signals.iter().cloned().zip(readings);
        let (target, values) = series
            .next_back()
            .filter(|_| signals.len() == readings.len())?;
        let target = Record::of(target, values).ok()?;
        let record = series.try_fold(target, |record, (it, values)| {
            record.with_driver(it, values).ok()
        })?;
        let seconds = self.clock.map(|(step, seconds)| {
            seconds + self.first_step.saturating_sub(step) as f64 * forecaster.step_hours() * 3600.0
        });
        Some(record.starting_at(seconds.unwrap_or(f64::NAN)))
    }

    fn rows_until(&self, end: i64) -> Result<usize, Error> {
        match end.saturating_sub(self.first_step) {
            rows @ ..=LONGEST => Ok(rows.max(0) as usize),
            rows => Err(Error::setting(
                "number of steps to replay",
                rows as f64,
                "at most 50 million",
            )),
        }
    }
}
