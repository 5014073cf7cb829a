//! What the command and the Python package share with the library. It is no part of the interface, and may change in
//! any release.

pub use crate::autodiff::symbolic::is_symbol;
pub use crate::autodiff::{Function, Linearisation, MatrixCost, Slopes, Source, note_branch};
pub use crate::differences::{Enclosure, Gradients, Quadratic};
pub use crate::display::Accuracy;
pub use crate::graph::{primitive::Primitive, table::Interpolation};
pub use crate::linalg::match_equations;
pub use crate::linalg::vector::irregular;
pub use crate::model::sensitivity::{Side, Unrecorded};
pub use crate::prove::prove_at;
use crate::sets::Geometry;
use crate::{BlackBox, ConvexSet};

/// A black box with exact derivatives of every order.
pub fn with_source<'a>(values: BlackBox<'a>, source: &'a dyn Source) -> BlackBox<'a> {
    values.with_source(source)
}

/// The bounds that each variable of a set has by itself.
pub fn enclosure(set: &dyn ConvexSet) -> Enclosure {
    Geometry::new(set).enclosure()
}
