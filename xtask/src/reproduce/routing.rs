//! The routing experiments of Yan, Szilagyi and Napiórkowski.

use anyhow::Result;

use super::Figures;

pub fn run(_: &mut Figures) -> Result<()> {
    Ok(())
}
