//! Why kernels could not be identified.

/// Why kernels could not be identified.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is outside its range.
    #[error("{name} must be {range}, not {value}")]
    #[non_exhaustive]
    Value {
        /// The setting.
        name: &'static str,
        /// What it may be.
        range: &'static str,
        /// What it was.
        value: f64,
    },
    /// A record's series differ in length, or it has other inflows than the first record.
    #[error(
        "the record at index {record} must have as many inflows as the first, each as long as its outflow"
    )]
    #[non_exhaustive]
    Shape {
        /// Which record, counted from 0.
        record: usize,
    },
    /// A flow is infinite, or so large that its powers would be.
    #[error("the flow at index {index} of the record at index {record} is too large")]
    #[non_exhaustive]
    Sample {
        /// Which record, counted from 0.
        record: usize,
        /// Where in it, counted from 0.
        index: usize,
    },
    /// Too few outflows are observed, with the inflow before them.
    #[error("{found} outflows are observed with the inflow before them, but {needed} are needed")]
    #[non_exhaustive]
    TooFew {
        /// How many there are.
        found: usize,
        /// The least that will do.
        needed: usize,
    },
    /// The inflow or the outflow does not vary, so any kernels would fit.
    #[error("the {series} does not vary, so it says nothing about the kernels")]
    #[non_exhaustive]
    Steady {
        /// `inflow` or `outflow`.
        series: &'static str,
    },
    /// The problem is too large to solve.
    #[error(
        "a memory of {memory_hours} h is too long to solve for at this step ({size}); a memory of {fitting_hours} h would fit, and a longer step allows more"
    )]
    #[non_exhaustive]
    TooLarge {
        /// The memory asked for.
        memory_hours: f64,
        /// What it would take, in words.
        size: String,
        /// The longest memory that can be solved for.
        fitting_hours: f64,
    },
    /// The cascade has one inflow.
    #[error("the five-step fit takes one inflow, not {inflows}")]
    #[non_exhaustive]
    SeveralInflows {
        /// How many were given.
        inflows: usize,
    },
    /// Rounding left the equations without a solution.
    #[error("the equations are singular; regularise them, or shorten the memory")]
    Singular,
    /// The model refused what was found.
    #[error(transparent)]
    Model(#[from] reachcast_models::Error),
    /// The [`Watch`](reachcast_optimise::Watch) asked to stop.
    #[error("cancelled")]
    Cancelled,
}

pub(crate) fn require(
    valid: bool,
    name: &'static str,
    range: &'static str,
    value: f64,
) -> Result<(), Error> {
    valid
        .then_some(())
        .ok_or(Error::Value { name, range, value })
}

pub(crate) fn positive(name: &'static str, value: f64) -> Result<(), Error> {
    require(value.is_normal() && value > 0.0, name, "above zero", value)
}

/// Reports one more solution, and stops if the watch says so.
pub(crate) fn report(watch: reachcast_optimise::Watch) -> Result<(), Error> {
    let flow = watch(&reachcast_optimise::Progress::new(1, f64::NAN));
    flow.is_continue().then_some(()).ok_or(Error::Cancelled)
}
