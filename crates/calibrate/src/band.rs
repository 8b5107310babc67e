//! The band of a routed flood, from the joint uncertainty of a fit's parameters and its errors.
//!
//! The residuals are taken to be white noise plus a first-order autoregression, both growing with the
//! flow. The two together give the covariance of the parameters, as a sandwich estimate. Only the
//! autoregression counts as error of the model: white noise is the gauge's, and no part of the river.

use nalgebra::DMatrix;
use reachcast_models::{Model, Named};
use serde::{Deserialize, Serialize};

use crate::sums::dot;

/// The normal quantile of a band that holds 90 %.
const QUANTILE: f64 = 1.644_853_626_951_472_2;
/// The share by which a parameter is moved; well above the error of the models that are integrated.
const NUDGE: f64 = 0.01;
/// A direction of the scaled normal matrix that is weaker than this changes no flow.
const UNSEEN: f64 = 1e-9;
/// An autocorrelation of fewer standard errors than this may be chance.
const SIGNIFICANT: f64 = 2.0;
/// The shares of the errors' variance, at the typical flow, that are tried as not growing with it.
const STEADY_SHARES: [f64; 9] = [1e-3, 0.01, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0];
/// A residual is raised for its leverage on the fit by no more than this allows.
const HIGHEST_LEVERAGE: f64 = 0.75;
/// The errors are taken to last at most this many times as long as the residuals that a fit leaves.
const HIDDEN_MEMORY: f64 = 2.5;
/// However short the record, its variance is taken to have so many degrees of freedom.
const FEWEST_DEGREES: f64 = 2.0;

/// How far a fitted model's outflow may be from the river's.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Uncertainty {
    /// Those that were fitted, with their values.
    parameters: Named,
    covariance: Vec<Vec<f64>>,
    /// The model's error has the variance `error_m3s² + (error_share × flow)²`.
    error_m3s: f64,
    error_share: f64,
}

/// The outflow of a model in m³/s, with NaN where it is unknown; none if the model cannot run.
type Run<'a> = &'a dyn Fn(&Model) -> Option<Vec<f64>>;

/// The change of `routed` for a unit change of one parameter, unless that must be whole or is zero.
fn slope(
    model: &Model,
    (name, &value): (&str, &f64),
    routed: &[f64],
    run: Run,
) -> Option<Vec<f64>> {
    let moved = |change: f64| Some((change, run(&model.with(&[(name, value + change)]).ok()?)?));
    let change = Some(NUDGE * value).filter(|change| change.is_normal())?;
    let (change, flows) = moved(change).or_else(|| moved(-change))?;
    let slopes = flows
        .iter()
        .zip(routed)
        .map(|(to, from)| (to - from) / change);
    Some(
        slopes
            .map(|slope| if slope.is_nan() { 0.0 } else { slope })
            .collect(),
    )
}

/// `aᵀ·b`.
fn products(a: &DMatrix<f64>, b: &DMatrix<f64>) -> DMatrix<f64> {
    let [own, others] = [a, b].map(|it| Vec::from_iter(it.as_slice().chunks_exact(a.nrows())));
    DMatrix::from_fn(own.len(), others.len(), |i, j| dot(own[i], others[j]))
}

impl Uncertainty {
    /// From the parameters of `model` that were `fitted` to `observed`, in which NaN does not count.
    pub fn estimate(model: &Model, fitted: &[&str], observed: &[f64], run: Run) -> Option<Self> {
        let routed = run(model)?;
        let rows =
            Vec::from_iter((0..routed.len()).filter(|&t| !(routed[t] - observed[t]).is_nan()));
        let known = |values: &[f64]| Vec::from_iter(rows.iter().map(|&t| values[t]));
        let flows = known(&routed);
        let residuals = Vec::from_iter(rows.iter().map(|&t| routed[t] - observed[t]));
        let (all, signal) = (model.parameters(), dot(&flows, &flows).sqrt());
        let (mut parameters, mut columns, mut norms) = (Vec::new(), Vec::new(), Vec::new());
        for (name, value) in all.iter().filter(|(name, _)| fitted.contains(name)) {
            let column =
                slope(model, (name, value), &routed, run).map_or(Vec::new(), |all| known(&all));
            let norm = dot(&column, &column).sqrt();
            if norm * value.abs() > UNSEEN * signal {
                columns.extend(column.iter().map(|slope| slope / norm));
                parameters.push((name, *value));
                norms.push(norm);
            }
        }
        if rows.len() < norms.len() + 3 || signal == 0.0 {
            return None;
        }
        let jacobian = DMatrix::from_vec(rows.len(), norms.len(), columns);
        let inverse = pseudo_inverse(products(&jacobian, &jacobian))?;
        let leverages = (&jacobian * &inverse).component_mul(&jacobian).column_sum();
        let errors = Errors::fit(&flows, &residuals, leverages.as_slice());
        let variances = Vec::from_iter(flows.iter().map(|&flow| errors.variance(flow)));
        let half = &inverse * errors.of_sums(&jacobian, &variances);
        let absorbed = half.trace() / variances.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let widening = widening(absorbed, norms.len());
        let covariance = half * inverse * widening;

        let row = |i: usize| {
            Vec::from_iter((0..norms.len()).map(|j| covariance[(i, j)] / (norms[i] * norms[j])))
        };
        let found = Self {
            parameters: parameters.into_iter().collect(),
            covariance: (0..norms.len()).map(row).collect(),
            error_m3s: (widening * errors.lasting_share * errors.steady).sqrt(),
            error_share: (widening * errors.lasting_share * errors.growing).sqrt(),
        };
        let total =
            found.covariance.iter().flatten().sum::<f64>() + found.error_m3s + found.error_share;
        total.is_finite().then_some(found)
    }

    /// Whether `model` still has the values that were fitted.
    pub fn is_for(&self, model: &Model) -> bool {
        let own = model.parameters();
        (self.parameters.iter()).all(|(name, value)| own.get(name) == Some(value))
    }

    /// The lower and the upper edge of the 90 % band around the flow that `model` has `routed`.
    pub fn band(&self, model: &Model, routed: &[f64], run: Run) -> Option<[Vec<f64>; 2]> {
        let slopes = self
            .parameters
            .iter()
            .map(|parameter| slope(model, parameter, routed, run));
        let slopes: Vec<Vec<f64>> = slopes.collect::<Option<_>>()?;
        let variance = |flow: &f64| self.error_m3s.powi(2) + (self.error_share * flow).powi(2);
        let mut variances = Vec::from_iter(routed.iter().map(variance));
        for (row, one) in self.covariance.iter().zip(&slopes) {
            for (entry, other) in row.iter().zip(&slopes) {
                let terms = one.iter().zip(other).map(|(a, b)| entry * a * b);
                (variances.iter_mut().zip(terms)).for_each(|(sum, term)| *sum += term);
            }
        }
        Some([-QUANTILE, QUANTILE].map(|quantile| {
            let edge =
                |(&flow, variance): (&f64, &f64)| match flow + quantile * variance.abs().sqrt() {
                    ..0.0 if flow >= 0.0 => 0.0,
                    edge => edge,
                };
            routed.iter().zip(&variances).map(edge).collect()
        }))
    }
}

fn pseudo_inverse(normal: DMatrix<f64>) -> Option<DMatrix<f64>> {
    if normal.is_empty() {
        return Some(normal);
    }
    let eigen = normal.try_symmetric_eigen(f64::EPSILON, 10_000)?;
    let seen = (eigen.eigenvalues).map(|value| if value > UNSEEN { value.recip() } else { 0.0 });
    Some(&eigen.eigenvectors * DMatrix::from_diagonal(&seen) * eigen.eigenvectors.transpose())
}

/// The factor on a variance found from residuals, when so many parameters have `absorbed` that
/// share of the errors: the residuals are too small by it, and Student's t is wider than the normal.
fn widening(absorbed: f64, parameters: usize) -> f64 {
    if absorbed <= 0.0 {
        return 1.0;
    }
    let parameters = parameters as f64;
    let degrees = (parameters / absorbed - parameters).max(FEWEST_DEGREES);
    let student = 1.0 + (QUANTILE * QUANTILE + 1.0) / (4.0 * degrees);
    (1.0 + parameters / degrees) * student * student
}

/// Errors of variance `steady + growing × flow²`, of which one share lasts from step to step.
struct Errors {
    steady: f64,
    growing: f64,
    lasting_share: f64,
    /// The autocorrelation of that share.
    persistence: f64,
}

impl Errors {
    fn fit(flows: &[f64], residuals: &[f64], leverages: &[f64]) -> Self {
        let (count, parameters) = (flows.len() as f64, leverages.iter().sum::<f64>());
        // The level comes from the plain squares, in which the floods count most.
        let variance = dot(residuals, residuals) / count;
        // The shape comes from what each would be had its row been left out, as a fit clings to the peaks.
        let left_out =
            |(error, leverage): (&f64, &f64)| error / (1.0 - leverage.min(HIGHEST_LEVERAGE));
        let residuals = &Vec::from_iter(residuals.iter().zip(leverages).map(left_out));
        let typical = dot(flows, flows) / count;
        let shape = |share: f64, flow: f64| share + (1.0 - share) * flow * flow / typical;
        // Twice the negative log-likelihood, on enough rows to tell the shares apart.
        let sample = flows
            .iter()
            .zip(residuals)
            .step_by(flows.len() / 20_000 + 1);
        let sample = Vec::from_iter(sample.map(|(&flow, error)| (shape(0.0, flow), error * error)));
        let deviance = |share: f64| {
            let (mut logs, mut squares) = (0.0, 0.0);
            // One logarithm serves many rows, and 16 shapes cannot overflow.
            for rows in sample.chunks(16) {
                let mut product = 1.0;
                for (growing, square) in rows {
                    let shape = share + (1.0 - share) * growing;
                    product *= shape;
                    squares += square / shape;
                }
                logs += f64::ln(product);
            }
            logs + sample.len() as f64 * f64::ln(squares)
        };
        let tried = STEADY_SHARES.map(|share| (deviance(share), share));
        let share = tried
            .into_iter()
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(1.0, |best| best.1);

        let scaled = flows
            .iter()
            .zip(residuals)
            .map(|(&flow, error)| error / shape(share, flow).sqrt());
        let scaled = Vec::from_iter(scaled);
        let squares = dot(&scaled, &scaled).max(f64::MIN_POSITIVE);
        let correlation = |lag: usize| dot(&scaled[lag..], &scaled[..scaled.len() - lag]) / squares;
        let [first, second] = [1, 2].map(correlation).map(|found| {
            // Each parameter has taken some of the slow part out of the residuals, about as a mean does.
            (found + parameters * (1.0 + 3.0 * found.max(0.0)) / count).clamp(0.0, 0.999)
        });
        let persistence = (second / first).max(first).min(0.999);
        let doubt = (SIGNIFICANT * SIGNIFICANT / (count * first * first)).powi(3);
        // Smooth errors are much alike from one step to the next, but need not last long.
        let (mut lag, faded) = (2, correlation(1) / std::f64::consts::E);
        while lag < scaled.len() / 2 && correlation(lag) > faded {
            lag += 1 + lag / 8;
        }
        let longest = (-1.0 / (HIDDEN_MEMORY * (lag - 1) as f64)).exp();
        Self {
            steady: variance * share,
            growing: variance * (1.0 - share) / typical,
            lasting_share: if doubt < 1.0 {
                (1.0 - doubt) * first / persistence
            } else {
                0.0
            },
            persistence: persistence.min(longest),
        }
    }

    fn variance(&self, flow: f64) -> f64 {
        self.steady + self.growing * flow * flow
    }

    /// The covariance of the errors' sums, weighted by each column of `weights`.
    fn of_sums(&self, weights: &DMatrix<f64>, variances: &[f64]) -> DMatrix<f64> {
        let deviations = Vec::from_iter(variances.iter().map(|variance| variance.sqrt()));
        let scaled = weights.map_with_location(|t, _, weight| weight * deviations[t]);
        let mut earlier = scaled.clone();
        for mut column in earlier.column_iter_mut() {
            let mut past = 0.0;
            for value in &mut column {
                past = self.persistence * (past + std::mem::replace(value, past));
            }
        }
        let lagged = products(&scaled, &earlier) * self.lasting_share;
        products(&scaled, &scaled) + lagged.transpose() + lagged
    }
}
