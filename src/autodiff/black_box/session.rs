//! A black box during one solve, which knows the bounds and remembers its last Jacobian.
//!
//! To numbers that carry derivatives it is its own linearisation, marked so that it does not count as linear.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Instant;

use super::BlackBox;
use super::near::{Near, hidden_terms, probed_terms};
use crate::Unproved;
use crate::autodiff::record::reverse::lost_constant;
use crate::autodiff::symbolic;
use crate::autodiff::{Affine, Function, Measured, Number, Operator, Recorded, Sealed, is_plain};
use crate::autodiff::{Linearisation, MatrixCost};
use crate::differences::{Enclosure, Entry, Forward, Pattern};
use crate::error::Error;
use crate::validate::check_entries;

/// From this many variables on, a pattern is worth learning. It is used if it saves this factor of the calls.
const MANY: usize = 32;
const SAVING: usize = 3;
/// From this many on, a dense Jacobian costs more calls than matrix-free steps mostly do.
const DEAR: usize = 64;

pub(crate) struct Session<'a> {
    /// The whole operator, of which the black box is all but the affine terms.
    whole: &'a dyn Function,
    source: &'a BlackBox<'a>,
    bounds: Enclosure,
    memory: Mutex<Memory>,
    deadline: Option<Instant>,
    /// Whether the solve takes products, and no Jacobian. The sizes of the terms then come from products too.
    pub is_matrix_free: AtomicBool,
    /// What was wrong with a Jacobian.
    pub fault: OnceLock<Error>,
}

#[derive(Default)]
struct Memory {
    /// The last point, and F there.
    value: (Vec<f64>, Vec<f64>),
    /// The last point that was linearised, with F and the Jacobian there.
    linear: (Vec<f64>, Vec<f64>, Vec<Entry>),
    learnt: Option<Pattern>,
}

impl<'a> Session<'a> {
    pub fn new(
        whole: &'a dyn Function,
        source: &'a BlackBox<'a>,
        bounds: Enclosure,
        deadline: Option<Instant>,
    ) -> Self {
        let (memory, is_matrix_free, fault) = Default::default();
        Self { whole, source, bounds, deadline, memory, is_matrix_free, fault }
    }

    /// F at a point, which is remembered.
    fn value(&self, at: &[f64], memory: &mut Memory) -> Vec<f64> {
        if memory.linear.0 == at {
            return memory.linear.1.clone();
        } else if memory.value.0 != at {
            let mut value = vec![0.0; at.len()];
            (self.source.function)(at, &mut value);
            memory.value = (at.to_vec(), value);
        }
        memory.value.1.clone()
    }

    fn near(&self, x: &[f64], f: impl FnOnce() -> Vec<f64>) -> Box<dyn Linearisation + '_> {
        let (source, differences) = (self.source, self.differences(&[], &[]));
        match source.exact {
            Some(exact) => exact.linearise(x),
            None => Box::new(Near { source, differences, x: x.to_vec(), f: f() }),
        }
    }

    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        let n = self.source.dim;
        if x.len() < n || f.len() < n || self.fault.get().is_some() {
            return f.fill(D::from(f64::NAN));
        }
        let at = Vec::from_iter(x[..n].iter().map(|x| x.re()));
        let memory = &mut *self.memory.lock().unwrap_or_else(PoisonError::into_inner);
        let value = self.value(&at, memory);
        f.iter_mut().zip(&value).for_each(|(f, &value)| *f = D::from(value));
        if is_plain::<D>() || value.iter().any(|value| !value.is_finite()) {
            return;
        }
        if D::NDERIV == 0 && self.is_matrix_free.load(Relaxed) {
            return add_unseen(
                f,
                probed_terms(&*self.near(&at, || value.clone()), &self.differences(&at, &value)),
            );
        }
        if memory.linear.0 != at {
            let differences = self.differences(&at, &value);
            let entries = self.jacobian(&differences, &mut memory.learnt);
            memory.linear = (at, value, entries);
        }
        let (at, value, entries) = &memory.linear;
        let moves = Vec::from_iter(x.iter().zip(at).map(|(&x, &at)| x - at));
        if D::NDERIV > 0 {
            entries.iter().for_each(|&(i, j, a)| f[i] += moves[j] * a);
            // A product that nothing uses tells the record that F is not linear.
            std::hint::black_box(moves.first().map(|&d| d * d));
            return;
        }
        // An error analysis sees each term twice in x − x, and must know that any other may be lost.
        entries.iter().for_each(|&(i, j, a)| f[i] += moves[j] * (0.5 * a));
        let (mut terms, mut slopes) = (vec![0.0; n], vec![0.0; n]);
        for &(i, j, a) in entries {
            terms[i] += (a * at[j]).abs();
            slopes[i] += a.abs() * at[j].abs().max(1.0);
        }
        let apply =
            |v: &[f64], out: &mut [f64]| entries.iter().for_each(|&(i, j, a)| out[i] += a * v[j]);
        add_unseen(f, hidden_terms(&self.differences(at, value), [&terms, &slopes], &apply));
    }

    fn differences<'b>(&'b self, x: &'b [f64], f: &'b [f64]) -> Forward<'b> {
        let BlackBox { function, step, .. } = self.source;
        Forward { function, step: *step, bounds: &self.bounds, deadline: self.deadline, x, f }
    }

    fn jacobian(&self, differences: &Forward, learnt: &mut Option<Pattern>) -> Vec<Entry> {
        let n = self.source.dim;
        if let Some(jacobian) = &self.source.jacobian {
            let mut entries = Vec::new();
            jacobian(differences.x, &mut entries);
            if entries.iter().all(|entry| entry.2.is_finite()) {
                return check_entries(&entries, n, n)
                    .map_or_else(|error| self.fail(error), |()| entries);
            }
        }
        if let Some(product) = &self.source.product {
            let (mut entries, mut unit, mut column) = (Vec::new(), vec![0.0; n], vec![0.0; n]);
            for j in (0..n).take_while(|_| self.deadline.is_none_or(|end| Instant::now() < end)) {
                unit[j] = 1.0;
                product(differences.x, &unit, &mut column);
                unit[j] = 0.0;
                let taken = column.iter_mut().map(std::mem::take).enumerate();
                entries.extend(taken.filter(|entry| entry.1.is_normal()).map(|(i, a)| (i, j, a)));
            }
            return entries;
        }
        if self.source.pattern.is_some() || n < MANY {
            return differences.jacobian(self.source.pattern.as_ref());
        }
        let saves = |pattern: &&Pattern| SAVING * pattern.groups.len() <= n;
        let known =
            learnt.as_ref().filter(saves).map(|pattern| differences.jacobian(Some(pattern)));
        known.filter(|entries| differences.confirms(entries)).unwrap_or_else(|| {
            let entries = differences.jacobian(None);
            match learnt {
                Some(old) if saves(&&*old) => *old = old.joined(&entries),
                Some(_) => {}
                None => *learnt = Some(Pattern::new(n, &entries)),
            }
            entries
        })
    }

    fn fail(&self, error: Error) -> Vec<Entry> {
        self.fault.get_or_init(|| Error::invalid("the Jacobian", format!("is wrong: {error}")));
        Vec::new()
    }
}

/// Tells an error analysis of terms of these sizes, and that any other may be lost.
fn add_unseen<D: Number>(f: &mut [D], sizes: Vec<f64>) {
    for (f, size) in f.iter_mut().zip(sizes) {
        let half = if size.is_finite() { size / 2.0 } else { 0.0 };
        *f += lost_constant::<D>() + (D::from(half) - half);
    }
}

impl Function for Session<'_> {
    fn affine_terms<'a>(&'a self, visit: &mut dyn FnMut(&'a Affine)) -> bool {
        self.whole.affine_terms(visit)
    }

    fn slope_error(&self) -> f64 {
        let BlackBox { jacobian, product, exact, step, .. } = self.source;
        let is_given = jacobian.is_some() && !self.is_matrix_free.load(Relaxed);
        if is_given || product.is_some() || exact.is_some() { 0.0 } else { *step }
    }

    fn linearise(&self, x: &[f64]) -> Box<dyn Linearisation + '_> {
        self.is_matrix_free.store(true, Relaxed);
        self.near(x, || {
            self.value(x, &mut self.memory.lock().unwrap_or_else(PoisonError::into_inner))
        })
    }

    /// A solve takes a few Jacobians, of a call for each variable.
    fn matrix_cost(&self) -> Option<MatrixCost> {
        let &BlackBox { dim: n, ref jacobian, ref product, ref pattern, exact, .. } = self.source;
        let is_dear = jacobian.is_none() && pattern.is_none() && (n >= DEAR || product.is_some());
        let by_columns = MatrixCost {
            products: 2 * n.max(DEAR),
            operations: n.saturating_mul(n) / 2,
            is_by_columns: false,
            is_of_arrays: false,
        };
        exact.map(|source| source.matrix_cost()).or(is_dear.then_some(by_columns))
    }

    fn rest(&self, x: &[f64], f: &mut [f64]) {
        self.eval(x, f);
    }

    fn rest_measured(&self, x: &[Measured], f: &mut [Measured]) {
        match self.source.exact.filter(|_| !self.is_matrix_free.load(Relaxed)) {
            Some(source) => source.traced().rest_measured(x, f),
            None => self.eval(x, f),
        }
    }

    fn rest_recorded(&self, x: &[Recorded], f: &mut [Recorded]) {
        self.is_matrix_free.store(false, Relaxed);
        match self.source.exact {
            Some(source) => source.traced().rest_recorded(x, f),
            None => self.eval(x, f),
        }
    }
}

impl Operator for BlackBox<'_> {
    /// Derivatives above the first are not finite.
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        if symbolic::is_symbol::<D>() {
            return symbolic::refuse(Unproved::BlackBox);
        }
        Session::new(self, self, Enclosure::default(), None).eval(x, f);
        if D::NDERIV > 1 {
            let rough = |d: D| (d * d).powf(0.75);
            f.iter_mut().zip(x).for_each(|(f, &x)| *f += rough(x - x.re()));
        }
    }

    fn fixed_dim(&self, _: usize, _: Sealed) -> Option<usize> {
        Some(self.dim)
    }

    fn black_box(&self, _: Sealed) -> Option<&BlackBox<'_>> {
        Some(self)
    }
}
