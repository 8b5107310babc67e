//! Times as whole microseconds, and their spellings.

mod axis;
mod frame;
mod order;
mod span;
pub(crate) mod spelling;
pub(crate) mod stamp;
pub(crate) mod zone;

use jiff::SignedDuration;
use jiff::civil::Date;

pub use axis::{Axis, Clock, MAX_STEPS};
pub(crate) use frame::Frame;
pub use order::DateOrder;
pub use span::Span;
pub(crate) use span::time_unit;
pub use zone::Zone;

pub(crate) const SECOND: i64 = 1_000_000;
pub(crate) const MINUTE: i64 = 60 * SECOND;
pub(crate) const HOUR: i64 = 60 * MINUTE;
pub(crate) const DAY: i64 = 24 * HOUR;

/// No time lies further from zero (73,000 years), so that sums of a few cannot overflow.
pub(crate) const FARTHEST: i64 = 1 << 61;

const EPOCH: Date = Date::constant(1970, 1, 1);

/// The midnight that begins a date, if there is such a date.
pub(crate) fn midnight(year: i64, month: i64, day: i64) -> Option<i64> {
    let date = Date::new(
        year.try_into().ok()?,
        month.try_into().ok()?,
        day.try_into().ok()?,
    );
    Some(date.ok()?.duration_since(EPOCH).as_secs() * SECOND)
}

/// The year, month and day of a time, also beyond the year 9999 with which jiff ends.
pub(crate) fn date_of(time: i64) -> (i64, i64, i64) {
    /// The days in 400 years, after which the calendar repeats.
    const CYCLE: i64 = 146_097;
    let days = time.div_euclid(DAY);
    let date = EPOCH.saturating_add(SignedDuration::from_hours(24 * (days % CYCLE)));
    (
        i64::from(date.year()) + days / CYCLE * 400,
        date.month().into(),
        date.day().into(),
    )
}
