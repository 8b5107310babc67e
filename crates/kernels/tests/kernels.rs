//! The closed forms against 80-digit values, another library, and their own integrals.

use reachcast_kernels::exponential::flushed;
use reachcast_kernels::*;
use serde_json::Value;

fn reference(name: &str) -> Vec<Value> {
    let all: Value = serde_json::from_str(include_str!("../../../reference/values.json")).unwrap();
    all[name].as_array().unwrap().clone()
}

fn numbers<const N: usize>(case: &Value, keys: [&str; N]) -> [f64; N] {
    keys.map(|key| case[key].as_f64().unwrap())
}

#[track_caller]
fn assert_close(found: f64, expected: f64, relative: f64) {
    let allowed = relative * expected.abs() + f64::MIN_POSITIVE;
    assert!((found - expected).abs() <= allowed, "{found} vs {expected}");
}

/// Simpson's rule.
fn integral(from: f64, to: f64, f: impl Fn(f64) -> f64) -> f64 {
    let width = (to - from) / 10_000.0;
    let panel = |t: f64| (f(t) + 4.0 * f(t + width / 2.0) + f((t + width).min(to))) * width / 6.0;
    (0..10_000)
        .map(|i| panel(from + f64::from(i) * width))
        .sum()
}

#[test]
fn incomplete_gamma_matches_the_reference() {
    for case in reference("incomplete_gamma") {
        let [a, x, p, q] = numbers(&case, ["a", "x", "p", "q"]);
        assert_close(gamma_p(a, x).unwrap(), p, 1e-12);
        assert_close(gamma_q(a, x).unwrap(), q, 1e-12);
    }
}

#[test]
fn incomplete_gamma_agrees_with_statrs_across_its_branches() {
    for a in (-12..24)
        .map(|i| 1.3_f64.powi(i))
        .chain([2.0, 19.999, 20.0])
    {
        for x in [0.01, 0.5 * a, a, a + 2.999, a + 3.0, 1.5 * a + 9.0] {
            // The allowance is for statrs, whose ln Γ loses digits at large a.
            let (p, q) = (gamma_p(a, x).unwrap(), gamma_q(a, x).unwrap());
            assert_close(p, statrs::function::gamma::gamma_lr(a, x), 1e-11);
            assert_close(q, statrs::function::gamma::gamma_ur(a, x), 1e-11);
        }
    }
}

#[test]
fn incomplete_gamma_holds_at_the_ends_of_its_range() {
    for a in [1e-300, 0.3, 25.0, 1e6] {
        assert_eq!((gamma_p(a, 0.0), gamma_q(a, 0.0)), (Ok(0.0), Ok(1.0)));
        for x in [f64::MAX, f64::INFINITY] {
            assert_eq!((gamma_p(a, x), gamma_q(a, x)), (Ok(1.0), Ok(0.0)));
        }
    }
    // P(a, a) → 1/2 + 1/(3√(2πa)).
    assert_close(gamma_p(1e6, 1e6).unwrap(), 0.500_132_980_76, 1e-10);
    for (a, x) in [(0.0, 1.0), (f64::NAN, 1.0), (1.0, -1.0), (1.0, f64::NAN)] {
        assert!(gamma_p(a, x).is_err());
    }
}

#[test]
fn cascades_match_the_reference() {
    let (mut equal, mut all) = (0, 0);
    for case in reference("cascades") {
        let ks: Vec<f64> = serde_json::from_value(case["k"].clone()).unwrap();
        let [dt, iuh, s_curve] = numbers(&case, ["dt", "iuh_at_dt", "s_curve_at_dt"]);
        if ks.iter().all(|&k| k == ks[0]) {
            let cascade = GammaCascade::new(ks.len() as f64, ks[0]).unwrap();
            assert_close(cascade.iuh(dt), iuh, 1e-12);
            assert_close(cascade.s_curve(dt), s_curve, 1e-12);
            equal += 1;
        }
        let cascade = UnequalCascade::new(&ks).unwrap();
        assert_close(cascade.iuh(dt), flushed(iuh), 1e-12);
        assert_close(cascade.s_curve(dt), s_curve, 1e-12);
        assert!((cascade.s_curve_complement(dt) + s_curve - 1.0).abs() < 1e-14);
        all += 1;
    }
    assert_eq!((equal, all), (5, 12));
}

#[test]
fn unequal_cascades_have_their_closed_forms_also_in_the_tails() {
    // With K = 1, 1/2, …, 1/n the travel time is the longest of n unit exponentials.
    let harmonic =
        UnequalCascade::new(&[1, 2, 3, 4, 5, 6, 7, 8].map(|i| 1.0 / f64::from(i))).unwrap();
    let twins = UnequalCascade::new(&[2.0, 2.0, 1.0]).unwrap();
    for t in [1e-3, 0.5, 3.0, 40.0, 200.0_f64] {
        let (gone, left) = (-(-t).exp_m1(), (-t).exp());
        assert_close(harmonic.s_curve(t), gone.powi(8), 1e-12);
        assert_close(harmonic.iuh(t), 8.0 * gone.powi(7) * left, 1e-12);
        assert_close(
            harmonic.s_curve_complement(t),
            -(8.0 * (-left).ln_1p()).exp_m1(),
            1e-12,
        );
        // The closed form cancels to t²/8, so it is itself good to only 1e-12 at the first time.
        assert_close(
            twins.iuh(t),
            (-t / 2.0).exp() * (t / 2.0 + (-t / 2.0).exp_m1()),
            1e-11,
        );
    }
    let curves = |t| [twins.iuh(t), twins.s_curve(t), twins.s_curve_complement(t)];
    assert_eq!([curves(-1.0), curves(0.0)], [[0.0, 0.0, 1.0]; 2]);
    assert_eq!(
        (
            twins.iuh(f64::INFINITY),
            twins.s_curve_complement(f64::INFINITY)
        ),
        (0.0, 0.0)
    );
    assert_close(twins.s_curve(f64::INFINITY), 1.0, 1e-14);
    assert!(curves(f64::NAN).iter().all(|value| value.is_nan()));
}

#[test]
fn the_gamma_cascades_curves_are_integrals_of_each_other() {
    for (n, k) in [(0.4, 3.0), (1.0, 2.0), (3.7, 1.5), (40.0, 0.2)] {
        let cascade = GammaCascade::new(n, k).unwrap();
        for (from, to) in [(2.0, 9.0), (30.0, 40.0)] {
            let share = integral(from, to, |t| cascade.iuh(t));
            assert_close(cascade.share_between(from, to), share, 1e-10);
            let ramp = cascade.ramp_response(to) - cascade.ramp_response(from);
            assert_close(ramp, integral(from, to, |t| cascade.s_curve(t)), 1e-10);
            let drained = cascade.remaining_storage(from) - cascade.remaining_storage(to);
            let expected = integral(from, to, |t| cascade.s_curve_complement(t));
            assert_close(drained, expected, 1e-10);
        }
        assert_eq!(cascade.remaining_storage(-1.0), n * k + 1.0);
        assert_eq!(cascade.remaining_storage(f64::INFINITY), 0.0);
        assert_eq!((cascade.iuh(-1.0), cascade.ramp_response(-1.0)), (0.0, 0.0));
    }
}

#[test]
fn moments_are_those_of_the_unit_hydrograph() {
    fn check(iuh: impl Fn(f64) -> f64, [mean, variance, third]: [f64; 3]) {
        let about = |centre: f64, p| integral(0.0, 200.0, |t| (t - centre).powi(p) * iuh(t));
        assert_close(about(0.0, 1), mean, 1e-9);
        assert_close(about(mean, 2), variance, 1e-9);
        assert_close(about(mean, 3), third, 1e-9);
    }
    let g = GammaCascade::new(4.5, 2.0).unwrap();
    check(|t| g.iuh(t), [g.mean(), g.variance(), g.third_moment()]);
    let peak = g.time_to_peak();
    assert!(g.iuh(peak) > g.iuh(peak - 1e-3).max(g.iuh(peak + 1e-3)));
    let u = UnequalCascade::new(&[1.0, 4.0, 2.5]).unwrap();
    check(|t| u.iuh(t), [u.mean(), u.variance(), u.third_moment()]);
}

#[test]
fn the_second_volterra_kernel_matches_the_reference() {
    for case in reference("volterra_h2") {
        let [n, a, b, r1, r2, h2] = numbers(&case, ["n", "a", "b", "r1", "r2", "h2"]);
        let kernels = VolterraKernels::new(n as usize, a, b).unwrap();
        assert_close(kernels.h2(r1, r2), h2, 1e-12);
    }
}

#[test]
fn the_volterra_kernels_conserve_volume() {
    let kernels = VolterraKernels::new(3, 0.75, 1.0).unwrap();
    assert_close(integral(0.0, 60.0, |r| kernels.h1(r)), 1.0, 1e-10);
    for offset in [0.0, 0.7, 5.0] {
        assert!(integral(0.0, 60.0, |r| kernels.h2(r, r + offset)).abs() < 1e-10);
    }
}

#[test]
fn the_basis_is_orthonormal() {
    for (beta, memory) in [(0.0, 7.0), (1.5, 10.0), (2e-4, 9e4)] {
        let basis = OrthonormalBasis::new(6, beta, memory).unwrap();
        let phi = |i, t| basis.values(t).nth(i).unwrap();
        for (i, j) in (0..6).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let product = integral(0.0, memory, |t| phi(i, t) * phi(j, t));
            assert!((product - f64::from(i == j)).abs() < 1e-9, "{i} {j}");
        }
        assert!(basis.values(1.01 * memory).all(|value| value == 0.0));
    }
}

#[test]
fn the_basis_tends_to_legendre_and_laguerre() {
    let legendre = OrthonormalBasis::new(50, 0.0, 1.0).unwrap();
    for (degree, value) in legendre.values(1.0).enumerate() {
        assert_close(value, (2.0 * degree as f64 + 1.0).sqrt(), 1e-10);
    }
    let laguerre = OrthonormalBasis::new(50, 4.0, 1e9).unwrap();
    for value in laguerre.values(0.0) {
        assert_close(value.abs(), 2.0, 1e-10);
    }
}
