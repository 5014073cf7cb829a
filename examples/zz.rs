#[path = "../tests/common/random.rs"]
mod random;
use halpern::Error;
use halpern::prelude::*;
use random::Stream;
use std::collections::BTreeMap;
fn dot<D: Number>(a: &[f64], x: &[D]) -> D {
    a.iter().zip(x).map(|(&a, &x)| x * a).sum()
}
#[constraints]
fn g<D: Number>(
    x: &[D],
    g: &mut [D],
    c: &[f64],
    a: &[Vec<f64>],
    b: &[Vec<f64>],
    slack: &[f64],
    unit: &[f64],
    xs: f64,
) {
    let d: Vec<D> = x.iter().zip(c).map(|(&x, &c)| x / xs - c).collect();
    for i in 0..g.len() {
        let t = dot(&b[i], &d);
        let bend = match i % 4 {
            0 => d.iter().map(|&d| d * d).sum::<D>(),
            1 => t.exp_m1() - t,
            2 => (t * t + 1.0).sqrt() - 1.0,
            _ => t.powi(4),
        };
        g[i] = (dot(&a[i], &d) + bend - slack[i]) * unit[i];
    }
}
#[parametric]
fn f<D: Number>(x: &[D], th: &[D], f: &mut [D], c: &[f64], m: &[Vec<f64>], q: &[f64], xs: f64) {
    let d: Vec<D> = x.iter().zip(c).map(|(&x, &c)| x / xs - c).collect();
    for i in 0..x.len() {
        f[i] = dot(&m[i], &d) + q[i] + th[0] * (i as f64 + 1.0).sin();
    }
}
fn main() {
    let mut tally: BTreeMap<String, (usize, usize, u64)> = BTreeMap::new();
    for seed in 0..3000u64 {
        if std::env::var("O").is_ok_and(|v| v != seed.to_string()) {
            continue;
        }
        if std::env::var("I").is_ok() && seed % 5 != 0 {
            continue;
        }
        let mut s = Stream::new(seed * 7919 + 1);
        s.draw();
        let n = 2 + (seed % 13) as usize;
        let m = 1 + (seed / 13 % 8) as usize;
        let kind = seed % 3;
        let infeasible = seed % 5 == 0 && m >= 2;
        let scaled = seed % 2 == 1;
        let (c, mut a, b, r) = (s.vector(n), s.matrix(m, n), s.matrix(m, n), s.matrix(n, n));
        let unit: Vec<f64> =
            s.vector(m).iter().map(|r| if scaled { 1e4f64.powf(*r) } else { 1.0 }).collect();
        let xs = if scaled { 1e3f64.powf(s.draw()) } else { 1.0 };
        let act = |i: usize| i % 2 == 0 && i / 2 < n - 1;
        let lam: Vec<f64> = (0..m).map(|i| if act(i) { 1.2 + s.draw() } else { 0.0 }).collect();
        let mut slack: Vec<f64> =
            (0..m).map(|i| if act(i) { 0.0 } else { 1.2 + s.draw() }).collect();
        if infeasible {
            a[1] = a[0].iter().map(|a| -a).collect();
            slack[1] = -1e3f64.powf(0.5 * s.draw() - 0.5);
        }
        let mm: Vec<Vec<f64>> = (0..n)
            .map(|i| {
                (0..n)
                    .map(|j| match kind {
                        0 => 0.0,
                        1 => r[i][j] - r[j][i],
                        _ => dot(&r[i], &r[j]),
                    })
                    .collect()
            })
            .collect();
        let q: Vec<f64> = (0..n).map(|i| -(0..m).map(|k| lam[k] * a[k][i]).sum::<f64>()).collect();
        let set = Constrained::new(
            Whole::new(n),
            G { c: &c, a: &a, b: &b, slack: &slack, unit: &unit, xs },
            m,
        );
        let op = F { c: &c, m: &mm, q: &q, xs };
        let x0: Vec<f64> =
            s.vector(n).iter().map(|x| x * xs * if seed % 7 == 0 { 5.0 } else { 0.0 }).collect();
        let res = solve(
            &op.at(&[0.0]),
            &set,
            &x0,
            &Settings::default()
                .max_oracle_calls(10000)
                .verbose(std::env::var("S").is_ok_and(|v| v == seed.to_string())),
        );
        let calls = res.as_ref().map_or_else(
            |e| e.best().map_or(0, |b| b.counts.oracle_calls),
            |s| s.counts.oracle_calls,
        );
        let out = match &res {
            Ok(sol) => {
                let err = (0..n).map(|i| (sol.x[i] / xs - c[i]).abs()).fold(0.0, f64::max);
                if err > 1e-6 {
                    "WRONG".to_string()
                } else {
                    match sensitivity(&op, &[0.0], &set, sol) {
                        Err(e) => format!("ok, {}", &e.to_string()[32..60]),
                        Ok(d) => {
                            let j = d.jvp(&[1.0]).unwrap();
                            let h = 1e-5 / (1.0 + j.amax() / xs);
                            let [p, m] = [h, -h].map(|t| {
                                let mut sv = Solver::new(&Settings::default());
                                sv.solve(&op.at(&[t]), &set, sol.x.as_slice())
                            });
                            match (p, m) {
                                (Ok(p), Ok(m)) => {
                                    if ((p.x - m.x) / (2.0 * h) - &j).amax()
                                        <= 1e-5 * (xs + j.amax())
                                    {
                                        "ok".into()
                                    } else {
                                        "ok, BAD derivative".into()
                                    }
                                }
                                _ => "ok, resolve failed".into(),
                            }
                        }
                    }
                }
            }
            Err(Error::NoSolution { infeasible, .. }) => format!("nosolution {infeasible}"),
            Err(e) => format!("{e:?}")[..10].to_string(),
        };
        let e = tally
            .entry(format!("kind={kind} infeasible={infeasible} scaled={scaled} {out}"))
            .or_insert((0, 0, seed));
        e.0 += 1;
        e.1 += calls;
    }
    for (k, (n, c, s)) in tally {
        println!("{k}: {n}, mean calls {}, first {s}", c / n);
    }
}
