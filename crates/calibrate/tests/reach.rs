//! Calibration on made-up records whose parameters are known.

use std::ops::ControlFlow;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use reachcast_calibrate::{
    Calibration, Error, Fit, Method, Objective, Record, optimise, unwatched,
};
use reachcast_metrics::Scores;
use reachcast_models::{Initial, Kind, Model, Sampling};

/// Hourly flow with a flood about every four days.
fn river(seed: u64, steps: usize) -> Vec<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let shower = |t| {
        if t > 0 && random.random_bool(0.01) {
            random.random_range(300.0..3000.0)
        } else {
            0.0
        }
    };
    let rain: Vec<f64> = (0..steps).map(shower).collect();
    route(
        &Model::dlcm(3.0, 3.0)
            .unwrap()
            .with(&[("offset", 30.0)])
            .unwrap(),
        &[&rain],
    )
}

fn route(model: &Model, inflows: &[&[f64]]) -> Vec<f64> {
    model
        .router(1.0, Sampling::Linear)
        .unwrap()
        .route(inflows)
        .unwrap()
}

/// Adds first-order autoregressive noise of this standard deviation.
fn noisy(flows: &[f64], deviation: f64, persistence: f64, seed: u64) -> Vec<f64> {
    let (mut random, mut noise) = (ChaCha8Rng::seed_from_u64(seed), 0.0);
    let add = |flow: &f64| {
        noise = persistence * noise
            + deviation
                * (1.0 - persistence * persistence).sqrt()
                * random.sample::<f64, _>(StandardNormal);
        flow + noise
    };
    flows.iter().map(add).collect()
}

fn hourly(kind: &str) -> Calibration {
    Calibration::new(kind.parse().unwrap(), 1.0)
}

#[track_caller]
fn fit(calibration: &Calibration, inflow: &[f64], outflow: &[f64]) -> Fit {
    calibration
        .fit(&[Record::new(&[inflow], outflow)], &unwatched)
        .unwrap()
}

#[track_caller]
fn assert_recovers(fit: &Fit, truth: &[(&str, f64)], share: f64) {
    let found = fit.model().parameters();
    for (name, value) in truth {
        assert!(
            (found.get(name).unwrap() / value - 1.0).abs() <= share,
            "{name} is {value}, but the fit is {found:?}"
        );
    }
}

#[test]
fn every_searched_model_recovers_its_own_parameters() {
    let inflow = river(1, 900);
    let mean = inflow.iter().sum::<f64>() / 900.0;
    let quadratic = [
        ("n", 4.0),
        ("a_per_s", 1e-4),
        ("b_per_s_m3", 4e-12),
        ("base_flow", 30.0),
    ];
    let cases: [(&str, &[(&str, f64)]); 11] = [
        ("dlcm", &[("n", 3.4), ("k_hours", 2.5)]),
        (
            "dlcm-free-last",
            &[("n", 4.0), ("k_hours", 1.5), ("k_last_hours", 9.0)],
        ),
        (
            "cascade",
            &[
                ("n", 3.0),
                ("k1_hours", 2.0),
                ("k2_hours", 5.0),
                ("k3_hours", 11.0),
            ],
        ),
        ("nash", &[("n", 0.7), ("k_hours", 9.0)]),
        ("gnm", &[("n", 5.0), ("k_hours", 2.0)]),
        ("dgnm", &[("n", 3.0), ("k_hours", 1.4)]),
        ("hdgnm", &[("n", 2.0), ("k1_hours", 1.0), ("k2_hours", 6.0)]),
        ("volterra", &quadratic),
        ("quadratic-cascade", &quadratic),
        (
            "power-cascade",
            &[
                ("n", 4.0),
                ("k_hours", 3.0),
                ("exponent", 0.6),
                ("reference_flow", mean),
            ],
        ),
        ("muskingum", &[("k_hours", 7.0), ("x", 0.05)]),
    ];
    for (kind, own) in cases {
        let truth = [own, &[("lag_hours", 3.6), ("gain", 1.15)]].concat();
        let outflow = route(&Model::new(kind, &truth).unwrap(), &[&inflow]);
        // Muskingum's x and an interpolated lag can stand in for each other exactly.
        let calibration = match kind {
            "muskingum" => hourly(kind).textbook(false).fix("lag_hours", 3.6),
            _ => hourly(kind),
        };
        assert_recovers(&fit(&calibration, &inflow, &outflow), &truth, 2e-3);
    }
}

#[test]
fn four_inflows_are_told_apart_by_every_seed() {
    let inflows = [1, 2, 3, 4].map(|seed| river(seed, 2500));
    let inflows = inflows.each_ref().map(Vec::as_slice);
    let truth = [
        ("a.n", 6.0),
        ("a.k_hours", 2.0),
        ("a.lag_hours", 20.0),
        ("b.n", 2.5),
        ("b.k_hours", 4.0),
        ("b.gain", 0.3),
        ("c.n", 1.0),
        ("c.k_hours", 15.0),
        ("c.lag_hours", 2.5),
        ("d.n", 3.0),
        ("d.k_hours", 1.0),
        ("d.gain", 2.0),
    ];
    let outflow = route(
        &Model::with_inflows("dlcm", &["a", "b", "c", "d"], &truth).unwrap(),
        &inflows,
    );
    for seed in 0..5 {
        let calibration = hourly("dlcm").inflows(["a", "b", "c", "d"]).seed(seed);
        assert_recovers(
            &calibration
                .fit(&[Record::new(&inflows, &outflow)], &unwatched)
                .unwrap(),
            &truth,
            1e-3,
        );
    }
}

#[test]
fn a_daily_cycle_does_not_hide_a_lag_of_more_than_a_day() {
    let wave = |t: usize| {
        200.0
            + 80.0
                * (t as f64 * std::f64::consts::TAU / 24.0).sin()
                * if t / 24 % 7 < 5 { 1.0 } else { 0.6 }
    };
    let inflow: Vec<f64> = (0..2000).map(wave).collect();
    let model = Model::new("dlcm", &[("n", 4.0), ("k_hours", 1.5), ("lag_hours", 31.0)]).unwrap();
    let outflow = noisy(&route(&model, &[&inflow]), 2.0, 0.0, 1);
    for seed in 0..10 {
        assert!(
            (fit(&hourly("dlcm").seed(seed), &inflow, &outflow)
                .model()
                .travel_time_hours()
                - 37.0)
                .abs()
                < 0.5
        );
    }
}

#[test]
fn the_methods_agree_and_threads_change_nothing() {
    let inflow = river(5, 8000);
    let model = Model::new(
        "dlcm",
        &[
            ("n", 3.0),
            ("k_hours", 2.5),
            ("lag_hours", 4.0),
            ("gain", 1.1),
        ],
    )
    .unwrap();
    let outflow = noisy(&route(&model, &[&inflow]), 1.0, 0.5, 2);
    let calibration = hourly("dlcm").whole_n(true).bound("n", 2.0, 4.0).seed(7);
    let best = fit(&calibration, &inflow, &outflow).cost();
    for method in [
        Method::Auto,
        Method::SceUa,
        Method::Genetic,
        Method::Grid,
        Method::LeastSquares,
    ] {
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap();
            pool.install(|| fit(&calibration.clone().method(method), &inflow, &outflow))
        };
        let found = on(1);
        assert_eq!(found, on(4), "{method}");
        assert!(
            (found.cost() / best - 1.0).abs() < 2e-4,
            "{method}: {} for {best}",
            found.cost()
        );
    }
}

#[test]
fn standard_errors_hold_under_autocorrelated_noise() {
    let inflow = river(6, 1500);
    let clean = route(&Model::dlcm(3.0, 4.0).unwrap(), &[&inflow]);
    let calibration = hourly("dlcm")
        .fix("n", 3.0)
        .fix("lag_hours", 0.0)
        .method(Method::LeastSquares)
        .start("k_hours", 3.0);
    let squared_z = |seed| {
        let found = fit(&calibration, &inflow, &noisy(&clean, 3.0, 0.9, seed));
        let error = found.standard_errors().get("k_hours").unwrap().unwrap();
        ((found.model().parameters().get("k_hours").unwrap() - 4.0) / error).powi(2)
    };
    // It is 1 for exact errors, give or take 0.1 over 200 records, and about 10 if persistence is ignored.
    let mean = (0..200).map(squared_z).sum::<f64>() / 200.0;
    assert!((0.6..1.3).contains(&mean), "{mean}");
}

#[test]
fn a_fractional_n_beside_a_whole_number_still_has_a_standard_error() {
    let inflow = river(6, 3000);
    let outflow = noisy(
        &route(&Model::dlcm(3.0, 4.0).unwrap(), &[&inflow]),
        0.5,
        0.0,
        3,
    );
    let found = fit(&hourly("dlcm").fix("lag_hours", 0.0), &inflow, &outflow);
    assert!(found.standard_errors().get("n").unwrap().unwrap() < 0.05);
    assert_eq!(found.warnings(), [""; 0]);
}

#[test]
fn a_bound_and_an_undetermined_parameter_are_named() {
    let (inflow, outflow) = (
        [10.0, 30.0, 20.0, 10.0, 10.0],
        [10.0, 10.9524, 19.5465, 19.2863, 14.8642],
    );
    for method in [Method::Auto, Method::SceUa, Method::Genetic, Method::Grid] {
        let found = fit(
            &hourly("muskingum")
                .fix("x", 0.2)
                .bound("k_hours", 1.0, 1.5)
                .method(method),
            &inflow,
            &outflow,
        );
        assert_eq!(found.model().travel_time_hours(), 1.5, "{method}");
        assert!(found.warnings()[0].starts_with("k_hours is on its upper bound, 1.5"));
    }
    let steady = fit(
        &hourly("dlcm").fix("n", 2.0).fix("lag_hours", 0.0),
        &[40.0; 50],
        &[50.0; 50],
    );
    assert_recovers(&steady, &[("gain", 1.25)], 1e-9);
    assert_eq!(steady.standard_errors().get("k_hours"), Some(&None));
    assert!(steady.warnings().concat().contains("k_hours"));
}

#[test]
fn floods_of_different_steps_are_fitted_together_without_their_warm_up() {
    let truth = [
        ("n", 2.6),
        ("k_hours", 5.0),
        ("lag_hours", 2.0),
        ("offset", -6.0),
    ];
    let model = Model::new("dlcm", &truth).unwrap();
    let (hourly_in, coarse_in) = (river(7, 300), river(8, 300));
    let coarse_out = model
        .router(3.0, Sampling::Linear)
        .unwrap()
        .route(&[&coarse_in])
        .unwrap();
    let mut hourly_out = route(&model, &[&hourly_in]);
    hourly_out[..20].fill(900.0);
    hourly_out[100..130].fill(f64::NAN);
    let records = [
        Record::new(&[&hourly_in], &hourly_out).skip(0..20),
        Record::new(&[&coarse_in], &coarse_out).step_hours(3.0),
    ];
    assert_recovers(
        &hourly("dlcm")
            .bound("offset", -20.0, 20.0)
            .fit(&records, &unwatched)
            .unwrap(),
        &truth,
        1e-5,
    );
}

#[test]
fn runs_that_feed_on_the_observed_outflow_recover_their_gain() {
    let inflow = river(9, 600);
    let truth = [("n", 2.0), ("k_hours", 3.0), ("gain", 1.2)];
    let cut = inflow.iter().position(|&flow| flow > 100.0).unwrap() + 4;
    for (kind, calibration) in [
        ("dlcm", hourly("dlcm").initial(Initial::Observed)),
        ("dgnm", hourly("dgnm").one_step(true)),
    ] {
        let outflow = route(&Model::new(kind, &truth).unwrap(), &[&inflow]);
        let record = Record::new(&[&inflow[cut..]], &outflow[cut..]).skip(0..2);
        assert_recovers(
            &calibration
                .whole_n(true)
                .fix("lag_hours", 0.0)
                .fit(&[record], &unwatched)
                .unwrap(),
            &truth,
            1e-5,
        );
    }
}

#[test]
fn kge_is_made_best_when_asked_for() {
    let inflow = river(10, 900);
    let outflow = noisy(
        &route(&Model::dlcm(2.0, 6.0).unwrap(), &[&inflow]),
        15.0,
        0.9,
        4,
    );
    let kge = |calibration: Calibration| {
        let model = fit(&calibration.fix("n", 2.0), &inflow, &outflow)
            .model()
            .clone();
        Scores::new(&outflow, &route(&model, &[&inflow]), 1.0)
            .unwrap()
            .kge
            .unwrap()
    };
    let best = kge(hourly("dlcm").objective(Objective::Kge));
    assert!(best > kge(hourly("dlcm")) + 5e-3);
    assert!(
        (best
            - kge(hourly("dlcm")
                .objective(Objective::Kge)
                .method(Method::SceUa)))
        .abs()
            < 1e-5
    );
}

#[test]
fn a_very_long_record_is_searched_on_a_part_and_fitted_on_the_whole() {
    let (inflow, truth) = (
        river(11, 150_000),
        [("n", 4.5), ("k_hours", 2.0), ("lag_hours", 7.0)],
    );
    let outflow = route(&Model::new("dlcm", &truth).unwrap(), &[&inflow]);
    assert_recovers(&fit(&hourly("dlcm"), &inflow, &outflow), &truth, 1e-5);
}

#[test]
fn what_cannot_be_fitted_is_refused() {
    let inflow = river(12, 300);
    let refusal = |calibration: Calibration, outflow: &[f64]| {
        calibration
            .fit(&[Record::new(&[&inflow], outflow)], &unwatched)
            .unwrap_err()
    };
    assert!(matches!(
        refusal(hourly("dlcm"), &[f64::NAN; 300]),
        Error::TooFewObservations { found: 0, .. }
    ));
    assert!(matches!(
        refusal(hourly("dlcm"), &[1.0; 299]),
        Error::Shape { record: 0, .. }
    ));
    assert!(matches!(
        refusal(hourly("dlcm").objective(Objective::Nse), &[0.1; 300]),
        Error::UndefinedObjective { .. }
    ));
    assert!(matches!(
        refusal(hourly("gnm").bound("n", 2.2, 2.8), &inflow),
        Error::Range { .. }
    ));
    assert!(matches!(
        refusal(hourly("dlcm").fix("x", 0.2), &inflow),
        Error::Model(_)
    ));
    assert!(matches!(
        refusal(hourly("nash").initial(Initial::Observed), &inflow),
        Error::Model(_)
    ));
    assert!(matches!(
        refusal(hourly("cascade").method(Method::Grid), &inflow),
        Error::Search(optimise::Error::TooManyDimensions { .. })
    ));
    // The law has no storage that releases as little as this river's low flow.
    let runaway = hourly("quadratic-cascade")
        .fix("base_flow", 1e4)
        .fix("a_per_s", 1e-4)
        .bound("b_per_s_m3", 1e-9, 1e-8);
    assert!(matches!(
        refusal(runaway, &inflow),
        Error::Search(optimise::Error::NoDefinedCandidate { .. })
    ));
    assert!(matches!(
        hourly("dlcm").fit(&[], &unwatched),
        Err(Error::TooFewObservations { .. })
    ));
    for method in [Method::Auto, Method::SceUa] {
        let cancelled = hourly("dlcm")
            .method(method)
            .fit(&[Record::new(&[&inflow], &inflow)], &|_| {
                ControlFlow::Break(())
            });
        assert_eq!(cancelled, Err(Error::Search(optimise::Error::Cancelled)));
    }
}

#[test]
fn the_gnm_differs_from_the_dlcm_only_when_it_uses_the_observed_outflow() {
    let inflow = river(3, 400);
    let outflow = Model::dlcm(1.0, 9.0).unwrap().route(&inflow, 1.0).unwrap();
    // From the peak of the inflow on, the reach is far from steady.
    let peak = (0..300)
        .max_by(|a, b| inflow[*a].total_cmp(&inflow[*b]))
        .unwrap();
    let (inflow, outflow) = (&inflow[peak..], &outflow[peak..]);
    let steady = Calibration::new(Kind::GNM, 1.0)
        .reservoirs(1)
        .textbook(true);
    assert!(steady.fit_flows(inflow, outflow).unwrap().cost() > 0.1);
    let fit = steady
        .use_observed_outflow()
        .fit_flows(inflow, outflow)
        .unwrap();
    assert!((fit.model().k_hours().unwrap() - 9.0).abs() < 1e-6);
    let simulated = fit
        .model()
        .simulate(inflow, outflow, 1.0, Sampling::Linear)
        .unwrap();
    assert!(Scores::new(outflow, &simulated, 1.0).unwrap().rmse < 1e-5);
}

#[test]
fn more_inflows_than_move_together_are_all_recovered() {
    let shared = river(99, 1200);
    let mixed = |seed| {
        river(seed, 1200)
            .iter()
            .zip(&shared)
            .map(|(own, all)| own + all)
            .collect()
    };
    let inflows: Vec<Vec<f64>> = (0..9).map(mixed).collect();
    let (mut outflow, mut hours) = (vec![0.0; 1200], Vec::new());
    for (at, inflow) in (0..).zip(&inflows) {
        let truth = Model::dlcm(f64::from(1 + at % 3), 2.0)
            .unwrap()
            .with_lag(f64::from(at))
            .unwrap();
        let share = truth.route(inflow, 1.0).unwrap();
        outflow
            .iter_mut()
            .zip(share)
            .for_each(|(sum, flow)| *sum += flow);
        hours.push(truth.travel_time_hours());
    }
    let records = [Record::new(
        &inflows.iter().map(Vec::as_slice).collect::<Vec<_>>(),
        &outflow,
    )];
    for objective in [Objective::Rmse, Objective::Kge] {
        let fit = hourly("dlcm")
            .objective(objective)
            .fit(&records, &unwatched)
            .unwrap();
        for (found, truth) in fit.model().travel_times_hours().iter().zip(&hours) {
            assert!(
                (found / truth - 1.0).abs() < 1e-3,
                "{objective}: {found} for {truth}"
            );
        }
    }
}

#[test]
fn a_search_goes_on_from_an_earlier_one_only_while_the_records_are_nearly_the_same() {
    let inflow = river(3, 3000);
    let observed = |k_hours, lag_hours| {
        let reach = Model::dlcm(3.0, k_hours).unwrap().with_lag(lag_hours);
        noisy(&route(&reach.unwrap(), &[&inflow]), 1.0, 0.0, 4)
    };
    let mut outflow = observed(2.0, 4.0);
    let earlier = fit(&hourly("dlcm"), &inflow, &outflow);
    let resumed = hourly("dlcm").after(earlier.model(), earlier.cost());

    outflow[700..720].fill(f64::NAN);
    let [afresh, on] = [&hourly("dlcm"), &resumed].map(|it| fit(it, &inflow, &outflow));
    assert!(on.cost() <= afresh.cost() * (1.0 + 1e-6));
    assert!(3 * on.evaluations() < afresh.evaluations());

    let elsewhere = fit(&resumed, &inflow, &observed(0.8, 40.0));
    assert!((elsewhere.model().travel_time_hours() - 42.4).abs() < 0.05);
}
