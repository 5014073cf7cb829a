//! The attribute macros: what they accept. Their errors are tested in `macros/tests`.
#![deny(warnings, missing_docs, unused_lifetimes, unused_qualifications)]

use std::borrow::Cow;

use halpern::num_dual::{Dual64, DualNum};
use halpern::{Constraints, Game, Number, Objective, Operator, Parametric, Saddle};
use halpern::{constraints, game, objective, operator, parametric, saddle};

/// F(x) for a scalar x.
fn at(operator: &impl Operator, x: f64) -> f64 {
    let mut f = [0.0];
    operator.eval(&[x], &mut f);
    f[0]
}

/// A public function gives a public, documented struct.
#[operator]
pub fn shifted_cube<D: Number>(x: &[D], f: &mut [D], shift: &[f64], scale: f64) {
    f[0] = (x[0] - shift[0]).powi(3) * scale;
}

#[test]
fn the_function_stays_and_the_struct_calls_it() {
    let mut f = [0.0];
    shifted_cube(&[3.0], &mut f, &[1.0], 0.5);
    assert_eq!(f, [4.0]);

    let cube: ShiftedCube<'_> = ShiftedCube { shift: &[1.0], scale: 0.5 };
    let mut f = [Dual64::from(0.0)];
    cube.eval(&[Dual64::new(3.0, 1.0)], &mut f);
    assert_eq!((f[0].re, f[0].eps), (4.0, 6.0));

    let copy = cube;
    assert_eq!(at(&copy, 3.0), 4.0);
    assert_eq!(format!("{cube:?}"), "ShiftedCube { shift: [1.0], scale: 0.5 }");
}

#[test]
fn each_attribute_passes_its_arguments_in_order() {
    #[saddle]
    fn payoff<D: Number>(u: &[D], v: &[D], weight: f64) -> D {
        u[0] - v[0] * weight
    }
    #[objective]
    fn square<D: Number>(x: &[D]) -> D {
        x[0] * x[0]
    }
    #[game]
    fn fees<D: Number>(player: usize, x: &[D], fee: [f64; 2]) -> D {
        x[player] * fee[player]
    }
    #[parametric]
    fn gap<D: Number>(x: &[D], theta: &[D], f: &mut [D], weight: f64) {
        f[0] = x[0] - theta[0] * weight;
    }
    #[constraints]
    fn cap<D: Number>(x: &[D], g: &mut [D], most: f64) {
        g[0] = x[1] - most;
    }
    assert_eq!(Payoff { weight: 2.0 }.value(&[1.0], &[3.0]), -5.0);
    assert_eq!(Square.value(&[3.0]), 9.0);
    assert_eq!(Fees { fee: [2.0, 3.0] }.cost(1, &[5.0, 7.0]), 21.0);
    let mut f = [0.0];
    Gap { weight: 2.0 }.eval(&[1.0], &[3.0], &mut f);
    assert_eq!(f, [-5.0]);
    Cap { most: 2.0 }.eval(&[0.0, 3.0], &mut f);
    assert_eq!(f, [1.0]);
}

#[test]
fn any_names_will_do() {
    #[operator]
    fn f<Real: Number>(y: &[Real], out: &mut [Real], x: f64, f: f64) {
        out[0] = y[0] * x + f;
    }
    #[operator]
    fn r#loop<D: Number>(_: &[D], f: &mut [D], r#type: f64, mut count: u8) {
        count += 1;
        f[0] += r#type * f64::from(count);
    }
    #[operator]
    #[expect(non_snake_case)]
    fn d<D: Number>(x: &[D], f: &mut [D], A: f64, #[cfg(false)] absent: f64) {
        f[0] = x[0] * A;
    }
    assert_eq!(at(&F { x: 2.0, f: 1.0 }, 3.0), 7.0);
    assert_eq!(at(&Loop { r#type: 2.0, count: 2 }, 0.0), 6.0);
    assert_eq!(at(&D { A: 2.0 }, 3.0), 6.0);
}

#[test]
fn a_struct_that_is_never_used_raises_no_warning() {
    #[objective]
    fn first<D: Number>(x: &[D], shift: f64) -> D {
        x[0] + shift
    }
    assert_eq!(first(&[1.0], 2.0), 3.0);
}

#[test]
fn the_number_may_be_bounded_by_num_dual_in_a_where_clause() {
    #[operator]
    fn exponential<T>(x: &[T], f: &mut [T])
    where
        T: DualNum<Primitive = f64> + Copy,
    {
        f[0] = x[0].exp();
    }
    assert_eq!(at(&Exponential, 0.0), 1.0);
}

#[test]
fn owned_fields_are_cloned_and_need_not_be_debug() {
    #[derive(Clone)]
    struct Opaque(f64);

    #[operator]
    fn owner<D: Number>(x: &[D], f: &mut [D], mut stack: Vec<f64>, opaque: Opaque) {
        f[0] = x[0] + stack.pop().unwrap() + opaque.0;
    }
    let owner = Owner { stack: vec![1.0, 2.0], opaque: Opaque(10.0) };
    assert_eq!([at(&owner, 0.0), at(&owner.clone(), 1.0)], [12.0, 13.0]);
}

#[test]
fn lifetimes_may_be_elided_explicit_or_higher_ranked() {
    #[operator]
    fn borrower<'a, 'x, D: Number>(
        x: &'x [D],
        f: &'x mut [D],
        named: &'a [&'a f64],
        nested: &[&[f64]],
        cow: Cow<'_, [f64]>,
    ) where
        'a: 'x,
    {
        f[0] = x[0] + *named[0] + nested[0][0] + cow[0];
    }
    #[operator]
    fn caller<D: Number>(
        x: &[D],
        f: &mut [D],
        pointer: fn(&f64) -> f64,
        object: &(dyn Fn(&f64) -> f64 + Sync),
    ) {
        let local = 2.0;
        f[0] = x[0] + pointer(&local) + object(&local);
    }
    let borrower = Borrower { named: &[&1.0], nested: &[&[2.0]], cow: Cow::Owned(vec![4.0]) };
    assert_eq!(at(&borrower, 8.0), 15.0);
    assert_eq!(at(&Caller { pointer: |t| t + 1.0, object: &|t| t * 5.0 }, 0.0), 13.0);
}

#[test]
fn other_generic_parameters_move_to_the_struct() {
    #[operator]
    fn total<const N: usize, D: Number>(x: &[D], f: &mut [D], terms: [f64; N]) {
        f[0] = x[0] + terms.iter().sum::<f64>();
    }
    #[operator]
    fn power<D: Number, const P: i32>(x: &[D], f: &mut [D]) {
        f[0] = x[0].powi(P);
    }
    #[operator]
    fn mapped<'t, G: Fn(f64) -> f64, D: Number, S, I>(
        x: &[D],
        f: &mut [D],
        map: G,
        source: &S,
        mut rest: I,
    ) where
        S: AsRef<[f64]> + ?Sized,
        I: Iterator<Item = &'t f64>,
    {
        f[0] = x[0] + map(source.as_ref()[0]) + *rest.next().unwrap();
    }
    assert_eq!(at(&Total { terms: [1.0, 2.0] }, 4.0), 7.0);
    assert_eq!(at(&Power::<3>, 2.0), 8.0);
    assert_eq!(at(&Mapped { map: f64::sqrt, source: &[9.0][..], rest: [4.0].iter() }, 1.0), 8.0);
}

#[test]
fn a_declarative_macro_may_write_the_function() {
    macro_rules! scaled {
        ($name:ident, $input:ty, $data:ty) => {
            #[operator]
            fn $name<D: Number>(x: $input, f: &mut [D], by: $data) {
                f[0] = x[0] * by[0];
            }
        };
    }
    scaled!(scaled, &[D], &[f64]);
    assert_eq!(at(&Scaled { by: &[2.0] }, 3.0), 6.0);
}

#[test]
fn every_attribute_takes_a_field_or_a_real() {
    use halpern::nalgebra::{self, RealField};
    use halpern::{Costs, Real, costs};

    trait Scalar: RealField + Copy {}
    impl<T: RealField + Copy> Scalar for T {}

    #[operator]
    fn aliased<T: Scalar, const N: usize>(x: &[T], f: &mut [T], data: [f64; N]) {
        f[0] = x[0].powf(nalgebra::convert(data[0]));
    }
    #[objective]
    fn trailing<T>(x: &[T]) -> T
    where
        T: nalgebra::ComplexField + Copy,
    {
        x[0].sqrt()
    }
    #[saddle]
    fn named<D: Number>(u: &[Real<D>], v: &[Real<D>]) -> Real<D> {
        1.0 - 2.0 * u[0] / v[0]
    }
    #[game]
    fn field_game<T: RealField + Copy>(player: usize, x: &[T]) -> T {
        x[player].max(T::one())
    }
    #[costs]
    fn both<T: Number + RealField>(x: &[T], costs: &mut [T]) {
        costs[0] = x[0].floor() * 2.0;
    }
    #[parametric]
    fn field_parametric<T: RealField + Copy>(x: &[T], theta: &[T], f: &mut [T]) {
        f[0] = x[0].hypot(theta[0]);
    }
    #[constraints]
    fn field_constraints<T: RealField + Copy>(x: &[T], g: &mut [T]) {
        g[0] = x[0] * T::pi();
    }

    let mut out = [[0.0]; 3];
    Both.eval(&[1.5], &mut out[0]);
    FieldParametric.eval(&[3.0], &[4.0], &mut out[1]);
    FieldConstraints.eval(&[0.0], &mut out[2]);
    assert_eq!(out, [[2.0], [5.0], [0.0]]);
    let values = [Trailing.value(&[9.0]), Named.value(&[1.0], &[4.0]), FieldGame.cost(0, &[0.0])];
    assert_eq!((at(&Aliased { data: [2.0] }, 3.0), values), (9.0, [3.0, 0.5, 1.0]));
}
