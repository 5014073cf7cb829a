use common::classics::{OBSTCLBL_ENERGIES, obstclbl, obstclbl_energy};
use common::random::Stream;
use common::value;
use halpern::num_dual::Dual64;
use proptest::proptest;

use super::*;

#[objective]
fn energy<D: Number>(v: &[D]) -> D {
    obstclbl_energy(v)
}

#[test]
fn the_obstacle_problem_from_its_energy() {
    for (side, least) in OBSTCLBL_ENERGIES {
        let problem = obstclbl(side);
        let found = minimize(&Energy, &problem.bounds(), problem.start(), &Settings::default());
        assert_near(&[found.unwrap().value], &[least], 1e-9);
    }
}

#[objective]
fn free_energy<D: Number>(p: &[D], levels: &[f64]) -> D {
    p.iter().zip(levels).map(|(&p, &level)| p * (p.ln() + level)).sum()
}

#[test]
fn entropy_gives_the_gibbs_distribution_even_from_a_vertex() {
    let levels = [0.0, 1.0, 2.0, 9.0];
    let partition: f64 = levels.iter().map(|level: &f64| (-level).exp()).sum();
    let set = Simplex::new(4, 1.0).unwrap();
    for settings in orders() {
        let least =
            minimize(&FreeEnergy { levels: &levels }, &set, &[0.0, 0.0, 0.0, 1.0], &settings);
        let least = least.unwrap();
        assert_near(least.x.as_slice(), &levels.map(|level| (-level).exp() / partition), 1e-9);
        assert_near(&[least.value], &[-partition.ln()], 1e-12);
    }
}

#[test]
fn no_minimum_is_found_where_only_the_gradient_is_defined() {
    // The formula of the gradient, x − 1/x, also vanishes at −1.
    #[objective]
    fn barrier<D: Number>(x: &[D]) -> D {
        x[0] * x[0] * 0.5 - x[0].ln()
    }
    let from = |x0| minimize(&Barrier, &Whole::new(1), &[x0], &Settings::default());
    assert!(matches!(from(-1.0), Err(Error::NotFinite { .. })));
    assert_near(from(30.0).unwrap().x.as_slice(), &[1.0], 1e-9);
}

#[test]
fn an_unbounded_objective_has_no_solution() {
    #[objective]
    fn slope<D: Number>(x: &[D]) -> D {
        x[0] * x[0] - x[1]
    }
    let result = minimize(&Slope, &Whole::new(2), &[1.0; 2], &Settings::default());
    assert!(matches!(result, Err(Error::NoSolution { infeasible: false, .. })), "{result:?}");
}

#[objective]
fn tangle<D: Number>(x: &[D]) -> D {
    let spread = x.iter().map(|x| x.exp()).sum::<D>().ln();
    let links =
        x.windows(2).map(|x| if x[0] > x[1] { x[0].sin() * x[1] } else { x[0] / (x[1] + 2.0) });
    spread * links.sum::<D>() + x[0].atan2(spread + 3.0)
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn reverse_mode_agrees_with_forward_mode(n in 1..30usize, seed: u64) {
        let x = Stream::new(seed).vector(n);
        let seeded = |j| (0..n).map(|i| Dual64::new(x[i], f64::from(i == j))).collect::<Vec<_>>();
        let forward: Vec<f64> = (0..n).map(|j| tangle(&seeded(j)).eps).collect();
        assert_near(&value(&Gradient::new(Tangle), &x), &forward, 1e-12);
    }
}
