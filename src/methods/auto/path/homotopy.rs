//! The smoothed normal map of the anchored operator,
//!
//! H(z, ln μ) = (F(y) + μc(y − anchor))/(1 + μ) + c(z − y),
//!
//! where y is the smoothed projection of z. The smoothing acts as a barrier of weight μ, so the path
//! has no corners and stays inside the set. As μ → ∞ the only root is z = anchor.

use crate::linalg::vector::{distance, geometric_mean, max_abs, or_unit, scatter};
use crate::methods::driver::{Flow, Run};
use crate::problem::Point;
use crate::sets::Face;

/// The width of the smoothing, and the displacement that puts the anchor in general position, in
/// units of the length of each variable.
const SMOOTHING: f64 = 0.2;
const DISPLACEMENT: f64 = 0.1 * SMOOTHING;
/// The change of ln μ over which the smoothed projection is differenced.
const DIFFERENCE: f64 = 1e-6;

pub(super) struct Homotopy {
    pub anchor: Vec<f64>,
    /// The scale of each variable.
    pub length: Vec<f64>,
    c: Vec<f64>,
    width: Vec<f64>,
}

/// A point (z, ln μ), with F at y.
#[derive(Default)]
pub(super) struct State {
    pub z: Vec<f64>,
    pub level: f64,
    pub point: Point,
    face: Face,
}

/// 1/(1 + μ) and μ/(1 + μ).
fn shares(level: f64) -> (f64, f64) {
    ((1.0 + level.exp()).recip(), (1.0 + (-level).exp()).recip())
}

impl Homotopy {
    /// Scales the problem at `start`, so that the anchor outweighs F from μ = 1 on.
    pub fn new(run: &mut Run, start: &Point, seed: u64) -> Flow<Self> {
        run.expand(start, f64::INFINITY)?;
        let (n, set, scale, x) = (run.dim(), run.problem.geometry, &run.stepper.scale, &start.x);
        // A variable at 0 takes the typical size of the others, or else of the steps asked for.
        let typical = [x.iter().zip(&scale.column).map(|(x, c)| x.abs() / c).collect::<Vec<_>>()]
            .into_iter()
            .chain([start.v.iter().zip(&scale.row).map(|(v, r)| v.abs() * r).collect()])
            .find(|sizes| max_abs(sizes) > 0.0)
            .map_or(1.0, |sizes| geometric_mean(&sizes));
        let own = |j: usize| if x[j] == 0.0 { typical * scale.column[j] } else { x[j].abs() };
        let mut length =
            Vec::from_iter((0..n).map(|j| or_unit(own(j).min(set.upper[j] - set.lower[j]))));
        for block in set.blocks.iter().filter(|block| max_abs(&x[block.range.clone()]) > 0.0) {
            length[block.range.clone()]
                .fill(max_abs(&x[block.range.clone()]).min(block.shape().diameter()));
        }

        let mut c = vec![0.0; n];
        run.jacobian().apply_abs(&length, &mut c);
        (0..n).for_each(|j| c[j] = (c[j] + start.v[j].abs()) / length[j]);
        let usual = geometric_mean(&c);
        c.iter_mut().filter(|c| !c.is_normal()).for_each(|c| *c = usual);
        set.share(&mut c, max_abs);

        let width = Vec::from_iter((0..n).map(|j| {
            let room = (x[j] - set.lower[j]).min(set.upper[j] - x[j]);
            SMOOTHING * if room > 0.0 { room.min(length[j]) } else { length[j] }
        }));
        let displaced = |j: usize| x[j] + DISPLACEMENT / SMOOTHING * width[j] * scatter(j, seed);
        Ok(Self { anchor: (0..n).map(displaced).collect(), length, c, width })
    }

    /// Writes y and its face. False if the set is too costly to linearise.
    fn project(&self, run: &Run, z: &[f64], level: f64, y: &mut [f64], face: &mut Face) -> bool {
        let share = shares(level).1.sqrt();
        run.problem.geometry.soften(z, |j| share * self.width[j], &self.c, y, face)
    }

    /// `None` where F is not finite.
    pub fn at(&self, run: &mut Run, z: Vec<f64>, level: f64) -> Option<State> {
        let (mut y, mut face) = (z.clone(), Face::default());
        if !(z.iter().all(|z| z.is_finite()) && self.project(run, &z, level, &mut y, &mut face)) {
            return None;
        }
        let point = run.point_at(|j| y[j]);
        point.is_finite().then_some(State { z, level, point, face })
    }

    /// With the last Jacobian: Newton's correction of z at a fixed μ, and dz/d ln μ along the path.
    pub fn directions(&self, run: &mut Run, state: &mut State) -> Option<[Vec<f64>; 2]> {
        let State { z, level, point: Point { x: y, f, .. }, face } = state;
        let (n, c, (of_f, of_anchor)) = (z.len(), &self.c, shares(*level));
        let anchored = |j: usize| c[j] * (y[j] - self.anchor[j]);
        let value = (0..n).map(|j| of_f * f[j] + of_anchor * anchored(j) + c[j] * (z[j] - y[j]));

        let (mut drift, mut image) = (y.clone(), vec![0.0; n]);
        self.project(run, z, *level + DIFFERENCE, &mut drift, &mut Face::default());
        let mut here = y.clone();
        self.project(run, z, *level, &mut here, &mut Face::default());
        (0..n).for_each(|j| drift[j] = (drift[j] - here[j]) / DIFFERENCE);
        run.jacobian().apply(&drift, &mut image);
        let rate =
            |j: usize| of_f * (of_anchor * (anchored(j) - f[j]) + image[j] - c[j] * drift[j]);
        let sides: [Vec<f64>; 2] = [value.collect(), (0..n).map(rate).collect()];

        // In dy, and divided by the share of F, the matrix is DF + μc + (1 + μ)·the face's.
        (0..n).for_each(|j| face.diagonal[j] = (face.diagonal[j] + of_anchor * c[j]) / of_f);
        face.border.entries.iter_mut().for_each(|entry| entry.2 /= of_f);
        let rows = Vec::from_iter((0..n).map(|j| of_f / (c[j] * self.length[j])));
        let (jacobian, linear) = run.parts();
        let system = face.system(jacobian, &rows, &self.length);
        linear.load(&system, true);
        let [correction, slope] = sides.map(|side| {
            let mut dy = Vec::from_iter(side.iter().map(|side| -side / of_f));
            dy.resize(system.len(), 0.0);
            linear.solve(&system, &mut dy, 0.0).then(|| {
                jacobian.apply(&dy[..n], &mut image);
                (0..n).map(|j| of_f * (dy[j] - image[j] / c[j]) - side[j] / c[j]).collect()
            })
        });
        Some([correction?, slope?])
    }

    /// How far z is from the anchor, in lengths of the variables.
    pub fn remoteness(&self, z: &[f64]) -> f64 {
        (0..z.len())
            .map(|j| distance(&[z[j]], &[self.anchor[j]]) / self.length[j])
            .fold(0.0, f64::max)
    }
}
