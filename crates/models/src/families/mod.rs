//! One file a model. To add a model, write its file and give it a line in the list.
//!
//! `cargo fmt` does not look inside the macro: format these files with `rustfmt --edition 2024`.

macro_rules! families {
    ($($module:ident::$family:ident,)*) => {
        $(pub(crate) mod $module;)*

        /// The first is the default.
        pub(crate) static FAMILIES: &[&dyn crate::family::Family] = &[$(&$module::$family,)*];
    };
}

families! {
    dlcm::Dlcm,
    dlcm_free_last::DlcmFreeLast,
    cascade::UnequalCascade,
    nash::Nash,
    gnm::GnmFamily,
    dgnm::Dgnm,
    hdgnm::Hdgnm,
    volterra::Volterra,
    quadratic_cascade::QuadraticCascade,
    volterra_ordinates::VolterraOrdinates,
    volterra_expansion::VolterraExpansion,
    power_cascade::PowerCascade,
    muskingum::Muskingum,
}
