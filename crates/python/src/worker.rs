//! Long work off the interpreter's thread, which stays free to hear Ctrl-C.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use reachcast::Watch;

/// How often to ask Python whether a signal has come.
const PATIENCE: Duration = Duration::from_millis(50);

/// Runs `work` without the GIL on `threads` threads, or one a core if that is zero.
///
/// Each call has a pool of its own: a global one would have no threads in a forked process.
pub fn interruptibly<T: Send>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce(Watch) -> PyResult<T> + Send,
) -> PyResult<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool = pool.map_err(|cause| PyRuntimeError::new_err(cause.to_string()))?;
    let stopped = AtomicBool::new(false);
    let watch = |_: &_| match stopped.load(Ordering::Relaxed) {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    };
    py.detach(|| {
        let (done, outcome) = mpsc::channel();
        // The scope waits for the work, so nothing is written after the exception is raised.
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| drop(done.send(work(&watch))));
            loop {
                match outcome.recv_timeout(PATIENCE) {
                    Ok(outcome) => return outcome,
                    Err(RecvTimeoutError::Timeout) => {}
                    Err(cause) => return Err(PyRuntimeError::new_err(cause.to_string())),
                }
                if let Err(signal) = Python::attach(|py| py.check_signals()) {
                    stopped.store(true, Ordering::Relaxed);
                    return Err(signal);
                }
            }
        })
    })
}
