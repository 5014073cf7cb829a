//! Functions that are built at run time.

use std::f64::consts::FRAC_2_SQRT_PI;

use halpern::graph::{Binary, Builder, Graph, Node, Unary};
use halpern::prelude::*;
use proptest::prelude::*;

use crate::common::value;
use crate::{assert_invalid, assert_near, orders, seeded};

/// A graph in one variable.
fn curve(build: impl Fn(&mut Builder, Node) -> Node) -> Graph {
    let mut builder = Builder::new();
    let x = builder.input(1.0);
    let f = build(&mut builder, x);
    builder.graph(&[x], &[], &[f]).unwrap()
}

/// The derivatives of orders 0 to 3 of a curve.
fn slopes(curve: &Graph, x: f64) -> Vec<f64> {
    let found = derivatives(curve, &[x], 3).unwrap();
    (0..=3).map(|k| found.contract(&vec![&[1.0][..]; k]).unwrap()[0]).collect()
}

#[test]
fn the_error_function_has_its_tabulated_value_and_hermite_slopes() {
    let (x, bell) = (0.5, FRAC_2_SQRT_PI * (-0.25f64).exp());
    let expected = [0.520_499_877_813_046_5, bell, -2.0 * x * bell, (4.0 * x * x - 2.0) * bell];
    assert_near(&slopes(&curve(|b, x| b.unary(Unary::Erf, x)), x), &expected, 1e-14);
    let tail = slopes(&curve(|b, x| b.unary(Unary::Erfc, x)), 10.0)[0];
    assert_near(&[tail / 2.088_487_583_762_545e-45], &[1.0], 1e-13);
}

#[test]
fn a_branch_that_is_not_taken_may_be_undefined() {
    let guarded = curve(|b, x| {
        let (is_positive, root) = (b.binary(Binary::Less, Node::ZERO, x), b.unary(Unary::Sqrt, x));
        let square = b.binary(Binary::Mul, x, x);
        b.select(is_positive, root, square)
    });
    assert_eq!(slopes(&guarded, -3.0), [9.0, -6.0, 2.0, 0.0]);
    assert_near(&slopes(&guarded, 4.0), &[2.0, 0.25, -1.0 / 32.0, 3.0 / 256.0], 1e-15);
}

#[test]
fn a_whole_power_takes_a_negative_base() {
    let cube = curve(|b, x| {
        let three = b.constant(3.0);
        b.binary(Binary::Pow, x, three)
    });
    assert_eq!(slopes(&cube, -2.0), [-8.0, 12.0, -12.0, 6.0]);
}

#[test]
fn a_linear_graph_is_solved_as_an_affine_operator_is() {
    let (n, mut builder) = (200, Builder::new());
    let x = Vec::from_iter((0..n).map(|_| builder.input(0.0)));
    let (at, one) = (|i: usize| x.get(i).copied().unwrap_or(Node::ZERO), builder.constant(1.0));
    let row =
        |i: usize| [(x[i], 2.0), (at(i.wrapping_sub(1)), -1.0), (at(i + 1), -1.0), (one, -2.0)];
    let rows = Vec::from_iter((0..n).map(|i| builder.linear(row(i))));
    let graph = builder.graph(&x, &[], &rows).unwrap();
    let parabola = Vec::from_iter((1..=n).map(|i| (i * (n + 1 - i)) as f64));
    let band = (0..n).flat_map(|i| (i.max(1) - 1..n.min(i + 2)).map(move |j| (i, j)));
    let entries = Vec::from_iter(band.map(|(i, j)| (i, j, if i == j { 2.0 } else { -1.0 })));
    let affine = Affine::sparse(&entries, DVector::repeat(n, -2.0)).unwrap();
    for settings in orders() {
        let expected = solve(&affine, &Whole::new(n), &vec![0.0; n], &settings).unwrap();
        let solution = solve(&graph, &Whole::new(n), &vec![0.0; n], &settings).unwrap();
        assert_near(solution.x.as_slice(), &parabola, 1e-6);
        assert_eq!(solution.counts, expected.counts);
    }
}

#[test]
fn nodes_that_do_not_fit_are_refused() {
    let mut builder = Builder::new();
    let (x, y) = (builder.input(0.0), builder.input(0.0));
    let product = builder.binary(Binary::Mul, x, y);
    for variables in [&[x][..], &[x, y, x], &[x, y, product]] {
        assert_invalid(builder.graph(variables, &[], &[product]), "variables and parameters");
    }
    assert_invalid(builder.graph(&[x, y], &[], &[Node::from(99)]), "node 99");
    let graph = builder.graph(&[x, y], &[], &[product]).unwrap();
    assert!(graph.values(&[1.0], &[])[0].is_nan());
    assert!(solve(&graph, &Whole::new(2), &[1.0; 2], &Settings::default()).is_err());

    builder.unary(Unary::Exp, Node::from(77));
    assert_invalid(builder.graph(&[x, y], &[], &[product]), "node 77");
}

/// One step of a straight-line program: a kind, two earlier results and a constant.
type Step = (usize, usize, usize, f64);

/// The same program as generic code. Its outputs are its last results.
#[operator]
fn compiled<D: Number>(x: &[D], f: &mut [D], steps: &[Step]) {
    let mut known = x.to_vec();
    for &(kind, a, b, c) in steps {
        let (a, b) = (known[a % known.len()], known[b % known.len()]);
        known.push([a + b, a - b, a * b, a * c + b, a.sin(), a.tanh(), a + c][kind]);
    }
    f.copy_from_slice(&known[known.len() - x.len()..]);
}

fn built(n: usize, steps: &[Step]) -> Graph {
    let mut builder = Builder::new();
    let mut known = Vec::from_iter((0..n).map(|_| builder.input(0.0)));
    for &(kind, a, b, c) in steps {
        let (a, b, constant) =
            (known[a % known.len()], known[b % known.len()], builder.constant(c));
        known.push(match kind {
            0..=2 => builder.binary([Binary::Add, Binary::Sub, Binary::Mul][kind], a, b),
            3 => builder.linear([(a, c), (b, 1.0)]),
            4 | 5 => builder.unary([Unary::Sin, Unary::Tanh][kind - 4], a),
            _ => builder.binary(Binary::Add, a, constant),
        });
    }
    builder.graph(&known[..n], &[], &known[known.len() - n..]).unwrap()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_graph_has_the_derivatives_of_the_same_code(
        steps in prop::collection::vec((0..7usize, 0..99usize, 0..99usize, -1.0..1.0), 3..16),
        x in prop::array::uniform3(-1.0..1.0),
        h in prop::array::uniform3(-1.0..1.0),
    ) {
        let (graph, code) = (built(3, &steps), Compiled { steps: &steps });
        assert_near(&graph.values(&x, &[]), &value(&code, &x), 1e-12);
        let both = [derivatives(&graph, &x, 3).unwrap(), derivatives(&code, &x, 3).unwrap()];
        for k in 0..=3 {
            let [ours, theirs] = both.each_ref().map(|d| d.contract(&vec![&h[..]; k]).unwrap());
            assert_near(ours.as_slice(), theirs.as_slice(), 1e-11 * (1.0 + theirs.amax()));
        }
    }
}
