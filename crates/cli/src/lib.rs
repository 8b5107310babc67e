//! The reachcast command: flood routing and forecasting from river gauges.
