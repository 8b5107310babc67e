//! The network workflow.
