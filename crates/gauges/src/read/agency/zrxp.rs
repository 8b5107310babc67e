//! ZRXP, the exchange format of WISKI: header lines of `KEYvalue|*|`, then a row for each time.

use crate::read::layout::Layout;
use crate::read::{names, number, titles};
use crate::unit::Stated;
use crate::{Series, Zone};

/// The header given to every column but the time and the value.
pub const FLAG: &str = "flag";
/// The header of the column of quality codes, and its code for no data.
pub const STATUS: &str = "status";
pub const NO_DATA: &str = "255";

/// Those keys on a line that stand once in each block.
pub fn keys_in(line: &str) -> Vec<&'static str> {
    const KEYS: [&str; 9] = [
        "ZRXPVERSION",
        "REXCHANGE",
        "TSPATH",
        "SANR",
        "SNAME",
        "CNAME",
        "CUNIT",
        "RINVAL",
        "LAYOUT",
    ];
    KEYS.into_iter()
        .filter(|key| field(line, key).is_some())
        .collect()
}

/// The header of a block's values.
pub fn name(header: &str) -> &str {
    field(header, "CNAME")
        .filter(|name| !names::is_time(name))
        .unwrap_or("value")
}

pub fn field<'a>(header: &'a str, key: &str) -> Option<&'a str> {
    let lines = titles::lines(header).filter(|line| !line.starts_with("##"));
    let mut fields = lines
        .flat_map(|line| line.trim_start_matches('#').split("|*|"))
        .flat_map(|part| part.split(";*;"));
    let value = fields
        .find_map(|field| field.trim().strip_prefix(key))?
        .trim();
    (!value.is_empty() && value != "*").then_some(value)
}

pub fn name_columns(layout: &mut Layout<'_>, header: &str) {
    let listed = field(header, "LAYOUT").unwrap_or("timestamp,value");
    let listed: Vec<&str> = listed
        .trim_matches(['(', ')'])
        .split(',')
        .map(str::trim)
        .collect();
    // Remarks hold spaces, so a row may have any number of cells.
    layout
        .headers
        .resize(layout.headers.len().max(listed.len()) + 64, String::new());
    layout.units.resize(layout.headers.len(), String::new());
    for (at, name) in layout.headers.iter_mut().enumerate() {
        *name = match listed.get(at).map(|name| name.to_lowercase()).as_deref() {
            Some("timestamp") => "timestamp",
            Some("value") => self::name(header),
            Some("status" | "primary_status") => STATUS,
            _ => FLAG,
        }
        .to_owned();
    }
}

pub fn missing_codes(header: &str) -> Vec<f64> {
    let declared = field(header, "RINVAL").and_then(number::parse);
    vec![declared.map_or(-777.0, |(code, _)| code)]
}

/// `UTC0` and `UTC1` lack the sign that others write.
pub fn zone(name: &str) -> Option<Zone> {
    let unsigned = name
        .strip_prefix("UTC")
        .filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
    let offset = crate::time::zone::fixed_offset(
        &unsigned.map_or(name.to_owned(), |hours| format!("+{hours}")),
    );
    offset.map(Zone::fixed).or_else(|| Zone::named(name))
}

pub fn describe(series: &mut Series, header: &str) {
    if let Some(parameter) = field(header, "CNAME") {
        series.said = names::parameter_says(parameter);
        series.parameter = Some(parameter.to_owned());
    }
    series.stated = field(header, "CUNIT").map(Stated::of).unwrap_or_default();
    series.take_statistic(field(header, "RTYPE").unwrap_or_default());
    let stations: Vec<&str> = ["SANR", "SNAME", "REXCHANGE"]
        .iter()
        .filter_map(|key| field(header, key))
        .collect();
    series.station = stations.first().map(|name| (*name).to_owned());
    series
        .aliases
        .extend(stations.iter().map(|name| (*name).to_owned()));
}
