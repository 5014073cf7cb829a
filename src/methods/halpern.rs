//! The outer loop of `ProximalPoint` and of every Halpern method.
//!
//! With steps a_k and A_k = a_0 + … + a_(k−1), z_(k+1) approximates the resolvent with step a_k of
//! w = (a_k z_0 + A_k z_k)/A_(k+1). Constant steps η make w the iterate x_k of Algorithms 2 and 4,
//! and z_(k+1) their y_k. The output is the last z, whose residual is far below that of the last w.

use std::convert::Infallible;

use super::anchored::Anchored;
use super::npe::Mean;
use super::resolver::Resolver;
use super::schedule::{self, Rate};
use super::tensor::{HUGE, Tensor};
use super::{Flow, Run, Stop};
use crate::error::Reason;
use crate::linalg::vector::{assign, distance};
use crate::problem::Point;
use crate::solution::{Event, Schedule};

/// Resolvents that take at most this many calls on average are cheap.
const CHEAP: usize = 16;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scheme {
    /// No anchor: w = z_k, and η = T^((p−1)/2)/(LDᵖ⁻¹).
    Proximal,
    /// η = Tᵖ⁻¹/(LDᵖ⁻¹).
    Halpern,
    /// A_k = k^((3p−1)/2)/(LDᵖ⁻¹), and a predictor starts each resolvent.
    Accelerated,
}

impl Scheme {
    /// The residuals are D/(η√T), 4D/(η(T + 1)) and 2D/A_T. The first two need a little more for
    /// the error of the resolvents.
    fn rate(self, order: usize) -> Rate {
        let p = order as f64;
        let (constant, exponent) = match self {
            Self::Proximal => (1.1, p / 2.0),
            Self::Halpern => (4.1, p),
            Self::Accelerated => (2.0, (3.0 * p - 1.0) / 2.0),
        };
        Rate { order, constant, exponent }
    }
}

/// One run of the loop from a fixed anchor.
struct Epoch {
    scheme: Scheme,
    order: usize,
    iterations: usize,
    lipschitz: f64,
    distance: f64,
}

impl Epoch {
    /// a_k.
    fn step(&self, k: usize) -> f64 {
        let (t, k, degree) = (self.iterations as f64, k as f64, (self.order - 1) as f64);
        let q = self.scheme.rate(self.order).exponent;
        let size = match self.scheme {
            Scheme::Proximal => t.powf(degree / 2.0),
            Scheme::Halpern => t.powf(degree),
            Scheme::Accelerated => (k + 1.0).powf(q) - k.powf(q),
        };
        size / (self.lipschitz * self.distance.powf(degree))
    }

    /// Runs at most `limit` iterations from z, or until its residual is `enough`. Returns their
    /// number and the mean of the resolvents.
    fn run(
        &self,
        tensor: &mut Tensor,
        resolver: &dyn Resolver,
        z: &mut Point,
        limit: usize,
        enough: f64,
    ) -> Flow<(usize, Mean)> {
        let (n, anchor, mut v) = (z.x.len(), z.x.clone(), z.v.clone());
        let (mut w, mut c, mut mean) = (Vec::new(), Vec::new(), Mean::default());
        for k in 0..limit {
            let a = self.step(k).clamp(HUGE.recip(), HUGE);
            let share = if self.scheme == Scheme::Proximal { 0.0 } else { a / (mean.weight + a) };
            assign(&mut w, (0..n).map(|i| z.x[i] + share * (anchor[i] - z.x[i])));
            let g = Anchored::new(a.recip(), &w);

            if self.scheme == Scheme::Accelerated {
                assign(&mut c, (0..n).map(|i| w[i] - a * (1.0 - share) * v[i]));
                tensor.relocate(z, &c)?;
            } else if tensor.is_scheduled() {
                tensor.relocate(z, &w)?;
            }
            // a·residual bounds the distance from y to the resolvent.
            let delta = (98.0 * (k as f64 + 2.0).sqrt() * (k as f64 + 2.0).ln()).recip();
            let goal = |y: &[f64], residual: f64| match self.scheme {
                Scheme::Accelerated => a * residual <= 0.5 * distance(y, &c),
                _ => a * residual <= delta * (distance(y, &w) - a * residual),
            };
            if tensor.is_scheduled() {
                let radius = match self.scheme {
                    Scheme::Halpern => 4.0 * self.distance / (k as f64 + 1.0),
                    _ => self.distance.min(a * tensor.residual(g, z)),
                };
                resolver.scheduled(tensor, g, radius, z, &goal)?;
            } else {
                resolver.adaptive(tensor, g, z, &goal)?;
            }

            // The element of F(z) + N(z) that met the goal, which need not be the shortest.
            let element = tensor.element(g, z);
            assign(&mut v, (0..n).map(|i| element[i] - (z.x[i] - w[i]) / a));
            mean.add(a, &z.x);
            let event =
                if self.scheme == Scheme::Proximal { Event::Proximal } else { Event::Halpern };
            tensor.run.report(event, z, distance(&z.x, &w))?;
            if z.residual <= enough {
                return Ok((k + 1, mean));
            }
        }
        Ok((limit, mean))
    }
}

/// The form without constants.
///
/// An epoch takes the last estimate of L, and the greatest D for which its T iterations are sure to
/// halve the residual. It ends as soon as they have; if they do not, T doubles and D grows with it.
/// Either way the anchor moves to its end, which is no farther from a solution.
///
/// A larger L serves only to keep the resolvents cheap, so it is not taken while they are. Short
/// steps across a kink would otherwise raise it without end.
#[derive(Clone, Copy)]
pub(super) struct Epochs {
    scheme: Scheme,
    iterations: usize,
    lipschitz: f64,
}

impl Epochs {
    pub fn new(scheme: Scheme, lipschitz: f64) -> Self {
        Self { scheme, iterations: 1, lipschitz }
    }

    /// Runs one epoch from z, for at most `limit` iterations, and returns their number.
    pub fn next(
        &mut self,
        tensor: &mut Tensor,
        resolver: &dyn Resolver,
        z: &mut Point,
        limit: usize,
    ) -> Flow<usize> {
        let (Self { scheme, iterations, lipschitz }, order) = (*self, tensor.order);
        let (calls, enough) = (tensor.run.oracle_calls(), 0.5 * z.residual);
        let distance = scheme.rate(order).reach(lipschitz, iterations, enough);
        let epoch = Epoch { scheme, order, iterations, lipschitz, distance };
        let (taken, _) = epoch.run(tensor, resolver, z, iterations.min(limit), enough)?;
        let estimate = tensor.lipschitz;
        if estimate < lipschitz || tensor.run.oracle_calls() - calls > CHEAP * taken {
            self.lipschitz = estimate;
        }
        self.iterations = if z.residual <= enough { taken } else { 2 * taken };
        Ok(taken)
    }
}

pub(super) fn solve(
    run: &mut Run,
    z: &mut Point,
    scheme: Scheme,
    resolver: &dyn Resolver,
) -> Flow<Infallible> {
    let order = run.settings.order;
    let Some(plan) = scheme.rate(order).schedule(run, resolver.margin(order)) else {
        let mut left = run.settings.iterations.unwrap_or(usize::MAX);
        let tensor = &mut Tensor::new(run, z);
        let mut epochs = Epochs::new(scheme, tensor.lipschitz);
        while left > 0 {
            left -= epochs.next(tensor, resolver, z, left)?;
        }
        return Err(Stop::Unfinished(Reason::Iterations));
    };
    let Schedule { iterations, lipschitz, distance, .. } = plan;
    let epoch = Epoch { scheme, order, iterations, lipschitz, distance };
    schedule::begin(
        run,
        Schedule { step: Some(epoch.step((iterations - 1).min(1 << 40))), ..plan },
    )?;
    // Halpern iteration ends with the resolvent of x_T.
    let limit = iterations.saturating_add(usize::from(scheme == Scheme::Halpern));
    let tensor = &mut Tensor::new(run, z);
    let (_, mean) = epoch.run(tensor, resolver, z, limit, 0.0)?;
    if scheme == Scheme::Proximal {
        mean.report(tensor, z)?;
    }
    Err(schedule::end(run, &plan, z))
}
