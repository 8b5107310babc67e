use super::*;

const GAP: f64 = f64::NAN;

#[test]
fn gaps_only_predict_from_the_very_first_step() {
    let filter = Filter::new(&[0.5], &[1.0], &[1.0], 1.0).unwrap();
    let mut estimate = Estimate::new(&[8.0], &[1.0]).unwrap();
    for (y, x, p) in [
        (GAP, 4.0, 1.25),
        (GAP, 2.0, 1.3125),
        (4.0, 2.711409, 0.570470),
    ] {
        filter.run(&mut estimate, &[y], &[], &mut []).unwrap();
        assert!((estimate.mean()[0] - x).abs() < 1e-6);
        assert!((estimate.covariance()[0] - p).abs() < 1e-6);
    }
    let sums = filter.run(&mut estimate, &[GAP; 5000], &[], &mut []);
    assert_eq!(sums.unwrap().count, 0);
    assert!((estimate.covariance()[0] - 4.0 / 3.0).abs() < 1e-12);
}

#[test]
fn a_sharp_observation_of_a_vague_state_leaves_its_own_variance() {
    let filter = Filter::new(&[1.0], &[1.0], &[0.0], 1e-6).unwrap();
    let mut estimate = Estimate::new(&[0.0], &[1e12]).unwrap();
    filter.update(&mut estimate, 3.0).unwrap();
    assert!((estimate.covariance()[0] - 1e-6).abs() < 1e-18);
}

#[test]
fn several_states_keep_a_sound_covariance() {
    // A parabola seen through three sharp readings: the last value is known as well as one reading.
    let phi = [1.0, 1.0, 0.5, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0];
    let filter = Filter::new(&phi, &[1.0, 0.0, 0.0], &[0.0; 9], 1e-6).unwrap();
    let vague = [1e12, 0.0, 0.0, 0.0, 1e12, 0.0, 0.0, 0.0, 1e12];
    let mut estimate = Estimate::new(&[0.0; 3], &vague).unwrap();
    for step in 1..200 {
        let y = f64::from(step * step);
        filter.run(&mut estimate, &[y], &[], &mut []).unwrap();
        let p = estimate.covariance();
        assert!((0..3).all(|i| p[4 * i] > 0.0 && (0..3).all(|j| p[3 * i + j] == p[3 * j + i])));
        if step == 3 {
            // The second difference of three readings has six times their variance.
            assert!((p[0] / 1e-6 - 1.0).abs() < 1e-5 && (p[8] / 6e-6 - 1.0).abs() < 1e-5);
        }
    }
}

#[test]
fn agrees_with_statsmodels() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../reference/kalman.json");
    let cases: serde_json::Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    for case in cases.as_array().unwrap() {
        let get = |key: &str| -> Vec<f64> {
            let values = case[key].as_array().unwrap().iter();
            values.map(|value| value.as_f64().unwrap_or(GAP)).collect()
        };
        let (design, observed) = (get("design"), get("observed"));
        let filter = Filter::new(&get("transition"), &design, &get("process"), 0.7).unwrap();
        let mut estimate = Estimate::new(&get("start"), &get("start_covariance")).unwrap();
        let (n, input, weights) = (design.len(), get("input"), get("input_weights"));
        let weighted = |u| weights.iter().map(move |weight| weight * u);
        let drive: Vec<f64> = input.iter().flat_map(weighted).collect();
        let mut means = vec![0.0; drive.len()];
        let first = filter.update(&mut estimate, observed[0]).unwrap();
        let rest = filter.run(&mut estimate, &observed[1..], &drive, &mut means);
        let likelihood = first.log_likelihood() + rest.unwrap().log_likelihood();
        let found = [
            ("first_state", means.iter().copied().step_by(n).collect()),
            ("last_mean", estimate.mean().to_vec()),
            ("last_covariance", estimate.covariance()),
            ("log_likelihood", vec![likelihood]),
        ];
        for (key, values) in found {
            assert_eq!(values.len(), get(key).len());
            for (value, expected) in values.iter().zip(get(key)) {
                assert!((value - expected).abs() < 1e-9, "{key}: {value} {expected}");
            }
        }
    }
}

#[test]
fn refuses_what_is_not_a_model_and_keeps_the_estimate() {
    let phi = [0.5, 0.0, 0.1, 0.5];
    for process in [
        [1.0, 2.0, 2.0, 1.0],
        [1.0, 0.5, 0.0, 1.0],
        [-1.0, 0.0, 0.0, 1.0],
    ] {
        let refusal = Filter::new(&phi, &[0.0, 1.0], &process, 1.0);
        assert!(matches!(refusal, Err(Error::NotCovariance { .. })));
    }
    assert!(Filter::new(&[], &[], &[], 1.0).is_err());
    let filter = Filter::new(&phi, &[0.0, 1.0], &[1.0; 4], 1.0).unwrap();
    let mut estimate = Estimate::new(&[1.0, 2.0], &[0.0; 4]).unwrap();
    let before = estimate.clone();
    let refusal = filter.run(&mut estimate, &[1.0, f64::INFINITY], &[], &mut []);
    assert!(matches!(refusal, Err(Error::NotFinite { .. })));
    let refusal = filter.run(&mut estimate, &[1.0], &[0.0], &mut []);
    assert!(matches!(refusal, Err(Error::Length { .. })));
    assert_eq!(estimate, before);
}
