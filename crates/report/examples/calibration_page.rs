//! A calibration as one web page: `cargo run -p reachcast-report --example calibration_page > fit.html`.

use reachcast::data::ReachSource;
use reachcast::{calibrate, unwatched};
use reachcast_report::Report;

fn main() -> Result<(), reachcast::Error> {
    let mut source = ReachSource::default();
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/example.csv");
    source.data.push(path.into());
    let fit = calibrate::run(&source.read()?, &calibrate::Options::default(), &unwatched)?;

    let page = Report::from(&fit).html();
    assert!(page.contains("<svg") && page.contains("to pass the reach"));
    println!("{page}");
    Ok(())
}
