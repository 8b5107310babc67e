//! Made-up replies in the shapes of the agencies' services: JSON, WaterML 2 and gzip.

use std::io::Write;

use super::workbooks::archive;
use super::*;

const FOUR: &str = "[12.5, 14.0, 19.25, 16.0]";

fn gzip(content: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    packer.write_all(content).unwrap();
    packer.finish().unwrap()
}

/// `record` for the values 5 and 7, an hour apart: `@` stands for the time and `$` for the value.
fn two(record: &str) -> String {
    let one = |hour: u8, value: &str| {
        record
            .replace("\"@\"", &format!("\"2021-04-03T0{hour}:00:00Z\""))
            .replace('$', value)
    };
    format!("{},{}", one(1, "5"), one(2, "7"))
}

fn usgs_feature(code: &str, unit: &str) -> String {
    two(&format!(
        r#"{{"type":"Feature","id":"a$","geometry":{{"type":"Point","coordinates":[-77.1,38.9]}},"properties":{{"parameter_code":"{code}",
        "statistic_id":"00011","last_modified":"2021-05-0$T09:23:01.5+00:00","time":"@","value":"$","unit_of_measure":"{unit}",
        "approval_status":null,"qualifier":null,"time_series_id":"t{code}","monitoring_location_id":"USGS-0100"}}}}"#
    ))
}

fn usgs_series(code: &str, unit: &str, readings: &str) -> String {
    format!(
        r#"{{"sourceInfo":{{"siteName":"MADE UP","siteCode":[{{"value":"0100"}}],"timeZoneInfo":{{"defaultTimeZone":{{"zoneOffset":"-05:00"}}}}}},
        "variable":{{"variableCode":[{{"value":"{code}"}}],"variableName":"Made up","unit":{{"unitCode":"{unit}"}},"noDataValue":-999999.0,
        "options":{{"option":[{{"name":"Statistic","optionCode":"00000"}}]}}}},"values":[{{"value":[{readings}],"method":[{{"methodID":1}}]}}]}}"#
    )
}

fn older_usgs(series: &[String]) -> String {
    let notes = r#"[{"value":"[ALL:0100]","title":"filter:sites"},{"value":"2021-04-03T03:00:00.000Z","title":"requestDT"}]"#;
    format!(
        r#"{{"value":{{"queryInfo":{{"note":{notes}}},"timeSeries":[{}]}},"nil":false}}"#,
        series.join(",")
    )
}

fn hubeau(grandeur: &str, next: &str) -> String {
    let record = format!(
        r#"{{"code_site":"Z1230010","code_station":"Z123001001","grandeur_hydro":"{grandeur}","date_debut_serie":"2021-04-01T00:00:00Z",
        "statut_serie":4,"date_obs":"@","resultat_obs":$,"continuite_obs_hydro":true,"longitude":1.34}}"#
    );
    format!(
        r#"{{"count":2,"prev":null,"next":{next},"data":[{}]}}"#,
        two(&record)
    )
}

fn ea(measure: &str, limit: u32) -> String {
    let record = format!(
        r#"{{"@id":"http://x.example/r/$","dateTime":"@","measure":"http://x.example/id/measures/{measure}","value":$}}"#
    );
    format!(
        r#"{{"meta":{{"publisher":"Made up","limit":{limit}}},"items":[{}]}}"#,
        two(&record)
    )
}

/// Replies that hold 5 and 7, and the quantity and unit of each.
pub fn replies() -> Vec<(String, &'static str)> {
    let reading = two(r#"{"value":"$","qualifiers":["P"],"dateTime":"@"}"#);
    let kiwis = |parameter: &str, unit: &str| {
        let rows = two(r#"["@",$,200]"#);
        format!(
            r#"[{{"ts_id":"1","ts_name":"15m.Cmd","station_no":"L1","parametertype_name":"{parameter}","ts_unitsymbol":"{unit}","rows":"2","columns":"Timestamp,Value,Quality Code","data":[{rows}]}}]"#
        )
    };
    let waterml = |property: &str, unit: &str, points: &str| {
        format!(
            r#"<wml2:Collection xmlns:wml2="http://www.opengis.net/waterml/2.0"><wml2:observationMember><om:OM_Observation>
            <om:observedProperty xlink:title="{property}"/><om:featureOfInterest xlink:href="http://x.example/stations/0100"/>
            <om:result><wml2:MeasurementTimeseries><wml2:baseTime>2021-04-03T01:00:00Z</wml2:baseTime><wml2:spacing>PT1H</wml2:spacing>
            <wml2:defaultPointMetadata><wml2:uom code="{unit}"/></wml2:defaultPointMetadata>{points}
            </wml2:MeasurementTimeseries></om:result></om:OM_Observation></wml2:observationMember></wml2:Collection>"#
        )
    };
    let points = two(
        "<wml2:point><wml2:MeasurementTVP><wml2:value>$</wml2:value></wml2:MeasurementTVP></wml2:point>",
    );
    vec![
        (format!(r#"{{"features":[{},{}],"links":[{{"rel":"self"}}],"timeStamp":"2021-04-03T03:00:00Z"}}"#, usgs_feature("00065", "ft"), usgs_feature("00060", "ft^3/s")), "flow ft3/s"),
        (format!(r#"{{"features":[{}]}}"#, usgs_feature("00065", "ft")), "level ft"),
        (older_usgs(&[usgs_series("00010", "deg C", &reading), usgs_series("00060", "ft3/s", &reading)]), "flow ft3/s"),
        (older_usgs(&[usgs_series("00065", "ft", &reading)]), "level ft"),
        (hubeau("Q", "null"), "flow l/s"),
        (hubeau("H", "null"), "level mm"),
        (ea("1491TH-level-stage-i-15_min-mASD", 500), "level m"),
        (ea("1491TH-flow--i-15_min-m3_s", 500), "flow m3/s"),
        (kiwis("Q", "l/s"), "flow l/s"),
        (format!("[{}]", two(r#"{"DATETIME":"@","LEVEL":$,"LEVEL_SYMBOL_EN":null}"#)), "level m"),
        (kiwis("S", "cm"), "level cm"),
        (format!("[{}]", two(r#"{"timestamp":"@","flow_cfs":$}"#)), "flow ft3/s"),
        (two(r#"{"time":"@","stage":$}"#).replace("},{", "}\n{"), "level m"),
        (format!(r#"{{"primaryUnits":"ft","data":[{}]}}"#, two(r#"{"generatedTime":"2021-04-0$T00:00:00Z","validTime":"@","primary":$}"#)), "level ft"),
        (format!(r#"{{"unit":"cfs","outflow":{{{}}}}}"#, two(r#""@":$"#)), "flow ft3/s"),
        (r#"{"timezone":"GMT","hourly_units":{"time":"iso8601","river_discharge":"ft³/s"},"hourly":{"time":["2021-04-03T01:00","2021-04-03T02:00"],"river_discharge":[5,7]}}"#.to_owned(), "flow ft3/s"),
        (r#"{"time":{"0":1617411600000,"1":1617415200000},"level":{"0":5.0,"1":7.0}}"#.to_owned(), "level m"),
        (waterml("Discharge", "[ft_i]3/s", &points), "flow ft3/s"),
        (waterml("Water Course Level", "m", &points), "level m"),
    ]
}

#[test]
fn every_reply_gives_its_readings_in_their_unit() {
    assert_gauges([
        (
            fault("ea.json"),
            format!("flow m3/s 2021-01-13T09:00:00 1d {FOUR}"),
        ),
        (
            fault("hubeau.json"),
            "flow l/s 2021-01-13 1d [12500.0, 14000.0, 19250.0, 16000.0]".to_owned(),
        ),
        (
            fault("usgs.json"),
            format!("flow ft3/s 2021-01-03T13:00:00-05:00 1h {FOUR}"),
        ),
        (
            fault("waterml2.xml"),
            format!("flow ft3/s 2021-01-13 1d {FOUR}"),
        ),
    ]);
    let expected = |what| format!("{what} 2021-04-03T01:00:00+00:00 1h [5.0, 7.0]");
    assert_gauges(
        replies()
            .into_iter()
            .map(|(text, what)| (text, expected(what))),
    );
    for (text, what) in replies() {
        assert_eq!(gauge(&text, "").warnings(), [""; 0]);
        assert_gauges(
            [gzip(text.as_bytes()), archive(&[("a.json", &text)])]
                .map(|packed| (packed, expected(what))),
        );
    }
    let rain = open(
        ea("E1-rainfall-tipping_bucket_raingauge-t-15_min-mm", 500),
        "",
    )
    .unwrap();
    assert_eq!(
        described(&alone(rain.only(Quantity::Rain).unwrap(), "").unwrap()),
        expected("rain mm")
    );
}

#[test]
fn a_reply_that_does_not_say_what_it_holds_gets_a_warning() {
    let pegelonline = format!("[{}]", two(r#"{"timestamp":"@","value":$}"#));
    assert_warns(
        &gauge(&pegelonline, ""),
        &["--quantity level --level-unit cm"],
    );
    let told = gauge(&pegelonline, "quantity=level level_unit=cm");
    assert!(described(&told).starts_with("level cm") && told.warnings().is_empty());
    let trimmed = format!(
        r#"{{"data":[{}]}}"#,
        two(r#"{"date_obs":"@","resultat_obs":$}"#)
    );
    assert_refused(joined(&[&trimmed], ""), Cause::Unit, &["l/s or mm"]);
}

#[test]
fn codes_in_a_reply_are_gaps_or_a_dry_river() {
    let fews = r#"{"timeZone":"1.0","timeSeries":[{"header":{"locationId":"A","parameterId":"H.obs"},"events":[
        {"date":"2021-04-03","time":"01:00:00","value":"5","flag":"0"},{"date":"2021-04-03","time":"02:00:00","value":"7","flag":"6"}]}]}"#;
    assert_gauges([(fews, "level m 2021-04-03T01:00:00+01:00 1h [5.0, NaN]")]);
    let readings = r#"{"value":"-999999","qualifiers":["P","ZFl"],"dateTime":"2021-04-03T01:00:00Z"},{"value":"-999999","qualifiers":["P","Ice"],"dateTime":"2021-04-03T02:00:00Z"}"#;
    assert_values(
        &gauge(older_usgs(&[usgs_series("00060", "ft3/s", readings)]), ""),
        0,
        &[0.0, GAP],
    );
    assert_values(
        &gauge(ea("1-flow--i-15_min-m3_s", 9).replace(":7", ":[7,8]"), ""),
        0,
        &[5.0, GAP],
    );
    assert_values(
        &gauge(hubeau("Q", "null").replace(":7", ":null"), ""),
        0,
        &[5.0, GAP],
    );
    assert_values(
        &gauge(
            hubeau("Q", "null")
                .replace(":7", ":1.234")
                .replace(":5", ":987"),
            "",
        ),
        0,
        &[987.0, 1.234],
    );
}

#[test]
fn an_empty_reply_is_a_dead_gauge_and_an_error_is_named() {
    let alive = hubeau("Q", "null");
    let cases = [
        ("[]", "no readings"),
        (r#"{"count":0,"next":null,"data":[]}"#, "no readings"),
        (
            r#"{"type":"FeatureCollection","features":[],"links":[{"rel":"self","title":"This document"}]}"#,
            "no readings",
        ),
        (&older_usgs(&[]), "no readings"),
        (
            &older_usgs(&[usgs_series("00060", "ft3/s", "")]),
            "no readings",
        ),
        (
            r#"[{"ts_id":"1","rows":"0","columns":"Timestamp,Value","data":[]}]"#,
            "no readings",
        ),
        (
            r#"{"error":{"code":"OVER_RATE_LIMIT","message":"Too many requests"}}"#,
            "error reply: OVER_RATE_LIMIT, Too many",
        ),
        (
            r#"{"code":"InvalidParameterValue","description":"unknown property"}"#,
            "error reply: InvalidParameterValue",
        ),
        (
            r#"{"timestamp":"2021-04-03T01:00:00Z","status":404,"message":"No such station"}"#,
            "error reply: 404, No such",
        ),
        (
            "<html><title>503 Service Unavailable</title></html>",
            "503 Service",
        ),
        (
            "<ows:ExceptionReport><ows:ExceptionText>No data</ows:ExceptionText></ows:ExceptionReport>",
            "error reply",
        ),
    ];
    for (reply, words) in cases {
        assert_refused(open(reply, ""), Cause::Layout, &[words]);
        let table = joined(&[&alive, reply], "tolerant").unwrap();
        assert_values(&table, 1, &[GAP, GAP]);
        assert_warns(&table, &[words]);
    }
    // The level does not stand in for a flow that has died.
    let reading = two(r#"{"value":"$","dateTime":"@"}"#);
    let half = open(
        older_usgs(&[
            usgs_series("00060", "ft3/s", ""),
            usgs_series("00065", "ft", &reading),
        ]),
        "",
    )
    .unwrap();
    assert_eq!(
        (
            half.gauge().unwrap().quantity(),
            half.gauge().unwrap().records()
        ),
        (Quantity::Flow, 0)
    );
    assert_refused(
        open(&alive[..alive.len() - 9], "tolerant"),
        Cause::Layout,
        &["cut off"],
    );
}

#[test]
fn further_pages_get_a_warning_until_they_are_appended() {
    let usgs = format!(
        r#"{{"features":[{}],"links":[{{"rel":"next","href":"x"}}]}}"#,
        usgs_feature("00060", "ft^3/s")
    );
    let first = hubeau("Q", "\"http://x.example/2\"");
    for page in [&usgs, &first, &ea("1-flow--i-15_min-m3_s", 2)] {
        assert_warns(&gauge(page, ""), &["further pages"]);
    }
    let whole = gauge(
        first
            + &hubeau("Q", "null")
                .replace("T01", "T03")
                .replace("T02", "T04"),
        "",
    );
    assert_values(&whole, 0, &[5.0, 7.0, 5.0, 7.0]);
    assert_eq!(whole.warnings(), [""; 0]);
}

#[test]
fn what_is_too_deep_or_unpacks_to_too_much_is_refused() {
    assert_refused(open("[".repeat(100_000), ""), Cause::Limit, &["32 deep"]);
    for above in ["// gauge 7\n", "```json\n"] {
        let text = format!("{above}[{}]", two(r#"{"time":"@","flow":$}"#));
        assert_refused(open(text, ""), Cause::Layout, &["JSON is malformed"]);
    }
    let mut large = gzip(b"time,q");
    large.resize(5 << 20, 0);
    large.extend((500_u32 << 20).to_le_bytes());
    assert_refused(open(large, ""), Cause::Limit, &["400 MB"]);
    assert_refused(
        open(gzip(&[b'0'; 1 << 16]).repeat(200), ""),
        Cause::Limit,
        &["100 times"],
    );
    assert_refused(
        open(&gzip(b"time,q\n2021-04-03,1\n")[..20], ""),
        Cause::Layout,
        &["damaged"],
    );
    let cell = r#"<table:table-cell office:value-type="float" office:value="1" table:number-columns-repeated="90"/>"#;
    let content = format!(
        r#"<table:table><table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row></table:table>"#
    );
    assert_refused(
        open(archive(&[("content.xml", &content)]), ""),
        Cause::Limit,
        &["too large"],
    );
}
