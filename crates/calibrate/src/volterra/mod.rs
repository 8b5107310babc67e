//! The volterra module.
