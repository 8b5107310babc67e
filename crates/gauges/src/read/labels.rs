//! What a format says of a series in fields of its own, rather than in a header.

use super::names;
use crate::unit::{Stated, split_header};
use crate::{Period, Series};

/// The metadata of one series. A field that the file lacks is empty.
#[derive(Clone, Debug, Default)]
pub struct Labels {
    /// The unit, as the file spells it.
    pub unit: String,
    /// The code or the name of what is measured, such as `H.obs` or `river discharge`.
    pub description: String,
    /// The station or location.
    pub station: String,
    /// The member of an ensemble.
    pub member: String,
    /// The time that each value stands for.
    pub period: Option<Period>,
}

impl Labels {
    pub(crate) fn apply(&self, series: &mut Series) {
        let filled = |text: &String| Some(text.clone()).filter(|text| !text.is_empty());
        let (parameter, in_description) = split_header(&self.description);
        if !self.unit.is_empty() {
            series.stated = Stated::of(&self.unit);
        } else if series.stated == Stated::Nothing && in_description.is_known() {
            series.stated = in_description;
        }
        // What we write has a column's name as its parameter, and `outflow` may hold levels.
        if !names::is_end(parameter) && self.description != self.station {
            series.said = names::parameter_says(parameter).or(series.said);
        }
        series.parameter = filled(&self.description).or(series.parameter.take());
        series.station = filled(&self.station).or(series.station.take());
        series.member = filled(&self.member).or(series.member.take());
        series.period = self.period.or(series.period);
        series.aliases.extend(
            filled(&self.station)
                .into_iter()
                .chain(filled(&self.member)),
        );
    }
}
