//! Napiórkowski's identification of kernels.

use anyhow::Result;
use rand::{RngExt, SeedableRng, rngs::ChaCha8Rng};
use reachcast::storms::kernels_of;
use reachcast_calibrate::unwatched;
use reachcast_calibrate::volterra::{
    Expansion, FiveSteps, Identified, Observations, Ordinates, Regularisation,
};
use reachcast_metrics::Scores;
use reachcast_models::{Kernels, Model, Sampling};

use super::Figures;

/// The paper's cascade for the Cache River, on daily rain in mm: n, a per day, b per day and mm.
const CACHE_RIVER: (usize, f64, f64) = (3, 0.75, 6.84e-3);
const DAY_HOURS: f64 = 24.0;
const DAY_SECONDS: f64 = 86_400.0;
const NOISE: f64 = 0.02;
/// The noisy experiment is repeated on so many sets of storms, and their errors pooled.
const REPEATS: u64 = 10;

type Storms = Vec<(Vec<f64>, Vec<f64>)>;

pub fn run(figures: &mut Figures) -> Result<()> {
    let (n, a, b) = CACHE_RIVER;
    // A flow of 1 stands for 1 mm a day, so 1 mm stored is a day's seconds.
    let truth = Model::volterra(n, a / DAY_SECONDS, b / DAY_SECONDS.powi(2), 0.0)?;
    recovery(figures, &truth)?;
    noise(figures, &truth)
}

/// Storms of three to six days, each with up to 30 mm a day, and their runoff over 30 days.
fn storms(truth: &Model, count: usize, noise: f64, seed: u64) -> Result<Storms> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let router = truth.router(DAY_HOURS, Sampling::Pulse)?;
    let storm = |_| {
        let (mut rain, days) = (vec![0.0; 30], random.random_range(3..=6_u32));
        rain[1..=days as usize].fill_with(|| random.random_range(0.0..30.0));
        let mut runoff = router.route(&[&rain])?;
        for flow in &mut runoff {
            *flow *= 1.0 + noise * random.sample::<f64, _>(rand_distr::StandardNormal);
        }
        Ok((rain, runoff))
    };
    (0..count).map(storm).collect()
}

fn observations(storms: &Storms) -> Observations<'_> {
    let none = Observations::new(DAY_HOURS, Sampling::Pulse);
    storms
        .iter()
        .fold(none, |data, (rain, runoff)| data.record(&[rain], runoff))
}

fn recovery(figures: &mut Figures, truth: &Model) -> Result<()> {
    figures
        .experiment("Napiórkowski: kernels from eight exact storms of the Cache River's cascade");
    let (n, a, _) = CACHE_RIVER;
    let storms = storms(truth, 8, 0.0, 0)?;
    let exact = &kernels_of(truth, DAY_HOURS, Sampling::Pulse)?[0];
    let matched = Expansion::new()
        .terms(n)
        .decay_per_hour(2.0 * a / DAY_HOURS)
        .memory_hours(40.0 * DAY_HOURS);
    for (name, method) in [
        ("Eq 39 with N = n and β = 2a", matched.clone()),
        ("Eq 39 with N and β by cross-validation", Expansion::new()),
        (
            "Eq 24b with N = n and β = 2a",
            matched.without_diagonal_term(),
        ),
    ] {
        let found = &method.identify(&observations(&storms), &unwatched)?.kernels[0];
        let lags = exact.first().len();
        let error = |ordinate: &dyn Fn(&Kernels, usize) -> f64, count| {
            let largest = |value: &dyn Fn(usize) -> f64| (0..count).map(value).fold(0.0, f64::max);
            largest(&|at| (ordinate(found, at) - ordinate(exact, at)).abs())
                / largest(&|at| ordinate(exact, at).abs())
        };
        let first = error(
            &|kernels, lag| *kernels.first().get(lag).unwrap_or(&0.0),
            lags,
        );
        let second = error(
            &|kernels, at| kernels.second(at / lags, at % lags),
            lags * lags,
        );
        let what = format!("{name}: largest error of h₁, h₂ over its peak");
        figures.row(what, "", format!("{first:.0e}, {second:.0e}"));
    }
    Ok(())
}

fn noise(figures: &mut Figures, truth: &Model) -> Result<()> {
    figures.experiment("Napiórkowski: eight storms with 2 % noise; RMSE in mm a day on them, and on eight exact others");
    let tables = |found: Identified| {
        Ok(Model::from_kernels(
            "volterra-ordinates",
            &[("rain", &found.kernels[0], 1.0)],
        )?)
    };
    let ordinates = |rule| {
        let method = Ordinates::new()
            .memory_hours(16.0 * DAY_HOURS)
            .regularisation(rule);
        move |data: &Observations| tables(method.identify(data, &unwatched)?)
    };
    let mut row = |name: &str, paper: &str, fit: &dyn Fn(&Observations) -> Result<Model>| {
        let (mut squares, mut counts) = ([0.0; 2], [0.0; 2]);
        for seed in 0..REPEATS {
            let sets = [
                storms(truth, 8, NOISE, seed)?,
                storms(truth, 8, 0.0, REPEATS + seed)?,
            ];
            let router = fit(&observations(&sets[0]))?.router(DAY_HOURS, Sampling::Pulse)?;
            for (set, storms) in sets.iter().enumerate() {
                for (rain, runoff) in storms {
                    let scores = Scores::new(runoff, &router.route(&[rain])?, DAY_HOURS)?;
                    squares[set] += scores.sse;
                    counts[set] += scores.count as f64;
                }
            }
        }
        let [seen, unseen] = [0, 1].map(|set| (squares[set] / counts[set]).sqrt());
        figures.row(name, paper, format!("{seen:.3}, {unseen:.3}"));
        anyhow::Ok(())
    };
    row(
        "Ordinates, not regularised",
        "fits best",
        &ordinates(Regularisation::None),
    )?;
    row(
        "Ordinates, discrepancy rule",
        "stable",
        &ordinates(Regularisation::RelativeNoise(NOISE)),
    )?;
    row(
        "Ordinates, cross-validation",
        "",
        &ordinates(Regularisation::CrossValidation),
    )?;
    row("Expansion, eq 39", "", &|data| {
        tables(Expansion::new().identify(data, &unwatched)?)
    })?;
    row(
        "Cascade, three parameters",
        "fits worse, well conditioned",
        &|data| Ok(FiveSteps::new().fit(data, &unwatched)?.model),
    )
}
