//! Orders and routes rivers, against the single reach and the conservation of water.

use std::ops::ControlFlow;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use reachcast_models::{Initial, Model, Sampling};
use reachcast_network::{Balance, Diversion, Error, Network, Routing};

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

    /// A mean is what samples come to as their step shrinks: each sub-step holds it, but for the one
    /// in which it changes.
    #[test]
    fn means_are_the_limit_of_ever_finer_samples(choices in vec(0..4_usize, 2..8), linear: bool) {
        const FINE: usize = 400;
        let network = network(&tree(&choices));
        let exact = |model: &Model| !["muskingum", "dgnm"].contains(&model.kind().name());
        let models: Vec<Model> = models(linear).into_iter().rev().filter(exact).collect();
        let inflow = flood(30, 1.0);
        let mut coarse = routing(&network, &models, &inflow);
        let (flows, balance) = coarse.sampling(Sampling::Pulse).collect().unwrap();
        prop_assert!(closes(&balance, if linear { 1e-10 } else { 1e-3 }), "{balance:?}");
        for (from, to) in network.links().filter(|&(_, to)| network.above(to).len() == 1) {
            let own = |node: usize| f64::from(network.above(node).is_empty() || node.is_multiple_of(5));
            let sample = |node: usize, t: usize| flows[node][t] - own(node) * inflow[t];
            let fine: Vec<f64> = (0..=29 * FINE).map(|at| {
                let (t, share) = (at / FINE, (at % FINE) as f64 / FINE as f64);
                flows[from][t] + share * (sample(from, (t + 1).min(29)) - sample(from, t))
            }).collect();
            let router = models[from % models.len()].router(1.0 / FINE as f64, Sampling::Linear).unwrap();
            for (t, expected) in router.route(&[&fine]).unwrap().iter().step_by(FINE).enumerate() {
                prop_assert!((sample(to, t) / expected - 1.0).abs() < 3e-4, "{t}: {} for {expected}", sample(to, t));
            }
        }
    }

    #[test]
    fn diversions_keep_the_water_and_their_shares(choices in vec(0..9_usize, 40..90), pulse: bool) {
        let mut links = tree(&choices);
        let arms: Vec<_> = (5..choices.len()).step_by(7).map(|from| (from.to_string(), format!("arm {from}"), (from / 3).to_string())).collect();
        links.extend(arms.iter().map(|(_, arm, to)| (arm.clone(), to.clone())));
        let ends = links.iter().map(|(from, to)| (&**from, &**to));
        let network = Network::with_diversions(ends, arms.iter().map(|it| (&*it.0, &*it.1))).unwrap();
        let rules = [Diversion::share(0.3).unwrap(), Diversion::table(&[(30.0, 0.0), (90.0, 50.0)]).unwrap()];
        let (models, inflow) = (models(true), flood(4600, 0.0));
        let mut routing = Routing::new(&network, 1.0);
        for (node, name) in network.names().iter().enumerate() {
            match node % 4 {
                _ if network.below(node).is_none() => continue,
                0 => routing.join(name).unwrap(),
                _ => routing.reach(name, &models[node % models.len()]).unwrap(),
            };
            match name.starts_with("arm") {
                true => routing.divert(name, &rules[node % 2]).unwrap(),
                false => routing.inflow(name, &inflow).unwrap(),
            };
        }
        let sampling = if pulse { Sampling::Pulse } else { Sampling::Linear };
        let (flows, balance) = routing.sampling(sampling).collect().unwrap();
        prop_assert!(closes(&balance, 1e-10), "{balance:?}");
        for &(from, arm) in network.diversions() {
            let mut pairs = flows[from].iter().zip(&flows[arm]);
            prop_assert!(pairs.all(|(&whole, taken)| (rules[arm % 2].takes(whole) - taken).abs() <= 1e-12 * whole));
        }
    }

    #[test]
    fn a_subdivided_link_keeps_its_volume_and_its_delay_and_never_dips(log_k in -3.0..1.5_f64, x in 0.0..=0.5_f64) {
        let (network, k) = (Network::new([("a", "b")]).unwrap(), 10_f64.powf(log_k));
        let (model, mut inflow) = (Model::new("muskingum", &[("k_hours", k), ("x", x)]).unwrap(), vec![0.0; 1500]);
        inflow[1] = 1.0;
        let mut routing = Routing::new(&network, 1.0);
        routing.reach("a", &model).unwrap().inflow("a", &inflow).unwrap();
        let response = routing.subdivide().collect().unwrap().0.remove(1);
        let delay: f64 = response.iter().zip(-1..).map(|(flow, t)| flow * f64::from(t)).sum();
        prop_assert!(response.iter().all(|&flow| flow >= 0.0));
        prop_assert!((response.iter().sum::<f64>() - 1.0).abs() < 1e-12 && (delay - k).abs() < 1e-10);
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
fn sub_steps_are_the_classic_scheme_at_a_shorter_step() {
    // K = 0.2 h and x = 0.1 allow at most 0.36 h, so an hour is taken in three.
    let model = Model::new("muskingum", &[("k_hours", 0.2), ("x", 0.1)]).unwrap();
    let (network, inflow) = (Network::new([("a", "b")]).unwrap(), [1.0, 10.0, 4.0, 4.0]);
    let thirds = [1.0, 4.0, 7.0, 10.0, 8.0, 6.0, 4.0, 4.0, 4.0, 4.0];
    let expected = model
        .router(1.0 / 3.0, Sampling::Linear)
        .unwrap()
        .route(&[&thirds])
        .unwrap();
    let flows = routing(&network, &[model], &inflow)
        .subdivide()
        .collect()
        .unwrap()
        .0;
    assert!(
        flows[1]
            .iter()
            .zip(expected.iter().step_by(3))
            .all(|(a, b)| (a - b).abs() < 1e-12)
    );
}

#[test]
fn a_given_outflow_is_the_first_and_the_balance_closes() {
    let (network, inflow) = (network(&tree(&[0, 0, 0, 0, 0, 0])), flood(300, 1.0));
    let models = models(true);
    for sampling in [Sampling::Linear, Sampling::Pulse] {
        let mut routing = routing(&network, &models, &inflow);
        for (from, _) in network.links() {
            routing
                .start_at(&network.names()[from], 3.0 + from as f64)
                .unwrap();
        }
        let (flows, balance) = routing.sampling(sampling).collect().unwrap();
        assert!((1..5).all(|node| (flows[node][0] - (2.0 + node as f64)).abs() < 1e-12));
        assert!(closes(&balance, 1e-10), "{balance:?}");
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
