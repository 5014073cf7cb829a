//! Chooses stencils inside the set and on the scales of F, and takes their quotients with a rounding error each.

use super::domain::Domain;
use crate::autodiff::Radius;
use crate::differences::{Estimate, Leg, Stencil, Tableau, power_of_two};
use crate::error::Error;
use crate::linalg::vector::{axpy, irregular};

/// How far steps may go beyond max(|xⱼ|, 1), where F shows that it varies on a larger scale.
const FARTHEST: f64 = (1u64 << 30) as f64;

pub(super) struct Quotients<'a> {
    pub domain: Domain<'a>,
    radius: Radius,
    /// The distance over which F changes its shape, in each variable.
    scales: Vec<f64>,
    /// F(x) and its sizes.
    center: (Vec<f64>, Vec<f64>),
}

impl<'a> Quotients<'a> {
    pub fn new(domain: Domain<'a>) -> Result<Self, Error> {
        let center = domain.measure(&domain.x);
        let radius = Radius::new(domain.oracle, &domain.x, domain.outputs)?;
        let scale = |(radius, &x): (f64, &f64)| match x {
            0.0 if radius <= FARTHEST => radius,
            _ => radius.min(x.abs().max(1.0)),
        };
        let scales = radius.scales().into_iter().zip(&domain.x).map(scale).collect();
        Ok(Self { domain, radius, scales, center })
    }

    /// Stencils for the entry with the sorted `index`, on different sides of x.
    pub fn sides(&self, index: &[usize]) -> Vec<Stencil> {
        let (x, set, mut sides) = (&self.domain.x, &self.domain.set, Vec::new());
        for signs in [[1.0, 1.0], [-1.0, -1.0], [1.0, -1.0], [-1.0, 1.0]] {
            let leg = |(place, run): (usize, &[usize])| {
                let (j, repeats, sign) = (run[0], run.len(), signs[place % 2]);
                let room = |s: f64| if s > 0.0 { set.upper[j] - x[j] } else { x[j] - set.lower[j] };
                let sign = [sign, -sign].into_iter().find(|&s| room(s) > 1e-12 * x[j].abs())?;
                let length = sign * power_of_two(self.scales[j].min(room(sign)));
                (length != 0.0).then(|| Leg { moves: vec![(j, length)], repeats, length })
            };
            let legs: Option<_> = index.chunk_by(|a, b| a == b).enumerate().map(leg).collect();
            sides.extend(legs.map(|legs| Stencil { legs }).filter(|side| !sides.contains(side)));
        }
        sides
    }

    /// Moves from x into the set, in opposite pairs. The first pair follows the scales of F, and the
    /// others the sizes of the variables too. A variable at 0 has no size, so its move may hide the
    /// rest or be hidden by them: it borrows their mean size in the second pair, stays still in a
    /// third, and moves without them in a fourth.
    pub fn random_moves(&self) -> impl Iterator<Item = Vec<(usize, f64)>> {
        let x = &self.domain.x;
        let logarithms = Vec::from_iter(x.iter().filter(|x| **x != 0.0).map(|x| x.abs().ln()));
        let mean = (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp();
        let pairs = if (1..x.len()).contains(&logarithms.len()) { 4 } else { 2 };
        let sides = (0..pairs).flat_map(|pair| [(pair, 1.0), (pair, -1.0)]);
        let moves = sides.map(move |(pair, sign)| {
            let moved = (0..x.len()).map(|j| {
                let size = match (pair, x[j]) {
                    (1, 0.0) if mean.is_finite() => mean,
                    (0, _) | (1 | 3, 0.0) => f64::INFINITY,
                    (3, _) => 0.0,
                    (_, x) => x.abs(),
                };
                x[j] + sign * irregular(j, pair) * self.scales[j].min(size)
            });
            let mut y = Vec::from_iter(moved);
            self.domain.set.project(&mut y);
            axpy(-1.0, x, &mut y);
            Vec::from_iter(y.into_iter().enumerate().filter(|entry| entry.1 != 0.0))
        });
        moves.filter(|moves| !moves.is_empty())
    }

    /// The limit of the stencil's quotient, for each component.
    pub fn limits(&self, stencil: &Stencil) -> Vec<Tableau> {
        let (n, points) = (self.domain.x.len(), stencil.points());
        let farthest = &points[points.len() - 1].0;
        let (mut tableaux, mut started) = (vec![Tableau::EMPTY; self.domain.outputs], false);
        let ((mut t, reach), mut varied) = (stencil.steps(&self.domain.x), false);
        while t <= reach * if varied { 1.0 } else { FARTHEST } {
            let moves = Vec::from_iter(stencil.offset(farthest, t, n).into_iter().map(f64::abs));
            let holds = self.radius.holds(&moves);
            tableaux.iter_mut().zip(holds).for_each(|(tableau, holds)| tableau.done |= !holds);
            if tableaux.iter().all(|tableau| tableau.done) {
                break;
            }
            match self.difference(stencil, &points, t, &mut varied) {
                Some(level) => {
                    for (tableau, level) in tableaux.iter_mut().zip(level).filter(|e| !e.0.done) {
                        tableau.done = !(level.value + level.error).is_finite();
                        if !tableau.done {
                            tableau.push(level);
                        }
                    }
                    started = true;
                }
                None if started => break,
                // The smallest steps can be lost in the rounding of a projection.
                None => {}
            }
            t *= 2.0;
        }
        tableaux
    }

    /// The quotient at step t with its rounding error, unless the stencil leaves the set.
    /// `varied` is set once F has moved noticeably.
    fn difference(
        &self,
        stencil: &Stencil,
        points: &[(Vec<usize>, f64)],
        t: f64,
        varied: &mut bool,
    ) -> Option<Vec<Estimate>> {
        let (center, center_sizes) = &self.center;
        let (mut sums, mut noise) = (vec![0.0; center.len()], center_sizes.clone());
        for (steps, weight) in &points[1..] {
            let (values, sizes) =
                self.measure_at(&stencil.offset(steps, t, self.domain.x.len()))?;
            for i in 0..center.len() {
                sums[i] += weight * (values[i] - center[i]);
                noise[i] += weight.abs() * sizes[i];
                *varied |= (values[i] - center[i]).abs() > 0.1 * sizes[i];
            }
        }
        let estimate = |i: usize| {
            // The floor covers underflow, in F and in the derivative.
            let noise = (16.0 + self.radius.depths[i]) * f64::EPSILON * noise[i] + 1e-305;
            let error = stencil.quotient(noise, t).abs() + 1e-305;
            Estimate { value: stencil.quotient(sums[i], t), error }
        };
        Some((0..center.len()).map(estimate).collect())
    }

    /// F and its sizes at the projection of x + offset, if that is nearly the same point. What the
    /// projection does move counts as an error of the argument.
    fn measure_at(&self, offset: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
        let x = &self.domain.x;
        let mut y = Vec::from_iter(x.iter().zip(offset).map(|(x, offset)| x + offset));
        self.domain.set.project(&mut y);
        let size = |j: usize| {
            let moved = (y[j] - (x[j] + offset[j])).abs();
            let allowed = 1e-3 * offset[j].abs() + 8.0 * f64::EPSILON * x[j].abs();
            (y[j].is_finite() && (offset[j] == 0.0 || moved <= allowed))
                .then(|| y[j].abs() + moved / f64::EPSILON)
        };
        let sizes: Option<Vec<f64>> = (0..x.len()).map(size).collect();
        Some(self.domain.oracle.measure(&y, &sizes?, self.domain.outputs))
    }
}
