//! Identification of Volterra kernels.

use std::ops::ControlFlow;

use reachcast_kernels::VolterraKernels;
use reachcast_models::{Initial, Kernels, Model, Sampling};
use reachcast_optimise::unwatched;
use reachcast_volterra::{
    Error, Expansion, Identified, Observations, Ordinates, Regularisation, WeightRule,
};

use crate::two_term::{A, B, BASE, Flood, N, disturb, floods, observations, rmse};

/// The largest error of each kernel's ordinates for pulse sampling, as a share of its largest.
fn kernel_errors(found: &Kernels) -> [f64; 2] {
    let truth = VolterraKernels::new(N, A, B).unwrap();
    // The midpoint rule, which is good to about 1e-5.
    let cell = |lag: usize| (0..80).map(move |i| lag as f64 - (f64::from(i) + 0.5) / 80.0);
    let first = (0..20).map(|k| (found.first()[k], cell(k).map(|r| truth.h1(r) / 80.0).sum()));
    let second = (0..400).map(|i| (i / 20, i % 20)).map(|(k, l)| {
        let values = cell(k).flat_map(|r| cell(l).map(move |s| truth.h2(r, s) / 6400.0));
        (found.second(k, l), values.sum())
    });
    [first.collect(), second.collect()].map(|pairs: Vec<(f64, f64)>| {
        let worst = pairs.iter().map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        worst / pairs.iter().map(|pair| pair.1.abs()).fold(0.0, f64::max)
    })
}

fn exact_expansion() -> Expansion {
    Expansion::new()
        .terms(N)
        .decay_per_hour(2.0 * A)
        .memory_hours(39.0)
}

fn noisy(mut floods: Vec<Flood>, seed: u64) -> Vec<Flood> {
    (0..)
        .zip(&mut floods)
        .for_each(|(i, flood)| disturb(&mut flood.1, 0.02, 100 * seed + i));
    floods
}

#[test]
fn eq_39_recovers_both_kernels_and_eq_24b_cannot() {
    let floods = floods(6, Sampling::Pulse, 1);
    let data = observations(&floods, Sampling::Pulse);
    let errors =
        |method: Expansion| kernel_errors(&method.identify(&data, &unwatched).unwrap().kernels[0]);
    let exact = errors(exact_expansion());
    assert!(exact[0] < 1e-4 && exact[1] < 1e-3, "{exact:?}");
    let chosen = errors(Expansion::new());
    assert!(chosen[0] < 1e-3 && chosen[1] < 1e-2, "{chosen:?}");
    let plain = errors(exact_expansion().without_diagonal_term());
    assert!(plain[1] > 0.1, "{plain:?}");
}

#[test]
fn the_expansion_is_exact_for_linear_sampling_too() {
    let floods = floods(8, Sampling::Linear, 2);
    let data = observations(&floods[..5], Sampling::Linear);
    let found = exact_expansion().identify(&data, &unwatched).unwrap();
    let error = rmse(&found.kernels[0], &floods[5..]);
    assert!(error < 1e-5, "{error}");
}

#[test]
fn unregularised_ordinates_fit_best_and_predict_worst() {
    for seed in 0..4 {
        let unseen = floods(10, Sampling::Pulse, 50 + seed);
        let seen = noisy(floods(8, Sampling::Pulse, seed), seed);
        let data = observations(&seen, Sampling::Pulse);
        let errors = |found: Result<Identified, Error>| {
            let found = found.unwrap();
            let fit = rmse(&found.kernels[0], &seen);
            assert!((fit / found.diagnostics.rmse - 1.0).abs() < 1e-4);
            (fit, rmse(&found.kernels[0], &unseen))
        };
        let ordinates = Ordinates::new().memory_hours(16.0);
        let free = errors(
            ordinates
                .clone()
                .regularisation(Regularisation::None)
                .identify(&data, &unwatched),
        );
        let smooth = errors(ordinates.identify(&data, &unwatched));
        let expanded = errors(Expansion::new().identify(&data, &unwatched));
        for other in [smooth, expanded] {
            assert!(
                free.0 < other.0 && free.1 > 2.0 * other.1,
                "{free:?} {other:?}"
            );
        }
    }
}

#[test]
fn the_discrepancy_rule_matches_the_noise_or_gives_way() {
    let floods = noisy(floods(8, Sampling::Pulse, 3), 3);
    let data = observations(&floods, Sampling::Pulse);
    let with = |noise| {
        let method = Ordinates::new()
            .memory_hours(16.0)
            .regularisation(Regularisation::Noise(noise));
        method.identify(&data, &unwatched).unwrap().diagnostics
    };
    let matched = with(0.35);
    assert_eq!(matched.weight_rule, WeightRule::Discrepancy);
    assert!((matched.rmse - 0.35).abs() < 1e-3, "{}", matched.rmse);
    for unreachable in [0.0, 0.001] {
        assert_eq!(with(unreachable).weight_rule, WeightRule::CrossValidation);
    }
}

#[test]
fn the_constraints_hold() {
    let floods = noisy(floods(5, Sampling::Linear, 4), 4);
    let data = observations(&floods, Sampling::Linear);
    let ordinates = Ordinates::new().identify(&data, &unwatched).unwrap();
    let expansion = Expansion::new().identify(&data, &unwatched).unwrap();
    for (found, each_diagonal) in [(ordinates, true), (expansion, false)] {
        let (kernels, lags) = (&found.kernels[0], found.kernels[0].first().len());
        assert!((kernels.first().iter().sum::<f64>() - 1.0).abs() < 1e-12 && found.gains == [1.0]);
        assert!(kernels.first().iter().all(|ordinate| *ordinate >= 0.0));
        let diagonal = |apart| (0..lags).map(|k| kernels.second(k, k + apart)).sum::<f64>();
        let total = diagonal(0) + 2.0 * (1..lags).map(diagonal).sum::<f64>();
        assert!(total.abs() < 1e-14 && kernels.second(2, 2).abs() > 1e-5);
        assert!(!each_diagonal || (0..lags).all(|apart| diagonal(apart).abs() < 1e-15));
    }
}

#[test]
fn ordinates_further_apart_than_the_input_lasts_are_undetermined() {
    let floods = floods(40, Sampling::Pulse, 5);
    let data = observations(&floods, Sampling::Pulse);
    let diagnose = |hours| {
        let method = Ordinates::new().memory_hours(hours);
        method.identify(&data, &unwatched).unwrap().diagnostics
    };
    let long = diagnose(10.0);
    // Inflow lasts six steps, so lags six to nine apart never meet: 4 + 3 + 2 + 1 ordinates.
    assert_eq!((long.undetermined, long.condition_number), (10, None));
    let apart = |lags: &[f64]| lags[0] - lags[1];
    assert!(
        long.undetermined_ordinates
            .iter()
            .all(|o| apart(&o.lags_hours) >= 6.0)
    );
    let short = diagnose(6.0);
    assert!(short.undetermined == 0 && short.condition_number.unwrap() > 1.0);
}

#[test]
fn several_inflows_get_their_own_kernels_and_gains_across_gaps() {
    let (left, right) = (floods(8, Sampling::Pulse, 6), floods(8, Sampling::Pulse, 7));
    let join = |floods: &[Flood], pick: fn(&Flood) -> &Vec<f64>| -> Vec<f64> {
        floods.iter().flat_map(pick).copied().collect()
    };
    let (mut near, far) = (join(&left, |f| &f.0), join(&right, |f| &f.0));
    let outflows = join(&left, |f| &f.1)
        .into_iter()
        .zip(join(&right, |f| &f.1));
    let mut outflow: Vec<f64> = outflows.map(|(a, b)| 1.2 * a + 0.7 * b).collect();
    (near[100], outflow[45]) = (f64::NAN, f64::NAN);
    let data = Observations::new(1.0, Sampling::Pulse).record(&[&near, &far], &outflow);
    let found = exact_expansion()
        .identify(&data.gain(0.1..=5.0), &unwatched)
        .unwrap();
    assert!((found.gains[0] - 1.2).abs() < 1e-4 && (found.gains[1] - 0.7).abs() < 1e-4);
    assert_eq!(found.diagnostics.count, 320 - 40 - 1);
    assert!(rmse(&found.kernels[1], &right) < 1e-3);
}

#[test]
fn a_problem_too_large_is_refused_with_the_memory_that_fits() {
    let floods = floods(2, Sampling::Pulse, 8);
    let data = observations(&floods, Sampling::Pulse);
    for hours in [54.0, 1e300] {
        // 53 · 56 / 2 = 1484 unknowns, and 54 · 57 / 2 = 1539.
        let refusal = Ordinates::new()
            .memory_hours(hours)
            .identify(&data, &unwatched);
        assert!(matches!(
            refusal,
            Err(Error::TooLarge {
                fitting_hours: 53.0,
                ..
            })
        ));
    }
    let refusal = Expansion::new()
        .memory_hours(501.0)
        .identify(&data, &unwatched);
    assert!(matches!(
        refusal,
        Err(Error::TooLarge {
            fitting_hours: 500.0,
            ..
        })
    ));
    let cancelled = Ordinates::new().identify(&data, &|_| ControlFlow::Break(()));
    assert!(matches!(cancelled, Err(Error::Cancelled)));
}

#[test]
fn the_shortest_and_oddest_records_give_kernels_or_an_error() {
    let ramp = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0];
    let spike = [0.0, 0.0, 0.0, 0.0, 0.0, 7.0];
    let gaps = [1.0, f64::NAN, 3.0, 4.0, 2.0, 1.0];
    let series = [ramp, spike, gaps, [2.0; 6]];
    for (inflow, outflow) in series
        .iter()
        .flat_map(|i| series.iter().map(move |o| (i, o)))
    {
        for (sampling, hours) in [
            (Sampling::Linear, 0.1),
            (Sampling::Pulse, 1.0),
            (Sampling::Pulse, 9.0),
        ] {
            let data = Observations::new(1.0, sampling).record(&[inflow], outflow);
            let outcomes = [
                Ordinates::new().identify(&data, &unwatched),
                Ordinates::new()
                    .memory_hours(hours)
                    .identify(&data, &unwatched),
                Expansion::new()
                    .memory_hours(hours)
                    .identify(&data, &unwatched),
            ];
            for outcome in outcomes {
                match outcome {
                    Ok(found) => assert!(found.diagnostics.rmse.is_finite()),
                    Err(Error::Steady { .. } | Error::TooFew { .. }) => {}
                    Err(other) => panic!("{other} for {inflow:?}, {outflow:?}"),
                }
            }
        }
    }
}

#[test]
fn a_model_of_kernels_is_their_double_sum_and_resumes_and_conserves_any_flood() {
    let floods = noisy(floods(5, Sampling::Linear, 11), 11);
    let found = Ordinates::new().identify(&observations(&floods, Sampling::Linear), &unwatched);
    let kernels = &found.unwrap().kernels[0];
    let model = Model::from_kernels("volterra-ordinates", &[("inflow", kernels, 1.0)]).unwrap();
    assert_eq!(model.kernels(0).as_ref(), Some(kernels));
    let router = model.router(1.0, Sampling::Linear).unwrap();
    let inflow = &floods[0].0;
    let whole = router.route(&[inflow]).unwrap();
    assert!(rmse(kernels, &[(inflow.clone(), whole.clone())]) < 1e-12);

    let (mut state, mut parts) = (router.steady(&inflow[..1]).unwrap(), whole.clone());
    for rows in [1..4, 4..5, 5..40] {
        router
            .advance(&mut state, &[&inflow[rows.clone()]], &mut parts[rows])
            .unwrap();
    }
    assert_eq!(parts, whole);

    // A flood a hundred times those of the fit stays in proportion, and none of it is lost.
    let mut huge: Vec<f64> = inflow
        .iter()
        .map(|flow| BASE + 100.0 * (flow - BASE))
        .collect();
    huge.resize(120, BASE);
    let late = model.with(&[("lag_hours", 1.5)]).unwrap();
    let outflow = late
        .router(1.0, Sampling::Linear)
        .unwrap()
        .route(&[&huge])
        .unwrap();
    let highest = |flows: &[f64]| flows.iter().copied().fold(0.0, f64::max);
    assert!(highest(&outflow) < highest(&huge));
    assert!((outflow.iter().sum::<f64>() / huge.iter().sum::<f64>() - 1.0).abs() < 1e-12);
    assert!(router.warnings(Initial::Steady, &[&huge], &[])[0].contains("extrapolation"));
}
