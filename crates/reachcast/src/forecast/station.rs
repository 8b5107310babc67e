//! One gauge's forecaster in service: fitted once, then resumed run after run.
//!
//! Steps that come in or go out are those of the feed's axis. The cycle counts from its own origin.

use std::ops::RangeInclusive;

use reachcast_forecast::{Cycle, Forecaster, Outlooks, Role, Signal, State, Update};
use reachcast_gauges::{Axis, Quantity};

use super::backdrop::Kept;
use super::memory::{EARLIER_STEPS, Memory};
use super::site::{Feed, Site};
use super::timing::{LONGEST_SILENCE, hours, replay_steps};
use crate::data::{Gauge, Reach, Withdrawn};
use crate::forecaster::{Above, Readings, explain, part_of, quantity_of, record};
use crate::text::four_digits;
use crate::{Error, Watch};

/// A refit needs this share of the readings of the fit before it, but never more than a year's.
const REFIT_SHARE: f64 = 0.5;
const YEAR_HOURS: f64 = 8766.0;

/// The readings that a model file's forecaster is taken to have had: its refit then needs the 300
/// that regressions do.
pub(crate) const PRESUMED_READINGS: usize = 600;

#[derive(Clone, Debug)]
pub(crate) struct Station {
    /// That of its [`Site`].
    pub name: String,
    /// The [mark](super::recipe::Recipe::mark) of what it was made from.
    pub source: String,
    /// Its first time is step 0 of the cycle.
    pub origin: Axis,
    /// The cycle's step at its last fresh start.
    pub started: i64,
    /// How many readings of the target it was fitted on.
    pub fitted_readings: usize,
    /// One for each of the forecaster's signals.
    pub gauges: Vec<Memory>,
    pub forecaster: Forecaster,
    pub cycle: Cycle,
    /// Its last two forecasts.
    pub kept: Vec<Kept>,
}

/// What a fit takes beside its site.
pub(crate) struct Fit<'a> {
    /// The rows to fit on, from the first.
    pub rows: usize,
    /// Whether to fit anew even what a model file has saved.
    pub is_renewal: bool,
    /// The station that it replaces.
    pub old: Option<&'a Station>,
    pub above: &'a Above<'a>,
    pub watch: Watch<'a>,
}

impl Station {
    pub fn fit(
        site: &Site,
        feed: &Feed,
        fit: &Fit,
        warnings: &mut Vec<String>,
    ) -> Result<Self, Error> {
        let (past, axis) = (site.reach.slice(0..fit.rows), &feed.axis);
        let values = past.target().map_or(&[][..], Gauge::si);
        let mut fitted_readings = values.iter().filter(|it| !it.is_nan()).count();
        let (recipe, source) = match fit.old {
            Some(old) => site.recipe.succeeding(&old.source, &old.forecaster)?,
            None => (site.recipe.clone(), site.recipe.mark()),
        };
        let is_renewed = fit.is_renewal && fit.old.is_none_or(|old| old.source == source);
        let forecaster = match recipe.ready(axis)?.filter(|_| !is_renewed) {
            Some(saved) => {
                fitted_readings = PRESUMED_READINGS;
                saved.clone()
            }
            None => {
                let check = |new| {
                    let check = |old: &Self| old.check_successor(&past, fitted_readings, new);
                    fit.old.map_or(Ok(()), check)
                };
                check(None)?;
                let forecaster = recipe.fit(&past, fit.above, fit.watch, warnings)?;
                check(Some(&forecaster))?;
                forecaster
            }
        };
        let readings = Readings::matching(&site.reach, &forecaster)?;
        let signals = forecaster.signals().iter().zip(readings.gauges());
        let gauges = signals.map(|(signal, gauge)| {
            let Some(gauge) = gauge else {
                return Memory::new(signal.name(), quantity_of(signal), None);
            };
            let (column, read) = (site.column(gauge), site.read(gauge, feed));
            let fitted_in = signal.unit().filter(|unit| *unit != gauge.unit().name());
            if let Some(other) = fitted_in.filter(|_| !gauge.is_unit_stated()) {
                warnings.push(format!(
                    "`{column}` states no unit and is read in {}, but the forecaster was fitted on readings in {other}",
                    gauge.unit()
                ));
            }
            let mut memory = Memory::new(column, read.quantity(), Some(read.unit()));
            let old = fit.old.into_iter().flat_map(|old| &old.gauges);
            let same = old.filter(|old| old.column == column);
            memory.ignored.extend(same.flat_map(|old| &old.ignored));
            for withdrawn in feed.ignored.iter().filter(|it| it.header == column) {
                memory.ignore(&withdrawn.steps, axis);
            }
            memory
        });
        Ok(Self {
            name: site.name.clone(),
            source,
            origin: axis.window(0, 1)?,
            started: 0,
            fitted_readings,
            gauges: gauges.collect(),
            cycle: Cycle::new(&forecaster, 0)?,
            kept: fit.old.map_or(Vec::new(), |old| old.kept.clone()),
            forecaster,
        })
    }

    /// Refuses a record, or the forecaster fitted on it, that is much poorer than this station's.
    fn check_successor(
        &self,
        past: &Reach,
        readings: usize,
        new: Option<&Forecaster>,
    ) -> Result<(), Error> {
        let old = &self.forecaster;
        let had = self.fitted_readings as f64 * old.step_hours();
        let has = hours(past.axis(), readings);
        let loses_regressions = new.is_some_and(|new| {
            let is_alike = new.update() == Update::Auto && new.step_hours() == old.step_hours();
            is_alike && new.regression_steps() < old.regression_steps().min(new.horizon_steps())
        });
        if has >= (REFIT_SHARE * had).min(YEAR_HOURS) && !loses_regressions {
            return Ok(());
        }
        let reason = format!(
            "{} h of readings are too short a record to match the state's fit, on about {} h; give --refit the long record, or use a new state file",
            four_digits(has),
            four_digits(had)
        );
        Err(Error::data(past.name(), reason))
    }

    /// The cycle's step at the first time of `axis`.
    pub fn shift(&self, axis: &Axis) -> Result<i64, reachcast_gauges::Error> {
        self.origin.index_of(axis)
    }

    /// The first step that can still be changed.
    pub fn open_from(&self, shift: i64) -> i64 {
        self.cycle.first_step() - shift
    }

    pub fn target(&self) -> &Memory {
        &self.gauges[self.gauges.len() - 1]
    }

    /// Takes the names that a reach has for its gauges, which need not be those of the fit.
    pub fn adopt_names(&mut self, reach: &Reach) {
        let drivers = reach.filtered(|gauge| gauge.role() != crate::data::Role::Target);
        let Ok(readings) = Readings::matching(&drivers, &self.forecaster) else {
            return;
        };
        let gauges = readings.gauges().split_last().map_or(&[][..], |it| it.1);
        let gauges = gauges.iter().copied().chain([reach.target()]);
        for (memory, gauge) in self.gauges.iter_mut().zip(gauges) {
            if let Some(gauge) = gauge {
                gauge.header().clone_into(&mut memory.column);
            }
        }
    }

    /// Its drivers as the feed has them, under the names of their columns. One that the feed lacks
    /// is all gap.
    pub fn drivers(&self, feed: &Feed) -> Vec<Gauge> {
        let drivers = &self.gauges[..self.gauges.len() - 1];
        let one = |(memory, signal): (&Memory, &Signal)| match feed.series.get(&memory.column) {
            Some(gauge) => gauge.clone(),
            None => memory.absent(part_of(signal), feed.axis.len()),
        };
        drivers
            .iter()
            .zip(self.forecaster.signals())
            .map(one)
            .collect()
    }

    /// What earlier runs withdrew.
    pub fn withdrawn(&self, axis: &Axis) -> Vec<Withdrawn> {
        let of_gauge = |memory: &Memory| {
            let withdrawn = |steps| Withdrawn {
                header: memory.column.clone(),
                steps,
            };
            memory
                .ignored_steps(axis)
                .map(withdrawn)
                .collect::<Vec<_>>()
        };
        self.gauges.iter().flat_map(of_gauge).collect()
    }

    /// Withdraws readings for good. Says whether settled ones that still count were among them.
    pub fn withdraw(&mut self, withdrawn: &Withdrawn, axis: &Axis, shift: i64) -> bool {
        let is_named = |memory: &Memory| memory.column == withdrawn.header;
        let Some(signal) = self.gauges.iter().position(is_named) else {
            return false;
        };
        self.blank(signal, &withdrawn.steps, shift);
        let is_new = self.gauges[signal].ignore(&withdrawn.steps, axis);
        // After a few travel times the reach has forgotten a reading.
        let remembered = replay_steps(axis.step_hours()).max(4 * self.forecaster.travel_steps());
        let (steps, open_from) = (&withdrawn.steps, self.open_from(shift));
        is_new && *steps.start() < open_from && *steps.end() >= open_from - remembered as i64
    }

    /// Drops every reading from `step` on, until a feed brings it again.
    pub fn forget_from(&mut self, step: i64, shift: i64) {
        for signal in 0..self.gauges.len() {
            self.blank(signal, &(step..=i64::MAX), shift);
        }
    }

    fn blank(&mut self, signal: usize, steps: &RangeInclusive<i64>, shift: i64) {
        let [first, last] = [steps.start(), steps.end()].map(|step| step.saturating_add(shift));
        self.cycle.withdraw(signal, first..=last);
        let open_from = self.open_from(shift);
        self.gauges[signal].blank(steps, open_from);
    }

    /// The values of each signal that it knows, settled or not, each from a step of its own.
    fn known(&self, shift: i64) -> Vec<(i64, Vec<f64>)> {
        let each = self.gauges.iter().zip(self.cycle.readings());
        each.map(|(memory, held)| {
            let first = self.open_from(shift) - memory.earlier.len() as i64;
            (first, [&memory.earlier[..], &held].concat())
        })
        .collect()
    }

    /// The values that it knows in `steps`.
    pub fn values(&self, steps: RangeInclusive<i64>, shift: i64) -> Vec<Vec<f64>> {
        let within = |(first, values): &(i64, Vec<f64>)| {
            let value = |step: i64| values.get(usize::try_from(step - first).ok()?).copied();
            let steps = steps.clone();
            steps.map(|step| value(step).unwrap_or(f64::NAN)).collect()
        };
        self.known(shift).iter().map(within).collect()
    }

    /// The steps at which it knows a reading of the river, or of the rain if that `counts`.
    pub fn rows(&self, shift: i64, rain_counts: bool) -> Vec<i64> {
        let mut rows = Vec::new();
        for (signal, (first, values)) in self.forecaster.signals().iter().zip(self.known(shift)) {
            let counts = match signal.role() {
                Role::Forcing => rain_counts && quantity_of(signal) == Quantity::Rain,
                role => role != Role::Downstream,
            };
            let read = (first..).zip(values).filter(|it| counts && !it.1.is_nan());
            rows.extend(read.map(|(step, _)| step));
        }
        rows
    }

    /// Starts the reach afresh at `step`, and takes in again what it knew from then on.
    pub fn restart(&mut self, step: i64, axis: &Axis, shift: i64) -> Result<(), Error> {
        let known = self.known(shift).into_iter();
        let ends = known.filter_map(|(first, values)| {
            Some(first + values.iter().rposition(|it| !it.is_nan())? as i64)
        });
        let values = self.values(step..=ends.max().unwrap_or(step).max(step), shift);
        self.cycle.restart(&self.forecaster, step + shift)?;
        self.started = step + shift;
        self.gauges.iter_mut().for_each(|it| it.earlier.clear());
        let values: Vec<&[f64]> = values.iter().map(Vec::as_slice).collect();
        let record = record(self.forecaster.signals(), &values, axis, step)?;
        Ok(self.cycle.absorb(step + shift, &record)?)
    }

    /// Takes in the feed up to step `issued`, and gives the state there. If the station `feeds`
    /// another, it also gives its forecasts from every step that it replayed.
    pub fn advance(
        &mut self,
        readings: &Readings,
        axis: &Axis,
        issued: i64,
        above: &Above,
        feeds: bool,
    ) -> Result<(State, Outlooks), Error> {
        let (shift, before) = (self.shift(axis)?, self.cycle.first_step());
        let rows = 0..(issued + 1).max(0) as usize;
        self.cycle
            .absorb(shift, &readings.record(&[])?.rows(rows))?;
        let (held, above) = (self.cycle.readings(), readings.outlooks(above));
        let (step, replayed) = (issued + shift, replay_steps(axis.step_hours()));
        let now = match feeds || above.iter().any(Option::is_some) {
            true => (self.cycle).replay_below(&self.forecaster, step, replayed, &above),
            false => (self.cycle.replay(&self.forecaster, step, replayed))
                .map(|state| (state, Outlooks::default())),
        };
        let settled = (self.cycle.first_step() - before) as usize;
        for (memory, held) in self.gauges.iter_mut().zip(&held) {
            memory.settle(held, settled);
        }
        now.map_err(explain)
    }

    /// Whether the gauges below gain by its forecasts. One that has only its own past to go by
    /// knows no more than they do.
    pub fn is_informed(&self) -> bool {
        self.gauges.len() > 1
    }
}

/// The step at which stations that know these `rows` start afresh, to issue at step `issued`.
pub(crate) fn fresh_start(rows: &[i64], issued: i64) -> i64 {
    let recent = issued - LONGEST_SILENCE.min(4 * EARLIER_STEPS as i64)..=issued;
    let known = rows.iter().copied().find(|row| recent.contains(row));
    let fed = (issued - LONGEST_SILENCE).max(0);
    known.map_or(fed, |known| known.min(fed)).min(issued)
}
