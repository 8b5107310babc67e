//! A real river network.

use anyhow::Result;

use super::Checker;

pub fn run(_: &mut Checker) -> Result<()> {
    Ok(())
}
