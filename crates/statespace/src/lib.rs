//! Exact state-space form of reservoir cascades, with a vectorised recurrence and a Kalman filter.

pub mod kalman;
