//! Finite differences, for whatever cannot run on numbers that carry derivatives.
//!
//! | File | Gives | For |
//! |---|---|---|
//! | `forward.rs`, `pattern.rs` | A Jacobian, to half the digits of F | The steps on a black box |
//! | `directional.rs` | Its product with a vector, to as many | Matrix-free steps on one |
//! | `gradient.rs` | Slopes to ten digits, and curvatures | Costs and constraints in Python that cannot be traced |
//! | `stencil.rs`, `extrapolation.rs` | A derivative of any order, with a bound on its error | Checks of derivatives |

mod directional;
mod enclosure;
mod extrapolation;
mod forward;
mod gradient;
mod pattern;
mod stencil;

pub use enclosure::Enclosure;
pub(crate) use extrapolation::{Estimate, Tableau};
pub(crate) use forward::Forward;
pub use gradient::{Gradients, Quadratic};
pub(crate) use pattern::{Entry, Pattern};
pub(crate) use stencil::{Leg, Stencil, power_of_two};
