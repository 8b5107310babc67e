//! From two agencies' files to the crest of the coming flood, and the chance of a warning level.

use reachcast::data::ReachSource;
use reachcast::forecast::{self, Limit};
use reachcast::unwatched;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures");

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut source = ReachSource::default();
    source.inflow.push(format!("{FIXTURES}/upstream.rdb"));
    source.outflow = Some(format!("{FIXTURES}/downstream.xml"));

    let mut options = forecast::Options::default();
    options.forecaster.horizon = Some("12h".parse()?);
    options.limits.push(Limit::new(300.0).named("minor"));
    let found = forecast::run(&source.read_with_drivers()?, &options, &unwatched)?;

    let (crest, minor) = (&found.next_crest, &found.thresholds[0]);
    println!(
        "crest of {:.0} {} at {}",
        crest.value.flow, found.unit, crest.time
    );
    println!("chance of the minor level: {:.2}", minor.probability);
    // The record ends while a flood is rising.
    assert!(crest.value.flow > found.flow_now && minor.probability > 0.5);
    Ok(())
}
