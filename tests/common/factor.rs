//! Random sets of every kind that is met exactly.

use halpern::prelude::*;

use super::norm;
use super::random::{Stream, pick};

const INF: f64 = f64::INFINITY;

/// One factor of the set, described so that the test can judge a point by itself.
#[derive(Clone, Debug)]
pub enum Factor {
    Box {
        lower: Vec<f64>,
        upper: Vec<f64>,
    },
    Simplex {
        dim: usize,
        total: f64,
    },
    Ball {
        center: Vec<f64>,
        radius: f64,
    },
    Cone {
        dim: usize,
    },
    /// Another factor, shown to the solver as a projection alone.
    Hidden(Box<Factor>),
}

impl ConvexSet for Factor {
    fn dim(&self) -> usize {
        self.set().dim()
    }

    fn project(&self, x: &mut [f64]) {
        self.set().project(x);
    }
}

impl Factor {
    pub fn set(&self) -> Box<dyn ConvexSet> {
        match self {
            Self::Box { lower, upper } => Box::new(Bounds::new(lower, upper).unwrap()),
            Self::Simplex { dim, total } => Box::new(Simplex::new(*dim, *total).unwrap()),
            Self::Ball { center, radius } => Box::new(Ball::new(center, *radius).unwrap()),
            Self::Cone { dim } => Box::new(SecondOrderCone::new(*dim).unwrap()),
            Self::Hidden(factor) => Box::new((**factor).clone()),
        }
    }

    pub fn contains(&self, x: &[f64]) -> bool {
        match self {
            Self::Box { lower, upper } => {
                (0..x.len()).all(|i| lower[i] <= x[i] && x[i] <= upper[i])
            }
            Self::Simplex { total, .. } => {
                x.iter().all(|&x| x >= 0.0)
                    && (x.iter().sum::<f64>() - total).abs() <= 1e-13 * total
            }
            Self::Ball { center, radius } => {
                norm(x.iter().zip(center).map(|(x, c)| x - c)) <= radius * (1.0 + 1e-13)
            }
            Self::Cone { .. } => norm(x[1..].iter().copied()) <= x[0] * (1.0 + 1e-13),
            Self::Hidden(factor) => factor.contains(x),
        }
    }

    /// Kinds 0 to 6 are the whole space, an orthant, a box, a simplex, a ball, a cone
    /// and a hidden set.
    pub fn draw(random: &mut Stream, kind: usize, dim: usize, unit: f64) -> Self {
        let mut ranges = |range: &dyn Fn(usize, f64, f64) -> (f64, f64)| {
            let mut pair =
                |_| range(pick(random, 5), unit * random.draw(), unit * (1.1 + random.draw()));
            let (lower, upper) = (0..dim).map(&mut pair).unzip();
            Self::Box { lower, upper }
        };
        match kind {
            0 => ranges(&|_, _, _| (-INF, INF)),
            1 => ranges(&|_, _, _| (0.0, INF)),
            2 => ranges(&|k, a, w| [(a, a + w), (a, INF), (-INF, a), (-INF, INF), (a, a)][k]),
            3 => Self::Simplex { dim, total: unit * (1.5 + random.draw()) },
            4 => {
                let center = random.vector(dim).iter().map(|c| unit * c).collect();
                Self::Ball { center, radius: unit * (1.5 + random.draw()) }
            }
            5 => Self::Cone { dim },
            _ => {
                let kind = 1 + pick(random, 5);
                Self::Hidden(Box::new(Self::draw(random, kind, dim, unit)))
            }
        }
    }
}
