//! Random models are written, and read back by the command.

use crate::INF;
use crate::common::random::{Stream, choose, pick, seeds};
use crate::expression::{BINARY, Expr, LISTS, UNARY, n, op, v};
use crate::model::{FORMATS, Format, Kind, Model, Terms};
use crate::run::{Folder, solved};

fn expression(random: &mut Stream, variables: usize, depth: usize) -> Expr {
    let operands = |random: &mut Stream, count: usize| {
        Vec::from_iter((0..count).map(|_| expression(random, variables, depth - 1)))
    };
    match pick(random, if depth == 0 { 3 } else { 14 }) {
        0 => n(choose(random, &[1.0, 2.0, -3.0, 0.5, 0.37, -1.25e-3])),
        1 | 2 => v(pick(random, variables)),
        3..=6 => Expr::Op(choose(random, &UNARY), operands(random, 1)),
        7..=10 => Expr::Op(choose(random, &BINARY), operands(random, 2)),
        11 => Expr::Op(choose(random, &LISTS), operands(random, 3)),
        12 => Expr::Op(35, operands(random, 3)),
        _ => Expr::Op(
            64,
            [vec![n(2.0), n(-0.5), n(0.25), n(0.3), n(-3.0)], operands(random, 1)].concat(),
        ),
    }
}

/// Three fixed variables, and equations that set the others to random expressions in them. Each expression is
/// finite, and does not jump near the point.
fn random_model(random: &mut Stream) -> (Model, Vec<f64>) {
    let (fixed, count) = (random.vector(3), 12);
    let mut model = Model::new(&Vec::from_iter(fixed.iter().map(|&x| (x, x, 0.0))));
    model.bounds.resize(3 + count, (-INF, INF));
    model.start.resize(3 + count, 0.0);
    let mut known = fixed.clone();
    known.resize(3 + count, 0.0);
    for k in 0..count + 2 {
        let usable = Vec::from_iter((0..3).chain(3 + count..known.len()));
        let (body, value) =
            std::iter::repeat_with(|| renumbered(expression(random, usable.len(), 3), &usable))
                .map(|body| (body.clone(), body.value(&known)))
                .find(|(body, value)| value.abs() < 1e6 && is_steady(body, &known))
                .unwrap();
        let mut terms: Terms = vec![(pick(random, 3), random.draw())];
        let value = value + terms[0].1 * known[terms[0].0];
        if k < 2 {
            model.defined.push((terms, body));
            known.push(value);
        } else {
            terms.push((k + 1, -1.0));
            model.rows.push((terms, body, Kind::Within(0.0, 0.0)));
            known[k + 1] = value;
        }
    }
    known.truncate(3 + count);
    (model, known)
}

fn renumbered(expression: Expr, usable: &[usize]) -> Expr {
    match expression {
        Expr::Variable(j) => v(usable[j]),
        Expr::Op(code, operands) => {
            Expr::Op(code, operands.into_iter().map(|e| renumbered(e, usable)).collect())
        }
        number => number,
    }
}

fn is_steady(body: &Expr, at: &[f64]) -> bool {
    let value = body.value(at);
    [-1e-11, 1e-11].into_iter().all(|step| {
        let near = Vec::from_iter(
            at.iter().zip(1..).map(|(x, k)| x + step * f64::from(k) * (1.0 + x.abs())),
        );
        (body.value(&near) - value).abs() <= 1e-7 * (1.0 + value.abs())
    })
}

#[test]
fn every_encoding_gives_the_values_of_the_expressions() {
    for seed in seeds().step_by(4) {
        let (model, expected) = random_model(&mut Stream::scrambled(seed));
        let sols = FORMATS.map(|format| Folder::with(model.write(format)).call(""));
        for sol in &sols {
            assert!(sol.code == 0 && sol.values == sols[0].values, "seed {seed}: {sol:?}");
        }
        for (found, expected) in sols[0].values.iter().zip(expected) {
            assert!(
                (found - expected).abs() <= 1e-9 * (1.0 + expected.abs()),
                "seed {seed}: {found}, {expected}"
            );
        }
    }
}

#[test]
fn a_damaged_file_is_solved_or_refused() {
    for seed in seeds().step_by(2) {
        let random = &mut Stream::scrambled(seed);
        let mut bytes = random_model(random).0.write(choose(random, &FORMATS));
        for _ in 0..=pick(random, 3) {
            let at = pick(random, bytes.len());
            match pick(random, 3) {
                0 => bytes[at] = choose(random, b"0159-.e\n ovnCJV\0\x7f\xff"),
                1 => _ = bytes.remove(at),
                _ => bytes.insert(at, b'9'),
            }
        }
        let output = Folder::with(bytes).run("model.nl -q major_iteration_limit=20");
        let expected = usize::from(output.status == 2);
        assert!(
            output.status <= 2 && output.stderr.lines().count() == expected,
            "seed {seed}: {}",
            output.stderr
        );
    }
}

#[test]
fn an_expression_may_be_nested_100_000_deep() {
    let text = Model::new(&[(0.0, INF, 0.0)]).pair(n(0.125), 0).text();
    let to_the_right = "o0\nn1e-5\n".repeat(100_000) + "o1\nv0\nn3";
    let to_the_left = "o16\no15\n".repeat(100_000) + "o0\nv0\nn1";
    for deep in [to_the_right, format!("o1\nn-3\n{to_the_left}")] {
        let sol = Folder::with(text.replace("n0.125", &deep)).call("");
        assert!(sol.code == 0 && (sol.values[0] - 2.0).abs() < 1e-9, "{sol:?}");
    }
}

#[test]
fn only_the_branch_that_is_taken_counts() {
    let logarithm = op(35, [op(29, [v(0), n(1.0)]), op(43, [v(0)]), v(0) - n(1.0)]);
    for (target, root) in [(-3.0, -2.0), (1.0, 1f64.exp())] {
        let model = Model::new(&[(-INF, INF, -5.0)]).equation(logarithm.clone(), target);
        assert!((solved(&model, "order=3")[0] - root).abs() < 1e-9);
    }
}

#[test]
fn a_whole_power_takes_a_negative_base() {
    let model = Model::new(&[(-INF, INF, -1.0)]).equation(op(5, [v(0), n(5.0)]), -32.0);
    assert!((solved(&model, "")[0] + 2.0).abs() < 1e-9);
}

#[test]
fn crlf_a_byte_order_mark_and_comments_are_fine() {
    let model = Model::new(&[(0.0, INF, 1.0)]).lifted_pair(v(0) * v(0) - n(9.0), 0);
    let (text, plain) = (model.text(), Folder::with(model.write(Format::Text)).call("").values);
    let commented = text.replace('\n', "\t# é\n") + "\n";
    for variant in
        [format!("\u{feff}{}", text.replace('\n', "\r\n")), commented, text.trim_end().into()]
    {
        assert_eq!(Folder::with(variant).call("").values, plain);
    }
    assert!(Folder::with(text.trim_end()).run("model.nl").stdout.contains("may be cut short"));
    let refused = Folder::with(text.replace('\n', "\r")).run("model.nl");
    assert!((refused.stdout + &refused.stderr).contains("CR alone"));
}
