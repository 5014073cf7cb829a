//! What every check starts from: F, the set in which it may be evaluated, and a point there.

use crate::autodiff::{Function, Oracle};
use crate::error::Error;
use crate::linalg::vector::all_finite;
use crate::sets::{ConvexSet, Geometry};
use crate::validate;

pub(super) struct Domain<'a> {
    pub oracle: Oracle<'a>,
    pub set: Geometry<'a>,
    pub x: Vec<f64>,
    /// The components of the function, which for F are as many as its variables.
    pub outputs: usize,
}

impl<'a> Domain<'a> {
    /// Projects x, which is the argument `name`.
    pub fn new(
        function: &'a dyn Function,
        set: &'a dyn ConvexSet,
        name: &str,
        x: &[f64],
    ) -> Result<Self, Error> {
        let oracle = Oracle(function);
        oracle.check_point(name, x)?;
        validate::check_length(name, x.len(), set.dim(), "the set")?;
        let (set, mut x) = (Geometry::new(set), x.to_vec());
        set.project(&mut x);
        if !all_finite(&x) {
            let problem = "gives a projection that is not finite; check its `project`";
            return Err(Error::invalid("the set", problem));
        }
        Ok(Self { oracle, set, outputs: x.len(), x })
    }

    /// F(y), and the size of the terms that make up each component.
    pub fn measure(&self, y: &[f64]) -> (Vec<f64>, Vec<f64>) {
        self.oracle.measure(y, &Vec::from_iter(y.iter().map(|y| y.abs())), self.outputs)
    }

    /// [`measure`](Self::measure) at x, where F must be finite.
    pub fn measure_center(&self) -> Result<(Vec<f64>, Vec<f64>), Error> {
        let (values, sizes) = self.measure(&self.x);
        if !all_finite(&values) {
            return Err(Error::not_finite(&self.x, &values));
        }
        Ok((values, sizes))
    }
}
