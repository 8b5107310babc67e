//! The exact step of a cascade, from sums and products of non-negative numbers only.
//!
//! The closed forms divide by `K_i − K_j`. Here the system, augmented with its inflow and the
//! inflow's slope, is shifted by its largest rate so that every term of the exponential series is
//! non-negative. Nothing cancels, so each entry is accurate, also through equal storage times.

/// Flows below this are set to zero, so that a recession never reaches slow subnormal numbers.
pub const NEGLIGIBLE: f64 = 1e-140;

/// Zero for a negligible value; anything else, NaN included, unchanged.
#[inline(always)]
pub fn flushed(value: f64) -> f64 {
    if value.abs() < NEGLIGIBLE { 0.0 } else { value }
}

/// A reservoir this much faster than the step passes its inflow on unchanged, to the last digit.
const FASTEST_RATE: f64 = 1e18;

/// One step on the reservoirs' outflows: `x′ = Φ·x + earlier·u + later·u′`.
#[derive(Clone, Debug, PartialEq)]
pub struct Transition {
    /// Φ by rows; lower triangular.
    pub phi: Vec<f64>,
    /// Weights of the inflow at the start of the step.
    pub earlier: Vec<f64>,
    /// Weights of the inflow at its end.
    pub later: Vec<f64>,
}

impl Transition {
    /// The step of `hours` (zero or more) for an inflow that varies linearly.
    pub fn new(k_hours: &[f64], hours: f64) -> Self {
        // Two nodes that never drain come first: the slope of the inflow, and the inflow.
        let mut rates = Vec::with_capacity(k_hours.len() + 2);
        rates.extend([0.0, 0.0]);
        rates.extend(k_hours.iter().map(|k| (hours / k).min(FASTEST_RATE)));
        let fastest = rates.iter().copied().fold(0.0, f64::max);
        let halvings = if fastest > 1.0 {
            fastest.log2().ceil() as i32
        } else {
            0
        };
        let scale = 0.5_f64.powi(halvings);
        rates.iter_mut().for_each(|rate| *rate *= scale);

        let mut step = Self::series(&rates, fastest * scale);
        for _ in 0..halvings {
            rates.iter_mut().for_each(|rate| *rate *= 2.0);
            step.double(&rates[2..]);
        }
        step
    }

    /// For rates of at most `shift ≤ 1`. The entry `distance` below the diagonal is the product of
    /// the rates between, times `e^−shift · Σ h_m / (m + distance)!`, where `h_m` is the complete
    /// symmetric polynomial of `shift − rate` over the nodes that it spans.
    fn series(rates: &[f64], shift: f64) -> Self {
        let (nodes, n) = (rates.len(), rates.len() - 2);
        let (mut terms, mut last_term) = (1, 1.0);
        while last_term > 2e-17 {
            last_term *= shift / terms as f64;
            terms += 1;
        }
        // The polynomials are kept in blocks of four first nodes, which are summed side by side.
        let blocks = nodes.div_ceil(4);
        let size = 4 * blocks * (terms + 1) + 2 * nodes + 3 + terms + 1;
        // A search makes thousands of short cascades, for which the heap would cost a third of the time.
        let (mut stack, mut heap) = ([0.0; 256], Vec::new());
        let work = stack.get_mut(..size).unwrap_or_else(|| {
            heap.resize(size, 0.0);
            &mut heap
        });
        let (polynomials, work) = work.split_at_mut(4 * blocks * terms);
        let (sums, work) = work.split_at_mut(4 * blocks);
        let (products, work) = work.split_at_mut(nodes);
        let (shifted, factorials) = work.split_at_mut(nodes + 3);
        products.fill((-shift).exp());
        (shifted.iter_mut().zip(rates)).for_each(|(z, rate)| *z = shift - rate);
        // A window on 1/m!, which slides by one for each diagonal.
        factorials[0] = 1.0;
        for m in 1..terms {
            factorials[m] = factorials[m - 1] / m as f64;
        }

        let mut step = Self {
            phi: vec![0.0; n * n],
            earlier: vec![0.0; n],
            later: vec![0.0; n],
        };
        for distance in 0..nodes {
            let own = polynomials.as_chunks_mut::<4>().0.chunks_exact_mut(terms);
            for (first, own) in (0..nodes - distance).step_by(4).zip(own) {
                let z: [f64; 4] = std::array::from_fn(|lane| shifted[distance + first + lane]);
                let (mut lower, mut sum) = ([1.0; 4], [0.0; 4]);
                for (h, factorial) in own[1..].iter_mut().zip(&factorials[1..]) {
                    for lane in 0..4 {
                        h[lane] += z[lane] * lower[lane];
                        sum[lane] += h[lane] * factorial;
                    }
                    lower = *h;
                }
                sums[first..first + 4].copy_from_slice(&sum);
            }
            for (from, sum) in sums[..nodes - distance].iter().enumerate() {
                let to = from + distance;
                if to < 2 {
                    continue;
                }
                if distance > 0 {
                    products[from] *= rates[to];
                }
                let entry = flushed(products[from] * (factorials[0] + sum));
                match from {
                    0 => step.later[to - 2] = entry,
                    1 => step.earlier[to - 2] = entry,
                    _ => step.phi[(to - 2) * n + from - 2] = entry,
                }
            }
            factorials[terms] = factorials[terms - 1] / (terms + distance) as f64;
            factorials.copy_within(1.., 0);
        }
        for i in 0..n {
            step.earlier[i] -= step.later[i];
            step.phi[i * n + i] = (-rates[i + 2]).exp();
        }
        step
    }

    /// Two steps in one. `rates` are those of the doubled step.
    fn double(&mut self, rates: &[f64]) {
        let n = rates.len();
        // Bottom up and left to right, so that no entry is read after it is replaced.
        for i in (0..n).rev() {
            let row = &self.phi[i * n..=i * n + i];
            let (early, late) = (dot(row, &self.earlier), dot(row, &self.later));
            let middle = 0.5 * (late + self.earlier[i]);
            self.earlier[i] = flushed(early + middle);
            self.later[i] = flushed(self.later[i] + middle);
            for j in 0..i {
                let path = |m: usize| self.phi[i * n + m] * self.phi[m * n + j];
                self.phi[i * n + j] = flushed((j..=i).map(path).sum());
            }
            // Squaring the diagonal would double its error each time.
            self.phi[i * n + i] = flushed((-rates[i]).exp());
        }
    }

    /// The same step for an inflow that holds its earlier value.
    pub fn held(mut self) -> Self {
        for (earlier, later) in self.earlier.iter_mut().zip(&mut self.later) {
            *earlier += std::mem::take(later);
        }
        self
    }
}

/// The sum of products, over the shorter of the two.
#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
