//! Warnings about a storm analysis.

use reachcast_calibrate::storms::{Ending, RESERVOIRS};

use super::trial::{Trial, mean};
use super::{Fit, Method};
use crate::text::four_digits;

/// The largest storms are underpredicted if their peaks are this far short on average.
const SHORTFALL_PERCENT: f64 = 10.0;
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
