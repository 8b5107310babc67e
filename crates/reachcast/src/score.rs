//! The score workflow.
