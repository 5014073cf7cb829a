//! Dense, sparse and bordered linear systems behind one factor-and-solve interface.

mod anderson;
mod csr;
mod dense;
mod frontal;
mod gmres;
mod incomplete;
mod least_squares;
mod matrix;
mod resources;
mod solver;
mod sparse;
mod sparse_lu;
mod system;
mod unpivoted;
pub(crate) mod vector;

pub(crate) use anderson::Anderson;
pub(crate) use csr::Csr;
pub(crate) use least_squares::LeastSquares;
pub(crate) use matrix::{Matrix, dense_product};
pub(crate) use resources::Resources;
pub(crate) use solver::LinearSolver;
pub(crate) use system::{Border, System};
