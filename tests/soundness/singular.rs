//! Singular points of several rows: curves to infinity that look like roots, and roots that look like those.

use halpern::prelude::*;

use crate::INF;
use crate::common::random::{Stream, choose, pick, seeds};
use crate::common::tally::Verdict;
use crate::trial::{Axis, Trial, sample};

/// The equations dᵃ = 0 and dᵇ·growth(t) = 1 in d = r − shear·t − level. Each has roots, but only a curve to infinity
/// comes near to both.
struct Hyperbola {
    axis: Axis,
    level: f64,
    powers: [i32; 2],
    /// A power of t + 1, or else an exponential.
    growth: Option<i32>,
    /// The share of the second equation in the first row.
    mixing: f64,
    shear: f64,
    scale: f64,
}

impl Operator for Hyperbola {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        let (t, [a, b]) = (self.axis.t(x[0]), self.powers);
        let d = x[1] - t * self.shear - self.level;
        let growth = self.growth.map_or_else(|| t.exp(), |k| (t + 1.0).powi(k));
        f[1] = (d.powi(b) * growth - 1.0) * self.scale;
        f[0] = f[1] * self.mixing - d.powi(a) * (self.scale * self.axis.unit.signum());
    }
}

fn hyperbola(random: &mut Stream, trial: &Trial) -> Verdict {
    let f = Hyperbola {
        axis: Axis::draw(random),
        level: choose(random, &[0.0, 1.0]),
        powers: choose(random, &[[1, 1], [1, 1], [3, 1], [1, 2]]),
        growth: choose(random, &[Some(1), Some(1), Some(2), Some(5), None]),
        mixing: choose(random, &[0.0, 1.0]) * random.draw(),
        shear: choose(random, &[0.0, 1.0]) * random.draw(),
        scale: trial.scale,
    };
    // A square has a second branch, on which a bound would be a solution.
    let lower = choose(random, &[if f.powers[1] == 1 { 0.0 } else { -INF }, -INF]);
    let set = Product::new().with(f.axis.between(lower, INF)).with(Whole::new(1));
    let start = [f.axis.x(3.0 * random.draw().abs()), 2.0 * random.draw()];
    Verdict::refused_or_undetermined(trial.solve(&f, &set, &start))
}

/// Every strategy runs on these too.
#[test]
fn asymptotes_that_two_rows_make_end_in_an_error() {
    sample("hyperbolas", seeds().step_by(10), false, hyperbola);
}

/// Here the residual shows only in a narrow stretch, or differences bend Newton's corrections.
#[test]
fn hyperbolas_that_are_hard_to_follow() {
    sample(
        "hard hyperbolas",
        [1250, 2460, 10_080, 20_050, 38_970, 6_053_900, 8_021_350, 8_177_890],
        false,
        hyperbola,
    );
    let opaque =
        [2120, 72_680, 258_180, 557_660, 6_168_380, 6_171_700, 7_103_460, 7_134_860, 8_108_780];
    sample("hard opaque hyperbolas", opaque, true, hyperbola);
}

#[test]
fn black_boxes_with_a_hyperbola() {
    sample("opaque hyperbolas", seeds().step_by(20), true, hyperbola);
}

/// The equations dᵃ = 0 and t + bend·d² = d·(t + 1), with the root (0, 0) of multiplicity a.
#[operator]
fn tangent<D: Number>(x: &[D], f: &mut [D], axes: &[Axis; 2], power: i32, bend: f64, scale: f64) {
    let (t, d) = (axes[0].t(x[0]), axes[1].t(x[1]));
    f[0] = (t + d * d * bend - d * (t + 1.0)) * (scale * axes[0].unit.signum());
    f[1] = d.powi(power) * (scale * axes[1].unit.signum());
}

fn multiple_root(random: &mut Stream, trial: &Trial) -> Verdict {
    let axes = &[Axis::draw(random), Axis::draw(random)];
    let (power, bend) = (2 + pick(random, 4) as i32, choose(random, &[0.0, 2.0]) * random.draw());
    let start = axes.each_ref().map(|axis| axis.x(0.5 * random.draw()));
    let f = Tangent { axes, power, bend, scale: trial.scale };
    Verdict::solved(trial.solve(&f, &Whole::new(2), &start), |x| {
        axes[0].t(x[0]).abs().max(axes[1].t(x[1]).abs()).powi(power)
    })
}

#[test]
fn multiple_roots_on_a_curve_are_kept() {
    sample("multiple roots", seeds().step_by(2), false, multiple_root);
}

#[test]
fn black_boxes_with_a_multiple_root() {
    sample("opaque multiple roots", seeds().step_by(5), true, multiple_root);
}

/// One equation in two rows, with a term that is lost in rounding. Its roots are a circle, a hyperbola, a
/// cubic, the half of a parabola that ends at a kink, or the graph of sinh, which its tangents leave exponentially.
#[operator]
fn repeated<D: Number>(x: &[D], f: &mut [D], axes: &[Axis; 2], kind: usize, scales: [f64; 2]) {
    let (s, t) = (axes[0].t(x[0]), axes[1].t(x[1]));
    let g = curve(kind, s, t);
    let beyond = if kind == 3 && s < 0.0 { s * s * s } else { D::zero() };
    f.copy_from_slice(&[(g + beyond) * scales[0], g * scales[1]]);
}

fn curve<D: Number>(kind: usize, s: D, t: D) -> D {
    let shape = match kind {
        0 => s * s + t * t - 1.0,
        1 => s * t - 1.0,
        2 => t - s * s * s,
        3 => t - s * s,
        _ => t - s.sinh(),
    };
    shape + s * 1e-20
}

fn curve_of_roots(random: &mut Stream, trial: &Trial) -> Verdict {
    let (axes, kind) = (&[Axis::draw(random), Axis::draw(random)], pick(random, 5));
    let scales =
        axes.each_ref().map(|axis| trial.scale * axis.unit.signum() * (1.5 + random.draw()));
    let start = axes.each_ref().map(|axis| axis.x(1.5 + random.draw()));
    Verdict::solved(trial.solve(&Repeated { axes, kind, scales }, &Whole::new(2), &start), |x| {
        let (s, t) = (axes[0].t(x[0]), axes[1].t(x[1]));
        (curve(kind, s, t) / (1.0 + t.abs())).abs().max(if kind == 3 { -s.powi(3) } else { 0.0 })
    })
}

#[test]
fn curves_of_roots_are_kept() {
    sample("curves of roots", seeds().step_by(5), false, curve_of_roots);
}

#[test]
fn black_boxes_with_a_curve_of_roots() {
    sample("opaque curves of roots", seeds().step_by(10), true, curve_of_roots);
}
