//! Decides whether a computed solution has a derivative.
//!
//! It has one if the projection is smooth at Robinson's point w = z − G(z)/c, which is strict
//! complementarity, and K is nonsingular. A computed z is only near the true one, so both must
//! hold over all that its error allows. Every test is made at unit scale, so units do not matter.

use super::bounds::Side;
use super::jacobians::{Derivative, InVariables};
use super::system::FaceSystem;
use crate::error::Irregularity;
use crate::linalg::Linear;
use crate::linalg::vector::{axpy, irregular, max_abs, norm};
use crate::problem::{Metric, Point, Problem};
use crate::sets::{Face, Geometry};
use crate::solve::Lagrangian;
use crate::{Error, Solution};

/// A kink counts as met within this part of the sizes of the terms, or this many times the error.
const KINK_DISTANCE: f64 = 1e-10;
const ERROR_MARGIN: f64 = 10.0;
/// K is singular if ‖K⁻¹‖ reaches this, where rounding would leave some five digits.
const MOST_GROWTH: f64 = 1e11;
/// The last two for a user's set, whose face is known only by differences.
const DIFFERENCED_KINK_DISTANCE: f64 = 1e-6;
const DIFFERENCED_GROWTH: f64 = 1e6;
/// The most for ‖ΔK·K⁻¹‖ within the error. At a multiple root it is above 1.
const MOST_DRIFT: f64 = 0.1;

/// The system at a regular solution z, whether its multipliers are unique, and the bound that holds each variable.
pub(super) fn examine(
    problem: Problem,
    jacobian: InVariables,
    lagrangian: &Lagrangian,
    z: &[f64],
    solution: &Solution,
) -> Result<(FaceSystem, bool, Vec<Option<Side>>), Error> {
    let geometry = problem.geometry;
    let mut point = Point::new(z.len());
    point.place(geometry, |i| z[i]);
    point.evaluate(problem);
    let mut sizes = problem.oracle.sizes_at(&point.x);
    if !point.is_finite() {
        return Err(foreign(point.residual, solution));
    }
    let system = linearise(problem, jacobian, &mut point)?;
    if jacobian.rest.is_some() {
        let terms = system.matrix.jacobian().sizes(&point.x);
        (0..z.len()).for_each(|i| sizes[i] += terms[i] + point.f[i].abs());
    }
    if norm(&point.v) > 2.0 * solution.residual + 1e-12 * norm(&sizes) {
        return Err(foreign(norm(&point.v), solution));
    }
    let candidate = Candidate { problem, lagrangian, point, sizes, system, jacobian };
    let unique_multipliers = candidate.check()?;
    let Candidate { system, point, .. } = candidate;
    let mut held = vec![None; jacobian.variables];
    for j in geometry.boxed().filter(|&j| j < jacobian.variables && system.face.fixed[j]) {
        held[j] = Some(if point.f[j] >= 0.0 { Side::Lower } else { Side::Upper });
    }
    Ok((system, unique_multipliers, held))
}

fn foreign(residual: f64, solution: &Solution) -> Error {
    let problem = format!(
        "has the residual {residual:.1e} here, not its own {:.1e}; give the operator, the \
         parameters and the set that it was solved with",
        solution.residual
    );
    Error::invalid("solution", problem)
}

fn is_differenced(geometry: &Geometry) -> bool {
    geometry.blocks.iter().any(|block| block.is_custom())
}

fn robinson(point: &Point, scale: &Metric) -> Vec<f64> {
    (0..point.x.len()).map(|i| point.x[i] + (point.v[i] - point.f[i]) / scale.weight[i]).collect()
}

/// The system on the face of `point`, whose residual it completes for a user's set.
fn linearise(
    problem: Problem,
    jacobian: InVariables,
    point: &mut Point,
) -> Result<FaceSystem, Error> {
    let geometry = problem.geometry;
    let (mut scale, mut face) = (Metric::default(), Face::default());
    let mut matrix = jacobian.at(&point.x, &vec![false; point.x.len()])?;
    let finite = matrix.stored.is_finite();
    matrix.stored.drop_not_finite();
    scale.equilibrate(matrix.jacobian(), geometry, point, f64::INFINITY);
    let (mut w, mut y) = (robinson(point, &scale), point.x.clone());
    for block in geometry.blocks.iter().filter(|block| block.is_custom()) {
        // The normal is not known, but one projection finds it.
        let range = block.range.clone();
        range.clone().for_each(|i| w[i] = point.x[i] - point.f[i] / scale.weight[i]);
        y[range.clone()].copy_from_slice(&w[range.clone()]);
        block.shape().nearest(&mut y[range.clone()]);
        range.for_each(|i| point.v[i] = scale.weight[i] * (point.x[i] - y[i]));
    }
    if !geometry.linearise(&w, &y, &scale.weight, &mut face) {
        let problem = "has a factor that is known only by its projection, and is too large to \
                       differentiate; state it with the built-in sets or with constraints";
        return Err(Error::invalid("set", problem));
    }
    if !finite {
        matrix = jacobian.at(&point.x, &face.fixed)?;
    }
    if !matrix.stored.is_finite() {
        return Err(Irregularity::InfiniteSlope.into_error());
    }
    Ok(FaceSystem::new(matrix, face, scale, (jacobian.variables, finite)))
}

struct Candidate<'a> {
    problem: Problem<'a>,
    lagrangian: &'a Lagrangian<'a>,
    point: Point,
    /// The size of the terms of each row.
    sizes: Vec<f64>,
    system: FaceSystem,
    jacobian: InVariables<'a>,
}

impl Candidate<'_> {
    /// Returns whether the multipliers are unique.
    fn check(&self) -> Result<bool, Error> {
        let (geometry, n, all) =
            (self.problem.geometry, self.jacobian.variables, self.point.x.len());
        self.check_complementarity(&vec![0.0; all])?;
        let response = self.probe(0..n).ok_or(Irregularity::Singular.into_error())?;
        let unique_multipliers = n == all || self.probe(n..all).is_some();
        // With curvature, K itself depends on which multipliers were found.
        let flat = geometry.blocks.iter().all(|block| block.shape().is_flat());
        if !(unique_multipliers || flat && self.lagrangian.has_only_rows()) {
            return Err(Irregularity::DependentConstraints.into_error());
        }
        let error = self.error();
        self.check_drift(&error, &response)?;
        self.check_complementarity(&error)?;
        Ok(unique_multipliers)
    }

    /// The response to an irregular right-hand side of unit size in these rows, unless it shows K
    /// to be singular.
    fn probe(&self, rows: std::ops::Range<usize>) -> Option<Vec<f64>> {
        let Metric { row, column, .. } = &self.system.scale;
        let entry = |i: usize| if rows.contains(&i) { irregular(i, 0) / row[i] } else { 0.0 };
        let response = self.system.solve(&(0..rows.end).map(entry).collect::<Vec<_>>()).ok()?;
        let differenced = is_differenced(self.problem.geometry);
        let most = if differenced { DIFFERENCED_GROWTH } else { MOST_GROWTH };
        response.iter().zip(column).all(|(dz, c)| dz.abs() <= most * c).then_some(response)
    }

    /// About how far the true solution is: the Newton step on the residual and its rounding.
    fn error(&self) -> Vec<f64> {
        let noisy = |(v, size): (&f64, &f64)| v + (f64::EPSILON * size).copysign(*v);
        let residual: Vec<f64> = self.point.v.iter().zip(&self.sizes).map(noisy).collect();
        self.system.attempt(&residual).0
    }

    /// Kantorovich's condition. It finds a multiple root, whose computed K is small but regular,
    /// and a kink of F.
    fn check_drift(&self, error: &[f64], response: &[f64]) -> Result<(), Error> {
        let apply = |matrix: &Derivative| {
            let mut image = vec![0.0; response.len()];
            matrix.apply(response, &mut image);
            image
        };
        let here = apply(&self.system.matrix);
        for side in [ERROR_MARGIN, -ERROR_MARGIN] {
            let mut near = self.point.x.clone();
            axpy(side, error, &mut near);
            self.problem.geometry.project(&mut near);
            let matrix = self.jacobian.at(&near, &self.system.face.fixed)?;
            let mut drift = apply(&matrix);
            axpy(-1.0, &here, &mut drift);
            if !matrix.stored.is_finite() || self.system.size(&drift) > MOST_DRIFT {
                return Err(Irregularity::Singular.into_error());
            }
        }
        Ok(())
    }

    /// Looks for a kink of the projection near w. Its second difference over a step m is of the
    /// order of m across a kink, and of m² elsewhere.
    fn check_complementarity(&self, error: &[f64]) -> Result<(), Error> {
        let (geometry, scale) = (self.problem.geometry, &self.system.scale);
        let w = robinson(&self.point, scale);
        let mut change = vec![0.0; w.len()];
        self.system.matrix.apply(error, &mut change);
        let near = if is_differenced(geometry) { DIFFERENCED_KINK_DISTANCE } else { KINK_DISTANCE };
        let reach = |i: usize| {
            let c = scale.weight[i];
            let doubt = error[i].abs() + (change[i].abs() + self.point.v[i].abs()) / c;
            (near * (w[i].abs() + self.sizes[i] / c) + ERROR_MARGIN * doubt).max(1e-290)
        };
        let mut margin: Vec<f64> = (0..w.len()).map(reach).collect();
        geometry.share(&mut margin, max_abs);
        let project = |side: f64, seed: u64| {
            let moved = |i: usize| w[i] + side * margin[i] * irregular(i, seed);
            let mut y: Vec<f64> = (0..w.len()).map(moved).collect();
            geometry.project(&mut y);
            y
        };
        let centre = project(0.0, 0);
        // Within a block one direction may run along a kink, but several do not.
        for seed in 0..4 {
            let (ahead, behind) = (project(1.0, seed), project(-1.0, seed));
            let bend =
                |i: usize| ((ahead[i] - centre[i]) + (behind[i] - centre[i])).abs() / margin[i];
            let sharpest = (0..w.len()).max_by(|&i, &j| bend(i).total_cmp(&bend(j)));
            if let Some(i) = sharpest.filter(|&i| bend(i) > 1e-2) {
                return Err(self.weakly_active(i).into_error());
            }
        }
        Ok(())
    }

    fn weakly_active(&self, i: usize) -> Irregularity {
        match i.checked_sub(self.jacobian.variables) {
            None => Irregularity::WeakBound { variable: i },
            Some(k) => {
                Irregularity::WeakConstraint { constraint: self.lagrangian.sides().owner(k) }
            }
        }
    }
}
