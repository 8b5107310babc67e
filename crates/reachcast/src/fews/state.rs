//! The state as Delft-FEWS keeps it: read from one place, and written to another.

use std::path::{Path, PathBuf};

use reachcast_gauges::xml_text;
use tempfile::TempDir;

use super::documents::{Document, with_folder, write};
use crate::{Error, files};

/// The name of the state in a location that is a folder.
const IN_FOLDER: &str = "state.json";

/// A state on its way through a run. What FEWS exported is never changed by a run that fails.
pub(super) struct Transfer {
    scratch: TempDir,
    from: PathBuf,
    to: PathBuf,
    /// The file that describes the new state, and its lines.
    description: Option<(PathBuf, Vec<String>)>,
}

impl Transfer {
    /// There is none unless the run file describes a state.
    pub fn begin(run: &Document, folder: &Path) -> Result<Option<Self>, Error> {
        let [input, output] = ["inputStateDescriptionFile", "outputStateDescriptionFile"]
            .map(|name| run.paths(name, folder).into_iter().next());
        let given = input
            .map(|path| Document::open(&path, "State"))
            .transpose()?;
        let Some(described) = given.as_ref().map(|it| &it.path).or(output.as_ref()) else {
            return Ok(None);
        };
        if let Some(given) = given.as_ref().filter(|it| it.all("stateLoc").count() != 1) {
            return Err(given.refuse("the state is one file; give it one stateLocation"));
        }
        let first = |name| given.as_ref().and_then(|it| it.first(name));
        let kind = first("stateLoc")
            .and_then(|it| it.attribute("type"))
            .unwrap_or("file");
        let places = ["readLocation", "writeLocation"].map(|name| {
            let text = first(name).map_or(IN_FOLDER, |it| it.text.trim());
            described.with_file_name("").join(text)
        });
        let [from, to] = places.clone().map(|it| {
            if kind == "file" {
                it
            } else {
                it.join(IN_FOLDER)
            }
        });

        let element =
            |name: &str, text: &str| format!("<{name}>{}</{name}>", xml_text(text.trim()));
        let mut lines = vec![element(
            "stateId",
            first("stateId").map_or("warm", |it| &it.text),
        )];
        let zones = ["timeZone", "daylightSavingObservingTimeZone"].into_iter();
        lines.extend(zones.filter_map(|name| Some(element(name, &run.first(name)?.text))));
        let [date, time] = ["date", "time"].map(|name| {
            xml_text(
                run.first("time0")
                    .and_then(|it| it.attribute(name))
                    .unwrap_or_default(),
            )
        });
        lines.push(format!(r#"<dateTime date="{date}" time="{time}"/>"#));
        lines.push(format!(r#"<stateLoc type="{}">"#, xml_text(kind)));
        for (name, place) in ["readLocation", "writeLocation"].into_iter().zip(places) {
            let whole = std::path::absolute(&place).unwrap_or(place);
            lines.push(format!("  {}", element(name, &whole.to_string_lossy())));
        }
        lines.push("</stateLoc>".to_owned());

        let transfer = Self {
            scratch: tempfile::tempdir().map_err(|cause| Error::io(std::env::temp_dir(), cause))?,
            description: output.map(|path| (path, lines)),
            from,
            to,
        };
        // A cold state is an empty file, or none.
        if given.is_some() && transfer.from.exists() {
            let text = files::read_text(&transfer.from)?;
            if !text.trim().is_empty() {
                files::write_text(&transfer.working(), &text)?;
            }
        }
        Ok(Some(transfer))
    }

    /// The copy that the run resumes from and replaces.
    pub fn working(&self) -> PathBuf {
        self.scratch.path().join(IN_FOLDER)
    }

    /// An error about the copy as one about the file that the user knows.
    pub fn explain(&self, error: Error) -> Error {
        match error {
            Error::SavedFile { path, reason } if path == self.working() => {
                Error::saved_file(&self.from, reason)
            }
            Error::Data { record, reason } if Path::new(&record) == self.working() => {
                Error::data(self.from.display(), reason)
            }
            other => other,
        }
    }

    pub fn finish(self) -> Result<(), Error> {
        files::write_text(with_folder(&self.to)?, &files::read_text(&self.working())?)?;
        let described =
            |(path, lines): &(PathBuf, Vec<String>)| write(path, "State", "state", lines);
        self.description.as_ref().map_or(Ok(()), described)
    }
}
