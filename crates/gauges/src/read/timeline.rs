//! From the times as written to ascending instants.

use super::rounding;
use super::times::{NO_OFFSET, Times, pick};
use crate::error::{Cause, Place};
use crate::series::Rows;
use crate::time::spelling::Pattern;
use crate::time::zone::{OffsetSpan, Reading};
use crate::time::{DAY, Frame, SECOND};
use crate::{Error, Zone};

/// What is known of a file's times beside the times themselves.
#[derive(Clone)]
pub struct Timeline {
    /// The file and its time column.
    pub at: Place,
    /// The header to write the times under.
    pub header: String,
    /// Elapsed, or naive.
    pub frame: Frame,
    /// The zone of times that state none.
    pub zone: Option<Zone>,
    /// How far rounding may have moved a time.
    pub slack: i64,
    /// The step that the file declares.
    pub step: Option<i64>,
    /// Whether the format leaves its rows out of order, so that this is no news.
    pub unordered: bool,
    /// Whether the first mean may cover only the end of its step, and be stamped late.
    pub starts_late: bool,
}

impl Timeline {
    pub fn new(at: Place, frame: Frame) -> Self {
        Self {
            at,
            header: "time".to_owned(),
            frame,
            zone: None,
            slack: SECOND,
            step: None,
            unordered: false,
            starts_late: false,
        }
    }

    fn line(&self, line: u32) -> Place {
        Place {
            line: Some(line as usize),
            ..self.at.clone()
        }
    }

    /// The rows in order of time, and which record each is unless that is their own order.
    /// `alike` says whether two records hold the same values.
    pub fn rows(
        &self,
        mut times: Times,
        alike: impl Fn(usize, usize) -> bool,
    ) -> Result<(Rows, Option<Vec<u32>>), Error> {
        let mut warnings = Vec::new();
        let frame = self.localise(&mut times, &mut warnings)?;
        let (mut instants, mut lines) = (times.walls, times.lines);
        let mut order = None;
        if !instants.is_sorted_by(|a, b| a < b) {
            let mut sorted: Vec<u32> = (0..instants.len() as u32).collect();
            sorted.sort_by_key(|row| instants[*row as usize]);
            let back = instants.windows(2).position(|pair| pair[1] < pair[0]);
            if let Some(row) =
                back.filter(|_| !self.unordered && !instants.iter().rev().is_sorted())
            {
                let (place, time) = (self.line(lines[row + 1]), frame.label(instants[row + 1]));
                warnings.push(format!(
                    "{place}: {time} is earlier than the row above; the rows were sorted by time"
                ));
            }
            let time = |row: &u32| instants[*row as usize];
            let mut repeats = sorted
                .windows(2)
                .filter(|pair| time(&pair[0]) == time(&pair[1]));
            let first = repeats.clone().next();
            let harmless = |pair: &[u32]| alike(pair[0] as usize, pair[1] as usize);
            let twice = |pair: &[u32]| {
                let (one, other) = (lines[pair[0] as usize], lines[pair[1] as usize]);
                (
                    self.line(other),
                    format!(
                        "{} stands twice, in line {one} and line {other}",
                        frame.label(time(&pair[0]))
                    ),
                )
            };
            if let Some((place, reason)) = repeats.find(|pair| !harmless(pair)).map(twice) {
                let way_out = match frame.clock() {
                    crate::Clock::Naive => "keep one, or give --zone if the clocks went back",
                    _ => "keep one",
                };
                return Err(place.refuse(Cause::RepeatedTime, format!("{reason}; {way_out}")));
            }
            if let Some((place, reason)) = first.map(twice) {
                warnings.push(format!(
                    "{place}: {reason}, with the same values; repeated rows count once"
                ));
            }
            sorted.dedup_by_key(|row| time(row));
            (instants, lines) = (pick(&instants, &sorted), pick(&lines, &sorted));
            order = Some(sorted);
        }
        let step = rounding::settle_step(&mut instants, &frame, self.slack, self.step);
        if let (Some(step), [first, second, third, ..]) =
            (step.filter(|_| self.starts_late), &mut instants[..])
            && *second - *first < step
            && *third - *second == step
        {
            let (place, late) = (self.line(lines[0]), frame.label(*first));
            *first = *second - step;
            warnings.push(format!(
                "{place}: the mean from {late} on stands for the whole first step"
            ));
        }
        let (file, header) = (self.at.file.clone(), self.header.clone());
        Ok((
            Rows {
                file,
                header,
                frame,
                times: instants,
                lines,
                step,
                warnings,
            },
            order,
        ))
    }

    /// Turns readings of a local clock into instants, if their zone is known.
    fn localise(&self, times: &mut Times, warnings: &mut Vec<String>) -> Result<Frame, Error> {
        let Frame::Naive(pattern) = &self.frame else {
            return Ok(self.frame.clone());
        };
        let zone = match &times.place {
            Some((name, line)) => Some(Zone::named(name).ok_or_else(|| {
                self.line(*line as u32)
                    .refuse(Cause::Zone, format!("`{name}` is not a known time zone"))
            })?),
            None => self.zone.clone(),
        };
        let bare = times.offsets.iter().position(|offset| *offset == NO_OFFSET);
        let stated = times.offsets.iter().position(|offset| *offset != NO_OFFSET);
        let zone = match (zone, bare, stated) {
            (None, _, None) => return Ok(self.frame.clone()),
            (None, Some(bare), Some(stated)) => {
                let (with, without) = (times.lines[stated], times.lines[bare]);
                let reason = format!(
                    "line {with} gives its time with a zone and line {without} without; give --zone for those that have none"
                );
                return Err(self.line(with.max(without)).refuse(Cause::Zone, reason));
            }
            (zone, bare, stated) => {
                zone.filter(|_| bare.is_some() || stated.is_none() || times.place.is_some())
            }
        };
        let walls = &times.walls;
        let by_calendar = (walls.len() > 1 || !pattern.has_time())
            && walls
                .windows(2)
                .all(|pair| pair[0] != pair[1] && (pair[1] - pair[0]) % DAY == 0);
        times.offsets.resize(walls.len(), NO_OFFSET);
        if let Some(zone) = &zone {
            self.find_offsets(times, zone, pattern, by_calendar, warnings)?;
        }
        let offsets = || {
            times
                .offsets
                .iter()
                .map(|offset| i64::from(*offset) * SECOND)
        };
        let (least, most) = (offsets().min().unwrap_or(0), offsets().max().unwrap_or(0));
        let zone = zone.unwrap_or_else(|| {
            if least == most {
                return Zone::fixed(least);
            }
            let mut readings: Vec<_> = times
                .walls
                .iter()
                .zip(offsets())
                .map(|(wall, offset)| (wall - offset, offset))
                .collect();
            readings.sort_unstable();
            Zone::observed(readings.into_iter())
        });
        let pinned_offset = (by_calendar && least != most).then_some(least);
        for (wall, offset) in times.walls.iter_mut().zip(offsets()) {
            *wall -= pinned_offset.unwrap_or(offset);
        }
        // Dates go on as dates beyond the next change of the clocks.
        let pinned_offset = pinned_offset.or((by_calendar && !pattern.has_time()).then_some(least));
        Ok(Frame::Zoned {
            pattern: pattern.with_offset(),
            zone,
            pinned_offset,
        })
    }

    /// Gives each time that states no offset the one that `zone` had.
    fn find_offsets(
        &self,
        times: &mut Times,
        zone: &Zone,
        pattern: &Pattern,
        by_calendar: bool,
        warnings: &mut Vec<String>,
    ) -> Result<(), Error> {
        let label = |wall: i64| Frame::Naive(pattern.clone()).label(wall);
        let seconds = |offset: i64| (offset / SECOND) as i32;
        let (mut known, mut twice) = (OffsetSpan::default(), Vec::new());
        for (row, &wall) in times.walls.iter().enumerate() {
            if times.offsets[row] != NO_OFFSET {
                continue;
            }
            times.offsets[row] = seconds(match zone.reading(wall, &mut known) {
                Reading::Once(offset) => offset,
                Reading::Never(offset) | Reading::Twice { first: offset, .. } if by_calendar => {
                    offset
                }
                Reading::Twice { first, second } => {
                    twice.push((row, second));
                    first
                }
                Reading::Never(_) => {
                    let reason = format!(
                        "{} never came in {zone}, as the clocks went forward; if the gauge keeps one time all year, give its offset, as in --zone +01:00",
                        label(wall)
                    );
                    return Err(self.line(times.lines[row]).refuse(Cause::Time, reason));
                }
            });
        }
        if times.walls.first() > times.walls.last() {
            twice.reverse();
        }
        let wall = |entry: &(usize, i64)| times.walls[entry.0];
        for hour in twice.chunk_by(|a, b| (wall(a) - wall(b)).abs() < DAY) {
            // The second pass begins where the clock steps back. If it never does, the two passes
            // were sorted together, and the second of two equal times is the later.
            let back = hour
                .windows(2)
                .position(|pair| wall(&pair[1]) < wall(&pair[0]));
            let mut repeated = back.is_some();
            for (at, entry) in hour.iter().enumerate().skip(1) {
                if back.map_or(wall(entry) == wall(&hour[at - 1]), |back| at > back) {
                    times.offsets[entry.0] = seconds(entry.1);
                    repeated = true;
                }
            }
            if !repeated {
                let (place, time) = (self.line(times.lines[hour[0].0]), label(wall(&hour[0])));
                warnings.push(format!(
                    "{place}: {time} came twice in {zone} but stands once; it is taken as the first"
                ));
            }
        }
        Ok(())
    }
}
