//! A proof for the trace of a function.

use halpern::internal::prove_at;
use halpern::{Error, Gradient, Parametric, Proof, SaddleGradient};

use crate::task::{Kind, Task, game};

/// It needs a trace by scalars, even where a solve takes whole arrays.
pub fn prove(task: &Task, x: &[f64], theta: &[f64], multipliers: &[f64]) -> Result<Proof, Error> {
    let (function, set, parts) = (&task.function, &task.set.set, &task.parts);
    match task.kind {
        Kind::Operator => prove_at(&function.at(theta), set, x, multipliers),
        Kind::Cost => prove_at(&Gradient::new(function), set, x, multipliers),
        Kind::Payoff => {
            prove_at(&SaddleGradient::new(function, parts[0], parts[1]), set, x, multipliers)
        }
        Kind::Game => prove_at(&game(function, parts)?, set, x, multipliers),
    }
}
