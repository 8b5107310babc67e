//! The records of a calibration, less the readings that cannot be true.

use reachcast_calibrate::{Calibration, Record};
use reachcast_forecast::interpolated;
use reachcast_models::Kind;

use crate::data::{Reach, Role};
use crate::warning::{Concern, Warning};
use crate::{Error, Watch, screening};

/// Doubted inflows are true if the outflow's squared error with them is under this share of that without.
const BORNE_OUT: f64 = 0.25;

/// Each reach with gaps for the doubted readings of its river gauges, and warnings that name them.
pub(crate) fn screened(reaches: &[Reach], watch: Watch) -> Result<Vec<Reach>, Error> {
    let one = |reach: &Reach| {
        let (mut gauges, mut warnings) = (Vec::new(), Vec::new());
        for gauge in reach.gauges() {
            let is_of_river = gauge.role().is_upstream() || gauge.role() == Role::Target;
            let found = is_of_river.then(|| screening::screen(gauge.original(), reach.axis()));
            match found.flatten().filter(|it| !it.findings().is_empty()) {
                Some(found) => {
                    gauges.push(gauge.with_si(found.values().to_vec()));
                    warnings.extend(screening::warnings(&found, gauge.original(), reach.axis()));
                }
                None => gauges.push(gauge.clone()),
            }
        }
        let mut clean = reach.with_gauges(gauges);
        let is_of_inflow = |it: &Warning| {
            reach
                .with_role(Role::Inflow)
                .any(|own| own.header() == it.subject())
        };
        if warnings.iter().any(is_of_inflow) && are_borne_out(reach, &clean, watch)? {
            let others = clean.gauges().filter(|it| it.role() != Role::Inflow);
            clean = clean.with_gauges(reach.with_role(Role::Inflow).chain(others).cloned());
            warnings.retain(|warning| !is_of_inflow(warning));
        }
        let named = |it: Warning| match reaches.len() {
            1 => it,
            _ => Warning::new(
                Concern::Screening,
                it.subject(),
                format!("{}: {it}", reach.name()),
            ),
        };
        Ok(clean.warned(warnings.into_iter().map(named)))
    };
    reaches.iter().map(one).collect()
}

/// Whether the outflow follows the inflows as they were read: a brief release, or a test pulse, is no
/// spike if its water arrives.
fn are_borne_out(read: &Reach, clean: &Reach, watch: Watch) -> Result<bool, Error> {
    let Some(outflow) = clean.outflow() else {
        return Ok(false);
    };
    let has_inflows = |row: usize| read.inflows().iter().all(|it| !it.m3s()[row].is_nan());
    let scored = |(row, flow): (usize, &f64)| if has_inflows(row) { *flow } else { f64::NAN };
    let outflow: Vec<f64> = outflow.m3s().iter().enumerate().map(scored).collect();
    // The sound inflows are taken as one, as these two fits would else take twice as long as the real one.
    let (mut doubted, mut sound) = ([Vec::new(), Vec::new()], Vec::new());
    for pair in read
        .with_role(Role::Inflow)
        .zip(clean.with_role(Role::Inflow))
    {
        let [as_read, screened] = [pair.0, pair.1].map(|gauge| interpolated(gauge.si()));
        if as_read == screened {
            sound.resize(as_read.len(), 0.0);
            sound
                .iter_mut()
                .zip(as_read)
                .for_each(|(sum, flow)| *sum += flow);
        } else {
            doubted[0].push(as_read);
            doubted[1].push(screened);
        }
    }
    let cost = |doubted: &[Vec<f64>]| {
        let inflows = doubted.iter().chain([&sound]).filter(|it| !it.is_empty());
        let inflows: Vec<&[f64]> = inflows.map(Vec::as_slice).collect();
        let calibration = Calibration::new(Kind::default(), read.axis().step_hours());
        let fit =
            (calibration.standard_errors(false)).fit(&[Record::new(&inflows, &outflow)], watch);
        match fit.map_err(Error::from) {
            Ok(fit) => Ok(fit.cost()),
            Err(Error::Cancelled) => Err(Error::Cancelled),
            // The fit in earnest says what is wrong with the record.
            Err(_) => Ok(f64::INFINITY),
        }
    };
    Ok(cost(&doubted[0])? < BORNE_OUT * cost(&doubted[1])?)
}
