//! Looks for a way down from a stationary point.

use super::lagrangian::Augmented;
use crate::linalg::vector::{axpy, distance, dot, irregular, norm, or_unit};
use crate::methods::driver::{Flow, Run};
use crate::problem::{Metric, Point};
use crate::sets::Face;

/// The steps of conjugate gradients that cost less than a factorisation, and the most for each variable.
const STEPS: [usize; 2] = [40, 10];
/// A scaled curvature above minus this may be rounding.
const FLAT: f64 = 1e-9;
/// With this scaled shift, a solve in the Jacobian only projects onto the face and the active constraints.
const PROJECTING: f64 = 1e3;
/// The share of the way travelled by which a point of inflection is passed.
const ONWARDS: f64 = 0.01;
/// The lengths that are tried along a direction, each a quarter of the last.
const LENGTHS: i32 = 20;

/// A point near the stationary x at which the cost is lower than the residual could explain.
pub(super) fn lower_neighbour(run: &mut Run, x: &Point) -> Flow<Option<Point>> {
    let (n, set) = (run.dim(), run.problem.geometry);
    if run.stepper.degree() == 0 {
        run.expand(x, f64::INFINITY)?;
    }
    // Steps converge to a point of inflection from above, and stop there.
    let start = run.origin().x.clone();
    let onwards = Vec::from_iter((0..n).map(|i| x.x[i] + ONWARDS * (x.x[i] - start[i])));
    let mut candidates = Vec::from_iter((set.multipliers == 0).then_some(onwards));
    if let Some(direction) = negative_curvature(run, x)? {
        let longest = or_unit(norm(&x.x[..direction.len()])).max(1.0) / norm(&direction);
        for t in (1..LENGTHS).flat_map(|k| [1.0, -1.0].map(|side| side * longest * 0.25f64.powi(k)))
        {
            let mut y = x.x.clone();
            axpy(t, &direction, &mut y[..direction.len()]);
            candidates.push(y);
        }
    } else {
        // The cost alone tells, and spares a convex problem the gradients.
        let level = run.cost(&x.x);
        candidates.iter_mut().for_each(|y| set.project(y));
        candidates.retain(|y| run.cost(y) < level);
    }
    if candidates.is_empty() {
        return Ok(None);
    }
    let merit = Augmented::new(run, x);
    let Some(here) = merit.at(run, &x.x) else { return Ok(None) };
    Ok(candidates.into_iter().find_map(|y| {
        let y = merit.at(run, &y)?;
        let explained = here.point.residual * distance(&y.point.x, &x.x) + here.rounding();
        (y.value < here.value - explained).then_some(y.point)
    }))
}

/// What conjugate gradients have found.
enum Curvature {
    Negative(Vec<f64>),
    Positive,
    Undecided,
}

/// A direction along the face of x in which the Hessian of the Lagrangian is negative.
fn negative_curvature(run: &mut Run, x: &Point) -> Flow<Option<Vec<f64>>> {
    let Metric { row, column, weight, .. } = run.stepper.scale.clone();
    let (n, set) = (run.dim(), run.problem.geometry);
    let (primal, mut face) = (n - set.multipliers, Face::default());
    let z = Vec::from_iter((0..n).map(|i| x.x[i] + (x.v[i] - x.f[i]) / weight[i]));
    let is_known = set.linearise(&z, &x.x, &weight, &mut face);
    let is_box = set.multipliers == 0 && set.blocks.is_empty() || !is_known;
    (primal..n).for_each(|i| face.fixed[i] |= x.x[i] == set.lower[i]);
    let fixed = face.fixed.clone();
    let mask = |_: &mut Run, r: &[f64]| {
        Some(Vec::from_iter((0..primal).map(|i| if fixed[i] { 0.0 } else { r[i] / weight[i] })))
    };
    // Without the constraints no system need be solved, and a convex cost shows none.
    match conjugate_gradients(run, &vec![0.0; primal], mask, STEPS[0])? {
        Curvature::Positive => return Ok(None),
        Curvature::Negative(direction) if is_box => return Ok(Some(direction)),
        _ => {}
    }
    let curvature = if is_known { face.diagonal[..primal].to_vec() } else { vec![0.0; primal] };
    let shift = |face: &mut Face, own: f64| {
        (0..primal).for_each(|i| face.diagonal[i] = curvature[i] + own * weight[i]);
        (primal..n).for_each(|i| face.diagonal[i] = FLAT * weight[i]);
    };
    shift(&mut face, FLAT);
    let (jacobian, linear) = run.parts();
    if is_known && linear.shows_convexity(&face.system(jacobian, &row, &column)) {
        return Ok(None);
    }
    let found = if is_box {
        conjugate_gradients(run, &curvature, mask, STEPS[1] * primal)?
    } else {
        shift(&mut face, PROJECTING);
        (primal..n).for_each(|i| face.diagonal[i] /= PROJECTING);
        linear.load(&face.system(jacobian, &row, &column), false);
        let project = |run: &mut Run, r: &[f64]| {
            let (mut d, (jacobian, linear)) = (r.to_vec(), run.parts());
            d.resize(n + face.border.count(), 0.0);
            let is_solved = linear.solve(&face.system(jacobian, &row, &column), &mut d, 0.0);
            is_solved.then(|| d[..primal].to_vec())
        };
        conjugate_gradients(run, &curvature, project, STEPS[1] * primal)?
    };
    Ok(if let Curvature::Negative(direction) = found { Some(direction) } else { None })
}

/// Runs preconditioned conjugate gradients on the Hessian plus `curvature`, from an irregular right-hand side. They
/// cannot remove its part along a negative eigenvalue, so they meet such a direction (Steihaug) or converge.
fn conjugate_gradients(
    run: &mut Run,
    curvature: &[f64],
    mut precondition: impl FnMut(&mut Run, &[f64]) -> Option<Vec<f64>>,
    steps: usize,
) -> Flow<Curvature> {
    let (n, primal) = (run.dim(), curvature.len());
    let mut r =
        Vec::from_iter((0..primal).map(|i| irregular(i, 0) * run.stepper.scale.weight[i].sqrt()));
    let (mut p, mut image, mut last, mut first) = (vec![0.0; n], vec![0.0; n], f64::INFINITY, 0.0);
    for _ in 0..steps {
        run.check_time()?;
        let Some(z) = precondition(run, &r) else { break };
        let size = dot(&r, &z);
        first = size.max(first);
        if size <= FLAT / primal as f64 * first || size.is_nan() {
            return Ok(Curvature::Positive);
        }
        (0..primal).for_each(|i| p[i] = z[i] + size / last * p[i]);
        run.jacobian().apply(&p, &mut image);
        let weight = &run.stepper.scale.weight;
        (0..primal).for_each(|i| image[i] += (curvature[i] + FLAT * weight[i]) * p[i]);
        let quadratic = dot(&p[..primal], &image[..primal]);
        if quadratic < 0.0 {
            p.truncate(primal);
            return Ok(Curvature::Negative(p));
        }
        axpy(-size / quadratic, &image[..primal], &mut r);
        last = size;
    }
    Ok(Curvature::Undecided)
}
