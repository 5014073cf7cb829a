//! What the signs and the zeros of a Jacobian say about its problem, whatever the units of rows and variables.

use super::Matrix;
use super::vector::reset;

/// Products of entries that differ by less than this share may differ by the error of differences.
const SAME: f64 = 1e-3;

impl Matrix {
    /// The entries of an own row that are not 0, those in lifted columns too.
    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        let (n, dense) = (self.dim(), self.dense());
        let sparse = dense.is_none().then(|| self.sparse().row(i)).into_iter().flatten();
        let dense =
            dense.into_iter().flat_map(move |a| a[i..].iter().step_by(n).copied().enumerate());
        dense.chain(sparse).filter(|entry| entry.1 != 0.0)
    }

    fn entry(&self, i: usize, j: usize) -> f64 {
        match self.dense() {
            Some(a) => a[i + j * self.dim()],
            None => self.sparse().position(i, j).map_or(0.0, |at| self.sparse().value[at]),
        }
    }

    /// A diagonal entry, or NaN if a lifted quantity may add to it.
    fn own_slope(&self, i: usize) -> f64 {
        let is_lifted = self.lifted() > 0 && self.row(i).any(|(j, _)| j >= self.dim());
        if is_lifted { f64::NAN } else { self.entry(i, i) }
    }

    /// Whether the principal minors of orders 1 and 2, `among` some variables, are those of a monotone matrix: none is
    /// negative, and an entry beside a zero on the diagonal has a mirror image.
    pub fn may_be_monotone(&self, among: impl Fn(usize) -> bool) -> bool {
        let n = self.dim();
        (0..n).filter(|&i| among(i)).all(|i| {
            let own = self.own_slope(i);
            own.is_nan()
                || own >= 0.0
                    && self.row(i).filter(|&(j, _)| j != i && among(j)).all(|(j, a)| {
                        let (minor, image) = (own * self.own_slope(j), self.entry(j, i));
                        minor.is_nan() || (1.0 - SAME) * a * image < minor
                    })
        })
    }

    /// Whether a sparse matrix has its rows in no order. A factor without pivoting would be dense, and inaccurate.
    pub fn is_scrambled(&self) -> bool {
        self.dense().is_none() && 4 * self.rows_without_pivot() > self.dim()
    }

    /// The rows that offer no pivot, neither on the diagonal nor as a pair of mirrored entries.
    pub fn rows_without_pivot(&self) -> usize {
        let lacks_pivot = |&i: &usize| {
            self.own_slope(i) == 0.0
                && self.row(i).next().is_some()
                && self.row(i).all(|(j, _)| self.entry(j, i) == 0.0)
        };
        (0..self.dim()).filter(lacks_pivot).count()
    }

    /// Whether no entry off the diagonal is positive and some lack their mirror image's value, as in the generator of a
    /// Markov chain or an upwind scheme.
    pub fn is_upwind(&self) -> bool {
        let is_z = (0..self.dim()).all(|i| self.row(i).all(|(j, a)| j == i || a < 0.0));
        self.lifted() == 0 && is_z && !self.is_symmetric()
    }

    /// The positive s with sᵢ|Aᵢⱼ| = sⱼ|Aⱼᵢ|, if there is one. It undoes the units that a user has given the rows.
    pub fn balancing(&self) -> Option<Vec<f64>> {
        let (n, mut stack) = (self.dim(), Vec::new());
        let mut s = vec![0.0; n];
        for root in 0..n {
            if s[root] == 0.0 {
                s[root] = 1.0;
                stack.push(root);
            }
            while let Some(i) = stack.pop() {
                for (j, a) in self.row(i).filter(|&(j, _)| j < n) {
                    let wanted = s[i] * (a / self.entry(j, i)).abs();
                    if s[j] == 0.0 && wanted.is_normal() {
                        s[j] = wanted;
                        stack.push(j);
                    } else if (wanted - s[j]).abs() > SAME * s[j] {
                        return None;
                    }
                }
            }
        }
        Some(s)
    }

    /// Marks the multipliers of a matrix [H Aᵀ; −A 0] in any order: variables without a slope in their own row, or in
    /// each other's, that have a skew partner. The last ones are `known` to be such. Empty if there are none.
    pub fn find_multipliers(&self, known: usize, is_multiplier: &mut Vec<bool>) {
        let n = self.dim();
        let open = |i: usize| i < n - known && self.own_slope(i) == 0.0;
        reset(is_multiplier, if known > 0 { n - known } else { 0 }, false);
        if known > 0 || !(0..n).any(open) {
            return is_multiplier.resize(is_multiplier.len() + known, true);
        }
        let mut sides = Vec::from_iter((0..n).map(|i| (!open(i)).then_some(false)));
        let mut queue = std::collections::VecDeque::from_iter((0..n).filter(|&i| !open(i)));
        for root in 0..=n {
            while let Some(i) = queue.pop_front() {
                for (j, a) in self.row(i).filter(|&(j, _)| j < n) {
                    if sides[j].is_none() && a * self.entry(j, i) < 0.0 {
                        sides[j] = sides[i].map(|side| !side);
                        queue.push_back(j);
                    } else if sides[i] == Some(true) && sides[j] == Some(true) {
                        return;
                    }
                }
            }
            if root < n && sides[root].is_none() {
                sides[root] = Some(false);
                queue.push_back(root);
            }
        }
        if sides.contains(&Some(true)) {
            is_multiplier.extend(sides.iter().map(|side| *side == Some(true)));
        }
    }
}
