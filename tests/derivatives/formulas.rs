//! Random smooth operators, with or without a planted fault.

use halpern::prelude::*;
use proptest::prelude::*;

/// A step appends to a list of numbers a smooth function of two earlier ones.
type Step = (u8, usize, usize, f64);

#[derive(Clone, Copy, Debug)]
pub enum Fault {
    /// A term whose derivatives in one variable are dropped.
    Dropped,
    /// A jump, at the point, in the derivative of this order.
    Kink(i32),
}

/// F(x) = scale·G(x/units), with G a random program.
#[derive(Clone, Debug)]
pub struct Formula {
    steps: Vec<Step>,
    scale: f64,
    units: Vec<f64>,
    pub x: Vec<f64>,
    /// The fault, its component and its variable.
    pub fault: Option<(Fault, usize, usize)>,
}

fn apply<D: Number>(kind: u8, a: D, b: D, c: f64) -> D {
    let bounded = a / (a * a + 1.0).sqrt();
    match kind {
        0 => a + b * c,
        1 => a * b,
        2 => a / (b * b + 0.5),
        3 => (a * c).sin(),
        4 => (a + c).cos(),
        5 => (a * c).tanh(),
        6 => (-a * a).exp(),
        7 => (a * a + 0.3).ln(),
        8 => (a * a + b * b + 0.2).powf(c * 0.5),
        9 => a.atan2(b * b + 0.4),
        10 => bounded.exp() - 1.0,
        11 => (bounded * 0.8).asin() + (bounded * 0.7).atanh(),
        12 => (a * c).asinh(),
        13 => (bounded + 2.0).powd(b.sin()),
        14 => (a - b).powi(2),
        15 => (a + 10.0 * c) - 10.0 * c,
        16 => bounded.tan() * b.cos(),
        _ => a.sph_j1() + bounded.cosh(),
    }
}

impl Operator for Formula {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        let mut list = Vec::from_iter(x.iter().zip(&self.units).map(|(&x, &unit)| x / unit));
        for &(kind, a, b, c) in &self.steps {
            list.push(apply(kind, list[a % list.len()], list[b % list.len()], c));
        }
        f.iter_mut().zip(list.iter().rev()).for_each(|(f, &g)| *f = g);
        if let Some((fault, i, j)) = self.fault {
            let shift = (x[j] - self.x[j]) / self.units[j];
            f[i] += match fault {
                Fault::Dropped => D::from(shift.re().sin() * 0.01),
                Fault::Kink(order) if shift > 0.0 => shift.powi(order),
                Fault::Kink(_) => D::zero(),
            };
        }
        f.iter_mut().for_each(|f| *f *= self.scale);
    }
}

/// Operators in a number of variables from `dims`. F and x have units from 1e-8 to 1e8, which
/// differ between the variables half of the time. A fifth of the coordinates are 0.
pub fn smooth(dims: std::ops::RangeInclusive<usize>) -> impl Strategy<Value = Formula> {
    let unit = || (-8.0..8.0f64).prop_map(|power| 10f64.powf(power));
    let coordinate = || prop_oneof![1 => Just(0.0), 4 => -2.0..2.0f64];
    dims.prop_flat_map(move |n| {
        let steps = prop::collection::vec((0..18u8, 0..999usize, 0..999usize, -2.0..2.0), n..n + 8);
        (steps, unit(), prop::collection::vec((unit(), coordinate()), n), any::<bool>())
    })
    .prop_map(|(steps, scale, variables, mixed)| {
        let units =
            Vec::from_iter(variables.iter().map(|v| if mixed { v.0 } else { variables[0].0 }));
        let x = variables.iter().zip(&units).map(|(v, unit)| v.1 * unit).collect();
        Formula { steps, scale, units, x, fault: None }
    })
}
