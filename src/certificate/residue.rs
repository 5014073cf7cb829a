//! Constants that are only the rounding residue of data, such as a limit of 10⁻¹⁷ that was meant as 0.
//!
//! Where bounds hold all the variables of such a row at 0, its constant is its only term, and no
//! relative test can pass it. It is excused if moving those bounds would make it up, by so little that
//! no other row of those variables could tell. This is a local form of the second category of Arioli,
//! Demmel and Duff (1989).

use super::rows::{CLEAR, LEAST_SIZE, NOISE, Rows};
use crate::linalg::Matrix;
use crate::problem::Point;
use crate::sets::Geometry;

/// The share of their terms by which the other rows may change. Data lose a few digits on their way.
const MOVE: f64 = 1e-13;

/// The rows that fail, each with the residual as its only term.
#[derive(Default)]
pub(super) struct Residues(Vec<usize>);

impl Residues {
    /// `None` if a row whose backward error is above `bound` is of another kind, or no equation holds.
    pub fn find(rows: &Rows, bound: f64) -> Option<Self> {
        let ratio = |i: usize| rows.residual[i].abs() / rows.size[i];
        let failing = (0..rows.size.len()).filter(|&i| ratio(i) > bound);
        (0..rows.size.len()).find(|&i| ratio(i) <= bound && !rows.is_held(i))?;
        failing.clone().all(|i| ratio(i) > 0.5).then(|| Self(failing.collect()))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether other rows with terms of these `sizes` excuse them all.
    pub fn are_excused(
        &self,
        jacobian: &Matrix,
        set: &Geometry,
        at: &Point,
        rows: &Rows,
        sizes: &[f64],
    ) -> bool {
        // The variables of the failing rows may have grown because those rows fail, so they do not count.
        let (n, mut others) = (sizes.len(), at.x.clone());
        self.0.iter().for_each(|&i| others[i] = 0.0);
        let sizes = jacobian.sizes(&others).into_iter().zip(sizes).map(|(a, &b)| a.min(b));
        let mut weights =
            Vec::from_iter(sizes.map(|s| if s > LEAST_SIZE { s.recip() } else { 0.0 }));
        self.0.iter().for_each(|&i| weights[i] = 0.0);
        // How finely all the other rows resolve each variable. One of them must be an equation.
        let (mut fineness, mut by_equations) = (vec![0.0; n], vec![0.0; n]);
        jacobian.apply_abs_transposed(&weights, &mut fineness);
        (0..n).filter(|&i| rows.is_held(i)).for_each(|i| weights[i] = 0.0);
        jacobian.apply_abs_transposed(&weights, &mut by_equations);
        let movable =
            |j: usize| [set.lower[j], set.upper[j]].contains(&at.x[j]) && by_equations[j] > 0.0;
        let mut moves =
            Vec::from_iter((0..n).map(|j| if movable(j) { MOVE / fineness[j] } else { 0.0 }));
        self.0.iter().for_each(|&i| moves[i] = 0.0);
        let room = jacobian.sizes(&moves);
        self.0.iter().all(|&i| rows.residual[i].abs() <= room[i])
    }

    /// Gives them sizes beside which they are noise.
    pub fn dismiss(&self, rows: &mut Rows) {
        self.0.iter().for_each(|&i| rows.size[i] = 2.0 * rows.residual[i].abs() / (CLEAR * NOISE));
    }
}
