//! The choice of instruction set, shared with the crates above.

pub use fearless_simd::Level;
use fearless_simd::{f64x8, prelude::*};
use fearless_simd_macros::simd;
pub use reachcast_kernels::exponential::{NEGLIGIBLE, flushed};

/// The lowest and the highest of `values` and zero. A NaN may hide any of them.
pub fn extremes(values: &[f64]) -> (f64, f64) {
    crate::with_simd!(Level::new(), simd => extremes_in_lanes(simd, values))
}

#[simd]
fn extremes_in_lanes<S: Simd>(simd: S, values: &[f64]) -> (f64, f64) {
    // Two pairs of accumulators, so that no comparison waits for the one before.
    let (blocks, rest) = values.as_chunks::<16>();
    let [mut low, mut high] = [[f64x8::splat(simd, 0.0); 2]; 2];
    for block in blocks {
        for half in 0..2 {
            let lanes = f64x8::from_slice(simd, &block[8 * half..][..8]);
            (low[half], high[half]) = (low[half].min(lanes), high[half].max(lanes));
        }
    }
    let ends = (
        low[0].min(low[1]).reduce_min(),
        high[0].max(high[1]).reduce_max(),
    );
    rest.iter()
        .fold(ends, |(low, high), &it| (low.min(it), high.max(it)))
}

/// How high some values are, by the upper half of their bits. That takes a kernel one integer
/// instruction as it reads them, where a pass of its own would take a third as long as the routing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ceiling(u64);

impl Ceiling {
    /// By a pass of its own.
    pub fn of(values: &[f64]) -> Self {
        Self::of_bits(values.iter().map(|value| value.to_bits()))
    }

    pub(crate) fn of_bits(bits: impl IntoIterator<Item = u64>) -> Self {
        Self(bits.into_iter().fold(0, u64::max) | u64::from(u32::MAX))
    }

    /// At most a millionth above the highest value; `None` if any has a minus sign or is not finite.
    pub fn value(self) -> Option<f64> {
        (self.0 < f64::INFINITY.to_bits()).then(|| f64::from_bits(self.0))
    }
}

/// Lets the compiler use this processor's widest lanes for the plain loops of `work`, which must be
/// `#[inline(always)]`. No digit of the result changes.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    crate::with_simd!(Level::new(), simd => simd.vectorize(work))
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
