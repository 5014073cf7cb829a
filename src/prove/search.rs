//! The search for a box that holds a solution.
//!
//! A variable is *held* at a bound if its row presses it there on the whole box, *weak* if it is at a bound but may
//! leave it, and else *free*. The routes bound how far a solution is from the centre, given the slopes on the box. If
//! the box covers that far, there is a solution. If not, it grows.

use super::enclosure::Enclosure;
use super::interval::Interval;
use super::jacobian::jacobian;
use super::routes::{Linearised, Routes};
use super::system::{Kind, System, Variable};
use crate::error::Unproved;

/// The most boxes that are tried, and by how much each exceeds what the last would have needed.
const ROUNDS: usize = 12;
const INFLATION: f64 = 4.0;

/// With the sign of the direction into the set.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Fixed,
    Held(f64),
    Weak(f64),
    Free,
}

pub(super) struct Search<'a> {
    system: &'a System,
    roles: Vec<Role>,
    /// The given point, with each variable that is not free on its bound.
    centre: Vec<f64>,
    /// F there.
    f: Vec<Interval>,
    /// The box, and F on it.
    ranges: Vec<Interval>,
    over: Enclosure<'a>,
    routes: Routes,
    /// Whether a route has shown that this box has no second solution.
    is_regular: bool,
}

fn presses(row: Interval, inward: f64) -> bool {
    (row * inward).lo > 0.0
}

impl<'a> Search<'a> {
    pub fn new(system: &'a System) -> Result<Self, Unproved> {
        let centre =
            Vec::from_iter(system.variables.iter().map(|v| v.value.max(v.lower).min(v.upper)));
        let (roles, (f, ranges, routes)) = (vec![Role::Free; centre.len()], Default::default());
        let over = Enclosure::new(system);
        let mut this = Self { system, roles, centre, f, ranges, over, routes, is_regular: false };
        this.recentre()?;
        Ok(this)
    }

    /// Shrinks the box to the centre, and sorts the variables by F there.
    fn recentre(&mut self) -> Result<(), Unproved> {
        self.ranges = self.centre.iter().map(|&c| Interval::point(c)).collect();
        self.over.evaluate(&self.ranges)?;
        self.f = (0..self.centre.len()).map(|i| self.over.row(i)).collect();
        for (i, variable) in self.system.variables.iter().enumerate() {
            let inward = f64::from(self.centre[i] == variable.lower)
                - f64::from(self.centre[i] == variable.upper);
            self.roles[i] = match self.roles[i] {
                _ if variable.lower == variable.upper => Role::Fixed,
                _ if inward == 0.0 => Role::Free,
                Role::Free | Role::Held(_) if presses(self.f[i], inward) => Role::Held(inward),
                _ => Role::Weak(inward),
            };
        }
        Ok(())
    }

    fn moving(&self) -> Vec<usize> {
        (0..self.roles.len())
            .filter(|&i| matches!(self.roles[i], Role::Free | Role::Weak(_)))
            .collect()
    }

    /// The range of each variable in which a solution lies.
    pub fn run(&mut self) -> Result<Vec<Interval>, Unproved> {
        // A centre that is itself a solution needs no regularity.
        let solves = |(role, &f): (&Role, &Interval)| match *role {
            Role::Fixed => true,
            Role::Held(inward) | Role::Weak(inward) => (f * inward).lo >= 0.0,
            Role::Free => f == Interval::ZERO,
        };
        let exact = self.roles.iter().zip(&self.f).all(solves).then(|| self.ranges.clone());
        let found = self.inflate();
        self.is_regular &= found.is_ok();
        exact.map_or(found, Ok)
    }

    fn inflate(&mut self) -> Result<Vec<Interval>, Unproved> {
        let variables = &self.system.variables;
        for round in 0..ROUNDS {
            for (i, role) in self.roles.iter_mut().enumerate() {
                if let Role::Held(inward) = *role
                    && !presses(self.over.row(i), inward)
                {
                    *role = Role::Weak(inward);
                }
            }
            let moving = self.moving();
            let model = self.linearise(&moving)?;
            if round == 0 && self.move_to_near_bounds(&moving, &model) {
                self.recentre()?;
                continue;
            }
            let (radii, is_regular) = self.routes.bound(&model, &moving)?;
            let mut found = Vec::from_iter(self.centre.iter().map(|&c| Interval::point(c)));
            let mut has_moved = false;
            for (&i, radius) in moving.iter().zip(radii) {
                let (Variable { lower, upper, .. }, centre) = (variables[i], self.centre[i]);
                found[i] = match self.roles[i] {
                    Role::Weak(inward) => Interval::new(0.0, radius) * inward + centre,
                    _ => Interval::around(centre, radius),
                };
                if self.roles[i] == Role::Free && (found[i].lo <= lower || found[i].hi >= upper) {
                    self.centre[i] = if centre - lower < upper - centre { lower } else { upper };
                    has_moved = true;
                }
            }
            if has_moved {
                self.recentre()?;
            } else if self.ranges.iter().zip(&found).all(|(range, &found)| range.contains(found)) {
                self.is_regular = is_regular;
                return Ok(found);
            } else {
                for i in moving {
                    let Variable { value, lower, upper, .. } = variables[i];
                    let reach = Interval::around(value, INFLATION * (found[i] - value).magnitude());
                    self.ranges[i] = self.ranges[i].hull(reach.clamp(lower, upper));
                }
                self.over.evaluate(&self.ranges)?;
            }
        }
        Err(Unproved::Singular)
    }

    /// Moves each free variable to a bound that its own row would take it past, and says whether there was any.
    fn move_to_near_bounds(&mut self, moving: &[usize], model: &Linearised) -> bool {
        let mut has_moved = false;
        for (&i, row) in moving.iter().zip(&model.rows) {
            let (variable, f) = (self.system.variables[i], self.f[i].centred().0);
            let bound = if f > 0.0 { variable.lower } else { variable.upper };
            let slope = row.iter().map(|entry| entry.1.magnitude()).fold(0.0, f64::max);
            if self.roles[i] == Role::Free && (self.centre[i] - bound).abs() * slope < f.abs() {
                (self.centre[i], has_moved) = (bound, true);
            }
        }
        has_moved
    }

    /// F about the centre in these variables, with signs such that the weak ones can only grow.
    fn linearise(&self, moving: &[usize]) -> Result<Linearised, Unproved> {
        let is_flipped = |k: usize| self.roles[moving[k]] == Role::Weak(-1.0);
        let flip = |value: Interval, does: bool| if does { -value } else { value };
        let mut rows = jacobian(&self.over, moving)?;
        for (k, row) in rows.iter_mut().enumerate() {
            row.iter_mut()
                .for_each(|(j, slope)| *slope = flip(*slope, is_flipped(k) != is_flipped(*j)));
        }
        let f = (0..moving.len()).map(|k| flip(self.f[moving[k]], is_flipped(k))).collect();
        Ok(Linearised {
            rows,
            f,
            is_weak: moving.iter().map(|&i| self.roles[i] != Role::Free).collect(),
        })
    }

    /// Whether no second solution lies in these ranges, which hold the first, even if the variables at bounds may leave
    /// them a little.
    pub fn is_unique_in(&mut self, ranges: &[Interval]) -> bool {
        self.is_regular && self.excludes_others(ranges).unwrap_or(false)
    }

    fn excludes_others(&mut self, ranges: &[Interval]) -> Result<bool, Unproved> {
        let variables = &self.system.variables;
        let widen = |(variable, &range): (&Variable, &Interval)| {
            let wide = Interval::new(range.lo.next_down(), range.hi.next_up());
            if variable.kind == Kind::Apex {
                wide
            } else {
                wide.clamp(variable.lower, variable.upper)
            }
        };
        let mut ranges = Vec::from_iter(variables.iter().zip(ranges).map(widen));
        let over = &mut self.over;
        over.evaluate(&ranges)?;
        if variables.iter().any(|variable| matches!(variable.kind, Kind::Implied(_))) {
            for (range, variable) in ranges.iter_mut().zip(variables) {
                if let Kind::Implied(formula) = variable.kind {
                    *range = range.hull(over.value(formula).clamp(variable.lower, variable.upper));
                }
            }
            over.evaluate(&ranges)?;
        }
        // Then every solution has the held variables at their bounds, and meets no other bound.
        for (i, (range, variable)) in ranges.iter_mut().zip(variables).enumerate() {
            let (is_above, is_below) = (range.lo > variable.lower, range.hi < variable.upper);
            let keeps_role = match self.roles[i] {
                Role::Fixed => true,
                Role::Held(inward) => presses(over.row(i), inward),
                Role::Weak(inward) => {
                    if inward > 0.0 {
                        is_below
                    } else {
                        is_above
                    }
                }
                Role::Free => is_above && is_below,
            };
            if !keeps_role {
                return Ok(false);
            } else if matches!(self.roles[i], Role::Fixed | Role::Held(_)) {
                *range = Interval::point(self.centre[i]);
            }
        }
        if self.ranges.iter().zip(&ranges).all(|(known, &range)| known.contains(range)) {
            return Ok(true);
        }
        let moving = self.moving();
        self.over.evaluate(&ranges)?;
        let model = self.linearise(&moving)?;
        Ok(self.routes.bound(&model, &moving)?.1)
    }
}
