//! Orders a river network and routes it in blocks of time.
