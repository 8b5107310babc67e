//! Times as whole microseconds, and their spellings.

mod axis;
pub(crate) mod civil;
mod frame;
mod span;
pub(crate) mod spelling;
pub(crate) mod stamp;
pub(crate) mod zone;

pub use axis::{Axis, Clock, MAX_STEPS};
pub(crate) use frame::Frame;
pub use span::Span;
pub(crate) use span::time_unit;
pub use stamp::DateOrder;
pub use zone::Zone;

pub(crate) const SECOND: i64 = 1_000_000;
pub(crate) const MINUTE: i64 = 60 * SECOND;
pub(crate) const HOUR: i64 = 60 * MINUTE;
pub(crate) const DAY: i64 = 24 * HOUR;

/// No time lies further from zero (73,000 years), so that sums of a few cannot overflow.
pub(crate) const FARTHEST: i64 = 1 << 61;
