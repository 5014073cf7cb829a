//! Any set, flattened into one box and a list of blocks that are not boxes.

use std::iter::once;
use std::ops::Range;

use super::bounds::clamp;
use super::custom::Custom;
use super::shape::{Barrier, Shape};
use super::{Constraints, ConvexSet, Face, Structure, smooth};
use crate::autodiff::Sealed;
use crate::differences::Enclosure;
use crate::linalg::vector::{assign, max_abs, norm_of, or_unit, reset, scatter, vectorised_from};

pub(crate) struct Block<'a> {
    pub range: Range<usize>,
    kind: Kind<'a>,
}

enum Kind<'a> {
    Known(&'a dyn Shape),
    Custom(Custom<'a>),
}

impl Block<'_> {
    pub fn shape(&self) -> &dyn Shape {
        match &self.kind {
            Kind::Known(shape) => *shape,
            Kind::Custom(custom) => custom,
        }
    }

    /// Whether normals are known only from projections.
    pub fn is_custom(&self) -> bool {
        matches!(self.kind, Kind::Custom(_))
    }
}

#[derive(Default)]
pub(crate) struct Geometry<'a> {
    /// Infinite within blocks.
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub blocks: Vec<Block<'a>>,
    /// The constraints on each range of variables. They are not part of the flattened set.
    pub constraints: Vec<(Range<usize>, Constraints<'a>)>,
    /// How many of the last variables are multipliers.
    pub multipliers: usize,
}

impl<'a> Geometry<'a> {
    pub fn new(set: &'a dyn ConvexSet) -> Self {
        let mut geometry = Self::default();
        geometry.push(set);
        geometry
    }

    /// The bounds that each variable has by itself.
    pub fn enclosure(mut self) -> Enclosure {
        for block in &self.blocks {
            if let Some(Barrier::Simplex { .. }) = block.shape().barrier() {
                self.lower[block.range.clone()].fill(0.0);
            }
        }
        Enclosure { lower: self.lower, upper: self.upper }
    }

    fn push(&mut self, set: &'a dyn ConvexSet) {
        let range = self.dim()..self.dim() + set.dim();
        let kind = match set.structure(Sealed) {
            Structure::Uniform(lower, upper) => return self.extend(range.len(), lower, upper),
            Structure::Bounds(lower, upper) => {
                self.lower.extend_from_slice(lower);
                return self.upper.extend_from_slice(upper);
            }
            Structure::Product(factors) => return factors.iter().for_each(|f| self.push(&**f)),
            Structure::Constrained(base, constraints) => {
                self.push(base);
                return self.constraints.push((range, constraints));
            }
            Structure::Shape(shape) => Kind::Known(shape),
            Structure::Projection if range.is_empty() => return,
            Structure::Projection => Kind::Custom(Custom(set)),
        };
        self.extend(range.len(), f64::NEG_INFINITY, f64::INFINITY);
        self.blocks.push(Block { range, kind });
    }

    /// Appends `count` variables between two bounds.
    pub fn extend(&mut self, count: usize, lower: f64, upper: f64) {
        self.lower.resize(self.lower.len() + count, lower);
        self.upper.resize(self.lower.len(), upper);
    }

    pub fn dim(&self) -> usize {
        self.lower.len()
    }

    /// The number of the user's own variables, which multipliers follow.
    pub fn variables(&self) -> usize {
        self.dim() - self.multipliers
    }

    /// The variables that belong to no block.
    pub fn boxed(&self) -> impl Iterator<Item = usize> + Clone {
        let starts = once(0).chain(self.blocks.iter().map(|block| block.range.end));
        let ends = self.blocks.iter().map(|block| block.range.start).chain(once(self.dim()));
        starts.zip(ends).flat_map(|(start, end)| start..end)
    }

    /// Infinite for a set that is unbounded or known only by its projection.
    pub fn diameter(&self) -> f64 {
        let widths = self.boxed().map(|i| self.upper[i] - self.lower[i]);
        norm_of(widths.chain(self.blocks.iter().map(|block| block.shape().diameter())))
    }

    /// The greatest ⟨f, x − y⟩ over y in the set, if it has a closed form.
    pub fn gap(&self, x: &[f64], f: &[f64]) -> Option<f64> {
        let farthest = |i: usize| if f[i] > 0.0 { self.lower[i] } else { self.upper[i] };
        let terms = self.boxed().filter(|&i| f[i] != 0.0).map(|i| f[i] * (x[i] - farthest(i)));
        let of_block = |b: &Block| b.shape().gap(&x[b.range.clone()], &f[b.range.clone()]);
        terms.map(Some).chain(self.blocks.iter().map(of_block)).sum()
    }

    pub fn project(&self, x: &mut [f64]) {
        self.project_part(0..x.len(), x);
    }

    /// The same for the variables of a range that divides no block.
    pub fn project_part(&self, part: Range<usize>, x: &mut [f64]) {
        clamp(&mut x[part.clone()], &self.lower[part.start..], &self.upper[part.start..]);
        let blocks = self.blocks.iter().filter(|block| part.contains(&block.range.start));
        blocks.for_each(|block| block.shape().nearest(&mut x[block.range.clone()]));
    }

    /// Writes to v the shortest element of f + N(x) that is known. `normal`, an element of N(x),
    /// matters only for a user's set.
    pub fn residual(&self, x: &[f64], f: &[f64], normal: &[f64], v: &mut [f64]) {
        let n = self.dim();
        let (x, f, v, lower, upper) =
            (&x[..n], &f[..n], &mut v[..n], &self.lower[..n], &self.upper[..n]);
        vectorised_from(
            n,
            #[inline(always)]
            || {
                for ((((v, &f), x), lower), upper) in
                    v.iter_mut().zip(f).zip(x).zip(lower).zip(upper)
                {
                    let held = (x <= lower) & (f > 0.0) | (x >= upper) & (f < 0.0);
                    *v = if held { 0.0 } else { f };
                }
            },
        );
        for block in &self.blocks {
            let r = || block.range.clone();
            block.shape().residual(&x[r()], &f[r()], &normal[r()], &mut v[r()]);
        }
    }

    /// Given that v and the sizes of the terms of f, makes v the element of f + N(x) that is smallest
    /// beside the sizes. A variable that is held by more than `noise` times its size gets an
    /// infinite one.
    pub fn weigh(&self, x: &[f64], f: &[f64], noise: f64, v: &mut [f64], size: &mut [f64]) {
        self.boxed().for_each(|i| {
            let is_pressed = (f[i].abs() > noise * size[i]) | (self.lower[i] == self.upper[i]);
            size[i] = if (v[i] == 0.0) & is_pressed { f64::INFINITY } else { size[i] };
        });
        for block in &self.blocks {
            let r = || block.range.clone();
            block.shape().weigh(&x[r()], &f[r()], noise, &mut v[r()], &mut size[r()]);
        }
    }

    /// The face of y = P(z), for the normal c(z − y); c is constant on each block.
    pub fn linearise(&self, z: &[f64], y: &[f64], c: &[f64], face: &mut Face) -> bool {
        face.fixed.clear();
        let bounds = self.lower.iter().zip(&self.upper);
        face.fixed.extend(z.iter().zip(bounds).map(|(z, (l, u))| (z < l) | (z > u) | (l == u)));
        reset(&mut face.diagonal, z.len(), 0.0);
        face.border.clear(z.len());
        self.blocks.iter().all(|block| {
            let (start, r) = (block.range.start, || block.range.clone());
            block.shape().linearise(start, &z[r()], &y[r()], c[start], face)
        })
    }

    /// Writes the projection of z, smoothed over the width `delta(i)`, and its face. Both `delta` and
    /// c are constant on each block.
    pub fn soften(
        &self,
        z: &[f64],
        delta: impl Fn(usize) -> f64,
        c: &[f64],
        y: &mut [f64],
        face: &mut Face,
    ) -> bool {
        assign(&mut face.fixed, self.lower.iter().zip(&self.upper).map(|(l, u)| l == u));
        reset(&mut face.diagonal, z.len(), 0.0);
        face.border.clear(z.len());
        for i in 0..z.len() {
            let (lower, upper) = (self.lower[i], self.upper[i]);
            let (at, slope) = if face.fixed[i] {
                (lower, 1.0)
            } else {
                smooth::clamp(z[i], lower, upper, delta(i))
            };
            (y[i], face.diagonal[i]) = (at, c[i] * smooth::stiffness(slope));
        }
        self.blocks.iter().all(|block| {
            let start = block.range.start;
            block.shape().soften(start, &mut y[block.range.clone()], delta(start), c[start], face)
        })
    }

    /// Removes from v what every normal cone holds.
    pub fn remove_level(&self, v: &mut [f64], fixed: impl Fn(usize) -> bool) {
        for block in &self.blocks {
            block
                .shape()
                .remove_level(&mut v[block.range.clone()], &|i| fixed(block.range.start + i));
        }
    }

    /// Clears the rounding noise of a normal to the face: free variables of flat parts have none.
    pub fn clean_normal(&self, normal: &mut [f64], fixed: &[bool]) {
        self.remove_level(normal, |i| fixed[i]);
        let curved = self.blocks.iter().filter(|block| !block.shape().is_flat());
        let mut start = 0;
        for skipped in curved.map(|block| block.range.clone()).chain(std::iter::once(self.dim()..0))
        {
            let flat = normal[start..skipped.start].iter_mut().zip(&fixed[start..]);
            flat.for_each(|(normal, &fixed)| *normal = if fixed { *normal } else { 0.0 });
            start = skipped.end;
        }
    }

    /// Moves x, by about t times its size, to a point of the relative interior in general position.
    pub fn move_inside(&self, x: &mut [f64], t: f64) {
        let size = or_unit(max_abs(x));
        for (i, x) in x.iter_mut().enumerate() {
            let (lower, upper) = (self.lower[i], self.upper[i]);
            let reach = (if *x == 0.0 { size } else { x.abs() }).min(0.5 * (upper - lower));
            let step = t * reach * (0.75 + 0.25 * scatter(i, 0));
            *x += if upper - *x < *x - lower { -step } else { step };
        }
        self.project(x);
        self.blocks
            .iter()
            .for_each(|block| block.shape().move_inside(&mut x[block.range.clone()], t));
        self.project(x);
    }

    /// x, with each variable that is on a bound moved inside by t times its size, or to the middle.
    pub fn off_bounds(&self, x: &[f64], t: f64) -> Vec<f64> {
        let moved = |((&x, &lower), &upper): ((&f64, &f64), &f64)| {
            let step = (t * x.abs().max(1.0)).min(0.5 * (upper - lower));
            x + step * (f64::from(x == lower) - f64::from(x == upper))
        };
        x.iter().zip(&self.lower).zip(&self.upper).map(moved).collect()
    }

    /// Replaces the values within each block by `common` of them.
    pub fn share(&self, values: &mut [f64], common: impl Fn(&[f64]) -> f64) {
        for block in &self.blocks {
            let values = &mut values[block.range.clone()];
            values.fill(common(values));
        }
    }
}
