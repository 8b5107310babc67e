//! A unit hydrograph as an engine: by direct sums when it is short, and by FFT when it is long.

use std::sync::OnceLock;

use fearless_simd::{f64x8, prelude::*};
use fearless_simd_macros::simd;
use reachcast_statespace::simd::Level;
use reachcast_statespace::with_simd;

use super::Engine;
use crate::fourier::{Transforms, transforms};

/// With fewer weights or inflows than this, the direct sum is the faster (measured on AVX2).
const FFT_FROM: usize = 160;
/// Outflows that the direct sum builds at a time: enough to keep the multipliers busy.
const TILE: usize = 32;

/// By power of two. Planning costs more than transforming, and a search asks for the same few sizes.
static PLANNED: [OnceLock<Transforms>; 64] = [const { OnceLock::new() }; 64];

/// Its stores are the future outflows owed to past inflow, so no volume is ever lost.
pub(crate) struct Convolution {
    /// `weights[k]` multiplies the inflow `k` steps back. At least two; none is negative; their sum is 1.
    pub(crate) weights: Vec<f64>,
    /// The part of `weights[1..]` that is due to water entering after the sample's own time.
    pub(crate) onset: Vec<f64>,
    pub(crate) level: Level,
}

impl Engine for Convolution {
    fn store_count(&self) -> usize {
        self.onset.len()
    }

    fn steady(&self, flow: f64) -> (Vec<f64>, f64) {
        let (mut stores, mut tail) = (self.weights[1..].to_vec(), 0.0);
        for store in stores.iter_mut().rev() {
            tail += *store;
            *store = tail * flow;
        }
        (stores, flow)
    }

    fn empty(&self, inflow: f64) -> Option<Vec<f64>> {
        Some(self.onset.iter().map(|share| share * inflow).collect())
    }

    fn advance(&self, stores: &mut [f64], _: f64, inflow: &[f64], outflow: &mut [f64]) {
        let mut full = convolve(self.level, inflow, &self.weights);
        (full.iter_mut().zip(&*stores)).for_each(|(flow, owed)| *flow += owed);
        outflow.copy_from_slice(&full[..inflow.len()]);
        stores.copy_from_slice(&full[inflow.len()..]);
        if !inflow.iter().fold(true, |all, flow| all & flow.is_finite()) {
            stores[0] = f64::NAN;
        }
    }
}

/// The full convolution, `series.len() + weights.len() − 1` long. There is at least one weight.
pub(crate) fn convolve(level: Level, series: &[f64], weights: &[f64]) -> Vec<f64> {
    let (long, short) = if series.len() >= weights.len() {
        (series, weights)
    } else {
        (weights, series)
    };
    if short.is_empty() {
        return vec![0.0; long.len() - 1];
    }
    if short.len() < FFT_FROM {
        return with_simd!(level, simd => direct(simd, long, short));
    }
    let mut full = overlap_add(long, short);
    // The FFT's rounding must not make a dry river run backwards.
    if long.iter().chain(short).all(|&value| value >= 0.0) {
        full.iter_mut()
            .filter(|flow| **flow < 0.0)
            .for_each(|flow| *flow = 0.0);
    }
    full
}

#[simd]
fn direct<S: Simd>(simd: S, long: &[f64], short: &[f64]) -> Vec<f64> {
    let (margin, length) = (short.len() - 1, long.len() + short.len() - 1);
    let mut full = vec![0.0; length.next_multiple_of(TILE)];
    let mut padded = vec![0.0; full.len() + margin];
    padded[margin..length].copy_from_slice(long);
    for (index, tile) in full.chunks_exact_mut(TILE).enumerate() {
        let mut sums = [f64x8::splat(simd, 0.0); TILE / 8];
        for (window, &weight) in padded[index * TILE..].windows(TILE).zip(short.iter().rev()) {
            for (sum, values) in sums.iter_mut().zip(window.chunks_exact(8)) {
                *sum = f64x8::from_slice(simd, values).mul_add(weight, *sum);
            }
        }
        for (sum, cells) in sums.iter().zip(tile.chunks_exact_mut(8)) {
            sum.store_slice(cells);
        }
    }
    full.truncate(length);
    full
}

fn overlap_add(long: &[f64], short: &[f64]) -> Vec<f64> {
    const SIZED: &str = "the plan made these buffers";
    let length = long.len() + short.len() - 1;
    let size = (4 * short.len()).min(length).next_power_of_two();
    let (forward, inverse) = PLANNED[size.ilog2() as usize].get_or_init(|| transforms(size));
    let (mut time, mut spectrum, mut response) = (
        forward.make_input_vec(),
        forward.make_output_vec(),
        forward.make_output_vec(),
    );
    let mut scratch =
        vec![Default::default(); forward.get_scratch_len().max(inverse.get_scratch_len())];
    // A round trip multiplies by the size.
    (time.iter_mut().zip(short)).for_each(|(cell, weight)| *cell = weight / size as f64);
    forward
        .process_with_scratch(&mut time, &mut response, &mut scratch)
        .expect(SIZED);

    let (mut full, stride) = (vec![0.0; length], size - short.len() + 1);
    for (index, block) in long.chunks(stride).enumerate() {
        time[..block.len()].copy_from_slice(block);
        time[block.len()..].fill(0.0);
        forward
            .process_with_scratch(&mut time, &mut spectrum, &mut scratch)
            .expect(SIZED);
        (spectrum.iter_mut().zip(&response)).for_each(|(term, weight)| *term *= weight);
        // These two are real, but not after a NaN, which the inverse would refuse.
        (spectrum[0].im, spectrum[size / 2].im) = (0.0, 0.0);
        inverse
            .process_with_scratch(&mut spectrum, &mut time, &mut scratch)
            .expect(SIZED);
        let reached = &time[..block.len() + short.len() - 1];
        (full[index * stride..].iter_mut().zip(reached)).for_each(|(flow, part)| *flow += part);
    }
    full
}
