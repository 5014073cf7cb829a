//! Settings that a method cannot use, constants that are false, and problems that have no answer.

use halpern::Method::*;
use halpern::prelude::*;
use halpern::{Error, Reason};

use crate::common::classics::{cournot, reference};
use crate::oracle::cases;
use crate::{METHODS, methods};

fn run(settings: &Settings) -> Result<Solution, Error> {
    solve(&reference(1).operator, &Whole::new(6), &[0.0; 6], settings)
}

/// The name, the rest of the message, and whether there is a best point.
fn invalid(settings: &Settings) -> (String, String, bool) {
    match run(settings) {
        Err(Error::InvalidInput { name, problem, best, .. }) => (name, problem, best.is_some()),
        other => panic!("{other:?} with {settings:?}"),
    }
}

#[test]
fn an_unsupported_order_names_one_that_works() {
    for (method, order, works, other) in [
        (Extragradient, 2, 1, Npe),
        (HalpernNpe, 3, 2, HalpernAtm),
        (HalpernNpe, 1, 2, Extragradient),
        (Atm, 1, 2, Extragradient),
        (HalpernAtm, 1, 2, Extragradient),
        (HalpernTripleLoop, 1, 2, Extragradient),
    ] {
        let default = Settings::default;
        for settings in
            [default().method(method).order(order), default().order(order).method(method)]
        {
            let (name, problem, _) = invalid(&settings);
            assert_eq!(name, "order");
            assert!(
                problem.contains(&format!("use order {works}, or `Method::{other:?}`")),
                "{problem}"
            );
            run(&settings.clone().order(works)).unwrap();
            run(&settings.method(other)).unwrap();
        }
    }
}

#[test]
fn the_default_order_follows_the_method() {
    assert_eq!(Settings::default().method(Extragradient).method(Auto), Settings::default());
}

#[test]
fn invalid_settings_are_named() {
    let settings = || Settings::default().method(HalpernNpe);
    assert_eq!(invalid(&settings().iterations(0)).0, "iterations");
    assert_eq!(invalid(&Settings::default().iterations(5)).0, "iterations");
    assert_eq!(invalid(&settings().strong_monotonicity(f64::NAN)).0, "strong_monotonicity");
    assert_eq!(
        invalid(&settings().lipschitz(1e-300).distance(1e-300).iterations(2)).0,
        "lipschitz"
    );
}

#[test]
fn a_disproved_constant_is_named() {
    let [case, _] = cases();
    for (p, method) in (1..=3).flat_map(|p| methods(p).map(move |method| (p, method))) {
        let (theorem, adaptive) =
            (case.theorem(method, p).tolerance(1e-4), Settings::default().method(method).order(p));
        for settings in [theorem, adaptive] {
            for (expected, settings) in [
                ("lipschitz", settings.clone().lipschitz(1e-4)),
                ("distance", settings.clone().distance(0.05)),
                ("strong_monotonicity", settings.strong_monotonicity(10.0)),
            ] {
                let (name, _, has_best) = invalid(&settings);
                assert_eq!((&*name, has_best), (expected, true), "{method:?} {p}");
            }
        }
    }
}

#[test]
fn exact_constants_are_not_disproved_at_rounding_level() {
    #[operator]
    fn square<D: Number>(x: &[D], f: &mut [D]) {
        f[0] = x[0] * x[0] + x[0] - 12.0;
    }
    for method in methods(2) {
        let settings = Settings::default()
            .method(method)
            .lipschitz(2.0)
            .distance(3.0)
            .strong_monotonicity(1.0);
        let solution = solve(&Square, &Bounds::nonnegative(1), &[0.0], &settings).unwrap();
        assert!((solution.x[0] - 3.0).abs() < 1e-8);
    }
}

#[test]
fn limits_leave_a_best_point() {
    let [case, _] = cases();
    for method in METHODS {
        let order = *method.orders().start();
        for settings in [case.theorem(method, order), Settings::default().method(method)] {
            let error = run(&settings.max_oracle_calls(3)).unwrap_err();
            assert!(
                matches!(error, Error::Unfinished { reason: Reason::OracleCalls, .. }),
                "{error:?}"
            );
            assert_eq!(error.best().unwrap().counts.oracle_calls, 3);
        }
        let error = run(&Settings::default().method(method).iterations(2)).unwrap_err();
        assert!(matches!(error, Error::Unfinished { reason: Reason::Iterations, .. }), "{error:?}");
    }
}

#[test]
fn hopeless_problems_end_soon_and_truthfully() {
    #[operator]
    fn line<D: Number>(x: &[D], f: &mut [D], slope: f64) {
        f[0] = x[0] * slope - 1.0;
    }
    #[operator]
    fn jump<D: Number>(x: &[D], f: &mut [D]) {
        f[0] = x[0] + if x[0].re() < 1.0 { -2.0 } else { 2.0 };
    }
    let (market, half_line) = (cournot(), Bounds::nonnegative(1));
    for settings in METHODS
        .map(|m| Settings::default().method(m))
        .into_iter()
        .chain([Settings::default().order(1)])
    {
        let errors = [
            solve(&Line { slope: 0.0 }, &half_line, &[0.0], &settings),
            solve(&Line { slope: -1.0 }, &half_line, &[0.0], &settings),
            solve(&Jump, &half_line, &[0.0], &settings),
            solve(
                &market.operator,
                &market.bounds(),
                market.start(),
                &settings.clone().tolerance(1e-30),
            ),
        ]
        .map(|result| result.expect_err("there is no solution"));
        let truthful = matches!(
            errors,
            [
                Error::NoSolution { .. },
                Error::NotMonotone { .. },
                Error::Unfinished { reason: Reason::Stalled, .. },
                Error::Unfinished { reason: Reason::Rounding { .. }, .. },
            ]
        );
        let calls = errors.each_ref().map(|error| error.best().unwrap().counts.oracle_calls);
        assert!(
            truthful && calls.iter().all(|&calls| calls < 10_000),
            "{errors:?} {calls:?} with {settings:?}"
        );
    }
}

#[test]
fn not_monotone_shows_where_its_points_differ() {
    #[operator]
    fn last_falls<D: Number>(x: &[D], f: &mut [D]) {
        f.copy_from_slice(x);
        f[19] = -x[19] - 1.0;
    }

    let set = Bounds::nonnegative(20);
    let error = solve(&LastFalls, &set, &[0.0; 20], &Settings::default()).unwrap_err();
    let message = error.to_string();
    assert!(matches!(error, Error::NotMonotone { .. }), "{message}");
    assert!(message.contains(" x[19] = "), "{message}");
    assert!(message.contains(" against y[19] = "), "{message}");
}
