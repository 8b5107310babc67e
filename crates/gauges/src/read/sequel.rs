//! One record that goes on from sheet to sheet, as in a workbook with a sheet for each year.

use std::collections::HashMap;
use std::sync::Arc;

use super::names;
use crate::Series;
use crate::series::Rows;
use crate::time::stamp::month_named;

/// The series of all `sheets`, with those joined that go on from one sheet to the next, and the parts
/// that were joined.
pub fn joined(file: &str, sheets: Vec<(&str, Vec<Series>)>) -> (Vec<Series>, Vec<Series>) {
    let (mut sets, mut places) = (Vec::<Vec<Series>>::new(), HashMap::new());
    for (sheet, found) in sheets {
        // Sheets that differ in more than a number or a month are of different gauges.
        let mut stem = names::words(sheet);
        stem.retain(|word| month_named(word).is_none());
        for series in found {
            let at = *places
                .entry((stem.clone(), series.id.clone()))
                .or_insert(sets.len());
            sets.resize_with(sets.len().max(at + 1), Vec::new);
            sets[at].push(series);
        }
    }
    let (mut all, mut parts, mut shared) = (Vec::new(), Vec::new(), HashMap::new());
    for mut set in sets {
        let mut in_order: Vec<&Series> = set.iter().collect();
        in_order.sort_by_key(|part| part.rows.times.first().copied());
        if set.len() < 2 || !in_order.windows(2).all(|pair| follows(pair[0], pair[1])) {
            all.append(&mut set);
            continue;
        }
        let key: Vec<*const Rows> = in_order
            .iter()
            .map(|part| Arc::as_ptr(&part.rows))
            .collect();
        let rows = shared
            .entry(key)
            .or_insert_with(|| Arc::new(whole_rows(file, &in_order)));
        all.push(whole(&in_order, rows.clone()));
        parts.append(&mut set);
    }
    (all, parts)
}

fn follows(earlier: &Series, later: &Series) -> bool {
    let (one, other) = (&earlier.rows, &later.rows);
    let is_after =
        (one.times.last().zip(other.times.first())).is_some_and(|(last, first)| last < first);
    is_after
        && one.frame.clock() == other.frame.clock()
        && one
            .step
            .zip(other.step)
            .is_none_or(|(one, other)| one == other)
        && (&earlier.stated, &earlier.station, earlier.says())
            == (&later.stated, &later.station, later.says())
}

fn whole_rows(file: &str, parts: &[&Series]) -> Rows {
    let each = || parts.iter().map(|part| &part.rows);
    Rows {
        file: file.to_owned(),
        header: parts[0].rows.header.clone(),
        frame: parts[0].rows.frame.clone(),
        times: each().flat_map(|rows| rows.times.iter().copied()).collect(),
        lines: each().flat_map(|rows| rows.lines.iter().copied()).collect(),
        step: each().find_map(|rows| rows.step),
        warnings: each()
            .flat_map(|rows| rows.warnings.iter().cloned())
            .collect(),
    }
}

fn whole(parts: &[&Series], rows: Arc<Rows>) -> Series {
    let mut whole = parts[0].clone();
    whole.rows = rows;
    whole.values = Arc::new(
        parts
            .iter()
            .flat_map(|part| part.values.iter().copied())
            .collect(),
    );
    whole.warnings = parts
        .iter()
        .flat_map(|part| part.warnings.iter().cloned())
        .collect();
    whole.fault = parts.iter().find_map(|part| {
        let (line, reason) = part.fault.as_ref()?;
        Some((
            *line,
            format!("in the sheet `{}`, {reason}", part.aliases[0]),
        ))
    });
    // The first alias is the name of the sheet.
    whole.aliases.remove(0);
    whole
}
