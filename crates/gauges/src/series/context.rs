//! What a caller may know of a series beyond its file.

use std::sync::Arc;

use super::Rows;
use crate::quantity::Says;
use crate::read::names;
use crate::unit::Header;
use crate::{Series, Span};

#[doc(hidden)]
impl Series {
    /// The same series from a gauge that is known to be read every `step`. Rows that lie several
    /// such steps apart then have gaps between them.
    pub fn stepping(&self, step: Span) -> Self {
        let step = step.microseconds();
        let mut series = self.clone();
        if (self.rows.step).is_some_and(|own| step > 0 && own > step && own % step == 0) {
            let step = Some(step);
            series.rows = Arc::new(Rows {
                step,
                ..(*self.rows).clone()
            });
        }
        series
    }

    /// The same series, whose header is the name of a place. A town called Rain has no say in what
    /// its gauge measures.
    pub fn named_after_place(mut self) -> Self {
        self.named = Says::Nothing;
        self
    }

    /// Whether the header alone would give its quantity and its unit.
    pub fn header_says_all(&self) -> bool {
        Header::of(&self.header).stated == self.stated
            && names::says(self.bare_name()) == self.says()
    }
}
