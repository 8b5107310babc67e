//! Unit hydrographs of real catchments.

use anyhow::Result;

use super::Checker;

pub fn run(_: &mut Checker) -> Result<()> {
    Ok(())
}
