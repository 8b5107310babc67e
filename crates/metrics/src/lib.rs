//! Scores of hydrological simulations and forecasts.
