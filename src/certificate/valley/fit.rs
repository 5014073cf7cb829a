//! Brings a point back to the floor of the valley, and tells whether a residual is left there.

use std::ops::Range;

use crate::autodiff::Terms;
use crate::certificate::Case;
use crate::certificate::newton::Linearisation;
use crate::certificate::rows::{CLEAR, LEAST_SIZE, NOISE, Rows};
use crate::certificate::slack::MARGIN;
use crate::linalg::LeastSquares;
use crate::linalg::vector::max_abs;
use crate::problem::Point;

/// The backward errors at which a residual shows: far above rounding, and still small.
pub(super) const SHOWN: Range<f64> = 1e-7..1e-4;
/// Where none shows, the greatest above this serves. Five of Newton's steps leave it clear of rounding.
const FAINT: f64 = 1e-11;
/// Beyond this a square overflows, and the size of terms cannot be trusted.
const HUGE: f64 = 1e150;
/// The most Gauss-Newton steps of one fit.
const CORRECTIONS: usize = 12;

/// A point of the curve, and the size of the terms of each row there.
#[derive(Clone)]
pub(super) struct Station {
    pub x: Vec<f64>,
    pub size: Vec<f64>,
    /// The backward error, or 0 if that is too faint to be iterated on.
    pub error: f64,
}

pub(super) enum Fit {
    Lost(Station),
    Shown(Point),
    Failed,
}

impl Station {
    /// The least and the greatest factor by which the terms of a row exceed those at another station.
    pub fn growth(&self, other: &Self) -> [f64; 2] {
        let ratios =
            self.size.iter().zip(&other.size).map(|(a, b)| a / b).filter(|r| r.is_normal());
        ratios.fold([1.0; 2], |[least, most], ratio| [least.min(ratio), most.max(ratio)])
    }
}

pub(super) fn weigh(case: &mut Case, point: &Point) -> (Terms, Rows) {
    let (terms, mut rows) = (case.terms_at(point), Rows::default());
    rows.weigh(case.problem.geometry, point, &terms.size);
    (terms, rows)
}

/// A residual may show only because the curve has turned away from the variable that leads. This gives the best point
/// near y, if a residual is left there after moves of all variables, in directions that F determines.
pub(super) fn confirm(case: &mut Case, linear: &mut Linearisation, y: Point) -> Option<Point> {
    let error = weigh(case, &y).1.backward_error();
    match fit(case, linear, None, error, y) {
        Fit::Shown(y) => Some(y),
        Fit::Lost(faint) if CLEAR * CLEAR * faint.error > error => Some(case.probe(|j| faint.x[j])),
        _ => None,
    }
}

/// Reduces the residual at y by moving all variables but the `lead`, along slopes well above the `blur`.
pub(super) fn fit(
    case: &mut Case,
    linear: &mut Linearisation,
    lead: Option<usize>,
    blur: f64,
    mut y: Point,
) -> Fit {
    // A residual that shows is well above that of the point itself, and above the error of differenced slopes.
    let floor = (CLEAR * CLEAR * case.rows.backward_error()).max(MARGIN * case.sight.blur);
    let raised = (floor / SHOWN.start).clamp(1.0, MARGIN);
    let (mut best, mut least) = (Fit::Failed, raised * SHOWN.end);
    for k in 1..=CORRECTIONS {
        if !y.is_finite() || max_abs(&y.x) > HUGE.max(max_abs(&case.point.x)) {
            break;
        }
        let (_, rows) = weigh(case, &y);
        let error = rows.backward_error();
        // A residual that is still falling does not show yet.
        if error < least && k == CORRECTIONS && error > FAINT {
            return Fit::Failed;
        } else if error < least {
            let station = Station {
                x: y.x.clone(),
                size: rows.size.clone(),
                error: if error > FAINT { error } else { 0.0 },
            };
            best = if error < raised * SHOWN.start {
                Fit::Lost(station)
            } else {
                Fit::Shown(y.clone())
            };
            least = error;
        }
        if error < CLEAR * NOISE || !linear.move_to(case, &y) {
            break;
        }
        let squares = squares(linear, &y.x, &rows, blur, lead);
        let Some([h, left]) = squares.fit(linear.solver(), &rows.residual) else { break };
        let removed = |i: usize| (rows.residual[i] - left[i]).abs() / rows.size[i];
        if (0..left.len()).all(|i| CLEAR * removed(i) < error) {
            break;
        }
        y = case.probe(|j| y.x[j] - h[j]);
    }
    best
}

/// Least squares in which each variable is scaled by its size, and each row by a large multiple of its rounding error.
pub(super) fn squares(
    linear: &mut Linearisation,
    x: &[f64],
    rows: &Rows,
    blur: f64,
    fixed: Option<usize>,
) -> LeastSquares {
    let row = Vec::from_iter(
        rows.size
            .iter()
            .map(|size| (MARGIN * blur.max(CLEAR * NOISE) * size).recip().max(LEAST_SIZE)),
    );
    let column = Vec::from_iter(x.iter().map(|x| x.abs().max(LEAST_SIZE)));
    let moves = |j: usize| Some(j) != fixed && x[j] != 0.0 && !rows.is_held(j);
    linear.least_squares(&row, &column, moves, |i| !rows.is_held(i))
}
