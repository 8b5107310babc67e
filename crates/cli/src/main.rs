//! The `reachcast` command.

fn main() {}
