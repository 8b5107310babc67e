//! What each agency's files need beyond the general reader.

mod blocks;
mod ea;
mod hubeau;
mod usgs;
mod wsc;
mod zrxp;

use super::describe::{self, Fact};
use super::keys::Key;
use super::layout::Layout;
use super::timeline::Timeline;
use super::{names, number, titles};
use crate::error::Cause;
use crate::quantity::Says;
use crate::series::Standing;
use crate::time::{DAY, HOUR};
use crate::unit::{Stated, split_header};
use crate::{Error, FlowUnit, Period, Quantity, Series};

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
    HubEau,
    Ea,
    Nve,
    /// The PI JSON of Delft-FEWS.
    Fews,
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
            () if has("variableCode") || (has("parameter_code") && has("unit_of_measure")) => {
                Self::Usgs
            }
            () if titles::lines(&head).take(60).any(usgs::is_frame_header) => Self::Usgs,
            () if has("resultat_obs") => Self::HubEau,
            () if has("measure")
                && has("dateTime")
                && ["/measures/", "-flow-", "-level-", "-rainfall-"]
                    .into_iter()
                    .any(has) =>
            {
                Self::Ea
            }
            () if has("header.locationId") && has("header.parameterId") => Self::Fews,
            () if starts(&["#DCHA"]) => Self::Nve,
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
            Self::HubEau => "Hub'Eau",
            Self::Ea => "Environment Agency",
            Self::Nve => "NVE",
            Self::Fews => "Delft-FEWS",
        }
    }

    pub fn has_header(self) -> bool {
        !matches!(self, Self::Nrfa | Self::Ehyd | Self::Zrxp)
    }

    /// The header of a table without rows, in a format where that is a dead gauge among live ones.
    pub fn dead_header(self, titles: &str) -> Option<&str> {
        (self == Self::Zrxp && !zrxp::keys_in(titles).is_empty()).then(|| zrxp::name(titles))
    }

    pub fn mend_headers(self, layout: &mut Layout<'_>, titles: &str) {
        match self {
            Self::Zrxp => zrxp::name_columns(layout, titles),
            // Older daily files name a column `Abfluss [m³/s]` that their rows do not have.
            Self::Gkd
                if layout
                    .sample
                    .iter()
                    .all(|row| row.count() + 1 == layout.headers.len()) =>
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
                    || ["x", "y"].contains(&header)
                    || names::is_one_of(
                        header,
                        "id timeseriesid lastmodified approvalstatus qualifier",
                    )
            }
            Self::HydroPortail => !header.starts_with("Valeur"),
            Self::Wsc => names::has_word(
                header,
                "type sym symbol grade qa qualifier qualifiers approval",
            ),
            Self::Zrxp => header == zrxp::FLAG || header == zrxp::STATUS,
            Self::HubEau | Self::Ea => {
                !names::is_value(header) && !matches!(names::says(header), Says::Is(_))
            }
            _ => names::has_word(header, "flag qcode quality interpolation prüfstatus"),
        }
    }

    /// The column whose word may [overrule](Self::overruled) the value beside it.
    pub fn status_column(self, headers: &[String]) -> Option<usize> {
        let name = match self {
            Self::Zrxp => zrxp::STATUS,
            Self::Usgs => "qualifier qualifiers",
            Self::Ea => "value",
            Self::Fews => "flag",
            _ => return None,
        };
        headers
            .iter()
            .take(64)
            .position(|header| names::is_one_of(header, name))
    }

    /// What a cell is to be read as, if its `status` changes that.
    pub fn overruled(self, cell: &str, status: &str) -> Option<&'static str> {
        match self {
            Self::Zrxp => (status == zrxp::NO_DATA).then_some(""),
            Self::Fews => ["6", "7", "8", "9"].contains(&status).then_some(""),
            // Two readings of one time come as `1.2|1.3`.
            Self::Ea => cell.contains('|').then_some(""),
            _ => {
                let is_missing = number::is_missing_word(cell) || cell.starts_with("-999999");
                (is_missing && names::has_word(status, "dry zfl zeroflow")).then_some("Dry")
            }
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
            Self::Ea => timeline.unordered = true,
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

    /// `facts` are what the key columns say for the rows of this series.
    pub fn mend_series(self, series: &mut Series, facts: &[Fact], titles: &str) {
        let unstated = series.stated == Stated::Nothing;
        let mut parameters = describe::values(facts, Key::Parameter);
        let is_reading = series.says() != Says::Other || names::is_value(&series.header);
        match self {
            // The water day of the United Kingdom runs from 09:00.
            Self::Nrfa => series.day_start = 9 * HOUR,
            // The Bureau's date stands for the 24 hours up to 09:00.
            Self::Bom => series.day_start = -15 * HOUR,
            Self::Ehyd if series.rows.step == Some(DAY) => series.period = Some(Period::Starting),
            _ => {}
        }
        match self {
            Self::Usgs => {
                let parameter = parameters.find(|code| usgs::is_code(code));
                if is_reading || parameter.is_none() {
                    usgs::describe(series, parameter, titles);
                }
            }
            Self::Zrxp => zrxp::describe(series, titles),
            Self::Wsc if is_reading => {
                wsc::describe(series, facts.iter().find(|fact| fact.key == Key::Parameter))
            }
            Self::HubEau if names::is_value(&series.header) => {
                hubeau::describe(series, parameters.next())
            }
            Self::Ea => parameters
                .filter(|measure| measure.contains('-'))
                .take(1)
                .for_each(|measure| ea::describe(series, measure)),
            // A series is `<basin>.<station>.<point>.<parameter>.<version>`.
            Self::Nve => match titles::lines(titles)
                .find_map(|line| line.strip_prefix("#DCHA")?.split('.').nth(3))
            {
                Some("1000") => series.said = Says::Is(Quantity::Level),
                Some("1001") => series.said = Says::Is(Quantity::Flow),
                _ => {}
            },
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
                if ["Maximum", "Minimum"].contains(&series.name.as_str()) {
                    series.standing = Standing::Never;
                }
            }
            Self::Grdc if !series.stated.is_known() && series.may_be_flow() => {
                series.stated = METRIC
            }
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
        (original.standing, calculated.standing) = match only_calculated {
            true => (Standing::Never, Standing::Main),
            false => (Standing::Main, Standing::Never),
        };
    }
}
