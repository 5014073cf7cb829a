//! Finds multipliers s of the rows that make K symmetric.
//!
//! They exist for gradients, saddle problems and multipliers (with s = −1), and most lifted sums.

use crate::linalg::Csr;
use crate::linalg::vector::{assign, reset};

/// Mirror images may differ by this share, which a long walk accumulates in rounding.
const AGREEMENT: f64 = 1e-12;

#[derive(Default)]
pub(super) struct Symmetry {
    /// For each entry of K, where its mirror image is stored, or an index past the end.
    mirror: Vec<u32>,
    multipliers: Vec<f64>,
    /// The unknowns for which they hold, or for which there are none.
    among: Vec<bool>,
    found: bool,
}

impl Symmetry {
    pub fn new(k: &Csr) -> Self {
        let (mut mirror, mut next) = (vec![u32::MAX; k.index.len()], k.start.clone());
        for i in 0..k.rows() {
            for (at, (j, _)) in k.span(i).zip(k.row(i)) {
                // The rows are sorted, so each is searched once in all.
                let rest = &k.index[next[j] as usize..k.span(j).end];
                next[j] += rest.iter().take_while(|&&l| (l as usize) < i).count() as u32;
                if next[j] < k.start[j + 1] && k.index[next[j] as usize] as usize == i {
                    mirror[at] = next[j];
                }
            }
        }
        Self { mirror, ..Self::default() }
    }

    /// s for the rows whose `scale` is not 0. Unless the values are `fresh`, the last answer may stand.
    pub fn find(&mut self, k: &Csr, scale: &[f64], fresh: bool) -> Option<&[f64]> {
        if fresh || self.among.is_empty() {
            reset(&mut self.among, k.rows(), true);
            self.found = self.search(k);
        }
        let mut pairs = self.among.iter().zip(scale).map(|(&among, &scale)| (among, scale != 0.0));
        if !pairs.all(|(among, used)| if self.found { among || !used } else { among == used }) {
            assign(&mut self.among, scale.iter().map(|&scale| scale != 0.0));
            self.found = self.search(k);
        }
        self.found.then_some(&self.multipliers)
    }

    fn search(&mut self, k: &Csr) -> bool {
        reset(&mut self.multipliers, k.rows(), 1.0);
        self.holds(k) || self.walk(k) && self.holds(k)
    }

    fn image(&self, k: &Csr, at: usize) -> f64 {
        k.value.get(self.mirror[at] as usize).copied().unwrap_or(0.0)
    }

    /// Whether sᵢKᵢⱼ = sⱼKⱼᵢ.
    fn holds(&self, k: &Csr) -> bool {
        let s = &self.multipliers;
        let agrees = |i: usize, at: usize| {
            let (j, product) = (k.index[at] as usize, s[i] * k.value[at]);
            !self.among[j]
                | ((product - s[j] * self.image(k, at)).abs() <= AGREEMENT * product.abs())
        };
        let mut rows = (0..k.rows()).filter(|&i| self.among[i]);
        rows.all(|i| k.span(i).fold(true, |all, at| all & agrees(i, at)))
    }

    /// Finds the only s that could do, by walking the graph of K.
    fn walk(&mut self, k: &Csr) -> bool {
        assign(&mut self.multipliers, self.among.iter().map(|&among| f64::from(!among)));
        let mut queue = std::collections::VecDeque::new();
        for root in 0..k.rows() {
            if self.multipliers[root] == 0.0 {
                self.multipliers[root] = 1.0;
                queue.push_back(root);
            }
            while let Some(i) = queue.pop_front() {
                for (at, (j, value)) in k.span(i).zip(k.row(i)) {
                    if self.multipliers[j] == 0.0 && value != 0.0 {
                        self.multipliers[j] = self.multipliers[i] * (value / self.image(k, at));
                        if !(1e-100..1e100).contains(&self.multipliers[j].abs()) {
                            return false;
                        }
                        queue.push_back(j);
                    }
                }
            }
        }
        true
    }
}
