//! What a series measures and in which unit, wherever its file says so.

use proptest::prelude::*;
use reachcast_gauges::{Axis, Column, FlowUnit, Unit};

use super::*;

/// Two hourly rows under this header.
fn hourly(header: &str) -> String {
    let cells = ",2".repeat(header.lines().last().unwrap().split(',').count() - 1);
    format!("{header}\n2021-04-03T01:00{cells}\n2021-04-03T02:00{cells}\n")
}

#[test]
fn agencies_say_what_they_measure_in_columns_and_codes() {
    let cases = [
        (
            "ea-level.csv",
            "level m 2021-01-03T13:00:00 1h [1.25, 1.4, 1.925, 1.6]",
        ),
        (
            "usgs-stage.csv",
            "level ft 2020-01-01T01:00:00+00:00 1h [4.1, 4.2, 4.3]",
        ),
        (
            "rws-level.csv",
            "level cm 2021-01-13T13:00:00 1h [12.5, 14.0, 19.25, 16.0]",
        ),
        (
            "pi-level.xml",
            "level m 2025-05-01T00:00:00+00:00 1h [2.5, 2.5, 2.5, 2.5, 2.5, 2.5]",
        ),
        (
            "wsc-air-temperature.csv",
            "level m 2025-03-01T00:00:00+00:00 1h [2.1, 3.1, 4.1]",
        ),
        (
            "usgs-frame.csv",
            "flow ft3/s 2021-01-13T00:00:00+00:00 1d [12.5, 14.0, 19.25, 16.0]",
        ),
        (
            "hubeau-daily.csv",
            "flow l/s 2022-12-01 1d [60001.0, 60002.0, 60003.0, 60004.0]",
        ),
        (
            "hubeau-mixed.csv",
            "flow l/s 2022-12-01 1d [60001.0, 60002.0, 60003.0]",
        ),
        (
            "airgr.txt",
            "flow l/s 2021-01-13 1d [1250.0, 1400.0, 1925.0, 1600.0]",
        ),
        (
            "usgs-dry.rdb",
            "flow ft3/s 2025-03-01T00:00:00-07:00 1h [2.0, 0.0, 0.0, 0.0, 500.0, 900.0]",
        ),
        (
            "zrxp-no-data.zrx",
            "flow m3/s 2025-03-01T00:00:00+01:00 1h [12.0, NaN, 13.0]",
        ),
        (
            "pi-auckland.xml",
            "flow m3/s 2025-01-10T00:00:00+13:00 1h [1.0, 1.0, 1.0]",
        ),
    ];
    assert_gauges(cases.map(|(name, expected)| (fault(name), expected)));
    for (name, _) in cases.iter().filter(|case| case.1.starts_with("level")) {
        let file = open(fault(name), "unit=m3/s").unwrap();
        assert_refused(
            file.discharge(),
            Cause::Column,
            &["no column is of discharge"],
        );
        assert!(
            file.series()
                .iter()
                .filter(|one| one.quantity() != Quantity::Unknown)
                .all(|one| one.flow().is_err()),
            "{name}"
        );
    }
    assert_warns(
        &gauge(fault("zrxp-no-data.zrx"), ""),
        &["line 4", "missing"],
    );
    assert_warns(&gauge(fault("usgs-maximum.rdb"), ""), &["maxima"]);
    let dry_stage = String::from_utf8(fault("usgs-dry.rdb"))
        .unwrap()
        .replace("00060", "00065");
    assert_values(
        &gauge(dry_stage, ""),
        0,
        &[2.0, GAP, GAP, GAP, 500.0, 900.0],
    );
}

#[test]
fn a_header_or_a_line_above_it_says_what_a_column_is() {
    let cases = [
        ("time,Discharge (cfs) provisional", "flow ft3/s"),
        ("time,flow_cfs_raw", "flow ft3/s"),
        ("time,Inflow (Paw Paw)", "flow m3/s"),
        ("time,inflow_m", "flow m3/s"),
        ("time,level", "level m"),
        ("time,水位（cm）", "level cm"),
        ("datetime,00060", "flow ft3/s"),
        ("Date,X_00065_00011", "level ft"),
        ("time,level_ft_hancock", "level ft"),
        ("time,waterLevel", "level m"),
        ("time,outflow (ft)", "level ft"),
        ("time,Wasserstand [cm ü. PNP]", "level cm"),
        ("time,value (m AOD)", "level m"),
        ("Parameter: Water level\ntime,value", "level m"),
        ("# Parameter: H\n# Unit: cm\ntime,outflow", "level cm"),
        ("Wasserstand in cm\ntime,Wert", "level cm"),
        ("Gage height in feet\ntime,value", "level ft"),
        ("Gauge at 12 m above sea level\ntime,value", "flow m3/s"),
        ("Station: Rain am Lech\ntime,value", "flow m3/s"),
    ];
    assert_gauges(cases.map(|(header, what)| {
        (
            hourly(header),
            format!("{what} 2021-04-03T01:00:00 1h [2.0, 2.0]"),
        )
    }));
    for rows in ["water level,5\n", "flow rate,5\n2021-04-03,stage,9\n"] {
        let table = gauge(format!("time,type,value\n2021-04-03,{rows}"), "");
        assert!(rows.contains(table.columns()[0].quantity().name()));
        assert_values(&table, 0, &[5.0]);
    }
    let lettered = open(hourly("time,Q_m3s,P_mm,T_degC"), "").unwrap();
    let quantities = lettered.series().iter().map(|one| one.quantity().name());
    assert!(quantities.eq(["flow", "rain", "temperature"]));
    let own_units = "time,stage,stage_unit,flow,flow_unit\n2021-04-03,1,ft,2,cfs\n";
    let file = open(own_units, "").unwrap();
    let units: Vec<_> = file
        .series()
        .iter()
        .map(|one| one.unit().unwrap().name())
        .collect();
    assert_eq!(units, ["ft", "ft3/s"]);
    assert_gauges([(
        "time,value\n2021-04-03,1.5 ft\n",
        "level ft 2021-04-03 1d [1.5]",
    )]);
}

#[test]
fn a_series_is_never_taken_for_something_else() {
    let airgr = open(fault("airgr.txt"), "").unwrap();
    let quantities: Vec<_> = airgr
        .series()
        .iter()
        .map(|one| one.quantity().name())
        .collect();
    assert_eq!(
        quantities,
        ["rain", "temperature", "evaporation", "flow", "unknown"]
    );
    assert_refused(airgr.get("Qmm").unwrap().flow(), Cause::Unit, &["`mm`"]);
    let file = open(hourly("time,stage,discharge,rain,outflow,h"), "").unwrap();
    let taken = |name, quantity| file.get(name).unwrap().taken_as(quantity);
    assert_refused(
        taken("stage", Quantity::Flow),
        Cause::Unit,
        &["levels", "--quantity flow"],
    );
    assert_refused(taken("discharge", Quantity::Level), Cause::Unit, &["flows"]);
    assert_refused(taken("rain", Quantity::Flow), Cause::Unit, &["rain"]);
    assert!(taken("outflow", Quantity::Level).is_ok() && taken("h", Quantity::Flow).is_ok());
    let told = open(hourly("time,Rain"), "quantity=flow").unwrap();
    assert!(told.series()[0].flow().is_ok());
    assert_eq!(
        described(&gauge(hourly("time,value"), "quantity=level level_unit=cm")),
        "level cm 2021-04-03T01:00:00 1h [2.0, 2.0]"
    );
}

#[test]
fn names_in_brackets_tell_gauges_apart() {
    let file = open(
        hourly("time,Inflow (Paw Paw),Inflow (Cacapon),Outflow (Hancock)"),
        "",
    )
    .unwrap();
    let names: Vec<_> = file.series().iter().map(Series::name).collect();
    assert_eq!(names, ["Inflow_Paw Paw", "Inflow_Cacapon", "Outflow"]);
    assert_eq!(file.get("hancock").unwrap().station(), Some("Hancock"));
    assert_refused(
        joined(&[&hourly("time,flow (Million gallons)")], ""),
        Cause::Unit,
        &["--unit"],
    );
}

#[test]
fn an_assumed_unit_is_not_a_stated_one() {
    let feet = Unit::Flow(FlowUnit::CubicFeetPerSecond);
    let taken = |header: &str, flags| {
        let flow = open(hourly(header), flags).unwrap().series()[0]
            .clone()
            .assuming(feet)
            .flow()
            .unwrap();
        (flow.unit().unwrap().name(), flow.is_unit_stated())
    };
    assert_eq!(taken("time,q", ""), ("ft3/s", false));
    assert_eq!(taken("time,q", "unit=l/s"), ("l/s", true));
    assert_eq!(taken("time,q (m3/s)", ""), ("m3/s", true));
}

#[test]
fn weather_comes_in_millimetres_a_step_and_in_celsius() {
    let taken = |header: &str, cells: [f64; 5], flags| {
        let rows: String = cells
            .iter()
            .zip(0..)
            .map(|(cell, row)| format!("2021-04-03T{:02}:00,{cell}\n", 2 * row))
            .collect();
        let table = alone(
            &open(format!("time,{header}\n{rows}"), flags)
                .unwrap()
                .series()[0],
            flags,
        )
        .unwrap();
        let rounded = table.columns()[0]
            .values()
            .iter()
            .map(|value| (value * 1e9).round() / 1e9);
        format!("{:?}", rounded.collect::<Vec<_>>())
    };
    let showers = [0.0, 1.0, 0.0, 2.0, 0.5];
    assert_eq!(
        taken("rain_mm_per_h", showers, ""),
        "[0.0, 2.0, 0.0, 4.0, 1.0]"
    );
    assert_eq!(
        taken("pet (mm/day)", [12.0; 5], ""),
        "[1.0, 1.0, 1.0, 1.0, 1.0]"
    );
    for (header, flags) in [
        ("rain_in", ""),
        ("Precipitation (inches)", ""),
        ("rain", "rain_unit=in"),
    ] {
        assert_eq!(
            taken(header, showers, flags),
            "[0.0, 25.4, 0.0, 50.8, 12.7]"
        );
    }
    assert_eq!(
        taken("Accumulated rain in mm", showers, ""),
        "[0.0, 1.0, 0.0, 2.0, 0.5]"
    );
    assert_eq!(
        taken("Cumulative rain (mm)", [50.0, 51.0, 51.0, 53.0, 53.5], ""),
        "[NaN, 1.0, 0.0, 2.0, 0.5]"
    );
    // The total wavers by 0.1, and is then reset.
    assert_eq!(
        taken("rain", [50.0, 49.9, 51.0, 2.0, 2.5], "running_total"),
        "[NaN, 0.0, 1.0, 2.0, 0.5]"
    );
    assert_eq!(
        taken("temperature_f", [32.0, 212.0, -40.0, 50.0, 41.0], ""),
        "[0.0, 100.0, -40.0, 10.0, 5.0]"
    );
    assert_eq!(
        taken("Air temp (K)", [273.15; 5], ""),
        "[0.0, 0.0, 0.0, 0.0, 0.0]"
    );
    let depths = open("time_h,rain\n1,4\n2,0\n", "running_total").unwrap();
    assert_warns(
        &alone(&depths.series()[0], "").unwrap(),
        &["--running-total"],
    );
    let lettered = open(hourly("time,rain_mm_a,rain_mm_d"), "").unwrap();
    assert_eq!(
        lettered.get("rain_d").unwrap().unit(),
        Some(Unit::Millimetres)
    );
}

#[test]
fn an_empty_block_is_a_dead_gauge_and_lends_nothing() {
    let file = open(fault("zrxp-empty-block.zrx"), "").unwrap();
    let (flow, level) = (
        file.discharge().unwrap(),
        file.only(Quantity::Level).unwrap(),
    );
    assert_eq!(
        (flow.records(), level.records(), level.unit()),
        (0, 3, Some(Unit::Centimetres))
    );
    assert_warns(
        &join(&[flow.flow().unwrap(), level.clone()], &settings("")).unwrap(),
        &["`Q`", "no readings"],
    );
}

#[test]
fn fews_tells_runs_qualifiers_and_unreliable_values_apart() {
    let runs = gauge(fault("pi-two-forecastdates.xml"), "");
    assert_values(&runs, 0, &[300.0; 6]);
    assert_warns(&runs, &["newest", "2025-04-30T23:00"]);
    let qualified = open(fault("pi-qualifiers.xml"), "").unwrap();
    assert_refused(
        qualified.discharge(),
        Cause::Column,
        &["min+raw/Q", "max+raw/Q"],
    );
    assert_values(
        &alone(qualified.get("max").unwrap(), "").unwrap(),
        0,
        &[300.0; 6],
    );
    let text = String::from_utf8(fault("pi-auckland.xml")).unwrap();
    let flagged = gauge(text.replacen("flag=\"0\"", "flag=\"6\"", 1), "");
    assert_values(&flagged, 0, &[GAP, 1.0, 1.0]);
    assert_warns(&flagged, &["line 5", "unreliable"]);
    for (name, offset) in [("AST", "-09:00"), ("AET", "+11:00"), ("CET", "+01:00")] {
        assert!(
            gauge(text.replace("NST", name), "")
                .axis()
                .iso(0)
                .ends_with(offset)
        );
    }
    for (zone, offset) in [("CET", "+02:00"), ("US/Eastern", "-04:00")] {
        assert!(
            gauge(hourly("time,q"), &format!("zone={zone}"))
                .axis()
                .iso(0)
                .ends_with(offset)
        );
    }
}

proptest! {
    #![proptest_config(super::round_trip::seeded(200))]

    #[test]
    fn written_tables_read_back_with_their_quantities_and_units(
        columns in prop::sample::subsequence(vec![
            ("outflow", "flow", "cfs"), ("inflow", "flow", "m3/s"), ("level", "level", "m"), ("lower", "level", "m"),
            ("level_a", "level", "ft"), ("routed", "level", "ft"), ("level_cm", "level", "m"), ("rain_mm", "rain", "mm"),
            ("rain_b", "rain", "mm"), ("rain_in", "rain", "mm"), ("temperature_c", "temperature", "°C"),
        ], 1..5),
    ) {
        let mut table = Table::new(Axis::elapsed(1.0, 2)?);
        for (name, quantity, unit) in &columns {
            table.push(Column::new(*name, vec![1.5, 2.5]).with_quantity(quantity.parse()?, unit.parse()?))?;
        }
        let text = csv(&table);
        for (series, column) in open(&text, "")?.series().iter().zip(table.columns()) {
            let read = alone(series, "")?;
            let read = &read.columns()[0];
            prop_assert_eq!((read.quantity(), read.measured_in(), read.values()), (column.quantity(), column.measured_in(), column.values()), "{}", text);
        }
    }
}
