//! The linear systems of Newton-type steps.

use super::Jacobian;
use super::vector::larger;

/// Extra unknowns and equations: multipliers, and low-rank terms kept out of the matrix.
///
/// Indices below n mean x, and n + k means border k. A border enters with opposite signs in its
/// column and its row and a corner ≥ 0, which keeps a monotone matrix monotone.
#[derive(Debug, Default)]
pub(crate) struct Border {
    n: usize,
    count: usize,
    pub entries: Vec<(usize, usize, f64)>,
}

impl Border {
    pub fn clear(&mut self, n: usize) {
        (self.n, self.count) = (n, 0);
        self.entries.clear();
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn transposed(&self) -> Self {
        Self { entries: self.entries.iter().map(|&(i, j, v)| (j, i, v)).collect(), ..*self }
    }

    /// Adds an unknown and returns its index.
    pub fn unknown(&mut self) -> usize {
        self.count += 1;
        self.n + self.count - 1
    }

    /// Adds ν with column u, from row `offset` on, and the equation −⟨u, x⟩ + corner·ν = rhs.
    /// Eliminating ν adds uuᵀ/corner to the matrix; with a zero corner, ν is a multiplier.
    pub fn push(&mut self, offset: usize, u: impl Iterator<Item = f64>, corner: f64) {
        let k = self.unknown();
        for (i, u) in (offset..).zip(u) {
            self.entries.extend([(i, k, u), (k, i, -u)]);
        }
        self.entries.push((k, k, corner));
    }
}

/// The matrix plus a diagonal, bordered, with the fixed unknowns held at zero.
#[derive(Clone, Copy)]
pub(crate) struct System<'a> {
    pub matrix: Jacobian<'a>,
    pub diagonal: &'a [f64],
    pub fixed: &'a [bool],
    pub border: &'a Border,
    /// Multipliers of the rows and columns that bring the matrix to unit scale.
    pub row: &'a [f64],
    pub column: &'a [f64],
}

impl System<'_> {
    /// The number of unknowns, borders and fixed ones included.
    pub fn len(&self) -> usize {
        self.matrix.dim() + self.border.count
    }

    pub(super) fn is_fixed(&self, i: usize) -> bool {
        self.fixed.get(i).copied().unwrap_or(false)
    }

    /// out ← Kx, for an x that is zero where fixed.
    pub fn apply(&self, x: &[f64], out: &mut [f64]) {
        let n = self.matrix.dim();
        self.matrix.apply(&x[..n], &mut out[..n]);
        out[n..].fill(0.0);
        for &(i, j, v) in &self.border.entries {
            out[i] += v * x[j];
        }
        let (out, x, fixed, diagonal) =
            (&mut out[..n], &x[..n], &self.fixed[..n], &self.diagonal[..n]);
        for i in 0..n {
            let sum = out[i] + diagonal[i] * x[i];
            out[i] = if fixed[i] { 0.0 } else { sum };
        }
    }
}

/// Row and column multipliers for every unknown, under which K has unit scale.
#[derive(Default)]
pub(super) struct Scales {
    pub row: Vec<f64>,
    pub column: Vec<f64>,
}

impl Scales {
    /// out ← RKCx.
    pub fn apply(&self, system: &System, x: &[f64], buffer: &mut Vec<f64>, out: &mut [f64]) {
        super::vector::assign(buffer, x.iter().zip(&self.column).map(|(x, c)| x * c));
        system.apply(buffer, out);
        out.iter_mut().zip(&self.row).for_each(|(out, r)| *out *= r);
    }

    pub fn measure(&mut self, system: &System) {
        let n = system.matrix.dim();
        self.row.resize(n, 0.0);
        self.column.resize(n, 0.0);
        let given = system.diagonal.iter().zip(system.row).zip(system.column);
        for ((row, column), ((d, r), c)) in self.row.iter_mut().zip(&mut self.column).zip(given) {
            // A barrier term can dwarf its row.
            let shrink = larger(1.0, d * r * c).sqrt().recip();
            (*row, *column) = (r * shrink, c * shrink);
        }
        self.row.resize(system.len(), 0.0);
        self.column.resize(system.len(), 0.0);
        if system.border.count == 0 {
            return;
        }
        for &(i, j, v) in &system.border.entries {
            if i >= n && j < n {
                self.row[i] = self.row[i].max(v.abs() * self.column[j]);
            } else if i < n {
                self.column[j] = self.column[j].max(v.abs() * self.row[i]);
            }
        }
        for scale in self.row[n..].iter_mut().chain(&mut self.column[n..]) {
            *scale = if *scale > 0.0 { scale.recip() } else { 1.0 };
        }
        for &(k, _, corner) in system.border.entries.iter().filter(|e| e.0 == e.1) {
            let shrink = (corner.abs() * self.row[k] * self.column[k]).max(1.0).sqrt();
            self.row[k] /= shrink;
            self.column[k] /= shrink;
        }
    }
}
