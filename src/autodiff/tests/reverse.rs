use super::*;
use crate::autodiff::{Expansion, Hessian, Linearisation, Oracle, pull_back};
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

/// Thousands of sums: of consecutive inputs, of inputs with gaps and constants, and of other sums.
struct Sums {
    has_root: bool,
}

impl Sums {
    fn cost<D: Number>(&self, x: &[D]) -> D {
        let margin = |i: u64| {
            let weight =
                |j: usize| if i % 3 == 1 && j.is_multiple_of(5) { 0.0 } else { scatter(j, i) };
            x.iter().enumerate().map(|(j, &x)| x * weight(j)).sum::<D>()
        };
        let terms = (0..1200).map(|i| if i % 4 == 0 { margin(i) } else { margin(i).sin() * x[0] });
        let root = if self.has_root { (x[1] - x[1].re()).sqrt().powi(12) } else { D::zero() };
        (terms.sum::<D>() / 1200.0).exp() + root
    }
}

impl Operator for Sums {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        pull_back(&|x, cost| cost[0] = self.cost(x), x, &[D::one()], &mut [D::zero()], f);
    }
}

#[test]
fn long_sums_have_the_derivatives_of_their_terms() {
    let (x, h, smooth) = (point(24, 1), point(24, 2), Sums { has_root: false });
    let partial = |j: usize| {
        let seed = |i| Dual::new(Dual3_64::line(x[i], h[i]), f64::from(i == j).into());
        smooth.cost(&Vec::from_iter((0..24).map(seed))).eps
    };
    let partials = Vec::from_iter((0..24).map(partial));
    let terms = |k: usize| Vec::from_iter(partials.iter().map(|partial| partial.terms(k..=k)));
    for f in [&smooth, &Sums { has_root: true }] {
        let (mut found, mut expansion) = (vec![0.0; 24], Expansion::default());
        Oracle(f).value(&x, &mut found);
        assert_close(&found, &Vec::from_iter(partials.iter().map(|partial| partial.re)), 1e-12);
        expansion.expand(Oracle(f), &x, 1).unwrap();
        expansion.jacobian.apply(&h, &mut found);
        assert_close(&found, &terms(1), 1e-11);
    }
    let (hessian, mut found) = (Hessian::new(&|x| smooth.cost(x), &x, 24).unwrap(), vec![0.0; 24]);
    hessian.apply(&h, &mut found);
    assert_close(&found, &terms(1), 1e-11);
    found.fill(0.0);
    hessian.add_terms(&h, 2, &mut found);
    assert_close(&found, &terms(2), 1e-11);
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
