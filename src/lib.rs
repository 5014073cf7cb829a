//! Solves monotone variational inequalities: find x in a closed convex set X with
//! ⟨F(x), y − x⟩ ≥ 0 for all y in X.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

extern crate self as halpern;

mod autodiff;
pub mod blocks;
mod error;
pub mod limits;
mod linalg;
mod methods;
mod model;
pub mod prelude;
mod sets;
mod settings;
mod solution;
mod solve;
mod step;

pub use autodiff::{Affine, Number, Operator, Sum};
pub use autodiff::{Derivatives, derivatives};
pub use error::{Error, Reason};
pub use halpern_macros::{game, objective, operator, parametric, saddle};
pub use model::Polyhedron;
pub use sets::{Ball, Bounds, ConvexSet, Product, SecondOrderCone, Simplex, Whole};
pub use settings::{Method, Settings, Storage};
pub use solution::{Counts, Event, Iteration, Progress, Schedule, Solution};
pub use solve::{Solver, solve, solve_with_callback};
pub use {nalgebra, num_dual};
