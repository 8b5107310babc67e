//! One file a model. To add a model, write its file and list it here.

mod cascade;
mod dgnm;
mod dlcm;
mod dlcm_free_last;
pub(crate) mod gnm;
mod hdgnm;
mod muskingum;
mod nash;
mod power_cascade;
mod quadratic_cascade;
mod volterra;
mod volterra_expansion;
pub(crate) mod volterra_ordinates;

/// The first is the default.
pub(crate) static FAMILIES: &[&dyn crate::family::Family] = &[
    &dlcm::Dlcm,
    &dlcm_free_last::DlcmFreeLast,
    &cascade::UnequalCascade,
    &nash::Nash,
    &gnm::GnmFamily,
    &dgnm::Dgnm,
    &hdgnm::Hdgnm,
    &volterra::Volterra,
    &quadratic_cascade::QuadraticCascade,
    &volterra_ordinates::VolterraOrdinates,
    &volterra_expansion::VolterraExpansion,
    &power_cascade::PowerCascade,
    &muskingum::Muskingum,
];
