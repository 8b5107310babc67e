//! The five estimators.

use std::ops::ControlFlow;

use reachcast_models::Sampling;
use reachcast_optimise::unwatched;
use reachcast_storms::{Catchment, Error, Estimator, Event, GammaCascade, LossRule, Storm};

use crate::weather::{Truth, USUAL};

#[track_caller]
fn assert_recovers(estimator: Estimator, events: &[Event], (n, k): (f64, f64), share: f64) {
    let found = estimator.fit(events, 0, &unwatched).unwrap();
    let (n_error, k_error) = (found.n() / n - 1.0, found.k() / k - 1.0);
    assert!(
        n_error.abs() < share && k_error.abs() < share,
        "{estimator:?} for n = {n}, K = {k}: errors {n_error}, {k_error}"
    );
}

#[test]
fn each_recovers_the_cascade_from_each_storm_and_from_all() {
    let cases = [
        (3.0, 2.0, 1.0),
        (1.5, 3.0, 0.5),
        (6.5, 1.2, 1.0),
        (2.2, 1.5, 1.0),
        (4.0, 2.0, 0.1),
    ];
    for (seed, (n, k_hours, step)) in (0..).zip(cases) {
        let truth = Truth {
            n,
            k_hours,
            step,
            ..USUAL
        };
        let (rain, flow) = truth.record(4, seed);
        let event = |storm: &Storm| Event::of_storm(storm, storm.loss(LossRule::Phi));
        let events: Vec<Event> = truth.storms(&rain, &flow).iter().map(event).collect();
        for events in events.chunks(1).chain([&events[..]]) {
            for &estimator in Estimator::ALL {
                let searches = matches!(estimator, Estimator::LeastSquares | Estimator::Ga);
                let share = if searches { 0.02 } else { 0.1 };
                assert_recovers(estimator, events, (n, k_hours), share);
            }
            let [ml, entropy] =
                [Estimator::Ml, Estimator::Entropy].map(|e| e.fit(events, 0, &unwatched));
            assert_eq!(ml, entropy);
        }
    }
}

#[test]
fn a_flood_of_a_reach_gives_its_cascade_for_either_sampling() {
    let cascade = GammaCascade::new(3.5, 4.0).unwrap();
    let mut wave = vec![0.0; 70];
    wave[2..9].copy_from_slice(&[20.0, 70.0, 100.0, 80.0, 45.0, 20.0, 5.0]);
    let inflow: Vec<f64> = wave.iter().map(|flow| flow + 30.0).collect();
    for sampling in [Sampling::Pulse, Sampling::Linear] {
        let ramp = |hours: f64| cascade.ramp_response(hours) / 2.0;
        let response = |t: f64| match sampling {
            Sampling::Pulse => cascade.share_between(t - 2.0, t),
            _ => ramp(t + 2.0) - 2.0 * ramp(t) + ramp(t - 2.0),
        };
        let routed = |now: i32| {
            let parts = (0..)
                .zip(&wave)
                .map(|(then, flow)| flow * response(2.0 * f64::from(now - then)));
            35.0 + 1.1 * parts.sum::<f64>()
        };
        let outflow: Vec<f64> = (0..70).map(routed).collect();
        let flood = [Event::of_flood(&inflow, &outflow, 2.0, sampling).unwrap()];
        assert_recovers(Estimator::Moments, &flood, (3.5, 4.0), 1e-3);
        assert_recovers(Estimator::LeastSquares, &flood, (3.5, 4.0), 1e-3);
        assert_recovers(Estimator::Ml, &flood, (3.5, 4.0), 0.03);
    }
}

#[test]
fn impossible_moments_are_an_error_that_leaves_the_searches_working() {
    // The runoff is narrower than the rain.
    let rain = [0.0, 9.0, 9.0, 9.0, 9.0, 9.0, 9.0, 0.0, 0.0];
    let flow = [1.0, 1.0, 1.0, 1.0, 2.0, 9.0, 2.0, 1.0, 1.0];
    let storm = Storm::new(&rain, &flow, &Catchment::new(3.6, 1.0).unwrap()).unwrap();
    let events = [Event::of_storm(&storm, storm.loss(LossRule::Phi))];
    let moments = Estimator::Moments.fit(&events, 0, &unwatched);
    assert!(
        matches!(moments, Err(Error::Moments { variance_hours2, .. }) if variance_hours2 < 0.0)
    );
    for search in [Estimator::LeastSquares, Estimator::Ga] {
        assert!(search.fit(&events, 0, &unwatched).is_ok());
        assert_eq!(
            search.fit(&events, 0, &|_| ControlFlow::Break(())),
            Err(Error::Cancelled)
        );
    }
}

#[test]
fn known_excess_keeps_its_first_pulse_in_any_unit() {
    let (truth, excess) = (GammaCascade::new(4.4, 0.5).unwrap(), [1.06, 1.93, 1.81]);
    let flow = |row: usize| -> f64 {
        let since = |pulse: usize| 0.5 * (row as f64 - pulse as f64);
        (0..3)
            .map(|at| 300.0 * excess[at] * truth.share_between(since(at), since(at) + 0.5))
            .sum()
    };
    let runoff: Vec<f64> = (0..40).map(flow).collect();
    for unit in [1.0, 25.4] {
        let events = [Event::of_excess(&excess.map(|depth| unit * depth), &runoff, 0.5).unwrap()];
        assert_recovers(Estimator::LeastSquares, &events, (4.4, 0.5), 1e-6);
        assert_recovers(Estimator::Moments, &events, (4.4, 0.5), 1e-3);
    }
    let refusal =
        |excess: &[f64], runoff: &[f64]| Event::of_excess(excess, runoff, 1.0).unwrap_err();
    assert!(matches!(
        refusal(&[1.0; 3], &[1.0; 2]),
        Error::Lengths { .. }
    ));
    assert!(matches!(refusal(&[-1.0], &[1.0]), Error::Sample { .. }));
    assert!(matches!(refusal(&[1.0], &[f64::NAN]), Error::Gap { .. }));
    assert_eq!(
        [refusal(&[], &[1.0]), refusal(&[1.0], &[0.0])],
        [Error::NoRain, Error::NoRise]
    );
}

#[test]
fn the_comparison_scores_the_mean_of_each_events_cascade() {
    let event = |n: f64, k_hours: f64| {
        let cascade = GammaCascade::new(n, k_hours).unwrap();
        let runoff = (0..80)
            .map(f64::from)
            .map(|t| cascade.share_between(t, t + 1.0));
        Event::of_excess(&[1.0], &runoff.collect::<Vec<_>>(), 1.0).unwrap()
    };
    let row = Estimator::LeastSquares
        .compare(&[event(2.0, 3.0), event(4.0, 2.0)], &[event(3.0, 2.5)])
        .unwrap();
    assert!((row.cascade.n() - 3.0).abs() < 1e-5 && (row.cascade.k() - 2.5).abs() < 1e-5);
    assert!(row.estimated == 2 && row.calibration.nse.unwrap() < 0.99);
    assert!(
        row.verification.nse.unwrap() > 1.0 - 1e-9
            && row.verification.peak_error_percent.unwrap() < 1e-3
    );
    assert_eq!(Estimator::Moments.compare(&[], &[]), Err(Error::NoStorms));
}
