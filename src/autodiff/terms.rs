//! The terms that make up each component of F, from one evaluation in [`Measured`] numbers.

use super::numbers::measured::LOST;
use super::{Measured, Oracle};
use crate::linalg::vector::{assign, reset};

#[derive(Clone, Default)]
pub(crate) struct Terms {
    /// The sum of their magnitudes. The rounding error of a component is about ε times that.
    pub size: Vec<f64>,
    /// The smallest: at most 0 where that cannot be told, and infinite if there is none.
    pub least: Vec<f64>,
    magnitudes: Vec<f64>,
    buffer: Vec<Measured>,
}

impl Terms {
    /// Whether a term of component i has underflowed or overflowed.
    pub fn is_out_of_range(&self, i: usize) -> bool {
        self.least[i] == LOST
    }

    pub fn measure(&mut self, oracle: Oracle, x: &[f64]) {
        let Self { size, least, magnitudes, buffer } = self;
        assign(magnitudes, x.iter().map(|x| x.abs()));
        if oracle.0.affine_terms(&mut |_| ()) {
            let rest = oracle.rest_measured(x, magnitudes, x.len(), buffer);
            assign(size, rest.iter().map(|f| f.likely_size()));
            assign(least, rest.iter().map(|f| f.least_term()));
        } else {
            reset(size, x.len(), 0.0);
            reset(least, x.len(), f64::INFINITY);
        }
        oracle.0.affine_terms(&mut |term| {
            term.add_size(magnitudes, size);
            term.lower_least(magnitudes, least);
        });
    }
}

impl Oracle<'_> {
    /// The leading `outputs` components of F without its affine terms.
    fn rest_measured<'b>(
        self,
        x: &[f64],
        x_sizes: &[f64],
        outputs: usize,
        buffer: &'b mut Vec<Measured>,
    ) -> &'b [Measured] {
        buffer.reserve((x.len() + outputs).saturating_sub(buffer.len()));
        assign(buffer, (0..x.len()).map(|j| Measured::input(j, x[j], x_sizes[j])));
        buffer.resize(x.len() + outputs, Measured::from(0.0));
        let (x, f) = buffer.split_at_mut(x.len());
        self.0.rest_measured(x, f);
        f
    }

    /// An upper bound on the size of the terms of each component of F(x), given those of x.
    pub fn sizes(self, x: &[f64], x_sizes: &[f64], sizes: &mut [f64], buffer: &mut Vec<Measured>) {
        let rest = self.rest_measured(x, x_sizes, sizes.len(), buffer);
        sizes.iter_mut().zip(rest).for_each(|(size, f)| *size = f.size());
        self.0.affine_terms(&mut |term| term.add_size(x_sizes, sizes));
    }

    /// [`sizes`](Self::sizes) for an x that is exact up to its own rounding.
    pub fn sizes_at(self, x: &[f64]) -> Vec<f64> {
        let (magnitudes, mut sizes): (Vec<f64>, _) =
            (x.iter().map(|x| x.abs()).collect(), x.to_vec());
        self.sizes(x, &magnitudes, &mut sizes, &mut Vec::new());
        sizes
    }

    /// F(x) and the [`sizes`](Self::sizes) of its `outputs` components, from one evaluation.
    pub fn measure(self, x: &[f64], x_sizes: &[f64], outputs: usize) -> (Vec<f64>, Vec<f64>) {
        let (mut sizes, mut buffer) = (vec![0.0; outputs], Vec::new());
        self.sizes(x, x_sizes, &mut sizes, &mut buffer);
        let mut values = Vec::from_iter(buffer[x.len()..].iter().map(|f| f.value));
        self.0.affine_terms(&mut |term| term.add_value(x, &mut values));
        sizes.iter_mut().zip(&values).for_each(|(size, f)| *size = size.max(f.abs()));
        (values, sizes)
    }
}
