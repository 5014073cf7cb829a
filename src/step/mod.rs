//! The tensor step: the regularised Taylor model, and the solvers of its variational inequality.

mod continuation;
mod executor;
mod interior;
mod metric;
mod model;
mod newton;
mod point;
mod projection;
mod stepper;
mod subproblem;

pub(crate) use metric::Metric;
pub(crate) use model::Regulariser;
pub(crate) use point::{Point, Problem};
pub(crate) use stepper::{Request, Stepper};
pub(crate) use subproblem::Accuracy;
