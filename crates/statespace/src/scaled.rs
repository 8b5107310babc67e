//! One step of a few reservoirs, for kernels that keep the state in registers.

use fearless_simd::prelude::*;

use crate::System;

/// A [`System`] with each state counted in units of its drive, which saves a product a step.
pub(crate) struct Scaled<const N: usize> {
    phi: [[f64; N]; N],
    read: [f64; N],
    read_driven: f64,
    read_later: f64,
    last_unit: f64,
}

/// The most reservoirs that have such kernels.
const MOST_RESERVOIRS: usize = 6;

impl System {
    pub(crate) fn can_be_scaled(&self) -> bool {
        self.order() <= MOST_RESERVOIRS && self.drive.iter().all(|drive| drive.abs() > 1e-30)
    }
}

impl<const N: usize> Scaled<N> {
    pub(crate) fn new(system: &System) -> Self {
        let drive = &system.drive;
        let entry = |i: usize, j: usize| system.step.phi[i * N + j] * (drive[j] / drive[i]);
        Self {
            phi: std::array::from_fn(|i| std::array::from_fn(|j| entry(i, j))),
            read: std::array::from_fn(|i| system.read[i] * drive[i]),
            read_driven: system.read_driven,
            read_later: system.read_later,
            last_unit: drive[N - 1],
        }
    }

    /// Advances `z` between two inflows, and gives the outflow. `LAST` is the shorter way for a
    /// system whose outflow is its last state.
    #[inline(always)]
    pub(crate) fn step<S: Simd, V: SimdFloat<S, Element = f64>, const LAST: bool>(
        &self,
        z: &mut [V],
        before: V,
        now: V,
    ) -> V {
        let (mut next, mut carried) = ([before; N], before * self.read_driven);
        for (j, &z) in z[..N].iter().enumerate() {
            carried = z.mul_add(self.read[j], carried);
            // Loops of constant length are unrolled; those over a triangle are not.
            for (i, next) in next.iter_mut().enumerate() {
                if j <= i {
                    *next = z.mul_add(self.phi[i][j], *next);
                }
            }
        }
        z.copy_from_slice(&next);
        let carried = if LAST {
            next[N - 1] * self.last_unit
        } else {
            carried
        };
        now.mul_add(self.read_later, carried)
    }
}

/// Calls `$kernel::<_, N, LAST>` for a system that [can be scaled](System::can_be_scaled).
macro_rules! by_order {
    ($system:expr, $kernel:ident $arguments:tt) => {
        match ($system.order(), $system.reads_last) {
            (1, _) => $kernel::<_, 1, false> $arguments,
            (2, true) => $kernel::<_, 2, true> $arguments,
            (2, false) => $kernel::<_, 2, false> $arguments,
            (3, true) => $kernel::<_, 3, true> $arguments,
            (3, false) => $kernel::<_, 3, false> $arguments,
            (4, _) => $kernel::<_, 4, false> $arguments,
            (5, _) => $kernel::<_, 5, false> $arguments,
            _ => $kernel::<_, 6, false> $arguments,
        }
    };
}
pub(crate) use by_order;
