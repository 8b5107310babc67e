//! Minimising over one rate.

use crate::error::Error;

/// The rate within `range` that costs least, and that cost: the best of `points` evenly spaced
/// logarithms, refined by so many golden `sections`.
pub(crate) fn scan(
    range: (f64, f64),
    points: usize,
    sections: usize,
    cost: impl Fn(f64) -> Result<f64, Error>,
) -> Result<(f64, f64), Error> {
    const GOLDEN: f64 = 0.381_966_011_250_105;
    let (from, to) = (range.0.ln(), range.1.ln());
    let spacing = (to - from) / (points - 1) as f64;
    let (mut best, mut least) = (from, f64::INFINITY);
    for at in (0..points).map(|point| from + spacing * point as f64) {
        let found = cost(at.exp())?;
        if found < least {
            (best, least) = (at, found);
        }
    }
    let (mut low, mut high) = (from.max(best - spacing), to.min(best + spacing));
    for _ in 0..sections {
        let far = if high - best > best - low { high } else { low };
        let at = best + GOLDEN * (far - best);
        let found = cost(at.exp())?;
        let worse = if found < least {
            least = found;
            std::mem::replace(&mut best, at)
        } else {
            at
        };
        *(if worse < best { &mut low } else { &mut high }) = worse;
    }
    Ok((best.exp(), least))
}
