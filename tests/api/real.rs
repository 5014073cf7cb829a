//! `Real`, the piecewise functions of a `Number`, and what must compile beside them.

use halpern::nalgebra::{RealField, Vector2};
use halpern::num_dual::Dual64;
use halpern::prelude::*;
use halpern::{Comparison, Error, Subject};

use crate::{assert_near, towards};

#[test]
fn a_real_is_a_field_and_a_number() -> Result<(), Error> {
    fn length<T: RealField + Copy>(x: &[T]) -> T {
        Vector2::from_column_slice(x).norm()
    }
    fn power<D: Number>(x: D) -> D {
        x.powf(2.5)
    }
    #[operator]
    fn mixed<D: Number>(x: &[D], f: &mut [D]) {
        let (x, f): (&[Real<D>], &mut [Real<D>]) = (Real::slice(x), Real::slice_mut(f));
        let Real(inner): Real<D> = length(x);
        f[0] = Real(inner) - 5.0;
        f[1] = power(x[1]) - 64.0 / (1.0 + 1.0 * Real::<D>::from(1.0));
    }
    assert_near(
        &solve(&Mixed, &Bounds::nonnegative(2), &[1.0; 2], &Settings::default())?.x,
        &[3.0, 4.0],
    );

    let x: Real<f64> = Real(0.5);
    let plain: [f64; 3] = [x.re(), [x, x].iter().sum::<Real<f64>>().0, Real::<f64>::default().0];
    assert_eq!(plain, [0.5, 1.0, 0.0]);
    macro_rules! as_f64 {
        ($($name:ident($($argument:expr),*))*) => {$(
            let (found, expected): (Real<f64>, f64) = (x.$name($($argument),*), 0.5f64.$name($($argument),*));
            assert!((found.0 - expected).abs() < 1e-15 || found.0.is_nan() && expected.is_nan());
        )*};
    }
    as_f64!(recip() cbrt() exp() exp2() exp_m1() ln() log2() log10() ln_1p() sqrt() abs() signum());
    as_f64!(sin() cos() tan() asin() acos() atan() sinh() cosh() tanh() asinh() acosh() atanh());
    as_f64!(floor() ceil() round() trunc() powi(3) powf(2.5) log(3.0) atan2(2.0) hypot(2.0));
    as_f64!(max(2.0) min(0.0) clamp(0.0, 0.25));
    assert!(
        x.sin_cos() == (x.sin(), x.cos())
            && x < 1.0
            && x == 0.5
            && format!("{x} {x:?}") == "0.5 0.5"
    );
    Ok(())
}

#[test]
fn a_number_has_piecewise_functions() {
    fn all<D: Number>(x: D, y: D) -> [D; 7] {
        [x.max(y), x.max(5.0), x.min(y), x.min(0.0), x.clamp(y, 9.0), x.hypot(y), x.hypot(0.0)]
    }
    assert_eq!(all(3.0, 4.0), [4.0, 5.0, 3.0, 0.0, 4.0, 5.0, 3.0]);
}

#[test]
fn other_methods_of_those_names_keep_their_meaning() {
    fn both<T: Number + RealField>(x: T, y: T) -> T {
        x.max(y).min(y).clamp(x, y).hypot(x)
    }
    assert_eq!(both(Dual64::from(3.0), Dual64::from(4.0)).max(Dual64::from(0.0)).re, 5.0);
    assert_eq!([1.0f64].iter().map(|x| x.max([2.0].iter().sum())).next(), Some(2.0));

    mod own {
        pub trait Smooth: halpern::Number {
            fn max(self, other: Self) -> Self {
                (self.exp() + other.exp()).ln()
            }
        }
        impl<D: halpern::Number> Smooth for D {}

        pub fn with_itself<D: halpern::Number>(x: D) -> D {
            x.max(x)
        }
    }
    assert_eq!(own::with_itself(0.0), 2f64.ln());
}

#[test]
fn a_factor_may_borrow() -> Result<(), Error> {
    struct Owner {
        set: Product,
    }
    let (owner, side) =
        (Owner { set: Product::default().with(Whole::new(1)) }, Bounds::nonnegative(1));
    let borrowed: Product<dyn ConvexSet + '_> = Product::new().with(&owner.set).with(&side);
    let collected: Product<_> = [&borrowed].into_iter().collect();
    let found =
        solve(&towards(&[-1.0, -1.0]), &collected.clone(), &[0.0; 2], &Settings::default())?;
    assert_near(&found.x, &[-1.0, 0.0]);
    Ok(())
}

#[test]
fn a_comparison_names_its_subject() -> Result<(), Error> {
    #[objective]
    fn careless<D: Number>(x: &[D]) -> D {
        x[0] * x[0].re()
    }
    let check = check_derivatives(&Gradient::new(Careless), &[1.0], 1)?;
    let Comparison { subject, .. } = check.worst()[0];
    let all: [Subject; 5] =
        [Subject::Operator, Subject::Cost, Subject::Payoff, Subject::Player, Subject::Constraint];
    assert_eq!(all.iter().position(|&other| other == subject), Some(1));
    Ok(())
}
