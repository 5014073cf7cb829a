//! The stopping test: no `Ok` is wrong, and true solutions that look like wrong ones are kept.

#[path = "../common/mod.rs"]
mod common;

mod cost;
mod estimate;
mod fading;
mod fits;
mod gauges;
mod limits;
mod ordinary;
mod properties;
mod singular;
mod table;
mod trial;

const INF: f64 = f64::INFINITY;
use common::tally::ACCURACY;
