//! Logistic fits of data that a plane separates, whose loss falls for ever.

use halpern::prelude::*;

use crate::common::dot;
use crate::common::random::{Stream, choose, pick, seeds};
use crate::common::tally::{Verdict, least, no_solution};
use crate::trial::{Trial, family, sample};

/// Convex losses of the margin that fall for ever.
#[derive(Clone, Copy)]
enum Loss {
    Logistic,
    /// The square of that, whose slope has no bound.
    Squared,
    /// That of boosting.
    Exponential,
}

/// The loss, in a form that does not cancel. Each sample is the features times the label.
#[objective]
fn misfit<D: Number>(w: &[D], samples: &[Vec<f64>], loss: Loss, scale: f64) -> D {
    let logistic = |m: D| if m > 0.0 { (-m).exp().ln_1p() } else { m.exp().ln_1p() - m };
    let loss = |m: D| match loss {
        Loss::Logistic => logistic(m),
        Loss::Squared => logistic(m).powi(2),
        Loss::Exponential => (-m).exp(),
    };
    samples.iter().map(|sample| loss(dot(sample, w))).sum::<D>() * scale
}

/// A plane separates the labels, but for `ties` points on it that have both. Moving along its
/// normal always lowers the loss. The data are small integers, so this holds exactly.
fn fit(random: &mut Stream, trial: &Trial, loss: Loss, ties: usize) -> Verdict {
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
    let misfit = Misfit { samples: &samples, loss, scale: trial.scale };
    if trial.opaque.is_some() {
        let outcome = trial.solve(&Gradient::new(misfit), &Whole::new(n), &start);
        return Verdict::refused_or_undetermined(outcome);
    }
    Verdict::refused(least(&misfit, &Whole::new(n), &start, &trial.settings), no_solution)
}

fn separable_fit(random: &mut Stream, trial: &Trial) -> Verdict {
    fit(random, trial, Loss::Logistic, 0)
}

#[test]
fn separable_data_have_no_best_fit() {
    family("separable", separable_fit);
}

fn fit_with_ties(random: &mut Stream, trial: &Trial) -> Verdict {
    let ties = 1 + pick(random, 4);
    fit(random, trial, Loss::Logistic, ties)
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
    sample("opaque separable", seeds().step_by(20), true, separable_fit);
}

#[test]
fn black_boxes_of_data_with_ties() {
    sample("opaque ties", seeds().step_by(20), true, fit_with_ties);
}

/// The first are exactly 0 where x is too coarse to show the tail, or where a difference reaches over its edge.
/// The others have a small variable that differences leave undetermined.
#[test]
fn black_boxes_that_are_hard_to_read() {
    let zeros =
        [8_600, 63_560, 66_840, 79_600, 95_840, 129_240, 10_002_180, 10_005_620, 10_023_620];
    sample("opaque zeros", zeros, true, separable_fit);
    sample("opaque small variables", [10_013_640, 10_015_580], true, fit_with_ties);
}

fn other_fit(random: &mut Stream, trial: &Trial) -> Verdict {
    let (loss, ties) = (choose(random, &[Loss::Squared, Loss::Exponential]), pick(random, 3));
    fit(random, trial, loss, ties)
}

#[test]
fn other_losses_have_no_best_fit() {
    sample("other losses", seeds().step_by(10), false, other_fit);
}

#[test]
fn black_boxes_of_other_losses() {
    sample("opaque losses", seeds().step_by(20), true, other_fit);
}
