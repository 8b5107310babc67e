//! Napiórkowski's identification of kernels.

use anyhow::Result;

use super::Figures;

pub fn run(_: &mut Figures) -> Result<()> {
    Ok(())
}
