//! Records to cut up, spoil and feed to scheduled runs.

use std::ops::Range;

use serde_json::Value;

use crate::scratch::Scratch;

/// A CSV file as cells. Rows count from zero, after the header.
#[derive(Clone)]
pub struct Feed {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Feed {
    pub fn read(scratch: &Scratch, name: &str) -> Self {
        let text = scratch.read(name);
        let cells = |line: &str| line.split(',').map(str::to_owned).collect::<Vec<_>>();
        let mut lines = text.lines().map(cells);
        Self {
            header: lines.next().unwrap(),
            rows: lines.collect(),
        }
    }

    fn place(&self, column: &str) -> usize {
        (self.header.iter().position(|it| it == column)).expect(column)
    }

    pub fn time(&self, row: usize) -> &str {
        &self.rows[row][0]
    }

    /// NaN for an empty cell.
    pub fn values(&self, column: &str) -> Vec<f64> {
        let at = self.place(column);
        let value = |row: &Vec<String>| row[at].parse().unwrap_or(f64::NAN);
        self.rows.iter().map(value).collect()
    }

    pub fn rows(&self, rows: Range<usize>) -> Self {
        self.picked(rows)
    }

    pub fn picked(&self, rows: impl IntoIterator<Item = usize>) -> Self {
        Self {
            header: self.header.clone(),
            rows: rows.into_iter().map(|at| self.rows[at].clone()).collect(),
        }
    }

    /// With a column changed in `rows`. NaN empties a cell.
    pub fn changed(&self, column: &str, rows: Range<usize>, change: impl Fn(f64) -> f64) -> Self {
        let (mut new, at, values) = (self.clone(), self.place(column), self.values(column));
        for (row, &value) in values.iter().enumerate().filter(|it| rows.contains(&it.0)) {
            let value = Some(change(value)).filter(|it| !it.is_nan());
            new.rows[row][at] = value.map_or(String::new(), |it| it.to_string());
        }
        new
    }

    /// With a whole column changed, and under another header.
    pub fn mapped(&self, column: &str, header: &str, change: impl Fn(f64) -> f64) -> Self {
        let mut new = self.changed(column, 0..usize::MAX, change);
        new.header[self.place(column)] = header.to_owned();
        new
    }

    pub fn renamed(&self, column: &str, header: &str) -> Self {
        self.mapped(column, header, |value| value)
    }

    pub fn dated(&self, row: usize, time: &str) -> Self {
        let mut new = self.clone();
        new.rows[row][0] = time.to_owned();
        new
    }

    /// The time and these columns.
    pub fn only(&self, columns: &[&str]) -> Self {
        let places = columns.iter().map(|column| self.place(column));
        let places: Vec<usize> = [0].into_iter().chain(places).collect();
        let kept = |row: &Vec<String>| places.iter().map(|&at| row[at].clone()).collect();
        Self {
            header: kept(&self.header),
            rows: self.rows.iter().map(kept).collect(),
        }
    }

    /// With a further column.
    pub fn with(&self, header: &str, values: &[f64]) -> Self {
        let mut new = self.clone();
        new.header.push(header.to_owned());
        for (row, value) in new.rows.iter_mut().zip(values) {
            row.push(value.to_string());
        }
        new
    }

    pub fn save(&self, scratch: &Scratch, name: &str) {
        let lines = [&self.header].into_iter().chain(&self.rows);
        scratch.write(
            name,
            lines.map(|it| it.join(",") + "\n").collect::<String>(),
        );
    }
}

#[track_caller]
pub fn number(json: &Value, pointer: &str) -> f64 {
    let found = json.pointer(pointer).and_then(Value::as_f64);
    found.unwrap_or_else(|| panic!("no number at {pointer} in {json}"))
}

/// The readings and the water that `state.json` holds, without its note of the last forecast.
pub fn cycle(scratch: &Scratch) -> Value {
    let state: Value = serde_json::from_str(&scratch.read("state.json")).unwrap();
    state.get("cycle").unwrap().clone()
}

pub fn warns(json: &Value, words: &str) -> bool {
    json["warnings"].to_string().contains(words)
}

#[track_caller]
pub fn assert_warns(json: &Value, words: &str) {
    assert!(warns(json, words), "no `{words}` in {}", json["warnings"]);
}

#[track_caller]
pub fn assert_status(json: &Value, status: &str) {
    assert_eq!(json["status"], status, "{}", json["warnings"]);
}

/// The forecast under `key` and the ends of its band, for lead after lead.
pub fn bands(forecast: &Value, key: &str) -> Vec<f64> {
    let leads = forecast["leads"].as_array().expect("leads").iter();
    let of_lead = |lead| [key, "lower", "upper"].map(|key| number(lead, &format!("/{key}")));
    leads.flat_map(of_lead).collect()
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert!(found.len() == expected.len() && !found.is_empty());
    for (at, (a, b)) in found.iter().zip(expected).enumerate() {
        assert!((a - b).abs() <= tolerance, "value {at}: {a}, not {b}");
    }
}
