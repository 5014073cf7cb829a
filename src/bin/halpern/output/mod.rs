//! What a run prints and writes.

pub mod csv;
pub mod report;
pub mod sol;
