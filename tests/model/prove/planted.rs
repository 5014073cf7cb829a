//! Problems with a rational solution that no double equals, claimed from a point that has been moved.

use halpern::prelude::*;
use halpern::prove;

use super::{claimed, holds};
use crate::common::random::{Stream, choose, pick, seeds};

const DENOMINATOR: f64 = 21.0;

/// F = Au + u³ + offset, where u = 21x − numerators. All the data are whole numbers.
#[operator]
fn rational<D: Number>(
    x: &[D],
    f: &mut [D],
    entries: &[(usize, usize, f64)],
    numerators: &[f64],
    offset: &[f64],
) {
    let u = Vec::from_iter(x.iter().zip(numerators).map(|(&x, &p)| x * DENOMINATOR - p));
    (0..u.len()).for_each(|i| f[i] = u[i].powi(3) + offset[i]);
    entries.iter().for_each(|&(i, j, a)| f[i] += u[j] * a);
}

/// Plants free, held and weak variables, as `roles` draws them, and says whether there is a proof.
fn is_proved(
    random: &mut Stream,
    entries: &[(usize, usize, f64)],
    n: usize,
    roles: usize,
    noise: f64,
) -> bool {
    let (mut lower, mut upper) = (vec![f64::NEG_INFINITY; n], vec![f64::INFINITY; n]);
    let (mut numerators, mut offset) = (vec![0.0; n], vec![0.0; n]);
    for i in 0..n {
        let (whole, inward) = (pick(random, 5) as f64 - 2.0, choose(random, &[1.0, -1.0]));
        let role = pick(random, roles);
        numerators[i] = DENOMINATOR * whole
            + if role < 2 { inward * (1 + pick(random, 20)) as f64 } else { 0.0 };
        offset[i] = if role == 2 { inward } else { 0.0 };
        if role > 0 {
            *(if inward > 0.0 { &mut lower[i] } else { &mut upper[i] }) = whole;
        }
    }
    let x = Vec::from_iter(numerators.iter().map(|p| p / DENOMINATOR + noise * random.draw()));
    let f = Rational { entries, numerators: &numerators, offset: &offset };
    let Ok(proof) = prove(&f, &Bounds::new(&lower, &upper).unwrap(), &claimed(&x, &[])) else {
        return false;
    };
    assert!(holds(&x, &proof.radius, &numerators, DENOMINATOR), "{proof:?}");
    proof.radius.max() < 1e4 * (noise + 1e-15) * (n as f64).sqrt()
}

#[test]
fn each_radius_holds_the_planted_solution() {
    let proved = seeds().filter(|&seed| {
        let random = &mut Stream::scrambled(seed);
        let n = 1 + pick(random, 16);
        let mut whole = || DMatrix::from_fn(n, n, |_, _| pick(random, 7) as f64 - 3.0);
        let (b, c) = (whole(), whole());
        let a = b.tr_mul(&b) + &c - c.transpose() + DMatrix::identity(n, n);
        let entries = Vec::from_iter((0..n * n).map(|k| (k / n, k % n, a[(k / n, k % n)])));
        let noise = choose(random, &[0.0, 1e-14, 1e-10, 1e-6]);
        is_proved(random, &entries, n, 4, noise)
    });
    let (proved, all) = (proved.count(), seeds().count());
    println!("{proved} of {all} are proved");
    assert!(100 * proved >= 98 * all);
}

/// A banded matrix with these entries from two below the diagonal to two above.
fn band(n: usize, stencil: [f64; 5]) -> Vec<(usize, usize, f64)> {
    let entry = |k: usize| {
        Some((k / 5, (k / 5 + k % 5).checked_sub(2).filter(|&j| j < n)?, stencil[k % 5]))
    };
    (0..5 * n).filter_map(entry).collect()
}

#[test]
fn sparse_problems_past_the_dense_limit() {
    let (random, n) = (&mut Stream::new(1), 6000);
    // An M-matrix, a monotone one that no diagonal dominates, and one that is not monotone.
    for (stencil, roles) in [
        ([0.0, -1.0, 3.0, -1.0, 0.0], 4),
        ([1.0, -9.0, 7.0, 1.0, 1.0], 4),
        ([0.0, 2.0, -5.0, 1.0, 1.0], 2),
    ] {
        for noise in [0.0, 1e-9] {
            assert!(is_proved(random, &band(n, stencil), n, roles, noise), "{stencil:?} {noise}");
        }
    }
}
