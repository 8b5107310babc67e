//! The data workflow.
