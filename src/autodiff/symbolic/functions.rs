//! Each function as an identity in the few that an expression holds.

use num_dual::DualNum;
use num_traits::{Inv, One, Zero};

use super::{EQUAL, GREATER, LESS, Op, Symbol, refuse};
use crate::autodiff::numbers::unary::{Unary, elementary_functions};
use crate::error::Unproved;

impl Symbol {
    fn apply(self, op: Op, plain: fn(f64) -> f64) -> Self {
        Self::new(op, self, Self::zero(), plain(self.value))
    }

    pub(super) fn pi() -> Self {
        Self::one().atan() * 4.0
    }

    pub(crate) fn erf(self) -> Self {
        self.apply(Op::Erf, libm::erf)
    }

    pub(crate) fn erfc(self) -> Self {
        self.apply(Op::Erfc, libm::erfc)
    }

    pub(crate) fn greater(self, other: Self) -> Self {
        Self::new(Op::Max, self, other, self.value.max(other.value))
    }

    pub(crate) fn lesser(self, other: Self) -> Self {
        Self::new(Op::Min, self, other, self.value.min(other.value))
    }

    /// ±1, away from 0.
    pub(super) fn side(self) -> Self {
        let (sign, outcome) = if self.value < 0.0 { (-1.0, LESS) } else { (1.0, GREATER) };
        Self::from(sign).given(self.holds(outcome, Self::zero()))
    }

    /// −1, 0 or 1.
    pub(crate) fn sign(self) -> Self {
        if self.value == 0.0 { self.given(self.holds(EQUAL, Self::zero())) } else { self.side() }
    }

    pub(crate) fn floor(self) -> Self {
        let whole = Self::from(self.value.floor());
        whole.given(self.holds(GREATER | EQUAL, whole)).given(self.holds(LESS, whole + 1.0))
    }

    pub(crate) fn ceil(self) -> Self {
        -(-self).floor()
    }

    pub(crate) fn trunc(self) -> Self {
        match self.value {
            1.0.. => self.floor(),
            ..=-1.0 => self.ceil(),
            _ => self.within(0.0, 1.0),
        }
    }

    /// Rules differ in a tie, which is therefore left undecided.
    pub(crate) fn round(self) -> Self {
        self.within(self.value.round(), 0.5)
    }

    /// The centre, where this is nearer to it than the radius.
    fn within(self, centre: f64, radius: f64) -> Self {
        let distance = num_traits::Signed::abs(&(self - centre));
        Self::from(centre).given(distance.holds(LESS, radius.into()))
    }

    /// An odd function from its formula for positive arguments, which must be right wherever it is defined.
    fn odd(self, function: impl Fn(Self) -> Self) -> Self {
        if self.value < 0.0 { -function(-self) } else { function(self) }
    }

    #[inline(never)]
    fn map(self, op: Unary) -> Self {
        let (u, one) = (self, Self::one());
        match op {
            Unary::Powi(n) => u.powd(f64::from(n).into()),
            Unary::Powf(r) => u.powd(r.into()),
            Unary::Recip => u.inv(),
            Unary::Sqrt => u.apply(Op::Sqrt, f64::sqrt),
            Unary::Cbrt => u.odd(|u| u.powd(one / 3.0)),
            Unary::Exp => u.apply(Op::Exp, f64::exp),
            Unary::Exp2 => Self::from(2.0).powd(u),
            Unary::ExpM1 => u.apply(Op::ExpM1, f64::exp_m1),
            Unary::Ln => u.apply(Op::Ln, f64::ln),
            Unary::Log(base) => u.ln() / Self::from(base).ln(),
            Unary::Log2 => u.log(2.0),
            Unary::Log10 => u.log(10.0),
            Unary::Ln1p => u.apply(Op::Ln1p, f64::ln_1p),
            Unary::Sin => u.apply(Op::Sin, f64::sin),
            Unary::Cos => u.apply(Op::Cos, f64::cos),
            Unary::Tan => u.sin() / u.cos(),
            Unary::Asin => (u / (((one - u) * (one + u)).sqrt() + 1.0)).atan() * 2.0,
            Unary::Acos if u.value < 0.0 => Self::pi() * 0.5 - u.asin(),
            Unary::Acos => ((one - u) / (one + u)).sqrt().atan() * 2.0,
            Unary::Atan => u.apply(Op::Atan, f64::atan),
            Unary::Sinh => (u.exp_m1() - (-u).exp_m1()) * 0.5,
            Unary::Cosh => (u.exp() + (-u).exp()) * 0.5,
            Unary::Tanh => u.odd(|u| {
                let decay = (u * -2.0).exp_m1();
                -decay / (decay + 2.0)
            }),
            Unary::Asinh => u.odd(|u| (u + u * u / ((u * u + 1.0).sqrt() + 1.0)).ln_1p()),
            Unary::Acosh => (u - 1.0 + (u - 1.0).sqrt() * (u + 1.0).sqrt()).ln_1p(),
            Unary::Atanh => (u.ln_1p() - (-u).ln_1p()) * 0.5,
            Unary::Bessel(n) => {
                refuse(Unproved::NoEnclosure { function: format!("sph_j{n}") });
                Self::from(op.apply(u.value))
            }
        }
    }
}

impl DualNum for Symbol {
    type Primitive = f64;
    type InnerDual = f64;
    const NDERIV: usize = 2;

    fn from_re(value: f64) -> Self {
        value.into()
    }

    fn scale(self, factor: &f64) -> Self {
        self * *factor
    }

    elementary_functions!();

    fn atan2(&self, x: Self) -> Self {
        let y = *self;
        if y.value.abs() > x.value.abs() {
            return y.side() * Self::pi() * 0.5 - (x / y).atan();
        }
        let angle = (y / x).atan().given(x.side());
        if x.value < 0.0 { angle + y.side() * Self::pi() } else { angle }
    }

    fn mul_add(&self, a: Self, b: Self) -> Self {
        *self * a + b
    }

    fn powd(&self, exponent: Self) -> Self {
        Self::new(Op::Pow, *self, exponent, self.value.powf(exponent.value))
    }
}
