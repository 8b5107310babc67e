//! What every report consists of, and its HTML.

use askama::Template;

use crate::banner::Banner;
use crate::plot::{Figure, MOST_POINTS, Series, legend};
use crate::river::River;
use crate::table::Table;
use crate::words::counted;

/// A point takes 11 bytes at worst, so this many leave a page well under 2 MB.
const POINTS_A_PAGE: usize = 130_000;
const MOST_WARNINGS: usize = 400;

#[derive(Clone, Debug)]
pub struct Page {
    /// The kind of result, such as `Forecast`.
    pub kind: &'static str,
    /// The reach, catchment or river.
    pub subject: String,
    /// The result in a sentence.
    pub answer: String,
    pub main: Main,
    pub sections: Vec<Section>,
    pub tables: Vec<Table>,
    pub warnings: Vec<String>,
}

/// The picture under the answer.
#[derive(Clone, Debug)]
pub enum Main {
    Plot(Figure),
    River(River),
    Nothing,
}

/// Figures under one heading, side by side where there is room.
#[derive(Clone, Debug)]
pub struct Section {
    title: String,
    note: String,
    figures: Vec<Figure>,
}

impl Section {
    /// One legend for all the figures, unless a colour means two things among them.
    fn shared_legend(&self) -> Option<Vec<&Series>> {
        let all = legend(&self.figures);
        let clashes = (0..all.len()).any(|index| {
            all[..index]
                .iter()
                .any(|other| other.colour == all[index].colour)
        });
        (self.figures.len() > 1 && !clashes).then_some(all)
    }

    pub fn new(
        title: impl Into<String>,
        note: impl Into<String>,
        figures: impl IntoIterator<Item = Figure>,
    ) -> Self {
        Self {
            title: title.into(),
            note: note.into(),
            figures: figures.into_iter().collect(),
        }
    }
}

#[derive(Template)]
#[template(path = "page.html")]
struct Html<'a> {
    page: &'a Page,
    banner: Option<&'a Banner>,
    command: Option<&'a str>,
    version: &'a str,
}

impl Page {
    pub fn title(&self) -> String {
        match &self.subject[..] {
            "" => self.kind.to_owned(),
            subject => format!("{}: {subject}", self.kind),
        }
    }

    pub fn html(&self, banner: Option<&Banner>, command: Option<&str>) -> String {
        let version = env!("CARGO_PKG_VERSION");
        Html {
            page: self,
            banner,
            command,
            version,
        }
        .to_string()
            + "\n"
    }

    /// Drops what is empty, and thins the longest lines until the page is small enough to send.
    pub fn within_budget(mut self) -> Self {
        self.sections.retain(|section| !section.figures.is_empty());
        self.tables.retain(|table| !table.rows.is_empty());
        if self.warnings.len() > MOST_WARNINGS {
            let more = self.warnings.drain(MOST_WARNINGS..).count();
            self.warnings.push(format!(
                "and {}, which --json lists",
                counted(more, "more warning")
            ));
        }
        let others = self
            .sections
            .iter_mut()
            .flat_map(|section| &mut section.figures);
        let figures = others.chain(match &mut self.main {
            Main::Plot(figure) => Some(figure),
            _ => None,
        });
        let mut all: Vec<_> = figures.flat_map(Figure::series_mut).collect();
        let mut limit = MOST_POINTS;
        while limit > 100
            && all.iter().map(|series| series.cost(limit)).sum::<usize>() > POINTS_A_PAGE
        {
            limit -= limit / 10;
        }
        all.iter_mut().for_each(|series| series.thin_to(limit));
        self
    }
}
