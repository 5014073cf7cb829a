//! Dense, sparse and bordered linear systems behind one factor-and-solve interface.

mod anderson;
mod assignment;
mod conjugate;
mod csr;
mod dense;
mod gmres;
mod jacobian;
mod krylov;
mod least_squares;
mod matching;
mod matrix;
mod resources;
mod solver;
mod sparse;
mod structure;
mod system;
mod triangle;
pub(crate) mod vector;

pub(crate) use anderson::Anderson;
pub(crate) use csr::Csr;
pub(crate) use jacobian::{Jacobian, Linear, probed_lengths, probed_sizes, saddle_split};
pub(crate) use least_squares::LeastSquares;
pub use matching::match_equations;
pub(crate) use matrix::{Matrix, dense_product, new_stamp};
pub(crate) use resources::Resources;
pub(crate) use solver::LinearSolver;
pub(crate) use system::{Border, System};
