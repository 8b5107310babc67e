//! One link of a river, as a caller states it.

use std::path::PathBuf;

/// One row of a table of links, for [`Links::from_links`](super::Links::from_links).
///
/// ```
/// use reachcast::network::{Link, Links};
/// let mut bypass = Link::new("weir", "sea");
/// bypass.parameters.push(("share".to_owned(), 0.3));
/// let links = vec![Link::new("weir", "town"), Link::new("town", "sea"), bypass];
/// assert!(Links::from_links("the basin", links)?.network().find("weir_to_sea").is_some());
/// # Ok::<(), reachcast::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Link {
    /// Its upper node.
    pub from: String,
    /// Its lower node; `None` only names an outlet.
    pub to: Option<String>,
    /// A model's name, `none` for a link that takes no time, or `catchment` for one that takes rain.
    pub model: Option<String>,
    /// Those of its model or catchment, its `share` at a fork, and its `initial_flow` in m³/s.
    pub parameters: Vec<(String, f64)>,
    /// The table of a `reservoir`; or a catchment's unit hydrograph, or its model's JSON file.
    pub table: Option<PathBuf>,
    /// At a fork, a table of the flow that arrives and the flow that this link takes.
    pub diversion: Option<PathBuf>,
    /// Its line in a file, for messages; 0 if it has none.
    pub line: usize,
}

impl Link {
    /// A link with no model.
    pub fn new(from: impl Into<String>, to: impl Into<String>) -> Self {
        Self {
            from: from.into(),
            to: Some(to.into()),
            ..Self::default()
        }
    }
}
