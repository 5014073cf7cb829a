//! Files that are not clean complementarity problems.

use crate::INF;
use crate::common::random::{Stream, choose, pick, seeds};
use crate::expression::{Expr, n, op, v};
use crate::model::{Kind, Model};
use crate::run::{Folder, call, solved};

const FREE: (f64, f64, f64) = (-INF, INF, 0.0);

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64]) {
    approx::assert_abs_diff_eq!(found, expected, epsilon = 1e-8);
}

#[test]
fn added_variables_are_substituted_out_and_get_their_values() {
    let model = Model::new(&[(0.0, INF, 1.0), (-INF, 2.0, 0.0)])
        .lifted_pair(v(0) + v(1) + n(1.0), 0)
        .lifted_pair(v(1) - n(3.0), 1);
    assert_near(&solved(&model, ""), &[0.0, 2.0, 3.0, -1.0]);
    assert!(Folder::with(model.text()).run("model.nl").stdout.contains("2 auxiliary variables"));
}

#[test]
fn a_variable_that_is_used_elsewhere_stays() {
    let model = Model::new(&[(0.0, INF, 1.0), FREE]).lifted_pair(v(0) + n(2.0), 0);
    assert_near(&solved(&model.equation(v(1) - v(2) * v(2), 0.0), ""), &[0.0, 4.0, 2.0]);
}

#[test]
fn a_huge_slack_is_no_violation() {
    let model =
        Model::new(&[(0.0, INF, 1.0)]).lifted_pair(n(1e14) * op(44, [v(0) + n(0.1)]) + n(0.3), 0);
    assert_eq!(call(&model, "").code, 0);
}

#[test]
fn a_bound_holds_together_with_its_equation() {
    for sign in [1.0, -1.0] {
        let square = |bounds| Model::new(&[bounds]).equation(n(sign) * v(0) * v(0), sign * 4.0);
        assert_near(&solved(&square((0.0, INF, 0.0)), ""), &[2.0]);
        assert_near(&solved(&square((-5.0, 1.0, 0.5)), ""), &[-2.0]);
        let sol = call(&Model::new(&[(0.0, INF, 1.0)]).equation(n(sign) * v(0), -sign), "");
        assert!(sol.code == 202 && sol.message.contains("The worst"), "{sol:?}");
    }
}

#[test]
fn an_inequality_without_a_variable_must_hold() {
    let model = Model::new(&[FREE]).equation(v(0), 3.0);
    assert_near(&solved(&model.clone().row(v(0), Kind::Within(0.0, INF)), ""), &[3.0]);
    assert_eq!(call(&model.row(v(0), Kind::Within(-INF, 2.0)), "").code, 202);
}

#[test]
fn a_fixed_variable_needs_no_equation_but_may_have_one() {
    let model = Model::new(&[(1.0, 1.0, 0.0), FREE]).equation(v(1) - v(0), 1.0);
    assert_near(&solved(&model, ""), &[1.0, 2.0]);
    assert_near(&solved(&model.clone().equation(v(0) + v(1), 3.0), ""), &[1.0, 2.0]);
    assert_ne!(call(&model.equation(v(0) + v(1), 4.0), "").code, 0);
}

#[test]
fn a_variable_may_be_in_two_complementarities() {
    let model = Model::new(&[(0.0, INF, 1.0), FREE]).pair(v(0) - n(2.0), 0).pair(v(1) - v(0), 0);
    assert_near(&solved(&model, ""), &[2.0, 2.0]);
}

#[test]
fn a_constant_objective_is_none() {
    let model = Model { objective: Some(n(0.0)), ..Model::new(&[FREE]).pair(v(0) - n(2.0), 0) };
    assert_near(&solved(&model, ""), &[2.0]);
}

#[test]
fn an_asymptote_is_no_solution_though_it_meets_the_tolerance() {
    let model = Model::new(&[(0.0, INF, 0.0)]).pair(op(16, [op(44, [op(16, [v(0)])])]), 0);
    assert_eq!(call(&model, "").code, 201);
}

#[test]
fn every_success_meets_the_absolute_tolerance() {
    let steep = |scale: f64| {
        Model::new(&[(-INF, INF, 1.0)]).equation(n(scale) * (v(0) * v(0) - n(2.0)), 0.0)
    };
    assert_near(&solved(&steep(1e8), ""), &[2f64.sqrt()]);
    assert_near(&solved(&steep(1e-9), ""), &[2f64.sqrt()]);
    assert_eq!(call(&steep(1e13), "").code, 511);
    assert_eq!(call(&steep(1e13), "convergence_tolerance=0.1").code, 0);
}

/// A transport model with rising costs, whose balances are equations in any order and of any sign.
fn transport(random: &mut Stream) -> Model {
    let (sources, markets) = (2 + pick(random, 4), 2 + pick(random, 4));
    let routes = sources * markets;
    let mut model =
        Model::new(&[vec![(0.0, INF, 0.0); routes], vec![FREE; sources + markets]].concat());
    for r in 0..routes {
        let cost = n(2.0 + random.draw()) + n(0.1) * op(5, [v(r), n(3.0)]);
        model = model
            .lifted_pair(cost + v(routes + r / markets) - v(routes + sources + r % markets), r);
    }
    let mut places = Vec::from_iter(0..sources + markets);
    while !places.is_empty() {
        let k = places.swap_remove(pick(random, places.len()));
        let served = (0..routes).filter(|r| k == r / markets || k == sources + r % markets);
        let flow = Expr::Op(54, served.map(v).collect());
        let balance = if k < sources {
            op(44, [v(routes + k)]) - flow
        } else {
            flow - n(3.0 + random.draw())
        };
        model = model.equation(n(choose(random, &[-1.0, 1.0])) * balance, 0.0);
    }
    model
}

#[test]
fn equations_find_their_prices() {
    for seed in seeds().step_by(20) {
        let model = transport(&mut Stream::scrambled(seed));
        let folder = Folder::with(model.text());
        // This method needs a monotone F, and so the right pairing and signs.
        for keywords in ["", "method=npe"] {
            let output = folder.run(&format!("model.nl -s {keywords}"));
            assert!(
                output.status == 0 && !output.stdout.contains("again"),
                "seed {seed}: {}",
                output.stdout
            );
            assert!(model.residual(&folder.sol("model.sol").values) <= 1e-6);
        }
    }
}

/// Four equations in three variables that agree, and one in two variables that only their sum concerns.
#[test]
fn variables_that_the_equations_leave_free_stay_at_the_start() {
    let model = Model::new(&[FREE; 6])
        .equation(n(-2.0) * v(0) + n(3.0) * v(1) - n(2.0) * v(2), 12.0)
        .equation(n(2.0) * v(0) - n(2.0) * v(1) - n(2.0) * v(2), -68.0)
        .equation(v(2) - v(0), 10.0)
        .equation(n(5.0) * v(1) - n(4.0) * v(0), 80.0)
        .equation(v(3) + v(4), 0.0)
        .equation(v(5) - v(0) * v(0) - v(1) * v(1) - v(2) * v(2), 0.0);
    assert_near(&solved(&model, ""), &[10.0, 24.0, 20.0, 0.0, 0.0, 1076.0]);
}

#[test]
fn a_variable_without_any_row_has_the_function_zero() {
    let model = Model::new(&[(1.0, 5.0, 3.0), (0.0, INF, 0.0), FREE]).pair(v(1) - n(2.0), 1);
    assert_near(&solved(&model, ""), &[3.0, 2.0, 0.0]);
    let output = Folder::with(model.text()).run("model.nl -q");
    assert!(output.stdout.contains("will do: _svar[1], _svar[3]\n"), "{}", output.stdout);
    // One is a multiplier, and the other stays.
    let model = Model::new(&[(-INF, INF, 7.0), (0.0, INF, 0.0), FREE]).pair(v(1) - v(2), 1);
    assert_near(&solved(&model.equation(v(1), 2.0), ""), &[7.0, 2.0, 2.0]);
    // It may occur in the functions of others.
    let model = Model::new(&[(1.0, 5.0, 3.0), (0.0, INF, 0.0), FREE]).pair(v(1) - v(0), 1);
    solved(&model.equation(v(2) - v(1), 1.0), "");
    assert_eq!(call(&Model::new(&[FREE]).row(v(0), Kind::Within(1.0, INF)), "").code, 504);
}
