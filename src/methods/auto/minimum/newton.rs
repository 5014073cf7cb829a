//! A step that lowers Ψ: a projected gradient step finds a face, and a shifted Newton step moves along
//! it (Lin and Moré).

use super::lagrangian::{Augmented, Iterate};
use crate::linalg::vector::dot;
use crate::methods::auto::rules::{Damping, SUFFICIENT};
use crate::methods::driver::{Flow, Run};
use crate::problem::Point;
use crate::sets::Face;

/// A gradient step is halved until it is lost in rounding. Newton's is halved only this often.
const HALVINGS: i32 = 4;

pub(super) struct Descent {
    /// The scaled length of the last gradient step, and the last shift.
    length: f64,
    shift: Damping,
}

impl Default for Descent {
    fn default() -> Self {
        Self { length: 0.5, shift: Damping::default() }
    }
}

impl Descent {
    /// `None` if rounding hides any further fall.
    pub fn step(&mut self, run: &mut Run, merit: &Augmented, x: &Iterate) -> Flow<Option<Iterate>> {
        let (weight, primal) = (&merit.scale.weight, merit.multipliers.start);
        let gradient = Vec::from_iter(x.point.f.iter().zip(weight).map(|(f, w)| -f / w));
        let lengths = (-1..f64::MANTISSA_DIGITS as i32).map(|k| self.length * 0.5f64.powi(k));
        let found = search(run, merit, x, &gradient, lengths)?;
        self.length = found.as_ref().map_or(self.length, |(length, _)| *length);
        let y = found.as_ref().map_or(x, |(_, y)| y);

        // The face on which the gradient step has ended, with the normal that holds it there.
        let Point { x: at, f, v, .. } = &y.point;
        let z = |i: usize| {
            if i < primal { at[i] + (v[i] - f[i]) / weight[i] } else { merit.estimate(&y.point, i) }
        };
        let mut face = Face::default();
        run.expand(&y.point, f64::INFINITY)?;
        let linear = run.problem.geometry.linearise(
            &Vec::from_iter((0..at.len()).map(z)),
            at,
            weight,
            &mut face,
        );
        let curvature = face.diagonal.clone();
        while linear && let Some(shift) = self.shift.value() {
            let local = &run.stepper.scale.weight;
            let extra = |i: usize| if i < primal { shift * local[i] } else { weight[i] };
            (0..at.len()).for_each(|i| face.diagonal[i] = curvature[i] + extra(i));
            let mut step = Vec::from_iter(v[..primal].iter().map(|v| -v));
            step.resize(at.len() + face.border.count(), 0.0);
            if run.solve(&face, &mut step) && dot(&step[..primal], &v[..primal]) < 0.0 {
                let fractions = (0..HALVINGS).map(|k| 0.5f64.powi(k));
                if let Some((t, next)) = search(run, merit, y, &step, fractions)? {
                    self.shift.accept(t);
                    return Ok(Some(next));
                }
            }
            self.shift.reject();
        }
        self.shift = Damping::default();
        Ok(found.map(|(_, y)| y))
    }
}

/// The first of the `fractions` of `step` whose projection lowers Ψ enough.
fn search(
    run: &mut Run,
    merit: &Augmented,
    x: &Iterate,
    step: &[f64],
    fractions: impl Iterator<Item = f64>,
) -> Flow<Option<(f64, Iterate)>> {
    let Point { x: from, f, .. } = &x.point;
    for t in fractions {
        run.check_time()?;
        let z = Vec::from_iter(from.iter().zip(step).map(|(x, h)| x + t * h));
        let Some(y) = merit.at(run, &z) else { continue };
        let predicted: f64 =
            (0..merit.multipliers.start).map(|i| f[i] * (from[i] - y.point.x[i])).sum();
        if x.value - y.value > x.rounding().max(SUFFICIENT * predicted) {
            return Ok(Some((t, y)));
        } else if predicted.abs() <= x.rounding() {
            break;
        }
    }
    Ok(None)
}
