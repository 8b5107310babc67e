//! The workflows' errors as the package's exceptions.

use pyo3::prelude::*;
use reachcast::{Error, ErrorKind};

/// The exception that `_errors.py` makes of `error`.
pub fn raise(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    let kind = match error.kind() {
        ErrorKind::Usage => "usage",
        ErrorKind::Fit => "fit",
        _ => "input",
    };
    exception(kind, &error.to_string())
}

/// An exception of this `kind`, for a fault that no workflow saw.
pub fn exception(kind: &str, message: &str) -> PyErr {
    Python::attach(|py| {
        let errors = py.import("reachcast._errors");
        let made = errors.and_then(|errors| errors.call_method1("exception", (kind, message)));
        made.map_or_else(|failure| failure, PyErr::from_value)
    })
}
