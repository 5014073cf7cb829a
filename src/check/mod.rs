//! Numerical checks of a user's operator: its derivatives, its monotonicity and its constants.

mod derivatives;
mod differences;
mod domain;
mod extrapolation;
mod lipschitz;
mod monotonicity;
mod region;
mod report;
mod stencil;

pub use derivatives::{check_derivatives, check_derivatives_on, check_jacobian};
pub use lipschitz::{LipschitzEstimate, estimate_lipschitz};
pub use monotonicity::{MonotonicityCheck, check_monotonicity};
pub use report::{Comparison, DerivativeCheck};

use crate::error::Error;

fn check_order(order: usize, highest: usize) -> Result<(), Error> {
    if (1..=highest).contains(&order) {
        return Ok(());
    }
    Err(Error::invalid("order", format!("is {order}, but must be from 1 to {highest}")))
}
