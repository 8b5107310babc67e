//! Figures: panels, one above the other, over a shared axis. They know no hydrology.

mod draw;
mod series;
mod thin;
mod ticks;
mod time;

use std::ops::Range;

use reachcast::gauges::Axis;

pub use draw::Canvas;
pub use series::Series;
pub use thin::MOST_POINTS;
pub use time::{when, zone};

use crate::colours::Colour;

/// An x and a y. A y that is not finite is a gap.
pub type Point = (f64, f64);

#[derive(Clone, Debug)]
pub struct Figure {
    pub title: String,
    caption: String,
    across: Across,
    /// The least and the greatest x.
    limits: [f64; 2],
    panels: Vec<Panel>,
    /// Stretches of x, tinted behind every panel.
    shades: Vec<Series>,
}

/// What x stands for.
#[derive(Clone, Debug)]
enum Across {
    /// An index on these times.
    Time(Axis),
    Number {
        name: &'static str,
        unit: String,
    },
}

#[derive(Clone, Debug, Default)]
pub struct Panel {
    label: String,
    height: f64,
    hanging: bool,
    /// Values that the scale reaches whatever the series are.
    included: Vec<f64>,
    /// The exact ends of the scale, in place of round ones.
    limits: Option<[f64; 2]>,
    series: Vec<Series>,
    notes: Vec<Note>,
}

/// Words at a point of a panel. Without a y they stand above it.
#[derive(Clone, Debug)]
struct Note {
    x: f64,
    y: Option<f64>,
    colour: Colour,
    text: String,
}

impl Figure {
    pub fn over_time(axis: &Axis, steps: Range<usize>) -> Self {
        let limits = [steps.start, steps.end.saturating_sub(1)].map(|index| index as f64);
        Self::new(Across::Time(axis.clone()), limits)
    }

    pub fn over(name: &'static str, unit: &str, limits: [f64; 2]) -> Self {
        Self::new(
            Across::Number {
                name,
                unit: unit.to_owned(),
            },
            limits,
        )
    }

    fn new(across: Across, [low, high]: [f64; 2]) -> Self {
        Self {
            title: String::new(),
            caption: String::new(),
            across,
            limits: if high > low {
                [low, high]
            } else {
                [low - 1.0, low + 1.0]
            },
            panels: Vec::new(),
            shades: Vec::new(),
        }
    }

    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    pub fn caption(mut self, caption: impl Into<String>) -> Self {
        self.caption = caption.into();
        self
    }

    pub fn panel(mut self, panel: Panel) -> Self {
        self.panels.push(panel);
        self
    }

    /// Tints the part of the figure between two values of x, if it has any.
    pub fn shade(mut self, name: &str, colour: Colour, [from, to]: [f64; 2]) -> Self {
        let (from, to) = (from.max(self.limits[0]), to.min(self.limits[1]));
        if from < to {
            self.shades.push(Series::boxes(
                name,
                colour,
                [[(from, f64::MIN), (to, f64::MAX)]],
            ));
        }
        self
    }

    pub fn series_mut(&mut self) -> impl Iterator<Item = &mut Series> {
        self.panels.iter_mut().flat_map(|panel| &mut panel.series)
    }

    fn series(&self) -> impl Iterator<Item = &Series> {
        self.panels.iter().flat_map(|panel| &panel.series)
    }

    pub fn legend(&self) -> Vec<&Series> {
        legend(std::slice::from_ref(self))
    }

    /// Whether both its scales have exact ends, as those of a map do.
    pub fn is_map(&self) -> bool {
        self.panels.iter().any(|panel| panel.limits.is_some())
    }

    /// The caption, and what thinning did to the lines.
    pub fn full_caption(&self) -> String {
        let mut sentences = vec![&self.caption[..]];
        if self.series().any(|series| series.trace.thinned) {
            sentences.push("Long lines are thinned to the highest and the lowest value of each short interval, which keeps their peaks.");
        }
        if self.series().any(|series| series.trace.bridged) {
            sentences.push("There are too many gaps to draw, so the shortest are left out.");
        }
        sentences.join(" ").trim().to_owned()
    }
}

/// One series of each name and colour that shows in any of `figures`.
pub fn legend(figures: &[Figure]) -> Vec<&Series> {
    let all = figures
        .iter()
        .flat_map(Figure::series)
        .chain(figures.iter().flat_map(|figure| &figure.shades));
    let mut listed: Vec<&Series> = Vec::new();
    for series in all.filter(|series| series.is_listed()) {
        if !listed
            .iter()
            .any(|other| (&other.name, other.colour) == (&series.name, series.colour))
        {
            listed.push(series);
        }
    }
    listed
}

impl Panel {
    /// A panel `height` pixels high whose scale includes zero.
    pub fn new(label: impl Into<String>, height: f64) -> Self {
        Self {
            label: label.into(),
            height,
            included: vec![0.0],
            ..Self::default()
        }
    }

    /// Later series lie over earlier ones.
    pub fn with(mut self, series: impl IntoIterator<Item = Series>) -> Self {
        self.series.extend(series);
        self
    }

    /// With zero at the top.
    pub fn hanging(mut self) -> Self {
        self.hanging = true;
        self
    }

    /// Values for the scale to reach, in place of zero.
    pub fn including(mut self, values: &[f64]) -> Self {
        self.included = values.to_vec();
        self
    }

    pub fn limits(mut self, limits: [f64; 2]) -> Self {
        self.limits = Some(limits);
        self
    }

    pub fn note(mut self, x: f64, y: Option<f64>, colour: Colour, text: impl Into<String>) -> Self {
        self.notes.push(Note {
            x,
            y,
            colour,
            text: text.into(),
        });
        self
    }
}
