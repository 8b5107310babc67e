//! The filter once its gain has stopped changing.

use super::Filter;

/// Keeps a decay to zero away from slow subnormal numbers.
#[inline(always)]
pub(super) fn flushed(value: f64) -> f64 {
    if value.abs() < 1e-140 { 0.0 } else { value }
}

/// The rest of a run.
pub(super) struct Run<'a> {
    pub filter: &'a Filter,
    pub gain: &'a [f64],
    pub observed: &'a [f64],
    pub drive: &'a [f64],
    pub means: &'a mut [f64],
}

impl Run<'_> {
    /// Filters up to the next missing observation. Returns the steps taken and the sum of their
    /// squared innovations.
    pub fn until_gap(self, mean: &mut [f64]) -> (usize, f64) {
        match mean.len() {
            1 => self.fixed::<1>(mean),
            2 => self.fixed::<2>(mean),
            3 => self.fixed::<3>(mean),
            4 => self.fixed::<4>(mean),
            5 => self.fixed::<5>(mean),
            6 => self.fixed::<6>(mean),
            n => self.steps(mean, &mut vec![0.0; n]),
        }
    }

    /// With its size known, the state stays in registers.
    fn fixed<const N: usize>(self, mean: &mut [f64]) -> (usize, f64) {
        let mut held: [f64; N] = std::array::from_fn(|i| mean[i]);
        let done = self.steps(&mut held, &mut [0.0; N]);
        mean.copy_from_slice(&held);
        done
    }

    #[inline(always)]
    fn steps(self, mean: &mut [f64], predicted: &mut [f64]) -> (usize, f64) {
        let n = mean.len();
        let (phi, design) = (&self.filter.transition[..n * n], &self.filter.design[..n]);
        let gain = &self.gain[..n];
        let mut squares = 0.0;
        for (at, &y) in self.observed.iter().enumerate() {
            if y.is_nan() {
                return (at, squares);
            }
            match self.drive.get(at * n..at * n + n) {
                Some(drive) => predicted.copy_from_slice(drive),
                None => predicted.fill(0.0),
            }
            let mut innovation = y;
            for i in 0..n {
                for j in 0..n {
                    predicted[i] += phi[i * n + j] * mean[j];
                }
                innovation -= design[i] * predicted[i];
            }
            for i in 0..n {
                mean[i] = predicted[i] + gain[i] * innovation;
            }
            if at % 32 == 31 {
                mean.iter_mut().for_each(|x| *x = flushed(*x));
            }
            if let Some(out) = self.means.get_mut(at * n..at * n + n) {
                out.copy_from_slice(mean);
            }
            squares += innovation * innovation;
        }
        (self.observed.len(), squares)
    }
}
