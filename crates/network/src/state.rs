//! The water in a whole river at one time.

use reachcast_models::Kind;
use reachcast_models::plumbing::ChannelState;
use serde::{Deserialize, Serialize};

use crate::flow::Part;
use crate::{Error, Routing};

/// All that a run needs to go on from its last row. Its serde form is part of a file format.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct RiverState(pub(crate) Vec<NodeState>);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct NodeState {
    pub node: String,
    pub to: Option<String>,
    /// The node's own inflow, if it is a sample.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub inflow: Option<f64>,
    /// Or if it is the mean of the step that begins.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mean_inflow: Option<f64>,
    pub reach: Option<ReachState>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ReachState {
    pub model: Kind,
    /// Before gain and offset.
    pub outflow: f64,
    pub parts: Vec<ChannelState>,
}

impl NodeState {
    pub fn inflow(&self) -> f64 {
        self.inflow.or(self.mean_inflow).unwrap_or(0.0)
    }
}

impl RiverState {
    /// The state of each node of a routing in which the nodes `fed` have an inflow.
    pub(crate) fn matched(
        &self,
        routing: &Routing,
        fed: &[usize],
    ) -> Result<Vec<&NodeState>, Error> {
        let (network, names) = (routing.network, routing.network.names());
        let refuse = |node: &str, reason| Error::State {
            node: node.to_owned(),
            reason,
        };
        let (mut found, mut parts) = (vec![None; names.len()], vec![None; names.len()]);
        fed.iter()
            .for_each(|&node| parts[node] = Some(routing.part(node)));
        for saved in &self.0 {
            let gone = || refuse(&saved.node, "the links no longer have that node");
            found[network.find(&saved.node).ok_or_else(gone)?] = Some(saved);
        }
        let check = |(node, saved): (usize, Option<_>)| {
            let saved: &NodeState =
                saved.ok_or_else(|| refuse(&names[node], "that node is new"))?;
            let part =
                (saved.inflow.map(|_| Part::Samples)).or(saved.mean_inflow.map(|_| Part::Means));
            let model = routing.given[node].model.map(|model| model.kind());
            let reason = if saved.to.as_ref() != network.below(node).map(|to| &names[to]) {
                "it drained to another node"
            } else if saved.reach.as_ref().map(|reach| reach.model) != model {
                "its link had another model"
            } else if part.is_some() != parts[node].is_some() {
                "it has an inflow in one of the two runs, and none in the other"
            } else if part != parts[node] {
                "its inflow is the mean of each step in one of the two runs, and not in the other"
            } else {
                return Ok(saved);
            };
            Err(refuse(&names[node], reason))
        };
        found.into_iter().enumerate().map(check).collect()
    }
}
