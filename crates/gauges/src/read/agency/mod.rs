//! What each agency's files need beyond the general reader.

mod usgs;
mod zrxp;

use super::layout::Layout;
use super::records::line_ends;
use super::sheet::Sheet;
use super::timeline::Timeline;
use super::{names, titles};
use crate::error::Cause;
use crate::time::{DAY, HOUR};
use crate::unit::{Stated, split_header};
use crate::{Error, FlowUnit, Period, Series};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Agency {
    None,
    Usgs,
    Grdc,
    Nrfa,
    Wsc,
    Bom,
    Ehyd,
    Gkd,
    Zrxp,
    HydroPortail,
}

const METRIC: Stated = Stated::Flow(FlowUnit::CubicMetresPerSecond);

impl Agency {
    pub fn of(text: &str) -> Self {
        let head = &text[..text.floor_char_boundary(1 << 16)];
        let head = head.replace('"', "");
        let starts = |marks: &[&str]| {
            titles::lines(&head)
                .take(400)
                .any(|line| marks.iter().any(|mark| line.trim_start().starts_with(mark)))
        };
        let has = |mark: &str| {
            titles::lines(&head)
                .take(60)
                .any(|line| line.contains(mark))
        };
        match () {
            () if starts(&["#"]) && (has("|*|") || has(";*;")) => Self::Zrxp,
            () if head.contains("agency_cd") || has("monitoring_location_id") => Self::Usgs,
            () if has("GRDC") && starts(&["YYYY-MM-DD", "# DATA"]) => Self::Grdc,
            () if starts(&["dataType,units", "database,id,nrfa"]) => Self::Nrfa,
            () if starts(&[
                "ID,PARAM",
                "ID,Date,Parameter",
                "ID,Date,Water Level",
                "STATION_NUMBER,",
            ]) =>
            {
                Self::Wsc
            }
            () if starts(&["#,Australian Bureau", "#Timestamp,Value"]) => Self::Bom,
            () if starts(&["Werte:"])
                && starts(&["Messstelle:", "HZB-Nummer", "Exportzeitreihe"]) =>
            {
                Self::Ehyd
            }
            () if has("gkd.bayern.de") || starts(&["Zeitbezug:"]) => Self::Gkd,
            () if starts(&["Date (TU)"]) => Self::HydroPortail,
            () => Self::None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::None => "table",
            Self::Usgs => "USGS",
            Self::Grdc => "GRDC",
            Self::Nrfa => "NRFA",
            Self::Wsc => "Water Survey of Canada",
            Self::Bom => "Bureau of Meteorology",
            Self::Ehyd => "eHYD",
            Self::Gkd => "GKD",
            Self::Zrxp => "ZRXP",
            Self::HydroPortail => "HydroPortail",
        }
    }

    pub fn has_header(self) -> bool {
        !matches!(self, Self::Nrfa | Self::Ehyd | Self::Zrxp)
    }

    /// The tables of a file. USGS and ZRXP files have one for each series asked for.
    pub fn sheets<'a>(self, file: &'a str, text: &'a str) -> Vec<Sheet<'a>> {
        // Where each table's preface and its rows begin.
        let mut starts = vec![(0, 0)];
        let (mut at, mut in_rows) = (0, false);
        let split = matches!(self, Self::Usgs | Self::Zrxp | Self::Ehyd | Self::Nrfa);
        for line in text.split_inclusive(['\n', '\r']).take_while(|_| split) {
            let is_preface = match self {
                Self::Ehyd => !in_rows && starts[0].1 == 0,
                Self::Nrfa => {
                    !in_rows
                        && !line
                            .trim_start_matches('"')
                            .starts_with(|c: char| c.is_ascii_digit())
                }
                _ => line.trim_start_matches('"').starts_with('#'),
            };
            let last = starts.len() - 1;
            match (is_preface, in_rows) {
                _ if line.trim().is_empty() => {}
                (true, false) if self == Self::Ehyd && line.starts_with("Werte:") => {
                    starts[0].1 = at + line.len()
                }
                (true, true) => {
                    starts.push((at, text.len()));
                    in_rows = false;
                }
                (false, false) => (starts[last].1, in_rows) = (at, true),
                _ => {}
            }
            at += line.len();
        }
        let ends = starts.iter().skip(1).map(|next| next.0).chain([text.len()]);
        let mut line = 1;
        let sheet = |(&(top, first), end): (&(usize, usize), usize)| {
            let (preface, rows) = (&text[top..first], &text[first..end]);
            let first_line = line + line_ends(preface);
            line = if end < text.len() {
                first_line + line_ends(rows)
            } else {
                line
            };
            Sheet {
                file,
                agency: self,
                preface,
                text: rows,
                first_line,
            }
        };
        starts.iter().zip(ends).map(sheet).collect()
    }

    pub fn mend_headers(self, layout: &mut Layout<'_>, titles: &str) {
        match self {
            Self::Zrxp => zrxp::name_columns(layout, titles),
            // Older daily files name a column `Abfluss [m³/s]` that their rows do not have.
            Self::Gkd
                if layout
                    .sample
                    .iter()
                    .all(|row| row.cells.len() + 1 == layout.headers.len()) =>
            {
                if let Some(at) = layout
                    .headers
                    .iter()
                    .rposition(|header| header.contains('['))
                    .filter(|at| *at > 1)
                {
                    layout.headers.remove(at);
                }
            }
            _ => {}
        }
    }

    /// Whether the column holds codes, though they may look like readings.
    pub fn is_flag(self, header: &str) -> bool {
        match self {
            Self::None => false,
            Self::Usgs => {
                header.ends_with("_cd")
                    || names::is_one_of(
                        header,
                        "x y id timeseriesid lastmodified approvalstatus qualifier",
                    )
            }
            Self::HydroPortail => !header.starts_with("Valeur"),
            Self::Wsc => names::has_word(
                header,
                "type sym symbol grade qa qualifier qualifiers approval",
            ),
            Self::Zrxp => header == zrxp::FLAG,
            _ => names::has_word(header, "flag qcode quality interpolation prüfstatus"),
        }
    }

    pub fn missing_codes(self, titles: &str) -> Vec<f64> {
        match self {
            Self::Grdc => vec![-999.0],
            Self::Usgs => vec![-999_999.0],
            Self::Zrxp => zrxp::missing_codes(titles),
            _ => Vec::new(),
        }
    }

    pub fn mend_timeline(
        self,
        timeline: &mut Timeline,
        titles: &str,
        first_line: usize,
    ) -> Result<(), Error> {
        match self {
            // The two passes of the hour that the clocks repeat are sorted together.
            Self::Usgs => timeline.unordered = true,
            Self::Ehyd => timeline.starts_late = true,
            Self::Zrxp => {
                if let Some(name) = zrxp::field(titles, "TZ") {
                    let mut place = timeline.at.clone();
                    place.line = Some(first_line - 1);
                    let unknown = || {
                        place.refuse(
                            Cause::Zone,
                            format!("the header's TZ, `{name}`, is not a known time zone"),
                        )
                    };
                    timeline.zone = Some(zrxp::zone(name).ok_or_else(unknown)?);
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// `parameter` is what a column of parameters says for the rows of this series.
    pub fn mend_series(self, series: &mut Series, parameter: Option<&str>, titles: &str) {
        let unstated = series.stated == Stated::Nothing;
        match self {
            // The water day of the United Kingdom runs from 09:00.
            Self::Nrfa => series.day_start = 9 * HOUR,
            // The Bureau's date stands for the 24 hours up to 09:00.
            Self::Bom => series.day_start = -15 * HOUR,
            Self::Ehyd if series.rows.step == Some(DAY) => series.period = Some(Period::Starting),
            _ => {}
        }
        match self {
            Self::Usgs => usgs::describe(series, parameter, titles),
            Self::Zrxp => zrxp::describe(series, titles),
            Self::Wsc => {
                // Parameters 1, 6 and 47 are daily and current discharge; 2, 3 and 46 are levels.
                let name = parameter.unwrap_or(&series.header);
                let is_flow = ["1", "6", "8", "40", "47"].contains(&name)
                    || names::has_word(name, "flow discharge");
                let is_level = ["2", "3", "46"].contains(&name) || names::has_word(name, "level");
                series.is_main = is_flow.then_some(true);
                match () {
                    () if is_level => series.stated = Stated::NotFlow("m".to_owned()),
                    () if is_flow && unstated => series.stated = METRIC,
                    () if !is_flow && parameter.is_some() => {
                        series.stated = Stated::NotFlow(format!("parameter {name}"))
                    }
                    () => {}
                }
            }
            Self::Gkd => {
                // Daily files state the quantity in a title, over `Mittelwert`, `Maximum`, `Minimum`.
                let title = titles::lines(titles).last().unwrap_or_default();
                let stated = split_header(title.trim_matches(['"', ';'])).1;
                if series.name == series.header && title.contains('[') {
                    series.stated = if stated.is_flow() {
                        stated
                    } else {
                        Stated::NotFlow(stated.text().unwrap_or("?").to_owned())
                    };
                }
                series.is_main = ["Maximum", "Minimum"]
                    .contains(&series.name.as_str())
                    .then_some(false);
            }
            Self::Grdc if !series.stated.is_known() => series.stated = METRIC,
            Self::Bom if unstated && names::is_flow(&series.name) => {
                series.stated =
                    Stated::Unknown("no unit; the Bureau uses ML/d and m3/s".to_owned());
            }
            _ => {}
        }
    }

    /// Older GRDC files have the provider's value and, where the centre corrected it, its own.
    pub fn mend_table(self, all: &mut [Series]) {
        let [original, calculated] = all else {
            return;
        };
        if self != Self::Grdc || original.name != "Original" {
            return;
        }
        let pairs = || original.values.iter().zip(calculated.values.iter());
        let filled = pairs()
            .filter(|(given, own)| given.is_nan() && !own.is_nan())
            .count();
        let differ = pairs()
            .filter(|(given, own)| (*given - *own).abs() > 0.0)
            .count();
        let only_calculated = original.values.iter().all(|value| value.is_nan()) && filled > 0;
        if filled + differ > 0 && !only_calculated {
            let (place, count) = (original.place(), filled + differ);
            original.warnings.push(format!("{place}: GRDC corrected or filled {count} of these values in the column `Calculated`"));
        }
        original.is_main = Some(!only_calculated);
        calculated.is_main = Some(only_calculated);
    }
}
