//! The oracle: F and its derivatives at a point.

use std::ops::RangeInclusive;

use super::assembly::{Assembly, LANES};
use super::record::elimination::Elimination;
use super::record::recorder::{Recorded, UNRECORDED};
use super::record::tape::Tape;
use super::taylor::replay::{Replay, replay};
use super::{Function, MatrixCost, Products};
use crate::error::Error;
use crate::limits::{self, MAX_DIM, MAX_OPERATIONS};
use crate::linalg::{Jacobian, Linear, Matrix};
use crate::settings::Storage;
use crate::validate;

/// Plain values of F.
#[derive(Clone, Copy)]
pub(crate) struct Oracle<'a>(pub &'a dyn Function);

impl Oracle<'_> {
    /// Checks that F can be evaluated at the argument `name`.
    pub fn check_point(self, name: &str, x: &[f64]) -> Result<(), Error> {
        if x.is_empty() {
            return Err(Error::invalid(name, "is empty, but must have at least one variable"));
        }
        limits::check(name, x.len(), MAX_DIM, "variables")?;
        validate::check_finite(name, x)?;
        self.check_dim(x.len(), name)
    }

    /// Checks that the operator and its affine terms have n variables.
    pub fn check_dim(self, n: usize, other: &str) -> Result<(), Error> {
        let mut result =
            validate::check_length("operator", self.0.rest_dim(n).unwrap_or(n), n, other);
        self.0.affine_terms(&mut |term| {
            if result.is_ok() {
                result = validate::check_length("the offset of `Affine`", term.dim(), n, other);
            }
        });
        result
    }

    /// An error if F is a gradient that is too long to record, which is one cause of values that are not finite.
    pub fn check_length(self, x: &[f64]) -> Result<(), Error> {
        let recorded = &|x: &[Recorded], f: &mut [Recorded]| self.0.rest_recorded(x, f);
        if self.0.matrix_cost().is_some()
            || Tape::default().record_within(x, x.len(), recorded, 0) < Some(UNRECORDED)
        {
            return Ok(());
        }
        let problem = format!(
            "takes too many operations to record for its gradient, within the limit of {MAX_OPERATIONS} \
 and in memory; write the gradient as an operator"
        );
        Err(Error::invalid("the cost", problem))
    }

    pub fn value(self, x: &[f64], f: &mut [f64]) {
        f.fill(0.0);
        self.0.rest(x, f);
        self.0.affine_terms(&mut |term| term.add_value(x, f));
    }
}

/// Where the derivatives come from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    Record,
    /// A dense Jacobian from one product for each column, where the record would not fit.
    Columns,
    Products,
}

/// DF, D²F, … at one point.
#[derive(Default)]
pub(crate) struct Expansion {
    pub jacobian: Matrix,
    tape: Tape,
    assembly: Assembly,
    elimination: Elimination<f64>,
    /// Present from degree 2 on.
    replay: Option<Box<dyn Replay>>,
    /// Whether the replay has been prepared for the present record.
    prepared: bool,
    /// If F was affine by its type, the stamps of its terms. `jacobian` is then their sum.
    settled: Vec<u64>,
    /// Whether F is linear, if the derivatives are not those of the record.
    unrecorded: Option<bool>,
}

impl Expansion {
    /// Prepares for another operator, keeping the memory.
    pub fn restart(&mut self, storage: Storage) {
        if std::mem::replace(&mut self.assembly.storage, storage) != storage {
            self.settled.clear();
        }
    }

    /// Becomes as new, but for its memory.
    pub fn forget(&mut self) {
        self.jacobian.make_dense(0);
        self.tape.ops.curves.clear();
        self.settled.clear();
        self.unrecorded = None;
    }

    /// The most operations for which its record has room.
    pub fn capacity(&self) -> usize {
        self.tape.ops.nodes.capacity()
    }

    /// Takes the derivatives at x of orders 1 to `degree`.
    pub fn expand(&mut self, oracle: Oracle, x: &[f64], degree: usize) -> Result<(), Error> {
        let too_high = |operations| Err(MatrixCost::of_record(x.len(), operations).too_high());
        self.expand_within(oracle, x, degree, MAX_OPERATIONS).map_or(Ok(()), too_high)
    }

    /// The same, unless F takes more than `limit` operations. Then gives their number.
    pub fn expand_within(
        &mut self,
        oracle: Oracle,
        x: &[f64],
        degree: usize,
        limit: usize,
    ) -> Option<usize> {
        let (function, n) = (oracle.0, x.len());
        let (mut known, mut same) = (self.settled.iter(), self.jacobian.dim() == n);
        let rest = function.affine_terms(&mut |term| same &= known.next() == Some(&term.stamp));
        if !rest && same && known.len() == 0 && !self.settled.is_empty() {
            return None;
        }
        self.settled.clear();
        self.unrecorded = None;
        if let Some(operations) =
            self.tape.record_within(x, n, &|x, f| function.rest_recorded(x, f), limit)
        {
            return Some(operations);
        }
        // A sweep would spread an infinite slope over its whole row.
        if n <= LANES && self.assembly.storage != Storage::Sparse && !self.tape.ops.steep {
            self.assembly.sweep(function, &self.tape, &mut self.jacobian);
        } else {
            let nodes = &self.tape.ops.nodes[..];
            let chain = |k: usize, weight: f64| (weight * nodes[k].da, weight * nodes[k].db);
            let lift = self.assembly.lifts(n);
            self.elimination.rows(&self.tape, lift, chain, |entry| entry, &mut self.assembly.rows);
            self.assembly.join(function, n, &mut self.jacobian);
        }
        function.affine_terms(&mut |term| self.settled.extend((!rest).then_some(term.stamp)));
        self.prepared = false;
        self.replay.take_if(|replay| replay.degree() != degree);
        if degree >= 2 {
            self.replay.get_or_insert_with(|| replay(degree));
        }
        None
    }

    /// Holds no derivatives, since `products` stand for them.
    pub fn leave_to(&mut self, products: &Products) {
        self.forget();
        self.unrecorded = Some(products.is_linear());
    }

    /// Makes the Jacobian from one product for each column, unless `is_late` cuts that short.
    pub fn gather(&mut self, products: &Products, is_late: impl Fn() -> bool) {
        self.leave_to(products);
        let (n, mut unit) = (products.dim(), vec![0.0; products.dim()]);
        let entries = self.jacobian.make_dense(n);
        entries.resize(n * n, 0.0);
        for (j, column) in entries.chunks_exact_mut(n).enumerate().take_while(|_| !is_late()) {
            unit[j] = 1.0;
            products.apply(&unit, column);
            unit[j] = 0.0;
        }
    }

    /// The Jacobian, for which `products` may stand.
    pub fn with<'a>(&'a self, products: Option<&'a Products<'a>>) -> Jacobian<'a> {
        match products {
            Some(products) => Jacobian::of(products),
            None => Jacobian::from(&self.jacobian),
        }
    }

    /// Whether every derivative above the first vanishes here.
    pub fn is_linear(&self) -> bool {
        self.unrecorded.unwrap_or(self.tape.is_linear())
    }

    /// Adds Σ DᵏF[h]ᵏ/k! over the given k, which lie between 2 and the degree.
    pub fn add_terms(&mut self, h: &[f64], orders: RangeInclusive<usize>, out: &mut [f64]) {
        if !self.tape.is_linear() {
            self.advance(h);
            self.replay.iter().for_each(|replay| replay.add_terms(&self.tape, orders.clone(), out));
        }
    }

    fn advance(&mut self, h: &[f64]) {
        let Some(replay) = &mut self.replay else { return };
        if !std::mem::replace(&mut self.prepared, true) {
            replay.prepare(&self.tape);
        }
        replay.advance(&self.tape, h);
    }

    /// The Jacobian at h of the whole Taylor polynomial, whose degree is at least 2. Through a
    /// lifted nonlinear node it is exact up to terms of the order that the polynomial omits.
    pub fn polynomial_jacobian(&mut self, oracle: Oracle, h: &[f64], matrix: &mut Matrix) {
        self.advance(h);
        if let Some(replay) = &mut self.replay {
            replay.jacobian(&self.tape, self.assembly.lifts(h.len()), &mut self.assembly.rows);
            self.assembly.join(oracle.0, h.len(), matrix);
        }
    }
}
