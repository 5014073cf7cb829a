use halpern_macros::operator;

#[operator]
struct Market;

impl Market {
    #[operator]
    fn method<D>(&self, _x: &[D], _f: &mut [D]) {}
}

#[operator(order = 3)]
fn options<D>(_x: &[D], _f: &mut [D]) {}

#[operator]
async fn asynchronous<D>(_x: &[D], _f: &mut [D]) {}

#[operator]
unsafe fn unchecked<D>(_x: &[D], _f: &mut [D]) {}

#[operator]
fn _2d<D>(_x: &[D], _f: &mut [D]) {}

fn main() {}
