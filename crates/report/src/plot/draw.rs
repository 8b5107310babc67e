//! A figure as SVG elements.
//!
//! In a page a figure takes any width and its text keeps its size: text is placed in percent, and
//! the paths lie in a box that stretches. On a sheet of its own everything is placed in pixels.

use std::fmt::Write;

use super::series::Shape;
use super::ticks::{self, Tick};
use super::{Across, Figure, Note, Panel, Point, Series, time};
use crate::colours::{GREY, GRID, MUTED};
use crate::element::Element;

/// Room for the labels of a scale. The page's style sheet leaves the same.
const GUTTER: f64 = 52.0;
/// Room above a panel for its label.
const HEADROOM: f64 = 28.0;
/// A sheet cannot be zoomed, so it has no use for more points in a line.
const POINTS_ON_A_SHEET: usize = 10_000;

/// Where a drawing lies across a page or a sheet.
#[derive(Clone, Copy)]
pub enum Canvas {
    Fluid,
    Fixed { left: f64, width: f64 },
}

impl Canvas {
    /// The place `share` of the way across.
    pub fn x(self, share: f64) -> String {
        match self {
            Self::Fluid => format!("{:.2}%", 100.0 * share),
            Self::Fixed { left, width } => format!("{:.1}", left + share * width),
        }
    }
}

/// A panel in its place.
struct Frame<'a> {
    figure: &'a Figure,
    panel: &'a Panel,
    canvas: Canvas,
    top: f64,
    /// The values at its top and at its bottom.
    ends: [f64; 2],
    ticks: Vec<Tick>,
}

impl Figure {
    /// The figure for a page.
    pub fn fluid(&self) -> Element {
        let (parts, height) = self.parts(Canvas::Fluid);
        let labels = self.panels.iter().map(|panel| &panel.label[..]);
        let axis = match &self.across {
            Across::Time(axis) => time::for_script(axis, self.limits),
            Across::Number { unit, .. } => {
                format!(
                    r#"{{"origin":{},"step":{},"unit":"{unit}"}}"#,
                    self.limits[0],
                    1.0 / self.x_scale()
                )
            }
        };
        let svg = Element::new("svg")
            .set("class", "axes")
            .set("height", height)
            .set("role", "img");
        svg.set("aria-label", labels.collect::<Vec<_>>().join("; "))
            .set("data-axis", axis)
            .with(parts)
    }

    /// The figure for a sheet, and its height.
    pub fn fixed(&self, left: f64, width: f64) -> (Element, f64) {
        let (parts, height) = self.parts(Canvas::Fixed {
            left: left + GUTTER,
            width: width - GUTTER - 8.0,
        });
        (Element::new("g").with(parts), height)
    }

    fn parts(&self, canvas: Canvas) -> (Vec<Element>, f64) {
        let (mut parts, mut bottom) = (Vec::new(), 0.0);
        for panel in &self.panels {
            parts.extend(Frame::new(self, panel, canvas, bottom + HEADROOM).parts());
            bottom += HEADROOM + panel.height + 6.0;
        }
        bottom -= 6.0;
        let sets = match canvas {
            Canvas::Fluid => &[("ticks wide", 9.0), ("ticks narrow", 4.6)][..],
            Canvas::Fixed { .. } => &[("ticks", 10.0)],
        };
        let mut depth = 22.0;
        for &(class, most) in sets {
            let mut marks = Vec::new();
            for Tick { at, label, context } in self.ticks(most) {
                let x = canvas.x(self.share(at));
                marks.push(Element::line([&x, &x], [bottom, bottom + 5.0], GREY));
                marks.push(Element::text(&x, bottom + 18.0, MUTED, label));
                if !context.is_empty() {
                    let anchor = if self.share(at) > 0.93 && context.len() > 4 {
                        "end"
                    } else {
                        "middle"
                    };
                    marks.push(
                        Element::text(&x, bottom + 32.0, MUTED, context).set("text-anchor", anchor),
                    );
                    depth = 36.0;
                }
            }
            parts.push(Element::group(class, marks).set("text-anchor", "middle"));
        }
        parts.push(Element::line(
            [canvas.x(0.0), canvas.x(1.0)],
            [bottom; 2],
            GREY,
        ));
        let title = match &self.across {
            Across::Time(axis) => time::title(axis),
            Across::Number { name, unit } if unit.is_empty() => (*name).to_owned(),
            Across::Number { name, unit } => format!("{name} ({unit})"),
        };
        if !title.is_empty() {
            depth += 14.0;
            parts.push(
                Element::text(canvas.x(0.5), bottom + depth - 3.0, MUTED, title)
                    .set("text-anchor", "middle"),
            );
        }
        (parts, bottom + depth + 4.0)
    }

    fn ticks(&self, most: f64) -> Vec<Tick> {
        let least = (self.limits[1] - self.limits[0]) / (1.3 * most);
        match &self.across {
            Across::Time(axis) => time::ticks(axis, self.limits, most),
            Across::Number { unit, .. } if unit == "h" => {
                ticks::numbers(ticks::hour_step(least), self.limits)
            }
            Across::Number { .. } => ticks::numbers(ticks::round_step(least), self.limits),
        }
    }

    fn share(&self, x: f64) -> f64 {
        (x - self.limits[0]) / (self.limits[1] - self.limits[0])
    }

    /// What turns x into the whole numbers of a page's paths.
    fn x_scale(&self) -> f64 {
        match self.across {
            Across::Time(_) => 1.0,
            Across::Number { .. } => five_digits(self.limits),
        }
    }
}

/// The power of ten that gives the distance between two values five digits.
fn five_digits([a, b]: [f64; 2]) -> f64 {
    10_f64.powi(4 - (b - a).abs().log10().floor() as i32)
}

impl<'a> Frame<'a> {
    fn new(figure: &'a Figure, panel: &'a Panel, canvas: Canvas, top: f64) -> Self {
        let points = panel
            .series
            .iter()
            .flat_map(|series| series.trace.runs.iter().flatten());
        // Words above a point need room there.
        let noted = panel.notes.iter().filter_map(|note| Some(1.06 * note.y?));
        let values = points
            .map(|point| point.1)
            .chain(panel.included.iter().copied())
            .chain(noted);
        // The largest numbers stand for the edges of the panel.
        let values = values.filter(|value| value.abs() < 1e300);
        let range = values.fold([f64::MAX, f64::MIN], |[low, high], y| {
            [low.min(y), high.max(y)]
        });
        let (limits, step) = ticks::scale(
            panel.limits.unwrap_or(range),
            (panel.height / 32.0).max((panel.height / 22.0).clamp(2.5, 4.0)),
        );
        let [low, high] = panel.limits.unwrap_or(limits);
        Self {
            figure,
            panel,
            canvas,
            top,
            ends: if panel.hanging {
                [low, high]
            } else {
                [high, low]
            },
            ticks: ticks::numbers(step, [low, high]),
        }
    }

    /// How far down the panel a value lies, from 0 to 1.
    fn depth(&self, y: f64) -> f64 {
        ((y - self.ends[0]) / (self.ends[1] - self.ends[0])).clamp(0.0, 1.0)
    }

    fn y(&self, value: f64) -> f64 {
        self.top + self.panel.height * self.depth(value)
    }

    fn parts(&self) -> [Element; 5] {
        let [left, right] = [0.0, 1.0].map(|share| self.canvas.x(share));
        let grid = self.ticks.iter().flat_map(|tick| {
            let (y, colour) = (self.y(tick.at), if tick.at == 0.0 { GREY } else { GRID });
            let label = Element::text(&left, y + 4.0, MUTED, &tick.label).set("dx", -7);
            [Element::line([&left, &right], [y; 2], colour), label]
        });
        let label = Element::text(&left, self.top - 11.0, MUTED, &self.panel.label);
        [
            self.layer(&self.figure.shades, "shades"),
            Element::group("ticks", grid).set("text-anchor", "end"),
            label.set("dx", -GUTTER).set("font-weight", 600),
            self.layer(&self.panel.series, "data"),
            Element::group("notes", self.notes()).set("font-weight", 600),
        ]
    }

    /// Words that would cover others at the same x move up.
    fn notes(&self) -> Vec<Element> {
        let place = |note: &Note| note.y.map_or(self.top - 5.0, |y| self.y(y) - 7.0);
        let mut notes: Vec<(&Note, f64)> = self
            .panel
            .notes
            .iter()
            .map(|note| (note, place(note)))
            .collect();
        notes.sort_by(|a, b| a.0.x.total_cmp(&b.0.x).then(b.1.total_cmp(&a.1)));
        for index in 1..notes.len() {
            if notes[index].0.x == notes[index - 1].0.x {
                notes[index].1 = notes[index].1.min(notes[index - 1].1 - 13.0);
            }
        }
        let text = |(note, y): (&Note, f64)| {
            let share = self.figure.share(note.x);
            let (anchor, dx) = match share {
                ..0.3 => ("start", 6),
                _ if note.y.is_none() => ("middle", 0),
                _ => ("end", -6),
            };
            let text = Element::text(self.canvas.x(share), y, note.colour, &note.text);
            text.set("dx", dx).set("text-anchor", anchor)
        };
        notes.into_iter().map(text).collect()
    }

    fn layer(&self, all: &[Series], class: &str) -> Element {
        let layer = match self.canvas {
            Canvas::Fluid => self.stretching(all).set("class", class),
            Canvas::Fixed { .. } => {
                let seen = all.iter().filter(|series| series.shape != Shape::Unseen);
                Element::new("g").with(seen.cloned().flat_map(|mut series| {
                    series.thin_to(POINTS_ON_A_SHEET);
                    series.paths(|runs| self.in_pixels(runs))
                }))
            }
        };
        layer
            .set("stroke-linecap", "round")
            .set("stroke-linejoin", "round")
    }

    fn in_pixels(&self, runs: &[&[Point]]) -> String {
        let point =
            |&(x, y): &Point| format!("{},{:.1}", self.canvas.x(self.figure.share(x)), self.y(y));
        let run = |run: &&[Point]| {
            let points: Vec<String> = run.iter().map(point).collect();
            format!(
                "M{}{}",
                points.join(" "),
                if run.len() == 1 { "h0" } else { "" }
            )
        };
        runs.iter().map(run).collect()
    }

    /// Paths in whole numbers, each relative to the last: short, and exact to five digits.
    fn stretching(&self, all: &[Series]) -> Element {
        let (figure, [top, bottom]) = (self.figure, self.ends);
        let (x_scale, y_scale) = (
            figure.x_scale(),
            five_digits(self.ends).copysign(bottom - top),
        );
        let height = (bottom - top) * y_scale;
        let whole = |&(x, y): &Point| {
            [(x - figure.limits[0]) * x_scale, self.depth(y) * height]
                .map(|value| value.round() as i64)
        };
        let outline = |runs: &[&[Point]]| {
            let mut text = String::new();
            for run in runs {
                let mut last = [0, 0];
                for (index, [x, y]) in run.iter().map(whole).enumerate() {
                    let (dx, dy) = (x - last[0], y - last[1]);
                    let (verb, space) =
                        (["M", "l", " "][index.min(2)], if dy < 0 { "" } else { " " });
                    // Writing to a string cannot fail.
                    let _ = write!(text, "{verb}{dx}{space}{dy}");
                    last = [x, y];
                }
                text += if run.len() == 1 { "h0" } else { "" };
            }
            text
        };
        let paths = all.iter().flat_map(|series| {
            let mut paths = series.paths(outline).into_iter();
            let named = |path: Element| match series.read {
                true => path
                    .set("data-name", &series.name)
                    .set("data-colour", series.colour),
                false => path,
            };
            paths.next().map(named).into_iter().chain(paths)
        });
        let width = (figure.limits[1] - figure.limits[0]) * x_scale;
        Element::new("svg")
            .set("y", self.top)
            .set("width", "100%")
            .set("height", self.panel.height)
            .set("viewBox", format!("0 0 {width:.0} {height:.0}"))
            .set("preserveAspectRatio", "none")
            .set("data-origin", format!("{top:e}"))
            .set("data-scale", format!("{y_scale:e}"))
            .with(paths)
    }
}
