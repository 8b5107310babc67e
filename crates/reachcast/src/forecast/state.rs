//! The state file of scheduled runs.

use std::path::Path;

use reachcast_forecast::{Cycle, Forecaster};
use reachcast_gauges::Axis;
use serde::{Deserialize, Serialize};

use super::fitting::Source;
use crate::{Error, files};

const KIND: &str = "state";

/// Readings this recent are replayed at every run, so that late or revised ones count.
const REPLAY_HOURS: f64 = 72.0;

/// After a silence of more steps than this, a reach is started afresh.
pub(crate) const LONGEST_SILENCE: i64 = 20_000;

pub(crate) fn replay_steps(step_hours: f64) -> usize {
    (REPLAY_HOURS / step_hours).ceil() as usize
}

#[derive(Serialize, Deserialize)]
pub(crate) struct StateFile {
    /// What `--model` was: `auto`, a model's name, or a mark of a file's content.
    pub source: String,
    /// Its first time is step 0 of the cycle.
    pub origin: Axis,
    pub forecaster: Forecaster,
    pub cycle: Cycle,
}

impl StateFile {
    /// The file at `path`, unless there is none yet.
    pub fn load(path: &Path) -> Result<Option<Self>, Error> {
        let exists = path.try_exists().map_err(|cause| Error::io(path, cause))?;
        exists.then(|| files::load(path, KIND)).transpose()
    }

    pub fn save(&self, path: &Path) -> Result<(), Error> {
        files::save(path, KIND, self)
    }
}

impl Source {
    /// What a state remembers of its source.
    pub fn mark(&self) -> Result<String, Error> {
        Ok(match self {
            Self::Auto => "auto".to_owned(),
            Self::Kind(kind) => kind.name().to_owned(),
            Self::File(file) => {
                // Only numbers that a forecast depends on count, so a file may be moved, reformatted or
                // given new fields.
                let parameters = file.model().parameters();
                let mut numbers: Vec<f64> = parameters.iter().map(|(_, value)| *value).collect();
                numbers.extend(
                    file.model()
                        .branches()
                        .iter()
                        .flat_map(|branch| &branch.kernels),
                );
                numbers.extend(
                    file.forecaster()
                        .map(Forecaster::fingerprint)
                        .unwrap_or_default(),
                );
                format!("{} file {:016x}", file.model().kind(), hash(&numbers))
            }
        })
    }
}

/// Fowler, Noll and Vo's hash, which unlike the standard library's is the same in every release.
fn hash(numbers: &[f64]) -> u64 {
    let bytes = numbers.iter().flat_map(|number| number.to_le_bytes());
    bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    })
}
