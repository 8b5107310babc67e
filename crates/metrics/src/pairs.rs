//! Two series, checked and paired by position.

use crate::Error;

/// Squares of anything smaller can be summed over any record.
const LARGEST: f64 = 1e140;

/// Refuses series of unequal length, and values that would overflow a sum of squares.
pub(crate) fn check(first: &[f64], second: &[f64]) -> Result<(), Error> {
    let (expected, found) = (first.len(), second.len());
    if expected != found {
        return Err(Error::Lengths { expected, found });
    }
    let too_large = |(a, b): (&f64, &f64)| a.abs() > LARGEST || b.abs() > LARGEST;
    match first.iter().zip(second).position(too_large) {
        Some(index) => Err(Error::TooLarge { index }),
        None => Ok(()),
    }
}

pub(crate) fn check_step(hours: f64) -> Result<(), Error> {
    let valid = hours > 0.0 && hours < LARGEST;
    valid.then_some(()).ok_or(Error::Step { hours })
}

/// Index, observed and simulated value, wherever both exist.
pub(crate) fn pairs<'a>(
    observed: &'a [f64],
    simulated: &'a [f64],
) -> impl Iterator<Item = (usize, f64, f64)> + Clone + 'a {
    let all = observed.iter().zip(simulated).enumerate();
    all.map(|(index, (&o, &s))| (index, o, s))
        .filter(|(_, o, s)| !o.is_nan() && !s.is_nan())
}
