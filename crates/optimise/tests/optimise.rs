//! Every optimiser on functions whose minimum is known.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use reachcast_optimise::*;

fn by_each_method(cost: &impl Objective, bounds: &Bounds) -> [Result<Optimum, Error>; 3] {
    [
        SceUa::default().minimise(cost, bounds, &unwatched),
        Genetic::default().minimise(cost, bounds, &unwatched),
        Grid::default().minimise(cost, bounds, &unwatched),
    ]
}

fn cube(dimensions: usize, low: f64, high: f64) -> Bounds {
    Bounds::new(&vec![(low, high); dimensions]).unwrap()
}

#[track_caller]
fn assert_reaches(found: Result<Optimum, Error>, lowest: f64) -> Optimum {
    let found = found.unwrap();
    let close = (found.cost() / lowest - 1.0).abs() < 1e-6;
    assert!(close && found.converged(), "{found:?}");
    found
}

/// Rosenbrock's curved valley, raised so that its minimum is 1.
fn valley(p: &[f64]) -> f64 {
    let term = |w: &[f64]| (1.0 - w[0]).powi(2) + 100.0 * (w[1] - w[0] * w[0]).powi(2);
    1.0 + p.windows(2).map(term).sum::<f64>()
}

/// Like the RMSE of three reservoirs: their order does not matter, the mean delay is sharply
/// determined and the higher moments barely. The minimum is 1.
fn cascade(ks: &[f64]) -> f64 {
    let response =
        |ks: &[f64], rate: f64| ks.iter().map(|k| 1.0 / (1.0 + rate * k)).product::<f64>();
    let error = |rate: f64| 300.0 * (response(ks, rate) - response(&[2.0, 5.0, 11.0], rate));
    let squares = [0.02, 0.1, 0.3, 1.0].map(|rate| error(rate).powi(2));
    (1.0 + squares.iter().sum::<f64>()).sqrt()
}

#[test]
fn every_method_follows_a_curved_valley_to_its_end() {
    for dimensions in 2..=4 {
        for found in by_each_method(&valley, &cube(dimensions, -2.0, 3.1)) {
            assert_reaches(found, 1.0);
        }
    }
}

#[test]
fn every_method_passes_local_minima() {
    // Goldstein and Price's function has four minima; the lowest is 3.
    let cost = |p: &[f64]| {
        let (u, v) = (p[0] + p[1], 2.0 * p[0] - 3.0 * p[1]);
        (1.0 + (u + 1.0).powi(2) * (19.0 - 14.0 * u + 3.0 * u * u))
            * (30.0 + v * v * (18.0 - 16.0 * v + 3.0 * v * v))
    };
    for found in by_each_method(&cost, &cube(2, -2.0, 2.1)) {
        assert_reaches(found, 3.0);
    }
}

#[test]
fn every_seed_finds_the_reservoirs_of_a_cascade() {
    let bounds = cube(3, 0.2, 40.0);
    let mut evaluations = 0;
    for seed in 0..20 {
        let sce_ua = SceUa::default().seed(seed);
        let found = assert_reaches(sce_ua.minimise(&cascade, &bounds, &unwatched), 1.0);
        evaluations += found.evaluations();
        let genetic = Genetic::default().seed(seed);
        assert_reaches(genetic.minimise(&cascade, &bounds, &unwatched), 1.0);
    }
    assert!(evaluations < 20 * 2000, "{evaluations}");
    assert_reaches(Grid::default().minimise(&cascade, &bounds, &unwatched), 1.0);
}

#[test]
fn populations_cope_with_sixteen_coupled_parameters() {
    let bounds = cube(16, -2.0, 3.0);
    assert_reaches(SceUa::default().minimise(&valley, &bounds, &unwatched), 1.0);
    let found = Genetic::default().minimise(&valley, &bounds, &unwatched);
    assert!(found.unwrap().cost() < 1.0001);
}

#[test]
fn an_optimum_beyond_a_bound_is_found_on_it() {
    let cost = |p: &[f64]| {
        assert!((1.0..=1.5).contains(&p[0]) && p[1] == 7.0);
        3.0 - p[0] + (p[2] - p[0]).powi(2)
    };
    let bounds = Bounds::new(&[(1.0, 1.5), (7.0, 7.0), (0.0, 4.0)]).unwrap();
    for found in by_each_method(&cost, &bounds) {
        assert_reaches(found, 1.5);
    }
}

#[test]
fn whole_numbers_stay_whole() {
    let cost = |p: &[f64]| {
        assert_eq!(p[0].fract(), 0.0);
        1.0 + (p[0] * p[1] - 40.0).powi(2) + (p[0] - 13.25).powi(2)
    };
    let bounds = Bounds::new(&[(0.5, 90.0), (0.1, 9.0)]).unwrap();
    for found in by_each_method(&cost, &bounds.whole(0).unwrap()) {
        assert_eq!(assert_reaches(found, 1.0625).point()[0], 13.0);
    }
}

#[test]
fn an_undefined_cost_never_wins() {
    let cost = |p: &[f64]| [0.4, f64::NAN, 0.2][p[0] as usize];
    for found in by_each_method(&cost, &cube(1, 0.0, 2.0).whole(0).unwrap()) {
        assert_eq!(found.unwrap().point(), [2.0]);
    }
    for found in by_each_method(&|_: &[f64]| f64::NAN, &cube(2, 0.0, 1.0)) {
        assert!(matches!(found, Err(Error::NoDefinedCandidate { .. })));
    }
}

#[test]
fn flat_costs_and_fixed_parameters_end_at_once() {
    for (dimensions, high, most) in [(0, 1.0, 1), (2, 0.0, 1), (2, 1.0, 10_000)] {
        for found in by_each_method(&|_: &[f64]| 2.0, &cube(dimensions, 0.0, high)) {
            assert!(assert_reaches(found, 2.0).evaluations() <= most);
        }
    }
}

#[test]
fn a_start_is_kept_and_does_not_end_the_search_early() {
    let (bounds, start) = (cube(2, -50.0, 50.0), [1.01, 1.02]);
    let sce_ua = SceUa::default().start(start);
    assert_reaches(sce_ua.minimise(&valley, &bounds, &unwatched), 1.0);
    let genetic = Genetic::default().start(start).max_evaluations(0);
    let cut_short = genetic.minimise(&valley, &bounds, &unwatched).unwrap();
    assert!(!cut_short.converged() && cut_short.cost() < 1.001);
    let needle = |p: &[f64]| (1e3 * (p[0] - 1.011).hypot(p[1] - 1.02)).min(5.0) + 1e3;
    let grid = Grid::default().start(start);
    assert_reaches(grid.minimise(&needle, &bounds, &unwatched), 1e3);
}

#[test]
fn a_seed_repeats_its_search_and_the_watch_hears_all_of_it() {
    let (bounds, heard) = (cube(3, 0.2, 40.0), AtomicU64::new(0));
    let watch = |progress: &Progress| {
        heard.fetch_add(progress.evaluations, Relaxed);
        ControlFlow::Continue(())
    };
    let run = |seed| {
        SceUa::default()
            .seed(seed)
            .minimise(&cascade, &bounds, &watch)
    };
    let first = run(7);
    assert_eq!(heard.load(Relaxed), first.as_ref().unwrap().evaluations());
    assert_eq!(run(7), first);
    assert_ne!(run(8), first);
    let cancelled = Grid::default().minimise(&cascade, &bounds, &|_| ControlFlow::Break(()));
    assert_eq!(cancelled, Err(Error::Cancelled));
}

#[test]
fn impossible_searches_are_refused() {
    for range in [(1.0, 0.0), (0.0, f64::INFINITY), (f64::NAN, 1.0)] {
        assert!(matches!(Bounds::new(&[range]), Err(Error::Bounds { .. })));
    }
    assert!(cube(1, 1.2, 1.8).whole(0).is_err() && cube(1, 1.0, 2.0).whole(1).is_err());
    let five = cube(5, 0.0, 1.0);
    let found = Grid::default().minimise(&valley, &five, &unwatched);
    assert!(matches!(
        found,
        Err(Error::TooManyDimensions {
            free: 5,
            most: 4,
            ..
        })
    ));
    let short = SceUa::default().start([0.5]);
    let found = short.minimise(&valley, &five, &unwatched);
    assert!(matches!(found, Err(Error::Start { dimensions: 5, .. })));
}

#[test]
fn levenberg_marquardt_finds_a_decay_within_and_on_its_bounds() {
    let times: Vec<f64> = (0..20).map(f64::from).collect();
    let residuals = |p: &[f64]| {
        times
            .iter()
            .map(|t| p[0] * (-p[1] * t).exp() - 5.0 * (-0.3 * t).exp())
            .collect::<Vec<_>>()
    };
    let solve = |highest_rate| {
        LevenbergMarquardt::default()
            .minimise(
                residuals,
                &[1.0, 0.05],
                &[(0.0, f64::INFINITY), (0.0, highest_rate)],
            )
            .unwrap()
    };
    let free = solve(2.0);
    assert!(
        free.converged()
            && (free.point()[0] - 5.0).abs() < 1e-8
            && (free.point()[1] - 0.3).abs() < 1e-8
    );
    // With the rate held on its bound, the height is a ratio of two sums.
    let sum = |rate: f64| times.iter().map(|t| (-rate * t).exp()).sum::<f64>();
    let held = solve(0.2);
    assert_eq!(held.point()[1], 0.2);
    assert!((held.point()[0] - 5.0 * sum(0.5) / sum(0.4)).abs() < 1e-5);
}

#[test]
fn threads_do_not_change_a_search() {
    let bounds = cube(3, 0.1, 30.0);
    assert_eq!(
        by_each_method(&Parallel(cascade), &bounds),
        by_each_method(&cascade, &bounds)
    );
}

/// Rosenbrock's valley as two residuals, undefined below y = −0.5.
fn linearised_valley(p: &[f64]) -> Option<Linearised> {
    let residuals = [10.0 * (p[1] - p[0] * p[0]), 1.0 - p[0]];
    let columns = [[-20.0 * p[0], -1.0], [10.0, 0.0]];
    (p[1] >= -0.5).then(|| Linearised::from_jacobian(&columns, &residuals))
}

#[test]
fn known_derivatives_lead_past_undefined_points_to_the_minimum_or_its_bound() {
    for highest in [2.0_f64, 0.5] {
        let bounds = [(-2.0, highest), (f64::NEG_INFINITY, f64::INFINITY)];
        let found = LevenbergMarquardt::default()
            .minimise_linearised(linearised_valley, &[-1.2, 1.0], &bounds, &unwatched)
            .unwrap();
        let x = highest.min(1.0);
        assert!(
            found.converged() && (found.cost() - (1.0 - x).powi(2)).abs() < 1e-10,
            "{found:?}"
        );
        assert!((found.point()[0] - x).abs() < 1e-6 && (found.point()[1] - x * x).abs() < 1e-6);
    }
}

#[test]
fn no_step_is_longer_than_the_largest() {
    let far = |p: &[f64]| {
        Some(Linearised::new(
            (p[0] - 9.0).powi(2),
            vec![p[0] - 9.0],
            vec![1.0],
        ))
    };
    let method = LevenbergMarquardt::default().largest_step(0.5).max_steps(4);
    let found = method
        .minimise_linearised(far, &[0.0], &[(0.0, 20.0)], &unwatched)
        .unwrap();
    assert_eq!(
        (found.point(), found.evaluations(), found.converged()),
        (&[2.0][..], 5, false)
    );
}

#[test]
fn a_linearised_cost_is_checked_and_can_be_cancelled() {
    let (method, bounds) = (LevenbergMarquardt::default(), [(-2.0, 2.0); 2]);
    let undefined =
        method.minimise_linearised(linearised_valley, &[0.0, -1.0], &bounds, &unwatched);
    assert!(matches!(undefined, Err(Error::NoDefinedCandidate { .. })));
    let short = |_: &[f64]| Some(Linearised::new(1.0, vec![1.0; 2], vec![1.0; 3]));
    let misshapen = method.minimise_linearised(short, &[0.0; 2], &bounds, &unwatched);
    assert!(matches!(misshapen, Err(Error::Derivatives { .. })));
    let stopped = method.minimise_linearised(linearised_valley, &[0.0; 2], &bounds, &|_| {
        ControlFlow::Break(())
    });
    assert_eq!(stopped, Err(Error::Cancelled));
}
