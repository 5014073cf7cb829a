//! Functions over `RealField`, against closed forms over `Number`.

use halpern::Storage;
use halpern::nalgebra::{Matrix3, convert};
use halpern::nalgebra::{RealField, Rotation2, Rotation3, UnitQuaternion, Vector2, Vector3};
use halpern::prelude::*;
use proptest::prelude::*;

use crate::config;

/// Every derivative up to order 4 must agree, to `tolerance` times the largest of its order or 1.
#[track_caller]
fn assert_same(found: &impl Operator, expected: &impl Operator, x: &[f64], tolerance: [f64; 5]) {
    let (found, expected) =
        (derivatives(found, x, 4).unwrap(), derivatives(expected, x, 4).unwrap());
    let n = x.len();
    for (order, tolerance) in (0..).zip(tolerance) {
        let entries = |d: &Derivatives| {
            let index = |at: usize| Vec::from_iter((1..=order).map(|k| at / n.pow(k) % n));
            DVector::from_fn(n.pow(order + 1), |at, _| d.entry(at % n, &index(at)))
        };
        let (found, expected) = (entries(&found), entries(&expected));
        let (error, size) = ((found - &expected).norm(), expected.norm().max(1.0));
        assert!(error <= tolerance * size, "order {order} at {x:?} errs by {error:e}");
    }
}

const EXACT: [f64; 5] = [1e-12; 5];

/// diag(x²) + xxᵀ.
fn matrix<T: RealField + Copy>(x: &[T]) -> DMatrix<T> {
    let x = DVector::from_column_slice(x);
    DMatrix::from_diagonal(&x.component_mul(&x)) + &x * x.transpose()
}

#[derive(Clone, Copy, Debug)]
enum Algebra {
    Norm,
    Normalize,
    Determinant,
    Inverse,
    Lu,
    CholeskySolve,
    CholeskyFactor,
}

#[operator]
fn by_nalgebra<T: RealField + Copy>(x: &[T], f: &mut [T], algebra: &Algebra) {
    let (v, ones) = (DVector::from_column_slice(x), DVector::repeat(x.len(), T::one()));
    let found = match algebra {
        Algebra::Norm => ones * v.norm(),
        Algebra::Normalize => v.normalize(),
        Algebra::Determinant => ones * matrix(x).determinant(),
        Algebra::Inverse => matrix(x).try_inverse().unwrap() * ones,
        Algebra::Lu => matrix(x).lu().solve(&ones).unwrap(),
        Algebra::CholeskySolve => matrix(x).cholesky().unwrap().solve(&ones),
        Algebra::CholeskyFactor => matrix(x).cholesky().unwrap().l().diagonal(),
    };
    f.copy_from_slice(found.as_slice());
}

/// The matrix is X(I + 11ᵀ)X, so Sherman and Morrison's formula gives all of these.
#[operator]
fn by_formula<D: Number>(x: &[D], f: &mut [D], algebra: &Algebra) {
    let (n, norm) = (x.len() as f64, x.iter().map(|&x| x * x).sum::<D>().sqrt());
    for (i, f) in f.iter_mut().enumerate() {
        *f = match algebra {
            Algebra::Norm => norm,
            Algebra::Normalize => x[i] / norm,
            Algebra::Determinant => x.iter().map(|&x| x * x).product::<D>() * (n + 1.0),
            Algebra::CholeskyFactor => x[i].abs() * ((i + 2) as f64 / (i + 1) as f64).sqrt(),
            _ => (x[i].recip() - x.iter().map(|x| x.recip()).sum::<D>() / (n + 1.0)) / x[i],
        };
    }
}

const POINT: [f64; 3] = [0.3, -1.1, 0.7];
const AXIS: [f64; 3] = [2.0 / 7.0, 3.0 / 7.0, -6.0 / 7.0];

#[derive(Clone, Copy, Debug)]
enum Turn {
    Matrix,
    Quaternion,
    MatrixOnAxis,
    QuaternionOnAxis,
}

/// A point, turned by the rotation vector x or by x₀ about an axis, plus ‖x‖⁵, whose root is no angle.
#[operator]
fn turned<T: RealField + Copy>(x: &[T], f: &mut [T], turn: &Turn) {
    let (x, point) = (Vector3::from_column_slice(x), Vector3::from(POINT).cast::<T>());
    let axis = halpern::nalgebra::Unit::new_unchecked(Vector3::from(AXIS).cast::<T>());
    let turned = match turn {
        Turn::Matrix => Rotation3::new(x) * point,
        Turn::Quaternion => UnitQuaternion::from_scaled_axis(x) * point,
        Turn::MatrixOnAxis => Rotation3::from_axis_angle(&axis, x[0]) * point,
        Turn::QuaternionOnAxis => UnitQuaternion::from_axis_angle(&axis, x[0]) * point,
    };
    f.copy_from_slice(turned.add_scalar(x.norm().powi(5)).as_slice());
}

/// exp(K)p by its series, where Kp = ω × p.
#[operator]
fn exponential<D: Number>(x: &[D], f: &mut [D], turn: &Turn) {
    let w = match turn {
        Turn::Matrix | Turn::Quaternion => [x[0], x[1], x[2]],
        _ => AXIS.map(|a| x[0] * a),
    };
    let mut term = POINT.map(D::from);
    f.fill((x[0] * x[0] + x[1] * x[1] + x[2] * x[2]).powf(2.5));
    for k in 1..36 {
        f.iter_mut().zip(term).for_each(|(f, term)| *f += term);
        let cross =
            |i: usize| w[(i + 1) % 3] * term[(i + 2) % 3] - w[(i + 2) % 3] * term[(i + 1) % 3];
        term = std::array::from_fn(|i| cross(i) / f64::from(k));
    }
}

const TURNS: [Turn; 4] =
    [Turn::Matrix, Turn::Quaternion, Turn::MatrixOnAxis, Turn::QuaternionOnAxis];

fn away_from_zero() -> impl Strategy<Value = f64> {
    prop_oneof![-1.5..-0.5, 0.5..1.5]
}

proptest! {
    #![proptest_config(config(12))]

    #[test]
    fn linear_algebra_has_its_closed_forms(x in prop::collection::vec(away_from_zero(), 2..=5)) {
        use Algebra::*;
        for algebra in &[Norm, Normalize, Determinant, Inverse, Lu, CholeskySolve, CholeskyFactor] {
            assert_same(&ByNalgebra { algebra }, &ByFormula { algebra }, &x, [1e-10; 5]);
        }
    }

    #[test]
    fn rotations_have_their_closed_forms(x in prop::collection::vec(away_from_zero(), 3)) {
        TURNS.iter().for_each(|turn| assert_same(&Turned { turn }, &Exponential { turn }, &x, EXACT));
    }
}

#[test]
fn rotations_have_their_derivatives_at_the_zero_angle() {
    for turn in &TURNS[2..] {
        assert_same(&Turned { turn }, &Exponential { turn }, &[0.0; 3], EXACT);
        assert_same(&Turned { turn }, &Exponential { turn }, &[0.0, 1.0, 0.5], EXACT);
    }
    // These divide by the angle, so their derivatives are extrapolated.
    for turn in &TURNS[..2] {
        assert_same(
            &Turned { turn },
            &Exponential { turn },
            &[0.0; 3],
            [0.0, 1e-13, 1e-11, 1e-11, 1e-7],
        );
    }

    #[operator]
    fn others<T: RealField + Copy>(x: &[T], f: &mut [T]) {
        let flat = Rotation2::new(x[0]) * Vector2::x();
        let spatial = Rotation3::from_euler_angles(x[0], x[1], x[2]) * Vector3::x();
        f.copy_from_slice(&[flat.y, spatial.x, spatial.y]);
    }
    #[operator]
    fn formulas<D: Number>(x: &[D], f: &mut [D]) {
        f.copy_from_slice(&[x[0].sin(), x[1].cos() * x[2].cos(), x[1].cos() * x[2].sin()]);
    }
    assert_same(&Others, &Formulas, &[0.0; 3], EXACT);
}

/// The misfit of the axes under a rotation vector.
#[objective]
fn misalignment<T: RealField + Copy>(x: &[T], target: &Matrix3<f64>, turn: &Turn) -> T {
    let x = Vector3::from_column_slice(x);
    let rotation = match turn {
        Turn::Matrix => Rotation3::new(x),
        _ => UnitQuaternion::new(x).to_rotation_matrix(),
    };
    (rotation.matrix() - target.cast()).norm_squared()
}

#[test]
fn an_attitude_is_found_from_the_zero_angle_and_at_it() {
    for (turn, storage) in
        TURNS[..2].iter().flat_map(|turn| [(turn, Storage::Auto), (turn, Storage::MatrixFree)])
    {
        for (answer, start) in [(POINT, [0.0; 3]), ([0.0; 3], POINT)] {
            let target = &Rotation3::new(answer.into()).into_inner();
            let settings = Settings::default().storage(storage);
            let found = minimize(&Misalignment { target, turn }, &Whole::new(3), &start, &settings);
            let error = (found.unwrap().x - Vector3::from(answer)).amax();
            assert!(error < 1e-10, "{turn:?} from {start:?} errs by {error:e}");
        }
    }
}

#[test]
fn a_guard_against_a_pole_keeps_its_branch() {
    #[objective]
    fn guarded<T: RealField + Copy>(x: &[T]) -> T {
        let entropy = if x[0].is_zero() { T::zero() } else { x[0] * x[0] * x[0].ln() };
        let root = if x[1] == T::zero() { T::zero() } else { x[1].sqrt() };
        entropy + root + x[2] * convert(3.0)
    }
    for x in [[0.0, 0.25, 1.0], [1.0, 0.0, 1.0]] {
        let mut f = [0.0; 3];
        Gradient::new(Guarded).eval(&x, &mut f);
        assert_eq!(f, [x[0], 4.0 * x[1], 3.0]);
    }
}

#[test]
fn every_function_is_that_of_f64() {
    fn all<T: RealField + Copy>(a: T, b: T) -> Vec<T> {
        let (c, two) = (a.abs(), convert::<_, T>(2.0));
        let steps =
            [a.floor(), b.ceil(), b.round(), b.trunc(), b.fract(), a.signum(), a.argument()];
        let piecewise = [a.max(b), a.min(b), b.clamp(-c, c), a.copysign(b), a.modulus(), a.norm1()];
        let powers = [c.powf(b), a.powf(two), a.powi(3), c.sqrt(), a.cbrt(), a.recip(), a.hypot(b)];
        let logarithms =
            [c.ln(), c.log(two + b * b), c.log2(), c.log10(), a.ln_1p(), a.exp2(), a.exp_m1()];
        let circular =
            [a.sin(), a.cos(), a.tan(), a.asin(), a.acos(), a.atan(), a.atan2(b), b.sinc()];
        let hyperbolic = [a.sinh(), a.cosh(), a.tanh(), a.asinh(), (two + a).acosh(), a.atanh()];
        let rest =
            [a.sinhc(), b.sinhc(), a.mul_add(b, c), a.scale(b), a.unscale(b), b % a, T::two_pi()];
        [&steps[..], &piecewise, &powers, &logarithms, &circular, &hyperbolic, &rest].concat()
    }
    #[operator]
    fn one<T: RealField + Copy>(x: &[T], f: &mut [T], k: usize) {
        f[0] = all(x[0], x[1])[k];
    }
    for x in [[0.4, 1.7], [-0.7, -2.3]] {
        for (k, expected) in all(x[0], x[1]).into_iter().enumerate() {
            let found = derivatives(&One { k }, &x, 0).unwrap().value()[0];
            assert!(
                (found - expected).abs() <= 1e-15 * expected.abs(),
                "{k}: {found} for {expected}"
            );
            let check = check_derivatives(&One { k }, &x, 3).unwrap();
            assert!(check.passed() && check.unchecked() == 0, "{k}: {check}");
        }
    }
}

#[test]
fn a_whole_power_of_a_negative_number_is_certified() {
    #[operator]
    fn cubic<T: RealField + Copy>(x: &[T], f: &mut [T]) {
        f[0] = x[0].powf(convert(3.0)) + convert(10.0);
    }
    for storage in [Storage::Auto, Storage::MatrixFree] {
        let found =
            solve(&Cubic, &Whole::new(1), &[-1.0], &Settings::default().storage(storage)).unwrap();
        assert!((found.x[0] + 10f64.cbrt()).abs() < 1e-12 && found.error_estimate.unwrap() < 1e-10);
    }
}

#[test]
fn max_min_clamp_and_hypot_have_the_slopes_of_their_branch() {
    #[operator]
    fn pieces<D: Number>(x: &[D], f: &mut [D]) {
        f.copy_from_slice(&[
            x[0].max(x[1]),
            x[2].min(0.0),
            x[3].clamp(-1.0, x[1]),
            x[0].hypot(x[1]),
        ]);
    }
    for (x, value, slopes) in [
        (
            [3.0, 4.0, 0.0, 5.0],
            [4.0, 0.0, 4.0, 5.0],
            [(0, 1, 1.0), (1, 2, 1.0), (2, 1, 1.0), (3, 0, 0.6)],
        ),
        (
            [4e200, 3e200, 2.0, 0.0],
            [4e200, 0.0, 0.0, 5e200],
            [(0, 0, 1.0), (1, 2, 0.0), (2, 3, 1.0), (3, 0, 0.8)],
        ),
        (
            [3e-200, 4e-200, -2.0, -3.0],
            [4e-200, -2.0, -1.0, 5e-200],
            [(0, 0, 0.0), (1, 2, 1.0), (2, 3, 0.0), (3, 1, 0.8)],
        ),
    ] {
        let found = derivatives(&Pieces, &x, 1).unwrap();
        approx::assert_relative_eq!(found.value().as_slice(), &value[..], epsilon = 0.0);
        for (i, j, slope) in slopes {
            approx::assert_relative_eq!(found.entry(i, &[j]), slope);
        }
    }
}

#[test]
fn a_sparse_function_stays_sparse() {
    /// A chain of unit springs between two walls, under a load.
    #[operator]
    fn chain<D: Number>(x: &[Real<D>], f: &mut [Real<D>]) {
        let at = |i: usize| x.get(i).copied().unwrap_or_default();
        let pull = |to: Real<D>| to * (2.0 - 1.0 / Vector2::new(to, 1.0.into()).norm());
        (0..x.len()).for_each(|i| {
            f[i] = pull(x[i] - at(i.wrapping_sub(1))) + pull(x[i] - at(i + 1)) - 1e-4
        });
    }
    // A dense Jacobian of this size would be refused.
    let n = 20_001;
    let found = solve(&Chain, &Whole::new(n), &vec![0.0; n], &Settings::default()).unwrap();
    let first = found.x[0];
    assert!((first * (2.0 - first.hypot(1.0).recip()) - 0.5e-4 * n as f64).abs() < 1e-7);
}
