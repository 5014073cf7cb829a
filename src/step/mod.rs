//! The tensor step: the regularised Taylor model, and the argmin solvers of its variational inequality.

mod chain;
mod continuation;
mod interior;
mod linearisation;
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
pub(crate) use interior::BarrierStep;
pub(crate) use model::Regulariser;
pub(crate) use search::{InnerCallback, InnerIterate};
pub(crate) use stepper::{Request, Stepper};
pub(crate) use subproblem::Accuracy;
