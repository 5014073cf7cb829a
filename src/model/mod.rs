//! Games, saddle functions, constraints and sensitivities, in terms of [`solve`](crate::solve).

mod constrained;
mod game;
mod gradient;
mod joint;
mod objective;
mod parametric;
mod polyhedron;
mod projection;
mod saddle;
pub(crate) mod sensitivity;

pub use constrained::{Constrained, Constraints};
pub use game::{Equilibrium, Game, GameGradient, nash};
pub use joint::{Costs, Joint};
pub use objective::{Gradient, Minimum, Objective, minimize};
pub use parametric::{Appended, At, Parametric};
pub use polyhedron::Polyhedron;
pub use saddle::{Saddle, SaddleGradient, SaddlePoint, minimax};
pub use sensitivity::{Sensitivity, sensitivity};
