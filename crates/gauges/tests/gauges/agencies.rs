//! Made-up records in the layouts of the agencies, old and new.

use super::*;

/// Checks format, unit, first time and values.
#[track_caller]
fn assert_read(text: &str, described: &str, values: &[f64]) -> Table {
    let table = discharge(text, "");
    let file = open(text, "").unwrap();
    assert_eq!(
        format!(
            "{}, {}, {}",
            file.format(),
            unit(&table),
            table.axis().iso(0)
        ),
        described
    );
    assert_values(&table, 0, values);
    assert_values(&discharge(&text.replace('\n', "\r\n"), ""), 0, values);
    table
}

#[test]
fn usgs() {
    let current = "# Made up\n#\nagency_cd\tsite_no\tdatetime\ttz_cd\t01_00065\t01_00065_cd\t02_00060\t02_00060_cd
5s\t15s\t20d\t6s\t14n\t10s\t14n\t10s
USGS\t0100\t2014-11-02 01:00\tCDT\t2.1\tA\t10\tA
USGS\t0100\t2014-11-02 01:00\tCST\t2.1\tA\t30\tA:e
USGS\t0100\t2014-11-02 01:30\tCDT\t2.1\tA\tIce\tP
USGS\t0100\t2014-11-02 01:30\tCST\t2.1\tA\t40\tA\n";
    let table = assert_read(
        current,
        "USGS, ft3/s, 2014-11-02T01:00:00-05:00",
        &[10.0, GAP, 30.0, 40.0],
    );
    assert_eq!(table.warnings(), [""; 0]);
    let site = |number: u32, flow: u32| {
        format!(
            "# Site\nagency_cd\tsite_no\tdatetime\t01_00060_00001\t01_00060_00003\t01_00060_00003_cd\n5s\t15s\t16d\t14s\t14s\t14s\nUSGS\t0{number}\t1999-01-01\t99\t{flow}\tA\nUSGS\t0{number}\t1999-01-02\n"
        )
    };
    assert_read(&site(100, 7), "USGS, ft3/s, 1999-01-01", &[7.0, GAP]);
    let two = open(site(100, 7) + &site(200, 8), "").unwrap();
    assert_refused(
        two.discharge(),
        Cause::Column,
        &["0100/01_00060_00003", "0200/01_00060_00003"],
    );
    assert_values(
        &join(&[two.get("0200").unwrap().flow().unwrap()], &settings("")).unwrap(),
        0,
        &[8.0, GAP],
    );
    assert_refused(
        open(site(100, 7) + &site(200, 8).replace("01-02", "01-32"), ""),
        Cause::Time,
        &["line 10"],
    );
    let api = "x,y,id,time_series_id,monitoring_location_id,parameter_code,statistic_id,time,value,unit_of_measure,approval_status,qualifier,last_modified
,,a1,t1,USGS-0100,00060,00011,2024-01-01 03:00:00+00:00,63,ft^3/s,Approved,,2026-01-06 00:41:24.1686+00:00
,,a2,t2,USGS-0100,00065,00011,2024-01-01 03:00:00+00:00,2.5,ft,Approved,,2026-01-06 00:41:25.1686+00:00
,,a3,t1,USGS-0100,00060,00011,2024-01-01 03:15:00+00:00,64,ft^3/s,Approved,,2026-01-06 00:41:26.1686+00:00\n";
    assert_read(api, "USGS, ft3/s, 2024-01-01T03:00:00+00:00", &[63.0, 64.0]);
}

#[test]
fn grdc() {
    let head = "# Title: GRDC STATION DATA FILE\n# Unit:   m³/s\n#   -999 - missing data\n# DATA\nYYYY-MM-DD;hh:mm;";
    let new = format!("{head} Value\n1994-10-01;--:--;    12.000\n1994-10-02;--:--;  -999.000\n");
    assert_eq!(
        assert_read(&new, "GRDC, m3/s, 1994-10-01", &[12.0, GAP]).warnings(),
        [""; 0]
    );
    let old = format!(
        "{head} Original; Calculated; Flag\n1887-11-01;--:--;  78.000; -999.000; -999\n1887-11-02;--:--;  79.000;  81.000; 1\n"
    );
    assert_warns(
        &assert_read(&old, "GRDC, m3/s, 1887-11-01", &[78.0, 79.0]),
        &["Calculated"],
    );
    let calculated = old.replace("78.000", "-999").replace("79.000", "-999");
    assert_read(&calculated, "GRDC, m3/s, 1887-11-01", &[GAP, 81.0]);
}

#[test]
fn nrfa() {
    let text = "file,timestamp,2015-11-04T12:13:48\ndatabase,id,nrfa\nstation,id,100\nstation,stationComment,\"Spills at 20 l/s, seldom\"
dataType,units,m3/s\ndata,first,2009-10-01\n2009-10-01,2.125\n2009-10-02,,M\n2009-10-03,3.500,E\n";
    assert_read(text, "NRFA, m3/s, 2009-10-01", &[2.125, GAP, 3.5]);
    assert_refused(
        joined(&[&text.replace("m3/s", "mm")], ""),
        Cause::Column,
        &["no column is of discharge"],
    );
}

#[test]
fn water_survey_of_canada() {
    let described = "Water Survey of Canada, m3/s, 2014-01-01";
    let explorer = " ID,PARAM,Date,Flow,SYM\n01AA,1,2014/01/01,7.5,B\n01AA,1,2014/01/02,7,\n\nDISCLAIMER\n\"None, at all\"\n";
    assert_read(explorer, described, &[7.5, 7.0]);
    let title = "\u{feff}\u{feff}Daily Discharge (m3/s) (PARAM = 1) and Daily Water Level (m) (PARAM = 2)\n";
    let long = format!(
        "{title} ID,PARAM,Date,Value,SYM\n01AA,1,2014/01/01,7.5,\n01AA,1,2014/01/02,7,\n01AA,2,2014/01/01,1.2,\n"
    );
    assert_read(&long, described, &[7.5, 7.0]);
    assert_refused(
        joined(&[&long.replace("AA,1,", "AA,3,")], ""),
        Cause::Column,
        &["no column is of discharge"],
    );
    assert_read(
        &format!("{title} ID,PARAM,YEAR,DD,Value,SYM\n01AA,1,2014,1,7.5,\n01AA,1,2014,2,7,\n"),
        described,
        &[7.5, 7.0],
    );
    let service = " ID,Date,Parameter/Paramètre,Value/Valeur,Symbol/Symbole\n01AA,2014-01-01,discharge/débit,7.5,\n01AA,2014-01-01,water level/niveau,1,\n01AA,2014-01-02,discharge/débit,7,\n";
    assert_read(service, described, &[7.5, 7.0]);
    let current = " ID,Date,Water Level / Niveau d'eau (m),Grade,Symbol / Symbole,QA/QC,Discharge / Débit (cms),Grade,Symbol / Symbole,QA/QC
01AA,2018-07-01T00:55:00-05:00,302.273,,,1,62.2,,,1\n01AA,2018-07-01T01:00:00-05:00,302.274,,,1,,,,\n";
    assert_read(
        current,
        "Water Survey of Canada, m3/s, 2018-07-01T00:55:00-05:00",
        &[62.2, GAP],
    );
}

#[test]
fn a_year_may_be_laid_out_as_a_grid() {
    let lengths = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    let cell = |month: usize, day: usize| match day <= lengths[month] {
        true => format!(",{},", lengths[..month].iter().sum::<usize>() + day),
        false => ",,".to_owned(),
    };
    let year: Vec<f64> = (1..=365).map(f64::from).collect();
    let months = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".replace(' ', ",SYM,");
    let rows: String = (1..=31)
        .map(|day| {
            format!(
                "01AA,1,4,2014,{day}{}\n",
                (0..12).map(|month| cell(month, day)).collect::<String>()
            )
        })
        .collect();
    let described = "Water Survey of Canada, m3/s, 2014-01-01";
    assert_read(
        &format!(" ID,PARAM,TYPE,YEAR,DD,{months},SYM\n{rows}"),
        described,
        &year,
    );
    let days: String = (1..=31)
        .map(|day| format!(",FLOW{day},FLOW_SYMBOL{day}"))
        .collect();
    let rows: String = (0..12)
        .map(|month| {
            format!(
                "01AA,2014,{}{}\n",
                month + 1,
                (1..=31).map(|day| cell(month, day)).collect::<String>()
            )
        })
        .collect();
    assert_read(
        &format!("STATION_NUMBER,YEAR,MONTH{days}\n{rows}"),
        described,
        &year,
    );
}

#[test]
fn bureau_of_meteorology() {
    let head = "#,\"Australian Bureau of Meteorology\"\n#,\"Daily streamflow (ML/day) and quality code\"\n#,\"Data extraction date:\",1/06/2015\n#\n";
    for header in ["Date,Flow (ML),Bureau QCode", "Date,Q,QCode"] {
        assert_read(
            &format!("{head}{header}\n2010-01-01,25.125,10\n2010-01-02,23,10\n"),
            "Bureau of Meteorology, ML/d, 2010-01-01",
            &[25.125, 23.0],
        );
    }
    let online = "#Station Number,100\n#Parameter Type Name,Water Course Discharge\n#Unit Symbol,cumec\n#Timestamp,Value,Quality Code,Interpolation Type
2020-01-01T00:00:00.000+10:00,0.5,10,603\n2020-01-02T00:00:00.000+10:00,,-1,603\n";
    assert_read(
        online,
        "Bureau of Meteorology, m3/s, 2020-01-01T00:00:00+10:00",
        &[0.5, GAP],
    );
}

#[test]
fn ehyd() {
    let text = "Messstelle:   ;Au\nHZB-Nummer:   ;100\nPegelnullpunkt:\n  gültig seit:  ;Höhe [m ü.A.]:\n   01.01.1952   ;140,48
Einheit:      ;m³/s\nWerteformat:  ;3 Nachkommast.\nWerte:\n01.01.2010 00:00:00  ;  987\n02.01.2010 00:00:00  ;  1,250\n03.01.2010 00:00:00  ;Lücke\n";
    let late_start = text.replace("01.01.2010 00", "01.01.2010 02") + "04.01.2010 00:00:00  ;  2\n";
    for text in [
        text.to_owned(),
        text.replace(';', "").replace(',', "."),
        text.replace("m³/s", "[m³/s]"),
    ] {
        assert_read(
            &text,
            "eHYD, m3/s, 2010-01-01T00:00:00",
            &[987.0, 1.25, GAP],
        );
    }
    assert_warns(
        &assert_read(
            &late_start,
            "eHYD, m3/s, 2010-01-01T00:00:00",
            &[987.0, 1.25, GAP, 2.0],
        ),
        &["line 9"],
    );
    assert_eq!(
        unit(&discharge(&text.replace(';', "").replace("m³", "l"), "")),
        "l/s"
    );
    assert!(joined(&[&text.replace("m³/s", "cm")], "").is_err());
}

#[test]
fn gkd() {
    let head = "Quelle:;\"Landesamt, www.gkd.bayern.de\"\nDatenbankabfrage:;\"01.12.2015 13:24\"\nZeitbezug:;MEZ\nOstwert:;5542;Nordwert:;5912;\"UTM\"\n\n";
    let rows = "2013-05-01;0,41;0,45;0,40;Rohdaten\n2013-05-02;;;;Rohdaten\n";
    let described = "GKD, m3/s, 2013-05-01T00:00:00+01:00";
    for extra in ["", "\"Abfluss [m³/s]\";"] {
        let text = format!(
            "{head}\"Tageswerte Abfluss [m³/s]\"\nDatum;Mittelwert;Maximum;Minimum;{extra}Prüfstatus\n{rows}"
        );
        assert_read(&text, described, &[0.41, GAP]);
        assert!(
            joined(
                &[&text.replace("Abfluss [m³/s]", "Wasserstand [m ü. NN]")],
                ""
            )
            .is_err()
        );
    }
    let quarters = "Datum;\"Abfluss [m³/s]\";Prüfstatus\n\"2013-05-01 00:00\";1,250;Geprueft\n\"2013-05-01 00:15\";2;Geprueft\n";
    assert_read(&format!("{head}{quarters}"), described, &[1.25, 2.0]);
}

#[test]
fn zrxp() {
    let old = "#SSNR*|*|SANR100|*|SNAMEAu|*|\n#CNR*|*|CNAME*|*|\n#RINVAL-777.0|*|\n192011011200 2.550\n192011021200 -777.0\n";
    assert_read(old, "ZRXP, m3/s, 1920-11-01T12:00:00", &[2.55, GAP]);
    let block = |name: &str, unit: &str| {
        format!(
            "##A comment\n#ZRXPVERSION3014.03|*|SANR100|*|CNAME{name}|*|\n#TZUTC+1|*|RINVAL-1|*|CUNIT{unit}|*|\n#LAYOUT(timestamp,status,value,remark)|*|\n20250808140000 200 22.5 \"checked, twice\"\n20250808150000 255 -1\n"
        )
    };
    assert_read(
        &(block("W", "cm") + &block("Q", "l/s")),
        "ZRXP, l/s, 2025-08-08T14:00:00+01:00",
        &[22.5, GAP],
    );
    assert_refused(
        open(block("Q", "l/s").replace("UTC+1", "Mars"), ""),
        Cause::Zone,
        &["Mars"],
    );
}

#[test]
fn hydroportail() {
    for (spelling, name) in [("l/s", "l/s"), ("m³/s", "m3/s")] {
        let text = format!(
            "\"Date (TU)\",\"Valeur (en {spelling})\",\"Statut\",\"Qualification\",\"Méthode\",\"Continuité\"\n2019-10-10T00:00:00.000Z,\"1.070\",\"12\",20,10,0\n2019-10-11T00:00:00.000Z,\"987\",\"12\",20,10,0\n"
        );
        assert_read(
            &text,
            &format!("HydroPortail, {name}, 2019-10-10T00:00:00+00:00"),
            &[1.07, 987.0],
        );
    }
}

#[test]
fn delft_fews() {
    let series = |location: &str, member: u32, unit: &str| {
        format!("<series><header><locationId>{location}</locationId><parameterId>Q.obs</parameterId><ensembleMemberIndex>{member}</ensembleMemberIndex>
<timeStep unit=\"day\"/><missVal>-1.0</missVal><units>{unit}</units></header>
<event date=\"2016-01-04\" time=\"06:00:00\" value=\"84.5\" flag=\"0\"/>
<event date='2016-01-06' time='06:00:00' value='-1'></event>\n</series>")
    };
    let document = |series: &str| {
        format!(
            "<?xml version=\"1.0\"?>\n<!-- made up -->\n<TimeSeries xmlns=\"http://www.wldelft.nl/fews/PI\"><timeZone>5.5</timeZone>\n{series}</TimeSeries>"
        )
    };
    let one = document(&series("A &amp; B", 0, "CFSD"));
    assert_read(
        &one,
        "Delft-FEWS PI XML, ft3/s, 2016-01-04T06:00:00+05:30",
        &[84.5, GAP, GAP],
    );
    assert!(open(&one, "").unwrap().get("A & B").is_ok());
    let several = open(
        document(
            &[
                series("A", 1, "CMS"),
                series("A", 2, "CMS"),
                series("B", 1, "CMS"),
            ]
            .concat(),
        ),
        "",
    )
    .unwrap();
    assert_eq!(
        several.series().iter().map(Series::id).collect::<Vec<_>>(),
        ["1/A/Q.obs", "2/A/Q.obs", "1/B/Q.obs"]
    );
    assert_eq!(several.get("B").unwrap().id(), "1/B/Q.obs");
    assert_refused(
        joined(&[&one.replace("84.5", "x")], ""),
        Cause::Value,
        &["line 6", "`x`"],
    );
    assert_refused(
        open(one.replace("01-06", "01-36"), ""),
        Cause::Time,
        &["line 7"],
    );
    assert_refused(
        open(one.replace("</TimeSeries>", ""), ""),
        Cause::Layout,
        &["line 8", "cut off"],
    );
    assert_refused(
        open("<html><body>Not found</body></html>", ""),
        Cause::Layout,
        &["<html>"],
    );
}
