//! From a basis and records to kernels.

use nalgebra::DVector;
use reachcast_models::Kernels;
use reachcast_optimise::Watch;
use serde::Serialize;

use crate::basis::{Basis, pairs};
use crate::constrained::Constrained;
use crate::equations::Equations;
use crate::error::{Error, require};
use crate::functions::Functions;
use crate::observations::Observations;
use crate::weights;

/// How the weights of Tikhonov's penalty (Napiórkowski, 1986, eq 20 and 21) are chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Regularisation {
    /// The weights that best predict each fifth of the data from the rest. From three records
    /// on, whole records are left out.
    #[default]
    CrossValidation,
    /// The discrepancy rule: the fit's RMSE is made equal to this standard deviation of the
    /// outflow's error, in m³/s. If that is zero or out of reach, cross-validation decides.
    Noise(f64),
    /// The same for an error that is this share of each outflow, such as 0.02.
    RelativeNoise(f64),
    /// No penalty. It fits best and, on noisy data, predicts worst.
    None,
}

/// The rule that chose the weights in the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum WeightRule {
    /// See [`Regularisation::CrossValidation`].
    CrossValidation,
    /// See [`Regularisation::Noise`].
    Discrepancy,
    /// See [`Regularisation::None`].
    None,
}

impl WeightRule {
    /// `cross-validation`, `discrepancy` or `none`.
    pub fn name(self) -> &'static str {
        match self {
            Self::CrossValidation => "cross-validation",
            Self::Discrepancy => "discrepancy",
            Self::None => "none",
        }
    }
}

/// Kernels that were identified. The outflow is the sum, over the inflows, of gain times output.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Identified {
    /// For each inflow.
    pub kernels: Vec<Kernels>,
    /// For each inflow, water out over water in.
    pub gains: Vec<f64>,
    /// How far the data determine them.
    pub diagnostics: Diagnostics,
}

/// How kernels were found, and how far the data determine them.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Diagnostics {
    /// The longest lag that has an ordinate.
    pub memory_hours: f64,
    /// The number of orthonormal functions of an expansion.
    pub terms: Option<usize>,
    /// Their β of eq 26.
    pub decay_per_hour: Option<f64>,
    /// The pure delay before they begin.
    pub delay_hours: Option<f64>,
    /// The number of coefficients, before the constraints.
    pub unknowns: usize,
    /// The number of outflows fitted.
    pub count: usize,
    /// What chose the weights.
    pub weight_rule: WeightRule,
    /// The weight of the first kernel's penalty. At 1 it is as strong as the data.
    pub first_weight: f64,
    /// The weight of the second kernel's penalty.
    pub second_weight: f64,
    /// The fit's root mean square error, in m³/s.
    pub rmse: f64,
    /// The same for parts of the data left out in turn, at the weights that are best for them.
    pub cross_validation_rmse: Option<f64>,
    /// Of the normal equations (eq 11) without constraints or penalty, each inflow's deviations
    /// scaled to a peak of 1. `None` if they are singular, which is above 10¹⁵.
    pub condition_number: Option<f64>,
    /// The number of coefficients that can change without changing the fit. The constraints and the
    /// penalty alone set them.
    pub undetermined: usize,
    /// Which ordinates those are. It is empty for an expansion, whose coefficients are no ordinates.
    pub undetermined_ordinates: Vec<Ordinate>,
}

/// An ordinate of a kernel, or a group that is tied together.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Ordinate {
    /// Whose kernel, counted from 0.
    pub inflow: usize,
    /// Its lag, or the two of the second kernel, the longer first. A group has its first.
    pub lags_hours: Vec<f64>,
}

pub(crate) fn identify(
    data: &Observations,
    basis: &Basis,
    functions: Option<Functions>,
    rule: Regularisation,
    watch: Watch,
) -> Result<Identified, Error> {
    let noise = match rule {
        Regularisation::Noise(noise) | Regularisation::RelativeNoise(noise) => noise,
        _ => 0.0,
    };
    let valid = noise.is_finite() && noise >= 0.0;
    require(valid, "the noise", "zero or more", noise)?;
    let equations = Equations::new(data, basis, usize::MAX, watch)?;
    let fit = || {
        let problem = Constrained::new(&equations, basis, data);
        if rule == Regularisation::None {
            let solution = weights::unregularised(&problem)?;
            return Ok((problem, solution, WeightRule::None, None));
        }
        let (exponents, unseen) = weights::cross_validate(&problem, watch)?;
        let target = match rule {
            Regularisation::RelativeNoise(_) => noise * noise,
            _ => noise * noise / equations.mean_square,
        };
        let matched =
            (noise > 0.0).then(|| weights::match_noise(&problem, exponents, target, watch));
        let (solution, used) = match matched.transpose()?.flatten() {
            Some(solution) => (solution, WeightRule::Discrepancy),
            None => (
                weights::solve(&problem, exponents)?,
                WeightRule::CrossValidation,
            ),
        };
        Ok::<_, Error>((problem, solution, used, Some(unseen)))
    };
    let posing = || (equations.condition_number(), equations.undetermined());
    let (fit, (condition_number, undetermined)) = rayon::join(fit, posing);
    let (problem, solution, weight_rule, unseen) = fit?;

    let coefficients = problem.coefficients(&solution.unknowns);
    let branch = |inflow| branch(data, basis, &coefficients, inflow, equations.spans[inflow]);
    let branches: Result<Vec<_>, Error> = (0..data.inflows()).map(branch).collect();
    let (kernels, gains) = branches?.into_iter().unzip();
    let step = data.step_hours;
    let rmse = |error: f64| (error * equations.mean_square).sqrt();
    let weight = |exponent: f64| f64::from(rule != Regularisation::None) * 10_f64.powf(exponent);
    let unseen_ordinates = ordinates(data, basis).zip(&undetermined).filter(|o| *o.1);
    let diagnostics = Diagnostics {
        memory_hours: (basis.lags() - 1) as f64 * step,
        terms: functions.map(|f| f.terms),
        decay_per_hour: functions.map(|f| f.decay / step),
        delay_hours: functions.map(|f| f.delay as f64 * step),
        unknowns: undetermined.len(),
        count: equations.count,
        weight_rule,
        first_weight: weight(solution.exponents[0]),
        second_weight: weight(solution.exponents[1]),
        rmse: rmse(problem.error(&solution.unknowns, None)),
        cross_validation_rmse: unseen.map(rmse),
        condition_number,
        undetermined: undetermined.iter().filter(|unseen| **unseen).count(),
        undetermined_ordinates: match functions {
            Some(_) => Vec::new(),
            None => unseen_ordinates.map(|(ordinate, _)| ordinate).collect(),
        },
    };
    Ok(Identified {
        kernels,
        gains,
        diagnostics,
    })
}

/// One inflow's kernels and gain.
fn branch(
    data: &Observations,
    basis: &Basis,
    coefficients: &DVector<f64>,
    inflow: usize,
    span: f64,
) -> Result<(Kernels, f64), Error> {
    let (firsts, seconds) = (basis.first.ncols(), basis.second_terms());
    let first = coefficients.rows(data.inflows() * seconds + inflow * firsts, firsts);
    // Ordinates on the floor may lie a rounding error below it.
    let first = (&basis.first * first).map(|ordinate| ordinate.max(0.0));
    let (low, high) = data.gain_range();
    let (sum, gain) = (first.sum(), first.sum().clamp(low, high));
    if !sum.is_normal() {
        return Err(Error::Singular);
    }
    let second = &coefficients.as_slice()[inflow * seconds..][..seconds];
    let second = basis.second_kernel(second) / (gain * span);
    let used = (0..basis.lags()).rfind(|&lag| second.column(lag).amax() > 0.0);
    let rows = pairs(used.map_or(0, |lag| lag + 1)).map(|at| second[at]);
    let first = (first / sum).as_slice().to_vec();
    let base_flow = data.base_flow_of(inflow);
    let kernels = Kernels::new(data.step_hours, base_flow, span, first, rows.collect())?;
    Ok((kernels, gain))
}

/// Where each term of a basis of ordinates stands, in the order of the equations.
fn ordinates(data: &Observations, basis: &Basis) -> impl Iterator<Item = Ordinate> {
    let step = data.step_hours;
    let places = |shapes: &nalgebra::DMatrix<f64>| -> Vec<f64> {
        let highest = shapes.column_iter().map(|shape| shape.imax());
        highest.map(|lag| lag as f64 * step).collect()
    };
    let blocks = places(&basis.filters);
    let second = pairs(blocks.len()).map(|(i, j)| vec![blocks[i], blocks[j]]);
    let first = places(&basis.first).into_iter().map(|lag| vec![lag]);
    let mut all = Vec::new();
    for kernel in [second.collect::<Vec<_>>(), first.collect()] {
        for inflow in 0..data.inflows() {
            let lags = kernel.iter().cloned();
            all.extend(lags.map(|lags_hours| Ordinate { inflow, lags_hours }));
        }
    }
    all.into_iter()
}
