//! Fourier transforms of real series, for this crate and those above it.

use std::sync::{Arc, Mutex};

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

/// Forward and inverse.
pub type Transforms = (Arc<dyn RealToComplex<f64>>, Arc<dyn ComplexToReal<f64>>);

/// Planning costs more than a transform, and fits to one record all ask for one size.
static LAST: Mutex<Option<Transforms>> = Mutex::new(None);
/// Larger plans would hold many megabytes for good.
const LARGEST_KEPT: usize = 1 << 18;

/// Plans both for `size` values.
// Each crate that makes a planner of its own compiles half a megabyte of kernels again.
#[inline(never)]
pub fn transforms(size: usize) -> Transforms {
    // Never waiting for the lock keeps a forked process safe from one that its parent held.
    let last = LAST.try_lock().ok().and_then(|last| last.clone());
    if let Some(last) = last.filter(|(forward, _)| forward.len() == size) {
        return last;
    }
    let mut planner = RealFftPlanner::new();
    let plans = (
        planner.plan_fft_forward(size),
        planner.plan_fft_inverse(size),
    );
    if size <= LARGEST_KEPT
        && let Ok(mut last) = LAST.try_lock()
    {
        *last = Some(plans.clone());
    }
    plans
}
