//! Runs a random family with and without a tolerance and a Jacobian, as generic code or as black boxes.

use halpern::prelude::*;
use halpern::{BlackBox, Error, Storage};

use crate::common::random::{Stream, choose, magnitude, pick, seeds};
use crate::common::tally::{Outcome, Tally, Verdict, conclude};
use crate::common::{order, value};

/// The settings of a solve, and the ranges of data that suit them.
pub struct Trial {
    pub settings: Settings,
    /// The size of F. With a tolerance, a residual within it makes an answer near a root accurate.
    pub scale: f64,
    /// How many e-folds out in a tail a start may be. With a tolerance, F there is still above it.
    pub depth: f64,
    /// For a black box, whether it comes with its Jacobian.
    pub opaque: Option<bool>,
}

impl Trial {
    /// For a problem without a solution. A black box may hide its asymptote, and needs no diagnosis.
    pub fn refused(&self, outcome: Outcome, expected: impl Fn(&Error) -> bool) -> Verdict {
        match self.opaque {
            Some(_) => Verdict::refused_or_undetermined(outcome),
            None => Verdict::refused(outcome, expected),
        }
    }

    pub fn solve(&self, f: &impl Operator, set: &impl ConvexSet, start: &[f64]) -> Outcome {
        let Some(has_jacobian) = self.opaque else { return solve(f, set, start, &self.settings) };
        let mut values = BlackBox::new(start.len(), |x, out| out.copy_from_slice(&value(f, x)));
        if has_jacobian {
            values = values.jacobian(|x, out| match derivatives(f, x, 1) {
                Ok(found) => *out = found.jacobian().unwrap(),
                Err(_) => out.fill(f64::NAN),
            })?;
        }
        solve(&values, set, start, &self.settings.clone().order(2))
    }
}

/// A variable x = origin + unit·t, where the unit may be negative.
pub struct Axis {
    origin: f64,
    pub unit: f64,
}

impl Axis {
    pub fn draw(random: &mut Stream) -> Self {
        let unit = choose(random, &[-1.0, 1.0]) * magnitude(random, 1e-3, 1e3);
        Self { origin: choose(random, &[0.0, 1.0, 100.0]) * unit * random.draw(), unit }
    }

    pub fn x(&self, t: f64) -> f64 {
        self.origin + self.unit * t
    }

    pub fn t<D: Number>(&self, x: D) -> D {
        (x - self.origin) / self.unit
    }

    /// The x with `lower` ≤ t ≤ `upper`.
    pub fn between(&self, lower: f64, upper: f64) -> Bounds {
        let (a, b) = (self.x(lower), self.x(upper));
        Bounds::new(&[a.min(b)], &[a.max(b)]).unwrap()
    }
}

/// Runs a family with and without a tolerance. No `Ok` may be wrong, and 99% must be right.
#[track_caller]
pub fn family(name: &str, verdict: impl Fn(&mut Stream, &Trial) -> Verdict) {
    sample(name, seeds(), false, verdict);
}

/// The same on some seeds, and perhaps as black boxes.
#[track_caller]
pub fn sample(
    name: &str,
    chosen: impl IntoIterator<Item = u64>,
    is_opaque: bool,
    verdict: impl Fn(&mut Stream, &Trial) -> Verdict,
) {
    let mut plain = Tally::new(format_args!("{name} (no tolerance)"), 99);
    let mut tolerant = Tally::new(format_args!("{name} (tolerance 1e-8)"), 99);
    // Here there is no Jacobian to turn to, so more may be missed, and a few seeds give no rate. None may be wrong.
    let chosen = Vec::from_iter(chosen);
    let mut free =
        Tally::new(format_args!("{name} (matrix-free)"), if chosen.len() < 100 { 0 } else { 70 });
    for seed in chosen {
        let run = |tally: &mut Tally, tolerance: Option<f64>, storage: Storage| {
            let random = &mut Stream::scrambled(seed);
            let p = 2 + pick(random, 2);
            let settings = order(p).storage(storage).verbose(seeds().count() == 1);
            let opaque = is_opaque.then_some(p == 3);
            let trial = match tolerance {
                None => {
                    Trial { settings, scale: magnitude(random, 1e-6, 1e6), depth: 50.0, opaque }
                }
                Some(t) => Trial {
                    settings: settings.tolerance(t),
                    scale: magnitude(random, 10.0, 1e3),
                    depth: 12.0,
                    opaque,
                },
            };
            tally.add(format_args!("seed {seed}, order {p}"), verdict(random, &trial));
        };
        run(&mut plain, None, Storage::Auto);
        run(&mut tolerant, Some(1e-8), Storage::Auto);
        if seed % if is_opaque { 9 } else { 3 } == 0 {
            run(&mut free, (seed % 2 == 0).then_some(1e-8), Storage::MatrixFree);
        }
    }
    conclude(&[plain, tolerant, free]);
}
