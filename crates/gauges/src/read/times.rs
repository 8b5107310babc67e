//! The times of a file as they are read, and the order of day and month.

use super::when::Moment;
use crate::error::{Cause, Place};
use crate::time::stamp::{Shape, Stamp};
use crate::time::{DAY, SECOND};
use crate::{DateOrder, Error};

/// In [`Times::offsets`], a time that states none.
pub const NO_OFFSET: i32 = i32::MIN;

/// A date whose day and month are not yet told apart.
#[derive(Clone, Copy)]
struct Open {
    row: u32,
    numbers: [i16; 3],
    shape: Shape,
    mark: u8,
}

impl Open {
    fn midnight(self, order: DateOrder) -> Option<i64> {
        let numbers = self.numbers.map(i64::from);
        Stamp {
            shape: self.shape,
            ..Stamp::settled(numbers)
        }
        .wall(order)
    }

    fn text(self) -> String {
        let ([a, b, c], mark) = (self.numbers, char::from(self.mark));
        format!("{a:02}{mark}{b:02}{mark}{c:02}")
    }
}

#[derive(Clone, Default)]
pub struct Times {
    /// What the clock showed, or the time elapsed.
    pub walls: Vec<i64>,
    pub lines: Vec<u32>,
    /// Seconds ahead of UTC; empty if no time states its offset.
    pub offsets: Vec<i32>,
    /// A zone that the rows name, and the first line that does.
    pub place: Option<(String, usize)>,
    /// Whether any row has a time of day.
    pub timed: bool,
    /// The fewest and the most decimals of elapsed times.
    pub decimals: Option<(u8, u8)>,
    open: Vec<Open>,
}

impl Times {
    /// Adds the time of a record, unless there is no such date or it names a second zone.
    #[inline]
    pub fn push(&mut self, moment: &Moment<'_>, line: usize) -> Option<()> {
        let wall = match moment {
            Moment::Elapsed(time, decimals) => {
                let (fewest, most) = self.decimals.unwrap_or((*decimals, *decimals));
                self.decimals = Some((fewest.min(*decimals), most.max(*decimals)));
                *time
            }
            Moment::Stamp(stamp) => self.take(stamp, line)?,
        };
        self.walls.push(wall);
        self.lines.push(line.min(u32::MAX as usize) as u32);
        Some(())
    }

    fn take(&mut self, stamp: &Stamp<'_>, line: usize) -> Option<i64> {
        if let Some(place) = stamp.place {
            (self.place.get_or_insert_with(|| (place.to_owned(), line)).0 == place).then_some(())?;
        }
        let wall = match stamp.shape {
            Shape::Settled => stamp.wall(DateOrder::YearFirst)?,
            shape => {
                let (row, numbers) = (self.walls.len() as u32, stamp.numbers.map(|n| n as i16));
                self.open.push(Open {
                    row,
                    numbers,
                    shape,
                    mark: stamp.mark,
                });
                stamp.time.unwrap_or(0)
            }
        };
        if stamp.offset.is_some() || !self.offsets.is_empty() {
            self.offsets.resize(self.walls.len(), NO_OFFSET);
            self.offsets.push(
                stamp
                    .offset
                    .map_or(NO_OFFSET, |offset| (offset / SECOND) as i32),
            );
        }
        self.timed |= stamp.time.is_some();
        Some(wall)
    }

    /// The times of these rows alone.
    pub fn select(&self, rows: &[u32]) -> Self {
        Self {
            walls: pick(&self.walls, rows),
            lines: pick(&self.lines, rows),
            offsets: if self.offsets.is_empty() {
                Vec::new()
            } else {
                pick(&self.offsets, rows)
            },
            place: self.place.clone(),
            open: Vec::new(),
            ..*self
        }
    }

    /// Reads every date in the one order that the whole column allows, and returns that order.
    pub fn settle_order(
        &mut self,
        declared: Option<DateOrder>,
        at: &Place,
    ) -> Result<DateOrder, Error> {
        let open = std::mem::take(&mut self.open);
        let refuse = |date: Open, cause, reason: String| {
            let line = Some(self.lines[date.row as usize] as usize);
            Err(Place { line, ..at.clone() }.refuse(cause, format!("`{}` {reason}", date.text())))
        };
        let Some(&first) = open.first() else {
            return Ok(DateOrder::YearFirst);
        };
        let misfit = |order| {
            open.iter()
                .copied()
                .find(|date| date.midnight(order).is_none())
        };
        let span = |order| {
            let days = || open.iter().filter_map(|date| date.midnight(order));
            (days().max().unwrap_or(0) - days().min().unwrap_or(0)) / DAY
        };
        let order = match (
            declared,
            misfit(DateOrder::DayFirst),
            misfit(DateOrder::MonthFirst),
        ) {
            (Some(order), ..) => order,
            (None, by_day, by_month) => {
                let usual = if by_day.is_none() {
                    DateOrder::DayFirst
                } else {
                    DateOrder::MonthFirst
                };
                // With a year of two digits, the days of 21-04-03, 21-04-04 would pass for years.
                let year_first = misfit(DateOrder::YearFirst).is_none();
                let rival = year_first
                    && (span(DateOrder::YearFirst) < span(usual)
                        || (first.mark == b'-' && span(usual) == 0));
                let same = || open.iter().all(|date| date.numbers[0] == date.numbers[1]);
                match (by_day, by_month) {
                    (Some(_), Some(_)) if year_first => DateOrder::YearFirst,
                    (Some(one), Some(other)) => {
                        let (earlier, later) = if one.row < other.row {
                            (one, other)
                        } else {
                            (other, one)
                        };
                        let possible = [DateOrder::DayFirst, DateOrder::MonthFirst]
                            .iter()
                            .any(|o| later.midnight(*o).is_some());
                        let line = self.lines[earlier.row as usize];
                        return match possible {
                            true if earlier
                                .midnight(DateOrder::DayFirst)
                                .or(earlier.midnight(DateOrder::MonthFirst))
                                .is_none() =>
                            {
                                refuse(earlier, Cause::Time, "is not a date".to_owned())
                            }
                            true => refuse(
                                later,
                                Cause::DateOrder,
                                format!(
                                    "has day and month in another order than `{}` in line {line}; one file has one order",
                                    earlier.text()
                                ),
                            ),
                            false => refuse(later, Cause::Time, "is not a date".to_owned()),
                        };
                    }
                    _ if rival => {
                        let reason =
                            "may begin or end with its year; give --date-order ymd, dmy or mdy";
                        return refuse(first, Cause::DateOrder, reason.to_owned());
                    }
                    // No country puts the month first between dots.
                    (None, None) if first.mark != b'.' && !same() => {
                        let reason = "may have the day or the month first, and no date in the column \
                            settles it; give --date-order dmy or --date-order mdy";
                        return refuse(first, Cause::DateOrder, reason.to_owned());
                    }
                    _ => usual,
                }
            }
        };
        if let Some(date) = misfit(order) {
            return refuse(
                date,
                Cause::DateOrder,
                format!("is not a date in the order {order}; check --date-order"),
            );
        }
        for date in open {
            self.walls[date.row as usize] += date.midnight(order).unwrap_or(0);
        }
        Ok(order)
    }
}

pub fn pick<T: Copy>(values: &[T], rows: &[u32]) -> Vec<T> {
    rows.iter().map(|row| values[*row as usize]).collect()
}
