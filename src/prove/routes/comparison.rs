//! The comparison matrix M, which has the least diagonal of J and −|J| elsewhere.
//!
//! If r > 0 and Mr exceeds the push of F at the centre, then on each face of the box ±r the row of that face points
//! inward. And M is then an M-matrix, so that two solutions, which would have M|Δ| ≤ 0, are equal.

use super::{Interval, Linearised, definite, norm};
use crate::linalg::{Border, Csr, LinearSolver, Matrix, System};

/// The least push, in units of a variable, which keeps every radius positive.
const FLOOR: f64 = 1e-290;
/// The most sweeps of Gauss and Seidel's method, and the share by which each overshoots.
const SWEEPS: usize = 40;
const EXCESS: f64 = 1.0 / 32.0;

pub(super) struct Comparison {
    diagonal: Vec<f64>,
    /// The magnitudes of the other entries.
    others: Vec<Vec<(usize, f64)>>,
    push: Vec<f64>,
}

impl Comparison {
    /// If `is_one_sided`, it leaves out what a weak variable adds to a weak row, which only helps a solution to exist.
    pub fn new(model: &Linearised, is_one_sided: bool) -> Option<Self> {
        let n = model.f.len();
        let diagonal = Vec::from_iter((0..n).map(|i| model.diagonal(i)));
        diagonal.iter().all(|&entry| entry > 0.0).then_some(())?;
        let others = |i: usize| {
            let size = |&(j, slope): &(usize, Interval)| match is_one_sided
                && model.is_weak[i]
                && model.is_weak[j]
            {
                true => (j, (-slope.lo).max(0.0)),
                false => (j, slope.magnitude()),
            };
            model.rows[i].iter().filter(|entry| entry.0 != i).map(size).collect()
        };
        Some(Self {
            diagonal,
            others: (0..n).map(others).collect(),
            push: (0..n).map(|i| model.push(i)).collect(),
        })
    }

    /// The least t for which t·Mv surely exceeds the push, if v and Mv are positive.
    fn multiple(&self, v: &[f64]) -> Option<f64> {
        let mut most = Interval::ZERO;
        for (i, row) in self.others.iter().enumerate() {
            let others: Interval = row.iter().map(|&(j, size)| Interval::point(size) * v[j]).sum();
            let margin = (Interval::point(self.diagonal[i]) * v[i] - others).lo;
            (v[i] > 0.0 && margin > 0.0).then_some(())?;
            most = most.max(Interval::point(self.push[i]) / margin);
        }
        most.is_defined().then(|| most.hi.next_up())
    }

    /// The radii that are proportional to v.
    pub fn radii(&self, v: &[f64]) -> Option<Vec<f64>> {
        let multiple = Interval::point(self.multiple(v)?);
        v.iter().map(|&v| Some((multiple * v).hi).filter(|radius| radius.is_finite())).collect()
    }

    /// Radii for a matrix that is nearly triangular. No sum cancels, so each is accurate beside its own size.
    pub fn relax(&self) -> Option<Vec<f64>> {
        let mut v = vec![0.0; self.push.len()];
        for _ in 0..SWEEPS {
            let mut has_settled = true;
            for (i, row) in self.others.iter().enumerate().rev() {
                let push = self.push[i] + row.iter().map(|&(j, size)| size * v[j]).sum::<f64>();
                let next = (1.0 + EXCESS) * (push / self.diagonal[i] + FLOOR);
                has_settled &= next <= (1.0 + 0.25 * EXCESS) * v[i];
                v[i] = next;
            }
            if has_settled {
                break;
            }
        }
        self.radii(&v)
    }

    /// A v for which Mv is about the diagonal of M.
    pub fn solve_roughly(&self) -> Option<Vec<f64>> {
        let (n, mut matrix) = (self.push.len(), Matrix::default());
        let rows: &mut Csr = matrix.make_sparse(n);
        rows.clear();
        for (i, row) in self.others.iter().enumerate() {
            let entries = row.iter().map(|&(j, size)| (j, -size)).chain([(i, self.diagonal[i])]);
            rows.push_row(&mut Vec::from_iter(entries));
        }
        let scale = &Vec::from_iter(self.diagonal.iter().map(|entry| entry.sqrt().recip()));
        let (diagonal, fixed, border) = (&vec![0.0; n], &vec![false; n], &Border::default());
        let system =
            System { matrix: (&matrix).into(), diagonal, fixed, border, row: scale, column: scale };
        let (mut solver, mut v) = (LinearSolver::default(), self.diagonal.clone());
        solver.load(&system, false);
        solver.solve(&system, &mut v, 0.1 / (n as f64).sqrt()).then_some(v)
    }
}

/// Radii where the `members` have a positive definite block, so that they act as one variable: the norm of their d,
/// in units that give the block a unit diagonal. Its diagonal entry in M is the least eigenvalue of the block.
pub(super) fn with_block(model: &Linearised, members: &[bool]) -> Option<Vec<f64>> {
    let (inside, outside): (Vec<usize>, Vec<usize>) = (0..members.len()).partition(|&i| members[i]);
    let (mut place, mut unit, last) =
        (vec![0; members.len()], vec![1.0; members.len()], outside.len());
    [&inside, &outside]
        .into_iter()
        .flat_map(|all| all.iter().enumerate())
        .for_each(|(k, &i)| place[i] = k);
    inside.iter().for_each(|&i| unit[i] = model.diagonal(i).sqrt().recip());
    (!inside.is_empty() && unit.iter().all(|unit| unit.is_finite())).then_some(())?;

    let (mut block, mut columns) = (Vec::new(), vec![Vec::new(); last]);
    for &i in &inside {
        for &(j, slope) in &model.rows[i] {
            match slope * unit[i] * unit[j] {
                slope if members[j] => block.push((place[i], place[j], slope)),
                slope => columns[place[j]].push(slope),
            }
        }
    }
    let least = definite::least_eigenvalue(inside.len(), block)?;
    let row = |&i: &usize| {
        let (across, own): (Vec<_>, Vec<_>) =
            model.rows[i].iter().partition(|entry| members[entry.0]);
        let own = own.into_iter().filter(|entry: &&(usize, Interval)| entry.0 != i);
        let across = norm(across.iter().map(|&&(j, slope)| slope * unit[j])).hi;
        own.map(|&(j, slope)| (place[j], slope.magnitude())).chain([(last, across)]).collect()
    };
    let of_block =
        columns.iter().map(|column| norm(column.iter().copied()).hi).enumerate().collect();
    let push = norm(inside.iter().map(|&i| Interval::point(model.push(i)) * unit[i])).hi;
    let radii = Comparison {
        diagonal: outside.iter().map(|&i| model.diagonal(i)).chain([least]).collect(),
        others: outside.iter().map(row).chain([of_block]).collect(),
        push: outside.iter().map(|&i| model.push(i)).chain([push]).collect(),
    }
    .relax()?;
    let radius = |i: usize| {
        if members[i] { (Interval::point(radii[last]) * unit[i]).hi } else { radii[place[i]] }
    };
    Some((0..members.len()).map(radius).collect())
}
