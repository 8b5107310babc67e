//! Scores that can be checked by hand, and the cases where naive formulas mislead.

use reachcast_metrics::*;

const GAP: f64 = f64::NAN;

fn scores(observed: &[f64], simulated: &[f64]) -> Scores {
    Scores::new(observed, simulated, 1.0).unwrap()
}

#[track_caller]
fn assert_near(found: impl Into<Option<f64>>, expected: f64) {
    let found = found.into().unwrap();
    assert!((found - expected).abs() < 1e-6, "{found} vs {expected}");
}

#[test]
fn a_gap_in_the_observations_enters_no_sum() {
    let found = scores(&[1.0, GAP, 3.0, 5.0], &[2.0, 100.0, 3.0, 4.0]);
    assert_eq!((found.count, found.not_simulated), (3, 0));
    assert_near(found.nse, 0.75);
    assert_near(found.kge, 0.5);
    assert_near(found.rmse, 0.816497);
    assert_near(found.pbias, 0.0);
    assert_near(found.peak_error_percent, -20.0);
}

#[test]
fn a_gap_in_the_simulation_is_reported() {
    let found = scores(&[1.0, 2.0, 3.0], &[1.0, GAP, 3.0]);
    assert_eq!(found.first_not_simulated, Some(1));
    assert_eq!(serde_json::to_value(found).unwrap()["not_simulated"], 1);
}

#[test]
fn constant_observations_have_no_efficiency() {
    let found = scores(&[0.1; 3], &[0.1, 0.2, 0.3]);
    assert_eq!((found.nse, found.kge), (None, None));
    assert_eq!(found.undefined["kge"], Undefined::ConstantObserved);
    assert_near(found.rmse, 0.129099);
    assert_near(found.pbias, 100.0);
}

#[test]
fn a_constant_simulation_has_no_correlation() {
    let found = scores(&[1.0, 2.0, 3.0], &[2.0; 3]);
    assert_near(found.nse, 0.0);
    assert_near(found.rmse, 0.816497);
    assert_eq!((found.kge, found.peak_time_error_hours), (None, None));
    assert_eq!(found.undefined["kge"], Undefined::ConstantSimulated);
}

#[test]
fn every_null_of_a_dry_river_has_its_reason() {
    let found = scores(&[0.0; 3], &[0.0, 1.0, 2.0]);
    assert_near(found.rmse, 1.290994);
    assert_eq!((found.nse, found.kge, found.pbias), (None, None, None));
    let json = serde_json::to_value(&found).unwrap();
    for (key, value) in json.as_object().unwrap() {
        assert_eq!(value.is_null(), json["undefined"][key].is_string(), "{key}");
    }
    let reason = found.undefined["pbias"].to_string();
    assert_eq!(reason, "the observations sum to zero");
    assert_eq!(serde_json::from_value::<Scores>(json).unwrap(), found);
}

#[test]
fn zero_flow_is_data() {
    let found = scores(&[0.0, 2.0, 4.0], &[1.0, 2.0, 3.0]);
    assert_eq!((found.count, found.nse), (3, Some(0.75)));
}

#[test]
fn too_much_water_is_a_positive_bias_and_kge_is_that_of_2009() {
    let found = scores(&[10.0, 20.0, 30.0], &[11.0, 22.0, 33.0]);
    assert_near(found.pbias, 10.0);
    assert_near(found.kge, 0.858579);
    assert_near(found.kge_alpha, 1.1);
    assert_near(found.kge_beta, 1.1);
    assert_near(found.nse, 0.93);
    assert_eq!(found.kge_variant, "2009");
}

#[test]
fn a_warm_up_is_not_scored_and_may_leave_nothing() {
    let (observed, simulated) = ([10.0, 20.0, 30.0, 40.0], [0.0, 5.0, 30.0, 40.0]);
    assert_near(scores(&observed, &simulated).nse, 0.35);
    assert_near(scores(&observed[2..], &simulated[2..]).nse, 1.0);
    let nothing = Scores::new(&observed[4..], &simulated[4..], 1.0);
    assert_eq!(nothing, Err(Error::NothingToScore));
}

#[test]
fn extreme_values_give_an_error_or_a_reason() {
    let overflow = Scores::new(&[1.0, 2.0], &[1.0, 1e200], 1.0);
    assert!(matches!(overflow, Err(Error::TooLarge { index: 1, .. })));
    let vanishing = scores(&[1e-200, 2e-200], &[1.0, 2.0]);
    assert_eq!(vanishing.undefined["nse"], Undefined::OutOfScale);
    let tidal = scores(&[0.1, 0.2, -0.3], &[0.2, 0.2, -0.3]);
    assert_eq!(tidal.undefined["pbias"], Undefined::NoVolume);
    assert!(Scores::new(&[1.0], &[1.0, 2.0], 1.0).is_err());
    assert!(Scores::new(&[1.0], &[1.0], GAP).is_err());
}

#[test]
fn pooling_joins_the_samples_and_scaling_changes_the_unit() {
    let observed = [1.0, 9.0, 2.0, 3.0, 8.0, 4.0];
    let simulated = [2.0, 7.0, 3.0, 3.0, 6.0, 10.0];
    let whole = scores(&observed, &simulated);
    let floods = observed.chunks(3).zip(simulated.chunks(3));
    let pooled = Scores::pooled(floods.map(|(o, s)| (o, s, 1.0))).unwrap();
    assert_eq!((pooled.sse, pooled.kge), (whole.sse, whole.kge));
    // The 10 belongs to the other flood.
    assert_eq!(pooled.peak_time_error_hours, Some(0.0));
    let doubled = scores(&observed.map(|v| 2.0 * v), &simulated.map(|v| 2.0 * v));
    assert_eq!(whole.scaled(2.0), doubled);
}

#[test]
fn floods_are_told_from_their_shoulders_and_from_ripples() {
    let river = |delay: f64| -> Vec<f64> {
        let waves = [
            (-3.0, 70.0),
            (100.0, 100.0),
            (122.0, 70.0),
            (300.0, 50.0),
            (400.0, 4.0),
        ];
        let flow = |t: f64| {
            let wave = |&(at, height): &(f64, f64)| height * (-((t - at) / 12.0).powi(2)).exp();
            10.0 + waves.iter().map(wave).sum::<f64>()
        };
        (0..500).map(|t| flow(f64::from(t) - delay)).collect()
    };
    let (mut observed, simulated) = (river(0.0), river(15.0));
    observed[295] = GAP;
    let peaks = flood_peaks(&observed, &simulated, 0.5, 9).unwrap();
    let found: Vec<_> = peaks
        .iter()
        .map(|p| (p.index, p.time_error_hours))
        .collect();
    assert_eq!(found, [(101, 7.5), (300, 7.5)]);
    assert_eq!(
        flood_peaks(&observed, &simulated, 0.5, 1).unwrap(),
        peaks[..1]
    );
    assert_eq!(flood_peaks(&[3.0; 9], &[3.0; 9], 1.0, 9), Ok(vec![]));
    assert_eq!(flood_peaks(&[], &[], 1.0, 9), Ok(vec![]));
}

#[test]
fn crps_of_a_uniform_forecast_is_its_closed_form() {
    let levels = [1e-9, 0.3, 1.0 - 1e-9];
    for y in [0.1_f64, 0.3, 0.8] {
        let expected = (y.powi(3) + (1.0 - y).powi(3)) / 3.0;
        assert_near(crps(y, &levels, &levels).unwrap(), expected);
    }
    assert_near(crps(2.0, &levels, &levels).unwrap(), 1.0 + 1.0 / 3.0);
    assert_eq!(crps(1.0, &[0.1, 0.9], &[2.0, 1.0]), Err(Error::Quantiles));
    assert_eq!(crps(1.0, &[], &[]), Err(Error::Levels));
}

#[test]
fn coverage_counts_only_complete_times() {
    let found = coverage(&[1.0, GAP, 5.0, 2.0], &[1.0; 4], &[3.0, 3.0, 3.0, GAP]);
    assert_eq!(found, Ok(0.5));
}

#[test]
fn warnings_are_counted_by_flood_and_scored_by_forecast() {
    // A hit 2 steps ahead that dips and returns, a false alarm of two warnings, and a miss.
    let observed = [1.0, 1.0, 1.0, 9.0, 1.0, 9.0, 1.0, 1.0, 1.0, 1.0, 9.0, 1.0];
    let chances = [0.0, 0.5, 0.4, 1.0, 0.1, 1.0, 0.7, 0.7, 0.0, 0.1, 1.0, 0.9];
    let found = WarningScores::new(&observed, &chances, 5.0, 2, 3.0).unwrap();
    assert_eq!((found.hits, found.misses, found.false_alarms), (1, 1, 1));
    let crossings = found
        .crossings
        .iter()
        .map(|it| (it.index, it.warning_hours));
    assert!(crossings.eq([(3, Some(6.0)), (10, None)]));
    // Those issued above the threshold, and the last, are not scored; five of eight came true.
    let brier = (0.25 + 0.36 + 0.81 + 0.49 + 0.49 + 1.0 + 0.81) / 8.0;
    assert_eq!(found.count, 8);
    assert_near(found.brier_score, brier);
    assert_near(found.brier_skill, 1.0 - brier / (3.0 / 8.0 * 5.0 / 8.0));
    let classes = found.reliability.iter().map(|it| (it.count, it.frequency));
    assert!(classes.eq([(2, 0.5), (2, 1.0), (2, 1.0), (2, 0.0)]));
    // Wilson's interval for one of two is 1/2 ± z / (2 √(2 + z²)).
    assert_near(found.hit_rate_band.unwrap()[0], 0.120866);
}

#[test]
fn a_gap_neither_splits_a_flood_nor_makes_an_alarm_false() {
    let observed = [9.0, 1.0, GAP, 9.0, GAP, 9.0, 1.0, GAP, GAP, GAP, 1.0];
    let chances = [1.0, 0.0, 0.8, 1.0, 1.0, 1.0, 0.9, 0.9, 0.0, 0.0, 0.0];
    let found = WarningScores::new(&observed, &chances, 5.0, 2, 1.0).unwrap();
    assert_eq!((found.hits, found.misses, found.false_alarms), (1, 0, 0));
    assert_eq!((found.count, found.brier_skill), (1, None));
}

#[test]
fn a_river_that_never_floods_has_no_skill_and_percentages_are_refused() {
    let found = WarningScores::new(&[1.0; 5], &[0.0; 5], 5.0, 2, 1.0).unwrap();
    assert_eq!((found.brier_score, found.brier_skill), (Some(0.0), None));
    assert_eq!(
        (found.median_warning_hours, found.hit_rate_band),
        (None, None)
    );
    let refusal = WarningScores::new(&[1.0; 2], &[0.0, 40.0], 5.0, usize::MAX, 1.0);
    assert!(matches!(refusal, Err(Error::Chance { index: 1, .. })));
}

#[test]
fn a_crest_is_not_confused_with_a_higher_one_later_in_the_horizon() {
    let observed = [1.0, 1.0, 10.0, 1.0, 1.0, 20.0, 1.0, 1.0];
    let perfect = |issue: usize, lead: usize| *observed.get(issue + lead).unwrap_or(&GAP);
    let crests = crest_errors(&observed, perfect, 6, 1.0, 5).unwrap();
    let shapes = crests.iter().map(|it| (it.index, it.leads.len()));
    assert!(shapes.eq([(2, 2), (5, 5)]));
    let mut errors = crests.iter().flat_map(|it| &it.leads);
    assert!(errors.all(|it| (it.error, it.time_error_hours) == (0.0, 0.0)));
}
