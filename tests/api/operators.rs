//! Operators and their derivatives.

use halpern::nalgebra::{DMatrix, DVector};
use halpern::num_dual::{Dual64, DualNum};
use halpern::{Affine, Derivatives, Error, Number, Operator, Sum, derivatives};

use crate::{CUBIC, Cubic, cubic};

/// (x₀²x₁, x₁), with the one required method.
struct ByHand;

fn square<D: DualNum<Primitive = f64> + Copy>(x: D) -> D {
    x * x
}

impl Operator for ByHand {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        f[0] += square(x[0]) * x[1];
        f[1] += x[1];
    }
}

fn value<const N: usize>(operator: &impl Operator, x: [f64; N]) -> [f64; N] {
    let mut f = [0.0; N];
    operator.eval::<f64>(&x, &mut f);
    f
}

#[test]
fn the_attribute_keeps_the_function_and_adds_a_struct() {
    let mut f = [Dual64::from(0.0)];
    cubic(&[Dual64::new(1.0, 1.0)], &mut f, 10.0);
    assert_eq!((f[0].re, f[0].eps), (-8.0, 4.0));
    assert_eq!(value(&Cubic { target: 10.0 }, [1.0]), [-8.0]);
}

#[test]
fn affine_operators_are_built_changed_and_added() -> Result<(), Error> {
    let new: fn(DMatrix<f64>, DVector<f64>) -> Result<Affine, Error> = Affine::new;
    let dense: Affine = new(DMatrix::from_element(1, 1, 2.0), DVector::from_element(1, 1.0))?;
    assert_eq!(value(&dense, [3.0]), [7.0]);

    let entries: &[(usize, usize, f64)] = &[(0, 0, 4.0)];
    let mut sparse: Affine = Affine::sparse(entries, DVector::<f64>::zeros(1))?;
    let () = sparse.set_offset(&[5.0_f64][..])?;
    let dim: usize = sparse.dim();
    assert_eq!((dim, value(&sparse, [3.0])), (1, [17.0]));

    let sum: Sum<Sum<&Affine, Affine>, Cubic> = (&dense).plus(sparse).plus(CUBIC);
    assert_eq!(value(&sum, [3.0]), [44.0]);
    Ok(())
}

#[test]
fn derivatives_give_entries_contractions_and_the_jacobian() -> Result<(), Error> {
    let d: Derivatives = derivatives(&ByHand, &[3.0_f64, 5.0][..], 3_usize)?;
    let sizes: (usize, usize) = (d.dim(), d.order());
    assert_eq!(sizes, (2, 3));
    let f: &DVector<f64> = d.value();
    assert_eq!(f.as_slice(), [45.0, 5.0]);

    let entry: fn(&Derivatives, usize, &[usize]) -> f64 = Derivatives::entry;
    assert_eq!(entry(&d, 0, &[0, 1, 0]), 2.0);
    let checked: Result<f64, Error> = d.try_entry(0_usize, &[0_usize, 0][..]);
    assert_eq!(checked?, 10.0);
    assert!(d.try_entry(2, &[]).is_err());

    let jacobian: DMatrix<f64> = d.jacobian()?;
    assert_eq!(jacobian, DMatrix::from_row_slice(2, 2, &[30.0, 9.0, 0.0, 1.0]));
    let directions: &[&[f64]] = &[&[1.0, 0.0], &[0.0, 1.0]];
    let contracted: DVector<f64> = d.contract(directions)?;
    assert_eq!(contracted.as_slice(), [6.0, 0.0]);
    Ok(())
}
