//! One page for each kind of result.

mod alarm;
mod bulletin;
mod calibration;
mod comparison;
mod drivers;
mod fan;
mod forecast;
mod hindcast;
mod inspection;
mod kernels;
mod network;
mod overview;
mod reach;
mod response;
mod routing;
mod storms;
mod verification;

/// The heights of panels, in pixels.
const MAIN: f64 = 300.0;
const SMALL: f64 = 170.0;
const STRIP: f64 = 80.0;
