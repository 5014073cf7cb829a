//! The regular case: Newton's method contracts around the point.
//!
//! With K the Newton matrix, solve Kh = b for a large multiple b of the rows' errors. If F changes by about b over h,
//! it takes every value within those errors on the way, 0 among them. "About" means that the next correction, on the
//! same factor, is at most a quarter of h: the natural monotonicity test of Deuflhard. Scaled back to the errors
//! themselves, h estimates the forward error, as ‖|K⁻¹|(|r| + ε|K||x|)‖ does in LAPACK.

use super::backward::{LEAST_SIZE, MARGIN, NOISE, Rows, Standard};
use super::damped::NEGLIGIBLE;
use super::probe::{Factored, Linearisation, Prober, Sample, Tools, scaled_length};
use super::verdict::Refusal;
use crate::linalg::System;
use crate::linalg::vector::{assign, irregular, larger, max_abs, max_over, norm_of, reset};
use crate::problem::Point;

/// b has these multiples of the rounding error, and of the residual, which is known better.
const REACH: [f64; 2] = [MARGIN * MARGIN, 8.0];
/// No scaled entry of b is below this share of the largest, or a singular row without terms would go unnoticed.
const FLOOR: f64 = 1e-8;
/// The greatest ratio of two corrections.
const CONTRACTION: f64 = 0.25;
/// The shift that keeps a singular matrix solvable.
const SHIFT: f64 = 2.0 * NOISE;
/// Earlier trials serve until the relative error that they give has grown by this factor.
const RECALLED: f64 = 4.0;
/// The most steps of iterative refinement, as in LAPACK.
const REFINEMENTS: usize = 5;

/// Products may miss this factor of the terms of a row, so b is that much larger without a matrix.
const UNSEEN: f64 = 64.0;
/// Among this many rows, irregular signs do not cancel by chance.
const MANY: usize = 32;

/// Whether conjugate gradients solve the system.
fn is_definite(tools: &Tools) -> bool {
    tools.linear.has_iterated() && !tools.local.is_matrix_free()
}

/// Taking this anew would be a tenth of the work of a small solve.
#[derive(Default)]
pub(super) struct Memory {
    linearisation: Linearisation,
    work: Work,
    /// The stamp of the system on which `work` has passed, if F was linear.
    passed: Option<u64>,
}

#[derive(Default)]
struct Work {
    /// The magnitudes of b.
    bound: Vec<f64>,
    /// Each b with its h, and the greatest magnitude of each entry of h.
    trials: [[Vec<f64>; 2]; 3],
    reach: Vec<f64>,
    /// The estimate for the rows of the point that is tested, and its largest variable.
    first_estimate: f64,
    size: f64,
    probe: Point,
    defect: Vec<f64>,
    linear: Vec<f64>,
}

impl Work {
    /// The error of the leading `variables`, for twice the errors of these rows in the place of b.
    fn estimate(&self, rows: &Rows, variables: usize) -> f64 {
        let share = max_over([&rows.residual, &rows.size, &self.bound], |[v, size, bound]| {
            if size.is_infinite() { 0.0 } else { 2.0 * (v.abs() + NOISE * size) / bound }
        });
        share * max_abs(&self.reach[..variables])
    }
}

#[derive(Clone, Copy)]
pub(super) struct Case<'a> {
    pub at: &'a Point,
    pub rows: &'a Rows,
    pub standard: Standard,
    /// If so, the test is the only evidence of a root. It is made in each variable, and unless F is linear on all sides.
    pub in_doubt: bool,
}

impl Case<'_> {
    /// Tries the factor of the last step, and then one of the Jacobian at the point. Returns the estimate of the
    /// error, with a refined point if one is due. `None` if the point is not regular; its Jacobian is then in `tools`.
    pub fn examine(
        &self,
        prober: &mut Prober,
        tools: &mut Tools,
        Memory { linearisation, work, passed }: &mut Memory,
    ) -> Result<Option<(Option<Sample>, f64)>, Refusal> {
        linearisation.reserve(self.at.x.len());
        let is_on_face = |last: &Factored| {
            let sides = last.face.fixed.iter().zip(&self.rows.size);
            sides.fold(true, |all, (&fixed, size)| all & (fixed == size.is_infinite()))
        };
        let (mut is_singular, earlier) = (false, passed.take());
        if let Some(last) = tools.factored.filter(is_on_face) {
            let stamp = tools.linear.stamp().filter(|_| tools.local.is_linear());
            if stamp.is_some()
                && stamp == earlier
                && let Some(estimate) = self.recall(prober, work)
            {
                *passed = stamp;
                return Ok(Some((None, estimate)));
            }
            if self.test(prober, tools, last, work)? {
                *passed = stamp;
                return self.conclude(prober, tools, last, work).map(Some);
            }
            is_singular = tools.has_null_vector(last);
        }
        tools.differentiate(prober, &self.at.x)?;
        if is_singular {
            return Ok(None);
        }
        let set = prober.problem.geometry;
        linearisation.fit(set, self.at, self.rows, tools.local.jacobian(), SHIFT);
        let Linearisation { face, scale, .. } = linearisation;
        let newton = Factored { matrix: None, face, scale, shift: SHIFT };
        tools.linear.load(&newton.system(&tools.local), true);
        // The refinement of a sparse factor would labour in vain on a singular system.
        let is_sparse =
            !tools.local.is_matrix_free() && tools.local.jacobian().stored.dense().is_none();
        if is_sparse && tools.has_null_vector(newton) || !self.test(prober, tools, newton, work)? {
            return Ok(None);
        }
        self.conclude(prober, tools, newton, work).map(Some)
    }

    /// The estimate from the last trials on the same K, since |K⁻¹|e ≤ t|K⁻¹||b| wherever e ≤ t|b|. It serves a point that
    /// needs no evidence and no refinement, whose residual is rounding error, and whose errors are much like the last.
    fn recall(&self, prober: &Prober, work: &Work) -> Option<f64> {
        let (estimate, size) = (work.estimate(self.rows, prober.variables()), max_abs(&self.at.x));
        let is_alike = estimate / size <= RECALLED * (work.first_estimate / work.size);
        let is_plain = !self.in_doubt && self.rows.backward_error() <= MARGIN * NOISE;
        (is_plain && is_alike && estimate <= f64::EPSILON.sqrt() * size).then_some(estimate)
    }

    /// Where the problem is ill-conditioned, a small backward error may leave few digits. Iterative refinement gains
    /// the rest, for as long as each correction halves.
    fn conclude(
        &self,
        prober: &mut Prober,
        tools: &mut Tools,
        newton: Factored,
        work: &Work,
    ) -> Result<(Option<Sample>, f64), Refusal> {
        let estimate = work.first_estimate;
        let is_due = self.standard.tolerance().is_none() && tools.takes_jacobians;
        if !is_due || estimate <= f64::EPSILON.sqrt() * max_abs(&self.at.x) {
            return Ok((None, estimate));
        }
        let (system, mut y, mut last) =
            (newton.system(&tools.local), self.at.clone(), f64::INFINITY);
        for _ in 0..REFINEMENTS {
            let mut h = y.v.clone();
            let is_solved = Tools::solve(tools.linear, &system, &mut h, false)?;
            let length = scaled_length(&h, system.column);
            if !(is_solved && 0.0 < length && 2.0 * length < last) {
                break;
            }
            (y, last) = (prober.point_at(|j| y.x[j] - h[j])?, length);
        }
        let y = prober.sample(y)?;
        let is_better = y.point.is_finite()
            && y.rows.backward_error() <= self.rows.backward_error().max(NOISE)
            && y.rows.free().eq(self.rows.free());
        let refined = work.estimate(&y.rows, prober.variables());
        Ok(if is_better { (Some(y), refined) } else { (None, estimate) })
    }

    fn test(
        &self,
        prober: &mut Prober,
        tools: &mut Tools,
        newton: Factored,
        work: &mut Work,
    ) -> Result<bool, Refusal> {
        let (Self { at, rows, .. }, system) = (*self, newton.system(&tools.local));
        if self.in_doubt
            && self.standard.tolerance().is_none()
            && !rows.is_small_beside_slopes(prober.problem.geometry, at, system.matrix)
        {
            return Err(Refusal::FalseTerms);
        }
        let (n, largest) = (at.x.len(), self.bound_errors(&system, work));
        // Conjugate gradients converge only on a definite matrix, where no signs hide a direction.
        // Without a matrix, one set of irregular signs has to do where they are many.
        let is_probed = tools.local.is_matrix_free() && n >= MANY;
        let count = if is_definite(tools) || is_probed { 1 } else { work.trials.len() };
        // A Z-matrix that takes some h ≥ 0 to a positive b is an M-matrix, so K⁻¹ ≥ 0 and h = |K⁻¹|b.
        let is_z = !self.in_doubt
            && tools.local.is_linear()
            && system.len() == n
            && !system.matrix.is_matrix_free()
            && system.matrix.stored.is_sparse_z_matrix();
        // The step's factor gets a cheap trial. What its solves leave counts against the point.
        let is_borrowed = tools.factored.is_some();
        reset(&mut work.reach, n, 0.0);
        work.size = max_abs(&at.x);
        let size = work.size.max(max_abs(prober.start)).max(1.0);
        let of_slopes = if self.in_doubt { prober.problem.oracle.0.slope_error() } else { 0.0 };
        let mut longest = (0.0, 0);
        for k in 0..count {
            // The errors of several rows may cancel in h. So three sets of signs are tried: the residual's,
            // irregular ones, and as in Hager's estimate of a condition number, those of the longest h so far.
            let (earlier, rest) = work.trials.split_at_mut(k);
            let sign = |i: usize| match k {
                0 if is_z => 1.0,
                0 if is_probed => irregular(i, 0),
                _ if k == usize::from(is_z) => 1f64.copysign(rows.residual[i] + 0.0),
                2 if earlier[longest.1][1][i] != 0.0 => {
                    irregular(i, 1).copysign(earlier[longest.1][1][i])
                }
                _ => irregular(i, 0),
            };
            let [b, h] = &mut rest[0];
            assign(b, (0..n).map(|i| work.bound[i] * sign(i)));
            h.clone_from(b);
            // GMRES lowers a norm, so it must go on until the least row is resolved.
            let is_resolved = self.in_doubt && !is_definite(tools);
            let scaled = rows.free().map(|i| work.bound[i] * system.row[i] / largest);
            let share = if is_resolved { scaled.fold(1.0, f64::min) * MARGIN } else { 1.0 };
            if !Tools::solve_to(tools.linear, &system, h, (is_borrowed, share.min(1.0)))? {
                return Ok(false);
            }
            work.reach.iter_mut().zip(&*h).for_each(|(reach, h)| *reach = larger(*reach, h.abs()));
            let length = scaled_length(h, system.column);
            longest = if length > longest.0 { (length, k) } else { longest };
            // No digit is left if the error of Kh is as large as b, or the error as large as x.
            work.first_estimate = work.estimate(rows, prober.variables());
            if (NOISE + of_slopes) * longest.0 > CONTRACTION * largest
                || work.first_estimate >= size
            {
                return Ok(false);
            } else if is_z && k == 0 && work.trials[0][1].iter().all(|&h| h >= 0.0) {
                break;
            }
        }
        let estimate = work.first_estimate;
        // A root this far away, of a residual that is no rounding error, may lie on another face of the set or be due to
        // the error of the slopes.
        let is_distant =
            self.in_doubt && self.standard.tolerance().is_none() && estimate > NEGLIGIBLE * size;
        if is_distant && rows.backward_error() > REACH[0] * NOISE {
            return Ok(false);
        }
        let (trials, sides): (_, &[f64]) = match self.in_doubt && !tools.local.is_linear() {
            true => (0..count, &[1.0, -1.0]),
            false => (longest.1..longest.1 + 1, &[1.0]),
        };
        for k in trials {
            for &side in sides {
                if !self.contracts(prober, tools, newton, work, (k, side))? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Writes the magnitudes of b, and returns the largest in the scale of the rows.
    fn bound_errors(&self, system: &System, Work { bound, reach, .. }: &mut Work) -> f64 {
        let (rows, scale) = (self.rows, system.row);
        // With |K||x| among the terms, h is not lost in the rounding of x even if K is out of date.
        assign(reach, self.at.x.iter().map(|x| x.abs()));
        reset(bound, reach.len(), 0.0);
        let margin = if system.matrix.is_matrix_free() { UNSEEN } else { 1.0 };
        if !system.matrix.is_matrix_free() {
            system.matrix.apply_abs(reach, bound);
        }
        let mut largest = LEAST_SIZE.sqrt();
        for (i, bound) in bound.iter_mut().enumerate() {
            let noise = rows.noise(i).max(NOISE * *bound);
            *bound = if rows.is_held(i) {
                0.0
            } else {
                margin * (REACH[0] * noise + REACH[1] * rows.residual[i].abs())
            };
            largest = larger(largest, *bound * scale[i]);
        }
        rows.free().for_each(|i| bound[i] = bound[i].max(FLOOR * largest / scale[i]));
        largest
    }

    /// Whether the correction that follows the move by `side`·h of trial k is much shorter than that move.
    fn contracts(
        &self,
        prober: &mut Prober,
        tools: &mut Tools,
        newton: Factored,
        Work { bound, trials, reach, probe, defect, linear, .. }: &mut Work,
        (k, side): (usize, f64),
    ) -> Result<bool, Refusal> {
        let (Self { at, rows, .. }, [b, h]) = (*self, &trials[k]);
        let (n, system) = (at.x.len(), newton.system(&tools.local));
        probe.resize(n);
        probe.place(prober.problem.geometry, |i| at.x[i] + side * h[i]);
        prober.evaluate(probe)?;
        // The defect is what the solve has left, what the shift has supplied, and what F adds to its linear model.
        reset(defect, system.len(), 0.0);
        system.apply(h, defect);
        probe.x.iter_mut().zip(&at.x).for_each(|(y, x)| *y -= x);
        reset(linear, n, 0.0);
        system.matrix.apply(&probe.x, linear);
        let added = |i: usize| side * (probe.f[i] - at.f[i] - linear[i]);
        let is_small = |i: usize, part: f64| 4.0 * MARGIN * part.abs() <= bound[i];
        // A matrix from another point may be regular where the Jacobian is not, and then hides the defect of a small row.
        if self.in_doubt && tools.factored.is_some() && !rows.free().all(|i| is_small(i, added(i)))
        {
            return Ok(false);
        }
        rows.free().for_each(|i| defect[i] += added(i) - b[i]);
        let shifted = |i: usize| newton.shift * newton.scale.weight[i] * h[i];
        // A null vector spreads the shift's part thinly over all its rows, so that is summed.
        // What conjugate gradients leave is small in norm, and a second run would only show that again.
        let is_iterated = is_definite(tools);
        if rows.free().all(|i| is_small(i, if is_iterated { added(i) } else { defect[i] }))
            && REACH[0] * norm_of(rows.free().map(|i| shifted(i) / bound[i])) <= 1.0
        {
            return Ok(true);
        }
        // A Krylov solve that leaves a flat row out would give a short correction, so only the rows themselves count.
        if self.in_doubt && tools.local.is_matrix_free() {
            return Ok(false);
        }
        rows.free().for_each(|i| defect[i] -= shifted(i));
        if !Tools::solve(tools.linear, &system, defect, tools.factored.is_some())? {
            return Ok(false);
        }
        Ok(if self.in_doubt {
            (0..n).all(|j| defect[j].abs() <= CONTRACTION * reach[j])
        } else {
            scaled_length(defect, system.column) <= CONTRACTION * scaled_length(h, system.column)
        })
    }
}
