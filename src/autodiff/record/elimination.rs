//! From the record to the rows of the Jacobian, at a cost proportional to the record and the rows.
//!
//! A node that is used once belongs to the tree of its user, and one backward walk down that tree
//! gives a row. A node that is used twice gets a row of its own first. If that row is long, the
//! node is *lifted*: it stays an unknown of the sparse matrix, and is not copied into its users.
//! The sparsity pattern is what these walks reach, so it is exact at every point.

use super::recorder::Recorded;
use super::tape::Tape;
use crate::autodiff::Number;
use crate::error::Error;
use crate::linalg::Csr;
use crate::linalg::vector::reset;

/// Shared nodes with longer rows are lifted.
const LONG_ROW: usize = 24;

/// The state of a node is 0 (dead), `PRIVATE`, or from `SHARED` on its place among the shared.
const PRIVATE: u32 = 1;
const SHARED: u32 = 2;

pub(crate) struct Elimination<W> {
    state: Vec<u32>,
    /// The rows of the shared nodes. That of a lifted node is its own column.
    shared: Vec<(u32, W)>,
    shared_start: Vec<usize>,
    lifted: Csr,
    stack: Vec<(u32, W)>,
    row: Vec<(u32, W)>,
    /// Where each column is in `row`, if it points back.
    slot: Vec<u32>,
}

impl<W> Default for Elimination<W> {
    fn default() -> Self {
        let (state, shared, shared_start, lifted, stack, row, slot) = Default::default();
        Self { state, shared, shared_start, lifted, stack, row, slot }
    }
}

/// The entries of the Jacobian of g at x, without those that pass through a lifted node.
pub(crate) fn direct_slopes(
    g: &dyn Fn(&[Recorded], &mut [Recorded]),
    x: &[f64],
    outputs: usize,
) -> Result<Vec<(usize, usize, f64)>, Error> {
    let (mut tape, mut entries, mut i) = (Tape::default(), Vec::new(), 0);
    tape.record(x, outputs, g)?;
    let nodes = &tape.ops.nodes;
    let chain = |k: usize, weight: f64| (weight * nodes[k].da, weight * nodes[k].db);
    Elimination::default().run(&tape, true, chain, |is_lifted, row| {
        let direct = row.iter().filter(|entry| !is_lifted && (entry.0 as usize) < x.len());
        entries.extend(direct.map(|&(j, slope)| (i, j as usize, slope)));
        i += usize::from(!is_lifted);
    });
    Ok(entries)
}

impl<W: Number> Elimination<W> {
    /// Writes the rows of the outputs, then those of the lifted nodes, each entry as `finish` reads it.
    pub fn rows(
        &mut self,
        tape: &Tape,
        lift: bool,
        chain: impl Fn(usize, W) -> (W, W),
        finish: impl Fn(W) -> f64,
        rows: &mut Csr,
    ) {
        let mut lifted = std::mem::take(&mut self.lifted);
        [&mut lifted, rows].into_iter().for_each(Csr::clear);
        self.run(tape, lift, chain, |is_lifted, row| {
            let to = if is_lifted { &mut lifted } else { &mut *rows };
            to.index.extend(row.iter().map(|entry| entry.0));
            to.value.extend(row.iter().map(|entry| finish(entry.1)));
            to.end_row();
        });
        let offset = rows.index.len() as u32;
        rows.start.extend(lifted.start[1..].iter().map(|start| start + offset));
        rows.index.extend_from_slice(&lifted.index);
        rows.value.extend_from_slice(&lifted.value);
        self.lifted = lifted;
    }

    /// Passes `emit` the rows of the lifted nodes, flagged as such, and then those of the outputs. Columns
    /// are in no order. `chain` multiplies a weight by the two partial derivatives of a node.
    pub fn run(
        &mut self,
        tape: &Tape,
        lift: bool,
        chain: impl Fn(usize, W) -> (W, W),
        mut emit: impl FnMut(bool, &[(u32, W)]),
    ) {
        let (nodes, n) = (&tape.ops.nodes, tape.inputs());
        reset(&mut self.state, nodes.len(), 0);
        let mark =
            |state: &mut [u32], k: u32| state[k as usize] = SHARED.min(state[k as usize] + 1);
        tape.outputs.iter().for_each(|output| mark(&mut self.state, output.trace.node()));
        for (k, node) in nodes.iter().enumerate().skip(n + 1).rev() {
            if self.state[k] != 0 {
                mark(&mut self.state, node.a);
                mark(&mut self.state, node.b);
            }
        }
        self.shared.clear();
        reset(&mut self.shared_start, 1, 0);
        reset(&mut self.slot, n, 0);
        for k in n + 1..nodes.len() {
            if self.state[k] != SHARED {
                continue;
            }
            self.state[k] = PRIVATE;
            self.walk(tape, k as u32, W::one(), &chain);
            if lift && self.row.len() > LONG_ROW {
                emit(true, &self.row);
                self.shared.push((self.slot.len() as u32, W::one()));
                self.slot.push(0);
            } else {
                self.shared.extend_from_slice(&self.row);
            }
            self.state[k] = SHARED + self.shared_start.len() as u32 - 1;
            self.shared_start.push(self.shared.len());
        }
        for output in &tape.outputs {
            self.walk(tape, output.trace.node(), W::from(output.trace.weight), &chain);
            emit(false, &self.row);
        }
    }

    /// Leaves in `row` the derivatives of `weight` times the node `root`.
    #[inline]
    fn walk(&mut self, tape: &Tape, root: u32, weight: W, chain: &impl Fn(usize, W) -> (W, W)) {
        let (nodes, n) = (&tape.ops.nodes[..], tape.inputs() as u32);
        let (row, slot) = (&mut self.row, &mut self.slot[..]);
        row.clear();
        let mut add = |j: u32, w: W| match row.get_mut(slot[j as usize] as usize) {
            Some(entry) if entry.0 == j => entry.1 += w,
            _ => {
                slot[j as usize] = row.len() as u32;
                row.push((j, w));
            }
        };
        let mut next = Some((root, weight));
        while let Some((k, weight)) = next {
            if k > n && self.state[k as usize] == PRIVATE {
                let (node, (to_a, to_b)) = (&nodes[k as usize], chain(k as usize, weight));
                match node.b {
                    0 => {}
                    b if b <= n => add(b - 1, to_b),
                    b => self.stack.push((b, to_b)),
                }
                next = Some((node.a, to_a));
                continue;
            }
            if k > n {
                let place = (self.state[k as usize] - SHARED) as usize;
                let span = self.shared_start[place]..self.shared_start[place + 1];
                self.shared[span].iter().for_each(|&(j, w)| add(j, w * weight));
            } else if k > 0 {
                add(k - 1, weight);
            }
            next = self.stack.pop();
        }
    }
}
