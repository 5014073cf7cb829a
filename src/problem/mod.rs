//! A problem, an evaluated point of it, and the units in which to measure both.

mod edge;
mod metric;
mod point;

pub(crate) use metric::Metric;
pub(crate) use point::{Point, Problem};
