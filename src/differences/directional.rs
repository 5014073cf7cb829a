//! Products with a Jacobian, from differences along their direction.

use super::forward::Forward;

impl Forward<'_> {
    /// Adds DF·v to `out`. No variable moves by more than its step, or past its bounds.
    pub fn product(&self, v: &[f64], out: &mut [f64]) {
        let Self { function, step, bounds, x, f, .. } = *self;
        let t = step / x.iter().zip(v).map(|(x, v)| v.abs() / x.abs().max(1.0)).fold(0.0, f64::max);
        // Variables that cannot move forwards move backwards, in a second call.
        let fits = |j: usize, t: f64| bounds.moved(j, x[j], t * v[j]) == x[j] + t * v[j];
        let mut add = |t: f64, moves: &dyn Fn(usize) -> bool| {
            let y = Vec::from_iter(
                (0..x.len()).map(|j| if moves(j) && fits(j, t) { x[j] + t * v[j] } else { x[j] }),
            );
            let mut value = vec![0.0; x.len()];
            if y != x {
                function(&y, &mut value);
                (0..x.len()).for_each(|i| out[i] += (value[i] - f[i]) / t);
            }
        };
        if t.is_finite() {
            add(t, &|_| true);
            add(-t, &|j| !fits(j, t));
        }
    }
}
