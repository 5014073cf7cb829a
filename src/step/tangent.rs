//! The model's Jacobian at an iterate, on a face of the set.

use crate::certificate::Factored;
use crate::linalg::Matrix;
use crate::problem::Metric;
use crate::sets::Face;

#[derive(Default)]
pub(super) struct Tangent {
    pub face: Face,
    /// Whether that is a face of the set itself, and the system still the one that is factored.
    pub is_current: bool,
    /// The multiple of W.
    pub shift: f64,
    /// The Jacobian of the Taylor polynomial, if that is not the one at the centre.
    pub polynomial: Matrix,
    pub curved: bool,
    /// The regulariser's Jacobian has the rank-one part u·wᵀ, and `response` is K⁻¹u. Each is empty until needed.
    pub u: Vec<f64>,
    pub w: Vec<f64>,
    pub response: Vec<f64>,
}

impl Tangent {
    /// The system that is factored, if it is that of a Newton step in these units.
    pub fn factored<'a>(&'a self, scale: &'a Metric) -> Option<Factored<'a>> {
        let (matrix, face) = (self.curved.then_some(&self.polynomial), &self.face);
        self.is_current.then_some(Factored { matrix, face, scale, shift: self.shift })
    }
}
