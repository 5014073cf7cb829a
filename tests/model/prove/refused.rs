//! Points that look like solutions and are none, and functions that cannot be enclosed.

use halpern::prelude::*;
use halpern::{BlackBox, Error, Gradient, Unproved, prove};

use super::claimed;
use crate::common::random::{Stream, seeds};
use crate::map;

#[track_caller]
fn cause_on(f: &impl Operator, set: &dyn ConvexSet, x: &[f64]) -> Unproved {
    match prove(f, set, &claimed(x, &[])) {
        Err(Error::NotProved { cause, .. }) => cause,
        other => panic!("{other:?} at {x:?}"),
    }
}

#[track_caller]
fn cause(f: &impl Operator, x: &[f64]) -> Unproved {
    cause_on(f, &Whole::new(x.len()), x)
}

#[operator]
fn near_miss<D: Number>(x: &[D], f: &mut [D], at: f64, kind: u64) {
    let u = x[0] - at;
    let touching =
        [u * u, u.abs(), -u.cos() + 1.0, u.max(0.0), x[0] * (x[0] - 2.0 * at) + D::from(at) * at];
    f[0] = touching[kind as usize % 5] + 1e-30;
}

#[test]
fn a_root_that_is_missed_by_1e_30() {
    for seed in seeds() {
        let random = &mut Stream::scrambled(seed);
        let at = 1e3f64.powf(random.draw()) * (seed % 7) as f64;
        let offset = random.draw() * 1e-20f64.powf(random.draw().abs()) * (seed % 3) as f64;
        cause(&NearMiss { at, kind: seed }, &[at + offset]);
    }
    // In doubles the constant is lost, and the rows agree.
    cause(&map!(|x| x[0] + x[1] - 1.0, x[0] + x[1] + 1e-30 - 1.0), &[0.5; 2]);
    cause_on(&map!(|x| -x[0] - 1e-30), &Bounds::nonnegative(1), &[0.0]);
}

#[test]
fn jumps_poles_and_asymptotes() {
    let root = [2f64.sqrt().next_down()];
    let jump = map!(|x| x[0] * x[0] - if x[0] * x[0] < 2.0 { 2.0 } else { 1.0 });
    assert_eq!(cause(&jump, &root), Unproved::Branch);
    let hidden = map!(|x| x[0] * x[0] - if x[0].re().powi(2) < 2.0 { 2.0 } else { 1.0 });
    assert_eq!(cause(&hidden, &root), Unproved::ValueTaken);
    assert_eq!(cause(&map!(|x| x[0] + x[0].signum() * 1e-30), &[1e-40]), Unproved::Branch);
    let hole = map!(|x| (x[0] * x[0] - 2.0).powi(2) / (x[0] * x[0] - 2.0));
    cause(&hole, &root);
    let pole = map!(|x| x[0] * x[0] - 2.0 + D::zero() / (x[0] * x[0] - 2.0));
    assert!(matches!(cause(&pole, &root), Unproved::Undefined { .. }));
    cause(&map!(|x| x[0].recip()), &[1e-300]);
    cause(&map!(|x| x[0].recip()), &[1e100]);
    cause(&map!(|x| x[0].sqrt() + 1e-30), &[1e-70]);
    for x in [40.0, 700.0, 800.0, 1e300] {
        cause(&map!(|x| (-x[0]).exp()), &[x]);
        cause(&map!(|x| x[0].tanh() - 1.0), &[x]);
    }
    cause(&map!(|x| x[0] * x[1] - 1.0, x[0] * x[1] - x[1] - 1.0), &[1e16, 1e-16]);
}

#[objective]
fn vee<D: Number>(x: &[D]) -> D {
    x[0].abs() * 1e-30 + x[0] * x[0]
}

#[objective]
fn entropy<D: Number>(x: &[D]) -> D {
    if x[0] > 0.0 { x[0] * x[0].ln() } else { D::zero() }
}

#[constraints]
fn disguised<D: Number>(x: &[D], g: &mut [D]) {
    g[0] = if x[0] == 0.0 { -x[0] } else { x[0] };
}

#[test]
fn a_branch_at_a_tie_has_not_the_gradient_of_its_function() {
    assert_eq!(
        cause_on(&Gradient::new(Entropy), &Bounds::nonnegative(1), &[0.0]),
        Unproved::Branch
    );
    let set = Constrained::new(Whole::new(1), Disguised, 1);
    let result = prove(&map!(|x| x[0] * 0.0 + 1.0), &set, &claimed(&[0.0], &[1.0]));
    assert!(matches!(result, Err(Error::NotProved { cause: Unproved::Branch, .. })));
}

#[test]
fn points_outside_the_set() {
    let flat = map!(|x| D::from(if x[0] > 0.0 { 0.0 } else { 1.0 }));
    assert!(!prove(&flat, &Bounds::nonnegative(1), &claimed(&[-1e-9], &[])).unwrap().is_unique);
    cause_on(&flat, &Bounds::new(&[-1.7e308], &[-1.7e308]).unwrap(), &[1.7e308]);
}

struct Everything;

impl ConvexSet for Everything {
    fn dim(&self) -> usize {
        1
    }

    fn project(&self, _: &mut [f64]) {}
}

#[test]
fn what_has_no_enclosure_is_named() {
    assert_eq!(cause(&BlackBox::new(1, |x, f| f[0] = x[0]), &[0.0]), Unproved::BlackBox);
    assert_eq!(cause_on(&map!(|x| x[0]), &Everything, &[0.0]), Unproved::Projection);
    assert!(cause(&map!(|x| x[0].sph_j1()), &[0.0]).to_string().contains("sph_j1"));
    // The gradient jumps over 0.
    assert_eq!(cause(&Gradient::new(Vee), &[1e-40]), Unproved::Branch);
    for (x, multipliers) in [(&[0.0, 0.0][..], &[][..]), (&[f64::NAN], &[]), (&[0.0], &[1.0])] {
        let result = prove(&map!(|x| x[0]), &Whole::new(1), &claimed(x, multipliers));
        assert!(matches!(result, Err(Error::InvalidInput { .. })));
    }
}
