//! Two Volterra kernels as sums of orthonormal functions. Once found, they are tables like any other.

use super::volterra_ordinates::Tabulated;

pub(crate) struct VolterraExpansion;

impl Tabulated for VolterraExpansion {
    const NAME: &str = "volterra-expansion";
    const SUMMARY: &str = "Two Volterra kernels as sums of orthonormal functions";
}
