//! Orders and routes rivers, against the single reach and the conservation of water.

use std::ops::ControlFlow;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use reachcast_models::{Initial, Model, Sampling};
use reachcast_network::{Balance, Error, Network, Routing};

fn flood(steps: usize, phase: f64) -> Vec<f64> {
    let wave = |t: usize| (t as f64 / 17.0 + phase).sin();
    (0..steps).map(|t| 20.0 + 90.0 * wave(t).powi(6)).collect()
}

fn models(linear: bool) -> Vec<Model> {
    let power = [
        ("n", 2.0),
        ("k_hours", 3.0),
        ("reference_flow", 80.0),
        ("exponent", 0.7),
    ];
    let all = [
        Model::dlcm(3.0, 2.0),
        Model::new("dlcm", &[("n", 1.4), ("k_hours", 30.0), ("lag_hours", 2.6)]),
        Model::new("nash", &[("n", 2.5), ("k_hours", 4.0), ("lag_hours", 1.5)]),
        Model::new(
            "muskingum",
            &[("k_hours", 2.0), ("x", 0.2), ("lag_hours", 0.3)],
        ),
        Model::new("dgnm", &[("n", 1.0), ("k_hours", 5.0)]),
        Model::new("power-cascade", &power),
    ];
    let all = all.into_iter().map(Result::unwrap);
    all.filter(|model| !linear || model.kind().is_linear())
        .collect()
}

/// Node `i + 1` drains to a node of a lower number, picked by `choices[i]`.
fn tree(choices: &[usize]) -> Vec<(String, String)> {
    let link =
        |(i, choice): (usize, &usize)| ((i + 1).to_string(), (i - choice % (i + 1)).to_string());
    choices.iter().enumerate().map(link).collect()
}

fn network(links: &[(String, String)]) -> Network {
    Network::new(links.iter().map(|(from, to)| (&**from, &**to))).unwrap()
}

/// Each link with one of `models` in turn, and `inflow` at the headwaters and at every fifth node.
fn routing<'a>(network: &'a Network, models: &'a [Model], inflow: &'a [f64]) -> Routing<'a> {
    let mut routing = Routing::new(network, 1.0);
    for (node, name) in network.names().iter().enumerate() {
        if network.below(node).is_some() {
            routing.reach(name, &models[node % models.len()]).unwrap();
        }
        if network.above(node).is_empty() || node % 5 == 0 {
            routing.inflow(name, inflow).unwrap();
        }
    }
    routing
}

fn closes(balance: &Balance, share: f64) -> bool {
    balance.residual_m3.abs() <= share * balance.inflow_m3
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_river_is_its_reaches_routed_one_by_one(choices in vec(0..12_usize, 1..120), linear: bool) {
        let (network, inflow) = (network(&tree(&choices)), flood(9500, 0.0));
        let changed = |model: &Model| model.with(&[("gain", 0.9), ("offset", 2.0)]).unwrap();
        let models: Vec<Model> = models(linear).iter().map(changed).collect();
        let (flows, balance) = routing(&network, &models, &inflow).collect().unwrap();
        for (node, found) in flows.iter().enumerate() {
            let fed = network.above(node).is_empty() || node % 5 == 0;
            let mut expected = if fed { inflow.clone() } else { vec![0.0; inflow.len()] };
            for &from in network.above(node) {
                let router = models[from % models.len()].router(1.0, Sampling::Linear).unwrap();
                let arriving = router.route(&[&flows[from]]).unwrap();
                expected.iter_mut().zip(arriving).for_each(|(sum, flow)| *sum += flow);
            }
            let peak = expected.iter().copied().fold(0.0, f64::max);
            prop_assert_eq!(found.len(), expected.len());
            prop_assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-12 * peak));
        }
        // The samples of a nonlinear reach miss a little of what passes between them.
        prop_assert!(closes(&balance, if linear { 1e-10 } else { 1e-4 }), "{balance:?}");
    }

    #[test]
    fn row_order_and_threads_change_no_bit(choices in vec(0..40_usize, 70..200), turn in 1..60_usize) {
        let (mut links, models, inflow) = (tree(&choices), models(false), flood(4600, 1.0));
        let run = |links: &[(String, String)], threads| {
            let network = network(links);
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let result = pool.install(|| routing(&network, &models, &inflow).collect());
            (network.names().to_vec(), result.unwrap())
        };
        let first = run(&links, 1);
        links.rotate_left(turn);
        links.reverse();
        prop_assert!(first == run(&links, 3));
    }
}

#[test]
fn a_flood_leaves_with_the_volume_that_it_brought() {
    let network = network(&tree(&[0, 0, 1, 0, 2, 0, 3, 1, 0]));
    let (models, mut inflow) = (models(true), vec![0.0; 80_000]);
    inflow[3..6].copy_from_slice(&[100.0, 700.0, 200.0]);
    let fed = (0..10).filter(|&node| network.above(node).is_empty() || node % 5 == 0);
    let volume = 1000.0 * fed.count() as f64;
    let (flows, balance) = routing(&network, &models, &inflow)
        .keep(["0"])
        .unwrap()
        .collect()
        .unwrap();
    assert!((flows[0].iter().sum::<f64>() / volume - 1.0).abs() < 1e-10);
    assert!((balance.outflow_m3 / (3600.0 * volume) - 1.0).abs() < 1e-10);
    assert_eq!(balance.gained_m3, 0.0);
}

#[test]
fn a_reach_that_fills_stores_its_travel_time_of_flow() {
    let (network, inflow) = (Network::new([("a", "b")]).unwrap(), vec![10.0; 9500]);
    for kind in ["dlcm", "nash"] {
        let model = Model::new(kind, &[("n", 3.0), ("k_hours", 20.0), ("lag_hours", 4.0)]).unwrap();
        let mut routing = Routing::new(&network, 1.0);
        routing
            .reach("a", &model)
            .unwrap()
            .inflow("a", &inflow)
            .unwrap();
        let balance = routing
            .start("a", Initial::Empty, &[])
            .unwrap()
            .collect()
            .unwrap()
            .1;
        // The trapezoid rule is not exact for the curve of the rise.
        assert!(
            (balance.stored_m3 / (10.0 * 64.0 * 3600.0) - 1.0).abs() < 1e-6,
            "{balance:?}"
        );
        assert!(closes(&balance, 1e-10));
    }
}

#[test]
fn long_chains_wide_stars_and_many_rivers_are_routed() {
    let (model, inflow) = ([Model::dlcm(3.0, 0.5).unwrap()], [2.0; 9]);
    let chain = |i: usize| (i.to_string(), (i + 1).to_string());
    let star = |i: usize| (i.to_string(), "sea".to_owned());
    let rivers = |i: usize| (i.to_string(), format!("mouth {i}"));
    for (link, count) in [
        (&chain as &dyn Fn(_) -> _, 100_000),
        (&star, 5000),
        (&rivers, 5000),
    ] {
        let network = network(&(0..count).map(link).collect::<Vec<_>>());
        let mut routing = routing(&network, &model, &inflow);
        let balance = routing.keep([]).unwrap().collect().unwrap().1;
        assert!((balance.outflow_m3 / balance.inflow_m3 - 1.0).abs() < 1e-10);
    }
}

#[test]
fn a_guess_is_unknown_below_until_it_is_forgotten() {
    let network = Network::new([("a", "c"), ("b", "c"), ("c", "d")]).unwrap();
    let (models, truth) = ([Model::dlcm(2.0, 3.0).unwrap()], flood(400, 0.0));
    let mut guess = truth.clone();
    guess[100..120].fill(0.0);
    let mut routing = routing(&network, &models, &truth);
    let exact = routing.collect().unwrap().0;
    routing
        .inflow("a", &guess)
        .unwrap()
        .guessed("a", 100..120)
        .unwrap();
    let flows = routing.collect().unwrap().0;
    let blanks = |node: usize| flows[node].iter().filter(|flow| flow.is_nan()).count();
    assert_eq!([blanks(0), blanks(1)], [20, 0]);
    assert!(40 < blanks(2) && blanks(2) < blanks(3) && blanks(3) < 100);
    let errors = flows[3].iter().zip(&exact[3]).map(|(a, b)| (a - b).abs());
    assert!(errors.fold(0.0, f64::max) < 1e-3 * 110.0);
}

#[test]
fn links_that_cannot_be_routed_are_named() {
    let refusal = |links: &[(&str, &str)]| Network::new(links.iter().copied()).unwrap_err();
    let circle = refusal(&[("A", "B"), ("B", "C"), ("C", "B")]);
    assert!(
        matches!(circle, Error::Cycle { nodes, places, .. } if nodes == ["B", "C"] && places == [1, 2])
    );
    assert!(matches!(refusal(&[("A", "A")]), Error::Cycle { nodes, .. } if nodes == ["A"]));
    let twice = refusal(&[("12", "13"), ("13", "14"), ("12", "13")]);
    assert!(matches!(twice, Error::Repeated { places: [0, 2], .. }));
    let fork = refusal(&[("A", "B"), ("A", "C")]);
    assert!(matches!(fork, Error::Fork { node, below, .. } if node == "A" && below == ["B", "C"]));
    assert_eq!(refusal(&[]), Error::Empty);
}

#[test]
fn flows_that_cannot_be_routed_are_named() {
    let network = Network::new([("a", "b"), ("b", "c")]).unwrap();
    let (linear, all) = (models(true), models(false));
    let mut empty = Routing::new(&network, 1.0);
    assert!(matches!(empty.collect(), Err(Error::NoInflow { .. })));
    assert!(matches!(
        empty.inflow("a", &[1.0]).unwrap().collect(),
        Err(Error::NoModel { .. })
    ));
    assert!(matches!(empty.join("c"), Err(Error::Outlet { .. })));
    assert!(matches!(empty.keep(["z"]), Err(Error::UnknownNode { .. })));

    let gap = routing(&network, &linear, &[1.0, 1.0, f64::NAN]).collect();
    assert!(matches!(gap, Err(Error::Inflow { index: 2, .. })));
    let negative = routing(&network, &all[5..], &[1.0, -1.0]).collect();
    assert!(matches!(
        negative,
        Err(Error::NegativeFlow { index: 1, .. })
    ));
    let huge = routing(&network, &linear, &[1e306; 3]).collect();
    assert!(matches!(huge, Err(Error::Overflow { .. })));
    let mut sound = routing(&network, &linear, &[1.0; 3]);
    assert_eq!(
        sound.run(|_, _| ControlFlow::Break(())),
        Err(Error::Cancelled)
    );
    assert!(matches!(
        sound.inflow("c", &[1.0]).unwrap().collect(),
        Err(Error::Length { .. })
    ));
}
