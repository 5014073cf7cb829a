//! Arithmetic on slices.

/// A sum of squares in this range has neither overflowed nor lost a term that matters.
const SAFE: std::ops::Range<f64> = 1e-280..1e280;

/// Runs `work`, which must be marked `#[inline(always)]`, on the widest vector instructions.
#[inline(always)]
pub(crate) fn vectorised(work: impl FnMut()) {
    // pulp takes a closure too, but calls it through a shim that is compiled without them.
    struct Work<F>(F);
    impl<F: FnMut()> pulp::WithSimd for Work<F> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: pulp::Simd>(mut self, _: S) {
            (self.0)();
        }
    }
    pulp::Arch::new().dispatch(Work(work));
}

/// The same for a loop over n entries, if that is long enough to repay the dispatch.
#[inline(always)]
pub(crate) fn vectorised_from(n: usize, mut work: impl FnMut()) {
    if n < 64 { work() } else { vectorised(work) }
}

/// Σtᵢ and Σ|tᵢ|: a sum, and the size against which its cancellation is judged.
pub(crate) fn sum_and_size(terms: impl Iterator<Item = f64>) -> (f64, f64) {
    terms.fold((0.0, 0.0), |(sum, size), t| (sum + t, size + t.abs()))
}

/// ⟨a, b⟩, in four running sums so that the loop vectorises.
#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (sums, tail) = running_sums::<4>(a, b);
    (sums[0] + sums[1]) + (sums[2] + sums[3]) + tail
}

/// The same in eight, for [`vectorised`] code.
#[inline(always)]
pub(crate) fn wide_dot(a: &[f64], b: &[f64]) -> f64 {
    let (sums, tail) = running_sums::<8>(a, b);
    sums.iter().sum::<f64>() + tail
}

#[inline(always)]
fn running_sums<const N: usize>(a: &[f64], b: &[f64]) -> ([f64; N], f64) {
    let ((a, a_tail), (b, b_tail)) = (a.as_chunks::<N>(), b.as_chunks::<N>());
    let mut sums = [0.0; N];
    for (a, b) in a.iter().zip(b) {
        for k in 0..N {
            sums[k] += a[k] * b[k];
        }
    }
    (sums, a_tail.iter().zip(b_tail).map(|(a, b)| a * b).sum())
}

/// The Euclidean norm of a sequence, free of overflow and underflow. NaN stays NaN.
#[inline]
pub(crate) fn norm_of(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let square: f64 = values.clone().map(|v| v * v).sum();
    if SAFE.contains(&square) || square.is_nan() {
        return square.sqrt();
    }
    let largest = values.clone().fold(0.0, |m, v| v.abs().max(m));
    if largest == 0.0 || largest.is_infinite() {
        return largest;
    }
    largest * values.map(|v| (v / largest).powi(2)).sum::<f64>().sqrt()
}

/// Four running folds from 0 over the entries of N slices, up to the last multiple of four, so that the loop vectorises.
#[inline(always)]
fn fold_chunks<const N: usize>(
    slices: [&[f64]; N],
    step: impl Fn(f64, [f64; N]) -> f64,
) -> [f64; 4] {
    let (n, mut result) = (slices[0].len(), [0.0; 4]);
    vectorised_from(
        n,
        #[inline(always)]
        || {
            let (count, mut folds) = (slices[0].len() / 4, [0.0; 4]);
            let chunks: [_; N] = std::array::from_fn(|s| &slices[s].as_chunks::<4>().0[..count]);
            #[expect(
                clippy::needless_range_loop,
                reason = "the index runs within each of the slices"
            )]
            for at in 0..count {
                for k in 0..4 {
                    folds[k] = step(folds[k], std::array::from_fn(|s| chunks[s][at][k]));
                }
            }
            result = folds;
        },
    );
    result
}

/// [`norm_of`] a term in the entries of N slices.
#[inline(always)]
pub(crate) fn norm_over<const N: usize>(
    slices: [&[f64]; N],
    term: impl Fn([f64; N]) -> f64,
) -> f64 {
    let n = slices[0].len();
    let slices = slices.map(|slice| &slice[..n]);
    let sums = fold_chunks(slices, |sum, entries| sum + term(entries).powi(2));
    let value = |i: usize| term(std::array::from_fn(|s| slices[s][i]));
    let square = (n - n % 4..n)
        .fold((sums[0] + sums[1]) + (sums[2] + sums[3]), |sum, i| sum + value(i).powi(2));
    if SAFE.contains(&square) { square.sqrt() } else { norm_of((0..n).map(value)) }
}

#[inline]
pub(crate) fn norm(a: &[f64]) -> f64 {
    norm_over([a], |[a]| a)
}

#[inline]
pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    let n = a.len().min(b.len());
    norm_over([&a[..n], b], |[a, b]| a - b)
}

/// `most.max(v)` in one instruction, for a `most` that is not NaN.
#[inline]
pub(crate) fn larger(most: f64, v: f64) -> f64 {
    if v > most { v } else { most }
}

/// The greatest of 0 and a term in the entries of N slices. NaN is passed over.
#[inline(always)]
pub(crate) fn max_over<const N: usize>(slices: [&[f64]; N], term: impl Fn([f64; N]) -> f64) -> f64 {
    let n = slices[0].len();
    let most = fold_chunks(slices, |most, entries| larger(most, term(entries)));
    let rest = (n - n % 4..n).map(|i| term(std::array::from_fn(|s| slices[s][i])));
    rest.fold(larger(larger(most[0], most[1]), larger(most[2], most[3])), larger)
}

#[inline]
pub(crate) fn max_abs(a: &[f64]) -> f64 {
    max_over([a], |[a]| a.abs())
}

/// A size to scale by: itself, or 1 where it gives no scale.
#[inline]
pub(crate) fn or_unit(size: f64) -> f64 {
    if size > 0.0 { size } else { 1.0 }
}

/// Of the positive values; 1 if there are none.
pub(crate) fn geometric_mean(values: &[f64]) -> f64 {
    let positive = values.iter().filter(|&&v| v > 0.0);
    (positive.clone().map(|v| v.ln()).sum::<f64>() / positive.count().max(1) as f64).exp()
}

/// a − b.
pub(crate) fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// y ← y + αx.
#[inline]
pub(crate) fn axpy(alpha: f64, x: &[f64], y: &mut [f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += alpha * x;
    }
}

#[inline]
pub(crate) fn first_not_finite(a: &[f64]) -> Option<usize> {
    a.iter().position(|v| !v.is_finite())
}

#[inline]
pub(crate) fn all_finite(a: &[f64]) -> bool {
    a.iter().fold(true, |all, v| all & v.is_finite())
}

/// Makes `buffer` hold `n` copies of `value`, keeping its memory.
#[inline]
pub(crate) fn reset<T: Clone>(buffer: &mut Vec<T>, n: usize, value: T) {
    buffer.clear();
    buffer.resize(n, value);
}

/// Makes `buffer` hold `values`, keeping its memory.
#[inline]
pub(crate) fn assign<T>(buffer: &mut Vec<T>, values: impl IntoIterator<Item = T>) {
    buffer.clear();
    buffer.extend(values);
}

/// A fixed, irregular sequence in [−1, 1), for probes that must be the same in every run.
#[inline]
pub(crate) fn scatter(index: usize, seed: u64) -> f64 {
    // The SplitMix64 finaliser.
    let mut z = (index as u64 + 1 + (seed << 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((z ^ (z >> 31)) >> 11) as i64 as f64 / (1u64 << 52) as f64 - 1.0
}

/// A fixed sequence of irregular signs and of sizes between ½ and 1.
#[inline]
pub fn irregular(i: usize, seed: u64) -> f64 {
    let s = scatter(i, seed);
    0.5 * (s + 1f64.copysign(s))
}
