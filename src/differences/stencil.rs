//! The points of one forward difference, and the steps that suit it.

use crate::linalg::vector::{norm_of, or_unit};

/// A forward difference along a few directions, each taken one or more times.
#[derive(Clone, PartialEq)]
pub(crate) struct Stencil {
    pub legs: Vec<Leg>,
}

#[derive(Clone, PartialEq)]
pub(crate) struct Leg {
    /// The nonzero moves of the variables, at step 1.
    pub moves: Vec<(usize, f64)>,
    pub repeats: usize,
    /// The move in terms of the vector along which the derivative is wanted.
    pub length: f64,
}

impl Stencil {
    /// The derivative of the given order along the unit vector of `moves`.
    pub fn along(moves: Vec<(usize, f64)>, order: usize) -> Self {
        let length = norm_of(moves.iter().map(|entry| entry.1));
        Self { legs: vec![Leg { moves, repeats: order, length }] }
    }

    /// Each point, as the steps taken along each leg, with its weight. The first is x itself.
    pub fn points(&self) -> Vec<(Vec<usize>, f64)> {
        let mut points = vec![(Vec::new(), 1.0)];
        for &Leg { repeats, .. } in &self.legs {
            let extend = |(steps, weight): &(Vec<usize>, f64)| {
                let mut weight = if repeats % 2 == 0 { *weight } else { -weight };
                Vec::from_iter((0..=repeats).map(|m| {
                    let point = ([&steps[..], &[m]].concat(), weight);
                    weight = -weight * (repeats - m) as f64 / (m + 1) as f64;
                    point
                }))
            };
            points = points.iter().flat_map(extend).collect();
        }
        points
    }

    /// The move from x to the point that takes `steps` of size t.
    pub fn offset(&self, steps: &[usize], t: f64, n: usize) -> Vec<f64> {
        let mut offset = vec![0.0; n];
        for (leg, &m) in self.legs.iter().zip(steps) {
            leg.moves.iter().for_each(|&(j, v)| offset[j] = t * m as f64 * v);
        }
        offset
    }

    /// The quotient of a difference taken at step t.
    pub fn quotient(&self, difference: f64, t: f64) -> f64 {
        let lengths = self.legs.iter().flat_map(|leg| std::iter::repeat_n(leg.length, leg.repeats));
        lengths.fold(difference, |quotient, length| quotient / (t * length))
    }

    /// The smallest step, and the one that moves a variable by max(|xⱼ|, 1) or by its scale.
    ///
    /// The smallest moves a variable by 2⁻⁴⁰ of its size, unless rounding would swallow the move of
    /// another. A kink nearer than that counts as one at the point.
    pub fn steps(&self, x: &[f64]) -> (f64, f64) {
        let (mut finest, mut swallowed, mut reach) = (1.0_f64, 0.0_f64, 2f64.powi(40));
        for &(j, v) in self.legs.iter().flat_map(|leg| &leg.moves) {
            let (size, v) = (x[j].abs(), v.abs());
            finest = finest.min(or_unit(size) / v);
            swallowed = swallowed.max(4.0 * f64::EPSILON * size / v);
            reach = reach.min(size.max(1.0) / v);
        }
        let finest = finest.max(2f64.powi(-30)) * 2f64.powi(-40);
        (power_of_two(finest.max(swallowed.min(2f64.powi(-30)))), reach.max(1.0))
    }
}

/// The largest power of two up to `size`. Such steps are added to x exactly.
pub(crate) fn power_of_two(size: f64) -> f64 {
    size.log2().floor().exp2()
}
