//! Numbers as people read them.

/// Four significant digits, with an exponent only for the very small or very large.
pub fn four_digits(value: f64) -> String {
    if !value.is_finite() {
        return "-".to_owned();
    }
    if value == value.trunc() && value.abs() < 1e9 {
        // Adding zero turns −0 into 0.
        return format!("{:.0}", value + 0.0);
    }
    match value.abs().log10().floor() as i32 {
        power @ -4..=8 => format!("{value:.*}", (3 - power).max(0) as usize),
        _ => format!("{value:.3e}"),
    }
}

/// A flow or a level. A level may stand on a high datum, so it keeps its centimetres.
pub fn measured(value: f64, is_level: bool) -> String {
    match is_level && (100.0..1e6).contains(&value.abs()) && value != value.trunc() {
        true => format!("{value:.2}"),
        false => four_digits(value),
    }
}
