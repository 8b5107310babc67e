//! The Kalman filter.

use anyhow::Result;

use super::Bench;

pub fn run(_: &mut Bench) -> Result<()> {
    Ok(())
}
