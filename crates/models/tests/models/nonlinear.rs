//! The integrated cascades against a far finer integration by another method.

use proptest::prelude::*;
use reachcast_models::{Model, Sampling};

use crate::{assert_close, floods, hourly, seeded};

/// Classical Runge–Kutta on storages in flow × hours, for hourly inflow.
fn reference(
    release: impl Fn(f64) -> f64,
    mut storage: Vec<f64>,
    inflow: &[f64],
    sampling: Sampling,
    lag_quarters: usize,
    substeps: usize,
) -> Vec<f64> {
    let h = 1.0 / substeps as f64;
    let rates = |storage: &[f64], along: &[f64], by: f64, mut entering: f64| -> Vec<f64> {
        let flows = storage
            .iter()
            .zip(along)
            .map(|(s, rate)| release(s + by * rate));
        flows
            .map(|leaving| std::mem::replace(&mut entering, leaving) - leaving)
            .collect()
    };
    let mut fine = vec![release(storage[0]); 1 + lag_quarters * substeps / 4];
    for pair in inflow.windows(2) {
        let slope = if sampling == Sampling::Pulse {
            0.0
        } else {
            pair[1] - pair[0]
        };
        for substep in 0..substeps {
            let at = |share: f64| pair[0] + slope * (substep as f64 + share) * h;
            let a = rates(&storage, &storage, 0.0, at(0.0));
            let b = rates(&storage, &a, h / 2.0, at(0.5));
            let c = rates(&storage, &b, h / 2.0, at(0.5));
            let d = rates(&storage, &c, h, at(1.0));
            for (i, s) in storage.iter_mut().enumerate() {
                *s += h / 6.0 * (a[i] + 2.0 * (b[i] + c[i]) + d[i]);
            }
            fine.push(release(storage[storage.len() - 1]));
        }
    }
    fine.into_iter()
        .step_by(substeps)
        .take(inflow.len())
        .collect()
}

fn power_cascade(n: usize, k_hours: f64, m: f64, lag_hours: f64) -> Model {
    let given = [
        ("n", n as f64),
        ("k_hours", k_hours),
        ("exponent", m),
        ("reference_flow", 100.0),
        ("lag_hours", lag_hours),
    ];
    Model::new("power-cascade", &given).unwrap()
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn the_power_cascade_is_within_a_thousandth_of_the_peak(
        n in 1..=10_usize, log_k in -1.5..1.0_f64, m in 0.3..2.5_f64, dry: bool, held: bool, lag_quarters in 0..4_usize,
    ) {
        // The reference cannot cross a dry channel that empties in finite time.
        let (k, base) = (10_f64.powf(log_k), if dry && m < 1.0 { 0.0 } else { 30.0 });
        let (inflow, sampling) = (floods(base, 90), if held { Sampling::Pulse } else { Sampling::Linear });
        let full = k * 100.0 / m;
        let release = |s: f64| 100.0 * (s.max(0.0) / full).powf(1.0 / m);
        let substeps = 4 * (3.0 / k).ceil().max(6.0) as usize;
        let expected = reference(release, vec![full * (base / 100.0).powf(m); n], &inflow, sampling, lag_quarters, substeps);
        prop_assume!(expected.iter().any(|&flow| flow > 10.0));
        let found = power_cascade(n, k, m, lag_quarters as f64 / 4.0).router(1.0, sampling).unwrap().route(&[&inflow]).unwrap();
        assert_close(&found, &expected, 1e-3);
    }

    #[test]
    fn the_power_cascade_fills_and_drains_a_dry_channel(n in 1..=10_usize, log_k in -6.0..0.5_f64, m in 1.01..2.5_f64, held: bool) {
        let (inflow, sampling) = (floods(0.0, 600), if held { Sampling::Pulse } else { Sampling::Linear });
        // Finely sampled, so that the sum of the samples is the volume.
        let fine: Vec<f64> = (0..599 * 16).map(|i| inflow[i / 16] + (i % 16) as f64 / 16.0 * (inflow[i / 16 + 1] - inflow[i / 16])).collect();
        let model = power_cascade(n, 10_f64.powf(log_k), m, 0.0);
        let outflow = model.router(1.0 / 16.0, sampling).unwrap().route(&[&fine]).unwrap();
        assert_close(&[outflow.iter().sum()], &[fine.iter().sum()], 1e-4);
        let coarse = model.router(1.0, Sampling::Linear).unwrap().route(&[&inflow]).unwrap();
        prop_assert!(outflow.iter().chain(&coarse).all(|&flow| flow >= 0.0 && !flow.is_subnormal()));
        if !held {
            assert_close(&coarse[..599], &outflow.into_iter().step_by(16).collect::<Vec<_>>(), 1e-3);
        }
    }
}

#[test]
fn the_power_cascade_is_the_dlcm_at_and_near_an_exponent_of_one() {
    let inflow = floods(30.0, 90);
    let linear = hourly("dlcm", &[("n", 4.0), ("k_hours", 1.5), ("lag_hours", 0.3)])
        .route(&[&inflow])
        .unwrap();
    for (m, share_of_peak) in [(1.0, 1e-15), (1.0 + 1e-9, 2e-4)] {
        let router = power_cascade(4, 1.5, m, 0.3)
            .router(1.0, Sampling::Linear)
            .unwrap();
        assert_close(&router.route(&[&inflow]).unwrap(), &linear, share_of_peak);
    }
}

#[test]
fn two_volterra_terms_miss_the_quadratic_cascade_by_a_third() {
    let (a, inflow) = (0.5, floods(200.0, 90));
    let gap = |b: f64| {
        let given = [
            ("n", 4.0),
            ("a_per_s", a / 3600.0),
            ("b_per_s_m3", b / 3600.0 / 3600.0),
            ("base_flow", 200.0),
        ];
        let departures = reference(
            |s| a * s + b * s * s,
            vec![0.0; 4],
            &floods(0.0, 90),
            Sampling::Linear,
            0,
            40,
        );
        let full: Vec<f64> = departures.iter().map(|x| 200.0 + x).collect();
        assert_close(
            &hourly("quadratic-cascade", &given)
                .route(&[&inflow])
                .unwrap(),
            &full,
            2e-4,
        );
        let two_terms = hourly("volterra", &given).route(&[&inflow]).unwrap();
        two_terms
            .iter()
            .zip(full)
            .fold(0.0, |most, (a, b)| (a - b).abs().max(most))
    };
    // The term left out is in b², so halving b quarters it.
    assert!((gap(4e-6) / gap(2e-6) - 4.0).abs() < 0.1);
}
