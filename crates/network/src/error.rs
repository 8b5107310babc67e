//! Why a call was refused.

/// Why a call was refused. A link's place counts from zero, in the order that links were given.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The list of links is empty.
    #[error("there is no link")]
    Empty,
    /// There are more than [`MAX_REACHES`](crate::MAX_REACHES) links.
    #[error("there are more than 1 million links; route the river in parts")]
    TooLarge,
    /// A link is listed twice.
    #[error("the link `{from}` -> `{to}` is listed twice; keep one")]
    #[non_exhaustive]
    Repeated {
        /// Its upper node.
        from: String,
        /// Its lower node.
        to: String,
        /// Where it is listed.
        places: [usize; 2],
    },
    /// Two links leave one node.
    #[error(
        "`{node}` drains to both `{}` and `{}`, and nothing says how its flow is split; \
         give one of them a `share` or a `diversion` table",
        below[0], below[1]
    )]
    #[non_exhaustive]
    Fork {
        /// The node.
        node: String,
        /// Where the links lead.
        below: [String; 2],
        /// Where they are listed.
        places: [usize; 2],
    },
    /// Water would return to where it has been.
    #[error(
        "these links run in a circle: {}; remove or reverse one",
        circle(nodes)
    )]
    #[non_exhaustive]
    Cycle {
        /// The nodes on the circle, in the order of the flow.
        nodes: Vec<String>,
        /// Where the link from each is listed.
        places: Vec<usize>,
    },
    /// No node has this name.
    #[error("there is no node `{name}`")]
    #[non_exhaustive]
    UnknownNode {
        /// The name given.
        name: String,
    },
    /// A reach was given for an outlet.
    #[error("no link leaves `{node}`")]
    #[non_exhaustive]
    Outlet {
        /// The outlet.
        node: String,
    },
    /// A link was given no model.
    #[error("the link `{from}` -> `{to}` has no model")]
    #[non_exhaustive]
    NoModel {
        /// Its upper node.
        from: String,
        /// Its lower node.
        to: String,
    },
    /// A headwater was given no inflow.
    #[error("there is no flow for the headwater `{node}`")]
    #[non_exhaustive]
    NoInflow {
        /// The headwater.
        node: String,
    },
    /// The inflows differ in length.
    #[error("the inflow at `{node}` has {found} values, but others have {expected}")]
    #[non_exhaustive]
    Length {
        /// Where it enters.
        node: String,
        /// The length of the others.
        expected: usize,
        /// Its own.
        found: usize,
    },
    /// An inflow is NaN or infinite.
    #[error("the inflow at `{node}` is missing or not finite at index {index}")]
    #[non_exhaustive]
    Inflow {
        /// Where it enters.
        node: String,
        /// The place in its slice.
        index: usize,
    },
    /// A flow below zero enters a reach whose storage is a power of flow.
    #[error(
        "the flow at `{node}` is negative at index {index}, which only a linear model can route"
    )]
    #[non_exhaustive]
    NegativeFlow {
        /// The upper node of the reach.
        node: String,
        /// The step.
        index: usize,
    },
    /// The flows or their volume are beyond the range of a number.
    #[error("the flow at `{node}` is too large for a number; check the inflows and the gains")]
    #[non_exhaustive]
    Overflow {
        /// The first node where that shows.
        node: String,
    },
    /// The model of a link cannot run.
    #[error("the link `{from}` -> `{to}`: {cause}")]
    #[non_exhaustive]
    Reach {
        /// Its upper node.
        from: String,
        /// Its lower node.
        to: String,
        /// What the model said.
        cause: Box<reachcast_models::Error>,
    },
    /// A diversion's share or table is impossible.
    #[error("{reason}")]
    #[non_exhaustive]
    Diversion {
        /// What is wrong.
        reason: &'static str,
        /// The row of its table, if one is at fault.
        row: Option<usize>,
    },
    /// A saved state is of another river, or of other models or inflows.
    #[error("it does not suit `{node}`: {reason}")]
    #[non_exhaustive]
    State {
        /// The first node that differs.
        node: String,
        /// How it differs.
        reason: &'static str,
    },
    /// The caller asked to stop.
    #[error("cancelled")]
    Cancelled,
}

fn circle(nodes: &[String]) -> String {
    const MOST_NAMED: usize = 20;
    let quoted = |name: &String| format!("`{name}`");
    let mut parts: Vec<String> = nodes.iter().take(MOST_NAMED).map(quoted).collect();
    if nodes.len() > MOST_NAMED {
        parts.push(format!("{} more", nodes.len() - MOST_NAMED));
    }
    parts.extend(nodes.first().map(quoted));
    parts.join(" -> ")
}
