//! Follows Newton's correction, where the residual is clear of its rounding error.
//!
//! Along s times the correction, a row with a root of multiplicity m changes like (1 − s/m)ᵐ, and is
//! back at its residual by s = 2m. On an asymptote it changes like e⁻ˢ, and never comes back.

use std::f64::consts::E;
use std::ops::Range;

use super::newton::Linearisation;
use super::rows::{CLEAR, LEAST_SIZE, NOISE};
use super::{Case, Tail, Verdict};
use crate::linalg::vector::norm_of;
use crate::problem::Point;

/// The multiples of the correction that are tried. By the last, an exponential has left the range of an
/// `f64`.
const MULTIPLES: [f64; 6] = [4.0, 16.0, 64.0, 256.0, 1024.0, 4096.0];
/// A root is near if its row is back by this multiple.
const NEAR: f64 = 64.0;

/// At the first multiple, a row with a simple root is at −10 times its start, and an unaffected one at 1.
const SHORT_OF_A_ROOT: Range<f64> = -3.0..0.75;
/// From one multiple to the next, a multiple root lifts a row by more than this. Newton's correction does
/// not multiply the residual by as much.
const FASTER: f64 = 8.0;

/// Refuses the point if a `doubtful` row comes back only far away, or never.
pub(super) fn search(
    case: &mut Case,
    linear: &mut Linearisation,
    doubtful: &[usize],
) -> Option<Verdict> {
    let (point, rows) = (case.point, case.rows);
    let (x, residual) = (&point.x, &rows.residual);
    let clear = Vec::from_iter(doubtful.iter().copied().filter(|&i| rows.is_clear(i, residual[i])));
    if !(0..x.len()).any(|i| rows.is_clear(i, residual[i])) {
        return None;
    }
    // One correction removes the part of the residual that has a simple root. The next is the ray. Neither
    // says anything of a blind row's variable, and if they cannot be had, nothing shows a root.
    let blind = case.blind.clone();
    let mut correct = |residual: &[f64], factor: f64| {
        let h = linear.solve(residual)?.into_iter().zip(&blind);
        Some(Vec::from_iter(h.map(|(h, &blind)| if blind { 0.0 } else { -factor * h })))
    };
    let unknown = Some(Verdict::Unsolved(f64::INFINITY));
    let Some(first) = correct(residual, 1.0) else { return unknown };
    let base = case.probe(|i| x[i] + first[i]);
    let mut left = case.corrected(&base);
    (0..x.len()).filter(|&i| rows.is_held(i)).for_each(|i| left[i] = 0.0);
    let Some(ray) = correct(&left, E) else { return unknown };
    let size = |residual: &[f64]| norm_of(doubtful.iter().map(|&i| residual[i] / rows.size[i]));
    if size(&left) > FASTER * size(residual).max(CLEAR * NOISE * (doubtful.len() as f64).sqrt()) {
        return unknown;
    }
    // If that correction has sunk the rest in rounding too, the ray begins one length farther back.
    let sunk = !doubtful.iter().any(|&i| rows.is_clear(i, left[i]));
    if sunk && shows_again(case, &base, &left, doubtful) {
        return Some(Verdict::Inflated(base.x));
    }
    let base = if sunk { case.probe(|i| base.x[i] - ray[i]) } else { base };
    // A sum of many tails leaves Newton's direction ill-defined, but fades as its variables grow.
    let mut outwards = vec![0.0; x.len()];
    clear.iter().for_each(|&i| outwards[i] = x[i] / MULTIPLES[0]);
    follow(case, &base, &ray, doubtful).or_else(|| follow(case, point, &outwards, &clear))
}

/// Whether one of the `rows` has smaller terms at `base`, beside which what is `left` of it is no rounding.
fn shows_again(case: &mut Case, base: &Point, left: &[f64], rows: &[usize]) -> bool {
    let there = case.terms_at(base).size;
    rows.iter().any(|&i| {
        let size = there[i] + (case.rows.size[i] - case.terms.size[i]);
        2.0 * size < case.rows.size[i] && left[i].abs() > CLEAR * NOISE * size
    })
}

/// Refuses the point if one of the `rows` keeps falling along the ray from `base`, without reaching 0.
fn follow(case: &mut Case, base: &Point, ray: &[f64], rows: &[usize]) -> Option<Verdict> {
    let start = Vec::from_iter((0..ray.len()).map(|i| case.response(base, i)));
    let clear = rows.iter().filter(|&&i| case.rows.is_clear(i, start[i]));
    let (mut fading, mut outside) =
        (Vec::from_iter(clear.map(|&i| (i, 1.0, true))), None::<Vec<f64>>);
    for s in MULTIPLES {
        let y = (!fading.is_empty()).then(|| case.probe(|i| base.x[i] + s * ray[i]))?;
        if !y.is_finite() {
            return outside.map(|_| Verdict::Unsolved(f64::INFINITY));
        }
        let terms = case.terms_at(&y);
        fading.retain_mut(|(i, last, sure)| {
            let (i, share) = (*i, case.response(&y, *i) / start[*i]);
            let (before, noise) = (std::mem::replace(last, share), CLEAR * NOISE * terms.size[i]);
            let (lost, held) = ((share * start[i]).abs() <= noise, y.v[i] == 0.0 && y.f[i] != 0.0);
            if s == MULTIPLES[0] && (held || lost && !terms.is_out_of_range(i)) {
                return false;
            }
            // At a bound, a correction that leaves the set while F pushes inwards finds no root either.
            let stays = y.x[i] == outside.as_ref().unwrap_or(&base.x)[i];
            let barred = stays && ray[i] * start[i].signum() > NOISE * y.x[i].abs();
            let falls = (0.0..0.99 * before).contains(&share) || held && share >= 0.0;
            let fades =
                falls || lost && share.abs() < 1.0 || barred && (0.0..1.01).contains(&share);
            // The error of the ray may hold a row level or lift it linearly, but a root brings it back faster.
            *sure &= fades;
            fades
                || if s == MULTIPLES[0] {
                    SHORT_OF_A_ROOT.contains(&share)
                } else {
                    share.abs() < (FASTER * before.abs()).max(0.5)
                }
        });
        if !fading.iter().any(|row| row.2) && s > NEAR {
            return Some(Verdict::Unsolved(f64::INFINITY));
        }
        outside = Some(y.x);
    }
    let outside = outside?;
    let pushes_out = fading.iter().map(|&(i, ..)| start[i] * ray[i]).sum::<f64>() < 0.0;
    let tail = Tail { inside: case.point.x.clone(), outside, pushes_out };
    Some(Verdict::Fading(Box::new(tail), None))
}

/// The tail of a `doubtful` row whose terms fade as x grows. Far enough out, the rounding of x is as
/// large as the length over which they do, and no shape can be read.
pub(super) fn outwards(case: &mut Case, doubtful: &[usize]) -> Option<Tail> {
    let (x, here) = (&case.point.x, &case.terms.size);
    let mut grown = x.clone();
    doubtful.iter().for_each(|&i| grown[i] *= 2.0);
    let y = Some(case.probe(|i| grown[i])).filter(|y| y.is_finite() && y.x != *x)?;
    let terms = case.terms_at(&y);
    let fades = |&i: &usize| {
        let vanished = terms.size[i] < LEAST_SIZE && !terms.is_out_of_range(i);
        y.f[i].abs() < case.point.f[i].abs() && !vanished && CLEAR * CLEAR * terms.size[i] < here[i]
    };
    let fading = Vec::from_iter(doubtful.iter().copied().filter(fades));
    let pushes_out = fading.iter().map(|&i| case.rows.residual[i] * x[i]).sum::<f64>() < 0.0;
    (!fading.is_empty()).then(|| Tail { inside: x.clone(), outside: y.x, pushes_out })
}
