//! Time series in the published interface (PI) of Delft-FEWS, as XML.

use std::collections::HashMap;

use super::{Draft, Element, Format, Parser};
use crate::error::{Cause, Place, and_more, excerpt};
use crate::read::labels::Labels;
use crate::read::number;
use crate::series::Standing;
use crate::time::stamp::{Stamp, clock_time};
use crate::time::{DAY, FARTHEST, HOUR, SECOND, time_unit};
use crate::{Error, Period, Series, Zone};

#[derive(Default)]
pub struct Pi {
    zone: Option<Zone>,
    /// The text of each element in the header of the series being read.
    fields: HashMap<String, String>,
    qualifiers: Vec<String>,
    /// The first line, and the count, of values that FEWS flags as unreliable.
    unreliable: Option<(usize, usize)>,
    draft: Draft,
    /// Each series, with the time of the forecast that it is.
    series: Vec<(Series, String)>,
}

impl Format for Pi {
    fn open(&mut self, element: &Element<'_>, parser: &Parser<'_>) -> Result<(), Error> {
        match element.local_name().as_ref() {
            "timeStep" => {
                let [unit, multiplier, divider] =
                    parser.attributes(element, ["unit", "multiplier", "divider"])?;
                let unit = if unit == "week" {
                    Some(7 * DAY)
                } else {
                    time_unit(&unit)
                };
                let step = unit.map(|unit| {
                    unit as f64 * multiplier.parse().unwrap_or(1.0) / divider.parse().unwrap_or(1.0)
                });
                self.draft.step = step
                    .filter(|step| (1.0..FARTHEST as f64).contains(step))
                    .map(|step| step as i64);
            }
            "forecastDate" => {
                let [date, time] = parser.attributes(element, ["date", "time"])?;
                self.fields
                    .insert("forecastDate".to_owned(), format!("{date}T{time}"));
            }
            "event" => self.add_event(element, parser)?,
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, name: &str, content: &str, parser: &Parser<'_>) -> Result<(), Error> {
        match name {
            "timeZone" | "daylightSavingObservingTimeZone" => {
                let hours = content
                    .parse()
                    .ok()
                    .filter(|hours: &f64| hours.abs() < 19.0);
                let fixed = hours.map(|hours| {
                    Zone::fixed((hours * (HOUR / SECOND) as f64).round() as i64 * SECOND)
                });
                let named = || {
                    if name == "timeZone" {
                        content
                    } else {
                        java_zone(content)
                    }
                    .parse()
                    .ok()
                };
                let unknown = || {
                    parser.refuse(
                        Cause::Zone,
                        format!("`{}` is not a time zone", excerpt(content)),
                    )
                };
                self.zone = Some(fixed.or_else(named).ok_or_else(unknown)?);
            }
            "series" => self.add_series(parser)?,
            "qualifierId" => self.qualifiers.push(content.to_owned()),
            "locationId"
            | "parameterId"
            | "ensembleMemberIndex"
            | "ensembleMemberId"
            | "missVal"
            | "units"
            | "type"
            | "stationName" => {
                self.fields.insert(name.to_owned(), content.to_owned());
            }
            _ => {}
        }
        Ok(())
    }
}

/// The region, summer time and all, that Java means by a short name.
pub fn java_zone(name: &str) -> &str {
    match name {
        "ACT" => "Australia/Darwin",
        "AET" => "Australia/Sydney",
        "AGT" => "America/Argentina/Buenos_Aires",
        "ART" => "Africa/Cairo",
        "AST" => "America/Anchorage",
        "BET" => "America/Sao_Paulo",
        "CNT" => "America/St_Johns",
        "CST" => "America/Chicago",
        "ECT" => "Europe/Paris",
        "EST" => "America/New_York",
        "IET" => "America/Indiana/Indianapolis",
        "MIT" => "Pacific/Apia",
        "MST" => "America/Denver",
        "NET" => "Asia/Yerevan",
        "NST" => "Pacific/Auckland",
        "PST" => "America/Los_Angeles",
        other => other,
    }
}

/// Whether a qualifier is one that we give the ends of a band, or a quantile.
fn is_quantile(qualifier: &str) -> bool {
    let level = qualifier
        .strip_prefix("q0.")
        .and_then(|it| it.parse::<u64>().ok());
    level.is_some() || ["lower", "upper"].contains(&qualifier)
}

impl Pi {
    fn add_event(&mut self, element: &Element<'_>, parser: &Parser<'_>) -> Result<(), Error> {
        let [date, time, value, flag] =
            parser.attributes(element, ["date", "time", "value", "flag"])?;
        let stamp = || {
            let mut stamp = Stamp::parse(&date)?;
            let (since_midnight, offset) = if time.is_empty() {
                (stamp.time.unwrap_or(0), stamp.offset)
            } else {
                clock_time(&time)?
            };
            (stamp.time, stamp.offset) = (Some(since_midnight), offset);
            Some(stamp)
        };
        let is_missing =
            flag == "9" || value == "NaN" || self.fields.get("missVal") == Some(&value);
        let is_unreliable = ["6", "7", "8"].contains(&flag.as_str());
        if is_unreliable && !is_missing {
            self.unreliable.get_or_insert((parser.line, 0)).1 += 1;
        }
        let value = if is_missing || is_unreliable {
            ""
        } else {
            &value
        };
        self.draft
            .push(stamp(), &format!("{date} {time}"), value, parser)
    }

    fn add_series(&mut self, parser: &Parser<'_>) -> Result<(), Error> {
        let (fields, qualifiers) = (
            std::mem::take(&mut self.fields),
            std::mem::take(&mut self.qualifiers),
        );
        let field = |name: &str| fields.get(name).map_or("", String::as_str);
        let (location, parameter) = (field("locationId"), field("parameterId"));
        let labels = Labels {
            unit: field("units").to_owned(),
            description: parameter.to_owned(),
            station: location.to_owned(),
            member: [field("ensembleMemberIndex"), field("ensembleMemberId")].concat(),
            // FEWS stamps a mean or a total at the end of its step.
            period: ["mean", "accumulative"]
                .contains(&field("type"))
                .then_some(Period::Ending),
        };
        let code = number::parse(field("missVal")).map(|(code, _)| code);
        let mut series = std::mem::take(&mut self.draft).finish(
            &labels,
            self.zone.as_ref(),
            code.as_slice(),
            parser,
        )?;
        let ids = [
            &qualifiers.join("+"),
            field("forecastDate"),
            field("stationName"),
            &format!("{location}/{parameter}"),
        ];
        series.aliases.extend(
            ids.into_iter()
                .filter(|id| !id.is_empty())
                .map(str::to_owned),
        );
        for qualifier in qualifiers {
            series.take_statistic(&qualifier);
            if is_quantile(&qualifier) {
                (series.is_quantile, series.standing) = (true, Standing::Never);
            }
            series.aliases.push(qualifier);
        }
        if let Some((line, count)) = self.unreliable.take() {
            let (place, more) = (Place::line(parser.file, line), and_more(count));
            series.warnings.push(format!(
                "{place}: a value flagged as unreliable counts as missing{more}"
            ));
        }
        self.series.push((series, field("forecastDate").to_owned()));
        Ok(())
    }

    /// The series. Of several runs of one forecast, only the newest is taken without being named.
    pub fn into_series(mut self) -> Vec<Series> {
        let subject = |series: &Series| (series.station.clone(), series.parameter.clone());
        let mut runs: HashMap<_, (String, String)> = HashMap::new();
        for (series, run) in self.series.iter().filter(|(_, run)| !run.is_empty()) {
            let (oldest, newest) = runs
                .entry(subject(series))
                .or_insert((run.clone(), run.clone()));
            *oldest = run.clone().min(std::mem::take(oldest));
            *newest = run.clone().max(std::mem::take(newest));
        }
        for (series, run) in self.series.iter_mut().filter(|(_, run)| !run.is_empty()) {
            match &runs[&subject(series)] {
                (_, newest) if newest != run => series.standing = Standing::Never,
                (oldest, _) if oldest != run => series.warn(&format!(
                    "the file holds several runs of this forecast; the newest is that of {run}"
                )),
                _ => {}
            }
        }
        self.series.into_iter().map(|(series, _)| series).collect()
    }
}
