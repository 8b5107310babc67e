//! Why a call was refused.

/// Why a call was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No model has this name.
    #[error("there is no model `{name}`; the models are {}", crate::Kind::names())]
    #[non_exhaustive]
    UnknownModel {
        /// The name given.
        name: String,
    },
    /// The model has no such parameter.
    #[error("{model} has no parameter `{name}`; it has {}", known.join(", "))]
    #[non_exhaustive]
    UnknownParameter {
        /// The model.
        model: &'static str,
        /// The name given.
        name: String,
        /// The names that it has.
        known: Vec<String>,
    },
    /// A parameter without a default was not given.
    #[error("{model} needs a value for `{name}`")]
    #[non_exhaustive]
    MissingParameter {
        /// The model.
        model: &'static str,
        /// The parameter.
        name: String,
    },
    /// A parameter or an inflow was named twice.
    #[error("`{name}` is given twice")]
    #[non_exhaustive]
    Repeated {
        /// The name.
        name: String,
    },
    /// A parameter is outside its limits.
    #[error("`{name}` must be {allowed}, not {value}")]
    #[non_exhaustive]
    Value {
        /// The parameter.
        name: String,
        /// The value given.
        value: f64,
        /// Its limits, in words.
        allowed: String,
    },
    /// A row of a [`StorageTable`](crate::StorageTable) is at fault.
    #[error("row {} of the table: {reason}", row + 1)]
    #[non_exhaustive]
    Table {
        /// Its index, from zero.
        row: usize,
        /// What is wrong with it.
        reason: &'static str,
    },
    /// The model cannot do what was asked.
    #[error("{model} cannot {what}")]
    #[non_exhaustive]
    Unsupported {
        /// The model.
        model: &'static str,
        /// What was asked.
        what: &'static str,
    },
    /// There are too many or too few inflows or values.
    #[error("{what}: {found} given where {expected} are needed")]
    #[non_exhaustive]
    Length {
        /// What was counted.
        what: &'static str,
        /// The number needed.
        expected: usize,
        /// The number given.
        found: usize,
    },
    /// An inflow is NaN or infinite.
    #[error("`{inflow}` is missing or not finite at index {index}")]
    #[non_exhaustive]
    Inflow {
        /// The name of the inflow.
        inflow: String,
        /// The place in its slice.
        index: usize,
    },
    /// An inflow is below zero, for a model whose storage is a power of flow.
    #[error("`{inflow}` is negative at index {index}, which only a linear model can route")]
    #[non_exhaustive]
    NegativeInflow {
        /// The name of the inflow.
        inflow: String,
        /// The place in its slice.
        index: usize,
    },
    /// The start needs observed outflows that are not there.
    #[error("this start needs the first {needed} outflows to be observed")]
    #[non_exhaustive]
    Unobserved {
        /// How many.
        needed: usize,
    },
    /// The outflow grew without bound, or the flow left the range where the storage law holds.
    #[error(
        "{model} has no finite outflow for this inflow: its parameters make it unstable, or the flow leaves the range of its storage law"
    )]
    #[non_exhaustive]
    Diverged {
        /// The model.
        model: &'static str,
    },
    /// The reach remembers more steps than a series may have.
    #[error(
        "the lag or the response of this reach is longer than {limit} steps; use a longer step"
    )]
    #[non_exhaustive]
    TooSlow {
        /// The most steps allowed.
        limit: usize,
    },
    /// The state was made by another model, or at another step.
    #[error("the state does not belong to this model and step")]
    ForeignState,
    /// The cascade refused its storage times, its step or its observations.
    #[error(transparent)]
    Cascade(#[from] reachcast_statespace::Error),
    /// A kernel refused its shape or its time.
    #[error(transparent)]
    Kernel(#[from] reachcast_kernels::Error),
}

pub(crate) fn expect_length(
    what: &'static str,
    expected: usize,
    found: usize,
) -> Result<(), Error> {
    if expected == found {
        return Ok(());
    }
    Err(Error::Length {
        what,
        expected,
        found,
    })
}
