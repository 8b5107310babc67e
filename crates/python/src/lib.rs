//! The extension module `reachcast._reachcast`. It is private to the Python package beside it, which
//! gives it options as JSON and gets back results as JSON, tables and drawings.

mod array;
mod commands;
mod error;
mod model;
mod outcome;
mod request;
mod worker;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the command line, program name first, and returns the exit status.
#[pyfunction]
fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| reachcast_cli::run(arguments))
}

#[pymodule]
fn _reachcast(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<model::Reach>()?;
    module.add_class::<outcome::Drawing>()?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(commands::call, module)?)?;
    module.add_function(wrap_pyfunction!(model::kinds, module)?)?;
    module.add_function(wrap_pyfunction!(model::reread, module)?)?;
    module.add_function(wrap_pyfunction!(outcome::write_text, module)?)
}
