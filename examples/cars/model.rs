//! Cars at a crossing. Each plans its own drive, and they share the constraints that keep them apart.

use std::f64::consts::FRAC_PI_2;

use halpern::Error;
use halpern::nalgebra::{Isometry2, Point2, RealField, Rotation2, Vector2, convert};
use halpern::prelude::*;

/// The stages of a plan, and the seconds of each.
pub const HORIZON: usize = 20;
pub const DT: f64 = 0.2;
/// The least distance between two cars, and that of a lane from the middle of its road, in metres.
pub const GAP: f64 = 3.0;
pub const LANE: f64 = 1.75;

/// The position, the heading and the speed.
pub type State = [f64; 4];
/// A stage is the state at its end, and then its acceleration and its curvature.
const STAGE: usize = 6;
const PLAN: usize = STAGE * HORIZON;
const INF: f64 = f64::INFINITY;
const LOWER: [f64; STAGE] = [-INF, -INF, -INF, 0.0, -6.0, -0.2];
const UPPER: [f64; STAGE] = [INF, INF, INF, 15.0, 3.0, 0.2];

/// The frame in which a car should drive along the first axis.
fn lane(car: usize) -> Isometry2<f64> {
    Isometry2::rotation(car as f64 * FRAC_PI_2) * Isometry2::translation(0.0, -LANE)
}

fn position<T: RealField + Copy>(stage: &[T]) -> Point2<T> {
    Point2::new(stage[0], stage[1])
}

/// The kinematic bicycle, by Euler's method. Like any function over `RealField`, it knows nothing of the solver.
fn advance<T: RealField + Copy>(state: &[T], controls: &[T]) -> [T; 4] {
    let (heading, speed, dt) = (state[2], state[3], convert::<_, T>(DT));
    let next = position(state) + Rotation2::new(heading) * Vector2::x() * speed * dt;
    [next.x, next.y, heading + speed * controls[1] * dt, speed + controls[0] * dt]
}

#[constraints]
fn dynamics<T: RealField + Copy>(plan: &[T], defects: &mut [T], now: State) {
    let mut state = &now.map(convert)[..];
    for (stage, defects) in plan.chunks(STAGE).zip(defects.chunks_mut(4)) {
        let next = advance(state, &stage[4..]);
        (0..4).for_each(|i| defects[i] = stage[i] - next[i]);
        state = stage;
    }
}

#[constraints]
fn separation<D: Number>(plans: &[Real<D>], overlaps: &mut [Real<D>]) {
    for ((a, b), overlaps) in pairs(plans.len() / PLAN).zip(overlaps.chunks_mut(HORIZON)) {
        for (t, overlap) in overlaps.iter_mut().enumerate() {
            let at = |car: usize| position(&plans[car * PLAN + t * STAGE..]);
            *overlap = GAP * GAP - (at(a) - at(b)).norm_squared();
        }
    }
}

/// A driver wants to keep the lane and a speed, with gentle controls.
#[game]
fn discomfort<D: Number>(car: usize, plans: &[Real<D>], speeds: &[f64]) -> Real<D> {
    let (to_lane, along) = (lane(car).inverse().cast(), car as f64 * FRAC_PI_2);
    let of_stage = |stage: &[Real<D>]| {
        let offset = to_lane.transform_point(&position(stage)).y;
        let driving =
            offset.powi(2) + (stage[2] - along).powi(2) + (stage[3] - speeds[car]).powi(2);
        driving + 0.5 * stage[4].powi(2) + 100.0 * stage[5].powi(2)
    };
    plans[car * PLAN..][..PLAN].chunks(STAGE).map(of_stage).sum()
}

pub fn pairs(cars: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..cars).flat_map(move |a| (a + 1..cars).map(move |b| (a, b)))
}

pub struct Crossing {
    pub states: Vec<State>,
    speeds: Vec<f64>,
    /// The start of the next solve.
    plans: Vec<f64>,
    solver: Solver,
}

impl Crossing {
    /// Up to four cars, each given by its distance from the crossing and its speed.
    pub fn new(cars: &[(f64, f64)], settings: &Settings) -> Self {
        let start = |(car, &(distance, speed)): (usize, &(f64, f64))| {
            let at = lane(car) * Point2::new(-distance, 0.0);
            [at.x, at.y, car as f64 * FRAC_PI_2, speed]
        };
        let states = Vec::from_iter(cars.iter().enumerate().map(start));
        let mut plans = Vec::new();
        for mut state in states.iter().copied() {
            for _ in 0..HORIZON {
                state = advance(&state, &[0.0; 2]);
                plans.extend(state.into_iter().chain([0.0; 2]));
            }
        }
        let speeds = cars.iter().map(|car| car.1).collect();
        Self { states, speeds, plans, solver: Solver::new(settings) }
    }

    /// Finds an equilibrium of plans, and drives its first stage.
    pub fn step(&mut self) -> Result<Solution, Error> {
        let limits = Bounds::new(&LOWER.repeat(HORIZON), &UPPER.repeat(HORIZON))?;
        let own = |&now: &State| Constrained::equal(&limits, Dynamics { now }, 4 * HORIZON);
        let cars: Product<_> = self.states.iter().map(own).collect();
        let set = Constrained::new(cars, Separation, pairs(self.states.len()).count() * HORIZON);
        let game = GameGradient::new(Discomfort { speeds: &self.speeds }, &set)?;
        let found = self.solver.solve(&game, &set, &self.plans)?;

        // The next solve starts one stage on, in the plans and in their multipliers.
        self.plans.copy_from_slice(found.x.as_slice());
        for (state, plan) in self.states.iter_mut().zip(self.plans.chunks_mut(PLAN)) {
            *state = advance(state, &plan[4..STAGE]);
            plan.copy_within(STAGE.., 0);
            let last = &mut plan[PLAN - STAGE..];
            let next = advance(last, &last[4..]);
            last[..4].copy_from_slice(&next);
        }
        let mut multipliers = found.multipliers.as_slice().to_vec();
        let (own, shared) = multipliers.split_at_mut(4 * HORIZON * self.states.len());
        own.chunks_mut(4 * HORIZON).for_each(|car| car.copy_within(4.., 0));
        shared.chunks_mut(HORIZON).for_each(|pair| pair.copy_within(1.., 0));
        self.solver.set_multipliers(&multipliers)?;
        Ok(found)
    }
}
