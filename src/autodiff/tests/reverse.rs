use super::*;
use crate::autodiff::{Expansion, Oracle, pull_back};
use crate::linalg::vector::dot;

/// x ↦ DF(x)ᵀx, by reverse mode.
struct Pulled<F>(F);

impl<F: Operator> Operator for Pulled<F> {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        pull_back(&|x, g| self.0.eval(x, g), x, x, &mut vec![D::zero(); x.len()], f);
    }
}

/// The same by forward mode.
struct Pushed<F>(F);

impl<F: Operator> Operator for Pushed<F> {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        for (j, f) in f.iter_mut().enumerate() {
            let seed = |i: usize| Dual::new(x[i], D::from(f64::from(i == j)));
            let mut g = vec![Dual::from(0.0); x.len()];
            self.0.eval(&(0..x.len()).map(seed).collect::<Vec<_>>(), &mut g);
            *f = g.iter().zip(x).map(|(g, &w)| g.eps * w).sum();
        }
    }
}

#[test]
fn pull_back_gives_values_and_weighted_gradient() {
    let (f, x, w) = (Local.plus(Aggregate), point(7, 1), point(7, 2));
    let (mut values, mut gradient, mut expected) = ([0.0; 7], [1.0; 7], [0.0; 7]);
    pull_back(&|x, g| f.eval(x, g), &x, &w, &mut values, &mut gradient);
    f.eval(&x, &mut expected);
    assert_eq!(values, expected);
    let column = |j| along(&f, &x, &x, j).iter().map(|f| f.eps.re.re).collect::<Vec<_>>();
    assert_close(&gradient, &std::array::from_fn::<_, 7, _>(|j| 1.0 + dot(&column(j), &w)), 1e-13);
}

#[test]
fn a_recorded_pull_back_has_the_right_derivatives() {
    let (f, x, h) = (Local.plus(Aggregate), point(5, 1), point(5, 2));
    let terms = |f: &dyn crate::autodiff::Function, k: usize| {
        let (mut expansion, mut out) = (Expansion::default(), vec![0.0; 5]);
        expansion.expand(Oracle(f), &x, 5).unwrap();
        match k {
            1 => expansion.jacobian.apply(&h, &mut out),
            _ => expansion.add_terms(&h, k..=k, &mut out),
        }
        out
    };
    for k in 1..=5 {
        assert_close(&terms(&Pulled(&f), k), &terms(&Pushed(&f), k), 1e-11);
    }
}
