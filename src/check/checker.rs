//! The derivatives of one function against finite differences: entry by entry, or along directions.

use nalgebra::{DMatrix, DVector};

use super::domain::Domain;
use super::quotients::Quotients;
use super::report::{Comparison, Fault, Section};
use crate::autodiff::Derivatives;
use crate::differences::{Stencil, Tableau};
use crate::error::Error;
use crate::linalg::vector::axpy;

/// An order is checked entry by entry while a component has at most this many distinct entries.
const ENTRYWISE: usize = 128;

pub(super) struct Checker<'a> {
    quotients: Quotients<'a>,
    jacobian: Option<&'a DMatrix<f64>>,
}

impl<'a> Checker<'a> {
    /// With a `jacobian`, that stands for the first derivatives.
    pub fn new(domain: Domain<'a>, jacobian: Option<&'a DMatrix<f64>>) -> Result<Self, Error> {
        Ok(Self { quotients: Quotients::new(domain)?, jacobian })
    }

    /// Checks the orders from 1 to `order`.
    pub fn run(&self, order: usize) -> Result<Section, Error> {
        let (domain, mut report) = (&self.quotients.domain, Section::new(order));
        let mut indices = vec![Vec::new()];
        for k in 1..=order {
            let longer = indices.iter().flat_map(|index: &Vec<usize>| {
                (index.last().copied().unwrap_or(0)..domain.x.len())
                    .map(|j| [&index[..], &[j]].concat())
            });
            indices = longer.take(ENTRYWISE + 1).collect();
            if indices.len() > ENTRYWISE {
                indices.clear();
            }
            if !indices.is_empty() {
                let tensors = Derivatives::new(domain.oracle.0, &domain.x, domain.outputs, k)?;
                for index in &indices {
                    let claim =
                        |i| self.jacobian.map_or(tensors.at(i, index), |a| a[(i, index[0])]);
                    report.add(self.entry(index, &claim), None);
                }
            }
            // On a simplex or a sphere, the axes lead out of the set.
            if indices.is_empty() || !domain.set.blocks.is_empty() {
                self.directions(k, indices.is_empty() && report.passed(), &mut report)?;
            }
        }
        Ok(report)
    }

    /// One entry of every component, each on its worst side.
    fn entry(&self, index: &[usize], claim: &dyn Fn(usize) -> f64) -> Vec<Comparison> {
        let sides = self.quotients.sides(index);
        let limits = Vec::from_iter(sides.iter().map(|side| self.quotients.limits(side)));
        let worst = |i: usize| {
            let of = |limit: &Tableau| Comparison::new(index.len(), i, claim(i), limit);
            let sides = Vec::from_iter(limits.iter().map(|limits| of(&limits[i])));
            let known = || sides.iter().filter(|side| side.error.is_finite());
            let worst = known().max_by(|a, b| a.excess().total_cmp(&b.excess())).or(sides.first());
            // A variable that the set fixes has no side, and its derivatives do not matter.
            let mut worst = worst.cloned().unwrap_or(Comparison::unchecked(index.len(), i));
            let apart = |side: &Comparison| {
                (side.difference - worst.difference).abs() > side.error + worst.error
            };
            if worst.fault == Some(Fault::Wrong) && known().any(apart) {
                worst.fault = Some(Fault::Kink);
            }
            Comparison { index: index.to_vec(), ..worst }
        };
        (0..self.quotients.domain.outputs).map(worst).collect()
    }

    /// Checks order k along random directions. With `locate`, the first fault is traced to its entry.
    fn directions(&self, k: usize, mut locate: bool, report: &mut Section) -> Result<(), Error> {
        for moves in self.quotients.random_moves() {
            let (direction, found) = self.along(&moves, k)?;
            let faults = found.iter().filter(|comparison| !comparison.agrees());
            let worst = faults.max_by(|a, b| a.excess().total_cmp(&b.excess()));
            if let Some(worst) = worst.filter(|_| locate) {
                report.add(Vec::from_iter(self.locate(&moves, k, worst.component)?), None);
                locate = false;
            }
            report.add(found, Some(&direction));
        }
        Ok(())
    }

    /// The unit vector of `moves`, and the derivative of every component along it.
    fn along(
        &self,
        moves: &[(usize, f64)],
        k: usize,
    ) -> Result<(DVector<f64>, Vec<Comparison>), Error> {
        let stencil = Stencil::along(moves.to_vec(), k);
        let mut direction = DVector::zeros(self.quotients.domain.x.len());
        moves.iter().for_each(|&(j, v)| direction[j] = v / stencil.legs[0].length);
        let claims = self.claims(direction.as_slice(), k)?;
        let limits = self.quotients.limits(&stencil);
        let compare = |(i, limit)| Comparison::new(k, i, claims[i], limit);
        Ok((direction, limits.iter().enumerate().map(compare).collect()))
    }

    /// DᵏF(x)[v]ᵏ, as claimed.
    fn claims(&self, v: &[f64], k: usize) -> Result<Vec<f64>, Error> {
        let domain = &self.quotients.domain;
        let Some(a) = self.jacobian else {
            return domain.oracle.along(&domain.x, v, k, domain.outputs);
        };
        let mut product = vec![0.0; v.len()];
        for (column, &v) in a.as_slice().chunks_exact(v.len()).zip(v).filter(|e| *e.1 != 0.0) {
            axpy(v, column, &mut product);
        }
        Ok(product)
    }

    /// Halves the variables of a direction that fails in component i, down to a failing entry.
    fn locate(
        &self,
        mut moves: &[(usize, f64)],
        k: usize,
        i: usize,
    ) -> Result<Option<Comparison>, Error> {
        while moves.len() > 1 {
            let (head, tail) = moves.split_at(moves.len() / 2);
            moves = if self.along(head, k)?.1[i].agrees() { tail } else { head };
        }
        let (j, n) = (moves[0].0, self.quotients.domain.x.len());
        let claims = self.claims(&Vec::from_iter((0..n).map(|m| f64::from(m == j))), k)?;
        Ok(Some(self.entry(&vec![j; k], &|i| claims[i]).swap_remove(i)).filter(|c| !c.agrees()))
    }
}
