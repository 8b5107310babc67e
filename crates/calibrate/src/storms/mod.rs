//! The storms module.
