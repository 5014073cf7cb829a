//! Constraints join through multipliers.
//!
//! For convex g, the operator (F(x) + Dg(x)ᵀλ, −g(x)) is monotone on X × {λ ≥ 0}, and its
//! solutions are those of F on {x ∈ X : g(x) ≤ 0} with their multipliers.

use std::ops::Range;

use nalgebra::DVector;

use super::Sides;
use crate::autodiff::{Duals, Generic, Linearisation, MatrixCost, Number};
use crate::autodiff::{Function, Measured, Oracle, Recorded, Scalar, pull_back};
use crate::limits::{self, MAX_DIM};
use crate::linalg::vector::{axpy, first_not_finite, norm};
use crate::sets::{Constraints, Geometry, Rows};
use crate::{Affine, Error, Reason, Solution};

/// The operator in x and the multipliers.
pub(crate) struct Lagrangian<'a> {
    function: &'a dyn Function,
    variables: usize,
    /// The terms of the linear constraints.
    linear: Option<Affine>,
    /// Each g, with the variables that it reads and those that are its multipliers.
    smooth: Vec<(&'a dyn Function, Range<usize>, Range<usize>)>,
    sides: Sides,
    /// False if some g must be 0.
    pub is_convex: bool,
    /// Values of F taken before the solve.
    evaluations: usize,
}

impl<'a> Lagrangian<'a> {
    /// Takes the constraints out of `geometry`, and extends it by their multipliers.
    pub fn new(function: &'a dyn Function, geometry: &mut Geometry<'a>) -> Result<Self, Error> {
        let variables = geometry.dim();
        let (smooth, sides) = Default::default();
        let mut this = Self {
            function,
            variables,
            linear: None,
            smooth,
            sides,
            is_convex: true,
            evaluations: 0,
        };
        let (mut entries, mut offset) = (Vec::new(), vec![0.0; variables]);
        for (range, constraints) in std::mem::take(&mut geometry.constraints) {
            match constraints {
                Constraints::Linear(rows) => {
                    this.add_rows(rows, range.start, geometry, &mut entries, &mut offset);
                }
                Constraints::Smooth { g, count, are_equations, .. } => {
                    let end = geometry.dim().saturating_add(count);
                    limits::check("set", end, MAX_DIM, "variables and multipliers")?;
                    this.smooth.push((g, range, geometry.dim()..end));
                    this.is_convex &= !are_equations;
                    geometry.extend(
                        count,
                        if are_equations { f64::NEG_INFINITY } else { 0.0 },
                        f64::INFINITY,
                    );
                    offset.resize(end, 0.0);
                    (0..count).for_each(|_| this.sides.push([1.0]));
                }
            }
        }
        limits::check("set", geometry.dim(), MAX_DIM, "variables and multipliers")?;
        geometry.multipliers = geometry.dim() - variables;
        if !entries.is_empty() {
            this.linear = Some(Affine::sparse(&entries, offset.into())?);
        }
        Ok(this)
    }

    /// Each limit becomes sign·(a·x − limit) ≤ 0, or = 0 with a free multiplier.
    fn add_rows(
        &mut self,
        rows: &Rows,
        first: usize,
        geometry: &mut Geometry,
        entries: &mut Vec<(usize, usize, f64)>,
        offset: &mut Vec<f64>,
    ) {
        for (i, (&lower, &upper)) in rows.lower.iter().zip(&rows.upper).enumerate() {
            let row = rows.matrix.row(i).filter(|&(_, a)| a != 0.0);
            let equality = lower == upper;
            let binds = |&(sign, limit): &(f64, f64)| {
                limit.is_finite() && row.clone().next().is_some() && !(equality && sign < 0.0)
            };
            let limits = [(1.0, upper), (-1.0, lower)].into_iter().filter(binds);
            self.sides.push(limits.clone().map(|(sign, _)| sign));
            for (sign, limit) in limits {
                let k = geometry.dim();
                for (j, a) in row.clone() {
                    entries.extend([(first + j, k, sign * a), (k, first + j, -sign * a)]);
                }
                offset.push(sign * limit);
                geometry.extend(1, if equality { f64::NEG_INFINITY } else { 0.0 }, f64::INFINITY);
            }
        }
    }

    pub fn sides(&self) -> &Sides {
        &self.sides
    }

    /// Whether every constraint is a linear row.
    pub fn has_only_rows(&self) -> bool {
        self.smooth.is_empty()
    }

    /// x and the user's multipliers as one vector, to be projected.
    pub fn join(&self, x: &[f64], multipliers: &[f64]) -> Vec<f64> {
        x.iter().copied().chain(self.sides.spread(multipliers)).collect()
    }

    /// The start of a solve. At λ = 0 the first Jacobian would show no curvature of g, whose units
    /// would then decide the first steps. So unknown multipliers start at t/σᵢ, for the size σᵢ of
    /// gᵢ and the t at which the constraints push as hard as F.
    pub fn start(&mut self, geometry: &Geometry, x0: &[f64], multipliers: &[f64]) -> Vec<f64> {
        let (mut z, n) = (self.join(x0, multipliers), self.variables);
        if self.smooth.is_empty() || multipliers.len() == self.sides.constraints() {
            return z;
        }
        geometry.project(&mut z);
        let (x, weights) = z.split_at_mut(n);
        let (mut f, mut push) = (vec![0.0; n], vec![0.0; n]);
        // The sign of an equation's multiplier is not known, so that starts at 0.
        for (g, own, multipliers) in
            self.smooth.iter().filter(|g| geometry.lower.get(g.2.start) == Some(&0.0))
        {
            let (x, weights) =
                (&x[own.clone()], &mut weights[multipliers.start - n..multipliers.end - n]);
            let magnitudes: Vec<f64> = x.iter().map(|x| x.abs()).collect();
            Oracle(*g).sizes(x, &magnitudes, weights, &mut Vec::new());
            weights.iter_mut().for_each(|w| *w = if w.is_normal() { w.recip() } else { 0.0 });
            let values = &mut vec![0.0; weights.len()];
            pull_back(
                &|x, out| g.rest_recorded(x, out),
                x,
                weights,
                values,
                &mut push[own.clone()],
            );
        }
        Oracle(self.function).value(x, &mut f);
        self.evaluations += 1;
        let t = norm(&f) / norm(&push);
        weights.iter_mut().for_each(|w| *w = if (*w * t).is_finite() { *w * t } else { 0.0 });
        z
    }

    /// The user's multipliers, from a vector of all the variables.
    fn multipliers(&self, z: &[f64]) -> DVector<f64> {
        self.sides.multipliers(&z[self.variables..])
    }

    /// The first component that is not finite at x: of F, or else of g, counted from the end of F.
    fn culprit(&self, x: &[f64]) -> Option<usize> {
        let mut f = vec![0.0; self.variables];
        Oracle(self.function).value(x, &mut f);
        first_not_finite(&f).or_else(|| {
            self.smooth.iter().find_map(|(g, own, multipliers)| {
                let mut values = vec![0.0; multipliers.len()];
                g.rest(&x[own.clone()], &mut values);
                let k = multipliers.start - self.variables + first_not_finite(&values)?;
                Some(self.variables + self.sides.owner(k))
            })
        })
    }

    /// Restates a result in the user's terms. Multipliers that run away deny nothing if the set `is_feasible`, and no
    /// direction does if it is not convex.
    pub fn present(
        &self,
        result: Result<Solution, Error>,
        is_feasible: bool,
    ) -> Result<Solution, Error> {
        let n = self.variables;
        let mut error = match result {
            Ok(solution) => return Ok(self.split(solution)),
            Err(error) => error,
        };
        match &mut error {
            Error::NotFinite { component, point, .. } => {
                point.resize_vertically_mut(n, 0.0);
                let overflow = component.checked_sub(n).map(|k| n + self.sides.owner(k));
                *component = self.culprit(point.as_slice()).or(overflow).unwrap_or(*component);
            }
            Error::NotMonotone { x, y, .. } => {
                x.resize_vertically_mut(n, 0.0);
                y.resize_vertically_mut(n, 0.0);
            }
            Error::NoSolution { direction, infeasible, best, .. } => {
                let (own, dual) = (direction.rows(0, n), self.multipliers(direction.as_slice()));
                if !self.is_convex || is_feasible && dual.norm() > own.norm() {
                    let best = Box::new(self.split((**best).clone()));
                    return Err(Error::Unfinished { reason: Reason::Stalled, best });
                }
                *infeasible = !is_feasible && dual.norm() > 1e-3 * own.norm();
                *direction = if *infeasible { dual.normalize() } else { own.normalize() };
            }
            _ => {}
        }
        Err(match error.best().cloned() {
            Some(best) => error.with_best(Box::new(self.split(best))),
            None => error,
        })
    }

    fn split(&self, mut solution: Solution) -> Solution {
        solution.multipliers = self.multipliers(solution.x.as_slice());
        solution.x.resize_vertically_mut(self.variables, 0.0);
        solution.f.resize_vertically_mut(self.variables, 0.0);
        Oracle(self.function).value(solution.x.as_slice(), solution.f.as_mut_slice());
        solution.counts.evaluations += self.evaluations + 1;
        solution
    }

    fn eval<D: Scalar>(&self, z: &[D], f: &mut [D]) {
        D::rest(self.function, &z[..self.variables], &mut f[..self.variables]);
        self.add_constraints(z, f);
    }

    /// Adds the terms of the smooth constraints.
    fn add_constraints<D: Number>(&self, z: &[D], f: &mut [D]) {
        let (own, dual) = f.split_at_mut(self.variables);
        for (g, x, multipliers) in &self.smooth {
            let values = &mut dual[multipliers.start - self.variables..][..multipliers.len()];
            let (at, weights) = (&z[x.clone()], &z[multipliers.clone()]);
            pull_back(&|x, out| g.rest_recorded(x, out), at, weights, values, &mut own[x.clone()]);
            values.iter_mut().for_each(|value| *value = -*value);
        }
    }
}

impl Generic for &Lagrangian<'_> {
    fn eval<D: Number>(&self, z: &[D], f: &mut [D]) {
        self.add_constraints(z, f);
    }
}

/// The derivatives of F, in the leading variables, and those of the terms of smooth constraints.
struct Joined<'a>(Box<dyn Linearisation + 'a>, Duals<&'a Lagrangian<'a>>);

impl Linearisation for Joined<'_> {
    fn apply(&self, v: &[f64], out: &mut [f64]) {
        let (n, mut own) = (self.1.map.variables, vec![0.0; self.1.map.variables]);
        self.0.apply(&v[..n], &mut own);
        self.1.apply(v, out);
        axpy(1.0, &own, out);
    }

    fn add_terms(&self, h: &[f64], degree: usize, out: &mut [f64]) {
        let n = self.1.map.variables;
        self.0.add_terms(&h[..n], degree, &mut out[..n]);
        self.1.add_terms(h, degree, out);
    }
}

impl Function for Lagrangian<'_> {
    fn affine_terms<'a>(&'a self, visit: &mut dyn FnMut(&'a Affine)) -> bool {
        let rest = self.function.affine_terms(visit);
        self.linear.iter().for_each(visit);
        rest || !self.smooth.is_empty()
    }

    fn slope_error(&self) -> f64 {
        self.function.slope_error()
    }

    fn linearise(&self, z: &[f64]) -> Box<dyn Linearisation + '_> {
        Box::new(Joined(
            self.function.linearise(&z[..self.variables]),
            Duals { map: self, x: z.to_vec() },
        ))
    }

    fn matrix_cost(&self) -> Option<MatrixCost> {
        self.function.matrix_cost()
    }

    fn rest(&self, x: &[f64], f: &mut [f64]) {
        self.eval(x, f);
    }

    fn rest_measured(&self, x: &[Measured], f: &mut [Measured]) {
        self.eval(x, f);
    }

    fn rest_recorded(&self, x: &[Recorded], f: &mut [Recorded]) {
        self.eval(x, f);
    }
}
