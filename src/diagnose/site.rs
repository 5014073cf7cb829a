//! F and its Jacobian at the point of a diagnosis, on the face of the set that holds it.

use super::report::{Finding, Symptom};
use crate::autodiff::Expansion;
use crate::error::Error;
use crate::linalg::vector::{axpy, max_abs};
use crate::linalg::{LeastSquares, LinearSolver, Matrix};
use crate::problem::{Point, Problem};
use crate::sets::Face;

/// The rounds of equilibration (Sinkhorn and Knopp).
const ROUNDS: usize = 6;
/// A force below this share of its terms holds no variable, and a constraint that near its limit is active.
const WEAK: f64 = 1e-9;

pub(super) struct Site<'a> {
    pub problem: Problem<'a>,
    pub point: Point,
    /// The size of the terms of each row.
    pub sizes: Vec<f64>,
    pub jacobian: Matrix,
    pub face: Face,
    /// Multipliers that equilibrate the rows and the columns that are not held. They are 0 for all others, and for those
    /// that are empty.
    pub row: Vec<f64>,
    pub column: Vec<f64>,
    /// The rows that have an infinite slope, which then counts as 0.
    pub steep: Option<Finding>,
}

impl<'a> Site<'a> {
    /// At a z in the set where F is finite, with multipliers that are 0.
    pub fn new(problem: Problem<'a>, z: &[f64]) -> Result<Self, Error> {
        let site = Self::at(problem, z)?;
        if problem.geometry.multipliers == 0 {
            return Ok(site);
        }
        site.with_multipliers().map_or(Ok(site), |z| Self::at(problem, &z))
    }

    fn at(problem: Problem<'a>, z: &[f64]) -> Result<Self, Error> {
        let (set, n, mut point) = (problem.geometry, z.len(), Point::new(z.len()));
        point.place(set, |i| z[i]);
        point.evaluate(problem);
        let mut expansion = Expansion::default();
        expansion.expand(problem.oracle, &point.x, 1)?;
        let (mut jacobian, mut slopes) = (expansion.jacobian, vec![0.0; n]);
        jacobian.apply_abs(&vec![1.0; n], &mut slopes);
        jacobian.drop_not_finite();

        // A variable at 0 has no size of its own, and its rounding errors are those of the others.
        let mut sizes = vec![0.0; n];
        jacobian.apply_abs(&vec![f64::EPSILON / WEAK * max_abs(&point.x); n], &mut sizes);
        axpy(1.0, &problem.oracle.sizes_at(&point.x), &mut sizes);
        (0..n).for_each(|i| sizes[i] = sizes[i].max(point.f[i].abs()).max(f64::MIN_POSITIVE));

        let normal = |i: usize| {
            Some(point.v[i] - point.f[i]).filter(|normal| normal.abs() > WEAK * sizes[i])
        };
        let outside = Vec::from_iter((0..n).map(|i| point.x[i] + normal(i).unwrap_or(0.0)));
        let mut face = Face::default();
        if !set.linearise(&outside, &point.x, &vec![1.0; n], &mut face) {
            face.border.clear(n);
        }
        face.fixed.resize(n, false);
        set.boxed()
            .for_each(|i| face.fixed[i] = normal(i).is_some() || set.lower[i] == set.upper[i]);

        let steep = (0..n).filter(|&i| !face.fixed[i] && !slopes[i].is_finite());
        let steep = Finding::of_rows(Symptom::InfiniteSlope, steep.collect());
        let mut site = Self {
            problem,
            point,
            sizes,
            jacobian,
            face,
            row: slopes.clone(),
            column: slopes,
            steep,
        };
        site.equilibrate();
        Ok(site)
    }

    /// 1 for each variable that is not held, and else 0.
    pub fn free(&self) -> Vec<f64> {
        self.face.fixed.iter().map(|&fixed| f64::from(!fixed)).collect()
    }

    fn equilibrate(&mut self) {
        let (free, blocks) = (self.free(), &self.problem.geometry.blocks);
        let invert = |sums: &mut [f64]| {
            let inverse = |sum: f64| if sum > 0.0 { sum.recip().min(1e150) } else { 0.0 };
            sums.iter_mut().zip(&free).for_each(|(sum, free)| *sum = free * inverse(*sum));
            // The face of a block has slopes of its own, so none of its rows is empty.
            for range in blocks.iter().map(|block| block.range.clone()) {
                let scale = Some(max_abs(&sums[range.clone()])).filter(|&scale| scale > 0.0);
                range.filter(|&i| free[i] > 0.0).for_each(|i| {
                    sums[i] = if sums[i] > 0.0 { sums[i] } else { scale.unwrap_or(1.0) };
                });
            }
        };
        self.column.clone_from(&free);
        for _ in 0..ROUNDS {
            self.jacobian.apply_abs(&self.column, &mut self.row);
            invert(&mut self.row);
            self.jacobian.apply_abs_transposed(&self.row, &mut self.column);
            invert(&mut self.column);
        }
    }

    /// Damped least squares on the face, in the rows that are `kept`. Empty columns stay out.
    pub fn least_squares(
        &self,
        (kept, moved): (impl Fn(usize) -> bool, impl Fn(usize) -> bool),
        damping: f64,
        linear: &mut LinearSolver,
    ) -> LeastSquares {
        let or_one =
            |scales: &[f64]| Vec::from_iter(scales.iter().map(|&s| if s > 0.0 { s } else { 1.0 }));
        let (row, column) = (or_one(&self.row), or_one(&self.column));
        let fixed = Vec::from_iter((0..row.len()).map(|j| self.column[j] == 0.0 || !moved(j)));
        let mut system = self.face.system((&self.jacobian).into(), &row, &column);
        system.fixed = &fixed;
        LeastSquares::new(&system, |i| self.row[i] > 0.0 && kept(i), damping * damping, linear)
    }

    /// The point with the multipliers that best cancel F in the variables between their bounds.
    fn with_multipliers(&self) -> Option<Vec<f64>> {
        let (set, Point { x, f, .. }) = (self.problem.geometry, &self.point);
        let primal = set.variables();
        let is_inside = |i: usize| i < primal && set.lower[i] < x[i] && x[i] < set.upper[i];
        let mut linear = LinearSolver::default();
        let fit = self
            .least_squares((is_inside, |j| j >= primal), WEAK, &mut linear)
            .fit(&mut linear, f)?;
        Some((0..x.len()).map(|j| if j < primal { x[j] } else { -fit[j] }).collect())
    }
}
