use std::ops::ControlFlow;

use reachcast_runoff::{Calibration, Error, Fit, unwatched};

use super::*;

const STEP: f64 = 12.0;
const STEPS: usize = 3 * 730;

/// The flow of a catchment that has been through the same weather before.
fn observed(model: &Runoff, weather: &[Weather]) -> Vec<f64> {
    let mut state = model.start();
    flows(model, &mut state, &weather[..730]);
    flows(model, &mut state, weather)
}

fn record(changes: &[(Parameter, f64)]) -> (Vec<f64>, Vec<f64>) {
    let rain = rain(STEPS, STEP, 4);
    let flow = observed(&catchment(STEP, changes), &weather(&rain, STEP));
    (rain, flow)
}

#[track_caller]
fn assert_near(fit: &Fit, parameter: Parameter, expected: f64) {
    let found = fit.model().parameter(parameter).unwrap();
    // The spin-up takes daily steps, so the fit does not start from quite the true state.
    assert!(
        (found / expected - 1.0).abs() < 0.05,
        "{parameter} is {found}"
    );
}

#[test]
fn a_catchment_is_found_again_in_either_hemisphere() {
    for peak_day in [190.0, 20.0] {
        let (rain, flow) = record(&[(PeakDay, peak_day)]);
        let fit = Calibration::new(STEP, 0.0, &flow)
            .with_rain(&rain)
            .fit(&unwatched)
            .unwrap();
        for (parameter, value) in [
            (AreaKm2, 250.0),
            (SoilMm, 220.0),
            (CascadeHours, 5.0),
            (PeakDay, peak_day),
        ] {
            assert_near(&fit, parameter, value);
        }
        assert!(fit.nse() > 0.995 && fit.converged(), "{}", fit.nse());
    }
}

#[test]
fn snow_and_measured_evaporation_are_fitted_with_their_seasons() {
    let (rain, temperature) = (rain(STEPS, STEP, 4), temperatures(STEPS, STEP));
    let pet: Vec<f64> = temperature.iter().map(|it| (it + 11.0) / 15.0).collect();
    let weather = weather(&rain, STEP)
        .into_iter()
        .zip(&pet)
        .map(|(it, &mm)| it.with_pet(mm));
    let truth = catchment(STEP, &[&SNOW[..], &[(PetFactor, 0.8)]].concat());
    let flow = observed(&truth, &weather.collect::<Vec<_>>());
    let calibration = Calibration::new(STEP, 0.0, &flow)
        .with_rain(&rain)
        .with_pet(&pet);
    let fit = calibration
        .with_temperature(&temperature)
        .fit(&unwatched)
        .unwrap();
    for (parameter, value) in [
        (MeltMmPerDegreeDay, 3.5),
        (PetFactor, 0.8),
        (PetMmPerDay, 2.0),
        (TemperatureSwingC, 10.0),
        (WarmestDay, 200.0),
    ] {
        assert_near(&fit, parameter, value);
    }
    let snow_on = |day| fit.model().start_on(day).snow_mm();
    assert!(snow_on(70.0) > 100.0 && snow_on(250.0) < 5.0);
    assert_eq!(fit.model().start().snow_mm(), 0.0);
}

#[test]
fn weights_and_gains_are_fitted_through_gaps() {
    let (mut near, far, dead) = (rain(STEPS, STEP, 5), rain(STEPS, STEP, 6), vec![0.0; STEPS]);
    let areal: Vec<f64> = near
        .iter()
        .zip(&far)
        .map(|(a, b)| 0.7 * a + 0.3 * b)
        .collect();
    let local = observed(&catchment(STEP, &[]), &weather(&areal, STEP));
    let (_, mut routed) = record(&[(AreaKm2, 900.0)]);
    let mut flow: Vec<f64> = local
        .iter()
        .zip(&routed)
        .map(|(a, b)| a + 1.1 * b)
        .collect();
    let unrelated: Vec<f64> = routed.iter().rev().copied().collect();
    near[2100..].fill(f64::NAN);
    flow[2100..].fill(f64::NAN);
    routed[900..950].fill(f64::NAN);
    let fit = Calibration::new(STEP, 0.0, &flow)
        .with_rain(&near)
        .with_rain(&dead)
        .with_rain(&far)
        .with_routed(&routed)
        .with_routed(&unrelated)
        .with_changes_over(2)
        .fit(&unwatched)
        .unwrap();
    let found = [fit.model().rain_weights(), fit.gains()].concat();
    for (found, expected) in found.iter().zip([0.7, 0.0, 0.3, 1.1, 0.0]) {
        assert!((found - expected).abs() < 0.005, "{found} for {expected}");
    }
    assert!(fit.simulated()[920].is_nan() && fit.simulated()[2150] > 0.0);
}

#[test]
fn missing_rain_is_not_taken_for_dry_weather() {
    let (mut rain, flow) = record(&[]);
    rain[..730].fill(f64::NAN);
    rain[1500..1503].fill(f64::NAN);
    let fit = Calibration::new(STEP, 0.0, &flow)
        .with_rain(&rain)
        .fit(&unwatched)
        .unwrap();
    assert_near(&fit, AreaKm2, 250.0);
    assert!(fit.simulated()[729].is_nan() && fit.simulated()[730] > 0.0);
    let left_out: Vec<_> = (0..STEPS).filter(|&row| !fit.counted()[row]).collect();
    assert_eq!(left_out, (0..790).chain(1500..1521).collect::<Vec<_>>());
}

#[test]
fn a_known_area_moves_the_gain_to_the_rain() {
    let (rain, flow) = record(&[(RainFactor, 1.25)]);
    let calibration = Calibration::new(STEP, 0.0, &flow)
        .with_rain(&rain)
        .with_area(250.0);
    let fit = calibration
        .with_range(SlowHours, 600.0, 600.0)
        .fit(&unwatched)
        .unwrap();
    assert_eq!(fit.model().parameter(AreaKm2), Some(250.0));
    assert_eq!(fit.model().parameter(SlowHours), Some(600.0));
    assert_near(&fit, RainFactor, 1.25);
}

#[test]
fn neither_threads_nor_the_unit_of_flow_change_the_fit() {
    let (rain, flow) = record(&SNOW);
    let fit = |threads, scale: f64| {
        let flow: Vec<f64> = flow.iter().map(|flow| flow * scale).collect();
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        let calibration = Calibration::new(STEP, 0.0, &flow).with_rain(&rain);
        pool.install(|| calibration.fit(&unwatched))
            .unwrap()
            .into_model()
    };
    let model = fit(1, 1.0);
    assert_eq!(fit(3, 1.0), model);
    for (scale, tolerance) in [(1024.0, 0.0), (1e-3, 1e-12)] {
        for ((parameter, scaled), (_, plain)) in fit(2, scale).parameters().zip(model.parameters())
        {
            let expected = if parameter == AreaKm2 {
                plain * scale
            } else {
                plain
            };
            assert!(
                (scaled - expected).abs() <= tolerance * expected,
                "{parameter}: {scaled} for {expected}"
            );
        }
    }
}

#[test]
fn rows_after_the_last_flow_have_no_say() {
    let (rain, mut flow) = record(&[]);
    flow[1400..].fill(f64::NAN);
    let fit = |rows: usize| {
        let calibration = Calibration::new(STEP, 0.0, &flow[..rows]).with_rain(&rain[..rows]);
        calibration.fit(&unwatched).unwrap().into_model()
    };
    assert_eq!(fit(STEPS), fit(1400));
}

#[test]
fn rain_that_explains_nothing_gets_no_area() {
    let (_, routed) = record(&[]);
    let rain = rain(STEPS, STEP, 9);
    let calibration = Calibration::new(STEP, 0.0, &routed)
        .with_rain(&rain)
        .with_routed(&routed);
    let fit = calibration.with_routed(&routed).fit(&unwatched).unwrap();
    assert!(fit.model().parameter(AreaKm2).unwrap() < 1e-4);
    assert!((fit.gains().iter().sum::<f64>() - 1.0).abs() < 1e-6);
}

#[test]
fn every_parameter_may_be_held() {
    let (rain, flow) = record(&[]);
    let start = Calibration::new(STEP, 0.0, &flow)
        .with_rain(&rain)
        .with_range(RainFactor, 1.0, 1.0);
    let held = CATCHMENT.iter().fold(start, |it, &(parameter, value)| {
        it.with_range(parameter, value, value)
    });
    let fit = held.fit(&unwatched).unwrap();
    assert!(fit.searched().is_empty() && fit.nse() > 0.995);
}

#[test]
fn what_cannot_be_fitted_is_refused_with_its_reason() {
    let (rain, flow) = record(&[]);
    let zeros = vec![0.0; STEPS];
    let of = |flow, rain| Calibration::new(STEP, 0.0, flow).with_rain(rain);
    let error = |calibration: Calibration| calibration.fit(&unwatched).unwrap_err();
    assert_eq!(error(of(&flow, &zeros)), Error::NoRain);
    assert_eq!(error(Calibration::new(STEP, 0.0, &[])), Error::NoRain);
    assert_eq!(error(of(&zeros, &rain)), Error::ConstantFlow);
    assert!(matches!(
        error(of(&flow[..50], &rain[..50])),
        Error::TooShort { found: 40, .. }
    ));
    assert!(matches!(error(of(&flow, &rain[1..])), Error::Length { .. }));
    assert!(matches!(
        error(of(&flow, &rain).with_range(SoilMm, 9.0, 5.0)),
        Error::Range { .. }
    ));
    assert!(matches!(
        error(of(&flow, &rain).with_area(f64::NAN)),
        Error::Limits { .. }
    ));
    let snow = of(&flow, &rain).with_range(MeltSwing, 0.0, 0.0);
    assert!(matches!(error(snow), Error::UnusedParameter { .. }));
    let cancelled = of(&flow, &rain).fit(&|_| ControlFlow::Break(()));
    assert_eq!(cancelled.unwrap_err(), Error::Cancelled);
}
