//! Flood routing and forecasting from the records of river gauges.
