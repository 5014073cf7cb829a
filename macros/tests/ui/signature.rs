use halpern_macros::{game, objective, operator, parametric, saddle};

#[operator]
fn not_generic(_x: &[f64], _f: &mut [f64]) {}

#[operator]
fn no_output<D>(_x: &[D]) {}

#[operator]
fn shared_output<D>(_x: &[D], _f: &[D]) {}

#[operator]
fn plain_input<T>(_x: &[f64], _f: &mut [T]) {}

#[operator]
fn returns<D: Copy>(x: &[D], _f: &mut [D]) -> Vec<D> {
    x.to_vec()
}

#[objective]
fn no_value<D>(_x: &[D]) {}

#[saddle]
fn plain_value<D>(_u: &[D], _v: &[D]) -> f64 {
    0.0
}

#[game]
fn swapped<D: Copy>(x: &[D], player: usize) -> D {
    x[player]
}

#[parametric]
fn no_theta<D>(_x: &[D], _f: &mut [D]) {}

// Uses of the structs add no errors.
fn main() {
    let _ = NotGeneric;
    let _ = NoOutput { cost: 1.0 };
}
