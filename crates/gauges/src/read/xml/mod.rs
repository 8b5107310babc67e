//! The XML formats: one walk through a document, and the series that its points make.

mod pi;
mod waterml;

use std::sync::Arc;

use quick_xml::events::{BytesStart as Element, Event};
use quick_xml::{Reader, XmlVersion};

use super::Reading;
use super::labels::Labels;
use super::number::{Custom, Numbers};
use super::records::line_ends;
use super::timeline::Timeline;
use super::times::{Times, pick};
use super::when::Moment;
use crate::error::{Cause, Place, excerpt};
use crate::time::spelling::Pattern;
use crate::time::stamp::Stamp;
use crate::time::{Frame, SECOND};
use crate::{Error, MAX_STEPS, Series, Settings, Zone};

pub use pi::java_zone;

/// The schemas nest about ten elements deep.
const DEEPEST: usize = 32;

/// Whether a text is markup. Some programs head their columns `<date>,<flow>`.
pub fn is_xml(text: &str) -> bool {
    let start = text.trim_start();
    let is_header = |(_, after): (&str, &str)| after.starts_with([',', ';', '\t']);
    start.starts_with('<') && !start.split_once('>').is_some_and(is_header)
}

pub fn read(file: &str, text: &str, settings: &Settings) -> Result<Reading, Error> {
    const NONE: &str = "there are no rows of data: no series has a value";
    let mut parser = Parser {
        file,
        settings,
        line: 1,
    };
    let root = root(text);
    if root == "TimeSeries" || root.is_empty() {
        let mut format = pi::Pi::default();
        parser.walk(text, &mut format)?;
        return Ok(Reading::new(
            "Delft-FEWS PI XML",
            format.into_series(),
            NONE,
        ));
    }
    if root.eq_ignore_ascii_case("html") || root.contains("Exception") || root.contains("rror") {
        let words = text
            .split('<')
            .filter_map(|tag| tag.split_once('>'))
            .map(|(_, words)| words.trim());
        let words = words
            .into_iter()
            .find(|words| !words.is_empty())
            .unwrap_or_default();
        let reason = format!(
            "the file is a web page or an error reply, `<{}>`: {}",
            excerpt(&root),
            excerpt(words)
        );
        return Ok(Reading::nothing("XML", reason));
    }
    if !text.contains("waterml/2") && !text.contains("MeasurementTimeseries") {
        let reason = format!(
            "this is `<{}>`, which is neither Delft-FEWS PI XML nor WaterML 2, nor a table",
            excerpt(&root)
        );
        return Err(parser.refuse(Cause::Layout, reason));
    }
    let mut format = waterml::WaterMl::default();
    parser.walk(text, &mut format)?;
    Ok(Reading::new("WaterML 2", format.series, NONE))
}

/// The name of the first element, or nothing if the text is malformed before it.
fn root(text: &str) -> String {
    let mut reader = Reader::from_str(text);
    loop {
        match reader.read_event() {
            Ok(Event::Start(element) | Event::Empty(element)) => {
                return element.local_name().as_ref().to_owned();
            }
            Ok(Event::Eof) | Err(_) => return String::new(),
            Ok(_) => {}
        }
    }
}

/// What a format does with the elements of a document.
trait Format {
    fn open(&mut self, element: &Element<'_>, parser: &Parser<'_>) -> Result<(), Error>;
    /// `content` is the text of an element that has no other inside it.
    fn close(&mut self, name: &str, content: &str, parser: &Parser<'_>) -> Result<(), Error>;
}

struct Parser<'a> {
    file: &'a str,
    settings: &'a Settings,
    line: usize,
}

impl Parser<'_> {
    fn walk(&mut self, text: &str, format: &mut impl Format) -> Result<(), Error> {
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        let (mut depth, mut counted, mut content) = (0_usize, 0, String::new());
        loop {
            let event = reader.read_event();
            let end = text
                .floor_char_boundary(reader.buffer_position() as usize)
                .max(counted);
            self.line += line_ends(&text[counted..end]);
            counted = end;
            let malformed = |cause: &dyn std::fmt::Display| {
                self.refuse(
                    Cause::Layout,
                    format!("the XML is malformed: {}", excerpt(&cause.to_string())),
                )
            };
            match event.map_err(|cause| malformed(&cause))? {
                Event::Start(_) if depth > DEEPEST => {
                    return Err(self.refuse(
                        Cause::Limit,
                        format!("the XML is nested more than {DEEPEST} elements deep"),
                    ));
                }
                Event::Start(element) => {
                    format.open(&element, self)?;
                    depth += 1;
                    content.clear();
                }
                Event::Text(part) => content += &part.xml10_content(),
                Event::CData(part) => content += &part.xml10_content(),
                Event::GeneralRef(name) => {
                    let reference = format!("&{};", name.xml10_content());
                    content += &quick_xml::escape::unescape(&reference)
                        .map_err(|cause| malformed(&cause))?;
                }
                Event::End(element) => {
                    depth = depth.saturating_sub(1);
                    format.close(element.local_name().as_ref(), content.trim(), self)?;
                    content.clear();
                }
                Event::Eof if depth > 0 => {
                    return Err(malformed(&"it ends inside an element, as if cut off"));
                }
                Event::Eof => return Ok(()),
                _ => {}
            }
        }
    }

    fn refuse(&self, cause: Cause, reason: impl Into<String>) -> Error {
        Place::line(self.file, self.line).refuse(cause, reason)
    }

    /// The values of the attributes that have these names.
    fn attributes<const N: usize>(
        &self,
        element: &Element<'_>,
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
                .position(|name| *name == attribute.key.local_name().as_ref())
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
}

/// The points of one series as they are read.
#[derive(Default)]
struct Draft {
    /// The step that the document declares.
    step: Option<i64>,
    times: Times,
    numbers: Numbers,
}

impl Draft {
    /// Adds a point, whose time was written as `time`.
    fn push(
        &mut self,
        stamp: Option<Stamp<'_>>,
        time: &str,
        value: &str,
        parser: &Parser<'_>,
    ) -> Result<(), Error> {
        let pushed = stamp.and_then(|stamp| self.times.push(&Moment::Stamp(stamp), parser.line));
        pushed.ok_or_else(|| {
            parser.refuse(
                Cause::Time,
                format!("`{}` is not a date and time", excerpt(time)),
            )
        })?;
        if self.times.walls.len() > MAX_STEPS {
            return Err(parser.refuse(Cause::Limit, "a series may have at most 50 million steps"));
        }
        self.numbers.push(value, &parser.settings.missing);
        Ok(())
    }

    /// The series, in which `codes` stand for a missing value.
    fn finish(
        mut self,
        labels: &Labels,
        zone: Option<&Zone>,
        codes: &[f64],
        parser: &Parser<'_>,
    ) -> Result<Series, Error> {
        let settings = parser.settings;
        let pattern = if self.times.timed {
            Pattern::iso(SECOND, "")
        } else {
            Pattern::date()
        };
        let mut timeline = Timeline::new(Place::file(parser.file), Frame::Naive(pattern));
        (timeline.zone, timeline.step) = (zone.or(settings.zone.as_ref()).cloned(), self.step);
        self.times.settle_order(settings.date_order, &timeline.at)?;
        self.numbers.settle(Custom {
            never_grouped: true,
            ..Custom::default()
        });
        let (lines, values) = (
            self.times.lines.clone(),
            std::mem::take(&mut self.numbers.values),
        );
        let (mut rows, order) =
            timeline.rows(self.times, |a, b| values[a].total_cmp(&values[b]).is_eq())?;
        let values = order.map(|order| pick(&values, &order)).unwrap_or(values);
        let header = [&labels.description, &labels.station]
            .into_iter()
            .find(|name| !name.is_empty());
        let header = header.map_or("value", String::as_str);
        if values.is_empty() {
            rows.warnings.push(format!(
                "{}: the series has no readings",
                Place::line(parser.file, parser.line).column(header)
            ));
        }
        let mut series = Series::new(
            header,
            Arc::new(rows),
            values,
            &[codes, &settings.missing_numbers()].concat(),
        );
        series.take_faults(&self.numbers, &lines);
        labels.apply(&mut series);
        Ok(series)
    }
}
