//! Numbers, units and names as a reader wants them.

use std::path::Path;

use reachcast::gauges::Quantity;
use reachcast::text::four_digits;

/// What stands where there is no value.
pub const NONE: &str = "–";

fn or_none(value: impl Into<Option<f64>>, write: impl Fn(f64) -> String) -> String {
    let value = value.into().filter(|value| value.is_finite());
    value.map_or(NONE.to_owned(), write)
}

/// Four significant digits, for a table.
pub fn number(value: impl Into<Option<f64>>) -> String {
    or_none(value, four_digits)
}

/// Three significant digits and no zeros after them, for a sentence.
pub fn rough(value: f64) -> String {
    or_none(value, |value| match value.abs().log10().floor() {
        power if (-4.0..9.0).contains(&power) => trimmed(value, (2.0 - power).max(0.0) as usize),
        _ if value == 0.0 => "0".to_owned(),
        _ => format!("{value:.2e}"),
    })
}

/// At most `decimals` decimals.
pub fn trimmed(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$}");
    let rounded: f64 = text.parse().unwrap_or(value);
    // Adding zero turns −0 into 0.
    (rounded + 0.0).to_string()
}

/// A score whose best value is 1, with the decimals that it takes to tell it from 1.
pub fn score(value: impl Into<Option<f64>>) -> String {
    or_none(value, |value| match value {
        ..-100.0 => rough(value),
        ..0.9995 => format!("{value:.3}"),
        _ => format!("{value:.5}"),
    })
}

/// One decimal, after a sign unless it rounds to zero.
pub fn signed(value: impl Into<Option<f64>>) -> String {
    or_none(value, |value| match value.abs() {
        ..0.05 => "0.0".to_owned(),
        ..1e6 => format!("{value:+.1}"),
        _ => format!("{value:+.1e}"),
    })
}

pub fn hours(value: f64) -> String {
    format!("{}\u{a0}h", rough(value))
}

/// A value with its unit, on one line.
pub fn amount(value: f64, unit: &str) -> String {
    format!("{}\u{a0}{unit}", rough(value))
}

/// `m3/s` as `m³/s`.
pub fn unit(name: &str) -> String {
    name.replace("3/", "³/")
}

/// `Flow (m³/s)` or `Level (m)`.
pub fn heading(quantity: Quantity, unit: &str) -> String {
    match quantity {
        Quantity::Level => format!("Level ({unit})"),
        _ => format!("Flow ({unit})"),
    }
}

/// `1 gap`, `3 gaps`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `a, b and c`, if there is anything to list.
pub fn listed(items: impl IntoIterator<Item = String>) -> Option<String> {
    let mut items: Vec<String> = items.into_iter().collect();
    let last = items.pop()?;
    Some(if items.is_empty() {
        last
    } else {
        format!("{} and {last}", items.join(", "))
    })
}

/// The name of a file without its folders. Any other name stays as it is.
pub fn file_name(name: &str) -> &str {
    let path = Path::new(name);
    let file = path.extension().and(path.file_name());
    file.and_then(|file| file.to_str()).unwrap_or(name)
}

/// Cuts a name that must fit on one line of a drawing.
pub fn shortened(name: &str, letters: usize) -> String {
    if name.chars().count() <= letters {
        return name.to_owned();
    }
    name.chars().take(letters - 1).chain(['…']).collect()
}

#[test]
fn rounding_neither_flatters_nor_leaves_a_sign_on_zero() {
    assert_eq!(
        [0.9994, 0.99996, -3.0].map(score),
        ["0.999", "0.99996", "-3.000"]
    );
    assert_eq!([-0.01, 2.26, f64::NAN].map(signed), ["0.0", "+2.3", NONE]);
    assert_eq!(
        [1234.5678, 1.9999, -0.0, 0.012345].map(rough),
        ["1235", "2", "0", "0.0123"]
    );
}
