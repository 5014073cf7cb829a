//! Compares every route to a derivative with the known Taylor series of a scalar function.

use crate::autodiff::{Affine, Derivatives, Expansion, FACTORIAL, Function, Measured};
use crate::autodiff::{Oracle, Recorded, pull_back};
use crate::linalg::Matrix;
use crate::settings::Storage;

pub type Formula<'a> = &'a (dyn Fn(&[Recorded]) -> Recorded + Sync);

/// The operator (φ, 0, …, 0), or ∇φ by reverse mode.
struct Field<'a> {
    formula: Formula<'a>,
    gradient: bool,
}

impl Function for Field<'_> {
    fn affine_terms<'a>(&'a self, _: &mut dyn FnMut(&'a Affine)) -> bool {
        true
    }

    fn linearise(&self, _: &[f64]) -> Box<dyn crate::autodiff::Linearisation + '_> {
        unreachable!("derivatives come from the record alone");
    }

    fn rest(&self, _: &[f64], _: &mut [f64]) {
        unreachable!("derivatives come from the record alone");
    }

    fn rest_measured(&self, _: &[Measured], _: &mut [Measured]) {
        unreachable!("derivatives come from the record alone");
    }

    fn rest_recorded(&self, x: &[Recorded], f: &mut [Recorded]) {
        if self.gradient {
            pull_back(&|x, g| g[0] = (self.formula)(x), x, &[1.0.into()], &mut [0.0.into()], f);
        } else {
            f[0] = (self.formula)(x);
        }
    }
}

/// Dᵏφ(x)[h]ᵏ by each route, with the route's name.
fn routes(formula: Formula, x: &[f64], h: &[f64], k: usize) -> Vec<(&'static str, f64)> {
    let (plain, gradient) = (Field { formula, gradient: false }, Field { formula, gradient: true });
    let along_h = |v: &[f64]| v.iter().zip(h).filter(|e| *e.1 != 0.0).map(|(v, h)| v * h).sum();
    let tensor = |f: &Field, held: usize, k: usize| {
        Derivatives::new(f, x, x.len(), held).unwrap().contract(&vec![h; k]).unwrap()
    };
    let mut found = vec![
        ("tensor", tensor(&plain, k, k)[0]),
        ("tensor among higher ones", tensor(&plain, 6, k)[0]),
    ];
    if k == 0 {
        return found;
    }
    let solver = |f: &Field, k: usize, storage: Storage| {
        let (mut expansion, mut out) = (Expansion::default(), vec![0.0; x.len()]);
        expansion.restart(storage);
        expansion.expand(Oracle(f), x, k).unwrap();
        match k {
            1 => expansion.jacobian.apply(h, &mut out),
            _ => expansion.add_terms(h, k..=k, &mut out),
        }
        out.iter().map(|term| term * FACTORIAL[k]).collect::<Vec<_>>()
    };
    found.push(("reverse tensor", along_h(tensor(&gradient, k - 1, k - 1).as_slice())));
    found.push(("solver", solver(&plain, k, Storage::Auto)[0]));
    found.push(("sparse solver", solver(&plain, k, Storage::Sparse)[0]));
    if k == 1 {
        let mut out = vec![0.0; x.len()];
        pull_back(&|x, g| g[0] = formula(x), x, &[1.0], &mut [0.0], &mut out);
        found.push(("reverse", along_h(&out)));
    } else {
        found.push(("reverse solver", along_h(&solver(&gradient, k - 1, Storage::Auto))));
    }
    found
}

/// Whether the Jacobian of the solver's Taylor polynomial is finite.
pub fn model_jacobian_is_finite(formula: Formula, x: &[f64], h: &[f64], degree: usize) -> bool {
    let (field, mut matrix) = (Field { formula, gradient: false }, Matrix::default());
    let (mut expansion, mut out) = (Expansion::default(), vec![0.0; x.len()]);
    expansion.expand(Oracle(&field), x, degree).unwrap();
    expansion.polynomial_jacobian(Oracle(&field), h, &mut matrix);
    matrix.apply(h, &mut out);
    out.iter().all(|v| v.is_finite())
}

/// The disagreements found so far. They fail the test together when this is dropped.
#[derive(Default)]
pub struct Faults(Vec<String>);

impl Faults {
    /// Every route must give `expected[k]` for Dᵏφ(x)[h]ᵏ, or no finite number where that is none.
    pub fn compare(&mut self, name: &str, f: Formula, [x, h]: [&[f64]; 2], expected: &[f64]) {
        self.judge(name, f, [x, h], expected, false);
    }

    /// As `compare`, but a route may decline to give a finite number.
    pub fn never_wrong(&mut self, name: &str, f: Formula, [x, h]: [&[f64]; 2], expected: &[f64]) {
        self.judge(name, f, [x, h], expected, true);
    }

    fn judge(&mut self, name: &str, f: Formula, at: [&[f64]; 2], expected: &[f64], lax: bool) {
        for (k, &expected) in expected.iter().enumerate() {
            let slack = if expected == 0.0 { 1e-13 } else { 1e-11 * expected.abs() + 1e-300 };
            let wrong = |&(_, found): &(&str, f64)| match found.is_finite() {
                true => !expected.is_finite() || (found - expected).abs() > slack,
                false => expected.is_finite() && !lax,
            };
            let wrong = routes(f, at[0], at[1], k).into_iter().filter(wrong);
            let wrong = Vec::from_iter(wrong.map(|(route, found)| format!("{route} {found:e}")));
            if !wrong.is_empty() {
                self.0.push(format!("{name} at {at:?}, order {k}: {expected:e} ≠ {wrong:?}"));
            }
        }
    }
}

impl Drop for Faults {
    fn drop(&mut self) {
        assert!(self.0.is_empty() || std::thread::panicking(), "\n{}", self.0.join("\n"));
    }
}
