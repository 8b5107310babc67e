//! Inflow from outflow.

mod penalised;
mod response;
mod skyline;

use reachcast_models::{Model, Sampling};

use crate::constants::UNEARTHLY;
use crate::error::{expect_length, expect_readings};
use crate::history::route::Route;
use crate::numbers::slices;
use crate::numbers::{dot, finite, interpolated, mean};
use crate::{Error, Record};
use penalised::Problem;
use response::Response;

/// An inflow with its gaps filled from the outflow.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Inferred {
    /// The inflow in m³/s at every row. Readings are unchanged, and the [`empty`](Self::empty) rows are NaN.
    pub inflow: Vec<f64>,
    /// The weight of the squared second differences beside the squared errors of the outflow.
    pub penalty: f64,
    /// Waves of a shorter period than this are more than half smoothed away.
    pub shortest_period_hours: f64,
    /// The standard deviation of the outflow's noise that this implies, in m³/s.
    pub noise: f64,
    /// The inferred rows of which the outflow shows little or nothing, such as the last ones, whose
    /// water has not arrived. They continue their neighbours.
    pub unseen: usize,
    /// The rows of stretches that neither gauge read, and that are longer than the reach's memory.
    pub empty: usize,
    /// The inferred rows that came out below zero, on a river that does not reverse, and were raised
    /// to zero.
    pub raised: usize,
}

/// Fills the gaps of the inflow at index `inflow` of a record, which may be all gap, so that a linear
/// `model` gives the outflow. Gaps of other inflows are interpolated.
///
/// Second differences of the inflow are penalised, with the weight that maximises the marginal
/// likelihood. Where the inflow is known, the model's error is measured, and carried across each gap.
///
/// # Errors
/// [`Error::Model`] if the model is not linear, [`Error::Length`] unless the record has its inflows,
/// [`Error::TooFewReadings`] for fewer than four outflows or another inflow that has none, and
/// [`Error::NotInvertible`].
///
/// # Examples
/// ```
/// use reachcast_forecast::{Record, infer_inflow};
/// use reachcast_models::{Model, Sampling};
///
/// let model = Model::dlcm(2.0, 1.5)?;
/// let mut inflow: Vec<f64> = (0..60).map(|t| 90.0 - 40.0 * (f64::from(t) / 5.0).cos()).collect();
/// let outflow = model.router(1.0, Sampling::Linear)?.route(&[&inflow])?;
/// inflow[10..22].fill(f64::NAN);
/// let found = infer_inflow(&model, 1.0, Sampling::Linear, &Record::new(&[&inflow], &outflow)?, 0)?;
/// assert!((found.inflow[16] - 129.93).abs() < 0.1);
/// # Ok::<(), reachcast_forecast::Error>(())
/// ```
pub fn infer_inflow(
    model: &Model,
    step_hours: f64,
    sampling: Sampling,
    record: &Record,
    inflow: usize,
) -> Result<Inferred, Error> {
    let (inflows, rows) = (record.inflows().len(), record.len());
    expect_length(
        "the list of inflows",
        model.inflows().len().max(inflow + 1),
        inflows,
    )?;
    if !model.kind().is_linear() {
        Err(model
            .kind()
            .unsupported("be inverted, which needs a linear model such as dlcm"))?;
    }
    if let Some(&flow) = record
        .series
        .iter()
        .copied()
        .flatten()
        .find(|it| it.abs() >= UNEARTHLY)
    {
        return Err(Error::setting("flow", flow, "below 1e8 m³/s"));
    }
    expect_readings(inflows, record.outflow(), 4)?;
    for (at, flows) in record.inflows().iter().enumerate() {
        expect_readings(at, flows, usize::from(at != inflow))?;
    }
    let route = Route::new(model, step_hours, sampling)?;
    let response = Response::of(&route, inflows, inflow, rows)?;
    let known: Vec<bool> = record.inflows()[inflow]
        .iter()
        .map(|flow| !flow.is_nan())
        .collect();
    let mut filled: Vec<Vec<f64>> = record.inflows().iter().map(|it| interpolated(it)).collect();
    if !known.contains(&true) {
        filled[inflow].fill(mean(record.outflow().iter().copied()) / response.gain());
    }
    let (_, routed) = route.run_from_steady(&slices(&filled))?;
    let mut misfit: Vec<f64> = record
        .outflow()
        .iter()
        .zip(routed)
        .map(|(y, it)| y - it)
        .collect();
    remove_slow_error(&mut misfit, &known, &response);

    let mut flows = filled.swap_remove(inflow);
    let problem = Problem::new(&response, &flows, &known, &misfit);
    let solution = problem
        .most_likely(response.gain())
        .ok_or(Error::NotInvertible {
            reason: "too little of it is seen in the outflow",
        })?;
    problem.correct(&solution, &mut flows);
    let unseen = hold_unseen(&mut flows, &known, &misfit, &response);
    let empty = flows.iter().filter(|flow| flow.is_nan()).count();
    let reverses = record
        .series
        .iter()
        .copied()
        .flatten()
        .any(|flow| *flow < 0.0);
    let below = flows.iter_mut().filter(|flow| **flow < 0.0 && !reverses);
    Ok(Inferred {
        raised: below.map(|flow| *flow = 0.0).count(),
        inflow: flows,
        penalty: solution.weight,
        shortest_period_hours: step_hours * response.shortest_period(solution.weight),
        noise: solution.noise,
        unseen: unseen - empty,
        empty,
    })
}

/// Takes out the model's own error: a running mean where known inflow alone makes the outflow, and a
/// line between such stretches.
fn remove_slow_error(misfit: &mut [f64], known: &[bool], response: &Response) {
    let (first, last) = (response.steps_until(0.002), response.steps_until(0.998));
    let unknown_before =
        |row: usize| known[row.saturating_sub(last)..=row.saturating_sub(first)].contains(&false);
    let sure = |row: usize| {
        if unknown_before(row) {
            f64::NAN
        } else {
            misfit[row]
        }
    };
    let sure: Vec<f64> = (0..misfit.len()).map(sure).collect();
    if sure.iter().filter(|error| !error.is_nan()).count() < 4 {
        return;
    }
    let reach = ((last - first) / 2).max(4);
    let around = |row: usize| {
        sure[row.saturating_sub(reach)..]
            .iter()
            .take(reach.min(row) + 1 + reach)
    };
    let smooth = |row: usize| {
        if sure[row].is_nan() {
            f64::NAN
        } else {
            mean(around(row).copied())
        }
    };
    let slow = interpolated(&(0..misfit.len()).map(smooth).collect::<Vec<_>>());
    misfit
        .iter_mut()
        .zip(slow)
        .for_each(|(error, slow)| *error -= slow);
}

/// Left alone, the penalty would carry a slope on for ever where no outflow checks it. So the ends are
/// held, and long stretches left empty. Returns the number of unknown rows that are hardly seen.
fn hold_unseen(flows: &mut [f64], known: &[bool], misfit: &[f64], response: &Response) -> usize {
    let arrival = response.steps_until(0.05)..=response.steps_until(0.95);
    let is_seen = |row: usize| {
        known[row]
            || arrival
                .clone()
                .any(|lag| misfit.get(row + lag).is_some_and(|it| !it.is_nan()))
    };
    let seen: Vec<usize> = (0..flows.len()).filter(|&row| is_seen(row)).collect();
    if let (Some(&first), Some(&last)) = (seen.first(), seen.last()) {
        let (start, end) = (flows[first], flows[last]);
        flows[..first].fill(start);
        flows[last..].fill(end);
    }
    // Within a few steps, or the time that water takes to pass, the neighbours still say something.
    let longest = (*arrival.end()).max(3);
    let starts = [0].into_iter().chain(seen.iter().map(|row| row + 1));
    let ends = seen.iter().copied().chain([flows.len()]);
    for (start, end) in starts
        .zip(ends)
        .filter(|(start, end)| end - start > longest)
    {
        flows[start..end].fill(f64::NAN);
    }
    flows.len() - seen.len()
}

/// The inflow (m³/s) that a linear cascade turns into exactly this `outflow`, from a steady start.
///
/// Each step is solved for its inflow, so any error in the outflow, even rounding, can grow without
/// bound; use [`infer_inflow`] on readings. The result is shorter than the outflow by the whole steps
/// of the lag, and by one more with pulse sampling.
///
/// # Errors
/// [`Error::Model`] unless the model has one inflow and a linear state-space form, and
/// [`Error::NotInvertible`] for a gap in the outflow, a gain of zero or an overflow.
///
/// # Examples
/// ```
/// use reachcast_models::{Model, Sampling};
///
/// let model = Model::dlcm(1.0, 2.0)?;
/// let outflow = model.router(1.0, Sampling::Linear)?.route(&[&[10.0, 30.0, 20.0]])?;
/// let inflow = reachcast_forecast::exact_inverse(&model, 1.0, Sampling::Linear, &outflow)?;
/// assert!((inflow[1] - 30.0).abs() < 1e-12);
/// # Ok::<(), reachcast_forecast::Error>(())
/// ```
pub fn exact_inverse(
    model: &Model,
    step_hours: f64,
    sampling: Sampling,
    outflow: &[f64],
) -> Result<Vec<f64>, Error> {
    let router = model.router(step_hours, sampling)?;
    let form = match router.channels() {
        [channel] if model.kind().is_linear() => channel.system().map(|system| (channel, system)),
        _ => None,
    };
    let what = "be inverted exactly, which needs one inflow and a linear state-space form";
    let (channel, system) = form.ok_or(model.kind().unsupported(what))?;
    let own = |flow: &f64| (flow - model.offset()) / channel.branch().gain;
    let mut seen = outflow.iter().skip(channel.delay_steps()).map(own);
    let Some(first) = seen.next() else {
        return Ok(Vec::new());
    };
    let (read, earlier, later) = system.reading();
    let mut state = vec![first; system.order()];
    let mut inflow = if later == 0.0 {
        Vec::new()
    } else {
        vec![first]
    };
    for flow in seen {
        let driven = flow - dot(read, &state);
        let (before, now) = match inflow.last() {
            Some(&before) if later != 0.0 => (before, (driven - earlier * before) / later),
            _ => (driven / earlier, driven / earlier),
        };
        system.run(&mut state, before, &[now], &mut [0.0]);
        inflow.push(now);
    }
    let reason = "the outflow has a gap, or its errors grew beyond all numbers";
    finite(&inflow)
        .then_some(inflow)
        .ok_or(Error::NotInvertible { reason })
}
