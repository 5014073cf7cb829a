//! Random problems whose F fades to 0 far out, where a small residual does not mean a root.

use halpern::prelude::*;

use crate::INF;
use crate::common::random::{Stream, choose, magnitude, pick, seeds};
use crate::common::residual::natural_on_box;
use crate::common::tally::{Verdict, no_solution};
use crate::common::{dot, norm};
use crate::trial::{Axis, Trial, family, sample};

fn magnitudes(random: &mut Stream, n: usize, low: f64, high: f64) -> Vec<f64> {
    (0..n).map(|_| magnitude(random, low, high)).collect()
}

/// Consumers with a constant elasticity of substitution. Good 0 is the numeraire.
struct Economy {
    elasticity: f64,
    /// The endowment of each, and the weights of the goods in the demand.
    consumers: Vec<(Vec<f64>, Vec<f64>)>,
    supply: Vec<f64>,
}

impl Economy {
    fn draw(random: &mut Stream, n: usize, scale: f64) -> Self {
        let elasticity = choose(random, &[0.2, 0.5, 2.0]);
        let count = 2 + pick(random, 4);
        let mut endowments: Vec<_> =
            (0..count).map(|_| magnitudes(random, n, 0.01 * scale, scale)).collect();
        // Each good has a main owner.
        for (j, owner) in (0..count).cycle().take(n).enumerate() {
            endowments[owner][j] += magnitude(random, scale, 10.0 * scale);
        }
        let supply: Vec<f64> = (0..n).map(|j| endowments.iter().map(|e| e[j]).sum()).collect();
        // With these weights every equilibrium has its prices between 1/16 and 16, so by Walras's
        // law the numeraire's market clears about as well as the others.
        let mut weight = |supply| supply / scale * magnitude(random, 0.25, 4.0).powf(elasticity);
        let consumers =
            endowments.into_iter().map(|e| (e, supply.iter().map(&mut weight).collect())).collect();
        Self { elasticity, consumers, supply }
    }

    /// Supply less demand in every market. The prices may leave out the numeraire's.
    fn surplus<D: Number>(&self, prices: &[D]) -> Vec<D> {
        let p = [&[D::one()][..self.supply.len() - prices.len()], prices].concat();
        let cheapness: Vec<D> = p.iter().map(|p| p.powf(-self.elasticity)).collect();
        let mut surplus: Vec<D> = self.supply.iter().map(|&supply| D::from(supply)).collect();
        for (endowment, weights) in &self.consumers {
            let index: D = (0..p.len()).map(|j| p[j] * cheapness[j] * weights[j]).sum();
            let bundles = dot(endowment, &p) / index;
            for (j, surplus) in surplus.iter_mut().enumerate() {
                *surplus -= bundles * cheapness[j] * weights[j];
            }
        }
        surplus
    }
}

impl Operator for Economy {
    fn eval<D: Number>(&self, prices: &[D], f: &mut [D]) {
        f.copy_from_slice(&self.surplus(prices)[self.supply.len() - prices.len()..]);
    }
}

fn economy(random: &mut Stream, trial: &Trial) -> Verdict {
    let n = 2 + pick(random, 7);
    let economy = Economy::draw(random, n, trial.scale);
    let (mut lower, mut upper) = (vec![0.0; n], vec![INF; n]);
    (lower[0], upper[0]) = (1.0, 1.0);
    // The numeraire is fixed by its bounds, or left out.
    let first = pick(random, 2);
    let set = Bounds::new(&lower[first..], &upper[first..]).unwrap();
    let spread = choose(random, &[1.0, 10.0, 100.0]);
    let start = magnitudes(random, n - first, 1.0 / spread, spread);
    Verdict::solved(trial.solve(&economy, &set, &start), |prices| {
        let surplus = economy.surplus(prices);
        let relative =
            surplus.iter().zip(&economy.supply).map(|(surplus, supply)| (surplus / supply).abs());
        relative.max_by(f64::total_cmp).unwrap()
    })
}

#[test]
fn exchange_economies() {
    family("economies", economy);
}

/// Firms that set prices, and customers who choose one of them or none by a logit model.
struct Market {
    customers: f64,
    sensitivity: f64,
    quality: Vec<f64>,
    cost: Vec<f64>,
}

impl Market {
    fn shares<D: Number>(&self, p: &[D]) -> Vec<D> {
        let appeal: Vec<D> =
            p.iter().zip(&self.quality).map(|(&p, &q)| (-p * self.sensitivity + q).exp()).collect();
        let total = appeal.iter().copied().sum::<D>() + 1.0;
        appeal.into_iter().map(|appeal| appeal / total).collect()
    }

    /// The markup rule says that this is 0. It has the sign of the marginal loss, but does not fade.
    fn excess_markup<D: Number>(&self, firm: usize, price: D, share: D) -> D {
        (price - self.cost[firm]) * (-share + 1.0) * self.sensitivity - 1.0
    }
}

#[game]
fn loss<D: Number>(firm: usize, p: &[D], market: &Market) -> D {
    -(p[firm] - market.cost[firm]) * market.shares(p)[firm] * market.customers
}

#[operator]
fn marginal_loss<D: Number>(p: &[D], f: &mut [D], market: &Market) {
    for (i, share) in market.shares(p).into_iter().enumerate() {
        f[i] = market.excess_markup(i, p[i], share) * share * market.customers;
    }
}

fn pricing(random: &mut Stream, trial: &Trial) -> Verdict {
    let (n, unit) = (1 + pick(random, 6), magnitude(random, 0.3, 3.0));
    let cost = magnitudes(random, n, 0.1 * unit, 2.0 * unit);
    // Every firm has a share of about 1% or more at the equilibrium.
    let quality = cost.iter().map(|cost| cost / unit + 1.5 * (1.0 + random.draw())).collect();
    let market = &Market { customers: trial.scale, sensitivity: 1.0 / unit, quality, cost };
    // The lowest cap may bind, and F underflows before the highest.
    let cap = choose(random, &[INF, INF, INF, 1e3, 100.0, 3.0]) * unit;
    let firms: Product = (0..n).map(|_| Bounds::new(&[0.0], &[cap]).unwrap()).collect();
    let reach = choose(random, &[0.0, 3.0, trial.depth]) * unit;
    let start: Vec<f64> = random.vector(n).iter().map(|r| reach * r.abs()).collect();
    let outcome = match pick(random, 2) {
        0 if trial.opaque.is_none() => {
            nash(&Loss { market }, &firms, &start, &trial.settings).map(|found| found.solution)
        }
        _ => trial.solve(&MarginalLoss { market }, &firms, &start),
    };
    Verdict::solved(outcome, |p| {
        let shares = market.shares(p);
        let excess: Vec<f64> = (0..n).map(|i| market.excess_markup(i, p[i], shares[i])).collect();
        natural_on_box(p, &excess, &vec![0.0; n], &vec![cap; n])
    })
}

#[test]
fn logit_pricing_games() {
    family("pricing", pricing);
}

/// Row i is (Mt)ᵢ times a positive function that fades. M is diagonally dominant, so the only
/// solution is t = 0, and the flow along −F leads to it from anywhere.
#[operator]
fn damped<D: Number>(x: &[D], f: &mut [D], axes: &[Axis], matrix: &[Vec<f64>], kinds: &[usize]) {
    let t: Vec<D> = x.iter().zip(axes).map(|(&x, axis)| axis.t(x)).collect();
    for (i, f) in f.iter_mut().enumerate() {
        let fade = match kinds[i] {
            0 => (-t[i]).exp(),
            1 => (t[i].exp() + 1.0).recip(),
            2 => t[i].cosh().recip(),
            3 => (t[i] * t[i] / -16.0).exp(),
            4 => (t[i] * t[i] + 1.0).recip(),
            _ => (t[i] * t[i] + 1.0).powi(-2),
        };
        *f = dot(&matrix[i], &t) * fade * axes[i].unit.signum();
    }
}

fn fading_curves(random: &mut Stream, trial: &Trial, n: usize) -> Verdict {
    let axes: Vec<Axis> = (0..n).map(|_| Axis::draw(random)).collect();
    let kinds: Vec<usize> = (0..n).map(|_| pick(random, 6)).collect();
    let mut entry = |i, j| trial.scale * if i == j { 1.0 } else { 0.7 * random.draw() / n as f64 };
    let matrix: Vec<Vec<f64>> = (0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect();
    let (lower, upper) = (choose(random, &[-INF, -3.0]), choose(random, &[INF, INF, 1e3]));
    let set: Product = axes.iter().map(|axis| axis.between(lower, upper)).collect();
    let reach = choose(random, &[1.0, 4.0, trial.depth]);
    let start: Vec<f64> = axes.iter().map(|axis| axis.x(reach * random.draw())).collect();
    let f = Damped { axes: &axes, matrix: &matrix, kinds: &kinds };
    Verdict::solved(trial.solve(&f, &set, &start), |x| {
        norm(x.iter().zip(&axes).map(|(&x, axis)| axis.t(x)))
    })
}

#[test]
fn one_fading_curve_with_a_root() {
    family("one curve", |random, trial| fading_curves(random, trial, 1));
}

fn coupled_curves(random: &mut Stream, trial: &Trial) -> Verdict {
    let n = 2 + pick(random, 4);
    fading_curves(random, trial, n)
}

#[test]
fn coupled_fading_curves_with_a_root() {
    family("coupled curves", coupled_curves);
}

/// On the way to their tails these seem monotone, since rows that rise hide one that falls.
#[test]
fn a_falling_row_is_seen_beside_rising_ones() {
    sample("hidden falls", [5_005_913, 5_007_159, 5_008_100, 5_011_105], false, coupled_curves);
}

/// Functions of t that are negative and tend to 0 as t grows.
#[derive(Clone, Copy)]
enum Tail {
    Exponential,
    Tanh,
    SinhCosh,
    /// On t ≥ 0, as is the next.
    Power(f64),
    Ratio,
    /// Not monotone, nor is the next.
    Bell,
    Wavy,
}

/// A tail in the first variable, beside others that have the root 1.
#[operator]
fn asymptote<D: Number>(x: &[D], f: &mut [D], tail: Tail, axis: &Axis, scale: f64) {
    let t = axis.t(x[0]);
    let value = match tail {
        Tail::Exponential => -(-t).exp(),
        Tail::Tanh => t.tanh() - 1.0,
        Tail::SinhCosh => t.sinh() - t.cosh(),
        Tail::Power(power) => -(t + 1.0).powf(-power),
        Tail::Ratio => t / (t + 1.0) - 1.0,
        Tail::Bell => -(-t * t).exp(),
        Tail::Wavy => -(-t).exp() * ((t * 3.0).sin() + 2.0),
    };
    f[0] = value * (scale * axis.unit.signum());
    for (f, &x) in f.iter_mut().zip(x).skip(1) {
        *f = x.powi(3) + x - 2.0;
    }
}

/// The form that Pyomo writes: each row is a free variable of its own, which an equation ties to F.
struct Lifted<F>(F);

impl<F: Operator> Operator for Lifted<F> {
    fn eval<D: Number>(&self, z: &[D], f: &mut [D]) {
        let ((x, copies), (rows, equations)) =
            (z.split_at(z.len() / 2), f.split_at_mut(z.len() / 2));
        self.0.eval(x, equations);
        equations.iter_mut().zip(copies).for_each(|(f, &copy)| *f = copy - *f);
        rows.copy_from_slice(copies);
    }
}

fn asymptotes(random: &mut Stream, trial: &Trial, tail: Tail, lifted: bool) -> Verdict {
    let (axis, others) = (&Axis::draw(random), pick(random, 4));
    let lower = match tail {
        Tail::Power(_) | Tail::Ratio => 0.0,
        _ => choose(random, &[0.0, -INF]),
    };
    let mut set = Product::new().with(axis.between(lower, INF));
    let mut start = vec![axis.x(choose(random, &[0.0, 3.0]) * random.draw())];
    for _ in 0..others {
        set = set.with(Whole::new(1));
        start.push(1.0 + choose(random, &[0.0, 1.0, 100.0]) * random.draw());
    }
    let f = Asymptote { tail, axis, scale: trial.scale };
    if lifted {
        let set = set.with(Whole::new(start.len()));
        start.resize(set.dim(), 0.0);
        return Verdict::refused(trial.solve(&Lifted(f), &set, &start), |_| true);
    }
    let outcome = trial.solve(&f, &set, &start);
    let needs_no_diagnosis = matches!(tail, Tail::Bell | Tail::Wavy);
    trial.refused(outcome, |error| needs_no_diagnosis || no_solution(error))
}

#[test]
fn monotone_asymptotes_have_no_solution() {
    family("monotone asymptotes", |random, trial| {
        let power = Tail::Power(choose(random, &[0.5, 1.0, 2.0, 6.0]));
        let tail =
            choose(random, &[Tail::Exponential, Tail::Tanh, Tail::SinhCosh, power, Tail::Ratio]);
        asymptotes(random, trial, tail, false)
    });
}

#[test]
fn other_asymptotes_end_in_an_error() {
    family("other asymptotes", |random, trial| {
        let tail = choose(random, &[Tail::Bell, Tail::Wavy]);
        asymptotes(random, trial, tail, false)
    });
}

fn any_asymptote(random: &mut Stream, trial: &Trial, lifted: bool) -> Verdict {
    use Tail::*;
    let tail = choose(random, &[Exponential, Tanh, SinhCosh, Power(1.0), Ratio, Bell]);
    asymptotes(random, trial, tail, lifted)
}

/// Every strategy runs on these, so they take one seed in ten.
#[test]
fn asymptotes_in_the_row_of_another_variable_end_in_an_error() {
    let verdict = |random: &mut Stream, trial: &Trial| any_asymptote(random, trial, true);
    sample("lifted asymptotes", seeds().step_by(10), false, verdict);
}

#[test]
fn black_boxes_with_an_asymptote() {
    let chosen = || seeds().step_by(5);
    sample("opaque asymptotes", chosen(), true, |random, trial| {
        any_asymptote(random, trial, false)
    });
}

#[test]
fn black_boxes_of_economies() {
    sample("opaque economies", seeds().step_by(5), true, economy);
}

#[test]
fn black_boxes_of_pricing_games() {
    sample("opaque pricing", seeds().step_by(5), true, pricing);
}

#[test]
fn black_boxes_that_fade_beyond_a_root() {
    sample("opaque curve", seeds().step_by(5), true, |random, trial| {
        fading_curves(random, trial, 1)
    });
}
