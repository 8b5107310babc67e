//! SVG elements. Their text and attributes reach the file only through a template that escapes.

use std::fmt::Display;

use askama::Template;

use crate::colours::Colour;

#[derive(Clone, Debug, Default, Template)]
#[template(path = "element.svg")]
pub struct Element {
    tag: &'static str,
    attributes: Vec<(&'static str, String)>,
    text: String,
    children: Vec<Element>,
}

impl Element {
    pub fn new(tag: &'static str) -> Self {
        Self {
            tag,
            ..Self::default()
        }
    }

    pub fn group(class: &str, children: impl IntoIterator<Item = Self>) -> Self {
        Self::new("g").set("class", class).with(children)
    }

    /// Text on a baseline `y` pixels down.
    pub fn text(x: impl Display, y: f64, colour: Colour, text: impl Into<String>) -> Self {
        let element = Self::new("text").set("x", x).pixels("y", y);
        element.set("fill", colour).saying(text)
    }

    pub fn line(x: [impl Display; 2], y: [f64; 2], colour: Colour) -> Self {
        let element = Self::new("line").set("x1", &x[0]).set("x2", &x[1]);
        element
            .pixels("y1", y[0])
            .pixels("y2", y[1])
            .set("stroke", colour)
    }

    pub fn set(mut self, name: &'static str, value: impl Display) -> Self {
        self.attributes.push((name, value.to_string()));
        self
    }

    pub fn pixels(self, name: &'static str, value: f64) -> Self {
        self.set(name, format_args!("{value:.1}"))
    }

    pub fn saying(mut self, text: impl Into<String>) -> Self {
        self.text = text.into();
        self
    }

    pub fn with(mut self, children: impl IntoIterator<Item = Self>) -> Self {
        self.children.extend(children);
        self
    }
}
