//! Made-up storms.

use rand::{RngExt, SeedableRng, rngs::ChaCha8Rng};
use reachcast_storms::{Catchment, GammaCascade, Storm, find_storms};

/// A catchment that obeys Nash's cascade and the φ-index.
#[derive(Clone, Copy, Debug)]
pub struct Truth {
    pub n: f64,
    pub k_hours: f64,
    pub phi: f64,
    pub area: f64,
    pub step: f64,
}

pub const USUAL: Truth = Truth {
    n: 3.0,
    k_hours: 2.0,
    phi: 2.0,
    area: 50.0,
    step: 1.0,
};

impl Truth {
    pub fn catchment(&self) -> Catchment {
        Catchment::new(self.area, self.step).unwrap()
    }

    /// Rain and flow of `count` storms, five days apart, on a base flow of 2 m³/s.
    pub fn record(&self, count: usize, seed: u64) -> (Vec<f64>, Vec<f64>) {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let spacing = (120.0 / self.step) as usize;
        let mut rain = vec![0.0; spacing * count + 10];
        for storm in rain[10..].chunks_mut(spacing) {
            let steps = random.random_range(2..9);
            storm[..steps].fill_with(|| self.step * random.random_range(0.0..12.0));
            storm[steps / 2] += 8.0 * self.step;
        }
        let cascade = GammaCascade::new(self.n, self.k_hours).unwrap();
        let mut flow = vec![2.0; rain.len()];
        for (row, depth) in rain.iter().enumerate().filter(|(_, depth)| **depth > 0.0) {
            let excess = (depth / self.step - self.phi).max(0.0) * self.area / 3.6;
            for (lag, flow) in flow[row..].iter_mut().enumerate().take(spacing) {
                let since = lag as f64 * self.step;
                *flow += excess * (cascade.s_curve(since + self.step) - cascade.s_curve(since));
            }
        }
        (rain, flow)
    }

    /// The storms of a record, all of which must be usable.
    pub fn storms(&self, rain: &[f64], flow: &[f64]) -> Vec<Storm> {
        let rises = find_storms(rain, flow, &self.catchment(), 100).unwrap();
        rises.into_iter().map(|rise| rise.storm.unwrap()).collect()
    }
}

/// Multiplies each flow by 1 plus a normal error of this standard deviation.
pub fn disturb(flow: &mut [f64], share: f64, seed: u64) {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    for flow in flow {
        *flow *= 1.0 + share * random.sample::<f64, _>(rand_distr::StandardNormal);
    }
}
