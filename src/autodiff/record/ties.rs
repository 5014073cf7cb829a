//! Branches that hold at a single point, as nalgebra's rotations have one at the zero angle.
//!
//! `if angle == 0 { identity }` has the right value, but its derivatives say nothing of F. So after a
//! [`Real`](crate::Real) that moves has compared equal, F is recorded on the other branch, and that record is kept if it
//! is finite.
//!
//! For a rotation vector ω the other branch divides by θ = ‖ω‖ = 0, although it is analytic in θ². It is then recorded
//! with θ² = ‖ω‖² + η for several small η, and extrapolated to η = 0.

use std::cell::{Cell, RefCell};

use super::recorder::Recorded;
use crate::autodiff::numbers::traced::Trace;

/// The least η. The extrapolation errs by about η⁴, and a derivative of order k by ε/√ηᵏ.
const SHIFT: f64 = 1.0 / 2048.0;
/// Lagrange's weights at 0 for the nodes η, 2η, 3η and 4η.
const WEIGHTS: [f64; 4] = [4.0, -6.0, 4.0, -1.0];

/// How one run of F treats ties, and what it has met.
#[derive(Default)]
pub(super) struct Ties {
    are_broken: bool,
    /// η for each root of a moving 0, in their order. Without a list, each gets one of its own.
    shifts: Option<Vec<f64>>,
    pub have_occurred: bool,
    /// The value of each such root, and whether it has served as an angle.
    roots: Vec<(f64, bool)>,
}

thread_local! {
    static TIES: RefCell<Ties> = RefCell::default();
    static IS_NEAR_BRANCH: Cell<bool> = const { Cell::new(false) };
}

/// Whether a record that `run` takes may have chosen a branch that ends at its point. In a plain evaluation only a
/// gradient takes a record.
#[inline]
pub(crate) fn is_near_branch(run: impl FnOnce()) -> bool {
    IS_NEAR_BRANCH.set(false);
    run();
    IS_NEAR_BRANCH.get()
}

/// Says that the gradient that is being evaluated may have done so.
#[inline]
pub fn note_branch() {
    IS_NEAR_BRANCH.set(true);
}

impl Ties {
    pub fn broken() -> Self {
        Self { are_broken: true, ..Self::default() }
    }

    /// Applies to the numbers of this thread while `run` computes.
    pub fn during<R>(&mut self, run: impl FnOnce() -> R) -> R {
        /// Restores the outer rule, even if the user's function panics.
        struct Loan<'a>(&'a mut Ties);

        impl Drop for Loan<'_> {
            fn drop(&mut self) {
                let _ = TIES.try_with(|ties| std::mem::swap(self.0, &mut ties.borrow_mut()));
            }
        }

        drop(Loan(self));
        let _restores = Loan(self);
        run()
    }

    pub fn have_roots(&self) -> bool {
        !self.roots.is_empty()
    }

    /// Writes the limit of `function` as the shift of the angles that these ties have met goes to 0.
    pub fn limit(&self, function: impl Fn(&mut [Recorded]), outputs: &mut [Recorded]) {
        let has_angles = self.roots.iter().any(|root| root.1);
        for (node, &weight) in (1..).zip(if has_angles { &WEIGHTS[..] } else { &[1.0] }) {
            let shifts = self.roots.iter().map(|root| f64::from(root.1) * f64::from(node) * SHIFT);
            let mut term = vec![Recorded::from(0.0); outputs.len()];
            Self { shifts: Some(shifts.collect()), ..Self::broken() }
                .during(|| function(&mut term));
            outputs.iter_mut().zip(term).for_each(|(output, term)| *output += term * weight);
        }
    }
}

/// Notes a tie, and says whether to take the other branch.
#[cold]
fn is_broken() -> bool {
    TIES.with_borrow_mut(|ties| {
        ties.have_occurred = true;
        ties.are_broken
    })
}

/// Whether a and b, which have one value, count as different.
#[inline]
pub(crate) fn differ(a: Recorded, b: Recorded) -> bool {
    !(a.trace.is_constant() && b.trace.is_constant()) && is_broken()
}

/// Whether a counts as greater than a constant b that exceeds it but is itself rounding error: a test for 0.
#[inline]
pub(crate) fn passes(a: Recorded, b: Recorded) -> bool {
    let is_tiny = 0.0 <= a.value && a.value < b.value && b.value <= f64::EPSILON;
    is_tiny && b.trace.is_constant() && !a.trace.is_constant() && is_broken()
}

/// What is added to a 0 before its root is taken.
#[cold]
pub(crate) fn shift(zero: Recorded) -> f64 {
    TIES.with_borrow_mut(|ties| {
        if !ties.are_broken || zero.trace.is_constant() {
            return 0.0;
        }
        let k = ties.roots.len();
        let own = SHIFT * (1.0 + (k as f64 + 2.0).recip());
        let shift =
            ties.shifts.as_ref().map_or(own, |shifts| shifts.get(k).copied().unwrap_or(0.0));
        ties.roots.push((shift.sqrt(), false));
        shift
    })
}

/// Notes the argument of a sine or a cosine. A root is known by its digits, even if it has been halved.
#[inline(never)]
pub(crate) fn note_angle(angle: f64) {
    let digits = |value: f64| value.to_bits() << (64 - f64::MANTISSA_DIGITS + 1);
    TIES.with_borrow_mut(|ties| {
        ties.roots.iter_mut().for_each(|root| root.1 |= digits(root.0) == digits(angle));
    });
}
