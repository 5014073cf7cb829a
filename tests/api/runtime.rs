//! Operators that are made at run time, and what their callers need beside them.

use std::ops::ControlFlow;

use halpern::graph::{Binary, Builder, Graph, Node, Unary};
use halpern::nalgebra::DMatrix;
use halpern::{BlackBox, Constrained, Error, Method, Parametric, Progress, Settings};
use halpern::{Solution, Solver, Whole, minimize, solve};

use crate::{CUBIC, assert_near};

#[test]
fn a_builder_makes_a_graph() -> Result<(), Error> {
    let mut builder: Builder = Builder::new();
    let (x, theta, three): (Node, Node, Node) =
        (builder.input(1.0), builder.input(10.0), builder.constant(3.0));
    let cube: Node = builder.binary(Binary::Pow, x, three);
    let size: Node = builder.unary(Unary::Abs, theta);
    let target: Node = builder.select(size, theta, Node::ZERO);
    let f: Node = builder.linear([(cube, 1.0), (x, 1.0), (target, -1.0)]);
    let (value, is_constant): (f64, bool) = (builder.value(f), builder.is_constant(three));
    assert!(value == -8.0 && is_constant && Node::from(u32::from(f)) == f);

    let graph: Graph = builder.clone().graph(&[x], &[theta], &[f])?;
    let (values, operations): (Vec<f64>, usize) =
        (graph.values(&[2.0], &[4.0]), graph.operations());
    let measured: Vec<(f64, f64)> = graph.measure(&[2.0], &[4.0]);
    let slopes: Vec<(usize, usize, f64)> = graph.direct_slopes(&[2.0])?;
    assert!(values == [6.0] && measured[0].0 == 6.0 && slopes == [(0, 0, 13.0)] && operations > 0);

    let (line, settings) = (Whole::new(1), Settings::default());
    assert_near(&solve(&graph, &line, &[0.0], &settings)?.x, &[2.0]);
    assert_near(&solve(&graph.at(&[2.0]), &line, &[0.0], &settings)?.x, &[1.0]);
    assert!(format!("{graph:?} {:?}", Builder::default()).starts_with("Graph"));
    Ok(())
}

#[test]
fn a_graph_is_an_objective_or_constraints() -> Result<(), Error> {
    let mut builder = Builder::new();
    let (x, one) = (builder.input(0.0), builder.constant(1.0));
    let (cost, limit) = (builder.unary(Unary::Cosh, x), builder.binary(Binary::Sub, one, x));
    let set = Constrained::new(Whole::new(1), builder.graph(&[x], &[], &[limit])?, 1);
    let least = minimize(&builder.graph(&[x], &[], &[cost])?, &set, &[3.0], &Settings::default())?;
    assert_near(&least.x, &[1.0]);
    Ok(())
}

/// Compiles only while the functions have these names.
#[expect(unused_imports)]
mod names {
    use halpern::graph::Binary::{
        Add, Atan2, Div, Equal, Less, LessOrEqual, Max, Min, Mul, Pow, Rem, Sub,
    };
    use halpern::graph::Unary::{
        Abs, Acos, Acosh, Asin, Asinh, Atan, Atanh, Cbrt, Ceil, Cos, Cosh, Erf, Erfc, Exp, Exp2,
        ExpM1, Floor, Ln, Ln1p, Log2, Log10, Round, Sign, Sin, Sinh, Sqrt, Tan, Tanh, Trunc,
    };
}

#[test]
fn a_black_box_with_each_source_of_slopes() -> Result<(), Error> {
    let target = 10.0;
    let new = || BlackBox::new(1, |x: &[f64], f: &mut [f64]| f[0] = x[0].powi(3) + x[0] - target);
    let slope = |x: &[f64]| 3.0 * x[0] * x[0] + 1.0;
    let boxes: [BlackBox<'_>; 4] = [
        new().step(1e-7)?,
        new().sparsity(&[(0usize, 0usize)])?,
        new().jacobian(move |x: &[f64], j: &mut DMatrix<f64>| j[(0, 0)] = slope(x))?,
        new().sparse_jacobian(move |x, j: &mut Vec<(usize, usize, f64)>| j.push((0, 0, slope(x)))),
    ];
    for f in &boxes {
        assert_near(&solve(f, &Whole::new(1), &[0.0], &Settings::default())?.x, &[2.0]);
        assert!(format!("{f:?}").starts_with("BlackBox"));
    }
    Ok(())
}

#[test]
fn a_solver_takes_callbacks() -> Result<(), Error> {
    let (mut solver, line, mut rows) = (Solver::new(&Settings::default()), Whole::new(1), 0);
    let mut count = |_: &Progress<'_>| -> ControlFlow<()> {
        rows += 1;
        ControlFlow::Continue(())
    };
    let root: Solution = solver.solve_with_callback(&CUBIC, &line, &[0.0], &mut count)?;
    let cost = |x: &[f64]| -> f64 { x[0].powi(4) / 4.0 + x[0] * x[0] / 2.0 - 10.0 * x[0] };
    let least: Solution = solver.minimize_with_callback(cost, &CUBIC, &line, &[0.0], &mut count)?;
    assert_near(&least.x, root.x.as_slice());
    assert_eq!(rows, root.history.len() + least.history.len());
    Ok(())
}

#[test]
fn a_method_from_its_name() {
    let names = "auto extragradient npe restarted-npe proximal-point atm halpern-npe halpern-atm \
                 halpern-triple-loop accelerated-halpern";
    for name in names.split(' ') {
        let method: Result<Method, Error> = name.parse();
        assert_eq!(format!("{:?}", method.unwrap()).to_lowercase(), name.replace('-', ""));
    }
    assert!(matches!("newton".parse::<Method>(), Err(Error::InvalidInput { .. })));
}

#[test]
fn steps_without_a_jacobian() -> Result<(), Error> {
    use halpern::{Event, Storage, solve};
    let f: BlackBox<'_> = BlackBox::new(1, |x, f| f[0] = x[0].powi(3) + x[0] - 10.0)
        .product(|x: &[f64], v: &[f64], out: &mut [f64]| out[0] = (3.0 * x[0] * x[0] + 1.0) * v[0]);
    let settings = Settings::default().storage(Storage::MatrixFree);
    assert_near(&solve(&f, &Whole::new(1), &[1.0], &settings)?.x, &[2.0]);
    assert_eq!(
        [Event::Krylov, Event::Jacobian].map(|event| event.to_string()),
        ["krylov", "jacobian"]
    );
    Ok(())
}
