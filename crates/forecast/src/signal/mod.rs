//! What a series measures, what its gauge usually reads, and which readings cannot be true.

pub(crate) mod fault;
pub(crate) mod gauge;
pub(crate) mod hindsight;
pub(crate) mod identity;
pub(crate) mod screened;
pub(crate) mod stillness;
pub(crate) mod tide;
