//! The state file of a river's scheduled runs.

use std::path::Path;

use reachcast_forecast::Cycle;
use serde::{Deserialize, Serialize};

use super::{Links, River};
use crate::forecast::state::{LONGEST_SILENCE, StateFile};
use crate::{Error, files};

const KIND: &str = "network-state";

/// A single reach's state for each gauge. All begin at one step, so that each can feed the next.
#[derive(Serialize, Deserialize)]
pub(super) struct RiverState {
    /// The upper and the lower node of each, in the network's order.
    links: Vec<[String; 2]>,
    pub gauges: Vec<Gauge>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Gauge {
    pub name: String,
    pub state: StateFile,
}

impl RiverState {
    pub fn new(links: &Links, gauges: Vec<Gauge>) -> Self {
        let ends = links
            .network
            .links()
            .map(|(from, to)| [from, to].map(|node| links.node(node).to_owned()));
        Self {
            links: ends.collect(),
            gauges,
        }
    }

    /// The file at `path`, unless there is none yet.
    pub fn load(path: &Path) -> Result<Option<Self>, Error> {
        let exists = path.try_exists().map_err(|cause| Error::io(path, cause))?;
        exists.then(|| files::load(path, KIND)).transpose()
    }

    pub fn save(&self, path: &Path) -> Result<(), Error> {
        files::save(path, KIND, self)
    }

    /// Refuses to go on with another river. Returns the step of the data at which the state's latest
    /// reading lies.
    pub fn resume(
        &mut self,
        river: &River,
        path: &Path,
        warnings: &mut Vec<String>,
    ) -> Result<Option<i64>, Error> {
        let refuse = |reason: String| {
            Error::saved_file(
                path,
                format!("{reason}; give --refit to replace it, or use another state file"),
            )
        };
        if self.links != Self::new(&river.links, Vec::new()).links {
            return Err(refuse(format!(
                "this state was made for other links than those of {}",
                river.links.name
            )));
        }
        let place = |it: &Gauge| {
            river
                .links
                .network
                .find(&it.name)
                .filter(|&node| !river.is_headwater(node))
        };
        let in_step = |[a, b]: &[Gauge; 2]| {
            let aligned = matches!(a.state.origin.index_of(&b.state.origin), Ok(0));
            aligned
                && a.state.cycle.first_step() == b.state.cycle.first_step()
                && place(a) < place(b)
        };
        let first = self
            .gauges
            .first()
            .filter(|first| place(first).is_some() && self.gauges.array_windows().all(in_step));
        let first = first.ok_or_else(|| refuse("this state is damaged".to_owned()))?;
        let shift = first.state.origin.index_of(&river.axis);
        let shift = shift
            .map_err(|cause| refuse(format!("the data do not continue this state: {cause}")))?;
        let held = self
            .gauges
            .iter()
            .filter_map(|it| Some(it.state.cycle.last_read()?.saturating_sub(shift)));
        if held.clone().all(|step| step >= -LONGEST_SILENCE) {
            return Ok(held.max());
        }
        warnings.push(
            "the state ends long before these data begin, so the river starts afresh".to_owned(),
        );
        for Gauge { state, .. } in &mut self.gauges {
            state.cycle = Cycle::new(&state.forecaster, shift)?;
        }
        Ok(None)
    }
}
