//! The routing experiments of Yan, Szilagyi and Napiórkowski.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use reachcast_calibrate::optimise::Grid;
use reachcast_calibrate::{Calibration, Kind};
use reachcast_forecast::Rating;
use reachcast_metrics::Scores;
use reachcast_models::DgnmWeights;
use reachcast_statespace::{Cascade, Sampling};
use serde_json::Value;

use super::Figures;
use crate::product::{number, reachcast};
use crate::repository;
use crate::table::Table;

/// The papers' models have neither.
const PLAIN: &str = "--set lag_hours=0 --set gain=1";

pub fn run(figures: &mut Figures) -> Result<()> {
    for experiment in experiments(&repository("fixtures"))? {
        figures.experiment(experiment.title);
        for figure in experiment.figures {
            let ours = format!("{:.*}", figure.decimals(), figure.ours);
            figures.row(figure.what, figure.paper, ours);
        }
    }
    Ok(())
}

/// Every experiment, on the hydrographs in `folder`.
pub fn experiments(folder: &Path) -> Result<Vec<Experiment>> {
    let record = |name: &str| folder.join(name).with_extension("csv");
    Ok(vec![
        yan(record("yan"))?,
        szilagyi_uniform(record("szilagyi-uniform"))?,
        szilagyi_rougher(record("szilagyi-rougher"))?,
        hdgnm()?,
        napiorkowski(
            record("napiorkowski-pulse"),
            record("napiorkowski-two-waves"),
        )?,
    ])
}

pub struct Experiment {
    pub title: &'static str,
    pub figures: Vec<Figure>,
}

pub struct Figure {
    pub what: String,
    /// Empty where the paper gives none.
    pub paper: &'static str,
    /// What a separate implementation found on `reference/hydrographs/`, for `verify`.
    pub expected: &'static str,
    pub ours: f64,
}

impl Figure {
    pub fn decimals(&self) -> usize {
        self.expected
            .split_once('.')
            .map_or(0, |parts| parts.1.len())
    }
}

impl Experiment {
    fn new(title: &'static str) -> Self {
        let figures = Vec::new();
        Self { title, figures }
    }

    fn add(&mut self, what: impl ToString, [paper, expected]: [&'static str; 2], ours: f64) {
        self.figures.push(Figure {
            what: what.to_string(),
            paper,
            expected,
            ours,
        });
    }

    /// Adds n, K and the RMSE of a fit. No paper gives its RMSE.
    fn add_fit(
        &mut self,
        label: &str,
        fit: &Value,
        paper: [&'static str; 2],
        expected: [&'static str; 3],
    ) -> Result<()> {
        let [n, k] = ["/parameters/n", "/parameters/k_hours"].map(|key| number(fit, key));
        self.add(format!("{label}: n"), [paper[0], expected[0]], n?);
        self.add(format!("{label}: K, h"), [paper[1], expected[1]], k?);
        self.add_rmse(label, fit, expected[2])
    }

    fn add_rmse(&mut self, label: &str, fit: &Value, expected: &'static str) -> Result<()> {
        let rmse = number(fit, "/calibration/rmse")?;
        self.add(format!("{label}: RMSE, m³/s"), ["", expected], rmse);
        Ok(())
    }
}

fn calibrate(record: &Path, flags: &str) -> Result<Value> {
    let call = reachcast("calibrate").arg(record);
    call.flags(PLAIN).flags(flags).json()
}

fn nse(observed: &[f64], simulated: &[f64]) -> Result<f64> {
    let scores = Scores::new(observed, simulated, 1.0)?;
    scores.nse.context("the outflow does not vary")
}

fn yan(record: PathBuf) -> Result<Experiment> {
    let mut found = Experiment::new("Yan et al., DLCM and GNM");
    let fit = calibrate(&record, "--sampling pulse --set n=1")?;
    found.add_fit(
        "One reservoir, pulse sampling",
        &fit,
        ["1", "4.6"],
        ["1", "4.568", "3.844"],
    )?;
    let fit = calibrate(&record, "--sampling pulse --whole-n")?;
    found.add_fit(
        "Best whole n, pulse sampling",
        &fit,
        ["1", "4.6"],
        ["2", "2.238", "2.778"],
    )?;
    let fit = calibrate(&record, "--whole-n")?;
    found.add_fit(
        "Best whole n, linear sampling",
        &fit,
        ["", ""],
        ["3", "1.645", "2.877"],
    )?;

    // Three forecasts from 15 h to 55 h, which differ only in their state.
    let table = Table::read(&record)?;
    let (inflow, outflow) = (table.column("inflow")?, table.column("outflow")?);
    let cascade = Cascade::new(&[4.6])?;
    let system = cascade.system(1.0, Sampling::Pulse)?;
    let identified = |hour: usize| {
        let state = system.identify(&inflow[hour..=hour + 1], &outflow[hour..=hour + 1]);
        state.map(|state| (hour, state.state().to_vec()))
    };
    let observed = (15, cascade.state_from_derivatives(&[outflow[15]]));
    let starts = [
        ("GNM", observed, ["113.92", "115.24"], ["0.9928", "0.9921"]),
        (
            "DLCM from 0 h",
            identified(0)?,
            ["126.13", "127.44"],
            ["0.9882", "0.9873"],
        ),
        (
            "DLCM from 13 h",
            identified(13)?,
            ["118.58", "119.61"],
            ["0.9919", "0.9913"],
        ),
    ];
    for (label, (hour, mut state), at_15, efficiency) in starts {
        let mut routed = outflow.clone();
        system.advance(
            &mut state,
            inflow[hour],
            &inflow[hour + 1..],
            &mut routed[hour + 1..],
        )?;
        found.add(format!("{label}: outflow at 15 h, m³/s"), at_15, routed[15]);
        let nse = nse(&outflow[15..=55], &routed[15..=55])?;
        found.add(format!("{label}: NSE from 15 h to 55 h"), efficiency, nse);
    }
    Ok(found)
}

const FREE_LAST: &str = "--model dlcm-free-last --set n=7";

/// Szilagyi's Fig. 5: for a roughness, the RMSE (cm) of the rise in stage that eq 30 makes of the
/// flow from the cascade with a free last reservoir.
fn stage_error(record: &Path) -> Result<impl Fn(f64) -> Result<f64> + use<>> {
    let (step_hours, slope, width_m) = (2.0, 2e-4, 300.0);
    let table = Table::read(record)?;
    let (inflow, depths) = (table.column("inflow")?, table.column("depth_m")?);
    let calibration = Calibration::new(Kind::DLCM_FREE_LAST, step_hours).reservoirs(7);
    let fit = calibration
        .textbook(true)
        .fit_flows(&inflow, &table.column("outflow")?)?;
    let routed = fit.model().route(&inflow, step_hours)?;
    Ok(move |roughness| {
        let rating = Rating::manning(roughness, slope, width_m)?;
        let stages = rating.looped_stages(&routed, step_hours, slope, width_m)?;
        let rise = |stages: &[f64]| {
            stages
                .iter()
                .map(|stage| 100.0 * (stage - stages[0]))
                .collect::<Vec<_>>()
        };
        Ok(Scores::new(&rise(&depths), &rise(&stages), step_hours)?.rmse)
    })
}

fn szilagyi_uniform(record: PathBuf) -> Result<Experiment> {
    let mut found = Experiment::new("Szilagyi, uniform channel");
    let fit = calibrate(&record, "--whole-n")?;
    found.add_fit("Whole n", &fit, ["", ""], ["7", "2.023", "0.6287"])?;
    let fit = calibrate(&record, "")?;
    found.add_fit("Fractional n", &fit, ["", ""], ["6.519", "2.173", "0.6198"])?;
    found.add_rmse("Last of 7 free", &calibrate(&record, FREE_LAST)?, "0.6115")?;
    let error = stage_error(&record)?;
    found.add(
        "Stage by the Jones formula: RMSE, cm",
        ["0.31", "0.1"],
        error(0.035)?,
    );
    Ok(found)
}

fn szilagyi_rougher(record: PathBuf) -> Result<Experiment> {
    let mut found = Experiment::new("Szilagyi, rougher below the gauge");
    let fit = calibrate(&record, "--whole-n")?;
    found.add_fit("Whole n", &fit, ["", ""], ["6", "2.429", "0.6824"])?;
    let fit = calibrate(&record, "")?;
    found.add_fit("Fractional n", &fit, ["", ""], ["5.703", "2.556", "0.6803"])?;
    found.add_rmse("Last of 7 free", &calibrate(&record, FREE_LAST)?, "0.6073")?;
    let depth = Table::read(&record)?.column("depth_m")?[0];
    found.add("Steady depth at the gauge, m", ["5.79", "5.826"], depth);
    let error = stage_error(&record)?;
    let cost = |roughness: &[f64]| error(roughness[0]).unwrap_or(f64::NAN);
    let best = Grid::default().search(cost, &[(0.03, 0.06)])?;
    found.add(
        "Effective roughness of the rating",
        ["0.04475", "0.0448"],
        best.point()[0],
    );
    found.add(
        "Stage by the Jones formula: RMSE, cm",
        ["0.28", "0.1"],
        best.cost(),
    );
    Ok(found)
}

fn hdgnm() -> Result<Experiment> {
    let mut found = Experiment::new("Yan et al., DGNM and HDGNM");
    let weights = |k_hours: &[f64], step_hours: f64| -> Result<_> {
        Ok(DgnmWeights::new(
            &Cascade::new(k_hours)?,
            step_hours,
            Sampling::Linear,
        )?)
    };
    let equal = weights(&[3.51; 3], 3.0)?;
    let ours = equal
        .outflow()
        .iter()
        .copied()
        .chain([equal.inflow_now(), equal.inflow_next()]);
    let expected = [
        ("O(t)", "1.94610744"),
        ("O(t − 1)", "-1.21441952"),
        ("O(t − 2)", "0.21270522"),
        ("I(t)", "0.03979606"),
        ("I(t + 1)", "0.01581081"),
    ];
    for ((term, expected), weight) in expected.into_iter().zip(ours) {
        found.add(
            format!("n = 3, K = 3.51 h, Δt = 3 h: weight of {term}"),
            ["", expected],
            weight,
        );
    }
    for (steps, expected) in [(1.0, "0.82"), (10.0, "0.996")] {
        let radius = weights(&[steps; 3], 1.0)?.spectral_radius();
        found.add(
            format!("n = 3, K/Δt = {steps}: spectral radius"),
            ["", expected],
            radius,
        );
    }
    Ok(found)
}

fn napiorkowski(pulse: PathBuf, two_waves: PathBuf) -> Result<Experiment> {
    const MODEL: &str = "--model volterra --set base_flow=200";
    let mut found = Experiment::new("Napiórkowski, flow in an open channel");
    let efficiency = |record: &Path, sampling: &str, [n, a, b]: [f64; 3]| {
        let parameters = format!("--set n={n} --set a_per_s={a} --set b_per_s_m3={b}");
        let call = reachcast("route")
            .arg(record)
            .flags(MODEL)
            .flags(parameters);
        let table = call.arg("--sampling").arg(sampling).csv()?;
        nse(&table.column("outflow")?, &table.column("routed")?)
    };
    let published = [6.0, 0.217e-3, 94e-12];
    let ours = efficiency(&pulse, "pulse", published)?;
    found.add(
        "The paper's parameters: NSE on the pulse",
        ["", "0.984"],
        ours,
    );
    let ours = efficiency(&two_waves, "linear", published)?;
    found.add(
        "The paper's parameters: NSE on two waves",
        ["", "0.980"],
        ours,
    );

    let fit = calibrate(&pulse, &format!("{MODEL} --sampling pulse"))?;
    let parameter = |name: &str| number(&fit, &format!("/parameters/{name}"));
    let (n, a, b) = (
        parameter("n")?,
        parameter("a_per_s")?,
        parameter("b_per_s_m3")?,
    );
    found.add("Best fit: n", ["6", "7"], n);
    found.add("Best fit: a, 10⁻³/s", ["0.217", "0.2617"], a * 1e3);
    found.add("Best fit: b, 10⁻¹²/(s m³)", ["94", "101.1"], b * 1e12);
    found.add_rmse("Best fit", &fit, "1.753")?;
    let ours = efficiency(&two_waves, "linear", [n, a, b])?;
    found.add("Best fit: NSE on two waves", ["", "0.982"], ours);
    Ok(found)
}
