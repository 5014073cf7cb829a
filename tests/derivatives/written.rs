//! The check of what the user wrote: costs, payoffs and constraints.

use halpern::prelude::*;
use halpern::{DerivativeCheck, Subject};
use proptest::prelude::*;

use crate::config;
use crate::formulas::{Fault, Formula, smooth};

/// The components of a formula as costs or constraints. A single cost is the first.
struct Written<'a>(&'a Formula);

impl Written<'_> {
    fn all<D: Number>(&self, x: &[D]) -> Vec<D> {
        let mut f = vec![D::zero(); x.len()];
        self.0.eval(x, &mut f);
        f
    }
}

impl Objective for Written<'_> {
    fn value<D: Number>(&self, x: &[D]) -> D {
        self.all(x)[0]
    }
}

impl Saddle for Written<'_> {
    fn value<D: Number>(&self, u: &[D], v: &[D]) -> D {
        self.all(&[u, v].concat())[0]
    }
}

impl Costs for Written<'_> {
    fn eval<D: Number>(&self, x: &[D], costs: &mut [D]) {
        costs.copy_from_slice(&self.all(x)[..costs.len()]);
    }
}

impl Game for Written<'_> {
    fn cost<D: Number>(&self, player: usize, x: &[D]) -> D {
        self.all(x)[player]
    }
}

impl Constraints for Written<'_> {
    fn eval<D: Number>(&self, x: &[D], g: &mut [D]) {
        Costs::eval(self, x, g);
    }
}

#[operator]
fn identity<D: Number>(x: &[D], f: &mut [D]) {
    f.copy_from_slice(x);
}

/// The check of a formula in one of five roles, its subject, and the places of its first component and variable.
fn check_as(
    role: usize,
    formula: &Formula,
    order: usize,
) -> (DerivativeCheck, Subject, usize, usize) {
    let (x, n, written) = (&formula.x, formula.x.len(), Written(formula));
    let players = Product::new().with(Whole::new(1)).with(Whole::new(n - 1));
    let (check, subject) = match role {
        0 => (check_derivatives(&Gradient::new(written), x, order), Subject::Cost),
        1 => {
            (check_derivatives(&SaddleGradient::new(written, 1, n - 1), x, order), Subject::Payoff)
        }
        2 => (
            check_derivatives(&GameGradient::new(written, &players).unwrap(), x, order),
            Subject::Player,
        ),
        3 => {
            let game = GameGradient::new(Joint::new(written, 2), &players).unwrap();
            (check_derivatives(&Identity.plus(&game), x, order), Subject::Player)
        }
        _ => {
            let row = Polyhedron::new(Whole::new(3), &[(0, 0, 1.0)], &[0.0], &[1.0]).unwrap();
            let set = Product::new().with(row).with(Constrained::new(Whole::new(n), written, 2));
            let check = check_derivatives_on(&Identity, &set, &[&[0.0; 3], &x[..]].concat(), order);
            return (check.unwrap(), Subject::Constraint, 1, 3);
        }
    };
    (check.unwrap(), subject, 0, 0)
}

fn is_named(
    mut formula: Formula,
    role: usize,
    (i, j): (usize, usize),
) -> Result<(), TestCaseError> {
    let (i, j) = (if role < 2 { 0 } else { i }, j % formula.x.len());
    formula.fault = Some((Fault::Dropped, i, j));
    let (check, subject, row, first) = check_as(role, &formula, 1);
    prop_assert!(!check.passed(), "{check}");
    let worst = &check.worst()[0];
    prop_assert_eq!(
        (worst.subject, worst.component, &worst.index),
        (subject, row + i, &vec![first + j])
    );
    Ok(())
}

proptest! {
    #![proptest_config(config(100))]

    #[test]
    fn correct_ones_raise_no_alarm(formula in smooth(2..=4), role in 0..5usize, order in 1..=2usize) {
        let (check, ..) = check_as(role, &formula, order);
        prop_assert!(check.passed(), "{check}");
    }

    #[test]
    fn a_dropped_derivative_is_named(formula in smooth(2..=4), role in 0..5usize, place in (0..2usize, 0..4usize)) {
        is_named(formula, role, place)?;
    }
}

proptest! {
    #![proptest_config(config(10))]

    #[test]
    fn large_correct_ones_raise_no_alarm(formula in smooth(129..=160), role in 0..5usize) {
        let (check, ..) = check_as(role, &formula, 1);
        prop_assert!(check.passed(), "{check}");
    }

    #[test]
    fn a_large_one_has_its_fault_traced(formula in smooth(129..=160), role in 0..5usize, place in (0..2usize, 0..999usize)) {
        is_named(formula, role, place)?;
    }
}

#[test]
fn a_payoff_whose_operator_is_consistent_still_fails() {
    #[saddle]
    fn careless<D: Number>(u: &[D], v: &[D]) -> D {
        u[0] * u[0] + u[0].re().exp() - v[0] * v[0]
    }
    let check = check_derivatives(&SaddleGradient::new(Careless, 1, 1), &[0.0, 0.0], 1).unwrap();
    let worst = &check.worst()[0];
    assert!(worst.derivative == 0.0 && (worst.difference - 1.0).abs() < 1e-8, "{check}");
    assert!(check.to_string().contains("1     payoff  [0]"), "{check}");
}

#[test]
fn a_dropped_curvature_shows_where_the_slope_is_zero() {
    #[objective]
    fn careless<D: Number>(x: &[D]) -> D {
        x[0].exp() + x[0].re().powi(2)
    }
    let check = check_derivatives(&Gradient::new(Careless), &[0.0], 1).unwrap();
    assert_eq!(
        (check.passed(), check.worst()[0].subject, check.worst()[0].order),
        (false, Subject::Cost, 2)
    );
}

#[test]
fn constraints_may_outnumber_the_variables_or_be_undefined() {
    #[constraints]
    fn tangents<D: Number>(x: &[D], g: &mut [D]) {
        (0..g.len()).for_each(|k| g[k] = (x[0] + 400.0 - k as f64).sqrt());
    }
    let check = |count| {
        let set = Constrained::new(Bounds::nonnegative(1), Tangents, count);
        check_derivatives_on(&Identity, &set, &[0.5], 2).unwrap()
    };
    assert!(check(401).passed() && check(401).unchecked() == 0);
    assert!(!check(402).passed() && check(402).to_string().contains("constraint 401"));
}
