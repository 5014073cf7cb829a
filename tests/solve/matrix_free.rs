//! Steps, stopping tests and sensitivities without a Jacobian, and the primal-dual method at order 1.

use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use halpern::nalgebra::{DMatrix, DVector};
use halpern::prelude::*;
use halpern::{Affine, BlackBox, Error, Event, Storage};

use crate::common::random::{Stream, monotone, pick};
use crate::common::{dot, order, value};

fn has(solution: &Solution, event: Event) -> bool {
    solution.history.iter().any(|row| row.event == event)
}

fn is_matrix_free(solution: &Solution) -> bool {
    has(solution, Event::Krylov) && solution.counts.factorizations == 0
}

/// x − θ·ln(1 + K·exp x) for the kernel Kᵢⱼ = 1/(n + |i − j|), which is not stored.
#[parametric]
fn kernel<D: Number>(x: &[D], theta: &[D], f: &mut [D]) {
    let powers = Vec::from_iter(x.iter().map(|x| x.exp()));
    for (i, f) in f.iter_mut().enumerate() {
        let terms =
            powers.iter().enumerate().map(|(j, &e)| e * (1.0 / (x.len() + i.abs_diff(j)) as f64));
        *f = x[i] - theta[0] * terms.sum::<D>().ln_1p();
    }
}

fn with_total(n: usize, total: f64) -> Result<Polyhedron, Error> {
    Polyhedron::new(
        Bounds::nonnegative(n),
        &Vec::from_iter((0..n).map(|j| (0, j, 1.0))),
        &[total],
        &[total],
    )
}

fn largest(f: &[f64]) -> f64 {
    f.iter().fold(0.0, |most, f| most.max(f.abs()))
}

#[test]
fn a_dense_function_takes_products_at_every_order() {
    let (f, n) = (Kernel.at(&[0.5]), 600);
    for p in 2..=6 {
        let found = solve(&f, &Whole::new(n), &vec![0.0; n], &order(p)).unwrap();
        assert!(is_matrix_free(&found) && found.counts.evaluations < 100, "{}", found.counts);
        assert!(largest(&value(&f, found.x.as_slice())) < 1e-12);
        assert!(found.error_estimate.unwrap() < 1e-10);
    }
    let stored =
        solve(&f, &Whole::new(n), &vec![0.0; n], &order(2).storage(Storage::Dense)).unwrap();
    assert!(!has(&stored, Event::Krylov) && stored.counts.factorizations > 0);
}

#[test]
fn a_black_box_takes_few_calls() {
    let (n, calls) = (500, AtomicUsize::new(0));
    let f = BlackBox::new(n, |x, f| {
        calls.fetch_add(1, Relaxed);
        f.copy_from_slice(&value(&Kernel.at(&[0.5]), x));
    });
    for p in [1, 2] {
        let found = solve(&f, &Whole::new(n), &vec![0.0; n], &order(p)).unwrap();
        assert!(largest(&value(&Kernel.at(&[0.5]), found.x.as_slice())) < 1e-8);
        assert!(calls.swap(0, Relaxed) < 100 && found.counts.factorizations == 0);
    }
}

#[operator]
fn cubic<D: Number>(x: &[D], f: &mut [D], matrix: &DMatrix<f64>, offset: &[f64]) {
    for (i, f) in f.iter_mut().enumerate() {
        *f = dot(matrix.column(i).as_slice(), x) + x[i] + x[i].powi(3) * 0.1 + offset[i];
    }
}

#[test]
fn every_set_gives_the_solution_that_a_matrix_does() -> Result<(), Error> {
    for seed in 0..40 {
        let random = &mut Stream::scrambled(seed);
        let n = 2 + pick(random, 60);
        let (matrix, offset) = (monotone(random, n, n / 2, 1.0), random.vector(n));
        let ball = Ball::new(&random.vector(n), 0.5)?;
        let rows = with_total(n, 2.0)?;
        let sets: [&dyn ConvexSet; 6] = [
            &Whole::new(n),
            &Bounds::nonnegative(n),
            &Simplex::new(n, 1.0)?,
            &ball,
            &SecondOrderCone::new(n)?,
            &rows,
        ];
        let (f, settings) =
            (Cubic { matrix: &matrix, offset: &offset }, order(2 + pick(random, 3)));
        for (k, set) in sets.into_iter().enumerate() {
            let stored = solve(&f, set, &vec![1.0; n], &settings)?;
            let found =
                solve(&f, set, &vec![1.0; n], &settings.clone().storage(Storage::MatrixFree))?;
            assert!(
                is_matrix_free(&found) && (found.x - stored.x).amax() < 1e-8,
                "seed {seed}, set {k}"
            );
        }
    }
    Ok(())
}

#[test]
fn an_ill_conditioned_function_gets_its_matrix() {
    let (n, random) = (600, &mut Stream::new(1));
    let q = DMatrix::from_fn(n, n, |_, _| random.draw()).qr().q();
    let spectrum =
        DMatrix::from_diagonal(&DVector::from_fn(n, |i, _| 1e7f64.powf(i as f64 / n as f64)));
    let (matrix, x) = (&q * spectrum * q.transpose(), random.vector(n));
    let zeros = vec![0.0; n];
    let offset =
        Vec::from_iter(value(&Cubic { matrix: &matrix, offset: &zeros }, &x).iter().map(|f| -f));
    let found =
        solve(&Cubic { matrix: &matrix, offset: &offset }, &Whole::new(n), &zeros, &order(2))
            .unwrap();
    assert!(has(&found, Event::Jacobian) && found.counts.evaluations < 400, "{}", found.counts);
    assert!((found.x - DVector::from_vec(x)).amax() < 1e-6);
}

#[test]
fn a_free_gauge_takes_products_too() {
    /// The marginals of a matrix whose rows and columns are scaled by exp u and exp v.
    #[operator]
    fn balance<D: Number>(x: &[D], f: &mut [D]) {
        let (n, powers) = (x.len() / 2, Vec::from_iter(x.iter().map(|x| x.exp())));
        f.fill(D::from(-1.0));
        for (i, j) in (0..n * n).map(|k| (k / n, n + k % n)) {
            let entry = powers[i] * powers[j] / (i + j) as f64;
            (f[i], f[j]) = (f[i] + entry, f[j] + entry);
        }
    }
    let values = BlackBox::new(600, |x, f| f.copy_from_slice(&value(&Balance, x)));
    let (set, start) = (Whole::new(600), [0.0; 600]);
    for found in [solve(&Balance, &set, &start, &order(2)), solve(&values, &set, &start, &order(2))]
    {
        let found = found.unwrap();
        assert!(is_matrix_free(&found) && found.counts.evaluations < 600, "{}", found.counts);
        assert!(largest(&value(&Balance, found.x.as_slice())) < 1e-10);
        assert_eq!(found.error_estimate, Some(f64::INFINITY));
    }
}

#[test]
fn sensitivities_match_differences() -> Result<(), Error> {
    let n = 600;
    let set = with_total(n, 200.0)?;
    let at = |theta: f64| solve(&Kernel.at(&[theta]), &set, &vec![0.0; n], &order(2));
    let (found, weights) = (at(0.5)?, Stream::new(2).vector(n));
    let expected = (at(0.5001)?.x - at(0.4999)?.x) / 2e-4;
    let response = sensitivity(&Kernel, &[0.5], &set, &found)?;
    assert!(is_matrix_free(&found) && (response.jvp(&[1.0])? - &expected).amax() < 1e-7);
    assert!((response.vjp(&weights)?[0] - dot(&weights, expected.as_slice())).abs() < 1e-6);
    Ok(())
}

/// The operator of the saddle function c·x + y·(b − Ax) + curvature·‖x‖²/2, where `offset` is (c, −b).
fn saddle(a: &[(usize, usize, f64)], n: usize, offset: Vec<f64>, curvature: f64) -> Affine {
    let coupling = a.iter().flat_map(|&(i, j, a)| [(n + i, j, a), (j, n + i, -a)]);
    Affine::sparse(
        &Vec::from_iter(coupling.chain((0..n).map(|j| (j, j, curvature)))),
        offset.into(),
    )
    .unwrap()
}

#[test]
fn a_zero_sum_game_at_order_1() -> Result<(), Error> {
    let (n, random) = (500, &mut Stream::new(3));
    let a = Vec::from_iter((0..20 * n).map(|k| (k / 20, pick(random, n), random.draw())));
    let set: Product = [Simplex::new(n, 1.0)?, Simplex::new(n, 1.0)?].into_iter().collect();
    for curvature in [0.0, 1.0] {
        let f = saddle(&a, n, vec![0.0; 2 * n], curvature);
        let found = solve(&f, &set, &vec![0.0; 2 * n], &order(1).tolerance(1e-4))?;
        let (x, f) = (found.x.as_slice(), value(&f, found.x.as_slice()));
        let gap = dot(&f, x)
            - f.chunks(n).map(|f| f.iter().copied().fold(f64::MAX, f64::min)).sum::<f64>();
        assert!(
            gap < 1e-4 && found.counts.evaluations < 2000 && found.counts.factorizations == 0,
            "{}",
            found.counts
        );
    }
    Ok(())
}

/// From the points 0, 1, … to the points ½, 1½, … at the squared distance, which costs ¼ for each unit of mass.
fn transport(n: usize, mass: f64, demand: f64) -> (Affine, Vec<f64>) {
    let cost = Vec::from_iter((0..n * n).map(|k| ((k / n) as f64 - (k % n) as f64 - 0.5).powi(2)));
    let a = Vec::from_iter((0..n * n).flat_map(|k| [(k / n, k, -1.0), (n + k % n, k, 1.0)]));
    (saddle(&a, n * n, [&cost[..], &vec![mass; n], &vec![-demand; n]].concat(), 0.0), cost)
}

#[test]
fn transport_needs_no_primal_weight() -> Result<(), Error> {
    for mass in [1e-3, 1.0, 1e3] {
        let (f, cost) = transport(20, mass, mass);
        let found = solve(&f, &Bounds::nonnegative(440), &[0.0; 440], &order(1).tolerance(1e-7))?;
        assert!((dot(&cost, &found.x.as_slice()[..400]) / mass - 5.0).abs() < 1e-2);
        assert!(found.counts.evaluations < 5000, "{}", found.counts);
    }
    Ok(())
}

#[test]
fn infeasible_transport_has_no_solution_at_order_1() {
    let result =
        solve(&transport(20, 1.0, 1.1).0, &Bounds::nonnegative(440), &[0.0; 440], &order(1));
    assert!(
        matches!(result, Err(Error::NoSolution { .. })),
        "{:?}",
        result.map(|found| found.counts)
    );
}

/// Its record would take a gigabyte, so the test runs itself again with less than half of that.
#[test]
#[cfg(target_os = "linux")]
fn an_oversized_function_under_a_cap_on_memory() {
    if std::env::var_os("HALPERN_CAPPED").is_none() {
        let script = "ulimit -v 450000 && exec \"$0\" under_a_cap_on_memory --test-threads 1";
        let mut shell = Command::new("sh");
        shell.args(["-c", script]).arg(std::env::current_exe().unwrap()).env("HALPERN_CAPPED", "1");
        let output = shell.output().unwrap();
        return assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"), "{output:?}");
    }
    let (f, n, settings) = (Kernel.at(&[0.5]), 5000, order(2).threads(1));
    let found = solve(&f, &Whole::new(n), &vec![0.0; n], &settings).unwrap();
    assert!(is_matrix_free(&found) && largest(&value(&f, found.x.as_slice())) < 1e-12);
    let refused = solve(
        &f,
        &Whole::new(n),
        found.x.map(|x| x + 1.0).as_slice(),
        &settings.storage(Storage::Dense),
    );
    assert!(matches!(refused, Err(Error::InvalidInput { .. })));
}

/// 1/(1 + e⁻ᶻ) less the label, for a sample that ends in its label.
fn misfit<D: Number>(x: &[D], sample: &[f64]) -> D {
    ((-dot(&sample[..x.len()], x)).exp() + 1.0).recip() - sample[x.len()]
}

#[operator]
fn score<D: Number>(x: &[D], f: &mut [D], samples: &[Vec<f64>]) {
    for sample in samples {
        let misfit = misfit(x, sample);
        f.iter_mut().zip(sample).for_each(|(f, &a)| *f += misfit * a);
    }
}

#[objective]
fn brier<D: Number>(x: &[D], samples: &[Vec<f64>]) -> D {
    samples.iter().map(|sample| misfit(x, sample).powi(2)).sum()
}

/// The exponential of the outlier overflows, and it adds nothing to any row.
#[test]
fn a_saturated_sample_leaves_the_slopes_of_the_others() {
    let (n, random) = (10, &mut Stream::scrambled(1));
    let mut samples = random.matrix(300, n + 1);
    samples.iter_mut().for_each(|sample| sample[n] = f64::from(sample[0] > 2.0 * sample[n]));
    samples.push([vec![-1e4], vec![1.0; n - 1], vec![0.0]].concat());
    let (set, start) = (Whole::new(n), [vec![0.5], vec![0.0; n - 1]].concat());
    for p in 2..=3 {
        let fits = |samples: &[Vec<f64>]| {
            let settings = order(p).storage(Storage::MatrixFree);
            let least = minimize(&Brier { samples }, &set, &start, &settings).unwrap();
            [solve(&Score { samples }, &set, &start, &settings).unwrap(), least.solution]
        };
        for (with, without) in fits(&samples).iter().zip(fits(&samples[..300])) {
            assert!((&with.x - without.x).amax() < 1e-10 && with.error_estimate.unwrap() < 1e-9);
            let counts = [with.counts, without.counts].map(|counts| counts.evaluations);
            assert!(counts[0] < 2 * counts[1], "{counts:?}");
        }
    }
}
