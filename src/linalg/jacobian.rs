//! A Jacobian that is stored, or that can only be applied.

use std::sync::LazyLock;

use super::Matrix;
use super::vector::{dot, irregular, norm, sum_and_size};

/// The products with irregular signs that estimate the size of a row.
const PROBES: u64 = 3;

/// A square matrix that is known by its products alone.
pub(crate) trait Linear {
    fn dim(&self) -> usize;
    /// out ← Ax.
    fn apply(&self, x: &[f64], out: &mut [f64]);
    /// The relative error of a product, which is 0 unless it is a difference.
    fn error(&self) -> f64;
}

#[derive(Clone, Copy)]
pub(crate) struct Jacobian<'a> {
    /// Without rows if there are `products`.
    pub stored: &'a Matrix,
    pub products: Option<&'a dyn Linear>,
}

impl<'a> From<&'a Matrix> for Jacobian<'a> {
    fn from(stored: &'a Matrix) -> Self {
        Self { stored, products: None }
    }
}

impl<'a> Jacobian<'a> {
    pub fn of(products: &'a dyn Linear) -> Self {
        static EMPTY: LazyLock<Matrix> = LazyLock::new(Matrix::default);
        Self { stored: &EMPTY, products: Some(products) }
    }

    pub fn is_matrix_free(self) -> bool {
        self.products.is_some()
    }

    pub fn dim(self) -> usize {
        self.products.map_or(self.stored.dim(), Linear::dim)
    }

    /// out ← Ax.
    pub fn apply(self, x: &[f64], out: &mut [f64]) {
        match self.products {
            Some(products) => products.apply(x, out),
            None => self.stored.apply(x, out),
        }
    }

    /// The same in the `wanted` rows. The others may or may not be written.
    pub fn apply_rows(self, wanted: &[bool], x: &[f64], out: &mut [f64]) {
        match self.products {
            Some(products) if wanted.contains(&true) => products.apply(x, out),
            Some(_) => {}
            None => self.stored.apply_rows(wanted, x, out),
        }
    }

    /// out ← |A|x for x ≥ 0. Products give less, but seldom less than the root of the sum of the squares.
    pub fn apply_abs(self, x: &[f64], out: &mut [f64]) {
        match self.products {
            Some(products) => probed_sizes(|x, out| products.apply(x, out), x, out),
            None => self.stored.apply_abs(x, out),
        }
    }

    /// |A|·|x|, the size of the terms of Ax.
    pub fn sizes(self, x: &[f64]) -> Vec<f64> {
        let mut sizes = vec![0.0; x.len()];
        self.apply_abs(&Vec::from_iter(x.iter().map(|x| x.abs())), &mut sizes);
        sizes
    }

    /// out ← |A|ᵀx for x ≥ 0. Products know no columns, and take them to be like their rows.
    pub fn apply_abs_transposed(self, x: &[f64], out: &mut [f64]) {
        match self.products {
            Some(_) => self.apply_abs(x, out),
            None => self.stored.apply_abs_transposed(x, out),
        }
    }

    /// Whether A = Aᵀ up to rounding.
    pub fn is_symmetric(self) -> bool {
        match self.products {
            Some(products) => saddle_split(products) == Some(products.dim()),
            None => self.stored.is_symmetric(),
        }
    }
}

/// x with the irregular signs of a `seed`.
fn with_signs(x: &[f64], seed: u64) -> Vec<f64> {
    x.iter().enumerate().map(|(j, x)| x * irregular(j, seed).signum()).collect()
}

/// For each row, the largest of a few products with x, and with x under other signs and weights.
pub(crate) fn probed_sizes(apply: impl Fn(&[f64], &mut [f64]), x: &[f64], out: &mut [f64]) {
    let mut image = vec![0.0; x.len()];
    apply(x, out);
    for seed in 1..PROBES {
        apply(
            &Vec::from_iter(x.iter().enumerate().map(|(j, x)| x * irregular(j, seed))),
            &mut image,
        );
        out.iter_mut().zip(&image).for_each(|(out, image)| *out = out.abs().max(image.abs()));
    }
}

/// The lengths of the rows of a matrix, as far as products with random signs tell them apart.
///
/// Scaling by their noise would scatter the clusters of eigenvalues on which a Krylov method lives. So within each of
/// the `groups`, their logarithms shrink towards the mean by the share of their variance that is noise (James and Stein).
pub(crate) fn probed_lengths(
    apply: impl Fn(&[f64], &mut [f64]),
    groups: &[Vec<usize>],
    out: &mut [f64],
) {
    // A row that lies farther than this from the mean of the logarithms is no noise.
    const OUTLIER: f64 = 3.0;
    let (n, count) = (out.len(), PROBES as f64);
    let images = Vec::from_iter((0..PROBES).map(|seed| {
        apply(&with_signs(&vec![1.0; n], seed), out);
        out.to_vec()
    }));
    let samples = |i: usize| images.iter().map(move |image| image[i].abs());
    (0..n).for_each(|i| out[i] = norm(&Vec::from_iter(samples(i))) / count.sqrt());
    for group in groups {
        let rows = Vec::from_iter(group.iter().copied().filter(|&i| out[i].is_normal()));
        let mean = |term: &dyn Fn(usize) -> f64| {
            rows.iter().map(|&i| term(i)).sum::<f64>() / rows.len() as f64
        };
        let centre = mean(&|i| out[i].ln());
        let variance = mean(&|i| (out[i].ln() - centre).powi(2));
        let deviation = |i: usize, sample: f64| (sample / out[i]).ln().max(-OUTLIER).powi(2);
        let noise = mean(&|i| samples(i).map(|sample| deviation(i, sample)).sum())
            / (count * (count - 1.0));
        let shrink = if variance > noise { noise / variance } else { 1.0 };
        for i in rows {
            out[i] *= (shrink * (centre - out[i].ln())).clamp(-OUTLIER, OUTLIER).exp();
        }
    }
}

/// The k for which A is symmetric once its rows from k on are negated, as the Jacobian of a saddle function is whose
/// first k variables minimise. It is the dimension if A is symmetric.
///
/// With S those signs, ⟨u, SAv⟩ = ⟨v, SAu⟩ for any u and v. So two products test every k.
pub(crate) fn saddle_split(a: &dyn Linear) -> Option<usize> {
    let n = a.dim();
    let [(u, of_u), (v, of_v)] = [0, 1].map(|seed| {
        let (x, mut image) = (Vec::from_iter((0..n).map(|j| irregular(j, seed))), vec![0.0; n]);
        a.apply(&x, &mut image);
        (x, image)
    });
    let (total, size) =
        (dot(&u, &of_v) - dot(&v, &of_u), sum_and_size((0..n).map(|i| u[i] * of_v[i])).1);
    let leading = (0..n).scan(0.0, |sum, i| {
        *sum += u[i] * of_v[i] - v[i] * of_u[i];
        Some((2.0 * *sum - total).abs())
    });
    // Of equal defects the last counts, so that empty rows do not hide a symmetry.
    let (k, defect) = (1..)
        .zip(leading)
        .fold((0, f64::INFINITY), |best, next| if next.1 <= best.1 { next } else { best });
    (defect <= a.error().max(n as f64 * f64::EPSILON) * size).then_some(k)
}
