use nalgebra::{DMatrix, DVector};

use super::*;
use crate::autodiff::{Affine, Expansion, Oracle};
use crate::linalg::Matrix;
use crate::linalg::vector::{axpy, distance};
use crate::settings::Storage;

const STORAGES: [Storage; 3] = [Storage::Auto, Storage::Dense, Storage::Sparse];

fn expand(f: &impl Operator, x: &[f64], degree: usize, storage: Storage) -> Expansion {
    let mut expansion = Expansion::default();
    expansion.restart(storage);
    expansion.expand(Oracle(f), x, degree).unwrap();
    expansion
}

fn column(matrix: &Matrix, j: usize) -> Vec<f64> {
    let unit: Vec<f64> = (0..matrix.dim()).map(|i| f64::from(i == j)).collect();
    let mut column = vec![0.0; unit.len()];
    matrix.apply(&unit, &mut column);
    column
}

/// Checks columns of Σ Dᵏ⁺¹F[h]ᵏ/k! over k below `degree`.
#[track_caller]
fn assert_jacobian(matrix: &Matrix, f: &impl Operator, [x, h]: [&[f64]; 2], degree: usize) {
    for j in (0..x.len()).rev().step_by(1 + x.len() / 12) {
        let expected: Vec<_> =
            along(f, x, h, j).iter().map(|f| f.eps.terms(0..=degree - 1)).collect();
        assert_close(&column(matrix, j), &expected, 1e-12);
    }
}

fn dense_term(n: usize) -> Affine {
    Affine::new(DMatrix::from_vec(n, n, point(n * n, 5)), DVector::from_vec(point(n, 6))).unwrap()
}

fn sparse_term(n: usize) -> Affine {
    let entries: Vec<_> = (0..2 * n).map(|k| (k % n, k * 7 % n, scatter(k, 7))).collect();
    Affine::sparse(&entries, DVector::from_vec(point(n, 8))).unwrap()
}

#[test]
fn jacobian_is_right_on_every_path() {
    fn check(f: &impl Operator, x: &[f64], storage: Storage) {
        assert_jacobian(&expand(f, x, 1, storage).jacobian, f, [x, x], 1);
    }
    for n in [1, 2, 8, 9, 40, 65, 150] {
        for storage in STORAGES {
            let x = point(n, 1);
            check(&Local, &x, storage);
            check(&Aggregate, &x, storage);
            check(&dense_term(n), &x, storage);
            check(&sparse_term(n), &x, storage);
            check(&Local.plus(sparse_term(n)).plus(Aggregate), &x, storage);
            check(&dense_term(n).plus(Aggregate).plus(sparse_term(n)), &x, storage);
            check(&sparse_term(n).plus(dense_term(n)).plus(Local), &x, storage);
        }
    }
}

#[test]
fn long_sums_cost_entries_in_proportion_to_n() {
    let n = 1000;
    let jacobian = expand(&Aggregate, &point(n, 1), 1, Storage::Auto).jacobian;
    assert_eq!(jacobian.lifted(), 2);
    assert!(jacobian.entries() <= 6 * n);
}

#[test]
fn taylor_terms_are_right_at_every_order() {
    for n in [1, 3, 20, 100] {
        let (f, x, h) = (Local.plus(Aggregate).plus(sparse_term(n)), point(n, 1), point(n, 2));
        let exact = along(&f, &x, &h, 0);
        for degree in 2..=6 {
            let mut expansion = expand(&f, &x, degree, Storage::Auto);
            for orders in (2..=degree).flat_map(|k| [k..=k, 2..=k]) {
                let mut found = vec![0.0; n];
                expansion.add_terms(&h, orders.clone(), &mut found);
                let expected: Vec<_> = exact.iter().map(|f| f.re.terms(orders.clone())).collect();
                assert_close(&found, &expected, 1e-11);
            }
        }
    }
}

#[test]
fn polynomial_jacobian_is_that_of_the_terms() {
    fn check(f: &impl Operator, n: usize, degree: usize, storage: Storage) {
        let (x, h, mut matrix) = (point(n, 1), point(n, 2), Matrix::default());
        expand(f, &x, degree, storage).polynomial_jacobian(Oracle(f), &h, &mut matrix);
        assert_jacobian(&matrix, f, [&x, &h], degree);
    }
    for degree in 2..=6 {
        for storage in STORAGES {
            check(&Local.plus(Aggregate).plus(dense_term(3)), 3, degree, storage);
            check(&Aggregate.plus(Local), 30, degree, storage);
            check(&Local.plus(sparse_term(70)), 70, degree, storage);
        }
    }
}

#[test]
fn lifted_polynomial_jacobian_errs_only_at_the_omitted_order() {
    let (n, x) = (80, point(80, 1));
    for degree in 2..=5 {
        let error = |t: f64| {
            let h: Vec<f64> = point(n, 2).iter().map(|h| h * t).collect();
            let mut matrix = Matrix::default();
            let mut expansion = expand(&Aggregate, &x, degree, Storage::Sparse);
            expansion.polynomial_jacobian(Oracle(&Aggregate), &h, &mut matrix);
            let exact = along(&Aggregate, &x, &h, 3);
            let exact: Vec<_> = exact.iter().map(|f| f.eps.terms(0..=degree - 1)).collect();
            distance(&column(&matrix, 3), &exact)
        };
        assert!((error(0.04) / error(0.02)).log2() > degree as f64 - 0.2);
    }
}

#[test]
fn model_error_falls_as_the_power_p() {
    for n in [4, 100] {
        let (f, x) = (Local.plus(Aggregate).plus(sparse_term(n)), point(n, 1));
        for p in 1..=6 {
            let error = |t: f64| {
                let h: Vec<f64> = point(n, 2).iter().map(|h| h * t).collect();
                let (mut y, mut model, mut exact) = (x.clone(), vec![0.0; n], vec![0.0; n]);
                Oracle(&f).value(&x, &mut model);
                if p >= 2 {
                    let mut expansion = expand(&f, &x, p - 1, Storage::Auto);
                    expansion.jacobian.apply(&h, &mut exact);
                    axpy(1.0, &exact, &mut model);
                    expansion.add_terms(&h, 2..=p - 1, &mut model);
                }
                axpy(1.0, &h, &mut y);
                Oracle(&f).value(&y, &mut exact);
                distance(&model, &exact)
            };
            let rate = (error(0.04) / error(0.02)).log2();
            assert!((rate - p as f64).abs() < 0.15, "n = {n}, p = {p}: rate {rate}");
        }
    }
}

#[test]
fn sparsity_follows_branches() {
    struct Congested;
    impl Operator for Congested {
        fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
            let total: D = x.iter().copied().sum();
            let toll = if total > 1.0 { (total - 1.0).powi(3) } else { D::zero() };
            for i in 0..x.len() {
                f[i] = x[i] + toll + if x[i] > 0.0 { x[i] * x[(i + 5) % x.len()] } else { x[i] };
            }
        }
    }
    let (n, mut expansion) = (200, Expansion::default());
    for (seed, shift) in [-2.0, -0.3, 0.3, -0.3, 2.0, -2.0].into_iter().enumerate() {
        let x: Vec<f64> = point(n, seed as u64).iter().map(|x| x + shift).collect();
        expansion.expand(Oracle(&Congested), &x, 2).unwrap();
        assert_jacobian(&expansion.jacobian, &Congested, [&x, &x], 1);
        assert_eq!(expansion.is_linear(), shift == -2.0);
        assert_eq!(expansion.jacobian.lifted() > 0, shift > 0.0);
        assert!(expansion.jacobian.entries() <= 4 * n);
    }
}

#[test]
fn a_function_may_compute_on_several_threads() {
    struct Threaded;
    impl Operator for Threaded {
        fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
            std::thread::scope(|scope| {
                for (f, &u) in f.iter_mut().zip(x) {
                    scope.spawn(move || *f = (u * x[0]).sin() + u);
                }
            });
        }
    }
    let x = point(4, 1);
    assert_jacobian(&expand(&Threaded, &x, 1, Storage::Auto).jacobian, &Threaded, [&x, &x], 1);
}
