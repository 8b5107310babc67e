//! Time series in the published interface (PI) of Delft-FEWS, as XML.

use std::collections::HashMap;
use std::sync::Arc;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::labels::Labels;
use super::number::{self, Custom, Numbers};
use super::records::line_ends;
use super::timeline::Timeline;
use super::times::{Times, pick};
use super::when::Moment;
use crate::error::{Cause, Place, excerpt};
use crate::time::spelling::Pattern;
use crate::time::stamp::{Stamp, clock_time};
use crate::time::{DAY, FARTHEST, Frame, HOUR, SECOND, time_unit};
use crate::{Error, MAX_STEPS, Period, Series, Settings, Zone};

/// The schema nests five elements deep.
const DEEPEST: usize = 32;

/// One `<series>` as it is read.
#[derive(Default)]
struct Draft {
    /// The text of each element of its header.
    fields: HashMap<String, String>,
    step: Option<i64>,
    times: Times,
    numbers: Numbers,
    /// The first line, and the count, of values that FEWS flags as unreliable.
    unreliable: Option<(usize, usize)>,
}

struct Document<'a> {
    file: &'a str,
    settings: &'a Settings,
    line: usize,
    zone: Option<Zone>,
    draft: Draft,
    series: Vec<Series>,
}

pub fn read(file: &str, text: &str, settings: &Settings) -> Result<Vec<Series>, Error> {
    let mut document = Document {
        file,
        settings,
        line: 1,
        zone: None,
        draft: Draft::default(),
        series: Vec::new(),
    };
    let mut reader = Reader::from_str(text);
    let (mut depth, mut counted, mut content) = (0, 0, String::new());
    loop {
        let event = reader.read_event();
        let end = text
            .floor_char_boundary(reader.buffer_position() as usize)
            .max(counted);
        document.line += line_ends(&text[counted..end]);
        counted = end;
        let malformed = |cause: &dyn std::fmt::Display| {
            document.refuse(
                Cause::Layout,
                format!("the XML is malformed: {}", excerpt(&cause.to_string())),
            )
        };
        let event = event.map_err(|cause| malformed(&cause))?;
        match &event {
            Event::Start(element) | Event::Empty(element) => {
                document.open(element, depth)?;
                depth += usize::from(matches!(event, Event::Start(_)));
                content.clear();
            }
            Event::Text(part) => content += &part.xml10_content(),
            Event::CData(part) => content += &part.xml10_content(),
            Event::GeneralRef(name) => {
                let reference = format!("&{};", name.xml10_content());
                content +=
                    &quick_xml::escape::unescape(&reference).map_err(|cause| malformed(&cause))?;
            }
            Event::End(element) => {
                depth = depth.saturating_sub(1);
                document.close(element.local_name().as_ref(), content.trim())?;
                content.clear();
            }
            Event::Eof if depth > 0 => {
                return Err(malformed(&"it ends inside an element, as if cut off"));
            }
            Event::Eof => return Ok(document.series),
            _ => {}
        }
    }
}

impl Document<'_> {
    fn refuse(&self, cause: Cause, reason: impl Into<String>) -> Error {
        Place::line(self.file, self.line).refuse(cause, reason)
    }

    /// The values of the attributes that have these names.
    fn attributes<const N: usize>(
        &self,
        element: &BytesStart<'_>,
        names: [&str; N],
    ) -> Result<[String; N], Error> {
        let mut values = [const { String::new() }; N];
        let malformed = |_| {
            self.refuse(
                Cause::Layout,
                "the XML is malformed: an attribute cannot be read",
            )
        };
        // The check for repeated attributes would take quadratic time.
        for attribute in element.attributes().with_checks(false) {
            let attribute = attribute
                .map_err(quick_xml::Error::from)
                .map_err(malformed)?;
            if let Some(at) = names
                .iter()
                .position(|name| *name == attribute.key.as_ref())
            {
                values[at] = attribute
                    .normalized_value(XmlVersion::Explicit1_0)
                    .map_err(malformed)?
                    .trim()
                    .to_owned();
            }
        }
        Ok(values)
    }

    fn open(&mut self, element: &BytesStart<'_>, depth: usize) -> Result<(), Error> {
        match element.local_name().as_ref() {
            _ if depth > DEEPEST => Err(self.refuse(
                Cause::Limit,
                format!("the XML is nested more than {DEEPEST} elements deep"),
            )),
            root if depth == 0 && root != "TimeSeries" => {
                let reason = format!(
                    "this is `<{}>`, not the `<TimeSeries>` of Delft-FEWS PI XML, nor a table",
                    excerpt(root)
                );
                Err(self.refuse(Cause::Layout, reason))
            }
            "series" => {
                self.draft = Draft::default();
                Ok(())
            }
            "timeStep" => {
                let [unit, multiplier, divider] =
                    self.attributes(element, ["unit", "multiplier", "divider"])?;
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
                Ok(())
            }
            "event" => self.event(element),
            _ => Ok(()),
        }
    }

    fn event(&mut self, element: &BytesStart<'_>) -> Result<(), Error> {
        let [date, time, value, flag] =
            self.attributes(element, ["date", "time", "value", "flag"])?;
        let stamp = || {
            let mut stamp = Stamp::parse(&date)?;
            if !time.is_empty() {
                let (since_midnight, offset) = clock_time(&time)?;
                (stamp.time, stamp.offset) = (Some(since_midnight), offset);
            }
            Some(stamp)
        };
        if stamp()
            .and_then(|stamp| self.draft.times.push(&Moment::Stamp(stamp), self.line))
            .is_none()
        {
            return Err(self.refuse(
                Cause::Time,
                format!(
                    "`{}` is not a date and time",
                    excerpt(&format!("{date} {time}"))
                ),
            ));
        }
        if self.draft.times.walls.len() > MAX_STEPS {
            return Err(self.refuse(Cause::Limit, "a series may have at most 50 million steps"));
        }
        let declared = self.draft.fields.get("missVal");
        let is_missing = flag == "9" || value == "NaN" || declared == Some(&value);
        self.draft
            .numbers
            .push(if is_missing { "" } else { &value }, &self.settings.missing);
        if ["6", "7", "8"].contains(&flag.as_str()) && !is_missing {
            self.draft.unreliable.get_or_insert((self.line, 0)).1 += 1;
        }
        Ok(())
    }

    fn close(&mut self, name: &str, content: &str) -> Result<(), Error> {
        match name {
            "timeZone" | "daylightSavingObservingTimeZone" => {
                let hours = content
                    .parse()
                    .ok()
                    .filter(|hours: &f64| hours.abs() < 19.0);
                let fixed = hours.map(|hours| {
                    Zone::fixed((hours * (HOUR / SECOND) as f64).round() as i64 * SECOND)
                });
                // An abbreviation here stands for a region, summer time and all.
                let region = match content {
                    "EST" => "America/New_York",
                    "CST" => "America/Chicago",
                    "MST" => "America/Denver",
                    "PST" => "America/Los_Angeles",
                    other => other,
                };
                let named = || {
                    if name == "timeZone" { content } else { region }
                        .parse()
                        .ok()
                };
                let unknown = || {
                    self.refuse(
                        Cause::Zone,
                        format!("`{}` is not a time zone", excerpt(content)),
                    )
                };
                self.zone = Some(fixed.or_else(named).ok_or_else(unknown)?);
            }
            "series" => {
                let draft = std::mem::take(&mut self.draft);
                self.series.push(self.finish(draft)?);
            }
            "locationId"
            | "parameterId"
            | "qualifierId"
            | "ensembleMemberIndex"
            | "ensembleMemberId"
            | "missVal"
            | "units"
            | "type"
            | "stationName" => {
                self.draft
                    .fields
                    .insert(name.to_owned(), content.to_owned());
            }
            _ => {}
        }
        Ok(())
    }

    fn finish(&self, mut draft: Draft) -> Result<Series, Error> {
        let field = |name: &str| draft.fields.get(name).map_or("", String::as_str);
        let (location, parameter) = (field("locationId"), field("parameterId"));
        let mut timeline = Timeline::new(
            Place::file(self.file),
            Frame::Naive(Pattern::iso(SECOND, "")),
        );
        timeline.zone = self.zone.clone().or_else(|| self.settings.zone.clone());
        (timeline.step, timeline.tolerant) = (draft.step, self.settings.tolerant);
        draft
            .times
            .settle_order(self.settings.date_order, &timeline.at)?;
        draft.numbers.settle(Custom {
            never_grouped: true,
            ..Custom::default()
        });
        let (lines, values) = (
            draft.times.lines.clone(),
            std::mem::take(&mut draft.numbers.values),
        );
        let (rows, order) =
            timeline.rows(draft.times, |a, b| values[a].total_cmp(&values[b]).is_eq())?;
        let values = order.map(|order| pick(&values, &order)).unwrap_or(values);
        let mut codes = self.settings.missing_numbers();
        codes.extend(number::parse(field("missVal")).map(|(code, _)| code));
        let header = [parameter, location, "value"]
            .into_iter()
            .find(|name| !name.is_empty())
            .unwrap_or_default();
        let mut series = Series::new(header, Arc::new(rows), values, &codes);
        series.take_faults(&draft.numbers, &lines);
        let labels = Labels {
            unit: field("units").to_owned(),
            description: parameter.to_owned(),
            station: location.to_owned(),
            member: [field("ensembleMemberIndex"), field("ensembleMemberId")].concat(),
            // FEWS stamps a mean or a total at the end of its step.
            period: match field("type") {
                "mean" | "accumulative" => Some(Period::Ending),
                _ => None,
            },
        };
        labels.apply(&mut series);
        let ids = [
            field("qualifierId"),
            field("stationName"),
            &format!("{location}/{parameter}"),
        ];
        series.aliases.extend(
            ids.into_iter()
                .filter(|id| !id.is_empty())
                .map(str::to_owned),
        );
        if let Some((line, count)) = draft.unreliable {
            let (place, more) = (Place::line(self.file, line), crate::error::and_more(count));
            series.warnings.push(format!(
                "{place}: a value flagged as unreliable is used{more}"
            ));
        }
        Ok(series)
    }
}
