//! Everything that most programs need: `use halpern::prelude::*;`.

pub use nalgebra::{DMatrix, DVector};

pub use crate::{Affine, Number, Operator, Real, operator};
pub use crate::{Appended, Parametric, parametric, sensitivity};
pub use crate::{Ball, Bounds, ConvexSet, Polyhedron, Product, SecondOrderCone, Simplex, Whole};
pub use crate::{Constrained, Constraints, constraints};
pub use crate::{Costs, Joint, costs};
pub use crate::{Derivatives, derivatives};
pub use crate::{Game, GameGradient, game, nash};
pub use crate::{Gradient, Objective, minimize, objective};
pub use crate::{Method, Settings, Solution, Solver, solve, solve_batch};
pub use crate::{Saddle, SaddleGradient, minimax, saddle};
pub use crate::{check_derivatives, check_derivatives_on, check_jacobian};
pub use crate::{check_monotonicity, diagnose, estimate_lipschitz};
