//! Looks for a way down from a stationary point.

use super::lagrangian::Augmented;
use crate::linalg::vector::{axpy, distance, dot, irregular, norm, or_unit};
use crate::methods::driver::{Flow, Run};
use crate::problem::{Metric, Point};
use crate::sets::Face;

/// The most steps of conjugate gradients. They find negative curvature long before they converge.
const PROBES: usize = 40;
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
    if let Some(direction) = negative_curvature(run, x) {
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

/// A direction along the face of x in which the Hessian of the Lagrangian is negative.
fn negative_curvature(run: &mut Run, x: &Point) -> Option<Vec<f64>> {
    let (n, set, weight) = (run.dim(), run.problem.geometry, run.stepper.scale.weight.clone());
    let (primal, mut face) = (n - set.multipliers, Face::default());
    let held =
        |i: usize| x.v[i] == 0.0 && x.f[i] != 0.0 && [set.lower[i], set.upper[i]].contains(&x.x[i]);
    // Without the constraints no system need be solved, and a convex cost shows none.
    let mask = |_: &mut Run, r: &[f64]| {
        Some(Vec::from_iter((0..primal).map(|i| if held(i) { 0.0 } else { r[i] / weight[i] })))
    };
    let direction = conjugate_gradients(run, &vec![0.0; primal], mask)?;
    let z = Vec::from_iter((0..n).map(|i| x.x[i] + (x.v[i] - x.f[i]) / weight[i]));
    if set.multipliers == 0 && set.blocks.is_empty() || !set.linearise(&z, &x.x, &weight, &mut face)
    {
        return Some(direction);
    }
    let curvature = face.diagonal[..primal].to_vec();
    (0..n).for_each(|i| {
        face.diagonal[i] += weight[i] * if i < primal { PROJECTING } else { FLAT / PROJECTING }
    });
    (primal..n).for_each(|i| face.fixed[i] |= x.x[i] == set.lower[i]);
    let (Metric { row, column, .. }, mut loaded) = (run.stepper.scale.clone(), false);
    conjugate_gradients(run, &curvature, |run, r| {
        let (mut d, (jacobian, linear)) = (r.to_vec(), run.stepper.parts());
        d.resize(n + face.border.count(), 0.0);
        let system = face.system(jacobian, &row, &column);
        if !std::mem::replace(&mut loaded, true) {
            linear.load(&system, false);
        }
        linear.solve(&system, &mut d, 0.0).then(|| d[..primal].to_vec())
    })
}

/// Runs preconditioned conjugate gradients on the Hessian plus `curvature`, from an irregular right-hand
/// side, until a direction has negative curvature (Steihaug).
fn conjugate_gradients(
    run: &mut Run,
    curvature: &[f64],
    mut precondition: impl FnMut(&mut Run, &[f64]) -> Option<Vec<f64>>,
) -> Option<Vec<f64>> {
    let (n, primal) = (run.dim(), curvature.len());
    let mut r =
        Vec::from_iter((0..primal).map(|i| irregular(i, 0) * run.stepper.scale.weight[i].sqrt()));
    let (mut p, mut image, mut last, mut first) = (vec![0.0; n], vec![0.0; n], f64::INFINITY, 0.0);
    for _ in 0..PROBES.min(2 * primal) {
        let z = precondition(run, &r)?;
        let size = dot(&r, &z);
        first = size.max(first);
        if size <= FLAT * FLAT * first || size.is_nan() {
            break;
        }
        (0..primal).for_each(|i| p[i] = z[i] + size / last * p[i]);
        run.stepper.expansion.jacobian.apply(&p, &mut image);
        (0..primal).for_each(|i| image[i] += curvature[i] * p[i]);
        let unit: f64 = (0..primal).map(|i| run.stepper.scale.weight[i] * p[i] * p[i]).sum();
        let quadratic = dot(&p[..primal], &image[..primal]) + FLAT * unit;
        if quadratic < 0.0 {
            p.truncate(primal);
            return Some(p);
        }
        (0..primal).for_each(|i| {
            r[i] -= size / quadratic * (image[i] + FLAT * run.stepper.scale.weight[i] * p[i])
        });
        last = size;
    }
    None
}
