//! Atomic writes, and the envelope of model and state files.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::Error;

/// The format of the model and state files that this release writes.
pub const FORMAT_VERSION: u64 = 1;

/// Replaces `path` by what `write` produces, or leaves it as it was.
pub fn write_atomically(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> Result<(), Error>,
) -> Result<(), Error> {
    let refused = |cause| Error::io(path, cause);
    let fill = |file: &File| {
        let mut buffered = BufWriter::with_capacity(1 << 16, file);
        write(&mut buffered)?;
        buffered.flush().map_err(refused)
    };
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|found| !found.is_file()) {
        // A pipe or a device is written to, never replaced.
        return fill(&File::create(path).map_err(refused)?);
    }
    // Renaming over a link would cut it from its target.
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let folder = target.parent().filter(|p| !p.as_os_str().is_empty());
    let draft = tempfile::Builder::new()
        .prefix(".reachcast-")
        // Unlike a temporary file's, these permissions follow the user's mask.
        .make_in(folder.unwrap_or(Path::new(".")), |p| File::create_new(p))
        .map_err(refused)?;
    if let Some(found) = existing {
        let kept = draft.as_file().set_permissions(found.permissions());
        kept.map_err(refused)?;
    }
    fill(draft.as_file())?;
    draft.as_file().sync_all().map_err(refused)?;
    draft.persist(&target).map_err(|e| refused(e.error))?;
    Ok(())
}

/// Replaces `path` by `text`, or leaves it as it was.
pub fn write_text(path: &Path, text: &str) -> Result<(), Error> {
    write_atomically(path, |out| {
        let written = out.write_all(text.as_bytes());
        written.map_err(|cause| Error::io(path, cause))
    })
}

#[derive(Serialize)]
struct Envelope<'a, T> {
    format_version: u64,
    kind: &'a str,
    #[serde(flatten)]
    body: &'a T,
}

#[derive(Deserialize)]
struct Heading {
    format_version: u64,
    kind: Option<String>,
}

/// The text of a saved file: `format_version`, `kind`, then the fields of `body`.
pub fn to_json<T: Serialize>(kind: &str, body: &T) -> Result<String, Error> {
    let envelope = Envelope {
        format_version: FORMAT_VERSION,
        kind,
        body,
    };
    let text = serde_json::to_string_pretty(&envelope);
    Ok(text.map_err(|cause| Error::io(kind, io::Error::from(cause)))? + "\n")
}

/// The `kind` of a saved file, once its version is known to be readable. `path` is for errors.
pub fn kind_of(text: &str, path: &Path) -> Result<String, Error> {
    let foreign = |cause: &dyn std::fmt::Display| {
        Error::saved_file(
            path,
            format!("not a reachcast model or state file: {cause}"),
        )
    };
    let heading: Heading = serde_json::from_str(text).map_err(|cause| foreign(&cause))?;
    match heading.format_version {
        0 => Err(foreign(&"there is no format_version 0")),
        FORMAT_VERSION => heading.kind.ok_or_else(|| foreign(&"it has no `kind`")),
        found => Err(Error::NewerFormat {
            path: path.to_owned(),
            found,
            supported: FORMAT_VERSION,
        }),
    }
}

/// Reads what [`to_json`] wrote. `path` is for errors.
pub fn from_json<T: DeserializeOwned>(text: &str, kind: &str, path: &Path) -> Result<T, Error> {
    let found = kind_of(text, path)?;
    if found != kind {
        let reason = format!("this file is of kind `{found}`, but one of kind `{kind}` is needed");
        return Err(Error::saved_file(path, reason));
    }
    serde_json::from_str(text).map_err(|cause| Error::saved_file(path, cause))
}

/// The text of a saved file, less the byte-order mark that some editors add.
pub fn read_text(path: &Path) -> Result<String, Error> {
    let text = fs::read_to_string(path).map_err(|cause| Error::io(path, cause))?;
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}

/// Writes a model or state file atomically.
pub fn save<T: Serialize>(path: &Path, kind: &str, body: &T) -> Result<(), Error> {
    write_text(path, &to_json(kind, body)?)
}

/// Reads a model or state file of this `kind`.
pub fn load<T: DeserializeOwned>(path: &Path, kind: &str) -> Result<T, Error> {
    from_json(&read_text(path)?, kind, path)
}

/// Refuses to let `option` write over a file that the same call reads or also writes. Each of `others`
/// is the text of another option, such as `[NAME=]FILE[:COLUMN]`.
pub fn refuse_overwriting<'a>(
    option: &'static str,
    target: &Path,
    others: impl IntoIterator<Item = &'a str>,
) -> Result<(), Error> {
    // A file that is yet to be made is known by its extension, from a word such as a model's name.
    let place = |path: &Path| match fs::metadata(path) {
        Ok(found) => fs::canonicalize(path).ok().filter(|_| found.is_file()),
        Err(_) => path.extension().and(std::path::absolute(path).ok()),
    };
    let Some(own) = place(target) else {
        return Ok(());
    };
    let named = |text: &'a str| [Some(text), text.split_once('=').map(|pair| pair.1)];
    let columned = |text: &'a str| [Some(text), text.rsplit_once(':').map(|pair| pair.0)];
    let mut files = others
        .into_iter()
        .flat_map(named)
        .flatten()
        .flat_map(columned)
        .flatten();
    match files.any(|file| place(Path::new(file)).as_ref() == Some(&own)) {
        true => Err(Error::usage(
            option,
            format!(
                "`{}` is also used for something else here, and would be lost; choose another name",
                target.display()
            ),
        )),
        false => Ok(()),
    }
}
