//! A USGS file in ft³/s and a Delft-FEWS file in m³/s, joined on time and written as CSV.

use reachcast_gauges::{GaugeFile, Settings, join};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let settings = Settings::default();
    let read = |name: &str| {
        let path = format!("{}/../../fixtures/{name}", env!("CARGO_MANIFEST_DIR"));
        GaugeFile::open(path, &settings)?.discharge()?.flow()
    };
    let table = join(&[read("upstream.rdb")?, read("downstream.xml")?], &settings)?;
    table.write_csv(std::io::stdout().lock())?;

    // Each column keeps its file's unit until it is asked for another.
    let upstream = table.columns()[0].in_unit("m3/s".parse()?);
    assert!((upstream.values()[0] - 40.0).abs() < 0.5);
    Ok(())
}
