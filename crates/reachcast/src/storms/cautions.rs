//! Warnings about a storm analysis.

use reachcast_calibrate::storms::{Ending, RESERVOIRS, mean};

use super::trial::Trial;
use super::{Fit, Method};
use crate::text::four_digits;

/// The largest storms are underpredicted if their peaks are this far short on average.
const SHORTFALL_PERCENT: f64 = 10.0;
/// Flow above this share of its rise is far from back at base.
const STILL_HIGH: f64 = 0.1;
/// Fewer storms than this leave one or none for validation.
const FEW_STORMS: usize = 6;
/// A prediction with a lower NSE than this is of little use.
const POOR_NSE: f64 = 0.5;

/// What to know before trusting `fit`, the model that is saved.
pub(super) fn about_fit(trial: &Trial, fit: &Fit) -> Vec<String> {
    let mut warnings = Vec::new();
    match trial.chosen.len() {
        1 => warnings.push("there is only one storm, so nothing is validated".to_owned()),
        count @ ..FEW_STORMS => warnings.push(format!(
            "there are only {count} storms, so the validation rests on one"
        )),
        _ => {}
    }
    warnings.extend(underprediction(trial, fit));
    let nse = |scores: &Option<super::StormScores>| scores.as_ref()?.pooled.nse;
    if let Some((own, common)) = nse(&fit.validation).zip(nse(&fit.prediction))
        && common < POOR_NSE
    {
        warnings.push(format!(
            "with the losses of the calibration storms, the validation NSE is {common:.2}, against {own:.2} with each storm's own: choose the loss of a design storm with care"
        ));
    }
    if let Some(cascade) = fit.estimate.cascade {
        let bounds = [RESERVOIRS.start(), RESERVOIRS.end()];
        if let Some(bound) = bounds
            .iter()
            .find(|&&n| (cascade.n() / n - 1.0).abs() < 1e-6)
        {
            warnings.push(format!(
                "n is on its bound of {bound}: Nash's cascade does not suit these storms"
            ));
        }
        let step = trial.events[0].step_hours();
        if cascade.mean() < step {
            let (lag, step) = (four_digits(cascade.mean()), four_digits(step));
            warnings.push(format!(
                "the lag of {lag} h is shorter than the step of {step} h, so the record cannot show the unit hydrograph's shape"
            ));
        }
    }
    warnings.extend(slow_recession(trial));
    let cut_short = trial
        .chosen
        .iter()
        .filter(|one| one.storm.ending() == Ending::EndOfRecord);
    warnings.extend(cut_short.map(|one| {
        let name = &one.name;
        format!("the rows of storm {name} end before its runoff does, so its volume and lag come out low")
    }));
    warnings
}

/// Whether the time limit leaves much of the storms' water to the base flow.
fn slow_recession(trial: &Trial) -> Option<String> {
    let storms = trial.chosen.iter().map(|one| &one.storm);
    let limited = storms.filter(|storm| storm.ending() == Ending::TimeLimit);
    let left = limited.map(|storm| {
        let (flow, peak) = (storm.flow(), storm.peak_row() - storm.rows().start());
        let base = flow[..=peak].iter().copied().fold(f64::INFINITY, f64::min);
        (flow[flow.len() - 1] - base) / (flow[peak] - base)
    });
    let slow = left.filter(|left| *left > STILL_HIGH).count();
    (4 * slow > trial.chosen.len()).then(|| {
        format!(
            "in {slow} of the storms, flow is still above a tenth of its rise when runoff is taken to end, {:.0} h after the peak: slower water counts as base flow, and the unit hydrograph is of the quick runoff alone",
            trial.chosen[0].storm.catchment().recession_hours()
        )
    })
}

/// Whether the highest quarter of the storms peak well above the fit.
fn underprediction(trial: &Trial, fit: &Fit) -> Option<String> {
    let heights = trial.chosen.iter().map(|one| one.height() * trial.scale);
    let mut highest: Vec<(usize, f64)> = heights.enumerate().collect();
    highest.sort_by(|a, b| b.1.total_cmp(&a.1));
    highest.truncate(highest.len().div_ceil(4));
    let error = |flows: &[Vec<f64>]| {
        let peak = |storm: usize| flows[storm].iter().copied().fold(0.0, f64::max);
        mean(
            highest
                .iter()
                .map(|&(storm, height)| 100.0 * (peak(storm) / height - 1.0)),
        )
    };
    let (own, common) = (error(&fit.simulated)?, error(&fit.predicted)?);
    (own.min(common) < -SHORTFALL_PERCENT).then(|| {
        format!(
            "the largest storms are underpredicted, and a design flood may be too: over the highest {}, the mean error of the peak is {own:+.0} % with each storm's own losses and {common:+.0} % with those of the calibration storms",
            highest.len()
        )
    })
}

/// Why a method has no joint fit.
pub(super) fn about_joint_fit(method: &Method) -> Option<String> {
    let reason = method.joint.estimate.reason.as_deref()?;
    Some(format!("{} has no joint fit: {reason}", method.method))
}

/// How many storms a method has no parameters for.
pub(super) fn about_method(method: &Method) -> Option<String> {
    let lacking = || method.storms.iter().filter(|s| s.estimate.reason.is_some());
    let first = lacking().next()?;
    Some(format!(
        "{} has no parameters for {} of {} storms, which its mean leaves out; for storm {}: {}",
        method.method,
        lacking().count(),
        method.storms.len(),
        first.storm,
        first.estimate.reason.as_deref()?,
    ))
}
