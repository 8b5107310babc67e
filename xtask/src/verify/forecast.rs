//! Forecast skill and bands on real reaches.

use anyhow::Result;

use super::Checker;

pub fn run(_: &mut Checker) -> Result<()> {
    Ok(())
}
