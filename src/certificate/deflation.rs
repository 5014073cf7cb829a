//! Finds terms that F leaves undetermined, and that have grown until they hide a constant.

use super::rows::{CLEAR, NOISE};
use super::slack::{KEPT, MARGIN, Slack};
use super::{BACKWARD_ERROR, Case};
use crate::linalg::vector::max_abs;
use crate::problem::Point;

/// Terms that hide a constant exceed it by about the reciprocal of this. So without them a point whose
/// rows change by less is still near a solution.
const NEAR: f64 = 1e-5;
/// So many steps that each shrink terms by about e span the digits of an `f64`.
const DESCENTS: usize = 36;

/// A point with most of the undetermined part removed, if a `doubtful` row hides a constant here and
/// has far smaller terms there. The flag is set if that explains the doubt in full: those rows
/// are no worse there, or the constant is all but lost here.
pub(super) fn deflate(
    case: &mut Case,
    slack: &mut Slack,
    doubtful: &[usize],
) -> Option<(Vec<f64>, bool)> {
    // Where F bends within a difference, its slopes may miss the direction altogether.
    if !slack.is_wide() && case.sight.blur == 0.0 {
        return None;
    }
    let (x, rows, blur) = (&case.point.x, case.rows, case.problem.oracle.0.blur());
    let origin = case.probe(|_| 0.0);
    let bare = if slack.is_wide() { slack.determined(case) } else { origin.clone() };
    let [bare_sizes, origin_sizes] = [&bare, &origin].map(|at| case.terms_at(at).size);
    // The lesser of the two: infinite if both are 0, and NaN if F is not finite at either.
    let constant = |i: usize| {
        let beyond = |f: f64, error: f64| match f.abs() {
            f64::INFINITY => f64::NAN,
            constant if constant <= error => f64::INFINITY,
            _ => f,
        };
        // The bare point has the error of the slopes that found it.
        let a = beyond(bare.f[i], blur.max(CLEAR * NOISE) * bare_sizes[i]);
        let b = beyond(origin.f[i], CLEAR * NOISE * origin_sizes[i]);
        if a.abs() <= b.abs() || b.is_nan() { a } else { b }
    };
    let hides_a_constant = |&i: &usize| match case.tolerance {
        Some(tolerance) => constant(i) != f64::INFINITY && NOISE * rows.size[i] > tolerance,
        None => rows.error(i) > BACKWARD_ERROR * constant(i).abs() || constant(i).is_nan(),
    };
    let hiding = Vec::from_iter(doubtful.iter().copied().filter(hides_a_constant));
    let may_hide = |&i: &usize| {
        let matters =
            case.tolerance.is_none_or(|tolerance| CLEAR * NOISE * rows.size[i] > tolerance);
        !slack.linear.is_exact() && matters && constant(i) != f64::INFINITY
    };
    let suspects = Vec::from_iter(doubtful.iter().copied().filter(may_hide));
    if hiding.is_empty() {
        return descend(case, slack, &suspects);
    }
    let lost =
        hiding.iter().any(|&i| MARGIN * rows.error(i) > constant(i).abs() || constant(i).is_nan());
    // The variables may have grown in proportion, or where F is not linear, as powers of each other.
    let power = |i: usize| (slack.part[i] * x[i].signum() / slack.unit[i]).clamp(0.0, 1.0);
    let straight = case.probe(|i| x[i] - (1.0 - KEPT) * slack.part[i]);
    let other = match slack.linear.is_exact() {
        true => case.probe(|i| if bare.x[i] == 0.0 { KEPT * x[i] } else { x[i] }),
        false => case.probe(|i| x[i] * KEPT.powf(power(i))),
    };
    // Where F bends within the rounding of x, its slopes tell which variables have grown, but not how.
    let is_wide = |i: usize| !slack.is_wide() || slack.is_wide_in(i);
    let all = (lost && !slack.linear.is_exact())
        .then(|| case.probe(|i| if is_wide(i) { KEPT * x[i] } else { x[i] }));
    let mut candidates =
        Vec::from_iter([straight, other].into_iter().chain(all).filter(Point::is_finite));
    candidates.retain(|smaller| {
        let sizes = case.terms_at(smaller).size;
        let least =
            |i: usize| if bare.is_finite() { sizes[i].min(bare_sizes[i]) } else { sizes[i] };
        hiding.iter().any(|&i| CLEAR * least(i) < case.terms.size[i])
    });
    if slack.linear.is_exact() && !candidates.is_empty() {
        // Hidden constants of a linear F do no harm if they agree with each other, and either limits bar
        // the way to smaller terms, or nothing would change there.
        let is_near = |y: &Point| {
            (0..x.len()).all(|i| {
                let residual = if rows.is_held(i) {
                    y.v[i].abs().min(case.response(y, i).abs())
                } else {
                    case.response(y, i).abs()
                };
                residual <= NEAR * case.terms.size[i]
            })
        };
        let (near, mut hidden) = (candidates.iter().position(is_near), vec![0.0; x.len()]);
        hiding.iter().for_each(|&i| hidden[i] = constant(i));
        if (near.is_none() || are_idle(case, slack, &hidden, &origin))
            && constants_agree(case, slack, &hiding)
        {
            return None;
        }
        candidates.swap(0, near.unwrap_or(0));
    }
    let Some(smaller) = candidates.into_iter().next() else {
        return descend(case, slack, &suspects);
    };
    let no_worse = |&i: &usize| case.response(&smaller, i).abs() <= MARGIN * rows.error(i);
    let explained = lost || doubtful.iter().all(no_worse);
    Some((smaller.x, explained))
}

/// Terms may have grown from another point than 0, and the way back is then long. It multiplies the error of the
/// undetermined part, so the second try moves only the variables that are undetermined on their own scale.
fn descend(case: &mut Case, slack: &Slack, suspects: &[usize]) -> Option<(Vec<f64>, bool)> {
    let wide = |j: usize| if slack.is_wide_in(j) { slack.part[j] } else { 0.0 };
    let wide = Vec::from_iter((0..slack.part.len()).map(wide));
    let smaller = downhill(case, &slack.part, suspects)
        .or_else(|| (wide != slack.part).then(|| downhill(case, &wide, suspects))?)?;
    Some((smaller, false))
}

/// Takes the row among the `suspects` whose terms change most along `part`, and follows them down by Newton's steps on their logarithm, until a
/// residual shows that they hid.
fn downhill(case: &mut Case, part: &[f64], suspects: &[usize]) -> Option<Vec<f64>> {
    let (x, rows, here) = (&case.point.x, case.rows, &case.terms.size);
    let (mut row, mut last, mut t) = (None, None, NEAR);
    let mut aim = 1.0;
    for _ in 0..if suspects.is_empty() { 0 } else { DESCENTS } {
        let y = case.probe(|j| x[j] + t * part[j]);
        let is_no_worse = |j: usize| case.response(&y, j).abs() <= MARGIN * rows.error(j);
        let sizes = (0..x.len()).all(is_no_worse).then(|| case.terms_at(&y).size)?;
        let change = |&i: &usize| (sizes[i] / here[i]).ln().abs();
        let i = row
            .or_else(|| suspects.iter().copied().max_by(|i, j| change(i).total_cmp(&change(j))))?;
        // The terms of the normal stay as they are.
        let size = sizes[i] + (rows.size[i] - here[i]);
        if CLEAR * size < rows.size[i] && case.response(&y, i).abs() > CLEAR * NOISE * size {
            return Some(y.x);
        }
        let (from, before) = last.replace((t, size)).unwrap_or((0.0, rows.size[i]));
        if row.replace(i).is_some() && size >= before {
            return None;
        }
        // The aim, in powers of e, doubles for as long as it is met, as it is by an exponential.
        let gain = (before / size).ln();
        aim = if (gain - aim).abs() < aim / CLEAR { 2.0 * aim } else { 1.0 };
        t = Some(t + (t - from) * aim / gain).filter(|t| t.is_finite())?;
    }
    None
}

/// Whether the equations that hold here are consistent, judged in the `hiding` rows by their constants alone.
fn constants_agree(case: &mut Case, slack: &mut Slack, hiding: &[usize]) -> bool {
    let (point, rows) = (case.point, case.rows);
    let base = case.probe(|i| if rows.is_held(i) { point.x[i] } else { 0.0 });
    let constant = |i: usize| if rows.is_held(i) { 0.0 } else { case.response(&base, i) };
    let constants = Vec::from_iter((0..point.x.len()).map(constant));
    let sizes = case.terms_at(&base).size;
    let matters = |i: usize, left: f64| {
        sizes[i] > 0.0 && left.abs() > NEAR * sizes[i] && hiding.binary_search(&i).is_ok()
    };
    slack.linear.is_consistent(case, &constants, matters)
}

/// Whether the `hidden` constants move no variable, and the rounding of their rows is nothing beside the
/// other constants, which are F at the `origin`.
fn are_idle(case: &Case, slack: &mut Slack, hidden: &[f64], origin: &Point) -> bool {
    let Some((h, _)) = slack.linear.solve_roughly(hidden) else { return false };
    let (x, unit) = (&case.point.x, &slack.linear.scale.column);
    let (longest, largest) = (slack.linear.scale.length(&h), max_abs(&origin.f));
    let is_still =
        |j: usize| h[j].abs() <= NEAR * if x[j] == 0.0 { longest * unit[j] } else { x[j].abs() };
    (0..x.len()).all(|i| {
        is_still(i) && (hidden[i] == 0.0 || case.rows.error(i) <= BACKWARD_ERROR * largest)
    })
}
