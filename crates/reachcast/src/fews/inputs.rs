//! Which exported series are the readings of which gauge, and which are forecasts.

use std::collections::BTreeMap;
use std::path::PathBuf;

use reachcast_gauges::{GaugeFile, Quantity, Series, Settings, join, listing};

use crate::Error;
use crate::data::{ReadOptions, Role, node_purpose};
use crate::network::river_file::{RiverFile, Source};

/// The series of one role at one node, each with the path of its file.
type Offered = Vec<(String, Series)>;

/// Puts the series of the `files` in place of those that the river file names. Returns the
/// forecasts of flows and levels as `NAME=FILE:COLUMN`.
pub(super) fn take(
    river: &mut RiverFile,
    files: &[PathBuf],
    read: &ReadOptions,
    issued: &str,
    warnings: &mut Vec<String>,
) -> Result<Vec<String>, Error> {
    let mut settings = read.settings()?;
    (settings.tolerant, settings.fallback_step) = (true, Some("1h".parse()?));
    let (mut offered, mut unused) = (BTreeMap::<(String, Role), Offered>::new(), Vec::new());
    for path in files {
        if path.with_extension("bin").exists() {
            let reason = "its values are in a .bin file, which is not read; turn exportBinFile off";
            return Err(Error::data(path.display(), reason));
        }
        for series in GaugeFile::open(path, &settings)?.series() {
            match purpose(river, series) {
                Some(key) => (offered.entry(key).or_default())
                    .push((path.display().to_string(), series.clone())),
                None => unused.push(series.id().to_owned()),
            }
        }
    }
    if !unused.is_empty() {
        let (unused, file) = (listing(unused.iter().map(String::as_str)), &river.file);
        warnings.push(format!(
            "these series are at no gauge of {file}, and are not used: {unused}"
        ));
    }
    let mut foretold = Vec::new();
    for ((node, role), mut all) in offered {
        let (header, mut read) = (Source::header(role, &node), read.clone());
        let own = river.series.iter().find(|it| it.header == header);
        let wanted = own
            .and_then(|it| it.read.quantity)
            .unwrap_or(role.usual_quantity());
        if all.iter().any(|(_, series)| series.quantity() == wanted) {
            all.retain(|(_, series)| series.quantity() == wanted);
        }
        read.quantity = own.and_then(|it| it.read.quantity);
        let (record, future) = parted(&header, role, all, issued, &settings)?;
        if let Some(text) = record {
            river.series.retain(|it| it.header != header);
            river.series.push(Source {
                header: header.clone(),
                parts: vec![text],
                read,
                line: 0,
            });
        }
        match (
            future,
            role,
            river.nodes.iter_mut().find(|it| it.name == node),
        ) {
            (Some(text), Role::Rain, Some(node)) => node.request.rain_forecast = vec![text],
            (Some(text), Role::Rain, None) => river.rain_forecast = vec![text],
            (Some(text), _, _) if !role.is_weather() => foretold.push(format!("{header}={text}")),
            _ => {}
        }
    }
    Ok(foretold)
}

/// A location is a gauge's `id` or its name, or what a column of a river's table may be called.
fn purpose(river: &RiverFile, series: &Series) -> Option<(String, Role)> {
    let (location, nodes) = (series.station()?, || river.nodes.iter());
    let by_id = nodes().find(|node| node.place.location.as_deref() == Some(location));
    let name = by_id.map_or(location, |node| &node.name);
    let purpose = node_purpose(name, &|name| nodes().any(|node| node.name == name))?;
    let role = match series.quantity() {
        _ if purpose.role != Role::Target => purpose.role,
        Quantity::Rain => Role::Rain,
        Quantity::Evaporation => Role::Evaporation,
        Quantity::Temperature => Role::Temperature,
        _ => (series.may_be(Quantity::Flow) || series.may_be(Quantity::Level))
            .then_some(Role::Target)?,
    };
    Some((purpose.name.to_owned(), role))
}

/// The `FILE:COLUMN` of the readings and of the forecast among `all`. Members are a forecast, and so
/// is a series that goes on after the issue time; it is the readings too if there are no others.
fn parted(
    header: &str,
    role: Role,
    all: Offered,
    issued: &str,
    settings: &Settings,
) -> Result<(Option<String>, Option<String>), Error> {
    let (mut past, mut ahead, mut ensembles) = (Vec::new(), Vec::new(), Vec::new());
    let mut first_member = None;
    for (file, series) in &all {
        let text = format!("{file}:{}", series.id());
        if series.member().is_some() {
            let ids = [series.station(), series.parameter()].map(Option::unwrap_or_default);
            ensembles.push(format!("{file}:{}", ids.join("/")));
            first_member.get_or_insert(text);
        } else if goes_on(series, issued, settings)? {
            ahead.push(text);
        } else {
            past.push(text);
        }
    }
    ensembles.dedup();
    let is_apart = !past.is_empty();
    // Rain that was merged with an ensemble before its export has its past in every member.
    let of_member = Vec::from_iter(first_member.filter(|_| role.is_weather()));
    let records = [&past, &ahead, &of_member]
        .into_iter()
        .find(|it| !it.is_empty());
    let futures = match ensembles.is_empty() {
        true => Some(&ahead).filter(|_| is_apart || role.is_weather()),
        false => Some(&ensembles),
    };
    let one = |texts: Option<&Vec<String>>, what: &str| match texts.map_or(&[][..], Vec::as_slice) {
        several @ [_, _, ..] => {
            let texts = listing(several.iter().map(String::as_str));
            Err(Error::data(
                header,
                format!("several series could be its {what}: {texts}; export one"),
            ))
        }
        texts => Ok(texts.first().cloned()),
    };
    Ok((one(records, "readings")?, one(futures, "forecast")?))
}

fn goes_on(series: &Series, issued: &str, settings: &Settings) -> Result<bool, Error> {
    if series.records() == 0 {
        return Ok(false);
    }
    let table = join(std::slice::from_ref(series), settings)?;
    let now = table.axis().position(issued)?;
    let mut values = table
        .columns()
        .iter()
        .flat_map(|it| it.values())
        .enumerate();
    Ok(values.any(|(row, value)| row as f64 > now && !value.is_nan()))
}
