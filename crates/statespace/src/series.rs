//! One series, eight steps at a time.
//!
//! A step waits for the one before it, so the plain recurrence leaves the processor idle. Eight
//! steps written as one matrix product fill the lanes with time instead, for any single reach, and
//! cost `O(n)` a step up to about sixteen reservoirs.

use fearless_simd::{f64x4, prelude::*};
use fearless_simd_macros::simd;
use reachcast_kernels::exponential::dot;

use crate::simd::{Level, NEGLIGIBLE, flushed};
use crate::{MAX_RESERVOIRS, System, with_simd};

const STEPS: usize = 8;
/// Blocks between two flushes of negligible flows.
const BLOCKS_PER_TILE: usize = 32;

/// Four numbers that never straddle a cache line.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
struct Quad([f64; 4]);

/// The coefficients of eight steps.
#[derive(Clone, Debug, Default)]
pub(crate) struct Blocks {
    /// Reservoirs, padded to a size that has a kernel.
    width: usize,
    /// In order: nine windows on the unit response; each state's weight on the eight outflows;
    /// each inflow's weight on the next state; each state's weight on the next state.
    quads: Vec<Quad>,
}

impl Blocks {
    pub(crate) fn new(system: &System) -> Self {
        let n = system.order();
        let width = match n {
            0..=6 => n,
            7..=8 => 8,
            9..=10 => 10,
            _ => n.next_multiple_of(4),
        };
        let chunks = width.div_ceil(4);
        let mut quads = vec![Quad::default(); 9 + 2 * width + (STEPS + width) * chunks];
        let (windows, rest) = quads.split_at_mut(9);
        let (reads, rest) = rest.split_at_mut(2 * width);
        let (drives, carries) = rest.split_at_mut(STEPS * chunks);

        let phi = &system.step.phi;
        let mut work = [&system.read[..], &system.drive, phi].concat();
        let (read, work) = work.split_at_mut(n);
        let (drive, power) = work.split_at_mut(n);
        // The unit response, after three zeros for the outflows that precede their inflow.
        let mut response = [0.0; 13];
        (response[3], response[4]) = (system.read_later, system.read_driven);
        for step in 0..STEPS {
            response[5 + step] = flushed(dot(&system.read, drive));
            for i in 0..n {
                reads[2 * i + step / 4].0[step % 4] = read[i];
                drives[(STEPS - 1 - step) * chunks + i / 4].0[i % 4] = drive[i];
            }
            for j in 0..n {
                read[j] = flushed((j..n).map(|i| read[i] * phi[i * n + j]).sum());
            }
            for i in (0..n).rev() {
                drive[i] = flushed(dot(&phi[i * n..=i * n + i], drive));
            }
        }
        for (window, values) in windows.iter_mut().zip(response.windows(4)) {
            window.0.copy_from_slice(values);
        }
        for _ in 0..STEPS.ilog2() {
            square(power, n);
        }
        for i in 0..n {
            for j in 0..=i {
                carries[j * chunks + i / 4].0[i % 4] = power[i * n + j];
            }
        }
        Self { width, quads }
    }

    /// Advances `z` over the whole blocks of `inflow`, and returns the number of steps done.
    pub(crate) fn run(
        &self,
        level: Level,
        z: &mut [f64],
        previous: f64,
        inflow: &[f64],
        outflow: &mut [f64],
    ) -> usize {
        let (inflow, outflow) = (inflow.as_chunks().0, outflow.as_chunks_mut().0);
        if inflow.is_empty() {
            return 0;
        }
        let quads = &self.quads;
        with_simd!(level, simd => match self.width {
            1 => narrow::<_, 1, 1>(simd, quads, z, previous, inflow, outflow),
            2 => narrow::<_, 2, 1>(simd, quads, z, previous, inflow, outflow),
            3 => narrow::<_, 3, 1>(simd, quads, z, previous, inflow, outflow),
            4 => narrow::<_, 4, 1>(simd, quads, z, previous, inflow, outflow),
            5 => narrow::<_, 5, 2>(simd, quads, z, previous, inflow, outflow),
            6 => narrow::<_, 6, 2>(simd, quads, z, previous, inflow, outflow),
            8 => narrow::<_, 8, 2>(simd, quads, z, previous, inflow, outflow),
            10 => narrow::<_, 10, 3>(simd, quads, z, previous, inflow, outflow),
            12 => narrow::<_, 12, 3>(simd, quads, z, previous, inflow, outflow),
            _ => wide(simd, self, z, previous, inflow, outflow),
        });
        inflow.len() * STEPS
    }
}

/// Squares a lower triangular matrix in place.
pub(crate) fn square(matrix: &mut [f64], n: usize) {
    for i in (0..n).rev() {
        for j in 0..=i {
            let path = |m: usize| matrix[i * n + m] * matrix[m * n + j];
            matrix[i * n + j] = flushed((j..=i).map(path).sum());
        }
    }
}

/// `sum + weight·value` in each lane.
#[inline(always)]
fn weigh<S: Simd>(sum: f64x4<S>, weight: &Quad, value: f64) -> f64x4<S> {
    f64x4::load_array_ref(sum.simd, &weight.0).mul_add(value, sum)
}

/// What nine inflows add to the eight outflows between them.
#[inline(always)]
fn forced<S: Simd>(simd: S, windows: &[Quad], before: f64, inflow: &[f64; STEPS]) -> [f64x4<S>; 2] {
    let mut early = f64x4::load_array_ref(simd, &windows[4].0) * before;
    let mut late = f64x4::load_array_ref(simd, &windows[8].0) * before;
    for j in 0..4 {
        early = weigh(early, &windows[3 - j], inflow[j]);
        late = weigh(late, &windows[7 - j], inflow[j]);
    }
    for j in 0..4 {
        late = weigh(late, &windows[3 - j], inflow[4 + j]);
    }
    [early, late]
}

/// What the first eight of those inflows add to four of the next states.
#[inline(always)]
fn driven<S: Simd>(
    simd: S,
    drives: &[Quad],
    stride: usize,
    before: f64,
    inflow: &[f64; STEPS],
) -> f64x4<S> {
    let mut sum = f64x4::load_array_ref(simd, &drives[0].0) * before;
    for j in 1..STEPS {
        sum = weigh(sum, &drives[j * stride], inflow[j - 1]);
    }
    sum
}

/// `N` reservoirs, whose state stays in `CHUNKS` registers.
#[simd]
fn narrow<S: Simd, const N: usize, const CHUNKS: usize>(
    simd: S,
    quads: &[Quad],
    state: &mut [f64],
    previous: f64,
    inflow: &[[f64; STEPS]],
    outflow: &mut [[f64; STEPS]],
) {
    let (windows, rest) = quads.split_at(9);
    let (reads, rest) = rest.split_at(2 * N);
    let (drives, carries) = rest[..(STEPS + N) * CHUNKS].split_at(STEPS * CHUNKS);
    let zero = f64x4::splat(simd, 0.0);
    let mut padded = [[0.0; 4]; CHUNKS];
    padded.as_flattened_mut()[..state.len()].copy_from_slice(state);
    let mut z = padded.map(|chunk| f64x4::load_array(simd, chunk));
    let mut before = previous;
    for (inflow, outflow) in
        (inflow.chunks(BLOCKS_PER_TILE)).zip(outflow.chunks_mut(BLOCKS_PER_TILE))
    {
        for (u, y) in inflow.iter().zip(outflow) {
            let [mut early, mut late] = forced(simd, windows, before, u);
            let mut next = [zero; CHUNKS];
            for (c, next) in next.iter_mut().enumerate() {
                *next = driven(simd, &drives[c..], CHUNKS, before, u);
            }
            for i in 0..N {
                let value = z[i / 4][i % 4];
                for c in i / 4..CHUNKS {
                    next[c] = weigh(next[c], &carries[i * CHUNKS + c], value);
                }
                early = weigh(early, &reads[2 * i], value);
                late = weigh(late, &reads[2 * i + 1], value);
            }
            early.store_slice(&mut y[..4]);
            late.store_slice(&mut y[4..]);
            (z, before) = (next, u[STEPS - 1]);
        }
        for chunk in &mut z {
            *chunk = chunk.abs().simd_lt(NEGLIGIBLE).select(zero, *chunk);
        }
    }
    let padded = z.map(|chunk| chunk.to_array());
    state.copy_from_slice(&padded.as_flattened()[..state.len()]);
}

/// Any number of reservoirs, with the state in memory.
#[simd]
fn wide<S: Simd>(
    simd: S,
    blocks: &Blocks,
    state: &mut [f64],
    previous: f64,
    inflow: &[[f64; STEPS]],
    outflow: &mut [[f64; STEPS]],
) {
    let (n, chunks) = (blocks.width, blocks.width / 4);
    let (windows, rest) = blocks.quads.split_at(9);
    let (reads, rest) = rest.split_at(2 * n);
    let (drives, carries) = rest.split_at(STEPS * chunks);
    let zero = f64x4::splat(simd, 0.0);
    let z = &mut [0.0; MAX_RESERVOIRS][..n];
    z[..state.len()].copy_from_slice(state);
    let mut before = previous;
    for (u, y) in inflow.iter().zip(outflow) {
        let [mut early, mut late] = forced(simd, windows, before, u);
        for (read, &value) in reads.chunks_exact(2).zip(&*z) {
            early = weigh(early, &read[0], value);
            late = weigh(late, &read[1], value);
        }
        early.store_slice(&mut y[..4]);
        late.store_slice(&mut y[4..]);
        // Downstream first: a reservoir depends only on those above it.
        for c in (0..chunks).rev() {
            let mut next = driven(simd, &drives[c..], chunks, before, u);
            for (carry, &value) in carries.chunks_exact(chunks).zip(&z[..4 * c + 4]) {
                next = weigh(next, &carry[c], value);
            }
            let next = next.abs().simd_lt(NEGLIGIBLE).select(zero, next);
            next.store_slice(&mut z[4 * c..4 * c + 4]);
        }
        before = u[STEPS - 1];
    }
    state.copy_from_slice(&z[..state.len()]);
}
