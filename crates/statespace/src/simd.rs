//! The choice of instruction set, shared with the crates above.

pub use fearless_simd::Level;
use fearless_simd::{f64x8, prelude::*};
use fearless_simd_macros::simd;

/// Flows below this are set to zero, so that a recession never reaches slow subnormal numbers.
pub const NEGLIGIBLE: f64 = 1e-140;

/// Zero for a negligible value; anything else, NaN included, unchanged.
#[inline(always)]
pub fn flushed(value: f64) -> f64 {
    if value.abs() < NEGLIGIBLE { 0.0 } else { value }
}

/// The lowest and the highest of `values` and zero. A NaN may hide any of them.
pub fn extremes(values: &[f64]) -> (f64, f64) {
    crate::with_simd!(Level::new(), simd => extremes_in_lanes(simd, values))
}

#[simd]
fn extremes_in_lanes<S: Simd>(simd: S, values: &[f64]) -> (f64, f64) {
    let (blocks, rest) = values.as_chunks::<8>();
    let [mut low, mut high] = [f64x8::splat(simd, 0.0); 2];
    for block in blocks {
        let block = f64x8::load_array_ref(simd, block);
        (low, high) = (low.min(block), high.max(block));
    }
    let ends = (low.reduce_min(), high.reduce_max());
    rest.iter()
        .fold(ends, |(low, high), &it| (low.min(it), high.max(it)))
}

/// Every level that this processor runs, scalar first.
pub fn available_levels() -> Vec<(&'static str, Level)> {
    let best = Level::new();
    let mut levels = vec![("scalar", Level::fallback())];
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    {
        levels.extend(best.as_avx2().map(|simd| ("AVX2", Level::Avx2(simd))));
        levels.extend(
            best.as_avx512()
                .map(|simd| ("AVX-512", Level::Avx512(simd))),
        );
    }
    #[cfg(target_arch = "aarch64")]
    levels.extend(best.as_neon().map(|simd| ("NEON", Level::Neon(simd))));
    levels
}

/// Evaluates `$work` with `$simd` bound to the token of `$level`.
///
/// Unlike `fearless_simd::dispatch!` it skips the SSE levels: without fused multiply-add they gain
/// nothing over the scalar code, and each costs another copy of every kernel.
#[doc(hidden)]
#[macro_export]
macro_rules! with_simd {
    ($level:expr, $simd:ident => $work:expr) => {
        match $level {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            fearless_simd::Level::Avx512($simd) => $work,
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            fearless_simd::Level::Avx2($simd) => $work,
            #[cfg(target_arch = "aarch64")]
            fearless_simd::Level::Neon($simd) => $work,
            _ => {
                let $simd = fearless_simd::Fallback::new();
                $work
            }
        }
    };
}
