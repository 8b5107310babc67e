//! The storms workflow.
