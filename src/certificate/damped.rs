//! The damped Newton system of a singular point, which splits a vector into the part that F determines and the rest.
//!
//! Variables are measured by their own size and their distance from the start, and rows by their terms. A direction
//! is undetermined if a move of unit length along it changes no row by more than the damping.

use super::backward::{BACKWARD_ERROR, LEAST_SIZE};
use super::probe::{Linearisation, Prober, Sample, Tools, filter, scaled_length};
use super::verdict::Refusal;
use crate::linalg::vector::{axpy, irregular, max_abs};
use crate::linalg::{Jacobian, LeastSquares, System};
use crate::sets::Face;

/// A move is negligible below this share of the units.
pub(super) const NEGLIGIBLE: f64 = 1e-4;
/// What a move leaves of a variable, below this share of the move, is the error of the solve.
pub(super) const CANCELLED: f64 = 1e-6;
/// The least damping, as a share of a row's terms. A factorisation keeps six digits with it.
const DAMPING: f64 = 1e-10;
/// The damping is at least these multiples of the residual and of the error of the slopes, since a singular
/// Jacobian is regular by about as much.
const ABOVE: [f64; 2] = [1e3, 1e2];
/// Differenced slopes are symmetric to this share.
const SYMMETRY: f64 = 1e-3;

pub(super) struct Damped {
    /// The unit of each variable.
    pub unit: Vec<f64>,
    /// The terms of each row, with those that a move of unit length would add.
    pub size: Vec<f64>,
    /// The relative error of the slopes.
    pub slope_error: f64,
    /// The weight of each variable in a projection on the set.
    pub weight: Vec<f64>,
    /// The rows whose slopes do not count.
    pub left_out: Vec<usize>,
    face: Face,
    /// The reciprocal of each row's size, and its damping.
    row: Vec<f64>,
    damping: Vec<f64>,
    /// Without it the system is DF + S, for S = damping/unit.
    least_squares: Option<LeastSquares>,
}

impl Damped {
    /// For the Jacobian in `tools`, without the rows that are `left_out`.
    pub fn new(
        prober: &Prober,
        tools: &mut Tools,
        at: &Sample,
        left_out: &[usize],
    ) -> Result<Self, Refusal> {
        let (set, jacobian, rows) = (prober.problem.geometry, tools.local.jacobian(), &at.rows);
        let (x, n) = (&at.point.x, at.point.x.len());
        // A variable at 0 is measured by the move at which it would show in some row, or else by 1.
        let weights = rows.size.iter().map(|&s| if s > 2.0 * LEAST_SIZE { s.recip() } else { 0.0 });
        let mut unit = vec![0.0; n];
        jacobian.apply_abs_transposed(&Vec::from_iter(weights), &mut unit);
        for (j, unit) in unit.iter_mut().enumerate() {
            let shows = unit.recip().clamp(LEAST_SIZE, 1.0);
            *unit = shows.max(x[j].abs()).max((x[j] - prober.start[j]).abs());
        }
        set.share(&mut unit, max_abs);
        let mut size = jacobian.sizes(&unit);
        (0..n).for_each(|i| size[i] += if rows.is_held(i) { 1.0 } else { rows.size[i] });

        let is_differenced = set.blocks.iter().any(|block| block.is_custom());
        let of_face = if is_differenced { f64::EPSILON.sqrt() } else { 0.0 };
        let slope_error = prober.problem.oracle.0.slope_error().max(of_face);
        let share = |i: usize| {
            let residual = (rows.residual[i].abs() / size[i]).min(BACKWARD_ERROR);
            DAMPING.max(ABOVE[0] * residual).max(ABOVE[1] * slope_error)
        };
        let damping = Vec::from_iter((0..n).map(|i| share(i) * size[i]));
        let row = Vec::from_iter(size.iter().map(|size| size.recip()));

        let mut linearisation = Linearisation::default();
        linearisation.fit(set, &at.point, rows, jacobian, 0.0);
        let (face, weight) = (linearisation.face, linearisation.scale.weight);
        let mut this = Self {
            unit,
            size,
            slope_error,
            weight,
            left_out: left_out.to_vec(),
            face,
            row,
            damping,
            least_squares: None,
        };
        let curvature = this.face.diagonal.clone();
        // Least squares need the transpose, which products do not give.
        if tools.local.is_matrix_free() {
            return if left_out.is_empty() && this.try_shift(tools)? {
                Ok(this)
            } else {
                Err(failure(tools))
            };
        } else if !(left_out.is_empty()
            && has_symmetric_magnitudes(tools.local.jacobian())
            && this.try_shift(tools)?)
        {
            this.face.diagonal = curvature;
            let row = Vec::from_iter(this.damping.iter().map(|damping| damping.recip()));
            let system = this.face.system(tools.local.jacobian(), &row, &this.unit);
            let kept = |i: usize| !rows.is_held(i) && left_out.binary_search(&i).is_err();
            this.least_squares = Some(LeastSquares::new(&system, kept, 1.0, tools.linear));
        }
        Ok(this)
    }

    /// The same for a Jacobian that is taken at the point.
    pub fn anew(prober: &mut Prober, tools: &mut Tools, at: &Sample) -> Result<Self, Refusal> {
        tools.differentiate(prober, &at.point.x)?;
        Self::new(prober, tools, at, &[])
    }

    fn shift(&self, j: usize) -> f64 {
        (self.damping[j] / self.unit[j]).max(f64::MIN_POSITIVE)
    }

    /// For a monotone F, the filter (DF + S)⁻¹S lengthens no vector in the norm of S, and keeps just the null space.
    /// Where it lengthens none by much, it takes the place of least squares, whose system is twice as large. So it
    /// does for a linear F, which is the same all over the null space.
    fn try_shift(&mut self, tools: &mut Tools) -> Result<bool, Refusal> {
        let n = self.unit.len();
        (0..n).for_each(|j| self.face.diagonal[j] += self.shift(j));
        tools.linear.load(&self.shifted(tools.local.jacobian()), false);
        if tools.local.is_linear() {
            return Ok(true);
        }
        match self.filter(tools, &self.irregular_move(1)) {
            Ok(filtered) => Ok(self.length(&filtered) <= 2.0),
            Err(Refusal::NoJacobian) => Ok(false),
            Err(refusal) => Err(refusal),
        }
    }

    /// A move of about unit length in every variable that is not held.
    fn irregular_move(&self, seed: u64) -> Vec<f64> {
        let free = |j: usize| if self.face.fixed[j] { 0.0 } else { self.unit[j] };
        (0..self.unit.len()).map(|j| free(j) * irregular(j, seed)).collect()
    }

    /// The largest entry of d, in units.
    pub fn length(&self, d: &[f64]) -> f64 {
        scaled_length(d, &self.unit)
    }

    /// A direction that F does not determine, which is negligible if there is none. One move may miss it by chance.
    pub fn null_vector(&self, tools: &mut Tools) -> Result<Vec<f64>, Refusal> {
        let first = self.null_part(tools, &self.irregular_move(1))?;
        if self.length(&first) > NEGLIGIBLE {
            Ok(first)
        } else {
            self.null_part(tools, &self.irregular_move(2))
        }
    }

    /// The part of d that F does not determine.
    pub fn null_part(&self, tools: &mut Tools, d: &[f64]) -> Result<Vec<f64>, Refusal> {
        let once = self.filter(tools, d)?;
        self.filter(tools, &once)
    }

    /// The shortest move that changes the rows by b, as far as any does.
    pub fn correction(&self, tools: &mut Tools, b: &[f64]) -> Result<Vec<f64>, Refusal> {
        if let Some(least_squares) = &self.least_squares {
            let mut h = least_squares.fit(tools.linear, b).ok_or_else(|| failure(tools))?;
            h.truncate(b.len());
            return Ok(h);
        }
        let (mut h, system) = (b.to_vec(), self.shifted(tools.local.jacobian()));
        if !Tools::solve(tools.linear, &system, &mut h, true)? {
            return Err(Refusal::NoJacobian);
        }
        h.truncate(b.len());
        // The shift turns the part of b that no move can make into a long move in the null space.
        axpy(-1.0, &self.null_part(tools, &h)?, &mut h);
        Ok(h)
    }

    /// The correction for the errors of the rows, with the irregular signs of a `seed`.
    pub fn error_correction(
        &self,
        tools: &mut Tools,
        at: &Sample,
        seed: u64,
    ) -> Result<Vec<f64>, Refusal> {
        let mut b = vec![0.0; self.unit.len()];
        at.rows.free().for_each(|i| b[i] = at.rows.error(i) * irregular(i, seed));
        self.correction(tools, &b)
    }

    fn filter(&self, tools: &mut Tools, d: &[f64]) -> Result<Vec<f64>, Refusal> {
        let free = |j: usize| if self.face.fixed[j] { 0.0 } else { d[j] };
        let mut h = Vec::from_iter((0..d.len()).map(free));
        if let Some(least_squares) = &self.least_squares {
            return least_squares.filter(tools.linear, &h).ok_or_else(|| failure(tools));
        }
        if !filter(tools.linear, &self.shifted(tools.local.jacobian()), |j| self.shift(j), &mut h) {
            return Err(failure(tools));
        }
        h.truncate(d.len());
        Ok(h)
    }

    fn shifted<'a>(&'a self, jacobian: Jacobian<'a>) -> System<'a> {
        self.face.system(jacobian, &self.row, &self.unit)
    }
}

/// Whether |Aᵢⱼ| is about |Aⱼᵢ|, as in a Hessian with or without constraints. The null spaces of A and Aᵀ then agree.
fn has_symmetric_magnitudes(matrix: Jacobian) -> bool {
    let weights = Vec::from_iter((0..matrix.dim()).map(|j| irregular(j, 2).abs()));
    let (rows, mut columns) = (matrix.sizes(&weights), weights.clone());
    matrix.apply_abs_transposed(&weights, &mut columns);
    rows.iter().zip(columns).all(|(row, column)| (row - column).abs() <= SYMMETRY * row)
}

fn failure(tools: &Tools) -> Refusal {
    if tools.linear.resources.expired() { Refusal::Interrupted } else { Refusal::NoJacobian }
}
