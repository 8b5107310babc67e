#![doc = include_str!("../README.md")]

mod banner;
mod colours;
mod element;
mod kinds;
mod page;
mod plot;
mod river;
mod sheet;
mod table;
mod words;

use std::path::Path;

use reachcast::Error;

use banner::Banner;
use page::Page;

/// A result, ready to be drawn. Make one with `Report::from(&result)`.
///
/// The same result always gives the same text. Its markup and looks may change in any release.
#[derive(Clone, Debug)]
pub struct Report {
    page: Page,
    banner: Option<Banner>,
    command: Option<String>,
}

impl Report {
    fn new(page: Page) -> Self {
        Self {
            page: page.within_budget(),
            banner: None,
            command: None,
        }
    }

    fn under(mut self, banner: Banner) -> Self {
        self.banner = Some(banner);
        self
    }

    /// Names, at the foot of the page, the command or the call that made the result.
    #[must_use]
    pub fn command(mut self, command: impl Into<String>) -> Self {
        self.command = Some(command.into());
        self
    }

    /// The whole page, which loads no other file.
    pub fn html(&self) -> String {
        printable(
            &self
                .page
                .html(self.banner.as_ref(), self.command.as_deref()),
        )
    }

    /// The main plot under the page's first sentence. It has no script, style sheet or ids, so
    /// any number of them can stand in a notebook or in another page.
    pub fn svg(&self) -> String {
        printable(&sheet::svg(&self.page))
    }

    /// Replaces `path` by the [page](Self::html) or the [plot](Self::svg), as its extension says.
    ///
    /// # Errors
    /// [`Error::Usage`] unless that is `.html`, `.htm` or `.svg`, and [`Error::Io`]. Either leaves
    /// an existing file as it was.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let draw = Self::drawing_for(path).map_err(|reason| Error::usage("report", reason))?;
        reachcast::files::write_text(path, &draw(self))
    }

    /// What [`save`](Self::save) would write to `path`, or why it would refuse.
    #[doc(hidden)]
    pub fn drawing_for(path: &Path) -> Result<fn(&Self) -> String, &'static str> {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        match extension.to_str() {
            Some("html" | "htm") => Ok(Self::html),
            Some("svg") => Ok(Self::svg),
            _ => Err("the name must end in .html for the whole page, or .svg for the main plot"),
        }
    }
}

/// Replaces what XML forbids even when escaped, and what would turn the text after a name round.
fn printable(markup: &str) -> String {
    let unfit = |c: char| match c {
        '\n' | '\t' => false,
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}' => true,
        _ => c.is_control(),
    };
    // Git may have given the templates Windows line ends.
    markup.replace('\r', "").replace(unfit, "\u{fffd}")
}
