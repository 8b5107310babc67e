//! Tests of forecast.
