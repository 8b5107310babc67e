//! The inspect workflow.
