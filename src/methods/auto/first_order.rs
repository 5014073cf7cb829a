//! First-order steps: all of `Auto` at order 1, and the approach to a large problem at higher orders.
//!
//! Popov's method takes one evaluation a step: y ← P(z − τF(y)), and then z ← P(z − τF(y)) with the new
//! y. τ follows the secants of F.

use std::convert::Infallible;

use super::trial::LARGE;
use crate::limits::MAX_DENSE_DIM;
use crate::linalg::Anderson;
use crate::linalg::vector::{distance, norm, or_unit};
use crate::methods::driver::{Flow, Run};
use crate::methods::stagnation::Stagnation;
use crate::problem::Point;
use crate::solution::Event;

/// τ times the last secant. On a rotation the method is stable up to 1/√3.
const PRODUCT: f64 = 0.5;
/// The secants vary with the direction, so τ grows only by the first factor, unless it is too small by
/// the second. It falls by at most the second.
const GROWTH: f64 = 1.2;
const FAR: f64 = 16.0;
/// The first step has this share of the length of x, and only measures a secant.
const PROBE: f64 = 1e-6;
/// A gain is a residual that falls by this factor, and so many steps without one bring the anchor in.
const GAIN: f64 = 0.8;
const UNANCHORED: usize = 16;
/// Each run of so many steps of the approach must leave at most this share of the residual.
const WINDOW: (usize, f64) = (8, 0.5);
/// A fall of the residual that is worth keeping, and one from which a single Jacobian finishes.
const USEFUL: f64 = 1e-2;
const ENOUGH: f64 = 1e-3;

struct Popov {
    y: Point,
    z: Vec<f64>,
    tau: f64,
    probing: bool,
    next: Point,
}

impl Popov {
    fn new(y: &Point) -> Self {
        let tau =
            (PROBE * or_unit(norm(&y.x)) / y.residual).clamp(f64::MIN_POSITIVE, f64::MAX / FAR);
        Self { y: y.clone(), z: y.x.clone(), tau, probing: true, next: y.clone() }
    }

    /// One evaluation. If the step is taken, y is its end and `next` its start; if not, `next` is its end.
    fn step(&mut self, run: &mut Run) -> bool {
        let Self { y, z, tau, probing, next } = self;
        next.project(run.problem.geometry, |i| z[i] - *tau * y.f[i], |_| tau.recip());
        run.evaluate(next);
        let limit = match distance(&next.f, &y.f) {
            0.0 => *tau / PROBE,
            change if next.is_finite() => PRODUCT * distance(&next.x, &y.x) / change,
            _ => 0.0,
        };
        let taken = *tau <= 2.0 * limit;
        if taken {
            z.iter_mut().zip(&next.f).for_each(|(z, f)| *z -= *tau * f);
            run.problem.geometry.project(z);
            std::mem::swap(y, next);
        } else {
            z.copy_from_slice(&y.x);
        }
        let longest = if std::mem::take(probing) { limit } else { limit / FAR };
        *tau = limit
            .clamp(*tau / FAR, longest.max(GROWTH * *tau))
            .clamp(f64::MIN_POSITIVE, f64::MAX / FAR);
        taken
    }
}

/// Steps before the first Jacobian of a large problem that may be dense.
///
/// One factorisation there costs as much as dozens of evaluations, and the first few are spent on finding
/// the active set. On a well-conditioned problem these steps find it sooner. On any other they soon show
/// no progress, and their point is dropped. Multipliers make a problem rotate, and are left to the steps.
pub(super) fn approach(run: &mut Run, x: &mut Point) -> Flow {
    if !(LARGE..=MAX_DENSE_DIM).contains(&run.dim())
        || run.problem.geometry.multipliers > 0
        || run.stepper.linear().is_warm()
    {
        return Ok(());
    }
    let (mut popov, mut mark) = (Popov::new(x), x.residual);
    for k in 1.. {
        run.check_time()?;
        popov.step(run);
        let residual = popov.y.residual;
        let slow =
            k % WINDOW.0 == 0 && residual > WINDOW.1 * std::mem::replace(&mut mark, residual);
        if slow || residual <= ENOUGH * x.residual {
            break;
        }
    }
    if popov.y.residual > USEFUL * x.residual {
        return Ok(());
    }
    let length = distance(&popov.y.x, &x.x);
    *x = popov.y;
    run.report(Event::Restart, x, length)
}

/// The place of step k since the last gain in its anchored stretch, or 0. The stretches are the last
/// quarters before the powers of two.
fn place(k: usize) -> usize {
    if k < UNANCHORED { 0 } else { k.saturating_sub((k + 1).next_power_of_two() / 4 * 3) }
}

/// `Auto` at order 1.
///
/// When the residual stops falling, ever longer stretches keep an anchor: step j of one moves z back by
/// 1/(j + 2) of the way (Halpern; Tran-Dinh and Luo). Where F rotates, that halves the residual in about as
/// many steps as the condition number, and not its square. Now and then an extrapolated point is tried.
/// It is taken only if it gains, so it cannot spoil convergence.
pub(super) fn solve(run: &mut Run, x: &mut Point) -> Flow<Infallible> {
    let (mut popov, mut anchor, n) = (Popov::new(x), x.x.clone(), run.dim());
    let (mut anderson, mut stagnation) = (Anderson::default(), Stagnation::default());
    let (mut enough, mut k, mut due) = (GAIN * x.residual, 0, 0);
    loop {
        match place(k) {
            0 => anchor.copy_from_slice(&popov.z),
            j => popov.z.iter_mut().zip(&anchor).for_each(|(z, a)| *z += (a - *z) / (j + 2) as f64),
        }
        run.charge()?;
        let taken = popov.step(run);
        let Popov { y, z, tau, next, .. } = &mut popov;
        let length = distance(&y.x, &next.x);
        run.report(
            if taken { Event::Step } else { Event::Rejected },
            if taken { y } else { next },
            length,
        )?;
        stagnation.check(run, y, !taken && length <= Stagnation::NEGLIGIBLE_STEP * norm(&y.x))?;
        // The slower the progress, the farther apart the points that are combined.
        if k >= due && taken {
            due = k + 1 + k / 4;
            anderson.record(y.v.clone(), [&y.x[..], &y.f[..]].concat());
            if let Some(mean) = anderson.extrapolate() {
                run.charge()?;
                x.project(run.problem.geometry, |i| mean[i] - *tau * mean[n + i], |_| tau.recip());
                run.evaluate(x);
                if x.residual < enough.min(y.residual) {
                    run.report(Event::Restart, x, distance(&x.x, &y.x))?;
                    y.copy_from(x);
                    z.copy_from_slice(&x.x);
                }
            }
        }
        (enough, k, due) =
            if y.residual < enough { (GAIN * y.residual, 0, 0) } else { (enough, k + 1, due) };
    }
}
