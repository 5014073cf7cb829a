//! Restarted Halpern iteration with reflection, on the primal-dual hybrid gradient step (Lu and Yang).
//!
//! It is `Auto` at order 1 for a large affine F with the Jacobian [P Aᵀ; −A Q] of a saddle function. The step T is
//! firmly nonexpansive in a norm of its own, so z ← (k + 1)/(k + 2)·(2T − I)z + z₀/(k + 2) converges. Such z leave the
//! set, so F is carried along by products, and is evaluated only at the points Tz that are reported.

use std::ops::Range;

use super::trial::LARGE;
use crate::autodiff::Products;
use crate::linalg::vector::{difference, distance, geometric_mean, irregular, norm, or_unit};
use crate::linalg::{Linear, probed_lengths, saddle_split};
use crate::methods::driver::{Flow, Run};
use crate::methods::stagnation::Stagnation;
use crate::problem::Point;
use crate::solution::Event;

/// The steps between two evaluations.
const PERIOD: usize = 32;
/// The steps of a power iteration, and the share of the longest stable step that its estimate allows.
const POWER: usize = 16;
const STEP: f64 = 0.93;
/// A restart is due if ‖z − Tz‖ has fallen to the first share, or to the second and now rises, or if it has been put
/// off for the third share of all steps (Applegate and others).
const RESTART: [f64; 3] = [0.2, 0.8, 0.36];
/// F is affine while it differs from what products predict by less than this share.
const AFFINE: f64 = 1e-6;
/// A residual that has grown by this factor shows that F is not monotone.
const DIVERGED: f64 = 1e6;

/// The Jacobian in its two sides, each with a diagonal scale.
struct Saddle<'a> {
    products: Products<'a>,
    sides: [Range<usize>; 2],
    /// The step of each variable, but for a factor of its side.
    scale: Vec<f64>,
    /// At that scale, ‖A‖, and ‖P‖ and ‖Q‖.
    coupling: f64,
    curvature: [f64; 2],
}

impl<'a> Saddle<'a> {
    fn of(run: &mut Run<'a>, x: &Point) -> Option<Self> {
        let (n, geometry) = (run.dim(), run.problem.geometry);
        let length = or_unit(norm(&x.x)) / (n as f64).sqrt();
        let far = run.point_at(|i| x.x[i] + length * irregular(i, 0));
        let middle = run.point_at(|i| 0.5 * (x.x[i] + far.x[i]));
        let bend = Vec::from_iter((0..n).map(|i| x.f[i] + far.f[i] - 2.0 * middle.f[i]));
        (norm(&bend) <= AFFINE * distance(&x.f, &far.f)).then_some(())?;
        let products = Products::new(run.problem.oracle, &x.x);
        let is_between = |k: &usize| {
            *k < n && geometry.blocks.iter().all(|b| b.range.end <= *k || *k <= b.range.start)
        };
        let split = saddle_split(&products).filter(is_between);
        run.count_evaluations(products.calls.take());
        let (sides, mut scale) = ([0..split?, split?..n], vec![0.0; n]);
        probed_lengths(
            |v, out| products.apply(v, out),
            &sides.clone().map(Vec::from_iter),
            &mut scale,
        );
        for side in sides.clone() {
            let known =
                Vec::from_iter(scale[side.clone()].iter().copied().filter(|s| s.is_normal()));
            let mean = geometric_mean(&known);
            scale[side].iter_mut().for_each(|s| *s = if s.is_normal() { mean / *s } else { 1.0 });
        }
        geometry.share(&mut scale, geometric_mean);
        let mut saddle = Self { products, sides, scale, coupling: 0.0, curvature: [0.0; 2] };
        saddle.coupling = saddle.norm_of_block(0, 1);
        saddle.curvature = [0, 1].map(|side| saddle.norm_of_block(side, side));
        saddle.coupling.is_normal().then_some(saddle)
    }

    /// By power iteration, to and fro between two sides.
    fn norm_of_block(&self, from: usize, to: usize) -> f64 {
        let n = self.scale.len();
        let (mut image, mut v) = (Vec::from_iter((0..n).map(|i| irregular(i, 1))), vec![0.0; n]);
        let mut gain = 0.0;
        for [from, to] in [[from, to], [to, from]].into_iter().cycle().take(2 * POWER) {
            let length = or_unit(norm(&image[self.sides[from].clone()]));
            v.fill(0.0);
            self.sides[from].clone().for_each(|i| v[i] = self.scale[i].sqrt() * image[i] / length);
            self.products.apply_rows(self.sides[to].clone(), &v, &mut image);
            self.sides[to].clone().for_each(|i| image[i] *= self.scale[i].sqrt());
            gain = norm(&image[self.sides[to].clone()]);
            if gain == 0.0 {
                break;
            }
        }
        gain
    }

    fn is_bilinear(&self) -> bool {
        self.curvature == [0.0; 2]
    }

    /// The steps for a primal `weight` (Condat and Vũ).
    fn steps(&self, weight: f64) -> Vec<f64> {
        let factor = [0, 1]
            .map(|k| STEP / ([weight, weight.recip()][k] * self.coupling + self.curvature[k]));
        Vec::from_iter(
            self.scale
                .iter()
                .enumerate()
                .map(|(i, s)| s * factor[usize::from(i >= self.sides[0].end)]),
        )
    }

    /// The ratio of the lengths that the second side and the first have, with each variable at a power of its scale.
    fn ratio(&self, v: &[f64], power: f64) -> Option<f64> {
        let [first, second] = self
            .sides
            .clone()
            .map(|side| norm(&Vec::from_iter(side.map(|i| v[i] * self.scale[i].powf(power)))));
        Some(second / first).filter(|ratio| ratio.is_normal())
    }
}

/// A point with its value of F.
#[derive(Clone)]
struct Pair {
    z: Vec<f64>,
    f: Vec<f64>,
}

struct Iteration<'a> {
    saddle: Saddle<'a>,
    steps: Vec<f64>,
    anchor: Pair,
    now: Pair,
    /// Tz, and what was projected on it.
    next: Vec<f64>,
    unprojected: Vec<f64>,
    /// For each side, its part of Tz − z, and the change in F from that.
    moves: [Pair; 2],
}

impl Iteration<'_> {
    /// Takes Tz. The second side steps from the extrapolation of the first.
    fn step(&mut self, run: &Run) {
        let Self { saddle, steps, now, next, unprojected, moves, .. } = self;
        for (k, side) in saddle.sides.iter().enumerate() {
            let (ahead, at) = (2.0 * k as f64, side.clone());
            let (z, f, change) = (&now.z[at.clone()], &now.f[at.clone()], &moves[0].f[at.clone()]);
            for (i, (w, step)) in
                unprojected[at.clone()].iter_mut().zip(&steps[at.clone()]).enumerate()
            {
                *w = z[i] - step * (f[i] + ahead * change[i]);
            }
            next[at.clone()].copy_from_slice(&unprojected[at.clone()]);
            run.problem.geometry.project_part(at.clone(), next);
            let Pair { z: moved, f: change } = &mut moves[k];
            moved[at.clone()]
                .iter_mut()
                .zip(&next[at])
                .zip(z)
                .for_each(|((d, next), z)| *d = next - z);
            let rows =
                if saddle.is_bilinear() { saddle.sides[1 - k].clone() } else { 0..next.len() };
            saddle.products.apply_rows(rows, moved, change);
        }
    }

    /// ‖Tz − z‖² in the norm of T.
    fn error(&self) -> f64 {
        let [first, second] = &self.moves;
        let term = |i: usize| {
            (first.z[i] + second.z[i]).powi(2) / self.steps[i] + 2.0 * second.z[i] * first.f[i]
        };
        (0..self.steps.len()).map(term).sum()
    }

    /// Step k since the anchor. With curvature, T allows only half a reflection.
    fn advance(&mut self, k: usize) {
        let (pull, reach) =
            (1.0 / (k + 2) as f64, if self.saddle.is_bilinear() { 2.0 } else { 1.5 });
        let [first, second] = &self.moves;
        for (now, anchor, first, second) in [
            (&mut self.now.z, &self.anchor.z, &first.z, &second.z),
            (&mut self.now.f, &self.anchor.f, &first.f, &second.f),
        ] {
            for ((now, anchor), (first, second)) in
                now.iter_mut().zip(anchor).zip(first.iter().zip(second))
            {
                *now = pull * anchor + (1.0 - pull) * (*now + reach * (first + second));
            }
        }
    }

    /// Whether F at Tz is what the products have made of it.
    fn predicts(&self, f: &[f64], size: f64) -> bool {
        let [first, second] = &self.moves;
        let miss =
            Vec::from_iter((0..f.len()).map(|i| self.now.f[i] + first.f[i] + second.f[i] - f[i]));
        norm(&miss) <= AFFINE * (size + norm(f))
    }
}

/// Returns, with the best point in x, if the problem is not of this kind.
pub(super) fn solve(run: &mut Run, x: &mut Point) -> Flow {
    let Some(saddle) = (run.dim() >= LARGE).then(|| Saddle::of(run, x)).flatten() else {
        return Ok(());
    };
    let gap = |sign: f64| run.problem.geometry.gap(&x.x, &vec![sign; x.x.len()]);
    run.is_bounded_affine = [1.0, -1.0].map(gap).iter().all(|gap| gap.is_some_and(f64::is_finite));
    let mut weight = saddle.ratio(&x.f, 0.5).map_or(1.0, f64::recip);
    let (start, zeros) = (Pair { z: x.x.clone(), f: x.f.clone() }, vec![0.0; run.dim()]);
    let (size, most) = (norm(&x.f) + saddle.coupling * norm(&x.x), DIVERGED * x.residual);
    let mut iteration = Iteration {
        steps: saddle.steps(weight),
        saddle,
        anchor: start.clone(),
        now: start,
        moves: [0, 1].map(|_| Pair { z: zeros.clone(), f: zeros.clone() }),
        next: zeros.clone(),
        unprojected: zeros,
    };
    let (mut stagnation, mut k, mut first, mut last) =
        (Stagnation::default(), 0, 0.0, f64::INFINITY);
    for all in 1.. {
        run.charge()?;
        iteration.step(run);
        if k == 0 {
            first = iteration.error();
        }
        if all % PERIOD != 0 {
            iteration.advance(k);
            k += 1;
            continue;
        }
        let Iteration { saddle, steps, unprojected, .. } = &iteration;
        // Each side of a bilinear problem takes half a product.
        run.count_evaluations(saddle.products.calls.take() >> usize::from(saddle.is_bilinear()));
        x.project(run.problem.geometry, |i| unprojected[i], |i| steps[i].recip());
        run.evaluate(x);
        let error = iteration.error();
        if !(x.residual <= most && iteration.predicts(&x.f, size)) {
            break;
        }
        let [sufficient, necessary, _] = RESTART.map(|share| share * share * first);
        let is_due = error <= sufficient
            || error <= necessary && error > last
            || k as f64 >= RESTART[2] * all as f64;
        run.report(
            if is_due { Event::Restart } else { Event::Step },
            x,
            distance(&x.x, &iteration.now.z),
        )?;
        (0..PERIOD).try_for_each(|_| stagnation.check(run, x, false))?;
        if error < 0.0 {
            // That norm is none, so ‖A‖ is more than the power iteration has found.
            iteration.saddle.coupling /= STEP * STEP;
        } else if !is_due {
            iteration.advance(k);
            (k, last) = (k + 1, error);
            continue;
        }
        // The weight moves half way to the one at which both sides have come equally far.
        let moved = iteration.saddle.ratio(&difference(&x.x, &iteration.anchor.z), -0.5);
        weight = moved.map_or(weight, |ratio| (weight * ratio).sqrt());
        iteration.steps = iteration.saddle.steps(weight);
        iteration.anchor = Pair { z: x.x.clone(), f: x.f.clone() };
        (iteration.now, k, last) = (iteration.anchor.clone(), 0, f64::INFINITY);
    }
    run.is_bounded_affine = false;
    x.copy_from(run.best());
    Ok(())
}
