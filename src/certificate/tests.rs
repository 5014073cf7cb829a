//! The verdict on given points, with no method at work.

use super::*;
use crate::autodiff::{Expansion, Oracle, Origin};
use crate::linalg::LinearSolver;
use crate::sets::Geometry;
use crate::{Bounds, Number, Operator};

const INF: f64 = f64::INFINITY;
const STRICT: Standard = Standard::BackwardError(BACKWARD_ERROR);

/// The verdict at a point for F with these components, between the same two bounds in every variable.
macro_rules! verdict {
    (|$x:ident| $($row:expr),+; $bounds:expr, $at:expr, $standard:expr) => {{
        struct Map;
        impl Operator for Map {
            fn eval<D: Number>(&self, $x: &[D], f: &mut [D]) {
                f.copy_from_slice(&[$($row),+]);
            }
        }
        judge(&Map, $bounds, &$at, $standard)
    }};
}

fn judge(f: &impl Operator, (lower, upper): (f64, f64), x: &[f64], standard: Standard) -> Verdict {
    let set = Bounds::new(&vec![lower; x.len()], &vec![upper; x.len()]).unwrap();
    let (geometry, mut point) = (Geometry::new(&set), Point::new(x.len()));
    let problem = Problem { oracle: Oracle(f), geometry: &geometry };
    point.place(&geometry, |i| x[i]);
    point.evaluate(problem);
    let (expansion, linear) = (&mut Expansion::default(), &mut LinearSolver::default());
    let start = &vec![0.0; x.len()];
    let mut prober = Prober { problem, start, evaluations: 0, is_interrupted: &mut |_| false };
    let mut tools = Tools {
        local: Local::new(expansion, problem.oracle, Origin::Record),
        linear,
        factored: None,
        takes_jacobians: true,
        overwritten: &mut false,
    };
    Certificate::default().judge(&mut prober, &mut tools, &point, standard)
}

const LINE: (f64, f64) = (-INF, INF);
const RAY: (f64, f64) = (0.0, INF);

#[test]
fn the_backward_error_is_that_of_the_worst_row() {
    // The second row has the residual 1 and the terms 2 and 1, whatever the first is.
    for huge in [[1e14, 2.0], [1e14 + 1.0, 2.0]] {
        let verdict = verdict!(|x| x[0] - 1e14, x[1] - 1.0; LINE, huge, STRICT);
        assert!(
            matches!(verdict, Err(Refusal::BackwardError(error)) if (error - 1.0 / 3.0).abs() < 1e-15)
        );
    }
    assert!(verdict!(|x| x[0] - 1e14, x[1] - 1.0; LINE, [1e14 + 1.0, 1.0], STRICT).is_ok());
}

#[test]
fn a_tolerance_is_a_bound_on_the_norm() {
    let at = |tolerance| verdict!(|x| x[0] - 1.0; LINE, [1.001], Standard::Tolerance(tolerance));
    assert!(matches!([at(2e-3), at(5e-4)], [Ok(_), Err(Refusal::Tolerance)]));
}

#[test]
fn a_computed_zero_on_a_tail_is_refused() {
    let verdicts = [
        verdict!(|x| -(-x[0]).exp(); LINE, [1024.0], STRICT),
        verdict!(|x| x[0].tanh() - 1.0; LINE, [30.0], STRICT),
        verdict!(|x| x[0] / (x[0] + 1.0) - 1.0; RAY, [1e20], STRICT),
        verdict!(|x| -(-x[0]).exp(); LINE, [30.0], Standard::Tolerance(1e-8)),
    ];
    for verdict in verdicts {
        let (Err(Refusal::Fades(ray)) | Err(Refusal::NoContraction(ray))) = &verdict else {
            panic!("{verdict:?}")
        };
        assert!(ray.through[0] > ray.from[0], "{ray:?}");
    }
    // This tail lies beyond a root, which takes the place of the computed zero.
    let beyond = verdict!(|x| (x[0] - 1.0) * (-x[0]).exp(); LINE, [1024.0], STRICT);
    let Ok(Accepted { moved: Some(root), .. }) = &beyond else { panic!("{beyond:?}") };
    assert!((root.x[0] - 1.0).abs() < 1e-12, "{root:?}");
}

#[test]
fn a_large_constant_elsewhere_excuses_no_swollen_row() {
    let at = [1e10, 1e10, 1e14];
    let verdict = verdict!(|x| x[0] - x[1] - 1.0, x[1] - x[0] - 1.0, x[2] - 1e14; LINE, at, STRICT);
    assert!(matches!(verdict, Err(Refusal::Inflated(_))), "{verdict:?}");
}

#[test]
fn true_roots_that_look_like_tails_pass() {
    let verdicts = [
        verdict!(|x| -(-x[0]).exp(); (0.0, 2000.0), [2000.0], STRICT),
        verdict!(|x| (x[0] - 1.0).powi(9); LINE, [1.0 + 1e-12], STRICT),
        verdict!(|x| (x[0] - 1.0).powi(3); LINE, [1.001], Standard::Tolerance(1e-8)),
        verdict!(|x| x[0] - 1.0 - (x[0] - 1.0).abs(); LINE, [9.0], STRICT),
        verdict!(|x| x[0].exp() - 1e-200; LINE, [1e-200f64.ln()], STRICT),
    ];
    assert!(verdicts.iter().all(Result::is_ok), "{verdicts:?}");
}

#[test]
fn terms_that_hide_a_constant_are_refused() {
    let verdict = verdict!(|x| x[0] - x[1] - 1.0, x[1] - x[0] - 1.0; RAY, [1e17, 1e17], STRICT);
    assert!(
        matches!(verdict, Err(Refusal::Inflated(smaller)) if smaller.iter().all(|&x| x < 1e16))
    );
}

/// The third row asks for x₁ ≤ −`limit`, which the bound on x₁ forbids.
#[test]
fn only_a_limit_that_other_rows_cannot_resolve_counts_as_zero() {
    let at = [1.0, 0.0, 1.0];
    let residue = verdict!(|x| x[0] + x[1] - 1.0, x[2] + 1.0, -x[1] - 1e-17; RAY, at, STRICT);
    let real = verdict!(|x| x[0] + x[1] - 1.0, x[2] + 1.0, -x[1] - 1e-10; RAY, at, STRICT);
    let unrelated = verdict!(|x| x[0] - 1.0, x[2] + 1.0, -x[1] - 1e-17; RAY, at, STRICT);
    assert!(matches!(
        [residue, real, unrelated],
        [Ok(_), Err(Refusal::BackwardError(_)), Err(Refusal::BackwardError(_))]
    ));
}

#[test]
fn the_estimate_covers_the_distance_to_a_regular_root() {
    let verdict = verdict!(|x| x[0] * 1e-3 - 1e-3; LINE, [1.001], Standard::Tolerance(1e-5));
    let estimate = verdict.unwrap().estimate.unwrap();
    assert!((1e-3..1e-2).contains(&estimate), "{estimate}");
}

#[test]
fn the_free_part_of_a_solution_is_taken_back() {
    let verdict = verdict!(|x| x[0] - x[1] - 2.0, x[1] - x[0] + 2.0; LINE, [101.0, 99.0], STRICT);
    let Accepted { moved, estimate } = verdict.unwrap();
    let x = moved.unwrap().x;
    assert!(max_abs(&x) < 2.0 && (x[0] - x[1] - 2.0).abs() < 1e-12, "{x:?}");
    assert_eq!(estimate, Some(INF));
}

#[test]
fn the_residual_alone_can_be_asked_for() {
    let verdict = verdict!(|x| -(-x[0]).exp(); LINE, [30.0], Standard::ResidualOnly(1e-8));
    assert!(matches!(verdict, Ok(Accepted { moved: None, estimate: None })));
}

/// The data are integers, so each planted root is exact. Its size and its shape change while the factor stays.
#[test]
fn the_estimate_of_earlier_trials_covers_the_error() {
    use crate::prelude::{Affine, DVector, Settings, Solver};

    let n = 300;
    for [below, own, above] in [[-1100.0, 2001.0, -900.0], [1e3, 2001.0, 1e3], [-700.0, 3.0, 700.0]]
    {
        let mut entries = Vec::from_iter((0..n).map(|i| (i, i, own)));
        entries.extend((1..n).flat_map(|i| [(i, i - 1, below), (i - 1, i, above)]));
        let mut operator = Affine::sparse(&entries, DVector::zeros(n)).unwrap();
        let (mut solver, mut x) = (Solver::new(&Settings::default()), DVector::zeros(n));
        for k in 0..60 {
            let size = [1.0, 1.0, 1.0, 1024.0, 1024.0, 1.0 / 64.0][k / 2 % 6];
            let bump = |i: usize| if k % 5 == 4 && i < 50 { 256.0 } else { 1.0 };
            let root = DVector::from_fn(n, |i, _| {
                size * bump(i) * (1000 + (i * i + 7 * k * i) % 97) as f64
            });
            let mut offset = vec![0.0; n];
            entries.iter().for_each(|&(i, j, a)| offset[i] -= a * root[j]);
            operator.set_offset(&offset).unwrap();
            let solution = solver.solve(&operator, &Bounds::nonnegative(n), x.as_slice()).unwrap();
            assert!((&solution.x - root).amax() <= solution.error_estimate.unwrap());
            x = solution.x;
        }
    }
}
