//! The parameter codes of the United States Geological Survey.

use crate::read::titles;
use crate::unit::Stated;
use crate::{FlowUnit, Series};

/// The statistic of a daily mean.
const MEAN: &str = "00003";

/// Columns are named `<series>_<parameter>` or `<series>_<parameter>_<statistic>`.
pub fn describe(series: &mut Series, parameter: Option<&str>, titles: &str) {
    let is_code = |part: &&str| part.len() == 5 && part.bytes().all(|byte| byte.is_ascii_digit());
    let header = series.header.clone();
    let parts: Vec<&str> = header.split('_').collect();
    // R's dataRetrieval writes `X_00060_00003`; a series' number may have five digits too.
    let mut codes = parts
        .iter()
        .copied()
        .skip(usize::from(parts.len() > 1))
        .filter(is_code);
    let Some(code) = parameter.or_else(|| codes.next()) else {
        if crate::read::names::is_flow(&header) && series.stated == Stated::Nothing {
            series.stated = Stated::Flow(FlowUnit::CubicFeetPerSecond);
        }
        return;
    };
    let other = |unit: &str| Stated::NotFlow(unit.to_owned());
    let stated = match code {
        "00060" | "00061" | "72137" => Stated::Flow(FlowUnit::CubicFeetPerSecond),
        "30208" | "30209" => Stated::Flow(FlowUnit::CubicMetresPerSecond),
        "00065" => other("ft"),
        "00010" => other("°C"),
        "00045" => other("in"),
        _ => {
            let description = titles::lines(titles).find_map(|line| line.split_once(code));
            match description.map(|(_, words)| titles::mentioned_unit(words)) {
                Some(flow @ Stated::Flow(_)) => flow,
                _ => other(&format!("parameter {code}")),
            }
        }
    };
    let is_mean = codes
        .next()
        .is_none_or(|statistic| statistic == MEAN || statistic == "00000" || statistic == "00011");
    series.is_main = match stated.is_flow() {
        true => (code == "00060" && is_mean).then_some(true),
        false => None,
    };
    if parameter.is_none() || !series.stated.is_known() {
        series.stated = stated;
    }
    series.aliases.push(code.to_owned());
}
