//! Every setting, method and limit.

use std::ops::RangeInclusive;
use std::time::Duration;

use halpern::{Error, Method, Schedule, Settings, Storage, Whole, limits, solve};

use crate::{CUBIC, assert_near, towards};

#[test]
fn every_setter_takes_and_gives_the_settings_by_value() -> Result<(), Error> {
    let settings: Settings = Settings::default()
        .order(3_usize)
        .tolerance(1e-9_f64)
        .method(Method::Atm)
        .lipschitz(6.0_f64)
        .distance(1.0_f64)
        .strong_monotonicity(1.0_f64)
        .iterations(10_000_usize)
        .max_oracle_calls(100_000_usize)
        .time_limit(Duration::from_secs(600))
        .verbose(false)
        .threads(1_usize)
        .storage(Storage::Dense)
        .factor_memory(1_usize << 20);
    let solution = solve(&CUBIC, &Whole::new(1), &[1.5], &settings)?;
    assert!(solution.residual <= 1e-9);
    assert_near(&solution.x, &[2.0]);
    Ok(())
}

#[test]
fn every_method_solves_at_its_orders() -> Result<(), Error> {
    let methods: [(Method, RangeInclusive<usize>); 10] = [
        (Method::Auto, 1..=6),
        (Method::Extragradient, 1..=1),
        (Method::Npe, 1..=6),
        (Method::RestartedNpe, 1..=6),
        (Method::ProximalPoint, 1..=6),
        (Method::Atm, 2..=6),
        (Method::HalpernNpe, 2..=2),
        (Method::HalpernAtm, 2..=6),
        (Method::HalpernTripleLoop, 2..=6),
        (Method::AcceleratedHalpern, 1..=6),
    ];
    for (method, orders) in methods {
        let supported: RangeInclusive<usize> = method.orders();
        for order in orders {
            assert!(supported.contains(&order), "{method:?} at order {order}");
            let settings = Settings::default().method(method).order(order).tolerance(1e-8);
            assert_near(&solve(&CUBIC, &Whole::new(1), &[1.0], &settings)?.x, &[2.0]);
        }
    }
    assert_eq!(Method::default(), Method::Auto);
    Ok(())
}

#[test]
fn every_storage_gives_the_solution() -> Result<(), Error> {
    for storage in [Storage::Auto, Storage::Dense, Storage::Sparse] {
        let settings = Settings::default().storage(storage);
        assert_near(&solve(&CUBIC, &Whole::new(1), &[1.0], &settings)?.x, &[2.0]);
    }
    assert_eq!(Storage::default(), Storage::Auto);
    Ok(())
}

#[test]
fn the_constants_give_a_schedule() -> Result<(), Error> {
    let settings =
        Settings::default().method(Method::HalpernNpe).lipschitz(1.0).distance(2.0).tolerance(1e-3);
    let found: Option<Schedule> =
        solve(&towards(&[1.0]), &Whole::new(1), &[0.0], &settings)?.schedule;
    let schedule = found.unwrap();
    let Schedule { iterations, step, regularization, lipschitz, distance, bound, .. } = schedule;
    let derived: (usize, Option<f64>, f64) = (iterations, step, regularization);
    assert_eq!(derived, (129, Some(64.5), 2.0));
    let constants: [f64; 3] = [lipschitz, distance, bound];
    assert!(constants[..2] == [1.0, 2.0] && constants[2] <= 1e-3);
    assert!(schedule.to_string().contains("T = 129"));
    Ok(())
}

#[test]
fn no_limit_is_lowered() {
    let limits: [(usize, usize); 6] = [
        (limits::MAX_ORDER, 6),
        (limits::MAX_DIM, 1 << 25),
        (limits::MAX_DENSE_DIM, 1 << 14),
        (limits::MAX_ENTRIES, 1 << 29),
        (limits::MAX_OPERATIONS, 1 << 27),
        (limits::MAX_TENSOR_ENTRIES, 1 << 27),
    ];
    assert!(limits.iter().all(|(limit, promised)| limit >= promised), "{limits:?}");
}

#[test]
fn the_residual_alone_needs_a_tolerance() -> Result<(), Error> {
    let settings: Settings = Settings::default().residual_only();
    let refused = solve(&CUBIC, &Whole::new(1), &[1.5], &settings);
    assert!(matches!(refused, Err(Error::InvalidInput { name, .. }) if name == "residual_only"));
    let solution = solve(&CUBIC, &Whole::new(1), &[1.5], &settings.tolerance(1e-6))?;
    assert!(solution.residual <= 1e-6 && solution.error_estimate.is_none());
    Ok(())
}
