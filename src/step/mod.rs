//! The tensor step: the regularised Taylor model, and the solvers of its variational inequality.

mod continuation;
mod executor;
mod interior;
mod model;
mod newton;
mod projection;
mod stepper;
mod subproblem;

pub(crate) use model::Regulariser;
pub(crate) use stepper::{Request, Stepper};
pub(crate) use subproblem::Accuracy;
