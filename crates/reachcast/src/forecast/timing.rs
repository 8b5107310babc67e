//! The issue time, and the rows whose times cannot be true.
//!
//! Times here are steps of the data's axis. A row is a step at which any gauge has a reading.

use std::time::{SystemTime, UNIX_EPOCH};

use reachcast_gauges::{Axis, Clock};

use crate::Error;
use crate::text::four_digits;

/// After a silence of more steps than this, a river is started afresh.
pub(crate) const LONGEST_SILENCE: i64 = 20_000;

/// Readings this recent are replayed at every run, so that late or revised ones count.
const REPLAY_HOURS: f64 = 72.0;

/// A silence of all gauges is an outage if it is longer than both these hours and these steps.
const OUTAGE: (f64, i64) = (6.0, 3);

/// Likewise, a lone row this far after the others has a wrong month or year more likely than not.
const STRAY_GAP: (f64, i64) = (7.0 * 24.0, 10);

/// More rows than this after a gap bear each other out.
const LONE_ROWS: usize = 2;

/// Times without a zone may be this far ahead of UTC.
const EASTMOST_HOURS: f64 = 14.0;

pub(crate) fn replay_steps(step_hours: f64) -> usize {
    (REPLAY_HOURS / step_hours).ceil() as usize
}

/// The hours of so many steps, as near as a number comes: three of 0.1 h are 0.3.
pub(crate) fn hours(axis: &Axis, steps: usize) -> f64 {
    axis.step().microseconds() as f64 * steps as f64 / 3.6e9
}

/// The present by the computer's clock, as a position on `axis`, if that has dates.
pub(crate) fn present(axis: &Axis) -> Option<f64> {
    let now = SystemTime::now().duration_since(UNIX_EPOCH).ok()?;
    let hours = (now.as_secs_f64() - axis.seconds(0)) / 3600.0;
    (axis.clock() != Clock::Elapsed).then(|| hours / axis.step_hours())
}

/// The rows that a run can draw on, each ascending.
pub(crate) struct Rows<'a> {
    pub name: &'a str,
    pub axis: &'a Axis,
    /// Those of the data.
    pub fed: Vec<i64>,
    /// Those of the state.
    pub held: Vec<i64>,
    /// The first step that the state can still change.
    pub open_from: Option<i64>,
}

/// When a forecast is issued, and what is amiss with the feed as a whole.
#[derive(Debug, Default)]
pub(crate) struct Moment {
    pub issued: i64,
    /// The last row up to then.
    pub latest: i64,
    /// The hours from the issue time to the present, or to the time that was asked for.
    pub lateness_hours: Option<f64>,
    /// The first of the rows that are left out for their times.
    pub stray_from: Option<i64>,
    /// Whether the feed brings nothing new, or this run bridges an outage or mends the state.
    pub is_degraded: bool,
    /// The steps since the last outage ended.
    pub since_outage: Option<usize>,
    pub warnings: Vec<String>,
}

impl Rows<'_> {
    /// `asked` is the position of `--issued`, and `present` that of the clock.
    pub fn moment(mut self, asked: Option<f64>, present: Option<f64>) -> Result<Moment, Error> {
        let (axis, mut moment) = (self.axis, Moment::default());
        let last = asked.map_or(i64::MAX, |position| position.floor() as i64);
        self.fed.retain(|&row| row <= last);
        self.drop_strays(asked.is_none(), present, &mut moment);

        let held = self.held.last().map(|&row| row.min(last));
        let fed = self.fed.last().copied();
        let Some(latest) = fed.max(held) else {
            let until = asked.map_or(String::new(), |it| format!(" up to {}", axis.label_at(it)));
            let reason = format!("no gauge has a reading{until}");
            return Err(Error::data(self.name, reason));
        };
        if fed < held {
            let fed = fed.map_or("have no reading".to_owned(), |row| {
                format!("end at {}", axis.label(row))
            });
            moment.is_degraded = true;
            moment.warnings.push(format!(
                "the data {fed}, but the state has readings up to {}, so they bring nothing newer; check the feed of data",
                axis.label(latest)
            ));
        }
        let issued = if asked.is_some() { last } else { latest };
        if issued.saturating_sub(latest) > LONGEST_SILENCE {
            let reason = format!(
                "lies more than {LONGEST_SILENCE} steps after the latest reading, of {}",
                axis.label(latest)
            );
            return Err(Error::usage("issued", reason));
        }
        if asked.is_some_and(|position| position != issued as f64) {
            moment.warnings.push(format!(
                "--issued lies between two steps, so the forecast is issued at {}",
                axis.label(issued)
            ));
        }
        (moment.issued, moment.latest) = (issued, latest);
        let now = asked.or(present);
        moment.lateness_hours = now.map(|now| (now - issued as f64) * axis.step_hours());
        if asked.is_none() && self.is_future(issued, present) {
            // Such a record is a simulation, or has a wrong year: its age is as unknown as an old one's.
            moment.lateness_hours = moment.lateness_hours.map(f64::abs);
            let text = "all these readings lie in the future by this computer's clock";
            moment.warnings.push(text.to_owned());
        }
        self.find_outage(&mut moment);
        Ok(moment)
    }

    fn all(&self) -> Vec<i64> {
        let mut all = [&self.fed[..], &self.held].concat();
        all.sort();
        all.dedup();
        all
    }

    fn steps(&self, (hours, steps): (f64, i64)) -> i64 {
        steps.max((hours / self.axis.step_hours()) as i64)
    }

    /// A row may be one step early, as the mean of a step that is under way is.
    fn is_future(&self, row: i64, present: Option<f64>) -> bool {
        let zone = match self.axis.clock() {
            Clock::Zoned => 0.0,
            _ => EASTMOST_HOURS / self.axis.step_hours(),
        };
        present.is_some_and(|present| row as f64 > present + 1.0 + zone)
    }

    /// Whether the clock vouches for a row, as it does for the first after a real outage.
    fn is_current(&self, row: i64, present: Option<f64>) -> bool {
        let age = present.map(|present| present - row as f64);
        age.is_some_and(|age| age < self.steps(STRAY_GAP) as f64) && !self.is_future(row, present)
    }

    /// Drops the rows that lie ahead of the river's true time. The data's own are only `judged`
    /// where the issue time is theirs to set.
    fn drop_strays(&mut self, judged: bool, present: Option<f64>, moment: &mut Moment) {
        let trusted = self.fed.last().copied().filter(|_| !judged);
        let found = [self.stray_tail(present), self.overrun(present)];
        let found = found.into_iter().flatten();
        let Some(first) = found.filter(|&row| Some(row) > trusted).min() else {
            return;
        };
        let axis = self.axis;
        let dropped = |rows: &mut Vec<i64>| {
            let strays = rows.split_off(rows.partition_point(|&row| row < first));
            let time = axis.label(*strays.first()?);
            Some(match strays.len() {
                1 => format!("the row of {time}"),
                count => format!("{count} rows from {time} on"),
            })
        };
        let place = match self.is_future(first, present) {
            true => "in the future",
            false => "far ahead of all the others",
        };
        if let Some(rows) = dropped(&mut self.fed) {
            moment.warnings.push(format!(
                "left out {rows}, dated {place}; if the time is right, give --issued"
            ));
        }
        if let Some(rows) = dropped(&mut self.held) {
            moment.is_degraded = true;
            moment.warnings.push(format!(
                "the state had run ahead to {rows}, dated {place}; it is set back to these data"
            ));
        }
        moment.stray_from = Some(first);
    }

    /// The first row that is in the future, or that stands alone long after the rest.
    fn stray_tail(&self, present: Option<f64>) -> Option<i64> {
        let all = self.all();
        let mut sound = match all.partition_point(|&row| !self.is_future(row, present)) {
            0 => all.len(),
            past => past,
        };
        // Each of a few wrong dates may be wrong in its own way.
        for _ in 0..=LONE_ROWS {
            let leaps = |&at: &usize| all[at] - all[at - 1] > self.steps(STRAY_GAP);
            let mut tail = sound.saturating_sub(LONE_ROWS).max(1)..sound;
            let lone = tail.find(leaps).filter(|&at| at > all.len() - at);
            sound = lone
                .filter(|&at| !self.is_current(all[at], present))
                .unwrap_or(sound);
        }
        all.get(sound).copied()
    }

    /// The first row of the state after a gap in which the data now go on, unaware of it.
    fn overrun(&self, present: Option<f64>) -> Option<i64> {
        let (&fed, open_from) = (self.fed.last()?, self.open_from?);
        let (before, after) = self
            .held
            .split_at(self.held.partition_point(|&row| row < fed));
        let &first = after.first()?;
        let gap = first - before.last().copied().unwrap_or(open_from);
        let is_lone = after.len() <= LONE_ROWS || first - fed > self.steps(STRAY_GAP);
        let is_overrun = gap > self.steps(OUTAGE) && first > fed + 1 && is_lone;
        (is_overrun && !self.is_current(first, present)).then_some(first)
    }

    fn find_outage(&self, moment: &mut Moment) {
        let mut all = self.all();
        all.retain(|&row| row <= moment.issued);
        let is_outage = |[from, to]: &&[i64; 2]| to - from > self.steps(OUTAGE);
        let Some(&[from, to]) = all.array_windows().rfind(is_outage) else {
            return;
        };
        let (since, axis) = ((moment.issued - to) as usize, self.axis);
        let is_new = self.held.last().is_some_and(|&last| last <= from);
        (moment.since_outage, moment.is_degraded) = (Some(since), moment.is_degraded || is_new);
        if is_new || since < replay_steps(axis.step_hours()) {
            moment.warnings.push(format!(
                "no gauge has a reading between {} and {} ({} h), so what the river did then is estimated",
                axis.label(from),
                axis.label(to),
                four_digits(hours(axis, (to - from) as usize))
            ));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Hourly rows; the state can change its last 72.
    fn moment(fed: &[i64], held: &[i64], present: f64) -> Moment {
        let axis = Axis::new(Clock::Zoned, 0, 3_600_000_000, 1).unwrap();
        let rows = Rows {
            name: "feed",
            axis: &axis,
            fed: fed.to_vec(),
            held: held.to_vec(),
            open_from: held.last().map(|last| last - 72),
        };
        rows.moment(None, Some(present)).unwrap()
    }

    const LONG_AFTER: f64 = 1e5;

    #[test]
    fn the_clock_tells_a_wrong_date_from_the_end_of_an_outage() {
        let held: Vec<i64> = (0..100).collect();
        for (fed, present, issued) in [
            (&[100, 105][..], 100.2, 100),
            (&[100, 101], 100.2, 101),
            (&[100, 820], LONG_AFTER, 100),
            (&[100, 820, 9000], LONG_AFTER, 100),
            (&[820], LONG_AFTER, 99),
            (&[820], 820.5, 820),
            (&[820, 821, 822], LONG_AFTER, 822),
            (&[220], LONG_AFTER, 220),
        ] {
            assert_eq!(moment(fed, &held, present).issued, issued, "{fed:?}");
        }
    }

    #[test]
    fn a_state_is_set_back_only_by_rows_that_are_new_to_it() {
        let ahead: Vec<i64> = (0..100).chain([130]).collect();
        assert_eq!(moment(&[100], &ahead, LONG_AFTER).issued, 100);
        assert_eq!(moment(&[100], &[820], LONG_AFTER).issued, 100);
        assert_eq!(moment(&[100], &[820], 100.5).issued, 100);
        assert_eq!(moment(&[98, 99], &ahead, LONG_AFTER).issued, 130);
        assert_eq!(moment(&[100], &ahead, 130.5).issued, 130);
        let sound: Vec<i64> = (748..=820).collect();
        let old = moment(&[99, 100], &sound, LONG_AFTER);
        assert!(old.issued == 820 && old.is_degraded);
    }
}
