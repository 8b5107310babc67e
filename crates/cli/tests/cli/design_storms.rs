//! Design storms on catchments with no gauge.

use crate::design::{assert_near, hourly, warns};
use crate::scratch::Scratch;

const NASH: &str = "--model storm --set area_km2=36 --set n=1 --set k_hours=2";

#[test]
fn a_storm_begins_at_base_flow_so_that_a_reach_below_gains_no_water() {
    let scratch = Scratch::default();
    scratch.write("rain.csv", "time_h,rain_mm\n1,40\n2,18\n3,8\n4,4\n");
    let wye = "--model storm --set area_km2=10.6 --set n=1.51 --set k_hours=2.99";
    scratch.ok(&format!(
        "route rain.csv {wye} --set phi_mm_per_h=1 --set base_flow=1 -o flood.csv"
    ));
    assert!(
        scratch
            .read("flood.csv")
            .starts_with("time_h,rain_mm,excess_mm,routed\n0,0,0,1\n1,40,39,")
    );
    let below = scratch.json("route flood.csv --inflow routed --set n=3 --set k_hours=3 --drain");
    assert_near(&below["summary"]["peak"], 14.26, 2e-3);
    let flows = below["routed"].as_array().unwrap().iter();
    let above_base: f64 = flows.map(|flow| flow.as_f64().unwrap() - 1.0).sum();
    assert_near(&(above_base * 3600.0 / 10_600.0).into(), 66.0, 5e-3);
}

#[test]
fn a_storm_at_a_daily_step_ends_at_base_flow() {
    let scratch = Scratch::default();
    scratch.write("rain.csv", "date,rain_mm\n2024-03-01,20\n2024-03-02,48\n");
    let flood = scratch.ok(&format!("route rain.csv {NASH} --set phi_mm_per_h=0"));
    let routed = flood.column("routed");
    assert!(
        routed.len() == 4 && routed[0] == 0.0 && routed[3] < 1e-3,
        "{routed:?}"
    );
    assert_near(
        &(routed.iter().sum::<f64>() * 86_400.0 / 36_000.0).into(),
        68.0,
        1e-6,
    );
}

#[test]
fn each_loss_leaves_its_own_excess() {
    let scratch = Scratch::default();
    // Example 5.5.1 of Chow, Maidment and Mays: 5 in on a curve number of 83.8 leave 3.25 in.
    scratch.write("rain.csv", hourly("rain_mm", &[0.0, 27.0, 80.0, 20.0]));
    for (loss, excess_mm) in [
        ("curve_number=83.8", 3.25 * 25.4),
        ("curve_number=100 --set initial_loss_mm=7", 120.0),
        ("initial_loss_mm=27 --set constant_loss_mm_per_h=5", 90.0),
    ] {
        let summary = &scratch.json(&format!("route rain.csv {NASH} --set {loss}"))["summary"];
        assert_near(&summary["excess_mm"], excess_mm, 2e-3);
        assert_near(&summary["outflow_volume_m3"], 36e3 * excess_mm, 2e-3);
    }
    for loss in ["initial_loss_mm=5", "curve_number=80 --set phi_mm_per_h=1"] {
        scratch.refuses(
            &format!("route rain.csv {NASH} --set {loss}"),
            2,
            &["exactly one loss"],
        );
    }
    scratch.refuses(
        "route rain.csv --model storm --set n=2 --set k_hours=1",
        2,
        &["area_km2"],
    );
}

#[test]
fn a_unit_hydrograph_is_convolved_as_in_the_textbook() {
    let scratch = Scratch::default();
    // Example 7.5.1 of Chow, Maidment and Mays: half-hour steps, and 2, 3 and 1 in of excess rain.
    let ordinates = [404, 1079, 2343, 2506, 1460, 453, 381, 274, 173];
    let rows = (1..)
        .zip(ordinates)
        .map(|(row, flow)| format!("{},{flow}\n", 30 * row));
    scratch.write(
        "uh.csv",
        format!("time (min),flow (cfs/in)\n{}", rows.collect::<String>()),
    );
    scratch.write("rain.csv", "time_h,rain_in\n0.5,2\n1,3\n1.5,1\n");
    let flood = scratch.json(
        "route rain.csv --model storm --table uh.csv --set phi_mm_per_h=0 --set base_flow=500cfs",
    );
    let cfs = [
        500, 1308, 3870, 8827, 13620, 13281, 8292, 4081, 2644, 2049, 1293, 673,
    ];
    for (row, flow) in cfs.into_iter().enumerate() {
        assert_near(
            &flood["routed"][row],
            f64::from(flow) * 0.3048_f64.powi(3),
            1e-9,
        );
    }
    assert_near(&flood["parameters"]["area_km2"], 7.03 * 2.589988, 1e-3);
}

#[test]
fn a_written_unit_hydrograph_gives_the_flood_of_its_model_at_other_steps() {
    let scratch = Scratch::default();
    scratch.ok("storms fixtures/catchment.csv --area 50 --largest 2 --unit-hydrograph uh.csv --duration 2h -o storm.json");
    for step in [1, 2, 3] {
        scratch.write(
            "rain.csv",
            format!("time_h,rain_mm\n{step},30\n{},90\n", 2 * step),
        );
        let route = |model: &str| {
            scratch.json(&format!(
                "route rain.csv --set phi_mm_per_h=1 --model {model}"
            ))
        };
        let (fitted, given) = (
            route("storm.json"),
            route("storm --table uh.csv --set duration_hours=2"),
        );
        for row in 0..8 {
            assert_near(
                &given["routed"][row],
                fitted["routed"][row].as_f64().unwrap(),
                1e-5,
            );
        }
        assert!(warns(&fitted, "extrapolation"));
    }
}

#[test]
fn rain_that_never_falls_back_is_warned_of() {
    let scratch = Scratch::default();
    let route = format!("route rain.csv {NASH} --set curve_number=80");
    scratch.write(
        "rain.csv",
        hourly("rain_mm", &[0.0, 5.0, 30.0, 55.0, 60.0, 60.0]),
    );
    assert!(warns(&scratch.json(&route), "running total"));
    assert_near(
        &scratch.json(&format!("{route} --running-total"))["summary"]["rain_mm"],
        60.0,
        1e-12,
    );
    scratch.write("rain.csv", hourly("rain_mm", &[0.0, 20.0, 20.0, 20.0]));
    assert!(!warns(&scratch.json(&route), "running total"));
}

#[test]
fn storms_of_several_durations_go_on_through_a_pond() {
    let scratch = Scratch::default();
    scratch.write(
        "rain.csv",
        "time_h,rain_mm_2h,rain_mm_4h\n1,3,2\n2,2,2\n3,,2\n4,,1\n",
    );
    let storms = scratch.json(&format!(
        "route rain.csv --each {NASH} --set phi_mm_per_h=0 -o floods.csv"
    ));
    assert_eq!(
        [
            &storms["floods"][0]["rain_mm"],
            &storms["floods"][1]["rain_mm"]
        ],
        [5.0, 7.0]
    );
    let pond =
        scratch.json("route floods.csv --each --model reservoir --table fixtures/pond.csv --drain");
    assert_eq!(pond["floods"].as_array().unwrap().len(), 2);
    for (place, name) in ["2h", "4h"].into_iter().enumerate() {
        assert_eq!(pond["floods"][place]["name"], name);
        assert_eq!(
            pond["floods"][place]["inflow_peak"],
            storms["floods"][place]["peak"]
        );
    }
}
