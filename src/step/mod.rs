//! The tensor step: the regularised Taylor model, and the argmin solvers of its variational inequality.

mod chain;
mod continuation;
mod interior;
mod model;
mod newton;
mod projection;
mod relaxation;
mod run;
mod search;
mod stepper;
mod subproblem;
mod tangent;

pub(crate) use chain::{Effort, Ending};
pub(crate) use interior::Stride;
pub(crate) use model::Regulariser;
pub(crate) use search::{Glimpse, Watcher};
pub(crate) use stepper::{Request, Stepper};
pub(crate) use subproblem::Accuracy;
