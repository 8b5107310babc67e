//! Fixtures, paper reproduction, verification and benchmarks.

fn main() {}
