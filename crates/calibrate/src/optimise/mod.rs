//! The optimise module.
