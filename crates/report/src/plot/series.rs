//! Lines, dots and areas, and their paint.

use std::ops::Range;

use super::Point;
use super::thin::{MOST_POINTS, Trace};
use crate::colours::Colour;
use crate::element::Element;

/// The most points along one edge of a band or of a row of bars.
const MOST_OF_AN_EDGE: usize = 600;

#[derive(Clone, Debug)]
pub struct Series {
    /// For the legend and the values under the pointer. Without one it is in neither.
    pub name: String,
    pub colour: Colour,
    pub(super) shape: Shape,
    pub(super) trace: Trace,
    width: f64,
    dashes: &'static str,
    /// Whether each point has a dot, and not only those that stand alone.
    dotted: bool,
    listed: bool,
    /// Whether the pointer reads it.
    pub(super) read: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shape {
    Line,
    /// Each run is the outline of a filled shape.
    Area,
    /// Values for the pointer alone.
    Unseen,
}

impl Series {
    fn new(name: &str, colour: Colour, shape: Shape, trace: Trace) -> Self {
        Self {
            name: name.to_owned(),
            colour,
            shape,
            trace,
            width: 1.4,
            dashes: "",
            dotted: false,
            listed: shape != Shape::Unseen,
            read: shape != Shape::Area && !name.is_empty(),
        }
    }

    /// A line over the `steps` of a time axis.
    pub fn line(
        name: &str,
        colour: Colour,
        steps: Range<usize>,
        value: impl Fn(usize) -> f64,
    ) -> Self {
        Self::new(name, colour, Shape::Line, over(steps, value, MOST_POINTS))
    }

    /// A line through points in the order of x.
    pub fn curve(name: &str, colour: Colour, points: impl IntoIterator<Item = Point>) -> Self {
        let points: Vec<Point> = points.into_iter().collect();
        let trace = Trace::new(points.len(), |index| points[index], MOST_POINTS);
        Self::new(name, colour, Shape::Line, trace).width(1.8)
    }

    /// A straight line that marks a level or a time, and holds no data.
    pub fn rule(name: &str, colour: Colour, ends: [Point; 2]) -> Self {
        Self::curve(name, colour, ends).width(1.2).unread()
    }

    /// Dots that are not joined.
    pub fn dots(name: &str, colour: Colour, points: impl IntoIterator<Item = Point>) -> Self {
        let finite = points.into_iter().filter(|point| point.1.is_finite());
        let runs = finite.map(|point| vec![point]).collect();
        let trace = Trace {
            runs,
            ..Trace::default()
        };
        Self::new(name, colour, Shape::Line, trace)
            .width(3.0)
            .unread()
    }

    /// Rectangles, each by two opposite corners.
    pub fn boxes(
        name: &str,
        colour: Colour,
        corners: impl IntoIterator<Item = [Point; 2]>,
    ) -> Self {
        let outline = |[a, b]: [Point; 2]| vec![a, (a.0, b.1), b, (b.0, a.1)];
        Self::area(name, colour, corners.into_iter().map(outline).collect())
    }

    fn area(name: &str, colour: Colour, runs: Vec<Vec<Point>>) -> Self {
        Self::new(
            name,
            colour,
            Shape::Area,
            Trace {
                runs,
                ..Trace::default()
            },
        )
    }

    /// The area between two lines that have the same gaps, and those lines for the pointer.
    pub fn band(
        name: &str,
        colour: Colour,
        steps: Range<usize>,
        lower: impl Fn(usize) -> f64,
        upper: impl Fn(usize) -> f64,
    ) -> [Self; 3] {
        let lower = over(steps.clone(), lower, MOST_OF_AN_EDGE);
        let upper = over(steps, upper, MOST_OF_AN_EDGE);
        let edges = upper.runs.iter().zip(&lower.runs);
        let outlines =
            edges.map(|(upper, lower)| upper.iter().chain(lower.iter().rev()).copied().collect());
        let edge = |end, trace| Self::new(&format!("{name}, {end}"), colour, Shape::Unseen, trace);
        [
            Self::area(name, colour, outlines.collect()),
            edge("upper", upper),
            edge("lower", lower),
        ]
    }

    /// A bar from zero over the step that ends at each index but the first.
    pub fn bars(name: &str, colour: Colour, values: &[f64]) -> [Self; 2] {
        let trace = over(1..values.len(), |index| values[index], MOST_OF_AN_EDGE);
        let outline = |run: &Vec<Point>| {
            let mut corners = vec![(run[0].0 - 1.0, 0.0)];
            for &(x, y) in run {
                corners.extend([(corners[corners.len() - 1].0, y), (x, y)]);
            }
            corners.push((run[run.len() - 1].0, 0.0));
            corners
        };
        let bars = Self::area(name, colour, trace.runs.iter().map(outline).collect());
        [bars, Self::new(name, colour, Shape::Unseen, trace)]
    }

    pub fn width(mut self, pixels: f64) -> Self {
        self.width = pixels;
        self
    }

    pub fn dashed(mut self, pattern: &'static str) -> Self {
        self.dashes = pattern;
        self
    }

    /// Gives each point a dot, if they are few enough to tell apart.
    pub fn dotted(mut self) -> Self {
        self.dotted = self.trace.len() <= 50;
        self
    }

    /// Keeps it out of the legend.
    pub fn unlisted(mut self) -> Self {
        self.listed = false;
        self
    }

    /// Keeps it out of the values under the pointer.
    pub fn unread(mut self) -> Self {
        self.read = false;
        self
    }

    pub(super) fn is_listed(&self) -> bool {
        self.listed && !self.name.is_empty() && !self.trace.runs.is_empty()
    }

    /// The points that it would have after [`thin_to`](Self::thin_to).
    pub fn cost(&self, limit: usize) -> usize {
        match self.shape {
            Shape::Area => self.trace.len(),
            _ => self.trace.len().min(limit) + self.trace.runs.len().min(limit / 8),
        }
    }

    pub fn thin_to(&mut self, limit: usize) {
        if self.shape != Shape::Area {
            self.trace = self.trace.thinned_to(limit);
        }
    }

    /// Its paths. `outline` spells runs of points in the drawing's coordinates.
    pub(super) fn paths(&self, outline: impl Fn(&[&[Point]]) -> String) -> Vec<Element> {
        let runs: Vec<&[Point]> = self.trace.runs.iter().map(Vec::as_slice).collect();
        let mut paths = vec![self.painted(outline(&runs))];
        let with_dots = runs.iter().filter(|run| self.dotted || run.len() == 1);
        let dots: Vec<&[Point]> = with_dots.flat_map(|run| run.chunks(1)).collect();
        if self.shape == Shape::Line && !dots.is_empty() {
            paths.push(self.dot(outline(&dots)));
        }
        paths
    }

    /// A sample for the legend, 22 pixels wide.
    pub fn swatch(&self, x: f64, y: f64) -> Element {
        let dot = self
            .dot(format!("M{:.1} {y:.1}h0", x + 11.0))
            .set("stroke-linecap", "round");
        if self.shape == Shape::Area {
            return self.painted(format!("M{:.1} {:.1}h20v11h-20z", x + 1.0, y - 5.5));
        }
        if self.trace.runs.iter().all(|run| run.len() == 1) {
            return dot;
        }
        let line = self.painted(format!("M{:.1} {y:.1}h20", x + 1.0));
        Element::new("g")
            .with([line])
            .with(self.dotted.then_some(dot))
    }

    fn painted(&self, outline: String) -> Element {
        let path = match self.shape {
            Shape::Unseen => Element::new("path").set("fill", "none"),
            Shape::Area => Element::new("path").set("fill", self.colour),
            Shape::Line if self.dashes.is_empty() => stroke(self.colour, self.width),
            Shape::Line => stroke(self.colour, self.width).set("stroke-dasharray", self.dashes),
        };
        path.set("d", outline)
    }

    fn dot(&self, outline: String) -> Element {
        stroke(self.colour, 2.0 * self.width + 2.0).set("d", outline)
    }
}

fn stroke(colour: Colour, width: f64) -> Element {
    let path = Element::new("path")
        .set("fill", "none")
        .set("stroke", colour);
    path.pixels("stroke-width", width)
}

fn over(steps: Range<usize>, value: impl Fn(usize) -> f64, limit: usize) -> Trace {
    let point = |offset| ((steps.start + offset) as f64, value(steps.start + offset));
    Trace::new(steps.len(), point, limit)
}
