//! `prove`, its result and its causes.

use halpern::nalgebra::DVector;
use halpern::{Error, Number, Proof, Settings, Unproved, Whole, operator, prove, solve};

use super::CUBIC;

#[operator]
fn threaded<D: Number>(x: &[D], f: &mut [D]) {
    let is_positive = std::thread::scope(|scope| scope.spawn(|| x[0] > 0.0).join().unwrap());
    f[0] = x[0] - if is_positive { 2.0 } else { 1.0 };
}

// One test, since a function that leaves its thread also ends the proofs that are being recorded beside it.
#[test]
fn a_proof_and_its_causes() -> Result<(), Error> {
    let set = Whole::new(1);
    let solution = solve(&CUBIC, &set, &[0.0], &Settings::default())?;
    let proof: Proof = prove(&CUBIC, &set, &solution)?;
    let (radius, of_multipliers, is_unique): (&DVector<f64>, &DVector<f64>, bool) =
        (&proof.radius, &proof.multiplier_radius, proof.is_unique);
    assert!((solution.x[0] - 2.0).abs() <= radius[0] && of_multipliers.is_empty() && is_unique);
    assert!(proof.clone().to_string().starts_with("proved"));

    let error = prove(&Threaded, &set, &solution).unwrap_err();
    assert!(error.best().is_none());
    let Error::NotProved { cause, .. } = error else { panic!("{error}") };
    let named: Option<&str> = match &cause {
        Unproved::NoEnclosure { function, .. } => Some(function),
        Unproved::Undefined { operation, .. } => Some(operation),
        _ => None,
    };
    use Unproved::*;
    let others = [BlackBox, Projection, ValueTaken, Branch, Singular, TooLarge];
    assert!(cause == Threads && named.is_none() && !others.contains(&cause));
    Ok(())
}
