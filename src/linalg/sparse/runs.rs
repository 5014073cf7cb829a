//! The updates of a left-looking factorisation, from several columns at a time.

/// The most columns that update another in one pass.
const WIDEST: u32 = 4;

/// Successive columns of L whose patterns agree from some row on, as those of a supernode do.
#[derive(Clone, Copy, Default)]
pub(super) struct Run {
    first: u32,
    width: u32,
    /// The entries of each from that row on.
    length: u32,
}

impl Run {
    /// Adds the run's part of −L·D·Uᵀ to `column`, and returns that of the pivot. L is `own` and U is `other`.
    #[inline(always)]
    fn update<const W: usize>(
        self,
        pattern: [&[u32]; 2],
        [pivots, own, other]: [&[f64]; 3],
        column: &mut [f64],
    ) -> f64 {
        let ([start, index], first, below) =
            (pattern, self.first as usize, self.length as usize - 1);
        let (ends, pivots) = (&start[first + 1..][..W], &pivots[first..][..W]);
        let at: [usize; W] = std::array::from_fn(|k| ends[k] as usize - below);
        let u: [f64; W] = std::array::from_fn(|k| pivots[k] * other[at[k] - 1]);
        let l: [&[f64]; W] = std::array::from_fn(|k| &own[at[k]..][..below]);
        if u != [0.0; W] {
            for (e, &i) in (0..below).zip(&index[at[0]..][..below]) {
                column[i as usize] -= (1..W).fold(u[0] * l[0][e], |sum, k| sum + u[k] * l[k][e]);
            }
        }
        -(0..W).map(|k| u[k] * own[at[k] - 1]).sum::<f64>()
    }
}

/// The same for all the runs of a row.
#[inline(always)]
pub(super) fn update(
    runs: &[Run],
    pattern: [&[u32]; 2],
    values: [&[f64]; 3],
    column: &mut [f64],
) -> f64 {
    let mut change = 0.0;
    for run in runs {
        change += match run.width {
            1 => run.update::<1>(pattern, values, column),
            2 => run.update::<2>(pattern, values, column),
            3 => run.update::<3>(pattern, values, column),
            _ => run.update::<4>(pattern, values, column),
        };
    }
    change
}

/// The runs of each row of a pattern by columns, and where those of each row start. Rows of the tail are left out.
pub(super) fn runs_by_rows(start: &[u32], index: &[u32]) -> (Vec<u32>, Vec<Run>) {
    let n = start.len() - 1;
    let column = |j: usize| &index[start[j] as usize..start[j + 1] as usize];
    let (mut found, mut open, mut ends) = (Vec::<(u32, Run)>::new(), vec![0; n], vec![0; n + 1]);
    for j in 0..n {
        let (own, last) = (column(j), if j > 0 { column(j - 1) } else { &[] });
        let shared = own.iter().rev().zip(last.iter().rev()).take_while(|(a, b)| a == b).count();
        for (&i, length) in
            own.iter().zip((1..=own.len()).rev()).take_while(|(i, _)| (**i as usize) < n)
        {
            if length <= shared && found[open[i as usize]].1.width < WIDEST {
                found[open[i as usize]].1.width += 1;
            } else {
                open[i as usize] = found.len();
                found.push((i, Run { first: j as u32, width: 1, length: length as u32 }));
                ends[i as usize + 1] += 1;
            }
        }
    }
    (0..n).for_each(|i| ends[i + 1] += ends[i]);
    let (row_start, mut runs) = (ends.clone(), vec![Run::default(); found.len()]);
    for (i, run) in found {
        runs[ends[i as usize] as usize] = run;
        ends[i as usize] += 1;
    }
    (row_start, runs)
}
