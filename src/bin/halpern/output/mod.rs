//! What a run prints and writes.

pub mod csv;
pub mod log;
pub mod report;
pub mod sol;
