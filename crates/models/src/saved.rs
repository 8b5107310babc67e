//! A model as files hold it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Error, Kind, Model, Named, StorageTable};

#[derive(Serialize, Deserialize)]
pub(crate) struct Saved {
    model: Kind,
    inflows: Vec<String>,
    parameters: Named,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    kernels: Vec<Vec<f64>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    table: Option<StorageTable>,
}

impl From<Model> for Saved {
    fn from(model: Model) -> Self {
        let tabulated = model.branches().iter();
        let tabulated = tabulated.filter(|_| model.kind().is_tabulated());
        Self {
            model: model.kind(),
            inflows: model.inflows().to_vec(),
            parameters: model.parameters(),
            kernels: tabulated.map(|branch| branch.kernels.clone()).collect(),
            table: model.table().cloned(),
        }
    }
}

impl TryFrom<Saved> for Model {
    type Error = Error;

    fn try_from(saved: Saved) -> Result<Self, Error> {
        let given: Vec<_> = saved
            .parameters
            .iter()
            .map(|(name, &value)| (name, value))
            .collect();
        let tables = (saved.kernels, saved.table.map(Arc::new));
        Self::assemble(saved.model, saved.inflows, &given, None, tables)
    }
}
