//! `Auto` at order 1: restarted Halpern iteration over adaptive extragradient steps.
//!
//! Step k of an epoch is an extragradient step on F + (M/(k + 1))(· − anchor), which moves about
//! 1/(k + 2) of the way back to the anchor. Where F rotates, that halves the residual in about as
//! many steps as the condition number, and not its square. Where F is like a gradient the anchor
//! only holds the steps back, so there it moves at once.

use std::convert::Infallible;

use crate::linalg::vector::distance;
use crate::methods::anchored::Anchored;
use crate::methods::npe::Npe;
use crate::methods::tensor::Tensor;
use crate::methods::{Flow, Run, schedule};
use crate::step::Point;

/// An epoch ends when the residual has fallen by this factor.
const PROGRESS: f64 = 0.3;
/// F is like a gradient when the changes of x and of the residual have at least this cosine.
const ALIGNED: f64 = 0.3;

pub(super) fn solve(run: &mut Run, y: &mut Point) -> Flow<Infallible> {
    let (tensor, mut npe, mut anchor) = (&mut Tensor::new(run, y), Npe::new(y, 1.0), y.clone());
    let mut k = 0.0;
    loop {
        let weight = if k == 0.0 { 0.0 } else { tensor.regularization() / (k + 1.0) };
        let vanished = npe.advance(tensor, Anchored::new(weight, &anchor.x), y, &|_, _| false)?;
        if vanished && k == 0.0 {
            return Err(schedule::stalled(run));
        }
        let x = &npe.x;
        let product: f64 =
            (0..x.x.len()).map(|i| (x.v[i] - anchor.v[i]) * (x.x[i] - anchor.x[i])).sum();
        let aligned = product >= ALIGNED * distance(&x.v, &anchor.v) * distance(&x.x, &anchor.x);
        k += 1.0;
        if vanished || aligned || x.residual <= PROGRESS * anchor.residual {
            anchor.copy_from(x);
            k = 0.0;
        }
    }
}
