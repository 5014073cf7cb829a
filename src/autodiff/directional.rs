//! Single derivatives along a direction, at a cost that does not grow with n².

use super::record::tape::Tape;
use super::taylor::replay::replay;
use super::{FACTORIAL, Oracle, Recorded, pull_back};
use crate::error::Error;

impl Oracle<'_> {
    /// DᵏF(x)[v]ᵏ, for k ≥ 1 and an F of so many `outputs`.
    pub fn along(self, x: &[f64], v: &[f64], k: usize, outputs: usize) -> Result<Vec<f64>, Error> {
        let mut result = on_line(x, v, k, outputs, &|x, f| self.0.rest_recorded(x, f))?;
        if k == 1 {
            self.affine_entries(|i, j, a| result[i] += a * v[j]);
        }
        Ok(result)
    }

    /// (DᵏF(x)[v]ᵏ⁻¹)ᵀu, for k ≥ 1.
    pub fn pulled(self, x: &[f64], v: &[f64], k: usize, u: &[f64]) -> Result<Vec<f64>, Error> {
        let weights = Vec::from_iter(u.iter().map(|&u| Recorded::from(u)));
        let mut result = on_line(x, v, k - 1, x.len(), &|x, out| {
            pull_back(&|x, f| self.0.rest_recorded(x, f), x, &weights, &mut weights.clone(), out);
        })?;
        if k == 1 {
            self.affine_entries(|i, j, a| result[j] += a * u[i]);
        }
        Ok(result)
    }

    /// Visits the row, column and value of each nonzero entry of the affine terms.
    pub(super) fn affine_entries(self, mut visit: impl FnMut(usize, usize, f64)) {
        self.0.affine_terms(&mut |term| {
            (0..term.dim()).for_each(|i| term.visit_row(i, |j, a| visit(i, j, a)));
        });
    }
}

/// The k-th derivative of t ↦ g(x + tv) at 0, from a record whose only input is t.
fn on_line(
    x: &[f64],
    v: &[f64],
    k: usize,
    outputs: usize,
    g: &dyn Fn(&[Recorded], &mut [Recorded]),
) -> Result<Vec<f64>, Error> {
    let mut tape = Tape::default();
    tape.record(&[0.0], outputs, &|t, out| {
        let moved = x.iter().zip(v).map(|(&value, &v)| Recorded { value, ..t[0] * v });
        g(&Vec::from_iter(moved), out);
    })?;
    if k == 0 {
        return Ok(tape.outputs.iter().map(|output| output.value).collect());
    }
    let (mut replay, mut terms) = (replay(k), vec![0.0; outputs]);
    replay.prepare(&tape);
    replay.advance(&tape, &[1.0]);
    replay.add_terms(&tape, k..=k, &mut terms);
    Ok(terms.iter().map(|term| term * FACTORIAL[k]).collect())
}
