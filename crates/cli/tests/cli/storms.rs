//! Tests of storms.
