use halpern_macros::operator;

#[operator]
fn number_data<D>(_x: &[D], _f: &mut [D], _cost: &[D]) {}

#[operator]
fn mutable_data<D>(_x: &[D], _f: &mut [D], _scratch: &mut Vec<f64>) {}

#[operator]
fn anonymous_type<D>(_x: &[D], _f: &mut [D], _price: &impl Fn(f64) -> f64) {}

#[operator]
fn pattern<D>(_x: &[D], _f: &mut [D], (_a, _b): (f64, f64)) {}

#[operator]
fn loose_parameter<D, T>(_x: &[D], _f: &mut [D]) {}

fn main() {}
