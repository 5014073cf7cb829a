//! Problems that are not monotone, with default settings: solved, and never wrongly.

#[path = "../common/mod.rs"]
mod common;

#[path = "../../examples/economy/model.rs"]
mod economy;

mod economies;
mod formula;
mod games;
mod hock;
mod kkt;
mod minima;
mod more;
mod sets;
mod table;

const INF: f64 = f64::INFINITY;
