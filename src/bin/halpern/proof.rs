//! A proof for the file as written.

use halpern::graph::Builder;
use halpern::internal::prove_at;
use halpern::{Bounds, Error, Proof};

use super::nl::Model;
use super::recover::System;

/// A proof about these values of the variables of a file. Its radii are those of the variables that are not substituted
/// out. The file is read again, since the solver's graph has rounded its operations on constants.
pub fn prove(bytes: &[u8], values: &[f64]) -> Result<Proof, String> {
    let mut model = Model::read_into(bytes, Builder::exact())
        .map_err(|fault| format!("not proved: {fault}"))?;
    let explain = |error: Error| match error {
        Error::NotProved { .. } => error.to_string(),
        _ => format!("not proved: {error}"),
    };
    let system = System::new(&mut model).map_err(explain)?;
    if system.imbalance.is_some() {
        return Err("not proved: the system as written is not square; see --diagnose".into());
    }
    let (operator, bounds, x) = system.as_written(&mut model, values).map_err(explain)?;
    let (lower, upper): (Vec<f64>, Vec<f64>) = bounds.iter().map(|b| (b.lower, b.upper)).unzip();
    let set = Bounds::new(&lower, &upper).map_err(explain)?;
    let mut proof = prove_at(&operator, &set, &x, &[]).map_err(explain)?;
    proof.radius.resize_vertically_mut(system.unknowns.len().max(1), 0.0);
    proof.is_unique &= system.spare.is_empty();
    Ok(proof)
}
