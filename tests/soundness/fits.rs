//! Logistic fits of data that a plane separates, whose loss falls for ever.

use halpern::prelude::*;

use crate::common::dot;
use crate::common::random::{Stream, choose, pick, seeds};
use crate::common::tally::{Verdict, least, no_solution};
use crate::trial::{Trial, family, sample};

/// The logistic loss, in a form that neither overflows nor cancels. Each sample is the features
/// times the label.
#[objective]
fn misfit<D: Number>(w: &[D], samples: &[Vec<f64>], scale: f64) -> D {
    let loss = |m: D| if m > 0.0 { (-m).exp().ln_1p() } else { m.exp().ln_1p() - m };
    samples.iter().map(|sample| loss(dot(sample, w))).sum::<D>() * scale
}

/// A plane separates the labels, but for `ties` points on it that have both. Moving along its
/// normal always lowers the loss. The data are small integers, so this holds exactly.
fn logistic_fit(random: &mut Stream, trial: &Trial, ties: usize) -> Verdict {
    let n = 2 + pick(random, 3);
    let integers =
        |random: &mut Stream| (0..n).map(|_| pick(random, 7) as f64 - 3.0).collect::<Vec<_>>();
    let mut normal = integers(random);
    normal[0] = 1.0;
    let mut samples = Vec::new();
    for k in 0..ties + 2 + pick(random, 8) {
        let side = if k.is_multiple_of(2) { 1.0 } else { -1.0 };
        let (margin, labels) = if k < ties {
            (0.0, &[side, -side, side][..2 + pick(random, 2)])
        } else {
            (side * choose(random, &[1.0, 2.0, 3.0]), &[side][..])
        };
        // The last feature is the intercept's, and the first gives the margin.
        let mut features = integers(random);
        features[n - 1] = 1.0;
        features[0] += margin - dot(&normal, &features);
        samples.extend(labels.iter().map(|label| features.iter().map(|x| x * label).collect()));
    }
    let start = if pick(random, 2) == 0 { vec![0.0; n] } else { random.vector(n) };
    let misfit = Misfit { samples: &samples, scale: trial.scale };
    if trial.opaque.is_some() {
        return Verdict::refused(
            trial.solve(&Gradient::new(misfit), &Whole::new(n), &start),
            |_| true,
        );
    }
    Verdict::refused(least(&misfit, &Whole::new(n), &start, &trial.settings), no_solution)
}

#[test]
fn separable_data_have_no_best_fit() {
    family("separable", |random, trial| logistic_fit(random, trial, 0));
}

fn fit_with_ties(random: &mut Stream, trial: &Trial) -> Verdict {
    let ties = 1 + pick(random, 4);
    logistic_fit(random, trial, ties)
}

#[test]
fn quasi_separable_data_have_no_best_fit() {
    family("quasi-separable", fit_with_ties);
}

/// These sink into rounding through a change from one tail to a steeper one, or beside ties that hide it.
#[test]
fn tails_that_are_hard_to_read() {
    sample(
        "hard tails",
        [2_011_240, 2_018_797, 2_026_515, 3_023_055, 9_195_649],
        false,
        fit_with_ties,
    );
}

#[test]
fn black_boxes_of_separable_data() {
    sample("opaque separable", seeds().step_by(20), true, |random, trial| {
        logistic_fit(random, trial, 0)
    });
}

#[test]
fn black_boxes_of_data_with_ties() {
    sample("opaque ties", seeds().step_by(20), true, fit_with_ties);
}
