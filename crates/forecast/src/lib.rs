//! Flood forecasts with bands, hindcasts, inverse routing and ratings.
