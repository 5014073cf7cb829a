//! Solves monotone variational inequalities: find x in a closed convex set X with
//! ⟨F(x), y − x⟩ ≥ 0 for all y in X.
//!
//! F is written once, over a generic [`Number`]. The library derives the rest, and returns `Ok`
//! only with a certified residual.
//!
//! ```
//! use halpern::prelude::*;
//!
//! /// Supply less demand at each price.
//! #[operator]
//! fn excess<D: Number>(price: &[D], f: &mut [D], demand: f64) {
//!     f[0] = price[0].powi(3) - demand;
//! }
//!
//! let set = Bounds::nonnegative(1);
//! let solution = solve(&Excess { demand: 8.0 }, &set, &[1.0], &Settings::default())?;
//! assert!((solution.x[0] - 2.0).abs() < 1e-9);
//! # Ok::<(), halpern::Error>(())
//! ```
//!
//! | To | See |
//! |---|---|
//! | State F | [`macro@operator`], [`Operator`], [`Real`], [`Affine`] |
//! | State X | [`Bounds`], [`Simplex`], [`Ball`], [`SecondOrderCone`], [`Product`], [`Polyhedron`], [`Constrained`], [`ConvexSet`] |
//! | Solve | [`solve()`], [`Settings`], [`Solution`], [`Error`] |
//! | Start from costs or payoffs | [`minimize`], [`minimax`], [`nash`] |
//! | Solve many related problems | [`Solver`], [`solve_batch`], [`sensitivity`] |
//! | Check a model | [`diagnose()`], [`check_derivatives`], [`check_monotonicity`], [`derivatives`] |
//! | State F at run time, or by `f64` closures | [`graph`], [`BlackBox`] |
//! | Study the methods | [`Method`], [`blocks`] |
//!
//! The manual is in the `docs` folder of the package.

#![deny(unsafe_code)]
#![warn(missing_docs)]

extern crate self as halpern;

mod attributes;
mod autodiff;
pub mod blocks;
mod certificate;
mod check;
mod diagnose;
mod differences;
mod display;
mod error;
pub mod graph;
#[doc(hidden)]
pub mod internal;
pub mod limits;
mod linalg;
mod methods;
mod model;
pub mod prelude;
mod problem;
mod prove;
mod sets;
mod settings;
mod solution;
mod solve;
mod step;
mod validate;

pub use attributes::{constraints, costs, game, objective, operator, parametric, saddle};
pub use autodiff::{Affine, BlackBox, Number, Operator, Real, Sum};
pub use autodiff::{Derivatives, derivatives};
pub use check::{Comparison, DerivativeCheck, LipschitzEstimate, MonotonicityCheck, Subject};
pub use check::{check_derivatives, check_derivatives_on, check_jacobian};
pub use check::{check_monotonicity, estimate_lipschitz};
pub use diagnose::{Diagnosis, Finding, Symptom, diagnose};
pub use error::{Error, Irregularity, Reason, Unproved};
pub use model::{Appended, At, Parametric};
pub use model::{Constrained, Constraints, Polyhedron};
pub use model::{Costs, Joint};
pub use model::{Equilibrium, Game, GameGradient, nash};
pub use model::{Gradient, Minimum, Objective, minimize};
pub use model::{Saddle, SaddleGradient, SaddlePoint, minimax};
pub use model::{Sensitivity, sensitivity};
pub use prove::{Proof, prove};
pub use sets::{Ball, Bounds, ConvexSet, Product, SecondOrderCone, Simplex, Whole};
pub use settings::{Method, Settings, Storage};
pub use solution::{Counts, Event, Iteration, Progress, Schedule, Solution};
pub use solve::{Solver, solve, solve_batch, solve_with_callback};
pub use {nalgebra, num_dual};

/// The Rust code in the manual is compiled and run.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../docs/derivatives.md")]
    mod derivatives {}
    #[doc = include_str!("../docs/methods.md")]
    mod methods {}
    #[doc = include_str!("../docs/modelling.md")]
    mod modelling {}
    #[doc = include_str!("../docs/proofs.md")]
    mod proofs {}
    #[doc = include_str!("../README.md")]
    mod readme {}
    #[doc = include_str!("../docs/reliability.md")]
    mod reliability {}
}
