//! Projected successive over-relaxation (Cryer), for a symmetric linear model on a box.
//!
//! On a grid, a Newton step frees only the next layer of variables. A sweep costs far less, and
//! over-relaxed it moves the free boundary as far. So sweeps find the active set, and Newton finishes.

use argmin::core::Solver;

use super::run::{Next, Task, conclude, unwrap};
use super::search::{Iterate, Search};
use super::subproblem::Subproblem;
use crate::linalg::vector::assign;

/// The sweeps of one iteration.
const SWEEPS: usize = 12;
/// ω at first. It is the best for a least eigenvalue of about a twentieth of the diagonal.
const FIRST: f64 = 1.5;
/// The active set has settled once an iteration changes this share of the most that one has.
const SETTLED: f64 = 0.02;

/// A row divided by its diagonal. Single precision is enough to find a face, and halves the memory traffic.
#[derive(Clone, Copy)]
struct Row {
    /// Where its entries end. The one before the diagonal is kept apart, since it alone must wait.
    end: u32,
    near: f32,
    constant: f32,
    limits: [f32; 2],
}

#[derive(Default)]
pub(super) struct Relaxation {
    omega: f64,
    rows: Vec<Row>,
    entries: Vec<(u32, f32)>,
    diagonal: Vec<f64>,
    /// The step so far, in multiples of `unit`.
    h: Vec<f32>,
    unit: f64,
    most_changes: usize,
}

impl Relaxation {
    /// Whether it has anything to do, for a Jacobian that conjugate gradients suit.
    pub fn suits(sub: &mut Subproblem) -> bool {
        let set = sub.geometry;
        sub.model.degree == 1
            && set.blocks.is_empty()
            && sub.linear.iterates_on(&sub.model.expansion.jacobian)
            && set.lower.iter().chain(&set.upper).any(|bound| bound.is_finite())
    }

    /// Sweeps, and returns the number of variables that have reached or left a bound.
    fn sweep(&mut self) -> usize {
        let (h, omega) = (&mut self.h[..self.rows.len()], self.omega as f32);
        let held = Vec::from_iter(h.iter().zip(&self.rows).map(|(h, row)| row.limits.contains(h)));
        let entries = &self.entries[..];
        for _ in 0..SWEEPS {
            let (mut at, mut last) = (0, 0.0);
            for (i, &Row { end, near, constant, limits: [lower, upper] }) in
                self.rows.iter().enumerate()
            {
                let (entries, mut value) = (&entries[..end as usize], constant + h[i]);
                while let Some(&(j, v)) = entries.get(at) {
                    (value, at) = (value + v * h[j as usize], at + 1);
                }
                let moved = (h[i] - omega * value) - omega * near * last;
                let moved = if moved > lower { moved } else { lower };
                last = if moved < upper { moved } else { upper };
                h[i] = last;
            }
        }
        h.iter()
            .zip(&self.rows)
            .zip(held)
            .filter(|((h, row), held)| row.limits.contains(h) != *held)
            .count()
    }
}

impl<'s, 'w> Solver<&mut Subproblem<'s>, Search<'w>> for Relaxation {
    fn name(&self) -> &str {
        "projected successive over-relaxation"
    }

    fn init(&mut self, task: &mut Task<'_, 's>, mut search: Search<'w>) -> Next<'w> {
        let sub = unwrap(task)?;
        sub.start(&mut search);
        let (matrix, set, x) =
            (sub.model.expansion.jacobian.sparse(), sub.geometry, &sub.model.centre.x);
        let (shift, Iterate { value, v, .. }) = (sub.shift(0.0), &*search.current);
        let own = |i: usize| matrix.row(i).find(|entry| entry.0 == i).map_or(0.0, |entry| entry.1);
        assign(
            &mut self.diagonal,
            (0..x.len()).map(|i| own(i) + shift * sub.model.metric.weight[i]),
        );
        self.unit = v.iter().zip(&self.diagonal).fold(0.0, |most, (v, d)| (v / d).abs().max(most));
        self.rows.reserve(x.len());
        self.entries.reserve(matrix.index.len());
        for (i, inverse) in self.diagonal.iter().map(|d| d.recip()).enumerate() {
            let mut near = 0.0;
            for (j, v) in
                matrix.row(i).filter(|entry| entry.0 != i).map(|(j, v)| (j, (v * inverse) as f32))
            {
                if j + 1 == i { near = v } else { self.entries.push((j as u32, v)) }
            }
            let limits =
                [set.lower[i], set.upper[i]].map(|bound| ((bound - x[i]) / self.unit) as f32);
            let constant = (value[i] * inverse / self.unit) as f32;
            self.rows.push(Row { end: self.entries.len() as u32, near, constant, limits });
        }
        (self.h, self.omega) = (vec![0.0; x.len()], FIRST);
        Ok((search, None))
    }

    fn next_iter(&mut self, task: &mut Task<'_, 's>, mut search: Search<'w>) -> Next<'w> {
        let (sub, changes) = (unwrap(task)?, self.sweep());
        let (x, set) = (&sub.model.centre.x, sub.geometry);
        let (last, before) = (search.current.h.clone(), search.current.value.clone());
        let place =
            |i: usize| match self.rows[i].limits.iter().position(|&limit| limit == self.h[i]) {
                Some(side) if self.h[i].is_finite() => [set.lower[i], set.upper[i]][side],
                _ => x[i] + self.unit * f64::from(self.h[i]),
            };
        sub.move_to(&mut search, |z| (0..z.len()).for_each(|i| z[i] = place(i)));
        // Young's best ω is 2/(1 + √(2λ)). The Rayleigh quotient of the change is about twice that least λ.
        let (now, mut energy, mut mass) = (&mut search.current, 0.0, 0.0);
        for i in 0..x.len() {
            let change = now.h[i] - last[i];
            energy += change * (now.value[i] - before[i]);
            mass += change * change * self.diagonal[i];
            now.normal[i] = now.v[i] - now.value[i];
            now.z[i] = now.y[i] + now.normal[i] / sub.c[i];
        }
        self.omega = self.omega.max(2.0 / (1.0 + (energy / mass).sqrt()));
        self.most_changes = self.most_changes.max(changes);
        conclude(sub, search, energy > 0.0 && changes as f64 > SETTLED * self.most_changes as f64)
    }
}
