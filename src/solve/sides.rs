//! The solver's multipliers in terms of the user's constraints.

use nalgebra::DVector;

/// For each multiplier: the user's constraint, and the sign with which it counts there. A row with
/// two limits has two multipliers, and one that cannot bind has none.
#[derive(Clone, Default)]
pub(crate) struct Sides {
    sides: Vec<(usize, f64)>,
    constraints: usize,
}

impl Sides {
    /// Adds a constraint, with one multiplier for each sign.
    pub(super) fn push(&mut self, signs: impl IntoIterator<Item = f64>) {
        self.sides.extend(signs.into_iter().map(|sign| (self.constraints, sign)));
        self.constraints += 1;
    }

    pub fn constraints(&self) -> usize {
        self.constraints
    }

    /// The constraint of the solver's multiplier k.
    pub fn owner(&self, k: usize) -> usize {
        self.sides[k].0
    }

    /// The user's multipliers, from the solver's.
    pub fn multipliers(&self, own: &[f64]) -> DVector<f64> {
        let mut multipliers = DVector::zeros(self.constraints);
        for (&(constraint, sign), value) in self.sides.iter().zip(own) {
            multipliers[constraint] += sign * value;
        }
        multipliers
    }

    /// The solver's multipliers, once projected. The user's count as zero if their number is wrong.
    pub(super) fn spread(&self, multipliers: &[f64]) -> impl Iterator<Item = f64> {
        let known = multipliers.len() == self.constraints;
        self.sides.iter().map(move |&(i, sign)| if known { sign * multipliers[i] } else { 0.0 })
    }
}
