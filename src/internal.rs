//! What the command and the Python package share with the library. It is no part of the interface, and may change in
//! any release.

use crate::ConvexSet;
pub use crate::differences::{Enclosure, Gradients, Quadratic};
pub use crate::display::Accuracy;
pub use crate::linalg::match_equations;
pub use crate::linalg::vector::irregular;
use crate::sets::Geometry;

/// The bounds that each variable of a set has by itself.
pub fn enclosure(set: &dyn ConvexSet) -> Enclosure {
    Geometry::new(set).enclosure()
}
