//! faer's supernodes as a tree of fronts.

use std::ops::Range;

use faer::sparse::linalg::cholesky::supernodal::SymbolicSupernodalCholesky;

use crate::linalg::Csr;

const NONE: usize = usize::MAX;

/// A dense submatrix, over `width` consecutive pivots and then the later unknowns that they touch.
pub(super) struct Front {
    pub first: usize,
    pub width: usize,
    /// Its part of `Tree::rows` and of `Tree::entries`.
    pub rows: Range<usize>,
    pub entries: Range<usize>,
    pub children: usize,
}

impl Front {
    pub fn size(&self) -> usize {
        self.width + self.rows.len()
    }

    /// Whether it is a lone pivot without children, whose update is the product of its column and its row.
    pub fn is_leaf(&self) -> bool {
        self.width == 1 && self.children == 0
    }
}

#[derive(Default)]
pub(super) struct Tree {
    /// The unknown of K that each pivot is.
    pub order: Vec<u32>,
    /// Each front follows its descendants without a gap, so their updates form a stack.
    pub fronts: Vec<Front>,
    /// The later pivots of each front, and their places in its parent.
    pub rows: Vec<u32>,
    pub in_parent: Vec<u32>,
    /// Where an entry is stored in K, and its row and column in its front.
    pub entries: Vec<[u32; 3]>,
}

impl Tree {
    /// From the order of the pivots, its inverse, and faer's supernodes.
    pub fn new(
        k: &Csr,
        order: &[u32],
        pivot: &[u32],
        nodes: &SymbolicSupernodalCholesky<u32>,
    ) -> Self {
        let n = k.rows();
        let starts = [nodes.supernode_begin(), &[n as u32]].concat();
        let below = |s: usize| nodes.supernode(s).pattern();
        let pivots = |s: usize| starts[s] as usize..starts[s + 1] as usize;
        let count = starts.len() - 1;
        let node: Vec<usize> = (0..count).flat_map(|s| pivots(s).map(move |_| s)).collect();
        let parent: Vec<usize> =
            (0..count).map(|s| below(s).first().map_or(NONE, |&i| node[i as usize])).collect();

        // Each entry belongs to the front of its earlier pivot.
        let owner = |i: usize, j: usize| node[pivot[i].min(pivot[j]) as usize];
        let mut ends = vec![0; count + 1];
        (0..n).for_each(|i| k.row(i).for_each(|(j, _)| ends[owner(i, j) + 1] += 1));
        (0..count).for_each(|s| ends[s + 1] += ends[s]);
        let mut tree = Self { order: order.to_vec(), ..Self::default() };
        tree.entries.resize(k.index.len(), [0; 3]);
        for i in 0..n {
            for (at, (j, _)) in k.span(i).zip(k.row(i)) {
                let end = &mut ends[owner(i, j)];
                tree.entries[*end] = [at as u32, pivot[i], pivot[j]];
                *end += 1;
            }
        }

        let (mut place, mut waiting) = (vec![0; n], Vec::<(usize, Range<usize>)>::new());
        for s in postorder(&parent) {
            let all = pivots(s).chain(below(s).iter().map(|&i| i as usize));
            (0..).zip(all).for_each(|(local, i)| place[i] = local);
            let entries = if s == 0 { 0 } else { ends[s - 1] }..ends[s];
            for [_, i, j] in &mut tree.entries[entries.clone()] {
                (*i, *j) = (place[*i as usize], place[*j as usize]);
            }
            let mut children = 0;
            while let Some((_, rows)) = waiting.pop_if(|child| child.0 == s) {
                rows.for_each(|at| tree.in_parent[at] = place[tree.rows[at] as usize]);
                children += 1;
            }
            let rows = tree.rows.len()..tree.rows.len() + below(s).len();
            tree.rows.extend_from_slice(below(s));
            tree.in_parent.resize(rows.end, 0);
            waiting.push((parent[s], rows.clone()));
            let (first, width) = (pivots(s).start, pivots(s).len());
            tree.fronts.push(Front { first, width, rows, entries, children });
        }
        tree
    }
}

/// The nodes of a forest, each right after its subtrees. A parent has a larger index than its child.
fn postorder(parent: &[usize]) -> Vec<usize> {
    let count = parent.len();
    let mut size = vec![1; count];
    (0..count).filter(|&s| parent[s] != NONE).for_each(|s| size[parent[s]] += size[s]);
    // Each subtree takes the end of the room that is left in its parent's.
    let (mut order, mut room) = (vec![0; count], vec![0; count + 1]);
    room[count] = count;
    for s in (0..count).rev() {
        let end = room[parent[s].min(count)];
        room[parent[s].min(count)] -= size[s];
        (order[end - 1], room[s]) = (s, end - 1);
    }
    order
}
