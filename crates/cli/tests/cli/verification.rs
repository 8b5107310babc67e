//! Warnings and crests in `hindcast`, recomputed from its own file.

use serde_json::Value;

use crate::scratch::Scratch;

const STEPS: usize = 6;
const OPTIONS: &str =
    "--horizon 6h --model dlcm --set n=3 --set k_hours=2 --set lag_hours=1 --update last-error";

/// The named columns of the rows of one gauge, by issue time and lead.
fn cells(text: &str, gauge: &str, name: &str) -> Vec<Vec<f64>> {
    let at = text
        .lines()
        .next()
        .unwrap()
        .split(',')
        .position(|it| it == name)
        .expect(name);
    let rows = text.lines().skip(1).filter(|line| line.starts_with(gauge));
    let values: Vec<f64> = rows
        .map(|line| line.split(',').nth(at).unwrap().parse().unwrap_or(f64::NAN))
        .collect();
    values.chunks(STEPS).map(<[f64]>::to_vec).collect()
}

#[track_caller]
fn assert_near(found: &Value, expected: f64) {
    // Sums of a few thousand terms.
    assert!(
        (found.as_f64().unwrap() - expected).abs() < 1e-9,
        "{found} vs {expected}"
    );
}

/// Counts by the rules of the manual, one issue time after another.
fn check_threshold(text: &str, gauge: &str, place: usize, found: &Value) {
    let column = |name: &str| cells(text, gauge, name);
    let (ahead, chances) = (column("observed"), column(&format!("probability_{place}")));
    let now: Vec<f64> = column("observed_at_issue").iter().map(|it| it[0]).collect();
    let limit = column(&format!("threshold_{place}"))[0][0];
    let is_below = |at: usize| {
        now[..=at]
            .iter()
            .rfind(|it| !it.is_nan())
            .is_some_and(|it| *it <= limit)
    };
    let warns = |at: usize| is_below(at) && chances[at][STEPS - 1] >= 0.5;
    let floods = |at: usize| ahead[at].iter().any(|it| *it > limit);
    let is_read = |at: usize| 2 * ahead[at].iter().filter(|it| !it.is_nan()).count() >= STEPS;
    let is_scored = |at: usize| now[at] <= limit && at + STEPS < now.len() && is_read(at);
    let (mut hours, mut misses, mut false_alarms, mut pairs) = (Vec::new(), 0, 0, Vec::new());
    for at in 0..now.len() {
        let before = at.saturating_sub(STEPS)..at;
        if now[at] > limit
            && at > 0
            && is_below(at - 1)
            && !now[before.clone()].iter().any(|it| *it > limit)
        {
            match before.clone().find(|at| warns(*at)) {
                Some(first) => hours.push((at - first) as f64),
                None => misses += 1,
            }
        }
        if warns(at) && !(at > 0 && warns(at - 1)) {
            let run = || (at..now.len()).take_while(|at| warns(*at));
            false_alarms += usize::from(run().any(is_scored) && !run().any(floods));
        }
        pairs.extend(is_scored(at).then(|| (chances[at][STEPS - 1], f64::from(floods(at)))));
    }
    assert!(hours.len() >= 2, "{found}");
    let counts = ["hits", "misses", "false_alarms", "count"].map(|key| found[key].clone());
    assert_eq!(
        counts,
        [hours.len(), misses, false_alarms, pairs.len()].map(Value::from)
    );
    hours.sort_by(f64::total_cmp);
    assert_near(
        &found["median_warning_hours"],
        0.5 * (hours[hours.len() / 2] + hours[(hours.len() - 1) / 2]),
    );
    let share = pairs.iter().map(|it| it.1).sum::<f64>() / pairs.len() as f64;
    let squares = |of: &dyn Fn(f64) -> f64| {
        pairs
            .iter()
            .map(|it| (of(it.0) - it.1).powi(2))
            .sum::<f64>()
    };
    assert_near(
        &found["brier_skill"],
        1.0 - squares(&|it| it) / squares(&|_| share),
    );
}

#[test]
fn the_counts_and_scores_follow_from_the_file() {
    let scratch = Scratch::default();
    let found = scratch.json(&format!(
        "hindcast fixtures/example.csv {OPTIONS} --validate-from 2025-01-20 --threshold 200,minor=10000cfs,1e5 -o all.csv --report page.html"
    ));
    let text = scratch.read("all.csv");
    for place in [1, 2] {
        check_threshold(&text, "", place, &found["thresholds"][place - 1]);
    }
    assert_eq!(found["thresholds"][1]["name"], "minor");
    assert!(found["thresholds"][2]["brier_skill"].is_null());
    for words in ["which proves little", "no flood passed 100000 m3/s"] {
        assert!(found["warnings"].to_string().contains(words), "{words}");
    }
    assert!(
        scratch
            .read("page.html")
            .contains("Reliability of the chances")
    );

    // The highest crest, as it was forecast three hours before.
    let [flow, lower, upper, came, now] =
        ["flow", "lower", "upper", "observed", "observed_at_issue"].map(|it| cells(&text, "", it));
    let highest = |values: &[f64]| {
        (0..values.len())
            .filter(|at| !values[*at].is_nan())
            .max_by(|a, b| values[*a].total_cmp(&values[*b]))
            .unwrap()
    };
    let crest = highest(&now.iter().map(|it| it[0]).collect::<Vec<_>>());
    let floods = found["floods"].as_array().unwrap();
    let flood = floods
        .iter()
        .find(|it| it["observed"] == now[crest][0])
        .unwrap();
    let top = highest(&flow[crest - 3]);
    assert_near(
        &flood["leads"][2]["error"],
        flow[crest - 3][top] - now[crest][0],
    );
    assert_near(&flood["leads"][2]["time_error_hours"], top as f64 - 2.0);

    let mut scored: Vec<usize> = (0..now.len())
        .filter(|&at| !(now[at][0] + came[at][5]).is_nan())
        .collect();
    for (key, past) in [("high_observed_coverage", 0.0), ("rising_coverage", 1.0)] {
        let size = |at: &usize| came[*at][5] - past * now[*at][0];
        scored.sort_by(|a, b| size(b).total_cmp(&size(a)));
        let tenth = &scored[..scored.len().div_ceil(10)];
        let held = tenth
            .iter()
            .filter(|&&at| (lower[at][5]..=upper[at][5]).contains(&came[at][5]));
        assert_near(
            &found["leads"][5][key],
            held.count() as f64 / tenth.len() as f64,
        );
    }
    let squares = |of: &[Vec<f64>]| {
        scored
            .iter()
            .map(|&at| (of[at][5] - came[at][5]).powi(2))
            .sum::<f64>()
    };
    assert_near(
        &found["leads"][5]["persistence_skill"],
        1.0 - squares(&flow) / squares(&now),
    );
}

#[test]
fn a_hindcast_gives_the_chances_of_the_forecast() {
    let scratch = Scratch::default();
    let options =
        format!("fixtures/example.csv {OPTIONS} --validate-from 2025-03-15 --threshold 300");
    scratch.ok(&format!("hindcast {options} -o all.csv"));
    let text = scratch.read("all.csv");
    let chances = cells(&text, "", "probability_1");
    let open = chances
        .iter()
        .position(|it| (0.2..0.8).contains(&it[STEPS - 1]))
        .unwrap();
    let issued = text
        .lines()
        .nth(1 + STEPS * open)
        .unwrap()
        .split(',')
        .next()
        .unwrap();
    let found = scratch.json(&format!(
        "forecast {options} --issued {issued} --future-inflow unknown"
    ));
    for (lead, chance) in chances[open].iter().enumerate() {
        assert_near(
            &found["thresholds"][0]["probability_by_lead"][lead],
            *chance,
        );
    }
}

#[test]
fn a_river_verifies_each_gauge_against_its_own_levels() {
    let scratch = Scratch::default();
    let command = format!("hindcast fixtures/river.toml {OPTIONS} --validate-from 2025-01-25");
    let found = scratch.json(&format!("{command} --threshold forks=220 -o all.csv"));
    let text = scratch.read("all.csv");
    for (gauge, place, count) in [("forks", 1, 1), ("mill", 2, 3), ("town", 1, 3)] {
        let thresholds = found["gauges"][gauge]["thresholds"].as_array().unwrap();
        assert_eq!(thresholds.len(), count);
        check_threshold(&text, gauge, place, &thresholds[place - 1]);
    }
    // A stage of 4 m, by the rating.
    assert_near(&found["gauges"]["mill"]["thresholds"][1]["flow"], 317.91);
    scratch.refuses(&format!("{command} --threshold town=3m"), 2, &["--rating"]);
}
