//! Numerical checks of a user's operator: its derivatives, its monotonicity and its constants.

mod checker;
mod derivatives;
mod domain;
mod lipschitz;
mod monotonicity;
mod quotients;
mod region;
mod report;

pub use derivatives::{check_derivatives, check_derivatives_on, check_jacobian};
pub use lipschitz::{LipschitzEstimate, estimate_lipschitz};
pub use monotonicity::{MonotonicityCheck, check_monotonicity};
pub use report::{Comparison, DerivativeCheck, Subject};
