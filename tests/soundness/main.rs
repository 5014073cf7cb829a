//! The stopping test: no `Ok` is wrong, and true solutions that look like wrong ones are kept.

#[path = "../common/mod.rs"]
mod common;

mod fading;
mod properties;
mod table;
mod tally;

const INF: f64 = f64::INFINITY;
/// The error allowed in an answer, in the unit of each variable.
const ACCURACY: f64 = 1e-6;
