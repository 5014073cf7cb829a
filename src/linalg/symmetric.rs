//! Sparse Cholesky and LDLᵀ, for any matrix that a scaling of its rows makes symmetric.
//!
//! That covers gradients, saddle problems and multipliers (scaled by −1), and most lifted sums.
//! A monotone K then becomes quasi-definite, which has an LDLᵀ in every order (Vanderbei), so the
//! order is chosen for sparsity alone. It puts dense rows last, where they cause no fill.

use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::cholesky::{
    LdltRef, LltRef, SymbolicCholesky, SymbolicCholeskyRaw, factorize_symbolic_cholesky,
};
use faer::{Conj, MatMut, Par, Side};

use super::Csr;
use super::resources::{Resources, Scratch};
use super::vector::reset;

/// Without pivoting, smaller pivots of an indefinite unit-scale matrix would ruin the factor.
const LEAST_PIVOT: f64 = 1e-9;

pub(super) struct Symmetric {
    /// The lower triangle of the pattern of K + Kᵀ, with the values of the symmetrised matrix.
    lower: Csr,
    /// For each entry of K, where its mirror image is stored.
    mirror: Vec<Option<u32>>,
    symbolic: SymbolicCholesky<u32>,
    /// t, such that sign(t)·|t|K|t|⁻¹ is symmetric.
    balance: Vec<f64>,
    definite: bool,
    factor: Vec<f64>,
    scratch: Scratch,
    pub flops: f64,
}

impl Symmetric {
    pub fn analyse(k: &Csr) -> Option<Self> {
        let n = k.rows();
        let (mut mirror, mut lower, mut lone) = (Vec::new(), Csr::default(), Vec::new());
        mirror.reserve(k.index.len());
        lower.clear();
        for i in 0..n {
            for (j, _) in k.row(i) {
                let image = k.position(j, i);
                mirror.push(image.map(|at| at as u32));
                if j <= i {
                    lower.push(j, 0.0);
                } else if image.is_none() {
                    lone.push((j, i, 0.0));
                }
            }
            lower.end_row();
        }
        if !lone.is_empty() {
            lone.extend((0..n).flat_map(|i| lower.row(i).map(move |(j, v)| (i, j, v))));
            lower = Csr::from_triplets(n, &lone);
        }
        let pattern = lower.transposed_pattern();
        let symbolic = factorize_symbolic_cholesky(
            pattern,
            Side::Upper,
            Default::default(),
            Default::default(),
        )
        .ok()?;
        let flops = match symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(_) => (symbolic.len_val() as f64).powi(2) / n as f64,
            SymbolicCholeskyRaw::Supernodal(nodes) => (0..nodes.n_supernodes())
                .map(|s| {
                    let width = (nodes.supernode_end()[s] - nodes.supernode_begin()[s]) as f64;
                    let below = nodes.supernode(s).pattern().len() as f64;
                    width * (below * (below + width) + width * width / 3.0)
                })
                .sum(),
        };
        let (balance, factor, scratch) = Default::default();
        Some(Self { lower, mirror, symbolic, balance, definite: false, factor, scratch, flops })
    }

    /// The number of entries of the factor.
    pub fn entries(&self) -> usize {
        self.symbolic.len_val()
    }

    /// Finds t with tᵢ|tᵢ|Kᵢⱼ = tⱼ|tⱼ|Kⱼᵢ by walking the graph of K.
    pub fn symmetrise(&mut self, k: &Csr) -> bool {
        let s = &mut self.balance;
        reset(s, k.rows(), 0.0);
        let mut stack = Vec::new();
        for root in 0..k.rows() {
            if s[root] == 0.0 {
                s[root] = 1.0;
                stack.push(root);
            }
            while let Some(i) = stack.pop() {
                for at in k.span(i).filter(|&at| k.value[at] != 0.0) {
                    let j = k.index[at] as usize;
                    let image = self.mirror[at].map_or(0.0, |image| k.value[image as usize]);
                    let product = s[i] * k.value[at];
                    if s[j] == 0.0 {
                        s[j] = product / image;
                        stack.push(j);
                    }
                    let agrees = (product - s[j] * image).abs() <= 1e-9 * product.abs();
                    if !agrees || !(1e-60..1e60).contains(&s[j].abs()) {
                        return false;
                    }
                }
            }
        }
        s.iter_mut().for_each(|s| *s = s.abs().sqrt().copysign(*s));
        true
    }

    /// Factors the K that was last symmetrised. False if it has a zero pivot.
    pub fn factor(&mut self, k: &Csr, resources: &Resources) -> bool {
        let t = &self.balance;
        self.definite = t.iter().all(|&t| t > 0.0);
        for i in 0..k.rows() {
            let mut entries = k.row(i).peekable();
            for at in self.lower.span(i) {
                let j = self.lower.index[at] as usize;
                let mut value = entries.next_if(|entry| entry.0 == j).map_or(0.0, |entry| entry.1);
                if i == j && !self.definite && value.abs() < LEAST_PIVOT {
                    value = LEAST_PIVOT;
                }
                self.lower.value[at] = t[i] * value / t[j].abs();
            }
        }
        if self.factor.len() != self.entries() {
            self.factor = vec![0.0; self.entries()];
        }
        let a = SparseColMatRef::new(self.lower.transposed_pattern(), &self.lower.value);
        let (symbolic, par) = (&self.symbolic, resources.parallelism(self.flops));
        if self.definite {
            let need = symbolic.factorize_numeric_llt_scratch::<f64>(par, Default::default());
            let (stack, plain) = (self.scratch.stack(need), Default::default());
            let l = &mut self.factor;
            self.definite = symbolic
                .factorize_numeric_llt(l, a, Side::Upper, plain, par, stack, Default::default())
                .is_ok();
        }
        self.definite || {
            let need = symbolic.factorize_numeric_ldlt_scratch::<f64>(par, Default::default());
            let (stack, plain) = (self.scratch.stack(need), Default::default());
            let l = &mut self.factor;
            symbolic
                .factorize_numeric_ldlt(l, a, Side::Upper, plain, par, stack, Default::default())
                .is_ok()
        }
    }

    pub fn solve(&mut self, b: &mut [f64]) {
        b.iter_mut().zip(&self.balance).for_each(|(b, t)| *b *= t);
        let n = b.len();
        let rhs = MatMut::from_column_major_slice_mut(b, n, 1);
        let stack = self.scratch.stack(self.symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        let (symbolic, factor) = (&self.symbolic, &self.factor[..]);
        if self.definite {
            LltRef::new(symbolic, factor).solve_in_place_with_conj(Conj::No, rhs, Par::Seq, stack);
        } else {
            LdltRef::new(symbolic, factor).solve_in_place_with_conj(Conj::No, rhs, Par::Seq, stack);
        }
        b.iter_mut().zip(&self.balance).for_each(|(b, t)| *b /= t.abs());
    }
}
