//! The distribution of a forecast's error: a size that follows the river, and a shape.

pub(crate) mod knots;
pub(crate) mod shape;
pub(crate) mod size;
pub(crate) mod smooth;
