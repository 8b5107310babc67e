//! Round numbers along a scale.

use crate::words::trimmed;

#[derive(Debug, PartialEq)]
pub struct Tick {
    pub at: f64,
    pub label: String,
    /// A second line, such as the day under an hour.
    pub context: String,
}

/// The least of 1, 2 and 5 times a power of ten that is `least` or more.
pub fn round_step(least: f64) -> f64 {
    let power = 10_f64.powi(least.log10().floor() as i32);
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|factor| factor * power);
    steps
        .find(|step| *step >= least * (1.0 - 1e-9))
        .unwrap_or(10.0 * power)
}

/// As [`round_step`], but in parts of a day where a day is a natural measure.
pub fn hour_step(least: f64) -> f64 {
    let mut steps = [3.0, 6.0, 12.0, 24.0, 48.0].into_iter();
    let step = steps.find(|step| least > 2.0 && *step >= least);
    step.unwrap_or_else(|| round_step(least))
}

/// The multiples of `step` from `low` to `high`.
pub fn multiples(step: f64, [low, high]: [f64; 2]) -> impl Iterator<Item = f64> {
    let first = (low / step - 1e-6).ceil();
    let count = (high / step + 1e-6).floor() - first + 1.0;
    (0..(count as usize).min(100)).map(move |index| (first + index as f64) * step)
}

pub fn numbers(step: f64, limits: [f64; 2]) -> Vec<Tick> {
    let decimals = (-step.log10() - 1e-9).ceil().max(0.0) as usize;
    let label = |at: f64| match trimmed(at, decimals) {
        text if text.len() <= 7 => text,
        text => {
            let decade = |value: f64| (value.abs().log10() + 1e-9).floor();
            let digits = (decade(at) - decade(step)) as usize;
            Some(format!("{at:.digits$e}"))
                .filter(|short| short.len() < text.len())
                .unwrap_or(text)
        }
    };
    let tick = |at| Tick {
        at,
        label: label(at),
        context: String::new(),
    };
    multiples(step, limits).map(tick).collect()
}

/// Limits just around `low` and `high`, and a step that parts them in no more than `most`.
pub fn scale([low, high]: [f64; 2], most: f64) -> ([f64; 2], f64) {
    let size = low.abs().max(high.abs());
    let [low, high] = match size {
        _ if low > high || size < 1e-100 => [0.0, 1.0],
        _ if high - low <= 1e-9 * size => [low - 0.1 * size, high + 0.1 * size],
        _ => [low, high],
    };
    let step = round_step((high - low) / most);
    // Ending on a fifth of a step wastes little room, and keeps the origin of the paths round.
    // But it takes two ticks to make a scale.
    let part = if multiples(step, [low, high]).count() < 2 {
        step
    } else {
        step / 5.0
    };
    (
        [
            (low / part + 1e-9).floor() * part,
            (high / part - 1e-9).ceil() * part,
        ],
        step,
    )
}

#[test]
fn any_range_gets_distinct_short_labels_within_limits_that_hold_it() {
    let ranges = [
        [0.0, 4321.0],
        [-0.02, 0.01],
        [-0.3, 0.7],
        [0.0, 3e-7],
        [0.0, 2.6e9],
        [101.21, 101.34],
        [5.0, 5.0],
        [0.0, 0.0],
    ];
    for (range, most) in ranges
        .into_iter()
        .flat_map(|range| [(range, 2.5), (range, 6.0)])
    {
        let (limits, step) = scale(range, most);
        assert!(
            limits[0] <= range[0] + 1e-12 && limits[1] >= range[1] - 1e-12,
            "{range:?}"
        );
        let ticks = numbers(step, limits);
        assert!((2..=8).contains(&ticks.len()), "{range:?}");
        for Tick { at, label, .. } in ticks {
            let read: f64 = label.parse().unwrap();
            assert!(
                label.len() <= 7 && (read - at).abs() < 1e-6 * step,
                "{label} for {at}"
            );
        }
    }
}
