//! Finding storms, base flow, losses and deconvolution.

use reachcast_storms::{Catchment, Ending, Error, Loss, LossRule, Storm, deconvolve, find_storms};

use crate::weather::{Truth, USUAL, disturb};

#[test]
fn every_storm_is_found_with_all_its_rain_and_its_phi() {
    for seed in 0..10 {
        let (rain, flow) = USUAL.record(8, seed);
        let storms = USUAL.storms(&rain, &flow);
        assert_eq!(storms.len(), 8);
        let found: f64 = storms.iter().map(Storm::rain_mm).sum();
        assert!((found - rain.iter().sum::<f64>()).abs() < 1e-9);
        for storm in &storms {
            assert_eq!(storm.ending(), Ending::BackAtBase);
            // The base line ends up to 0.1 % of the rise too high, which costs a little runoff.
            let phi = storm.loss(LossRule::Phi).value();
            assert!((phi - USUAL.phi).abs() < 0.05, "{phi}");
            for rule in [LossRule::Phi, LossRule::Coefficient] {
                let excess: f64 = storm.excess(storm.loss(rule)).iter().sum();
                assert!((excess - storm.runoff_mm()).abs() < 1e-10);
            }
        }
        let common = Loss::matching(LossRule::Phi, &storms).unwrap();
        assert!((common.value() - USUAL.phi).abs() < 0.03);
    }
}

#[test]
fn noise_and_a_drifting_base_flow_make_no_storms() {
    for seed in 0..10 {
        let (rain, mut flow) = USUAL.record(8, seed);
        (0..)
            .zip(&mut flow)
            .for_each(|(row, flow)| *flow += 3.0 * (-0.002 * f64::from(row)).exp());
        disturb(&mut flow, 0.02, seed);
        let storms = USUAL.storms(&rain, &flow);
        assert_eq!(storms.len(), 8);
        let phi = Loss::matching(LossRule::Phi, &storms).unwrap().value();
        assert!((phi - USUAL.phi).abs() < 0.1, "{phi}");
    }
}

#[test]
fn only_the_largest_are_taken_and_they_stay_in_order_of_time() {
    let (rain, flow) = USUAL.record(8, 1);
    let mut peaks: Vec<usize> = USUAL
        .storms(&rain, &flow)
        .iter()
        .map(Storm::peak_row)
        .collect();
    peaks.sort_by(|a, b| flow[*b].total_cmp(&flow[*a]));
    peaks.truncate(3);
    peaks.sort_unstable();
    let rises = find_storms(&rain, &flow, &USUAL.catchment(), 3).unwrap();
    assert_eq!(
        rises.iter().map(|rise| rise.peak).collect::<Vec<_>>(),
        peaks
    );
}

#[test]
fn a_slow_recession_is_cut_off_by_the_area() {
    let slow = Truth {
        k_hours: 8.0,
        area: 32.0,
        ..USUAL
    };
    let (rain, flow) = slow.record(1, 0);
    let storm = &slow.storms(&rain, &flow)[0];
    // 0.83 · 32^0.2 = 1.66 days, or 39.84 h.
    assert_eq!(storm.rows().end() - storm.peak_row(), 40);
    assert_eq!(storm.ending(), Ending::TimeLimit);
}

#[test]
fn the_first_rain_of_the_next_storm_is_not_counted() {
    // The second storm's rain begins a step before the flow turns.
    let rain = [0.0, 4.0, 2.0, 0.0, 0.0, 0.0, 0.0, 0.0, 9.0, 9.0, 0.0];
    let flow = [1.0, 1.2, 1.6, 2.0, 1.7, 1.4, 1.2, 1.1, 1.05, 1.3, 1.9];
    let storm = Storm::new(&rain, &flow, &Catchment::new(3.6, 1.0).unwrap()).unwrap();
    assert_eq!((storm.rain_mm(), storm.ending()), (6.0, Ending::NextStorm));
}

#[test]
fn storms_that_cannot_be_used_have_their_reasons() {
    let (mut rain, mut flow) = USUAL.record(6, 2);
    rain[5..30].fill(0.0);
    rain[125..150].iter_mut().for_each(|depth| *depth /= 10.0);
    rain[251] = f64::NAN;
    flow[380] = f64::NAN;
    let rises = find_storms(&rain[..616], &flow[..616], &USUAL.catchment(), 20).unwrap();
    let reasons: Vec<_> = rises.into_iter().map(|rise| rise.storm.err()).collect();
    assert!(
        matches!(
            reasons[..],
            [
                Some(Error::NoRain),
                Some(Error::MoreRunoffThanRain { .. }),
                Some(Error::Gap { series: "rain", .. }),
                Some(Error::Gap { series: "flow", .. }),
                None,
                Some(Error::Unfinished { .. }),
            ]
        ),
        "{reasons:?}"
    );
}

#[test]
fn no_short_record_makes_a_panic_or_a_storm_without_runoff() {
    use proptest::prelude::*;
    let value = || prop_oneof![5 => Just(0.0), 9 => 0.0..9.0, 3 => Just(1.0), 1 => Just(f64::NAN)];
    let rows = proptest::collection::vec((value(), value()), 0..40);
    let config = ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::with_cases(2000)
    };
    proptest!(config, |(rows in rows, step in 0.5..100.0, steady in any::<bool>())| {
        let (rain, flow): (Vec<f64>, Vec<f64>) = rows.into_iter().unzip();
        let mut catchment = Catchment::new(100.0 * step, step)?;
        if steady {
            catchment = catchment.with_base_flow(1.0)?;
        }
        let found = find_storms(&rain, &flow, &catchment, 5)?.into_iter().map(|rise| rise.storm);
        for storm in found.chain([Storm::new(&rain, &flow, &catchment)]).flatten() {
            prop_assert!(storm.runoff_mm() > 0.0 && storm.rows().contains(&storm.peak_row()));
            let ordinates = storm.unit_hydrograph(LossRule::Phi)?;
            prop_assert!(ordinates.iter().all(|u| u.is_finite() && *u >= 0.0));
        }
    });
}

#[test]
fn deconvolution_is_exact_without_noise_and_smooth_with_it() {
    let truth: Vec<f64> = (1..=20)
        .map(f64::from)
        .map(|t| t * t * (-t / 2.0).exp())
        .collect();
    let mut excess = vec![0.0; 22];
    excess[..3].copy_from_slice(&[1.0, 2.0, 1.0]);
    let at = |row: usize| {
        (0..=row.min(19))
            .map(|lag| truth[lag] * excess[row - lag])
            .sum()
    };
    let mut runoff: Vec<f64> = (0..22).map(at).collect();
    let worst = |found: Vec<f64>| {
        assert_eq!(found.len(), truth.len());
        found
            .iter()
            .zip(&truth)
            .map(|(a, b)| (a - b).abs())
            .fold(0.0, f64::max)
    };
    assert!(worst(deconvolve(&excess, &runoff).unwrap()) < 1e-9);
    // This rain hides the shortest wave entirely, so dividing it out would magnify such an error.
    (0..)
        .zip(&mut runoff)
        .for_each(|(row, flow)| *flow *= 1.0 + 0.03 * (-1.0_f64).powi(row));
    let error = worst(deconvolve(&excess, &runoff).unwrap());
    assert!(error < 0.1 * truth[3], "{error}");
}
