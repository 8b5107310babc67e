//! Volterra kernels.

use reachcast::models::Kernels;
use reachcast::storms::Diagnostics;

use crate::colours::DIVERGING;
use crate::plot::{Figure, Panel, Series};
use crate::words::{number, rough};

pub const TITLE: &str = "Second Volterra kernel";
pub const NOTE: &str = "What two inflows, at these two lags, add to the outflow beyond their separate effects. Where it is positive a large flood brings more water than a linear model gives, and where it is negative less.";

/// The most cells along a side.
const MOST_CELLS: usize = 60;

/// The second kernel, unless it is zero throughout.
pub fn heat_map(kernels: &Kernels) -> Option<Figure> {
    let highest_at = |k: usize| {
        (0..=k)
            .map(|l| kernels.second(k, l).abs())
            .fold(0.0, f64::max)
    };
    let highest = (0..kernels.second_lags())
        .map(highest_at)
        .fold(0.0, f64::max);
    let class_width = 2.0 * highest / DIVERGING.len() as f64;
    let last = (0..kernels.second_lags()).rfind(|&k| highest_at(k) > 0.2 * class_width)?;
    let (lags, block) = (last + 1, (last + 1).div_ceil(MOST_CELLS));
    let edge = |lag: usize| (lag.min(lags) as f64 - 0.5) * kernels.step_hours();
    let mut classes = vec![Vec::new(); DIVERGING.len()];
    for k in (0..lags).step_by(block) {
        for l in (0..lags).step_by(block) {
            let values =
                (k..k + block).flat_map(|k| (l..l + block).map(move |l| kernels.second(k, l)));
            let strongest = values.max_by(|a, b| a.abs().total_cmp(&b.abs()))?;
            let class = (((strongest + highest) / class_width) as usize).min(DIVERGING.len() - 1);
            classes[class].push([(edge(k), edge(l)), (edge(k + block), edge(l + block))]);
        }
    }
    let power = highest.log10().floor() as i32;
    let bound = |class: usize| {
        format!(
            "{:.2}",
            (class as f64 * class_width - highest) / 10_f64.powi(power)
        )
    };
    let cells = classes.into_iter().zip(DIVERGING).enumerate();
    let cells = cells.map(|(class, (cells, colour))| {
        Series::boxes(
            &format!("{} to {}", bound(class), bound(class + 1)),
            colour,
            cells,
        )
    });
    let limits = [edge(0), edge(lags)];
    let caption = match block {
        1 => format!("In units of 1e{power} s/m³."),
        _ => format!(
            "In units of 1e{power} s/m³. A cell shows the strongest value in {} h.",
            rough(block as f64 * kernels.step_hours())
        ),
    };
    let panel = Panel::new("Second lag (h)", 320.0)
        .limits(limits)
        .with(cells);
    Some(
        Figure::over("First lag", "h", limits)
            .panel(panel)
            .caption(caption),
    )
}

/// How tabulated kernels were found.
pub fn rows(found: &Diagnostics) -> Vec<(String, String)> {
    let rows = [
        ("Memory (h)", number(found.memory_hours)),
        ("Unknowns", found.unknowns.to_string()),
        (
            "Unknowns that the data leave open",
            found.undetermined.to_string(),
        ),
        (
            "Condition number",
            found.condition_number.map_or("singular".to_owned(), number),
        ),
        (
            "Weight of the first kernel’s penalty",
            number(found.first_weight),
        ),
        (
            "Weight of the second kernel’s penalty",
            number(found.second_weight),
        ),
        ("Weights chosen by", found.weight_rule.name().to_owned()),
    ];
    rows.map(|(name, value)| (name.to_owned(), value)).into()
}
