//! Follows the curve along which a singular F stays lost in rounding, to where its residual shows again.
//!
//! Rows that share large terms can hide the difference between them, as xy − 1 and xy − 1 − y do far out. One
//! variable is moved in steps that double on a logarithmic scale, and Gauss-Newton steps fit the others.

mod fit;

use super::Case;
use super::iteration::settles;
use super::newton::{Linearisation, Memory, Tools};
use super::rows::{CLEAR, LEAST_SIZE, NOISE};
use super::slack::{KEPT, MARGIN};
use crate::linalg::vector::irregular;
use crate::problem::Point;
use fit::{Fit, SHOWN, Station, confirm, fit, squares, weigh};

/// The most steps on each side, and the most of them that may fail.
const STEPS: usize = 256;
const FAILURES: usize = 32;
/// The first and the longest step of each walk. One may pass over the place where the residual shows, so the next walk begins
/// where terms were least.
const WALKS: [[f64; 2]; 4] = [[0.0625, 256.0], [0.008, 0.5], [0.004, 0.5], [0.002, 0.5]];

/// The last two stations of a walk, which give its direction.
type Stride = [Station; 2];

/// Whether Newton's iteration settles from an end of the curve, where the residual shows. On a curve of roots it never shows.
pub(super) fn has_root(case: &mut Case, mut tools: Tools, memory: &mut Memory) -> bool {
    let Some(mut linear) = Linearisation::new(case, tools.lend(), memory) else { return false };
    // Differences may miss a singular direction altogether. Then the weakest will do, since the fits correct it.
    let blurs = [case.sight.blur, MARGIN.recip()];
    let mut blurs = blurs.iter().take(if case.sight.blur > 0.0 { 2 } else { 1 });
    let leads = blurs.find_map(|&blur| leads(case, &mut linear, blur)).unwrap_or_default();
    let curves = Vec::from_iter(leads.into_iter().map(|lead| ends(case, &mut linear, lead)));
    // A curve with a single end is an asymptote, unless a ray of roots begins there, so that takes more to believe.
    let mut settles_from = |point: &Point, is_single: bool| {
        let (terms, rows) = &weigh(case, point);
        let (evaluations, sight) = (&mut *case.evaluations, &mut *case.sight);
        let there = &mut Case {
            point,
            terms,
            rows,
            blind: case.blind.clone(),
            evaluations,
            sight,
            ..*case
        };
        Linearisation::new(there, tools.lend(), memory)
            .is_some_and(|mut linear| settles(there, &mut linear, is_single))
    };
    let has_root = |ends: &Vec<Point>| {
        ends.is_empty() || ends.iter().any(|end| settles_from(end, ends.len() == 1))
    };
    curves.iter().all(has_root) && !case.is_late()
}

/// The points at which the residual shows, on either side, or else the one at which it comes nearest to that.
fn ends(
    case: &mut Case,
    linear: &mut Linearisation,
    (lead, mut least): (usize, Stride),
) -> Vec<Point> {
    for steps in WALKS {
        let start = least.clone();
        let sides =
            [-1.0, 1.0].map(|sign| follow(case, linear, lead, sign, steps, &start, &mut least));
        if sides.iter().any(Option::is_some) {
            return sides.into_iter().flatten().collect();
        } else if least[1].x == start[1].x {
            break;
        }
    }
    let faint = (least[1].error > 0.0).then(|| case.probe(|j| least[1].x[j]));
    Vec::from_iter(faint.and_then(|y| confirm(case, linear, y)))
}

/// The variables that may lead along a direction which F does not determine, each with a point a little way along it.
/// The undetermined part of x will not do, since that is 0 where one variable grows as another shrinks.
fn leads(case: &Case, linear: &mut Linearisation, blur: f64) -> Option<Vec<(usize, Stride)>> {
    let (x, rows, n) = (&case.point.x, case.rows, case.point.x.len());
    let squares = squares(linear, x, rows, blur, None);
    let any =
        Vec::from_iter((0..n).map(|j| if rows.is_held(j) { 0.0 } else { x[j] * irregular(j, 0) }));
    let once = squares.unseen(linear.solver(), &any)?;
    let part = squares.unseen(linear.solver(), &once)?;
    let mut share = Vec::from_iter((0..n).map(|j| (part[j] / x[j]).abs()));
    case.problem.geometry.blocks.iter().for_each(|block| share[block.range.clone()].fill(0.0));
    let wide = (0..n).filter(|&j| x[j] != 0.0 && share[j] > KEPT * KEPT);
    let fastest = wide.clone().max_by(|&i, &j| share[i].total_cmp(&share[j]))?;
    // A variable that F hardly feels may only seem to change, and would then hide the curve of the others.
    let mut felt = vec![0.0; n];
    let weights = Vec::from_iter(rows.size.iter().map(|size| size.recip()));
    linear.jacobian().apply_abs_transposed(&weights, &mut felt);
    felt.iter_mut().zip(&part).for_each(|(felt, part)| *felt *= part.abs());
    let weightiest = wide.max_by(|&i, &j| felt[i].total_cmp(&felt[j]));
    let second = weightiest.filter(|&j| felt[j] > CLEAR * felt[fastest]);
    let stride = |lead: usize| {
        let rate = NOISE.sqrt() * x[lead] / part[lead];
        let behind = Vec::from_iter((0..n).map(|j| x[j] - rate * part[j]));
        (lead, [behind, x.clone()].map(|x| Station { x, size: rows.size.clone(), error: 0.0 }))
    };
    Some([fastest].into_iter().chain(second).map(stride).collect())
}

/// Lets the `lead` variable grow or shrink, by the `sign`, until the residual shows. It keeps the stride that ended at the greatest
/// residual, or while that is too faint, at the `least` terms.
fn follow(
    case: &mut Case,
    linear: &mut Linearisation,
    lead: usize,
    mut sign: f64,
    [first, longest]: [f64; 2],
    start: &Stride,
    least: &mut Stride,
) -> Option<Point> {
    let ([mut behind, mut at], n) = (start.clone(), case.point.x.len());
    let (mut step, mut laws, mut failures) = (first, vec![0; n], 0..FAILURES);
    let (mut crosses, mut may_cross) = (false, true);
    for _ in 0..STEPS {
        let from = at.x[lead];
        let is_crossing = std::mem::take(&mut crosses);
        let to = if is_crossing { -behind.x[lead] } else { from * (sign * step).exp() };
        let to = Some(to).filter(|to| sign * to.abs().ln() < -LEAST_SIZE.ln())?;
        let guess =
            |j: usize, to: f64| extrapolate([behind.x[lead], from, to], [behind.x[j], at.x[j]]);
        let y = case.probe(|j| if j == lead { to } else { guess(j, to)[laws[j]] });
        let to = Some(y.x[lead]).filter(|&to| to != from && to != 0.0)?;
        // A correction longer than the step may have found another branch.
        let is_foreseen = |next: &[f64], j: usize| {
            let (guess, x) = (guess(j, to)[laws[j]], at.x[j]);
            (next[j] - guess).abs() <= (next[j] - x).abs().min((guess - x).abs()) + KEPT * x.abs()
        };
        let fitted = fit(case, linear, Some(lead), 0.0, y);
        let next = match fitted {
            // A long step may have left the valley altogether.
            Fit::Shown(y) if !is_crossing && step <= 1.0 => match confirm(case, linear, y) {
                None => {
                    step = failures.nth(FAILURES / 8).map(|_| step / 4.0)?;
                    continue;
                }
                end => return end,
            },
            Fit::Lost(next) if (0..n).all(|j| is_foreseen(&next.x, j)) => next,
            _ if is_crossing => {
                may_cross = false;
                continue;
            }
            _ => {
                step = failures.next().map(|_| step / 4.0)?;
                continue;
            }
        };
        // Each variable is next predicted by the law that would have done best here.
        for (j, law) in laws.iter_mut().enumerate() {
            let misses = guess(j, to).map(|guess| (guess - next.x[j]).abs());
            *law = (0..misses.len()).min_by(|&k, &l| misses[k].total_cmp(&misses[l]))?;
        }
        let [fall, rise] = next.growth(&start[1]);
        // Terms that only grow hide ever more, and soon outgrow the step of a difference.
        if fall > 0.5 && rise * SHOWN.start.max(MARGIN * case.sight.blur) > 1.0 {
            return None;
        } else if next.error > 2.0 * least[1].error
            || least[1].error == 0.0 && fall < 0.5 * least[1].growth(&start[1])[0]
        {
            *least = [at.clone(), next.clone()];
        }
        let growth = next.growth(&at);
        let is_unfelt = growth.iter().all(|ratio| (ratio - 1.0).abs() < KEPT)
            && (0..n).all(|j| j == lead || (next.x[j] - at.x[j]).abs() <= KEPT * at.x[j].abs());
        // A growing variable may be nearing a zero of the terms, which Newton's step on their logarithm never passes.
        let room = 2.0 * (1.0 - from / to) / growth[0].recip().ln();
        (behind, step) = (std::mem::replace(&mut at, next), longest.min(2.0 * step));
        if to.signum() != from.signum() {
            (sign, step) = (1.0, 0.5);
        } else if sign > 0.0 {
            step = step.min(room.ln_1p().max(first));
        } else if step >= 0.5 && is_unfelt && may_cross {
            // A variable that has shrunk until F no longer feels it passes through 0.
            crosses = true;
            laws.fill(0);
        }
    }
    None
}

/// The value at the third `u` of the line through two values at the first two: with neither axis logarithmic,
/// with either, and with both.
fn extrapolate(u: [f64; 3], [a, b]: [f64; 2]) -> [f64; 4] {
    let (plain, log) = ((u[2] - u[1]) / (u[1] - u[0]), (u[2] / u[1]).ln() / (u[1] / u[0]).ln());
    let straight = b + plain * (b - a);
    let laws = [straight, b + log * (b - a), b * (b / a).powf(plain), b * (b / a).powf(log)];
    laws.map(|value| if value.is_finite() { value } else { straight })
}
