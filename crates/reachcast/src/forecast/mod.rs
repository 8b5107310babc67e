//! The forecast workflow.
