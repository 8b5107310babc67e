//! `--report`.

use std::fmt::Write;
use std::process::Command;

use crate::bulletin::{QUICK, wide_river};
use crate::scratch::Scratch;

/// Markup, quotes and an entity, as one word.
const HOSTILE: &str = "<img/src=x/onerror=alert(1)>'&lt</svg><script>alert(2)</script>";
const FIXED: &str = "--set n=3 --set k_hours=2 --set lag_hours=1";

/// Writes a page of every kind, from files whose gauges have hostile names, and lists them.
fn every_kind(scratch: &Scratch, extension: &str) -> Vec<String> {
    let renamed = |name: &str, from: &str, to: &str| {
        scratch.read(&format!("fixtures/{name}")).replace(from, to)
    };
    scratch.write(
        "reach.csv",
        renamed("example.csv", "inflow", &format!("inflow_{HOSTILE}")),
    );
    scratch.write("links.csv", renamed("river-links.csv", "mill", HOSTILE));
    scratch.write("flows.csv", renamed("river-flows.csv", "mill", HOSTILE));
    wide_river(scratch, 8);
    let commands = [
        "calibrate reach.csv --model volterra --set n=3 --validate-from 2025-03-15",
        "compare reach.csv --models dlcm,muskingum,dgnm --set n=3",
        "forecast reach.csv --horizon 24h --update last-error --threshold 400 --quantiles 0.1,0.25,0.75 --rating fixtures/rating.csv",
        "hindcast reach.csv --horizon 12h --update last-error --threshold 250",
        "storms fixtures/catchment.csv --area 50 --largest 4 --model volterra",
        "inspect reach.csv",
        &format!("network calibrate links.csv flows.csv {FIXED}"),
        &format!("network route links.csv flows.csv {FIXED} --json"),
        &format!("network forecast links.csv flows.csv {QUICK} --horizon 12h"),
        &format!("network hindcast links.csv flows.csv {QUICK} --horizon 12h"),
        &format!("forecast fixtures/river.toml {QUICK}"),
        &format!("forecast fixtures/river.toml {QUICK} --issued 2025-03-15T00:00Z"),
        &format!("forecast wide.toml {QUICK}"),
        &format!("forecast reach.csv {QUICK} --issued 2025-05-02T00:00Z --threshold minor=400"),
        &format!("hindcast fixtures/river.toml {QUICK} --horizon 6h"),
    ];
    let write = |(index, command)| {
        let name = format!("{index}.{extension}");
        scratch.ok(&format!("{command} --report {name}"));
        name
    };
    commands.into_iter().enumerate().map(write).collect()
}

fn between<'a>(text: &'a str, before: &str, after: &str) -> &'a str {
    let (_, rest) = text.split_once(before).expect(before);
    rest.split_once(after).expect(after).0
}

/// The unbroken runs of the first line of this name, as steps from the plot's start and values.
fn line(page: &str, name: &str) -> Vec<Vec<(usize, f64)>> {
    let (before, _) = page
        .split_once(&format!("\" data-name=\"{name}\""))
        .expect(name);
    let last = |attribute: &str| {
        let (_, value) = before.rsplit_once(&format!(" {attribute}=\"")).unwrap();
        value.split('"').next().unwrap()
    };
    let [origin, scale] =
        ["data-origin", "data-scale"].map(|name| last(name).parse::<f64>().unwrap());
    let run = |run: &str| {
        let spaced = run.replace("h0", "").replace('l', " ").replace('-', " -");
        let moves: Vec<f64> = spaced
            .split_whitespace()
            .map(|number| number.parse().unwrap())
            .collect();
        let points = moves.chunks(2).scan((0.0, 0.0), |at, by| {
            *at = (at.0 + by[0], at.1 + by[1]);
            Some((at.0 as usize, origin + at.1 / scale))
        });
        points.collect()
    };
    last("d").split('M').skip(1).map(run).collect()
}

#[test]
fn every_page_keeps_names_as_text_and_says_what_made_it() {
    let scratch = Scratch::default();
    for name in every_kind(&scratch, "html") {
        let page = scratch.read(&name);
        assert!(
            !page.contains("<img") && page.matches("<script").count() == 1,
            "{name}"
        );
        assert!(
            !page.contains("NaN") && !page.contains("http://") && !page.contains("https://"),
            "{name}"
        );
        let places = ["class=\"answer\"", "<figure", "<table", "<footer"]
            .map(|part| page.find(part).expect(part));
        assert!(places.is_sorted(), "{name}");
        let footer = between(&page, "<footer>", "</footer>");
        assert!(
            footer.contains(env!("CARGO_PKG_VERSION"))
                && footer.contains(&format!("--report {name}"))
        );
    }
    for name in ["0.html", "2.html", "6.html"] {
        assert!(scratch.read(name).contains("&#60;img/src=x"), "{name}");
    }
}

#[test]
fn the_lines_hold_the_flows_in_their_unit_and_break_at_gaps() {
    let scratch = Scratch::default();
    let rows = (0..40).map(|hour| {
        let wave = |peak: f64| 100.0 + 900.0 * (-((f64::from(hour) - peak) / 5.0).powi(2)).exp();
        let outflow = if hour == 30 {
            String::new()
        } else {
            wave(17.0).to_string()
        };
        format!("{hour},{},{outflow}\n", wave(10.0))
    });
    scratch.write(
        "flood.csv",
        format!("time_h,inflow,outflow\n{}", rows.collect::<String>()),
    );
    scratch.ok("calibrate flood.csv --unit cfs -o model.json --report page.html");
    let (page, routed) = (
        scratch.read("page.html"),
        scratch.ok("route flood.csv --unit cfs --model model.json"),
    );
    assert!(page.contains("Flow (ft³/s)"));
    let observed = line(&page, "Observed outflow");
    assert_eq!(observed.iter().map(Vec::len).collect::<Vec<_>>(), [30, 9]);
    assert_eq!(observed[0][17], (17, 1000.0));
    let (expected, drawn) = (routed.column("routed"), line(&page, "Routed").concat());
    assert_eq!(drawn.len(), 40);
    for (step, flow) in drawn {
        // A path keeps five digits of its scale.
        assert!((flow - expected[step]).abs() <= 0.05, "{flow} at {step}");
    }
}

#[test]
fn thirty_years_of_noisy_hours_fit_in_two_megabytes_with_every_peak() {
    const HOURS: usize = 262_980;
    let is_peak = |hour: usize| hour % 241 == 100;
    let flow = |hour: usize| {
        if is_peak(hour) {
            600 + hour % 397
        } else {
            hour * hour % 499
        }
    };
    let mut table = "time_h,inflow_a,inflow_b,outflow\n".to_owned();
    for hour in 0..HOURS {
        let outflow = if hour % 13 == 0 && !is_peak(hour) {
            String::new()
        } else {
            flow(hour).to_string()
        };
        writeln!(
            table,
            "{hour},{},{},{outflow}",
            flow(hour + 3),
            flow(hour + 7)
        )
        .unwrap();
    }
    let scratch = Scratch::default();
    scratch.write("long.csv", table);
    for command in [&format!("calibrate long.csv {FIXED}"), "inspect long.csv"] {
        scratch.ok(&format!("{command} --report long.html"));
        let page = scratch.read("long.html");
        assert!(page.len() < 2_000_000, "{} bytes", page.len());
        let kept = line(&page, "Observed outflow")
            .concat()
            .into_iter()
            .filter(|point| point.1 > 550.0);
        let peaks = (0..HOURS)
            .filter(|&hour| is_peak(hour))
            .map(|hour| (hour, flow(hour)));
        assert!(
            kept.map(|(hour, flow)| (hour, flow.round() as usize))
                .eq(peaks),
            "{command}"
        );
    }
}

#[test]
fn a_report_changes_no_output_and_is_the_same_every_time() {
    let scratch = Scratch::default();
    let command = "forecast fixtures/example.csv --horizon 12h --update last-error --json";
    let plain = scratch.ok(command).out;
    for name in ["a.svg", "b.SVG"] {
        assert_eq!(scratch.ok(&format!("{command} --report {name}")).out, plain);
    }
    let plot = scratch.read("a.svg");
    assert_eq!(plot, scratch.read("b.SVG"));
    assert!(plot.starts_with("<svg xmlns=") && !plot.contains("<script") && !plot.contains(" id="));
    let json: serde_json::Value = serde_json::from_str(&plain).unwrap();
    assert!(plot.contains(&format!(
        " {:.0}</text>",
        json["crest"]["flow"].as_f64().unwrap()
    )));
}

#[test]
fn a_wrong_name_is_refused_before_the_work_and_a_failure_keeps_the_old_page() {
    let scratch = Scratch::default();
    scratch.refuses(
        "calibrate absent.csv --report page.pdf",
        2,
        &["page.pdf", ".html", ".svg"],
    );
    scratch.refuses(
        "inspect fixtures/yan.csv --report absent/page.html",
        1,
        &["page.html"],
    );
    scratch.write("page.html", "old");
    scratch.refuses(
        "calibrate absent.csv --report page.html",
        1,
        &["absent.csv"],
    );
    assert_eq!(scratch.read("page.html"), "old");
}

#[test]
fn records_with_next_to_nothing_in_them_are_drawn() {
    let scratch = Scratch::default();
    scratch.write("dry.csv", "time_h,inflow,outflow\n0,0,0\n1,0,0\n");
    scratch.write("empty.csv", "time_h,inflow,outflow\n0,5,\n1,5,\n2,5,\n");
    scratch.write(
        "tiny.csv",
        "date,flow\n0001-01-01,1e-12\n0001-01-02,-3e-12\n",
    );
    for file in ["dry.csv", "empty.csv", "tiny.csv", "fixtures/rating.csv"] {
        for name in ["page.html", "plot.svg"] {
            scratch.ok(&format!("inspect {file} --report {name}"));
            assert!(!scratch.read(name).contains("NaN"), "{file}");
        }
    }
}

/// Opens `frames` within `reports.html`, and returns its findings and all that reached the console.
fn in_chromium(scratch: &Scratch, frames: &str) -> (String, Vec<String>) {
    scratch.write(
        "harness.html",
        include_str!("reports.html").replace("<!-- frames -->", frames),
    );
    let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
        --disable-component-update --disable-sync --allow-file-access-from-files --enable-logging=stderr --dump-dom";
    let is_root = Command::new("id")
        .arg("-u")
        .output()
        .is_ok_and(|id| id.stdout == b"0\n");
    let output = Command::new("chromium")
        .args(flags.split_whitespace())
        .args(is_root.then_some("--no-sandbox"))
        .arg(format!(
            "--user-data-dir={}",
            scratch.path("profile").display()
        ))
        .arg(scratch.path("harness.html"))
        .output()
        .expect("this test needs `chromium` on the PATH");
    let [dom, log] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success(), "{log}");
    let console = log
        .lines()
        .filter(|line| line.contains(":CONSOLE"))
        .map(str::to_owned);
    (
        between(&dom, "<pre>", "</pre>").to_owned(),
        console.collect(),
    )
}

#[test]
#[ignore = "needs Chromium"]
fn a_browser_shows_every_kind_whole_at_any_width_with_or_without_script() {
    let scratch = Scratch::default();
    let frame = |name: &str, width: u32| {
        format!("<iframe src=\"{name}\" width=\"{width}\" height=\"800\"></iframe>\n")
    };
    let mut frames = Vec::new();
    for name in every_kind(&scratch, "html") {
        let page = scratch.read(&name);
        scratch.write(
            &format!("still-{name}"),
            page.replace(between(&page, "<script>", "</script>"), ""),
        );
        frames.extend([
            frame(&name, 1100),
            frame(&name, 340),
            frame(&format!("still-{name}"), 700),
        ]);
    }
    frames.extend(
        every_kind(&scratch, "svg")
            .iter()
            .map(|name| frame(name, 920)),
    );
    let (findings, console) = in_chromium(&scratch, &frames.concat());
    assert_eq!(findings, format!("checked {}", frames.len()));
    assert!(console.is_empty(), "{console:#?}");

    // The checks must be able to fail.
    let faults = "<img src=\"other.png\" style=\"display: block; width: 900px; height: 9px\"><script>undefined()</script></main>";
    scratch.write(
        "broken.html",
        scratch.read("5.html").replace("</main>", faults),
    );
    let (findings, console) = in_chromium(&scratch, &frame("broken.html", 340));
    assert!(
        findings.contains("overflows") && findings.contains("markup"),
        "{findings}"
    );
    for sign in ["other.png", "TypeError"] {
        assert!(
            console.iter().any(|line| line.contains(sign)),
            "no {sign} in {console:#?}"
        );
    }
}
