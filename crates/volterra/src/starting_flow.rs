//! The steady flow that a reach carried before its record began.

/// An inflow that starts further than this share of its range from what the outflow implies is
/// already in flood. Gauge errors and ungauged streams stay well below it.
const IN_FLOOD: f64 = 0.5;

/// The first inflow, unless the outflow shows that a wave has only just entered, as where a record
/// begins with a rectangular pulse. Then it is the first outflow on the inflow's scale.
///
/// `None` for an empty record. NaN is a gap.
pub fn starting_flow(inflow: &[f64], outflow: &[f64]) -> Option<f64> {
    let first = *inflow.iter().find(|flow| !flow.is_nan())?;
    let (mut entered, mut left) = (0.0, 0.0);
    let (mut lowest, mut highest) = (first, first);
    for (&inflow, outflow) in inflow.iter().zip(outflow) {
        (lowest, highest) = (lowest.min(inflow), highest.max(inflow));
        if (inflow + outflow).is_finite() {
            (entered, left) = (entered + inflow, left + outflow);
        }
    }
    let implied = outflow
        .first()
        .map_or(f64::NAN, |flow| flow * entered / left);
    let implied = implied.clamp(lowest, highest);
    let is_in_flood = first - implied > IN_FLOOD * (highest - lowest);
    Some(if is_in_flood { implied } else { first })
}
