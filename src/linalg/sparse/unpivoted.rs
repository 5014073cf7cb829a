//! Sparse factorisation without pivoting: LDLᵀ if a scaling of its rows makes K symmetric, else LU.
//!
//! A monotone K with a small diagonal added has either in every order (Vanderbei's quasi-definite
//! matrices), so faer's order for the pattern of K + Kᵀ is chosen for sparsity alone. It puts dense
//! rows last, where they cause no fill.

use faer::Side;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::{SupernodalThreshold, SymbolicSupernodalParams};

use super::columns::Columns;
use super::frontal::Frontal;
use crate::limits::MAX_ENTRIES;
use crate::linalg::{Csr, Resources};

/// Supernodes merge up to each width if that adds at most this share of zeros.
const RELAX: [(usize, f64); 4] = [(4, 1.0), (16, 0.4), (48, 0.1), (usize::MAX, 0.05)];
/// Fronts do not pay if they are so narrow that moving them takes this many times the entries of the factor.
const NARROW: usize = 16;

enum Numeric {
    Columns(Columns),
    Frontal(Frontal),
}

pub(super) struct Unpivoted {
    numeric: Numeric,
    /// The entries of L, and the operations of an LDLᵀ.
    pub entries: usize,
    pub flops: f64,
    /// The most other numbers that a factorisation stores.
    pub work: usize,
}

impl Unpivoted {
    pub fn analyse(k: &Csr) -> Option<Self> {
        Self::analyse_as(k, SupernodalThreshold(1.0), SymmetricOrdering::Amd)
    }

    fn analyse_as(
        k: &Csr,
        threshold: SupernodalThreshold,
        ordering: SymmetricOrdering<u32>,
    ) -> Option<Self> {
        let parameters = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: threshold,
            supernodal_params: SymbolicSupernodalParams { relax: Some(&RELAX) },
            ..Default::default()
        };
        let lower = lower_pattern(k);
        let symbolic = factorize_symbolic_cholesky(
            lower.transposed_pattern(),
            Side::Upper,
            ordering,
            parameters,
        )
        .ok()?;
        let (order, pivot) = symbolic.perm()?.arrays();
        match symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(factor) => {
                let columns = Columns::new(k, order, pivot, factor.factor());
                let (entries, flops) = columns.size();
                Some(Self { numeric: Numeric::Columns(columns), entries, flops, work: 2 * entries })
            }
            SymbolicCholeskyRaw::Supernodal(nodes) => {
                let frontal = Frontal::new(k, order, pivot, nodes);
                let (entries, flops, work) = frontal.size();
                if frontal.traffic() > NARROW * entries && entries < MAX_ENTRIES / 4 {
                    let ordering = SymmetricOrdering::Custom(symbolic.perm()?);
                    return Self::analyse_as(k, SupernodalThreshold::FORCE_SIMPLICIAL, ordering);
                }
                Some(Self { numeric: Numeric::Frontal(frontal), entries, flops, work })
            }
        }
    }

    /// Factors the analysed pattern with these values. Returns the number of negative pivots, or nothing at a zero
    /// one or when time is out.
    pub fn factor(
        &mut self,
        values: &[f64],
        symmetric: bool,
        resources: &Resources,
    ) -> Option<usize> {
        match &mut self.numeric {
            Numeric::Columns(columns) => columns.factor(values, symmetric, resources),
            Numeric::Frontal(frontal) => frontal.factor(values, symmetric, resources),
        }
    }

    /// Overwrites b with K⁻¹b.
    pub fn solve(&mut self, b: &mut [f64]) {
        match &mut self.numeric {
            Numeric::Columns(columns) => columns.solve(b),
            Numeric::Frontal(frontal) => frontal.solve(b),
        }
    }
}

/// The pattern of the lower triangle of K + Kᵀ.
fn lower_pattern(k: &Csr) -> Csr {
    let (n, mut lower, mut lone) = (k.rows(), Csr::default(), Vec::new());
    lower.clear();
    for i in 0..n {
        for (j, _) in k.row(i) {
            if j <= i {
                lower.push(j, 0.0);
            } else if k.position(j, i).is_none() {
                lone.push((j, i, 0.0));
            }
        }
        lower.end_row();
    }
    if lone.is_empty() {
        return lower;
    }
    lone.extend((0..n).flat_map(|i| lower.row(i).map(move |(j, v)| (i, j, v))));
    Csr::from_triplets(n, &lone)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::linalg::vector::scatter;

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 128,
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        /// On diagonally dominant matrices, from diagonal ones to those with large fronts.
        #[test]
        fn the_solution_is_the_planted_one(n in 1..300usize, degree in 0..6usize, symmetric: bool, fronts: bool, seed: u32) {
            let draw = |k: usize| scatter(k, seed.into());
            let mut entries: Vec<_> = (0..n).map(|i| (i, i, draw(i).signum() * 40.0)).collect();
            for e in (0..n * degree).map(|e| 3 * e + n) {
                let [i, j] = [e, e + 1].map(|k| (draw(k).abs() * n as f64) as usize % n);
                entries.push((i, j, draw(e + 2)));
                entries.extend(symmetric.then(|| (j, i, draw(e + 2))));
            }
            let k = Csr::from_triplets(n, &entries);
            let mut b: Vec<f64> = (0..n).map(|i| k.row(i).map(|(j, v)| v * draw(j)).sum()).collect();
            let threshold = SupernodalThreshold(if fronts { 0.0 } else { f64::INFINITY });
            let mut factor = Unpivoted::analyse_as(&k, threshold, SymmetricOrdering::Amd).unwrap();
            prop_assert!(factor.factor(&k.value, symmetric, &Resources::default()).is_some());
            factor.solve(&mut b);
            prop_assert!((0..n).all(|j| (b[j] - draw(j)).abs() < 1e-13));
        }
    }
}
