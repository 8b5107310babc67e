//! The 11,248 reaches of the Lower Colorado, against what RAPID2 makes of the same runoff.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use reachcast::gauges::{NetCdfWriter, Settings, Wide};

use super::Checker;
use crate::product::{number, reachcast};

pub fn run(checker: &mut Checker) -> Result<()> {
    let [reaches, runoff, rapid] =
        ["reaches.csv", "runoff.nc", "discharge.nc"].map(|it| checker.data("national").join(it));
    let [whole, state, mended] =
        ["whole.nc", "state.json", "mended.nc"].map(|it| checker.scratch(it));
    let route = |data: &Path, output: &Path| {
        let call = reachcast("network route").arg(&reaches).arg(data);
        call.flags("--initial empty -o").arg(output)
    };
    let result = route(&runoff, &whole).json()?;
    let ((ours, flows), (theirs, expected)) = (read(&whole)?, read(&rapid)?);
    ensure!(
        ours.ids == theirs.ids && ours.axis == theirs.axis,
        "the reaches or the times differ from RAPID2's"
    );
    checker.at_most(
        "largest difference from RAPID2, m³/s",
        apart(&flows, &expected),
        1e-5,
    );
    let lost = number(&result, "/balance/residual_m3")? / number(&result, "/balance/inflow_m3")?;
    checker.at_most("share of the water lost", lost.abs(), 1e-10);
    let warnings = result["warnings"].as_array().map_or(usize::MAX, Vec::len);
    checker.at_most("lines of warnings", warnings as f64, 4.0);

    let (inflow, values) = read(&runoff)?;
    let ids: Vec<&str> = inflow.ids.iter().map(String::as_str).collect();
    let (middle, mut joined) = (inflow.axis.len() / 2, Vec::new());
    for rows in [0..middle, middle..inflow.axis.len()] {
        let [half, routed] = ["half.nc", "routed.nc"].map(|it| checker.scratch(it));
        let axis = inflow.axis.slice(rows.clone());
        NetCdfWriter::new(
            std::fs::File::create(&half)?,
            &axis,
            "rivid",
            &ids,
            inflow.unit,
            true,
        )?
        .rows(&values[rows.start * ids.len()..rows.end * ids.len()])?;
        route(&half, &routed)
            .flags("--sampling pulse --state")
            .arg(&state)
            .text()?;
        joined.extend(read(&routed)?.1);
    }
    checker.at_most(
        "two halves joined by a state, less the whole, m³/s",
        apart(&joined, &flows),
        0.0,
    );

    let lowest = |flows: Vec<f64>| flows.into_iter().fold(0.0, f64::min);
    route(&runoff, &mended).flags("--subdivide").text()?;
    checker.holds("whole links give flows below zero", lowest(flows) < 0.0);
    checker.at_least(
        "lowest flow with --subdivide, m³/s",
        lowest(read(&mended)?.1),
        0.0,
    );
    Ok(())
}

fn read(path: &Path) -> Result<(Wide, Vec<f64>)> {
    let wide = Wide::open(&[PathBuf::from(path)], false, &Settings::default())?;
    let (wide, mut values) = (wide.context("it holds no flows of reaches")?, Vec::new());
    wide.read(
        0..wide.axis.len(),
        &Vec::from_iter(0..wide.ids.len()),
        &mut values,
    )?;
    Ok((wide, values))
}

/// The largest difference; infinite for a missing value or another length.
fn apart(found: &[f64], expected: &[f64]) -> f64 {
    let each = found.iter().zip(expected).map(|(a, b)| (a - b).abs());
    let start = if found.len() == expected.len() {
        0.0
    } else {
        f64::INFINITY
    };
    each.fold(start, |most, it| {
        if it.is_nan() {
            f64::INFINITY
        } else {
            most.max(it)
        }
    })
}
