//! The kernels of any Volterra model as tables.

use reachcast_models::{Error, Kernels, Kind, Model, Sampling};

/// The tables of a cascade end at this lag, in steps, if it has not forgotten its inflow sooner.
const LONGEST: usize = 500;

/// Each inflow's kernels, without its lag and gain, for a `volterra`, `volterra-ordinates` or
/// `volterra-expansion` model. The last two have a step and a sampling of their own.
///
/// # Errors
/// [`Error::Unsupported`] for a model of another kind.
///
/// # Examples
/// ```
/// use reachcast_models::{Model, Sampling};
/// // One reservoir with a storage time of an hour passes on 1 − 1/e of a pulse in its first hour.
/// let model = Model::volterra(1, 1.0 / 3600.0, 0.0, 0.0)?;
/// let kernels = reachcast_volterra::kernels_of(&model, 1.0, Sampling::Pulse)?;
/// assert!((kernels[0].first()[1] - 0.632121).abs() < 1e-6);
/// # Ok::<(), reachcast_models::Error>(())
/// ```
pub fn kernels_of(
    model: &Model,
    step_hours: f64,
    sampling: Sampling,
) -> Result<Vec<Kernels>, Error> {
    let one = |(inflow, branch): (usize, &reachcast_models::plumbing::Branch)| match (
        model.kernels(inflow),
        &branch.values[..],
    ) {
        (Some(kernels), _) => Ok(kernels),
        (None, &[n, a, b, base_flow]) if model.kind() == Kind::VOLTERRA => {
            of_cascade(n as usize, [a, b, base_flow], step_hours, sampling)
        }
        _ => Err(model.kind().unsupported("be written as Volterra kernels")),
    };
    model.branches().iter().enumerate().map(one).collect()
}

/// A cascade's ordinates from its answers to one and to two impulses. Its two terms are told apart
/// by running it without b.
fn of_cascade(
    n: usize,
    [a, b, base_flow]: [f64; 3],
    step_hours: f64,
    sampling: Sampling,
) -> Result<Kernels, Error> {
    // The limit of eq 41, at which the two terms are of a size.
    let size = Some(0.25 * a * a / b.abs())
        .filter(|size| size.is_normal())
        .unwrap_or(1.0);
    let router = |b| Model::volterra(n, a, b, 0.0)?.router(step_hours, sampling);
    let (linear, both) = (router(0.0)?, router(b)?);
    // The mean lag and eight standard deviations more leave under 1e-5 of the first kernel.
    let hours = (n as f64 + 8.0 * (n as f64).sqrt() + 4.0) / (3600.0 * a);
    let lags = ((hours / step_hours).ceil() as usize).clamp(1, LONGEST) + 1;
    let terms = |apart: usize| {
        let mut inflow = vec![0.0; lags + 1];
        (inflow[1], inflow[1 + apart]) = (size, size);
        let (first, all) = (linear.route(&[&inflow])?, both.route(&[&inflow])?);
        let pairs = first.iter().zip(all).skip(1);
        let pairs = pairs.map(|(first, all)| (first / size, (all - first) / (size * size)));
        Ok::<(Vec<f64>, Vec<f64>), Error>(pairs.unzip())
    };
    let answers = (0..lags).map(terms).collect::<Result<Vec<_>, _>>()?;
    let (first, diagonal) = &answers[0];
    let ordinate = |k: usize, l: usize| match k - l {
        0 => diagonal[k],
        apart => (answers[apart].1[k] - diagonal[k] - diagonal[l]) / 2.0,
    };
    let second = (0..lags).flat_map(|k| (0..=k).map(move |l| ordinate(k, l)));
    Kernels::new(step_hours, base_flow, size, first.clone(), second.collect())
}

#[cfg(test)]
mod tests {
    use reachcast_kernels::VolterraKernels;

    use super::*;

    #[test]
    fn the_tables_of_a_cascade_are_its_kernels_summed_over_each_step() {
        let (a, b) = (2e-4, 5e-11);
        let model = Model::volterra(3, a, b, 40.0).unwrap();
        let found = &kernels_of(&model, 1.0, Sampling::Pulse).unwrap()[0];
        let truth = VolterraKernels::new(3, a, b).unwrap();
        // The midpoint rule in parts of 18 s, good to about 1e-5.
        let step =
            |lag: usize| (0..200).map(move |i| 3600.0 * lag as f64 - 18.0 * f64::from(i) - 9.0);
        for (k, l) in [(2, 2), (3, 1), (2, 3), (7, 7), (9, 4)] {
            let first: f64 = step(k).map(|r| 18.0 * truth.h1(r)).sum();
            let cells = step(k).flat_map(|r| step(l).map(move |s| 324.0 * truth.h2(r, s)));
            assert!((found.first()[k] / first - 1.0).abs() < 1e-4);
            assert!((found.second(k, l) / cells.sum::<f64>() - 1.0).abs() < 1e-3);
        }
    }
}
