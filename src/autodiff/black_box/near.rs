//! A black box near a point, with no Jacobian: its products, and the sizes of its terms.

use super::BlackBox;
use crate::autodiff::Linearisation;
use crate::differences::Forward;
use crate::linalg::probed_sizes;

/// Terms that hide a change are about this multiple of it, with a margin for the gaps between the changes tried.
const HIDING: f64 = 16.0 / f64::EPSILON;
/// A row that is below this share of its slopes may be rounding error, though x is too small to explain it.
const TINY: f64 = 1e-10;

/// Products from the user's closure, or else from differences.
pub(super) struct Near<'a> {
    pub source: &'a BlackBox<'a>,
    /// Those at no point yet.
    pub differences: Forward<'a>,
    pub x: Vec<f64>,
    pub f: Vec<f64>,
}

impl Linearisation for Near<'_> {
    fn apply(&self, v: &[f64], out: &mut [f64]) {
        match &self.source.product {
            Some(product) => product(&self.x, v, out),
            None => Forward { x: &self.x, f: &self.f, ..self.differences }.product(v, out),
        }
    }

    fn add_terms(&self, _: &[f64], _: usize, out: &mut [f64]) {
        out.fill(f64::NAN);
    }
}

/// The size of the terms of each row, from a few products.
pub(super) fn probed_terms(near: &dyn Linearisation, differences: &Forward) -> Vec<f64> {
    let Forward { x, f, .. } = *differences;
    let apply = |v: &[f64], out: &mut [f64]| {
        out.fill(0.0);
        near.apply(v, out);
    };
    let mut terms = vec![0.0; x.len()];
    probed_sizes(apply, &Vec::from_iter(x.iter().map(|x| x.abs())), &mut terms);
    // Unless some variable is far below 1, the slopes are much like the terms, and explain no more.
    let is_open = |i: usize| {
        x[i].abs() < TINY.sqrt() && TINY * terms[i] < f[i].abs() && f[i].abs() < TINY.sqrt()
    };
    if (0..x.len()).any(is_open) {
        let mut slopes = terms.clone();
        probed_sizes(apply, &Vec::from_iter(x.iter().map(|x| x.abs().max(1.0))), &mut slopes);
        let hidden = hidden_terms(differences, [&terms, &slopes], &apply);
        terms.iter_mut().zip(hidden).for_each(|(terms, hidden)| *terms += hidden);
    }
    terms
}

/// For each row, the size of terms that its slopes do not show. Those give the `terms` |DF||x|, and the `slopes` for
/// variables of at least 1.
pub(super) fn hidden_terms(
    differences: &Forward,
    [terms, slopes]: [&[f64]; 2],
    apply: &dyn Fn(&[f64], &mut [f64]),
) -> Vec<f64> {
    let f = differences.f;
    let is_unexplained = |i: usize| TINY * terms[i] < f[i].abs() && f[i].abs() < TINY * slopes[i];
    if !(0..f.len()).any(is_unexplained) {
        return vec![0.0; f.len()];
    }
    let lost = differences.lost_changes(apply);
    (0..f.len()).map(|i| if is_unexplained(i) { HIDING * lost[i] } else { 0.0 }).collect()
}
