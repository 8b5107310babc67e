//! The measurement time series of WaterML 2.

use super::{Draft, Element, Format, Parser};
use crate::error::Cause;
use crate::read::labels::Labels;
use crate::time::FARTHEST;
use crate::time::stamp::Stamp;
use crate::{Error, Period, Series};

#[derive(Default)]
pub struct WaterMl {
    /// What the observation says of the series inside it.
    labels: Labels,
    statistic: String,
    is_cumulative: bool,
    /// The first time and the step of a series whose points have no times.
    base_time: String,
    spacing: Option<i64>,
    /// The time and the value of the point being read.
    point: Option<(String, String)>,
    in_feature: bool,
    draft: Draft,
    pub series: Vec<Series>,
}

/// What a reference says: its title, or else the end of its address.
fn reference(title: String, address: &str) -> String {
    let end = address.rsplit(['/', '#', '=']).next().unwrap_or_default();
    if title.is_empty() {
        end.replace("%20", " ")
    } else {
        title
    }
}

impl Format for WaterMl {
    fn open(&mut self, element: &Element<'_>, parser: &Parser<'_>) -> Result<(), Error> {
        let referred = || parser.attributes(element, ["code", "title", "href"]);
        match element.local_name().as_ref() {
            "OM_Observation" => self.labels = Labels::default(),
            "observedProperty" => {
                let [_, title, address] = referred()?;
                self.labels.description = reference(title, &address);
            }
            "featureOfInterest" => {
                let [_, title, address] = referred()?;
                (self.labels.station, self.in_feature) = (reference(title, &address), true);
            }
            "uom" => {
                let [code, title, address] = referred()?;
                self.take_unit(if code.is_empty() {
                    reference(title, &address)
                } else {
                    code
                });
            }
            "interpolationType" if self.point.is_none() => {
                let [_, title, address] = referred()?;
                self.statistic =
                    format!("{} {title}", reference(String::new(), &address)).to_lowercase();
            }
            "MeasurementTVP" => self.point = Some(Default::default()),
            "value" if self.point.is_some() => {
                let [unit] = parser.attributes(element, ["uom"])?;
                self.take_unit(unit);
            }
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, name: &str, content: &str, parser: &Parser<'_>) -> Result<(), Error> {
        match (name, &mut self.point) {
            ("time", Some((time, _))) => content.clone_into(time),
            // A qualifier's own value comes after that of the point.
            ("value", Some((_, value))) if value.is_empty() => *value = format!("{content} "),
            ("MeasurementTVP", Some(_)) => self.add_point(parser)?,
            ("identifier" | "name", _) if self.in_feature && self.labels.station.is_empty() => {
                content.clone_into(&mut self.labels.station);
            }
            ("featureOfInterest", _) => self.in_feature = false,
            ("cumulative", _) => self.is_cumulative = content == "true",
            ("baseTime", _) => content.clone_into(&mut self.base_time),
            ("spacing", _) => {
                let in_days = jiff::SpanRelativeTo::days_are_24_hours();
                let spacing = content
                    .parse()
                    .and_then(|span: jiff::Span| span.to_duration(in_days));
                self.spacing = spacing
                    .ok()
                    .and_then(|spacing| spacing.as_micros().try_into().ok());
            }
            ("MeasurementTimeseries" | "MeasurementTimeSeries" | "Timeseries", _) => {
                self.add_series(parser)?
            }
            _ => {}
        }
        Ok(())
    }
}

impl WaterMl {
    /// Points in different units make a unit that is not known.
    fn take_unit(&mut self, unit: String) {
        let own = &mut self.labels.unit;
        match own.is_empty() {
            true => *own = unit,
            false if unit.is_empty() || *own == unit || own.contains(" or ") => {}
            false => *own += &format!(" or {unit}"),
        }
    }

    fn add_point(&mut self, parser: &Parser<'_>) -> Result<(), Error> {
        let (time, value) = self.point.take().unwrap_or_default();
        let spaced = || {
            let base = Stamp::parse(&self.base_time)?;
            let since = self
                .spacing?
                .checked_mul(self.draft.times.walls.len() as i64)?;
            let wall = base.wall(crate::DateOrder::YearFirst)?
                + Some(since).filter(|since| since.abs() < FARTHEST / 16)?;
            let stamp = Stamp::at(wall);
            Some(Stamp {
                time: stamp.time.or(Some(0)),
                offset: base.offset,
                ..stamp
            })
        };
        let stamp = if time.is_empty() {
            spaced()
        } else {
            Stamp::parse(&time)
        };
        if stamp.is_none() && time.is_empty() {
            return Err(parser.refuse(Cause::Time, "the point has no time"));
        }
        self.draft.push(stamp, &time, value.trim(), parser)
    }

    fn add_series(&mut self, parser: &Parser<'_>) -> Result<(), Error> {
        let (draft, statistic) = (
            std::mem::take(&mut self.draft),
            std::mem::take(&mut self.statistic),
        );
        // The interval precedes or succeeds the time; a date stands for its own day.
        self.labels.period = match () {
            () if !draft.times.timed => None,
            () if statistic.contains("prec") => Some(Period::Ending),
            () if statistic.contains("succ") => Some(Period::Starting),
            () => None,
        };
        let mut series = draft.finish(&self.labels, None, &[], parser)?;
        series.is_cumulative = std::mem::take(&mut self.is_cumulative);
        if let Some(extreme) = ["max", "min"]
            .into_iter()
            .find(|extreme| statistic.starts_with(extreme))
        {
            series.take_statistic(extreme);
        }
        series.aliases.push((self.series.len() + 1).to_string());
        (self.labels.unit, self.spacing) = (String::new(), None);
        self.series.push(series);
        Ok(())
    }
}
