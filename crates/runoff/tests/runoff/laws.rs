use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use reachcast_runoff::Error;

use super::*;

/// No evaporation, and a soil so thin that it is full after the first drop.
const PAVED: [(Parameter, f64); 5] = [
    (PetMmPerDay, 0.0),
    (InterceptionMm, 0.0),
    (SoilMm, 0.1),
    (PercolationMmPerDay, 0.0),
    (SlowShare, 0.0),
];

/// Any model within the limits, at any step from a minute to a day.
fn any_model() -> impl Strategy<Value = Runoff> {
    let shares = prop::collection::vec(0.0..=1.0_f64, Parameter::ALL.len());
    (shares, -4.0..3.17_f64, any::<bool>()).prop_map(|(shares, log_step, has_snow)| {
        let value = |(&parameter, share): (&Parameter, f64)| {
            let (low, high) = parameter.limits();
            let power = if low < 0.0 { 1 } else { 6 };
            (parameter, low + (high - low) * share.powi(power))
        };
        let all = Parameter::ALL.iter().zip(shares).map(value);
        let kept: Vec<_> = all.filter(|it| has_snow || !it.0.is_of_snow()).collect();
        Runoff::new(log_step.exp(), &kept).unwrap()
    })
}

proptest! {
    #![proptest_config(Config { cases: 100, rng_seed: RngSeed::Fixed(1), ..Config::default() })]

    #[test]
    fn water_is_conserved_and_nothing_is_negative(model in any_model(), seed in 0..99_u64) {
        let mut rain = rain(600, model.step_hours(), seed);
        rain[300] = 500.0;
        let factor = model.parameter(RainFactor).unwrap();
        let mut state = model.start();
        for (weather, mm) in weather(&rain, model.step_hours()).into_iter().zip(rain) {
            let before = state.total_mm() + factor * mm;
            let output = model.step(&mut state, weather);
            let after = state.total_mm() + output.runoff_mm + output.evaporation_mm;
            // Rounding alone, of the stores and of a demand of up to 3e4 mm.
            prop_assert!((after - before).abs() < 1e-14 * before + 1e-11, "{before} to {after}");
            prop_assert!(output.flow >= 0.0 && output.excess_mm >= 0.0);
        }
        let saved = serde_json::to_string(&state).unwrap();
        prop_assert_eq!(serde_json::from_str::<State>(&saved).unwrap(), state);
    }

    #[test]
    fn a_run_is_the_same_however_it_is_cut(model in any_model(), cut in 0..200_usize) {
        let weather = weather(&rain(200, model.step_hours(), 1), model.step_hours());
        let mut state = model.start();
        let mut pieces = flows(&model, &mut state, &weather[..cut]);
        let saved = serde_json::to_string(&(&model, state)).unwrap();
        let (resumed, mut state): (Runoff, State) = serde_json::from_str(&saved).unwrap();
        pieces.extend(weather[cut..].iter().map(|&it| resumed.step(&mut state, it).flow));
        prop_assert_eq!(&resumed, &model);
        prop_assert_eq!(pieces, flows(&model, &mut model.start(), &weather));
    }

    #[test]
    fn lanes_give_the_bits_of_single_runs(models in prop::collection::vec(any_model(), 1..20)) {
        let models: Vec<_> = models.iter().map(|model| model.at_step(3.0).unwrap()).collect();
        let weather = weather(&rain(50 * models.len(), 3.0, 2), 3.0);
        let starts: Vec<_> = models.iter().map(Runoff::start).collect();

        let (mut states, mut flow) = (starts.clone(), vec![0.0; weather.len()]);
        Runoff::run_candidates(&models, &mut states, &weather[..50], &mut flow).unwrap();
        for (place, mut state) in starts.iter().copied().enumerate() {
            prop_assert_eq!(&flow[50 * place..][..50], flows(&models[place], &mut state, &weather[..50]));
            prop_assert_eq!(state, states[place]);
        }

        let (mut states, mut excess) = (starts.clone(), flow.clone());
        models[0].run_many(&mut states, &weather, &mut flow, &mut excess).unwrap();
        for (place, mut state) in starts.into_iter().enumerate() {
            for row in 50 * place..50 * (place + 1) {
                let output = models[0].step(&mut state, weather[row]);
                prop_assert_eq!((output.flow, output.excess_mm), (flow[row], excess[row]));
            }
            prop_assert_eq!(state, states[place]);
        }
    }
}

#[test]
fn steady_rain_on_a_paved_catchment_gives_the_s_curve_of_nash() {
    for step in [0.05, 1.0, 24.0] {
        let model = catchment(step, &[&PAVED[..], &[(DirectShare, 1.0)]].concat());
        let mut state = model.start();
        model.step(&mut state, Weather::new(0.0, 1.0));
        flows(
            &model,
            &mut state,
            &vec![Weather::new(0.0, 0.0); (400.0 / step) as usize],
        );
        // The integral of the S-curve of three reservoirs of 5 h.
        let volume = |hours: f64| {
            let x = hours / 5.0;
            5.0 * (x - 3.0 + (-x).exp() * (3.0 + 2.0 * x + x * x / 2.0))
        };
        for row in 0..40 {
            let flow = model.step(&mut state, Weather::new(0.0, 3.6 * step)).flow;
            let hours = f64::from(row) * step;
            let exact = 250.0 * (volume(hours + step) - volume(hours)) / step;
            assert!(
                (flow - exact).abs() < 1e-9,
                "{flow} for {exact} at {hours} h"
            );
        }
    }
}

#[test]
fn the_soil_follows_the_equations_of_gr4() {
    let bare = [
        (InterceptionMm, 0.0),
        (PercolationMmPerDay, 0.0),
        (PetFactor, 1.0),
    ];
    let model = catchment(24.0, &bare);
    let t = (40.0_f64 / 220.0).tanh();
    let wetted = 110.0 + 220.0 * (1.0 - 0.25) * t / (1.0 + 0.5 * t);
    let dried = 110.0 - 110.0 * 1.5 * t / (1.0 + 0.5 * t);
    for (rain, pet, exact) in [(43.0, 3.0, wetted), (2.0, 42.0, dried)] {
        let mut state = model.start();
        model.step(&mut state, Weather::new(0.0, rain).with_pet(pet));
        // The approximant of tanh x is off by x⁷/1575.
        assert!(
            (state.soil_mm() - exact).abs() < 1e-6,
            "{state:?} for {exact}"
        );
        assert_eq!(model.soil_fill(&state), state.soil_mm() / 220.0);
    }
}

#[test]
fn recessions_are_exact_at_any_step() {
    let full = r#"{"snow_mm":[0,0,0,0,0],"interception_mm":0,"soil_mm":0,"fast_mm":60,"cascade_mm":[0,0,0],"slow_mm":80}"#;
    for step in [0.25, 6.0, 24.0] {
        let mut state: State = serde_json::from_str(full).unwrap();
        let dry = vec![Weather::new(0.0, 0.0); (48.0 / step) as usize];
        flows(&catchment(step, &[]), &mut state, &dry);
        let stores = serde_json::to_value(state).unwrap();
        let fast = 60.0 / (1.0 + 4.0 * 2.0 * 2_f64.powi(4)).powf(0.25);
        assert!((stores["fast_mm"].as_f64().unwrap() - fast).abs() < 1e-11);
        let slow = 80.0 * (-48.0_f64 / 600.0).exp();
        assert!((stores["slow_mm"].as_f64().unwrap() - slow).abs() < 1e-11);
    }
}

#[test]
fn flows_converge_as_the_step_shrinks() {
    let daily = rain(200, 24.0, 3);
    let daily_flows = |parts: usize| -> Vec<f64> {
        let model = catchment(24.0 / parts as f64, &SNOW);
        let weather = |step: usize| {
            let day = 30.0 + (step as f64 + 0.5) / parts as f64;
            Weather::new(day, daily[step / parts] / parts as f64)
        };
        let weather: Vec<_> = (0..daily.len() * parts).map(weather).collect();
        let flow = flows(&model, &mut model.start(), &weather);
        flow.chunks(parts)
            .map(|day| day.iter().sum::<f64>() / parts as f64)
            .collect()
    };
    let finest = daily_flows(1440);
    let error = |parts| {
        let errors = daily_flows(parts)
            .into_iter()
            .zip(&finest)
            .map(|(a, b)| (a - b).abs());
        errors.sum::<f64>() / finest.iter().sum::<f64>()
    };
    // The stores are stepped in turn, which is of first order.
    assert!(
        error(24) < 0.01 && error(96) < 0.3 * error(24),
        "{} {}",
        error(24),
        error(96)
    );
}

#[test]
fn snow_lies_in_the_cold_and_melts_by_degree_days() {
    let plain = [(MeltSwing, 0.0), (BandSpreadC, 0.0), (SnowCoverMm, 0.0)];
    let model = catchment(12.0, &[&SNOW[..], &plain].concat());
    let mut state = State::empty();
    let output = model.step(&mut state, Weather::new(0.0, 50.0).with_temperature(-5.0));
    assert_eq!((state.snow_mm(), output.flow), (50.0, 0.0));
    model.step(&mut state, Weather::new(0.0, 0.0).with_temperature(7.0));
    assert!((state.snow_mm() - (50.0 - 3.5 * 6.0 / 2.0)).abs() < 1e-12);

    // Without a temperature it is −6 °C in mid-January and 14 °C in mid-July.
    for (day, snow) in [(17.0, 10.0), (200.0, 0.0)] {
        let mut state = State::empty();
        model.step(&mut state, Weather::new(day, 10.0));
        assert_eq!(state.snow_mm(), snow);
    }
}

#[test]
fn measured_evaporation_counts_only_in_a_model_that_takes_it() {
    let evaporation = |changes: &[_], pet| {
        let weather = Weather::new(190.0, 20.0).with_pet(pet);
        catchment(24.0, changes)
            .step(&mut State::empty(), weather)
            .evaporation_mm
    };
    assert!((evaporation(&[], 5.0) - 1.8 * 1.8).abs() < 1e-4);
    assert_eq!(evaporation(&[(PetFactor, 0.5)], 5.0), 2.5);
    assert!((evaporation(&[(PetFactor, 0.5)], f64::NAN) - 0.9 * 1.8).abs() < 1e-4);
}

#[test]
fn a_long_drought_leaves_no_subnormal_store() {
    let model = catchment(
        24.0,
        &[(SoilMm, 10.0), (SlowHours, 48.0), (CascadeHours, 48.0)],
    );
    let mut rain = vec![0.0; 5000];
    rain[0] = 80.0;
    let mut state = model.start();
    let flow = flows(&model, &mut state, &weather(&rain, 24.0));
    assert!(!flow.iter().any(|flow| flow.is_subnormal()));
    assert_eq!(state.soil_mm(), 0.0);
}

#[test]
fn gauges_stand_in_for_each_other() {
    let model = catchment(1.0, &[])
        .with_rain_weights(&[3.0, 1.0, 0.0])
        .unwrap();
    assert_eq!(model.areal_rain(&[4.0, 8.0, 100.0]), 5.0);
    assert_eq!(model.areal_rain(&[f64::NAN, 8.0, 100.0]), 8.0);
    assert!(model.areal_rain(&[f64::NAN, f64::NAN, 100.0]).is_nan());
    assert!(model.areal_rain(&[4.0]).is_nan());
    assert_eq!(
        model.with_rain_weights(&[1.0, -0.5]),
        Err(Error::RainGauges)
    );
}

#[test]
fn bad_weather_is_refused_and_leaves_the_state_alone() {
    let model = catchment(1.0, &SNOW);
    let fine = Weather::new(0.0, 1.0);
    for bad in [
        Weather::new(0.0, f64::NAN),
        Weather::new(0.0, -0.1),
        Weather::new(1.7e9, 0.0),
        fine.with_pet(-9999.0),
        fine.with_temperature(283.0),
    ] {
        let mut state = model.start();
        let result = model.run(&mut state, &[fine, bad], &mut [0.0; 2], &mut []);
        assert!(matches!(result, Err(Error::Value { index: 1, .. })));
        assert!(model.step(&mut state, bad).flow.is_nan());
        assert_eq!(state, model.start());
    }
    let result = model.run_many(&mut [model.start(); 2], &[fine; 3], &mut [0.0; 3], &mut []);
    assert!(matches!(result, Err(Error::Length { .. })));
}

#[test]
fn a_damaged_file_is_refused() {
    let model = catchment(1.0, &[]);
    let saved = serde_json::to_string(&(&model, model.start())).unwrap();
    for (right, wrong, reason) in [
        (r#""soil_mm":220.0"#, r#""soil_mm":-1"#, "must be from"),
        (r#""soil_mm":110.0"#, r#""soil_mm":-1"#, "cannot hold"),
        (r#""slow_share":0.2,"#, "", "needs `slow_share`"),
        ("slow_share", "melt_swing", "no effect"),
        ("slow_share", "slowness", "no parameter"),
        (r#""step_hours":1.0"#, r#""step_hours":0"#, "takes steps"),
        ("[1.0]", "[]", "rain gauges"),
    ] {
        let error =
            serde_json::from_str::<(Runoff, State)>(&saved.replace(right, wrong)).unwrap_err();
        assert!(error.to_string().contains(reason), "{error}");
    }
}
