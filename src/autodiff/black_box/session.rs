//! A black box during one solve, which knows the bounds and remembers its last Jacobian.
//!
//! To numbers that carry derivatives it is its own linearisation, marked so that it does not count as linear.

use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Instant;

use super::BlackBox;
use crate::autodiff::record::reverse::lost_constant;
use crate::autodiff::{Affine, Function, Measured, Number, Operator, Recorded, Sealed, is_plain};
use crate::differences::{Enclosure, Entry, Forward, Pattern};
use crate::error::Error;
use crate::validate::check_entries;

/// From this many variables on, a pattern is worth learning. It is used if it saves this factor of the calls.
const MANY: usize = 32;
const SAVING: usize = 3;
/// Terms that hide a change are about this multiple of it, with a margin for the gaps between the changes tried.
const HIDING: f64 = 16.0 / f64::EPSILON;
/// A row that is below this share of its slopes may be rounding error, though x is too small to explain it.
const TINY: f64 = 1e-10;

pub(crate) struct Session<'a> {
    /// The whole operator, of which the black box is all but the affine terms.
    whole: &'a dyn Function,
    source: &'a BlackBox<'a>,
    bounds: Enclosure,
    memory: Mutex<Memory>,
    deadline: Option<Instant>,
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
        Self { whole, source, bounds, deadline, memory: Mutex::default(), fault: OnceLock::new() }
    }

    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        let n = self.source.dim;
        if x.len() < n || f.len() < n || self.fault.get().is_some() {
            return f.fill(D::from(f64::NAN));
        }
        let at = Vec::from_iter(x[..n].iter().map(|x| x.re()));
        let memory = &mut *self.memory.lock().unwrap_or_else(PoisonError::into_inner);
        if memory.linear.0 != at && memory.value.0 != at {
            let mut value = vec![0.0; n];
            (self.source.function)(&at, &mut value);
            memory.value = (at.clone(), value);
        }
        let value = if memory.linear.0 == at { &memory.linear.1 } else { &memory.value.1 };
        f.iter_mut().zip(value).for_each(|(f, &value)| *f = D::from(value));
        if is_plain::<D>() || value.iter().any(|value| !value.is_finite()) {
            return;
        }
        if memory.linear.0 != at {
            let differences = self.differences(&at, &memory.value.1);
            let entries = self.jacobian(&differences, &mut memory.learnt);
            memory.linear = (at, memory.value.1.clone(), entries);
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
        let hidden = hidden_terms(&self.differences(at, value), entries);
        for (f, size) in f.iter_mut().zip(hidden) {
            *f += lost_constant::<D>() + (D::from(size / 2.0) - size / 2.0);
        }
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

/// For each row, the size of terms that its slopes do not show.
fn hidden_terms(differences: &Forward, entries: &[Entry]) -> Vec<f64> {
    let (x, f) = (differences.x, differences.f);
    let (mut terms, mut slopes) = (vec![0.0; f.len()], vec![0.0; f.len()]);
    for &(i, j, a) in entries {
        terms[i] += (a * x[j]).abs();
        slopes[i] += a.abs() * x[j].abs().max(1.0);
    }
    let is_unexplained = |i: usize| TINY * terms[i] < f[i].abs() && f[i].abs() < TINY * slopes[i];
    if !(0..f.len()).any(is_unexplained) {
        return vec![0.0; f.len()];
    }
    let lost = differences.lost_changes(entries);
    (0..f.len()).map(|i| if is_unexplained(i) { HIDING * lost[i] } else { 0.0 }).collect()
}

impl Function for Session<'_> {
    fn affine_terms<'a>(&'a self, visit: &mut dyn FnMut(&'a Affine)) -> bool {
        self.whole.affine_terms(visit)
    }

    fn slope_error(&self) -> f64 {
        if self.source.jacobian.is_some() { 0.0 } else { self.source.step }
    }

    fn rest(&self, x: &[f64], f: &mut [f64]) {
        self.eval(x, f);
    }

    fn rest_measured(&self, x: &[Measured], f: &mut [Measured]) {
        self.eval(x, f);
    }

    fn rest_recorded(&self, x: &[Recorded], f: &mut [Recorded]) {
        self.eval(x, f);
    }
}

impl Operator for BlackBox<'_> {
    /// Derivatives above the first are not finite.
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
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
