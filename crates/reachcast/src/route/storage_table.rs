//! A reservoir's table, from a file in the units that surveys use.

use std::path::Path;

use reachcast_gauges::{FlowUnit, Settings, TextTable, listing};
use reachcast_models::StorageTable;

use super::headers::Headed;
use crate::Error;

const FOOT: f64 = 0.3048;
const ACRE: f64 = 43_560.0 * FOOT * FOOT;

const STAGE: &[&str] = &[
    "stage",
    "level",
    "elevation",
    "elev",
    "depth",
    "height",
    "head",
    "h",
];
const STORAGE: &[&str] = &["storage", "volume", "vol", "capacity", "s", "v"];
const AREA: &[&str] = &["area", "a"];
pub(crate) const FLOW: &[&str] = &["flow", "outflow", "discharge", "release", "q"];

/// Spellings, with the name that results give and the metres in one.
const STAGE_UNITS: [(&str, (&str, f64)); 4] = [
    ("m metres meters masl maod mahd mod", ("m", 1.0)),
    ("ft feet ftmsl ftnavd88 ftngvd29", ("ft", FOOT)),
    ("cm", ("cm", 0.01)),
    ("mm", ("mm", 0.001)),
];
const STORAGE_UNITS: [(&str, f64); 5] = [
    ("m3 cum cubicmetres cubicmeters", 1.0),
    ("1000m3 103m3 dam3 ml megalitres", 1e3),
    ("hm3 106m3 mm3 mcm millionm3 miom3 gl", 1e6),
    ("ft3 cf cuft cubicfeet", FOOT * FOOT * FOOT),
    ("acft acreft acrefeet af", ACRE * FOOT),
];
const AREA_UNITS: [(&str, f64); 6] = [
    ("m2 sqm", 1.0),
    ("1000m2", 1e3),
    ("ha hectares", 1e4),
    ("km2 sqkm", 1e6),
    ("ft2 sf sqft", FOOT * FOOT),
    ("ac acre acres", ACRE),
];

/// Reads the table of a `reservoir`: `storage` and `flow`, or `stage` with `storage` or `area`, and `flow`.
///
/// Headers state the units, as in `stage (ft)` and `storage_m3`; without one they are m, m³, m², and
/// for the flow that of `settings`. Rows may run up or down. Between two areas the pool is the
/// frustum of a cone, and storage counts from the lowest row.
///
/// # Errors
/// [`Error::Gauges`] if the file cannot be read, and [`Error::Data`] for a missing column, a unit that
/// is unknown or in doubt, and with its line for a row that [`StorageTable::new`] refuses.
pub fn read_storage_table(
    path: impl AsRef<Path>,
    settings: &Settings,
) -> Result<StorageTable, Error> {
    read(path.as_ref(), settings).map(|(table, _)| table)
}

/// Also whether the unit of its flow is stated.
pub(super) fn read(path: &Path, settings: &Settings) -> Result<(StorageTable, bool), Error> {
    let text = TextTable::open_with(path, settings)?;
    let [stage, storage, area, flow] =
        [STAGE, STORAGE, AREA, FLOW].map(|words| Headed::find(&text, words));
    let (stage, storage) = (stage?, storage?);
    let is_area = storage.is_none();
    let size = if is_area && stage.is_some() {
        area?
    } else {
        storage
    };
    let (Some(size), Some(flow)) = (size, flow?) else {
        let found = listing(text.headers().iter().map(String::as_str));
        let reason = format!(
            "a reservoir's table needs `storage` and `flow`, or `stage`, `area` and `flow`; the columns are {found}"
        );
        return Err(Error::data(text.name(), reason));
    };
    let flow_unit = match flow.unit.as_str() {
        "" => settings.unit,
        unit => Some(
            unit.parse()
                .map_err(|_| flow.unknown_unit("m3/s, ft3/s or l/s"))?,
        ),
    };
    let size_si = match is_area {
        true => size.unit_among(&AREA_UNITS, "m2, ha, km2, ft2 or acres")?,
        false => size.unit_among(&STORAGE_UNITS, "m3, 1000 m3, ML, hm3, ft3 or acre-ft")?,
    };
    let (stage_unit, metres) = match &stage {
        Some(stage) => stage.unit_among(&STAGE_UNITS, "m, cm, mm or ft")?,
        None => STAGE_UNITS[0].1,
    };
    let is_customary = stage_unit == "ft"
        || flow_unit == Some(FlowUnit::CubicFeetPerSecond)
        || [FOOT * FOOT * FOOT, ACRE * FOOT, FOOT * FOOT, ACRE].contains(&size_si);
    let columns = [
        Some(&size),
        stage.as_ref(),
        Some(&flow).filter(|_| flow_unit.is_none()),
    ];
    let bare = columns
        .into_iter()
        .flatten()
        .find(|column| column.unit.is_empty());
    if let Some(bare) = bare.filter(|_| is_customary) {
        let reason = format!(
            "`{}` states no unit, beside others in feet; give each its own, as in `stage (ft)`, `storage (acre-ft)` and `flow (cfs)`",
            bare.header()
        );
        return Err(Error::data(text.name(), reason));
    }

    let rising = text.numbers_with(stage.as_ref().unwrap_or(&size).place, settings.decimal)?;
    let mut rows: Vec<usize> = (0..text.len()).collect();
    if rising.first() > rising.last() {
        rows.reverse();
    }
    let values = |column: &Headed, factor: f64| {
        let numbers = text.numbers_with(column.place, settings.decimal)?;
        Ok::<_, Error>(Vec::from_iter(
            rows.iter().map(|&row| numbers[row] * factor),
        ))
    };
    let stages = stage.as_ref().map(|stage| values(stage, 1.0)).transpose()?;
    let storage_m3 = match &stages {
        Some(stages) if is_area => frustums(stages, metres, &values(&size, size_si)?),
        _ => values(&size, size_si)?,
    };
    let flow_m3s = values(&flow, flow_unit.unwrap_or_default().to_m3s())?;
    let table = StorageTable::new(storage_m3, flow_m3s).and_then(|table| match stages {
        Some(stages) => table.with_stage(stages, stage_unit),
        None => Ok(table),
    });
    let table = table.map_err(|cause| match cause {
        reachcast_models::Error::Table { row, reason, .. } => match rows.get(row) {
            Some(&row) => Error::data(format!("{}, line {}", text.name(), text.line(row)), reason),
            None => Error::data(text.name(), reason),
        },
        other => other.into(),
    })?;
    Ok((table, flow_unit.is_some()))
}

/// The volume below each stage, in m³.
fn frustums(stages: &[f64], metres: f64, areas_m2: &[f64]) -> Vec<f64> {
    let layers = (0..stages.len()).map(|row| {
        let below = row.saturating_sub(1);
        let (lower, upper) = (areas_m2[below].sqrt(), areas_m2[row].sqrt());
        metres * (stages[row] - stages[below]) * (lower * lower + lower * upper + upper * upper)
            / 3.0
    });
    let sums = layers.scan(0.0, |sum, layer| {
        *sum += layer;
        Some(*sum)
    });
    sums.collect()
}
