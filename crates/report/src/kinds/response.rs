//! How a fitted reach passes on a small pulse. The model is run, so any kind of model has one.

use reachcast::calibrate::Calibrated;
use reachcast::models::Router;
use reachcast::storms::kernels_of;

use super::reach::unit_of;
use super::{SMALL, kernels};
use crate::colours::{BLUE, Colour, INFLOWS, SKY, VERMILION};
use crate::page::Section;
use crate::plot::{Figure, Panel, Series};
use crate::words::{amount, hours};

const MOST_STEPS: usize = 20_000;
const MOST_INFLOWS: usize = 10;

struct Response {
    name: String,
    colour: Colour,
    /// The part of the pulse that leaves at each step.
    shares: Vec<f64>,
}

pub fn sections(fit: &Calibrated) -> Vec<Section> {
    let (model, step_hours) = (fit.file.model(), fit.series[0].reach.axis().step_hours());
    let responses = responses(fit).unwrap_or_default();
    let last = responses
        .iter()
        .map(|response| response.shares.len() - 1)
        .max();
    let figures = last.into_iter().flat_map(|last| {
        [
            ("Unit response (% of the pulse per hour)", false),
            ("Arrived so far (% of the pulse)", true),
        ]
        .map(|(label, summed)| {
            let curves = responses.iter().enumerate().map(|(index, response)| {
                // Next to nothing leaves after a response ends.
                let shares = response
                    .shares
                    .iter()
                    .chain(std::iter::repeat(&0.0))
                    .take(last + 1);
                let points = shares.enumerate().scan(0.0, |sum, (step, share)| {
                    *sum += share;
                    Some((
                        step as f64 * step_hours,
                        100.0 * if summed { *sum } else { share / step_hours },
                    ))
                });
                Series::curve(&response.name, response.colour, points)
                    .dashed(if index < INFLOWS.len() { "" } else { "5 4" })
            });
            Figure::over("Time since the pulse", "h", [0.0, last as f64 * step_hours])
                .panel(Panel::new(label, SMALL).with(curves))
        })
    });
    let note = format!(
        "The extra outflow after a little extra inflow in one step of {}, on top of a steady flow. It sums to the gain.",
        hours(step_hours)
    );
    let tables = kernels_of(model, step_hours, fit.sampling).unwrap_or_default();
    let maps = tables
        .iter()
        .zip(model.inflows())
        .take(4)
        .filter_map(|(table, name)| {
            Some(kernels::heat_map(table)?.title(if tables.len() > 1 { name } else { "" }))
        });
    vec![
        Section::new("Unit response", note, figures),
        Section::new(kernels::TITLE, kernels::NOTE, maps),
    ]
}

/// One for each inflow at its mean, or for a lone inflow of a nonlinear model at three flows.
fn responses(fit: &Calibrated) -> Option<Vec<Response>> {
    let (model, reach) = (fit.file.model(), &fit.series[0].reach);
    let beside_runoff = fit.file.runoff().and_then(|_| model.inflow_model());
    let model = beside_runoff.as_ref().unwrap_or(model);
    let router = model.router(reach.axis().step_hours(), fit.sampling).ok()?;
    let sorted = |name: &String| {
        let all = fit.series.iter().flat_map(|record| record.reach.drivers());
        let all = all.filter(|gauge| gauge.role().is_upstream());
        let own = all.filter(|gauge| model.inflows().len() == 1 || gauge.name() == name);
        let rated = fit
            .ratings
            .iter()
            .find(|it| it.inflow.as_ref() == Some(name));
        let mut flows: Vec<f64> = own
            .flat_map(|gauge| gauge.si())
            .map(|value| rated.map_or(*value, |it| it.rating.flow(*value)))
            .filter(|flow| flow.is_finite())
            .collect();
        flows.sort_unstable_by(f64::total_cmp);
        Some(flows).filter(|flows| !flows.is_empty())
    };
    let flows: Vec<Vec<f64>> = model.inflows().iter().map(sorted).collect::<Option<_>>()?;
    let means: Vec<f64> = flows
        .iter()
        .map(|flows| flows.iter().sum::<f64>() / flows.len() as f64)
        .collect();
    let response = |name, colour, steady: &[f64], inflow| {
        Some(Response {
            name,
            colour,
            shares: shares(&router, steady, inflow)?,
        })
    };
    if let ([flows], false) = (&flows[..], model.kind().is_linear()) {
        let levels = [
            ("low", flows[flows.len() / 10], SKY),
            ("mean", means[0], BLUE),
            ("high", flows[flows.len() * 99 / 100], VERMILION),
        ];
        let at_level = |(level, flow, colour): (&str, f64, Colour)| {
            let mut name = format!("At {level} flow");
            if !reach.inflows().is_empty() {
                name += &format!(
                    ", {}",
                    amount(flow / reach.unit().to_m3s(), &unit_of(reach))
                );
            }
            response(name, colour, &[flow], 0)
        };
        return Some(
            levels
                .into_iter()
                .filter(|level| level.1 > 0.0)
                .filter_map(at_level)
                .collect(),
        );
    }
    let inflows = model
        .inflows()
        .iter()
        .zip(INFLOWS.into_iter().cycle())
        .take(MOST_INFLOWS);
    let each = inflows
        .enumerate()
        .filter_map(|(index, (name, colour))| match means.len() {
            1 => response(fit.model.to_string(), BLUE, &means, 0),
            _ => response(name.clone(), colour, &means, index),
        });
    Some(each.collect())
}

fn shares(router: &Router, steady: &[f64], inflow: usize) -> Option<Vec<f64>> {
    let len = router.memory_steps(steady, MOST_STEPS)[inflow] + 4;
    let pulse = if steady[inflow] == 0.0 {
        1.0
    } else {
        0.01 * steady[inflow].abs()
    };
    let run = |extra: f64| {
        let mut inflows: Vec<Vec<f64>> = steady.iter().map(|&flow| vec![flow; len]).collect();
        inflows[inflow][1] += extra;
        router
            .route(&inflows.iter().map(Vec::as_slice).collect::<Vec<_>>())
            .ok()
    };
    let pairs = run(pulse)?.into_iter().zip(run(0.0)?).skip(1);
    Some(
        pairs
            .map(|(with, without)| (with - without) / pulse)
            .collect(),
    )
}

#[test]
fn the_response_of_one_reservoir_is_its_exponential() {
    use reachcast::models::{Model, Sampling};
    let router = Model::dlcm(1.0, 2.0)
        .unwrap()
        .router(1.0, Sampling::Pulse)
        .unwrap();
    let shares = shares(&router, &[50.0], 0).unwrap();
    assert!(shares[0].abs() < 1e-12 && shares.iter().sum::<f64>() > 0.999);
    for (step, share) in shares[1..].iter().enumerate() {
        let stored = |steps: usize| (-0.5 * steps as f64).exp();
        assert!((share - (stored(step) - stored(step + 1))).abs() < 1e-10);
    }
}
