//! The methods against their theorems, and their building blocks against their definitions.

#[path = "../common/mod.rs"]
mod common;

#[path = "../../examples/rates/problems.rs"]
mod plotted;

mod adaptive;
mod auto;
mod blocks;
mod errors;
mod inner;
mod oracle;
mod outer;
mod rates;
mod sets;

use halpern::Method::{self, *};

/// Every method but `Auto`.
const METHODS: [Method; 9] = [
    Extragradient,
    Npe,
    RestartedNpe,
    ProximalPoint,
    Atm,
    HalpernNpe,
    HalpernAtm,
    HalpernTripleLoop,
    AcceleratedHalpern,
];

/// Those that run at this order.
fn methods(order: usize) -> impl Iterator<Item = Method> {
    METHODS.into_iter().filter(move |method| method.orders().contains(&order))
}
