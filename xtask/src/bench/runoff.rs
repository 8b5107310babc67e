//! The runoff model beside GR4H, on the peers' catchment.

use anyhow::{Result, ensure};
use reachcast_runoff::{Calibration, Runoff, Weather, unwatched};

use super::{Bench, quickest};
use crate::table::Table;

const CANDIDATES: usize = 16;
/// An ensemble's forecast: the record is cut into members of this many steps.
const MEMBER_STEPS: usize = 120;
/// GR4H made the record, so another model may fall this far short of its NSE.
const NSE_MARGIN: f64 = 0.01;

pub fn run(bench: &mut Bench) -> Result<()> {
    let record = Table::read(bench.record("catchment")?)?;
    let rain = record.column("rain_mm")?;
    let pet = record.column("pet_mm")?;
    let observed = record.column("outflow")?;
    let calibration = Calibration::new(1.0, 0.0, &observed)
        .with_rain(&rain)
        .with_pet(&pet);
    let fit = calibration.fit(&unwatched)?;
    let (nse, possible) = (fit.nse(), bench.peer("runoff", "nse")?);
    ensure!(
        nse >= possible - NSE_MARGIN,
        "NSE {nse} where GR4H has {possible}"
    );

    let model = fit.model();
    let models = vec![model.clone(); CANDIDATES];
    let hour = |row: usize| Weather::new(row as f64 / 24.0, rain[row]).with_pet(pet[row]);
    let weather: Vec<_> = (0..rain.len()).map(hour).collect();
    let steps = weather.len();
    let mut flow = vec![0.0; CANDIDATES * steps];
    let seconds = quickest(4, |case| {
        let starts = |count| vec![model.start(); count];
        match case {
            0 => model.run(&mut model.start(), &weather, &mut flow[..steps], &mut [])?,
            1 => Runoff::run_candidates(&models, &mut starts(CANDIDATES), &weather, &mut flow)?,
            2 => model.run_many(
                &mut starts(steps / MEMBER_STEPS),
                &weather,
                &mut flow[..steps],
                &mut [],
            )?,
            _ => drop(calibration.fit(&unwatched)?),
        }
        Ok(())
    })?;

    let gr4h = bench.peer("runoff", "ns_per_step")?;
    for (work, seconds, target) in [
        ("One run", seconds[0], 3.0),
        (
            "A batch of candidates",
            seconds[1] / CANDIDATES as f64,
            15.0,
        ),
        ("A batch of members", seconds[2], 15.0),
    ] {
        let work = format!("{work} of `runoff`, against hydrogr's GR4H");
        bench.ratio(
            &work,
            "ns a step",
            seconds * 1e9 / steps as f64,
            gr4h,
            target,
        );
    }
    let work = "Calibrating it, against a grid and SciPy on GR4H";
    let peer = bench.peer("runoff", "fit_ms")?;
    bench.ratio(work, "ms", seconds[3] * 1e3, peer, 1.0);
    Ok(())
}
