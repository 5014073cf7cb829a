//! Damped Gauss-Newton steps from a point whose residual is more than rounding error.
//!
//! At a root of multiplicity m each step is 1 − 1/m times the last. On an asymptote the steps do not shrink, or shrink
//! ever more slowly, so that the estimate of m keeps growing.

use super::backward::{MARGIN, NOISE};
use super::damped::{CANCELLED, Damped};
use super::probe::{Prober, Sample, Tools};
use super::verdict::{Ray, Refusal};
use crate::linalg::vector::{difference, max_abs, norm, norm_of};
use crate::problem::Point;

const STEPS: usize = 12;
const HALVINGS: i32 = 4;
/// After a stall, the correction is tried at so many powers of [`MARGIN`].
const MULTIPLES: i32 = 4;
/// A step must lower the residual by this factor. After one that lowers it by [`MARGIN`], the factor serves again.
const DECREASE: f64 = 0.9;
/// The greatest multiplicity, and the most by which successive estimates of it may differ. They differ by 1 or more
/// on any tail that decays exponentially or faster.
const MULTIPLICITY: f64 = 32.0;
const AGREEMENT: f64 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ending {
    /// The residual is rounding error.
    Converged,
    /// The steps shrink as they do at a multiple root, which is this far away.
    Contracting(f64),
    /// No step lowers the residual.
    Stalled,
    /// The residual keeps falling, but the steps do not shrink.
    Diverging,
}

/// Refuses the point unless the steps show that a root is near.
pub(super) fn converge(
    prober: &mut Prober,
    tools: &mut Tools,
    at: &mut Sample,
    damped: &mut Damped,
) -> Result<Ending, Refusal> {
    let from = at.point.x.clone();
    match iterate(prober, tools, at, damped)? {
        Ending::Diverging => Err(Refusal::NoContraction(Ray { from, through: at.point.x.clone() })),
        Ending::Stalled => check_stall(prober, tools, at, damped).map(|()| Ending::Stalled),
        ending => Ok(ending),
    }
}

/// Moves `at`, and keeps `damped` and the Jacobian in `tools` accurate there.
pub(super) fn iterate(
    prober: &mut Prober,
    tools: &mut Tools,
    at: &mut Sample,
    damped: &mut Damped,
) -> Result<Ending, Refusal> {
    let (mut last, mut multiplicities) = (Vec::new(), [f64::NAN; 3]);
    for _ in 0..STEPS {
        let before = excess(at, damped);
        if before == 0.0 {
            return Ok(Ending::Converged);
        }
        let h = damped.correction(tools, &at.rows.residual)?;
        let m = (1.0 - damped.length(&h) / damped.length(&last)).recip();
        multiplicities = [multiplicities[1], multiplicities[2], m];
        let agree = multiplicities.windows(2).all(|m| (m[0] - m[1]).abs() < AGREEMENT);
        if agree && (1.0 + AGREEMENT..MULTIPLICITY).contains(&m) {
            return Ok(Ending::Contracting(m * max_abs(&h[..prober.variables()])));
        }
        let Some(next) = search(prober, at, damped, &h, DECREASE * before)? else {
            return Ok(Ending::Stalled);
        };
        (*at, last) = (next, h);
        if MARGIN * excess(at, damped) > before || MARGIN * damped.length(&last) > 1.0 {
            *damped = Damped::anew(prober, tools, at)?;
        }
    }
    Ok(match excess(at, damped) {
        0.0 => Ending::Converged,
        // Nearer to a multiple root than the step of a difference, the slopes are too steep.
        _ if damped.length(&last) <= damped.slope_error => Ending::Stalled,
        _ => Ending::Diverging,
    })
}

/// Steps also stall at a kink, in noise, and where slopes are inexact. There a row that the correction promises to
/// remove still grows on both sides of some multiple of it. On a tail it never does.
fn check_stall(
    prober: &mut Prober,
    tools: &mut Tools,
    Sample { point, rows }: &Sample,
    damped: &Damped,
) -> Result<(), Refusal> {
    let h = damped.correction(tools, &rows.residual)?;
    let mut promised = h.clone();
    tools.local.jacobian().apply(&h, &mut promised);
    let mut open = Vec::from_iter(rows.free().filter(|&i| {
        let residual = rows.residual[i];
        residual.abs() > MARGIN * NOISE * damped.size[i] && 2.0 * promised[i] / residual > 1.0
    }));
    for t in (1..=MULTIPLES).map(|k| MARGIN.powi(k)) {
        if open.is_empty() {
            return Ok(());
        }
        let mut sides = Vec::new();
        for t in [t, -t] {
            sides.push(prober.point_at(|j| point.x[j] + t * h[j])?);
        }
        let is_low =
            |y: &Point, i: usize| (y.f[i] - point.f[i]).abs() < 4.0 * rows.residual[i].abs();
        open.retain(|&i| sides.iter().any(|y| is_low(y, i)));
    }
    let through = difference(&point.x, &h);
    if open.is_empty() {
        Ok(())
    } else {
        Err(Refusal::NoContraction(Ray { from: point.x.clone(), through }))
    }
}

/// The norm of the scaled residual, less what may be rounding error.
fn excess(at: &Sample, damped: &Damped) -> f64 {
    let scaled = |i: usize| at.rows.residual[i].abs() / damped.size[i];
    norm_of(at.rows.free().map(|i| (scaled(i) - MARGIN * NOISE).max(0.0)))
}

/// The first of x − h, x − h/2, … whose excess is below `goal`.
fn search(
    prober: &mut Prober,
    at: &Sample,
    damped: &Damped,
    h: &[f64],
    goal: f64,
) -> Result<Option<Sample>, Refusal> {
    for t in (0..=HALVINGS).map(|k| 0.5f64.powi(k)) {
        let x = &at.point.x;
        let moved = |j: usize| Some(x[j] - t * h[j]).filter(|y| y.abs() > CANCELLED * h[j].abs());
        let y = along_face(
            prober,
            at,
            damped,
            (0..x.len()).map(|j| moved(j).unwrap_or(0.0)).collect(),
        )?;
        if y.point.is_finite() && excess(&y, damped) < goal {
            return Ok(Some(y));
        }
    }
    Ok(None)
}

/// The sample at the projection of z, where z is on the face of `at` up to rounding and curvature.
pub(super) fn along_face(
    prober: &mut Prober,
    at: &Sample,
    damped: &Damped,
    mut z: Vec<f64>,
) -> Result<Sample, Refusal> {
    let (set, Point { x, f, .. }) = (prober.problem.geometry, &at.point);
    // A slight push along the normal keeps a simplex, ball or cone active.
    for range in set.blocks.iter().map(|block| block.range.clone()) {
        let normal = Vec::from_iter(range.clone().map(|i| at.rows.residual[i] - f[i]));
        let moved = norm_of(range.clone().map(|i| z[i] - x[i]));
        let push = (CANCELLED * moved + MARGIN * NOISE * norm(&x[range.clone()])) / norm(&normal);
        if push.is_finite() {
            z[range].iter_mut().zip(normal).for_each(|(z, normal)| *z += push * normal);
        }
    }
    let mut y = prober.point_at(|i| z[i])?;
    // The normal of a user's set is known only from a projected step along −F.
    let custom = set.blocks.iter().filter(|block| block.is_custom());
    if y.is_finite() && custom.clone().next().is_some() {
        z.clone_from(&y.x);
        custom
            .flat_map(|block| block.range.clone())
            .for_each(|i| z[i] -= y.f[i] / damped.weight[i]);
        y.project(set, |i| z[i], |i| damped.weight[i]);
        prober.evaluate(&mut y)?;
    }
    prober.sample(y)
}
