//! Everything that most programs need: `use halpern::prelude::*;`.

pub use nalgebra::{DMatrix, DVector};

pub use crate::{Affine, Number, Operator, operator};
pub use crate::{Ball, Bounds, ConvexSet, Polyhedron, Product, SecondOrderCone, Simplex, Whole};
pub use crate::{Derivatives, derivatives};
pub use crate::{Method, Settings, Solution, Solver, solve};
