//! The main plot as an SVG file of its own, in plain attributes that any viewer knows.

use crate::colours::{INK, MUTED};
use crate::element::Element;
use crate::page::{Main, Page};
use crate::words::shortened;

const WIDTH: f64 = 900.0;
const MARGIN: f64 = 24.0;
/// A generous width for a letter, over the size of its font: the reader's fonts are not known.
const LETTER: f64 = 0.54;

pub fn svg(page: &Page) -> String {
    let title = page.title();
    let mut parts = vec![
        Element::new("title").saying(&title),
        Element::new("rect")
            .set("width", "100%")
            .set("height", "100%")
            .set("fill", "#fff"),
    ];
    let mut y = 14.0;
    let mut paragraph = |parts: &mut Vec<Element>, text: &str, size: f64, colour| {
        for line in wrapped(text, ((WIDTH - 2.0 * MARGIN) / (LETTER * size)) as usize) {
            y += 1.4 * size;
            parts.push(Element::text(MARGIN, y, colour, line).set("font-size", size));
        }
        y += 4.0;
    };
    paragraph(&mut parts, &title, 13.0, MUTED);
    paragraph(&mut parts, &page.answer, 17.0, INK);
    let inner = WIDTH - 2.0 * MARGIN;
    let drawing = match &page.main {
        Main::Plot(figure) => {
            paragraph(&mut parts, &figure.title, 13.0, MUTED);
            let mut x = WIDTH;
            for series in figure.legend() {
                let name = shortened(&series.name, 60);
                let width = 44.0 + 12.0 * LETTER * name.chars().count() as f64;
                if x + width > WIDTH {
                    (x, y) = (MARGIN, y + 18.0);
                }
                parts.extend([
                    series.swatch(x, y - 4.0),
                    Element::text(format!("{:.1}", x + 28.0), y, INK, name),
                ]);
                x += width;
            }
            Some(figure.fixed(MARGIN, inner))
        }
        Main::River(river) => {
            paragraph(&mut parts, &river.caption(), 12.0, MUTED);
            Some(river.fixed(MARGIN, inner))
        }
        Main::Nothing => None,
    };
    if let Some((drawing, height)) = drawing {
        parts.push(drawing.set("transform", format!("translate(0 {:.1})", y + 8.0)));
        y += height;
    }
    let height = (y + 20.0).round();
    let sheet = Element::new("svg")
        .set("xmlns", "http://www.w3.org/2000/svg")
        .set("width", WIDTH)
        .set("height", height)
        .set("viewBox", format!("0 0 {WIDTH} {height}"))
        .set("role", "img")
        .set("font-family", "Helvetica, Arial, sans-serif")
        .set("font-size", 12);
    sheet.with(parts).to_string() + "\n"
}

fn wrapped(text: &str, letters: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ').filter(|word| !word.is_empty()) {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < letters => {
                line.push(' ');
                line.push_str(word);
            }
            _ => lines.push(shortened(word, letters)),
        }
    }
    lines
}
