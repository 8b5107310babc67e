//! What the records say of each branch before any fit.

use reachcast_models::plumbing::Scales;
use reachcast_models::{Cascade, Sampling};
use reachcast_storms::mean;
use reachcast_volterra::starting_flow;

use super::columns::Runner;
use super::{Calibration, Record};
use crate::sums::dot;

/// Each branch's flows, with the step in place of its travel time.
pub(super) fn of_flows(records: &[Record], calibration: &Calibration) -> Vec<Scales> {
    let count = records.first().map_or(1, |record| record.inflows.len());
    let scales = |branch: usize| {
        let series: Vec<&[f64]> = records
            .iter()
            .map(|record| record.inflows[branch])
            .collect();
        let mut scales = Scales::of(&series, calibration.step_hours);
        // Only nonlinear models have a base flow, and only a lone inflow shows in the outflow.
        if count == 1 && !calibration.kind.is_linear() {
            let starts = series.iter().zip(records);
            let starts =
                starts.filter_map(|(inflow, record)| starting_flow(inflow, record.outflow));
            scales.first_flow = mean(starts).unwrap_or(0.0);
        }
        scales
    };
    (0..count).map(scales).collect()
}

/// The same with travel times, from whichever explains the outflow best: a pure delay, or two reservoirs.
pub(super) fn with_travel_times(records: &[Record], runner: &Runner) -> Vec<Scales> {
    let step_hours = runner.calibration.step_hours;
    let mean = runner.mean();
    let centred: Vec<f64> = runner
        .target
        .iter()
        .zip(&runner.scored)
        .map(|(flow, scored)| flow - mean * scored)
        .collect();
    let longest = records
        .iter()
        .map(|record| record.outflow.len())
        .max()
        .unwrap_or(0) as f64;

    let mut scales = of_flows(records, runner.calibration);
    let mut moved = runner.column();
    let mut found = Vec::new();
    for (branch, own) in scales.iter().enumerate() {
        // `move_on` takes a travel time in the record's own steps.
        let mut correlation = |steps: f64, move_on: fn(f64, &[f64], &mut [f64])| {
            let mut rest = &mut moved[..];
            for record in records.iter().filter(|record| !record.outflow.is_empty()) {
                let (own, others) = rest.split_at_mut(record.outflow.len());
                move_on(
                    steps * step_hours / runner.step_hours(record),
                    record.inflows[branch],
                    own,
                );
                rest = others;
            }
            runner.clear_unscored(&mut moved);
            let variance =
                dot(&moved, &moved) - dot(&moved, &runner.scored).powi(2) / runner.count() as f64;
            dot(&moved, &centred) / variance.sqrt()
        };
        let shift = likeliest_delay(runner, branch, own.mean_flow, &centred, longest);
        let stores =
            ladder(3.0, longest).map(|steps| (steps, store as fn(f64, &[f64], &mut [f64])));
        let tries = stores.chain([(shift, delay as _)]);
        let fits = tries.map(|(steps, move_on)| (correlation(steps, move_on), steps));
        found.push(fits.fold((f64::MIN, 1.0), |best, this| {
            if this.0.is_finite() && this.0 > best.0 {
                this
            } else {
                best
            }
        }));
    }
    // A small tributary correlates through the weather, not through its own water, so it borrows
    // from the inflow that explains most.
    let main = found
        .iter()
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(1.0, |best| best.1);
    for (scales, (_, steps)) in scales.iter_mut().zip(found) {
        scales.travel_hours = step_hours * steps.clamp(main, 3.0 * main);
    }
    scales
}

/// Whole numbers of steps that grow by `ratio`, from 1 to half of the `longest` record.
fn ladder(ratio: f64, longest: f64) -> impl Iterator<Item = f64> {
    let rungs = std::iter::successors(Some(1.0), move |steps: &f64| Some((steps * ratio).ceil()));
    rungs.take_while(move |&steps| steps == 1.0 || steps < longest / 2.0)
}

/// The shift, in steps, at which an inflow and the `centred` outflow have most in common.
///
/// A daily cycle gives a peak for every day, and they differ little, so several are climbed to the top.
fn likeliest_delay(
    runner: &Runner,
    branch: usize,
    mean_flow: f64,
    centred: &[f64],
    longest: f64,
) -> f64 {
    const CLIMBED: usize = 4;
    let departures: Vec<f64> = runner
        .records
        .iter()
        .flat_map(|record| record.inflows[branch])
        .map(|flow| flow - mean_flow)
        .collect();
    let at = |steps: f64| {
        let (mut start, mut covariance) = (0, 0.0);
        for record in runner.records {
            let (length, per_step) = (
                record.outflow.len(),
                runner.calibration.step_hours / runner.step_hours(record),
            );
            let shift = ((steps * per_step).round() as usize).min(length);
            covariance += dot(
                &departures[start..start + length - shift],
                &centred[start + shift..start + length],
            );
            start += length;
        }
        (covariance, steps)
    };
    let higher = |a: (f64, f64), b: (f64, f64)| if b.0 > a.0 { b } else { a };
    let rungs: Vec<(f64, f64)> = ladder(1.12, longest).map(at).collect();
    let is_peak = |&i: &usize| {
        rungs[i.saturating_sub(1)..rungs.len().min(i + 2)]
            .iter()
            .all(|rung| rung.0 <= rungs[i].0)
    };
    let mut peaks: Vec<(f64, f64)> = (0..rungs.len()).filter(is_peak).map(|i| rungs[i]).collect();
    peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
    let climb = |&peak: &(f64, f64)| {
        let strides = std::iter::successors(Some((0.06 * peak.1).ceil()), |&stride| {
            (stride > 1.0).then(|| (stride / 2.0).ceil())
        });
        strides.take(4).fold(peak, |best, stride| {
            higher(
                higher(best, at(best.1 + stride)),
                at((best.1 - stride).max(1.0)),
            )
        })
    };
    peaks
        .iter()
        .take(CLIMBED)
        .map(climb)
        .reduce(higher)
        .map_or(1.0, |best| best.1)
}

fn delay(steps: f64, inflow: &[f64], out: &mut [f64]) {
    let shift = (steps.round() as usize).min(inflow.len());
    out[..shift].fill(inflow[0]);
    out[shift..].copy_from_slice(&inflow[..inflow.len() - shift]);
}

fn store(steps: f64, inflow: &[f64], out: &mut [f64]) {
    out[0] = inflow[0];
    match Cascade::uniform(2.0, steps / 2.0)
        .and_then(|cascade| cascade.system(1.0, Sampling::Linear))
    {
        Ok(system) => system.run(&mut [inflow[0]; 2], inflow[0], &inflow[1..], &mut out[1..]),
        Err(_) => out.fill(f64::NAN),
    }
}
