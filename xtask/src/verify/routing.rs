//! Calibration on real reaches and floods.

use anyhow::Result;

use super::Checker;

pub fn run(_: &mut Checker) -> Result<()> {
    Ok(())
}
