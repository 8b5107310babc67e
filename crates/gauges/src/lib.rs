//! Reads and writes river gauge records: time axes, units and agency formats.
