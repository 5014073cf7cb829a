//! Finds the mistakes in an operator before solving with it.
//!
//! `cargo run --example check_derivatives`

use halpern::prelude::*;

/// Marginal costs on two roads, with a toll on traffic above a capacity of 3.
#[operator]
fn roads<D: Number>(x: &[D], f: &mut [D]) {
    let excess = x[0] + x[1] - 3.0;
    let toll = if excess > 0.0 { excess.powi(2) } else { D::zero() };
    f[0] = x[0].powf(2.5) + x[0] + toll;
    f[1] = x[1].exp() + toll;
}

/// The same without the toll, but `.re()` hides the second road's slope.
#[operator]
fn careless<D: Number>(x: &[D], f: &mut [D]) {
    f[0] = x[0].powf(2.5) + x[0];
    f[1] = D::from(x[1].re().exp());
}

fn main() -> Result<(), halpern::Error> {
    let (set, x) = (Bounds::nonnegative(2), [1.0, 0.5]);
    println!("A smooth point:\n{}\n", check_derivatives_on(&Roads, &set, &x, 5)?);
    println!("At capacity:\n{}\n", check_derivatives_on(&Roads, &set, &[1.0, 2.0], 2)?);
    println!("A dropped derivative:\n{}\n", check_derivatives(&Careless, &x, 1)?);

    let by_hand = DMatrix::from_row_slice(2, 2, &[2.5, 0.0, 0.0, x[1].exp()]);
    println!("A Jacobian that forgets a term:\n{}\n", check_jacobian(&Roads, &set, &x, &by_hand)?);

    println!("{}", check_monotonicity(&Roads, &set, &x, 2.0)?);
    println!("{}", estimate_lipschitz(&Roads, &set, &x, 2.0, 2)?);
    Ok(())
}
