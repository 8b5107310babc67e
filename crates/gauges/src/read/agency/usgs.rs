//! The parameter codes of the United States Geological Survey.

use crate::quantity::Says;
use crate::read::{names, titles};
use crate::series::Standing;
use crate::unit::{Stated, split_header};
use crate::{FlowUnit, Quantity, Series, Unit};

fn known(code: &str) -> Option<(Quantity, Unit)> {
    Some(match code {
        "00060" | "00061" | "72137" => (Quantity::Flow, FlowUnit::CubicFeetPerSecond.into()),
        "30208" | "30209" => (Quantity::Flow, FlowUnit::CubicMetresPerSecond.into()),
        "00065" | "00062" | "62614" | "62615" | "62619" | "62620" | "63158" | "63160" => {
            (Quantity::Level, Unit::Feet)
        }
        "30207" => (Quantity::Level, Unit::Metres),
        "00045" => (Quantity::Rain, Unit::Inches),
        "00010" | "00020" => (Quantity::Temperature, Unit::Celsius),
        "00011" | "00021" => (Quantity::Temperature, Unit::Fahrenheit),
        _ => return None,
    })
}

pub fn is_code(part: &str) -> bool {
    part.len() == 5 && part.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether a line is the header of a frame from one of the USGS's clients, which keep its codes:
/// `datetime,00060_Mean`. The gauges of a network may have five digits too, but not only such codes.
pub fn is_frame_header(line: &str) -> bool {
    let cells = || line.split([',', ';', '\t']).map(str::trim);
    let has =
        |codes: &[&str]| cells().any(|cell| cell.split('_').any(|part| codes.contains(&part)));
    has(&["00060", "00065", "00045"])
        && cells().any(names::is_time)
        && (has(&["cd", "site"])
            || cells()
                .filter(|cell| is_code(cell))
                .all(|code| known(code).is_some()))
}

/// Columns are named `[<series>_]<parameter>[_<statistic>]`, unless a field gives the `parameter`.
pub fn describe(series: &mut Series, parameter: Option<&str>, titles: &str) {
    let header = series.header.clone();
    let parts: Vec<&str> = header.split('_').collect();
    // R's dataRetrieval writes `X_00060_00003`; a series' number may have five digits too.
    let has_number = parts.len() > 1
        && (known(parts[1]).is_some() || (is_code(parts[1]) && !parts[0].starts_with('0')));
    let mut parts = parts
        .into_iter()
        .skip(usize::from(has_number))
        .skip_while(|part| !is_code(part));
    let Some(code) = parameter.or_else(|| parts.next()) else {
        // These are the names that dataRetrieval gives its columns.
        let quantity = if names::has_word(&header, "gh") {
            Quantity::Level
        } else {
            series.quantity()
        };
        let codes = ["00060", "00065", "00045"].into_iter().filter_map(known);
        if let Some((_, unit)) = codes
            .into_iter()
            .find(|code| code.0 == quantity && series.stated == Stated::Nothing)
        {
            series.stated = unit.into();
        }
        return;
    };
    let described = || {
        let (_, words) = titles::lines(titles).find_map(|line| line.split_once(code))?;
        match titles::mentioned_unit(words) {
            flow @ Stated::Flow(_) => Some((Quantity::Flow, flow.unit()?)),
            _ => Some((Quantity::Level, split_header(words).1.unit()?))
                .filter(|level| level.1.suits(level.0) && names::mentioned(words).eq([level.0])),
        }
    };
    match known(code).or_else(described) {
        Some((quantity, unit)) => {
            series.said = Says::Is(quantity);
            if parameter.is_none() || !series.stated.is_known() {
                series.stated = unit.into();
            }
        }
        None if parameter.is_some() && series.stated.is_flow() => {}
        None => {
            (series.said, series.stated) =
                (Says::Other, Stated::NotFlow(format!("parameter {code}")))
        }
    }
    parts.for_each(|statistic| series.take_statistic(statistic));
    series.standing = match ["00060", "00065", "00020"].contains(&code) {
        true if series.standing != Standing::Lesser => Standing::Main,
        _ => series.standing.min(Standing::Plain),
    };
    series.parameter = Some(code.to_owned());
    series.aliases.push(code.to_owned());
}
