//! The Potomac from Paw Paw to Little Falls, with its tributaries.

use anyhow::{Context, Result};
use serde_json::Value;

use super::Checker;
use crate::product::{Call, number, reachcast};

const GAUGES: [&str; 4] = ["hancock", "shepherdstown", "pointofrocks", "littlefalls"];

pub fn run(checker: &mut Checker) -> Result<()> {
    let baselines: Value =
        serde_json::from_slice(&std::fs::read(checker.data("reaches/baselines.json"))?)?;
    let from = baselines["potomac-pointofrocks-littlefalls"]["validate_from"].as_str();
    let period = format!(
        "--validate-from {}",
        from.context("the baselines lack Little Falls")?
    );
    let [links, flows] = ["links", "flows"].map(|name| checker.data(format!("network/{name}.csv")));
    let network = |command: &str| reachcast("network").arg(command).arg(&links).arg(&flows);

    let model = checker.scratch("potomac.json");
    let fit = network("calibrate")
        .flags(&period)
        .arg("-o")
        .arg(&model)
        .json()?;
    for gauge in GAUGES {
        let nse = number(&fit, &format!("/gauges/{gauge}/calibration/nse"))?;
        checker.at_least(format!("{gauge}: NSE of the fit"), nse, 0.95);
    }
    let route = |flags: &str| network("route").arg("--model").arg(&model).flags(flags);
    conservation(checker, route("--set gain=1"))?;
    let same = route("--threads 1").text()? == route("--threads 4").text()?;
    checker.holds("routed flows are the same on 1 and 4 threads", same);

    let hindcast = network("hindcast")
        .flags(format!("--horizon 36h {period}"))
        .json()?;
    for (hours, limit) in [(24, 26.0), (36, 40.0)] {
        let score = |key| {
            number(
                &hindcast,
                &format!("/gauges/littlefalls/leads/{}/{key}", hours - 1),
            )
        };
        checker.at_most(
            format!("Little Falls, {hours} h: RMSE, m³/s"),
            score("rmse")?,
            limit,
        );
        checker.within(
            format!("Little Falls, {hours} h: coverage"),
            score("coverage")?,
            0.9,
            0.05,
        );
    }
    Ok(())
}

fn conservation(checker: &mut Checker, route: Call) -> Result<()> {
    let routed = route.json()?;
    let volume = |name: &str| number(&routed, &format!("/balance/{name}_m3"));
    let lost = volume("inflow")? - volume("outflow")? - volume("stored")?;
    checker.at_most(
        "share of the water lost at gain 1",
        (lost / volume("inflow")?).abs(),
        1e-10,
    );
    Ok(())
}
