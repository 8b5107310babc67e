use crate::reference;
use reachcast_forecast::*;

#[test]
fn jones_turns_the_discharge_of_a_wave_into_its_depth() {
    let [_, _, flow, depth] = reference("szilagyi-uniform");
    let rating = Rating::manning(0.035, 2e-4, 300.0).unwrap();
    let worst = |stages: Vec<f64>| {
        let errors = stages.iter().zip(&depth).map(|(a, b)| (a - b).abs());
        errors.fold(0.0, f64::max)
    };
    let steady = worst(flow.iter().map(|&flow| rating.stage(flow)).collect());
    let looped = worst(rating.looped_stages(&flow, 2.0, 2e-4, 300.0).unwrap());
    assert!((0.016..0.018).contains(&steady), "{steady}");
    // The formula itself, integrated finely, is 0.145 cm off at worst.
    assert!(looped < 0.00145, "{looped}");
}

#[test]
fn jones_stays_within_the_steady_stages_through_jumps_gaps_and_a_dry_bed() {
    let rating = Rating::manning(0.04, 1e-5, 20.0).unwrap();
    let flows = [0.0, 0.0, 900.0, 900.0, f64::NAN, 5.0, 0.0, -1.0, 400.0, 1.0];
    for step_hours in [0.01, 1.0, 240.0] {
        let stages = rating
            .looped_stages(&flows, step_hours, 1e-5, 20.0)
            .unwrap();
        for (flow, stage) in flows.iter().zip(stages) {
            let within = (0.0..=rating.stage(900.0)).contains(&stage);
            assert_eq!(within, !flow.is_nan(), "{flow}: {stage}");
        }
    }
}

#[test]
fn a_logarithmic_rating_is_exact_for_a_power_law_even_beyond_its_table() {
    let law = |stage: f64| 7.0 * (stage - 0.6_f64).powf(1.8);
    let stages = [1.0, 2.0, 5.0];
    let rating = Rating::logarithmic(&stages, &stages.map(law), |_| 0.6).unwrap();
    for stage in [0.7, 1.0, 1.3, 4.0, 9.0] {
        assert!((rating.flow(stage) / law(stage) - 1.0).abs() < 1e-12);
        assert!((rating.stage(law(stage)) - stage).abs() < 1e-12);
        assert_eq!(rating.covers(law(stage)), (1.0..=5.0).contains(&stage));
    }
}

#[test]
fn a_table_may_hold_level_runs_but_must_not_fall() {
    let rating = Rating::table(&[0.0, 1.0, 2.0, 3.0, 4.0], &[0.0, 0.0, 4.0, 4.0, 8.0]).unwrap();
    assert_eq!([rating.stage(0.0), rating.stage(6.0)], [1.0, 3.5]);
    assert_eq!([rating.flow(0.5), rating.flow(2.5)], [0.0, 4.0]);
    let refusal = Rating::table(&[0.0, 1.0, 2.0], &[0.0, 5.0, 4.0]);
    assert!(matches!(refusal, Err(Error::Rating { index: 2, .. })));
    assert!(Rating::table(&[1.0], &[1.0]).is_err());
}
