//! The papers' simulated floods, in the repository's `fixtures/`.

/// The inflow and the outflow (m³/s) of one file.
pub fn read(name: &str) -> csv::Result<(Vec<f64>, Vec<f64>)> {
    let path = format!("{}/../../fixtures/{name}.csv", env!("CARGO_MANIFEST_DIR"));
    let rows = csv::Reader::from_path(path)?.into_deserialize();
    rows.map(|row| row.map(|[_hours, inflow, outflow, _depth]: [f64; 4]| (inflow, outflow)))
        .collect()
}
