//! The three parameters of the cascade.

use reachcast_calibrate::{Calibration, Record};
use reachcast_models::{Kind, Model, Sampling};
use reachcast_optimise::unwatched;
use reachcast_volterra::{FiveSteps, Observations};

use crate::two_term::{A, B, BASE, N, disturb, floods, observations};

#[test]
fn several_floods_give_the_parameters_that_made_them() {
    for sampling in [Sampling::Pulse, Sampling::Linear] {
        let mut floods = floods(3, sampling, 9);
        floods[1].1[6] = f64::NAN;
        let fit = FiveSteps::new()
            .fit(&observations(&floods, sampling), &unwatched)
            .unwrap();
        assert_eq!((fit.n, fit.base_flow), (N, BASE));
        assert!((fit.a_per_s * 3600.0 / A - 1.0).abs() < 1e-6, "{fit:?}");
        assert!(
            (fit.b_per_s_m3 * 3600.0 * 3600.0 / B - 1.0).abs() < 1e-5,
            "{fit:?}"
        );
    }
}

#[test]
fn the_channel_of_the_paper_has_its_known_optimum() {
    let text = include_str!("../../../../reference/hydrographs/napiorkowski-pulse.csv");
    let column = |at: usize| -> Vec<f64> {
        let cells = text
            .lines()
            .skip(1)
            .map(|line| line.split(',').nth(at).unwrap());
        cells.map(|cell| cell.parse().unwrap()).collect()
    };
    let (hours, inflow, outflow) = (column(0), column(1), column(2));
    let step = hours[hours.len() - 1] / (hours.len() - 1) as f64;
    let data = Observations::new(step, Sampling::Pulse).record(&[&inflow], &outflow);
    // The record begins with the pulse, so only the outflow shows the base flow.
    let fit = FiveSteps::new().fit(&data, &unwatched).unwrap();
    let general = Calibration::new(Kind::VOLTERRA, step)
        .sampling(Sampling::Pulse)
        .textbook(true);
    let general = general.fit_flows(&inflow, &outflow).unwrap();
    assert!(
        (fit.base_flow - 200.0).abs() < 0.01 && (general.cost().sqrt() - 1.753).abs() < 1e-3,
        "{fit:?}, {general:?}"
    );
    assert!(fit.n == 7 && (fit.rmse - 1.753).abs() < 1e-3, "{fit:?}");
    assert!((fit.a_per_s - 0.2617e-3).abs() < 1e-7, "{fit:?}");
    assert!((fit.b_per_s_m3 - 101.1e-12).abs() < 1e-13, "{fit:?}");
    // The pulse of 200 m³/s lies between 0.25·a²/b = 169 m³/s and twice that.
    assert!(fit.copositive && !fit.convergent);
}

#[test]
fn b_is_negative_only_on_request() {
    let (inflow, _) = &floods(1, Sampling::Linear, 10)[0];
    let truth = Model::volterra(4, 2e-4, -1e-10, BASE).unwrap();
    let outflow = truth
        .router(1.0, Sampling::Linear)
        .unwrap()
        .route(&[inflow])
        .unwrap();
    let data = Observations::new(1.0, Sampling::Linear).record(&[inflow], &outflow);
    let b = |method: FiveSteps| method.fit(&data, &unwatched).unwrap().b_per_s_m3;
    assert!(b(FiveSteps::new()) >= 0.0);
    assert!((b(FiveSteps::new().allow_negative_b()) / -1e-10 - 1.0).abs() < 1e-4);
}

#[test]
fn the_general_calibration_finds_the_same_optimum() {
    let mut floods = floods(3, Sampling::Linear, 12);
    floods
        .iter_mut()
        .for_each(|flood| disturb(&mut flood.1, 0.05, 12));
    let steps = FiveSteps::new()
        .fit(&observations(&floods, Sampling::Linear), &unwatched)
        .unwrap();
    let records: Vec<_> = floods
        .iter()
        .map(|(inflow, outflow)| Record::new(&[inflow], outflow))
        .collect();
    let general = Calibration::new("volterra".parse().unwrap(), 1.0)
        .fix("lag_hours", 0.0)
        .fix("gain", 1.0);
    let found = general
        .fit(&records, &unwatched)
        .unwrap()
        .model()
        .parameters();
    for (name, value) in steps.model.parameters().iter() {
        assert!(
            (found.get(name).unwrap() - value).abs() <= 1e-4 * value,
            "{name}: {found:?}, {steps:?}"
        );
    }
}
