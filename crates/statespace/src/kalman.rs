//! The Kalman filter.
