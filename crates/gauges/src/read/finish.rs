//! What is done to the series of every format, once all of a file's are known.

use std::collections::HashMap;
use std::sync::Arc;

use super::names;
use crate::quantity::Says;
use crate::series::{Rows, Standing};
use crate::time::DAY;
use crate::unit::{Size, Stated};
use crate::{GaugeFile, Period, Quantity, Series, Settings};

pub fn file(
    name: &str,
    format: &'static str,
    mut series: Vec<Series>,
    settings: &Settings,
) -> GaugeFile {
    let given = Arc::new(settings.clone());
    for one in &mut series {
        one.given = given.clone();
        one.period = one.period.or(settings.period);
    }
    read_letters(&mut series);
    prefer_means(&mut series);
    stamp_days_at_their_start(&mut series);
    name_after_stations(&mut series);
    tell_apart(&mut series);
    GaugeFile {
        name: name.to_owned(),
        format,
        series,
        parts: Vec::new(),
        stored: None,
    }
}

/// A letter means what the other headers suggest. Beside `Q`, `P` is rain; beside `rain_mm_a`,
/// `rain_mm_d` is a gauge and no daily rate.
fn read_letters(all: &mut [Series]) {
    let is_letter = |name: &str| name.len() == 1;
    let is_q = |one: &Series| {
        names::words(one.bare_name())
            .first()
            .is_some_and(|word| word.starts_with('q'))
    };
    // A long run of letters names the gauges of a network.
    if all.len() <= 8 && all.iter().any(|one| one.is_flow() && is_q(one)) {
        for one in all.iter_mut().filter(|one| is_letter(one.bare_name())) {
            one.named = names::parameter_says(one.bare_name()).or(one.named);
        }
    }
    let lettered = |one: &Series| {
        let (stem, last) = one.header.rsplit_once('_')?;
        (is_letter(last) && one.named == Says::Is(Quantity::Rain)).then(|| stem.to_owned())
    };
    let is_rate = |one: &Series| {
        matches!(
            one.stated.unit().map(|unit| unit.size()),
            Some(Size::Rate(..))
        )
    };
    let depth = all
        .iter()
        .filter(|one| !is_rate(one))
        .find_map(|one| Some((lettered(one)?, one.stated.clone())));
    if let Some((stem, stated @ Stated::NotFlow(_))) = depth {
        for one in all
            .iter_mut()
            .filter(|one| is_rate(one) && lettered(one).as_ref() == Some(&stem))
        {
            let letter = &one.header[stem.len()..];
            one.bare_name = Some(format!("{}{letter}", one.bare_name()));
            one.stated = stated.clone();
        }
    }
}

/// Of a mean, a maximum and a minimum side by side, the mean stands for the gauge.
fn prefer_means(all: &mut [Series]) {
    let is_extreme = |one: &Series| names::has_word(&one.header, "max maximum min minimum");
    let is_few = all.len() < 64;
    let has_mean = is_few && all.iter().any(|one| names::is_mean(&one.header));
    for one in all.iter_mut().filter(|_| has_mean) {
        if names::is_mean(&one.header) {
            one.take_as_daily();
        } else if is_extreme(one) {
            one.standing = one.standing.min(Standing::Lesser);
        }
    }
}

/// Daily values go by their dates, so a mean that is stamped at the midnight after its day moves to the start.
fn stamp_days_at_their_start(all: &mut [Series]) {
    let mut moved: HashMap<*const Rows, (Arc<Rows>, Arc<Rows>)> = HashMap::new();
    for one in all
        .iter_mut()
        .filter(|one| one.period == Some(Period::Ending))
    {
        if !one.rows.is_every_midnight() {
            continue;
        }
        // The old rows are kept, lest others take their address.
        let (_, earlier) = moved.entry(Arc::as_ptr(&one.rows)).or_insert_with(|| {
            let mut rows = Rows::clone(&one.rows);
            rows.times.iter_mut().for_each(|time| *time -= DAY);
            (one.rows.clone(), Arc::new(rows))
        });
        (one.rows, one.period) = (earlier.clone(), Some(Period::Starting));
    }
}

/// `Inflow (Paw Paw)` beside `Inflow (Cacapon)` is `Inflow_Paw Paw`.
fn name_after_stations(all: &mut [Series]) {
    let in_header = |one: &Series| {
        let station = one.station.as_ref()?;
        (one.header.contains(station) && one.header != one.name).then(|| station.clone())
    };
    if !all.iter().any(|one| in_header(one).is_some()) {
        return;
    }
    let mut counts: HashMap<String, usize> = HashMap::new();
    for one in &*all {
        *counts.entry(one.name.clone()).or_default() += 1;
    }
    for one in all {
        if let Some(station) = in_header(one).filter(|_| counts[&one.name] > 1) {
            one.name = format!("{}_{station}", one.name);
        }
    }
}

/// Gives series that share a name an id from the aliases that differ, as in `Alder/Inflow`.
fn tell_apart(all: &mut [Series]) {
    let mut by_id: HashMap<String, Vec<usize>> = HashMap::new();
    for (at, series) in all.iter().enumerate() {
        by_id.entry(series.id.clone()).or_default().push(at);
    }
    for sharing in by_id.into_values().filter(|sharing| sharing.len() > 1) {
        let depth = sharing
            .iter()
            .map(|at| all[*at].aliases.len())
            .min()
            .unwrap_or(0);
        for nth in 0..depth {
            let mut ids: Vec<&str> = sharing.iter().map(|at| all[*at].id.as_str()).collect();
            ids.sort_unstable();
            let differs = sharing
                .iter()
                .any(|at| all[*at].aliases[nth] != all[sharing[0]].aliases[nth]);
            if differs && ids.windows(2).any(|pair| pair[0] == pair[1]) {
                for at in &sharing {
                    let alias = all[*at].aliases[nth].clone();
                    all[*at].qualify(&alias);
                }
            }
        }
    }
}
