//! Atomic writes, the lock of a state, and the envelope of model and state files.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use reachcast_calibrate::{Progress, Watch};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Error;

/// The format of the model and state files that this release writes. It reads every earlier one.
pub const FORMAT_VERSION: u64 = 2;

/// A draft is called this, and then six random letters.
const DRAFT: &str = ".reachcast-";

/// As many symbolic links in a row as Linux follows.
const MOST_LINKS: usize = 40;

/// Longer than a fit of a large river, and shorter than the hour until the next run.
const LONGEST_WAIT: Duration = Duration::from_secs(15 * 60);

/// Replaces `path` by what `write` produces, or leaves it as it was.
pub fn write_atomically(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> Result<(), Error>,
) -> Result<(), Error> {
    let refused = |cause| Error::io(path, cause);
    let fill = |out: &mut dyn Write| {
        let mut buffered = BufWriter::with_capacity(1 << 16, out);
        write(&mut buffered)?;
        buffered.flush().map_err(refused)
    };
    // Renaming over a link would cut it from its target.
    let target = followed(path);
    if is_descriptor(&target) && target.ends_with("1") {
        return fill(&mut io::stdout().lock());
    }
    let existing = fs::metadata(path).ok();
    if is_descriptor(&target) || existing.as_ref().is_some_and(|found| !found.is_file()) {
        // A pipe, a device or a file that the shell has opened is added to, never replaced.
        return fill(&mut File::options().append(true).open(path).map_err(refused)?);
    }
    let draft = tempfile::Builder::new()
        .prefix(DRAFT)
        // Unlike a temporary file's, these permissions follow the user's mask.
        .make_in(folder_of(&target), |p| File::create_new(p))
        .map_err(refused)?;
    // This only tells a live draft from an abandoned one, so a file system without locks will do.
    let _ = draft.as_file().lock();
    if let Some(found) = existing {
        let kept = draft.as_file().set_permissions(found.permissions());
        kept.map_err(refused)?;
    }
    fill(&mut draft.as_file())?;
    draft.as_file().sync_all().map_err(refused)?;
    draft.persist(&target).map_err(|e| refused(e.error))?;
    Ok(())
}

fn folder_of(path: &Path) -> &Path {
    let folder = path.parent().filter(|p| !p.as_os_str().is_empty());
    folder.unwrap_or(Path::new("."))
}

/// Where the symbolic links from `path` lead, whether or not a file is there yet.
fn followed(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        match fs::read_link(&path) {
            Ok(next) if !is_descriptor(&path) => path = folder_of(&path).join(next),
            _ => break,
        }
    }
    path
}

/// Whether `path` is a file descriptor of this process, as `/dev/fd/1` is.
fn is_descriptor(path: &Path) -> bool {
    let own = fs::canonicalize("/dev/fd");
    own.is_ok_and(|own| fs::canonicalize(folder_of(path)).is_ok_and(|folder| folder == own))
}

/// The sole right to a state file, until this is dropped or the process ends.
#[derive(Debug)]
pub(crate) struct Lock {
    _held: File,
}

impl Lock {
    /// Waits for any other run on `path`, and clears the drafts that killed runs left beside it.
    ///
    /// The lock is on a file of its own, which stays: the state itself is replaced at every run.
    pub(crate) fn take(path: &Path, watch: Watch) -> Result<Self, Error> {
        let (target, refused) = (followed(path), |cause| Error::io(path, cause));
        let name = target.file_name().unwrap_or_default().to_string_lossy();
        let folder = folder_of(&target);
        let beside = folder.join(format!(".{name}.lock"));
        // Another user's lock file can be locked without the right to write it.
        let held = File::options().append(true).create(true).open(&beside);
        let held = held
            .or_else(|cause| File::open(&beside).map_err(|_| cause))
            .map_err(refused)?;
        let asked = Instant::now();
        loop {
            match held.try_lock() {
                Ok(()) => break,
                Err(TryLockError::Error(cause)) => return Err(refused(cause)),
                Err(TryLockError::WouldBlock) if asked.elapsed() > LONGEST_WAIT => {
                    let reason = "another run has held this state for a quarter of an hour";
                    return Err(Error::saved_file(path, reason));
                }
                Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(20)),
            }
            if watch(&Progress::default()).is_break() {
                return Err(Error::Cancelled);
            }
        }
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            if is_abandoned_draft(&entry) {
                // One that cannot be removed does no harm.
                let _ = fs::remove_file(entry.path());
            }
        }
        Ok(Self { _held: held })
    }
}

fn is_abandoned_draft(entry: &fs::DirEntry) -> bool {
    let name = entry.file_name();
    let letters = name.to_str().and_then(|name| name.strip_prefix(DRAFT));
    let is_draft = letters
        .is_some_and(|it| it.len() == 6 && it.bytes().all(|letter| letter.is_ascii_alphanumeric()));
    // A live draft is locked before its first byte, so only an empty one may be too young to tell.
    let is_begun = |found: fs::Metadata| {
        let age = found.modified().ok().and_then(|time| time.elapsed().ok());
        found.is_file() && (found.len() > 0 || age > Some(Duration::from_secs(60)))
    };
    is_draft
        && entry.metadata().is_ok_and(is_begun)
        && File::open(entry.path()).is_ok_and(|draft| draft.try_lock().is_ok())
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
    Ok(heading(text, path)?.1)
}

/// The `format_version` and the `kind` of a saved file.
pub(crate) fn heading(text: &str, path: &Path) -> Result<(u64, String), Error> {
    let foreign = |cause: &dyn std::fmt::Display| {
        Error::saved_file(
            path,
            format!("not a reachcast model or state file: {cause}"),
        )
    };
    let heading: Heading = serde_json::from_str(text).map_err(|cause| foreign(&cause))?;
    match heading.format_version {
        0 => Err(foreign(&"there is no format_version 0")),
        found @ 1..=FORMAT_VERSION => match heading.kind {
            Some(kind) => Ok((found, kind)),
            None => Err(foreign(&"it has no `kind`")),
        },
        found => Err(Error::NewerFormat {
            path: path.to_owned(),
            found,
            supported: FORMAT_VERSION,
        }),
    }
}

/// Reads what [`to_json`] wrote. `path` is for errors.
pub fn from_json<T: DeserializeOwned>(text: &str, kind: &str, path: &Path) -> Result<T, Error> {
    check_kind(&kind_of(text, path)?, kind, path)?;
    serde_json::from_str(text).map_err(|cause| {
        // Serde loses the place of a fault within a model, which is where people edit.
        let whole: Value = serde_json::from_str(text).unwrap_or_default();
        let named = faulty_parameter(&whole).map(|name| format!("`{name}` must be a bare number"));
        Error::saved_file(path, named.unwrap_or(cause.to_string()))
    })
}

/// The first of any `parameters` that is no number.
fn faulty_parameter(value: &Value) -> Option<&str> {
    let mut own = value["parameters"].as_object().into_iter().flatten();
    let fields = value.as_object().into_iter().flat_map(|it| it.values());
    let mut inner = fields.chain(value.as_array().into_iter().flatten());
    let found = own.find(|(_, value)| !value.is_number());
    (found.map(|(name, _)| name.as_str())).or_else(|| inner.find_map(faulty_parameter))
}

pub(crate) fn check_kind(found: &str, kind: &str, path: &Path) -> Result<(), Error> {
    let reason = format!("this file is of kind `{found}`, but one of kind `{kind}` is needed");
    (found == kind)
        .then_some(())
        .ok_or(Error::saved_file(path, reason))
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
