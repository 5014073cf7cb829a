//! Bounds on the distance to a solution, from F at a centre and its slopes on a box.
//!
//! Each route finds a set about the centre on whose boundary F, or a regular multiple of it, points inward. By
//! Brouwer's theorem that set holds a solution, provided that it lies in the box. Approximate inverses and solutions
//! come from floating point, but only intervals decide.

mod comparison;
mod definite;
mod precondition;

use super::interval::{Interval, norm};
use super::jacobian::Row;
use crate::error::Unproved;
use comparison::Comparison;

/// The most variables for a dense inverse, and the most for which it is tried first, as its radii are the tightest.
const MOST_DENSE: usize = 2500;
const FEW: usize = 300;
/// The most products in JᵀJ.
const MOST_PRODUCTS: usize = 1 << 24;

/// F(centre + d) ∈ f + J·d. A weak variable has d ≥ 0, complementary to its row. The other rows are equations.
pub(super) struct Linearised {
    pub rows: Vec<Row>,
    pub f: Vec<Interval>,
    pub is_weak: Vec<bool>,
}

/// Bounds on |d|, and whether the box can hold only one solution.
type Bound = (Vec<f64>, bool);

impl Linearised {
    /// How hard row i may push its variable away from the centre.
    fn push(&self, i: usize) -> f64 {
        if self.is_weak[i] { (-self.f[i].lo).max(0.0) } else { self.f[i].magnitude() }
    }

    fn diagonal(&self, i: usize) -> f64 {
        self.rows[i].iter().find(|entry| entry.0 == i).map_or(0.0, |entry| entry.1.lo)
    }
}

#[derive(Default)]
pub(super) struct Routes {
    /// For each variable, its entry in the vector that last served the sparse comparison matrix.
    weights: Vec<f64>,
}

impl Routes {
    /// The model is in these `variables`.
    pub fn bound(&mut self, model: &Linearised, variables: &[usize]) -> Result<Bound, Unproved> {
        let n = variables.len();
        if n == 0 {
            return Ok((Vec::new(), true));
        }
        let dense = |is_due: bool| is_due.then(|| preconditioned(model)).flatten();
        let found = dense(n <= FEW)
            .or_else(|| Some((self.dominant(model, variables)?, true)))
            .or_else(|| dense(n > FEW && n <= MOST_DENSE))
            .or_else(|| Some((comparison::with_block(model, &vec![true; n])?, true)))
            .or_else(|| Some(((n > MOST_DENSE).then(|| least_singular(model))??, true)));
        found.ok_or(if n > MOST_DENSE { Unproved::TooLarge } else { Unproved::Singular })
    }

    /// For an H-matrix, by one rough sparse solve.
    fn dominant(&mut self, model: &Linearised, variables: &[usize]) -> Option<Vec<f64>> {
        let matrix = Comparison::new(model, false)?;
        let last = variables.iter().map(|&j| self.weights.get(j).copied().unwrap_or(0.0));
        matrix.radii(&Vec::from_iter(last)).or_else(|| {
            let weights = matrix.solve_roughly()?;
            self.weights = vec![0.0; variables.last()? + 1];
            variables.iter().zip(&weights).for_each(|(&j, &weight)| self.weights[j] = weight);
            matrix.radii(&weights)
        })
    }
}

/// Krawczyk's test, with the weak variables left in their Schur complement. That must be an H-matrix, or positive
/// definite, or for existence alone an M-matrix without its positive entries.
fn preconditioned(model: &Linearised) -> Option<Bound> {
    let model = precondition::apply(model)?;
    let by_rows = |is_one_sided| Comparison::new(&model, is_one_sided)?.relax();
    let unique = by_rows(false).or_else(|| comparison::with_block(&model, &model.is_weak));
    unique.map(|radii| (radii, true)).or_else(|| Some((by_rows(true)?, false)))
}

/// For equations, ‖d‖ ≤ ‖f‖/σ, where σ bounds the singular values of J from below. It comes from JᵀJ at unit scale.
fn least_singular(model: &Linearised) -> Option<Vec<f64>> {
    let (n, products) =
        (model.f.len(), model.rows.iter().map(|row| row.len().pow(2)).sum::<usize>());
    (!model.is_weak.contains(&true) && products <= MOST_PRODUCTS).then_some(())?;
    let (rows, mut columns) = (precondition::row_sizes(model), vec![0.0; n]);
    for (row, size) in model.rows.iter().zip(&rows) {
        row.iter()
            .for_each(|&(j, slope)| columns[j] = f64::max(columns[j], slope.magnitude() / size));
    }
    // The norm of the radius of J is at most its greatest sum along a row or a column.
    let (mut gram, mut sums) = (Vec::with_capacity(products), vec![Interval::ZERO; 2 * n]);
    for (i, row) in model.rows.iter().enumerate() {
        let middle = Vec::from_iter(row.iter().map(|&(j, slope)| {
            let (middle, radius) = (slope / rows[i] / columns[j]).centred();
            [i, n + j].into_iter().for_each(|k| sums[k] = sums[k] + radius);
            (j, middle)
        }));
        for &(j, a) in &middle {
            gram.extend(middle.iter().map(|&(k, b)| (j, k, Interval::point(a) * b)));
        }
    }
    let spread = sums.into_iter().fold(Interval::ZERO, Interval::max);
    let least = Interval::point(definite::least_eigenvalue(n, gram)?).sqrt() - spread;
    let distance = norm(model.f.iter().zip(&rows).map(|(&f, &size)| f / size)) / least;
    (least.lo > 0.0 && distance.is_defined())
        .then(|| columns.iter().map(|&size| (distance / size).hi).collect())
}
