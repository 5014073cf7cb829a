//! The traits that each public type implements, checked by the compiler.

use std::fmt::{Debug, Display};
use std::hash::Hash;

use halpern::blocks::TensorStep;
use halpern::*;

use crate::Cubic;
use crate::models::{Bowl, Disc, Duopoly, Pennies, Taxed};

macro_rules! implement {
    ($bounds:tt: $($type:ty),+) => {$(implement!(@one $bounds $type);)+};
    (@one [$($bound:tt)+] $type:ty) => {
        const _: () = {
            const fn holds<T: $($bound)+>() {}
            holds::<$type>();
        };
    };
}

implement!([Clone + Debug + Send + Sync + Unpin + 'static]:
    Affine, Sum<Affine, Cubic>, Derivatives, At<'static, Taxed>, Polyhedron, Product,
    Constrained<Whole, Disc>, GameGradient<Duopoly>, TensorStep, Comparison);
implement!([Clone + Debug + Display + Send + Sync + Unpin + 'static]:
    Solution, Error, Minimum, SaddlePoint, Equilibrium,
    DerivativeCheck, MonotonicityCheck, LipschitzEstimate);
implement!([Clone + Debug + PartialEq + Send + Sync + 'static]: Settings, Bounds, Ball);
implement!([Copy + Debug + Send + Sync + 'static]:
    Progress<'static>, Gradient<Bowl>, SaddleGradient<Pennies>, Appended<Cubic>);
implement!([Copy + Debug + PartialEq + Send + Sync + 'static]:
    Whole, Simplex, SecondOrderCone, Method, Storage,
    Counts, Iteration, Event, Schedule, Reason, Irregularity);
implement!([Debug + Send + Sync + 'static]: Sensitivity);
implement!([Debug + Send + 'static]: Solver);

implement!([Eq]: Whole, SecondOrderCone, Counts);
implement!([Eq + Hash]: Method, Storage, Event);
implement!([Default]: Settings, Method, Storage, Counts, Product);
implement!([Display]: Counts, Event, Schedule);
implement!([std::error::Error]: Error, Reason, Irregularity);

implement!([Number]: f64, num_dual::Dual64, num_dual::Dual3<num_dual::Dual3_64>);
implement!([Operator]:
    Affine, &Affine, Sum<&Affine, Cubic>, At<'static, Taxed>,
    Gradient<&Bowl>, SaddleGradient<&Pennies>, GameGradient<&Duopoly>);
implement!([Parametric]: &Taxed, Appended<Cubic>);
implement!([ConvexSet]:
    Whole, Bounds, Simplex, Ball, SecondOrderCone, Product, Polyhedron, Constrained<&Whole, &Disc>,
    &dyn ConvexSet, Box<dyn ConvexSet>, std::sync::Arc<dyn ConvexSet>);

#[test]
fn an_error_crosses_threads_as_a_boxed_error() {
    type Boxed = Box<dyn std::error::Error + Send + Sync>;
    let fail = || -> Result<Ball, Boxed> { Ok(Ball::new(&[0.0], -1.0)?) };
    let error: Boxed = std::thread::spawn(fail).join().unwrap().unwrap_err();
    assert!(matches!(error.downcast_ref(), Some(Error::InvalidInput { .. })));
}
