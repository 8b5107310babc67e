//! Fourier transforms of real series, for this crate and those above it.

use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

/// Forward and inverse.
pub type Transforms = (Arc<dyn RealToComplex<f64>>, Arc<dyn ComplexToReal<f64>>);

/// Plans both for `size` values.
// Each crate that makes a planner of its own compiles half a megabyte of kernels again.
#[inline(never)]
pub fn transforms(size: usize) -> Transforms {
    let mut planner = RealFftPlanner::new();
    (
        planner.plan_fft_forward(size),
        planner.plan_fft_inverse(size),
    )
}
