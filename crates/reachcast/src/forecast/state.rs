//! The state file of scheduled runs: locked while a run lasts, and written last.

use std::path::{Path, PathBuf};

use super::format::{Entry, Reach1, Reach2, River, Saved};
use super::station::Station;
use crate::data::{Known, Needs};
use crate::files::{self, Lock};
use crate::{Error, Watch};

/// No sound state counts its steps further, and no sum of such steps overflows.
const FARTHEST_STEP: u64 = 1 << 60;

/// What a state is of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Reach,
    River,
}

impl Kind {
    fn name(self) -> &'static str {
        match self {
            Self::Reach => "state",
            Self::River => "network-state",
        }
    }
}

/// What a state file holds.
#[derive(Default)]
pub(crate) struct State {
    /// The upper and the lower node of each link of a river.
    pub links: Vec<[String; 2]>,
    /// Upstream first. There is at least one in a file.
    pub stations: Vec<Station>,
}

impl State {
    /// The state at `path` if it is sound. A faulty one is reported when it is opened in earnest.
    pub fn peek(path: Option<&Path>, kind: Kind) -> Option<Self> {
        Self::parse(&files::read_text(path?).ok()?, kind, path?).ok()
    }

    /// How to read the feed of a run. The state gives the step, the series and their units; to a
    /// `refit` it only lends the units.
    pub fn needs(&self, refit: bool) -> Needs {
        let gauges = self.stations.iter().flat_map(|station| &station.gauges);
        let known = gauges.map(|memory| Known {
            header: memory.column.clone(),
            unit: memory.unit,
        });
        let step = self.stations.first().map(|it| it.origin.step());
        match refit {
            true => Needs::forecast()
                .live(None)
                .fallback_step(step)
                .lending(known.collect()),
            false => Needs::forecast().live(step).saved(known.collect()),
        }
    }

    fn parse(text: &str, kind: Kind, path: &Path) -> Result<Self, Error> {
        let (version, found) = files::heading(text, path)?;
        files::check_kind(&found, kind.name(), path)?;
        let state = match version {
            1 => Self::of_format::<Reach1>(text, kind),
            _ => Self::of_format::<Reach2>(text, kind),
        };
        let state = state.map_err(|cause| Error::saved_file(path, cause))?;
        match state.is_sound() {
            true => Ok(state),
            false => Err(Error::saved_file(path, "its gauges are at odds")),
        }
    }

    fn of_format<S: Saved>(text: &str, kind: Kind) -> serde_json::Result<Self> {
        if kind == Kind::Reach {
            let station = serde_json::from_str::<S>(text)?.into_station(String::new());
            return Ok(Self {
                links: Vec::new(),
                stations: vec![station],
            });
        }
        let River { links, gauges } = serde_json::from_str::<River<S>>(text)?;
        let station = |Entry { name, state }: Entry<S>| state.into_station(name);
        let stations = gauges.into_iter().map(station).collect();
        Ok(Self { links, stations })
    }

    fn is_sound(&self) -> bool {
        let is_whole = |it: &Station| {
            let steps = [it.cycle.first_step(), it.started];
            let signals = it.forecaster.signals().len();
            steps.iter().all(|step| step.unsigned_abs() < FARTHEST_STEP)
                && it.gauges.len() == signals
                && it.cycle.readings().len() == signals
        };
        let in_step = |[a, b]: &[Station; 2]| {
            matches!(a.shift(&b.origin), Ok(0)) && a.cycle.first_step() == b.cycle.first_step()
        };
        !self.stations.is_empty()
            && self.stations.iter().all(is_whole)
            && self.stations.array_windows().all(in_step)
    }

    fn into_text(self, kind: Kind) -> Result<String, Error> {
        let gauges: Vec<Entry<Reach2>> = self.stations.into_iter().map(Entry::from).collect();
        let links = self.links;
        match (kind, &gauges[..]) {
            (Kind::Reach, [only]) => files::to_json(kind.name(), &only.state),
            _ => files::to_json(kind.name(), &River { links, gauges }),
        }
    }
}

/// A state file that no other run can use while this lasts.
#[derive(Debug)]
pub(crate) struct StateFile {
    path: PathBuf,
    kind: Kind,
    _lock: Lock,
}

impl StateFile {
    /// Locks the file and reads it. There is no station if there is no file yet, or if a damaged one
    /// is to be replaced by a `refit`.
    pub fn open(
        path: Option<&Path>,
        kind: Kind,
        refit: bool,
        watch: Watch,
        warnings: &mut Vec<String>,
    ) -> Result<(Option<Self>, State), Error> {
        let Some(path) = path else {
            return Ok((None, State::default()));
        };
        let file = Some(Self {
            path: path.to_owned(),
            kind,
            _lock: Lock::take(path, watch)?,
        });
        if !path.try_exists().map_err(|cause| Error::io(path, cause))? {
            return Ok((file, State::default()));
        }
        let text = files::read_text(path)?;
        match State::parse(&text, kind, path) {
            Err(Error::SavedFile { reason, .. }) if was_state(&text, kind, path) => {
                if !refit {
                    return Err(refusal(path, format!("this state is damaged ({reason})")));
                }
                warnings.push(format!(
                    "{} was damaged, so nothing of it is kept: give --horizon, --model and --ignore as before",
                    path.display()
                ));
                Ok((file, State::default()))
            }
            state => Ok((file, state?)),
        }
    }
}

/// Whether a text that cannot be read was once a state, and so is nobody's other file.
fn was_state(text: &str, kind: Kind, path: &Path) -> bool {
    let solid = text.chars().filter(|it| !it.is_whitespace() && *it != '\0');
    let start: String = solid.take(100).collect();
    let begins_alike = (1..=files::FORMAT_VERSION).any(|version| {
        let own = format!(r#"{{"format_version":{version},"kind":"{}""#, kind.name());
        start.starts_with(&own) || own.starts_with(&start)
    });
    begins_alike || files::kind_of(text, path).is_ok_and(|found| found == kind.name())
}

/// The error for a state that cannot serve a run.
pub(crate) fn refusal(path: &Path, reason: impl std::fmt::Display) -> Error {
    let way_out = "give --refit to replace it, or use another state file";
    Error::saved_file(path, format!("{reason}; {way_out}"))
}

/// A forecast whose state has not been saved yet, so that the forecast can be delivered first.
/// If this is dropped, the state file stays as it was.
#[doc(hidden)]
#[derive(Debug)]
#[must_use]
pub struct Issued<T> {
    pub forecast: T,
    next: Option<(StateFile, String)>,
    /// The record and what is wrong with it.
    failure: Option<(String, String)>,
    /// Whether every reading is older than `--max-age`.
    is_stale: bool,
}

impl<T> Issued<T> {
    pub(crate) fn new(forecast: T, file: Option<StateFile>, state: State) -> Result<Self, Error> {
        let text = file.as_ref().map(|file| state.into_text(file.kind));
        Ok(Self {
            forecast,
            next: file.zip(text.transpose()?),
            failure: None,
            is_stale: false,
        })
    }

    pub(crate) fn failing(self, record: &str, reasons: &[String], is_stale: bool) -> Self {
        Self {
            failure: (!reasons.is_empty()).then(|| (record.to_owned(), reasons.join("; "))),
            is_stale,
            ..self
        }
    }

    /// Why a scheduler should take the run as failed, though it has a forecast.
    pub fn failure(&self) -> Option<Error> {
        let (record, reason) = self.failure.as_ref()?;
        Some(Error::data(record, reason))
    }

    /// Refuses a forecast whose every reading is older than `--max-age`.
    pub fn unless_stale(self) -> Result<Self, Error> {
        self.failure()
            .filter(|_| self.is_stale)
            .map_or(Ok(self), Err)
    }

    /// Saves the state, and lets the next run in.
    pub fn commit(self) -> Result<T, Error> {
        if let Some((file, text)) = &self.next {
            files::write_text(&file.path, text)?;
        }
        Ok(self.forecast)
    }
}
