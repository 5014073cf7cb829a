//! Enclosures of the elementary functions that rest on IEEE 754 alone.
//!
//! An argument is reduced, and a series is summed by Horner's rule in intervals, from an interval that holds its tail.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, FRAC_2_SQRT_PI, FRAC_PI_2, LOG2_E};

use super::interval::Interval;

/// ln 2 and π/2, each as a short double, whose small multiples are exact, and the double nearest to the rest.
const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
const HALF_PI: [f64; 2] = [1.570_796_326_734_125_6, 6.077_100_506_506_192e-11];

fn nearest(constant: f64) -> Interval {
    Interval::rounded(constant, f64::NAN)
}

/// x − k·constant.
fn reduce(x: Interval, k: f64, [short, rest]: [f64; 2]) -> Interval {
    x - Interval::point(short) * k - nearest(rest) * k
}

/// 1 + z/d(1)·(1 + z/d(2)·(…)), whose tail is in [0, 2] once the ratios are below a half.
fn series(z: Interval, terms: u32, divisor: impl Fn(f64) -> f64) -> Interval {
    let step = |tail: Interval, k: u32| tail * z / divisor(f64::from(k)) + 1.0;
    (1..=terms).rev().fold(Interval::new(0.0, 2.0), step)
}

/// Σ zᵏ/(2k + 1) for |z| < 0.05. Times s it is atanh s for z = s², and atan s for z = −s².
fn odd_series(z: Interval) -> Interval {
    let step = |tail: Interval, k: u32| tail * z + Interval::ONE / f64::from(2 * k + 1);
    (0..14).rev().fold(Interval::new(0.0, 1.0), step)
}

/// eᵗ − 1 for |t| ≤ ½, as t times a series s that is summed in doubles. Its ratios are at most ¼ and its partial sums
/// at most 4/3, so each step errs by about ε, and all of them with the tail by less than 2ε. The slope of s is below 1.
fn small_exp_m1(t: Interval) -> Interval {
    let sum = (2..18).rev().fold(1.0, |sum, k| sum * (t.lo / f64::from(k)) + 1.0);
    t * Interval::around(sum, 2.0 * f64::EPSILON + 2.0 * (t.hi - t.lo))
}

/// 2ᵏ, for a normal one.
fn power_of_two(k: f64) -> f64 {
    f64::from_bits(((k + 1023.0) as u64) << 52)
}

fn exp(x: f64) -> Interval {
    match x {
        ..-746.0 => Interval::new(0.0, 0f64.next_up()),
        710.0.. => Interval::UNDEFINED,
        _ => {
            let k = (x * LOG2_E).round();
            let half = (0.5 * k).floor();
            let reduced = small_exp_m1(reduce(Interval::point(x), k, LN_2)) + 1.0;
            reduced * power_of_two(half) * power_of_two(k - half)
        }
    }
}

/// ln(1 + t) for t from −0.3 to 0.42.
fn small_ln_1p(t: Interval) -> Interval {
    let twice = t / (t * 0.5 + 1.0);
    twice * odd_series((twice * 0.5).square())
}

fn ln(x: f64) -> Interval {
    if x <= 0.0 {
        return Interval::UNDEFINED;
    }
    let (fraction, exponent) = libm::frexp(x);
    let (m, k) = if fraction < FRAC_1_SQRT_2 {
        (2.0 * fraction, exponent - 1)
    } else {
        (fraction, exponent)
    };
    reduce(small_ln_1p(Interval::point(m) - 1.0), -f64::from(k), LN_2)
}

/// sin(x + quarters·π/2).
fn sine(x: f64, quarters: f64) -> Interval {
    let k = (x * FRAC_2_PI).round();
    let t = reduce(Interval::point(x), k, HALF_PI);
    if !Interval::new(-1.0, 1.0).contains(t) {
        return Interval::new(-1.0, 1.0);
    }
    let (quarter, z) = ((k.rem_euclid(4.0) + quarters) as u8 % 4, -t.square());
    let value = match quarter % 2 {
        0 => t * series(z, 11, |k| 2.0 * k * (2.0 * k + 1.0)),
        _ => series(z, 11, |k| 2.0 * k * (2.0 * k - 1.0)),
    };
    if quarter < 2 { value } else { -value }
}

/// By tan(θ/2) = t/(1 + √(1 + t²)), for |t| ≤ 1.
fn small_atan(t: Interval) -> Interval {
    // Twice that tangent, so that a subnormal t keeps its digits.
    let halve = |t: Interval, scale: f64| t / (((t * scale).square() + 1.0).sqrt() * 0.5 + 0.5);
    let fourfold = halve(halve(t, 1.0), 0.5);
    fourfold * odd_series(-(fourfold * 0.25).square())
}

fn atan(x: f64) -> Interval {
    if x.abs() <= 1.0 {
        return small_atan(Interval::point(x));
    }
    nearest(FRAC_PI_2) * x.signum() - small_atan(Interval::ONE / x)
}

/// (2/√π)·exp(−x²).
fn gauss(x: f64) -> Interval {
    (-Interval::point(x).square()).exp() * nearest(FRAC_2_SQRT_PI)
}

/// Up to 2 by a series of positive terms (Abramowitz and Stegun, 7.1.6).
fn erf(x: f64) -> Interval {
    if x.abs() > 2.0 {
        return (Interval::ONE - erfc(x.abs())) * x.signum();
    }
    gauss(x) * series(Interval::point(x).square(), 36, |k| k + 0.5) * x
}

/// Beyond 2 by Laplace's continued fraction (7.1.14), whose tail lies between its first two convergents.
fn erfc(x: f64) -> Interval {
    const DEPTH: u32 = 80;
    match x {
        ..=2.0 => Interval::ONE - erf(x),
        28.0.. => Interval::new(0.0, 0f64.next_up()),
        _ => {
            let step = |tail: Interval, k: u32| Interval::point(0.5 * f64::from(k)) / tail + x;
            let tail = Interval::new(0.0, f64::from(DEPTH)) + x;
            gauss(x) / ((1..=DEPTH).rev().fold(tail, step) * 2.0)
        }
    }
}

/// xⁿ by repeated squaring.
fn whole_power(x: f64, n: u32) -> Interval {
    let bits = (0..u32::BITS - n.leading_zeros()).rev();
    bits.fold(Interval::ONE, |power, bit| power.square() * if n >> bit & 1 == 1 { x } else { 1.0 })
}

impl Interval {
    pub fn exp(self) -> Self {
        // On a narrow interval one series serves, since eʷ ≤ 1 + 1.0001w there.
        match (self - self.lo).hi {
            width if width > 0.0 && width < 1e-4 && self.lo < 700.0 => {
                exp(self.lo) * (Self::new(0.0, 1.001 * width) + 1.0)
            }
            _ => self.increasing(exp),
        }
    }

    pub fn exp_m1(self) -> Self {
        self.increasing(
            |x| if x.abs() <= 0.5 { small_exp_m1(Self::point(x)) } else { exp(x) - 1.0 },
        )
    }

    pub fn ln(self) -> Self {
        self.increasing(ln)
    }

    pub fn ln_1p(self) -> Self {
        let at = |x: Self| if x.magnitude() <= 0.25 { small_ln_1p(x) } else { (x + 1.0).ln() };
        self.increasing(|x| at(Self::point(x)))
    }

    pub fn sin(self) -> Self {
        self.wave(0.0)
    }

    pub fn cos(self) -> Self {
        self.wave(1.0)
    }

    /// By the mean value theorem, with a slope that changes by at most the radius.
    fn wave(self, quarters: f64) -> Self {
        if !self.is_defined() {
            return Self::UNDEFINED;
        }
        let (middle, radius) = self.centred();
        let step = Self::around(0.0, radius.min(2.0));
        let slope = if radius == 0.0 { Self::ZERO } else { sine(middle, quarters + 1.0) + step };
        (sine(middle, quarters) + slope.clamp(-1.0, 1.0) * step).clamp(-1.0, 1.0)
    }

    pub fn atan(self) -> Self {
        self.increasing(atan)
    }

    pub fn erf(self) -> Self {
        self.increasing(erf)
    }

    pub fn erfc(self) -> Self {
        (-self).increasing(|x| erfc(-x))
    }

    /// A base below 0 needs a whole exponent.
    pub fn pow(self, exponent: Self) -> Self {
        let n = exponent.lo.abs() as u32;
        if exponent.is_point() && f64::from(n) == exponent.lo.abs() {
            let base = if exponent.lo < 0.0 { Self::ONE / self } else { self };
            return if n.is_multiple_of(2) { base.abs() } else { base }
                .increasing(|x| whole_power(x, n));
        }
        match (self.lo == 0.0 && exponent.lo > 0.0, self.hi == 0.0) {
            (true, true) => Self::ZERO,
            (true, false) => Self::point(self.hi).pow(exponent).hull(Self::ZERO),
            _ => (self.ln() * exponent).exp(),
        }
    }
}
