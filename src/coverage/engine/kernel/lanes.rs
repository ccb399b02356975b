//! A vector of `f32` that reads like a scalar, with the elementary functions that the model needs.

use std::f32::consts::{FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, LOG10_E, PI};
use std::ops::{Add, Div, Mul, Neg, Sub};

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, mask32x16};

/// On every instruction set: on narrower ones, the parts of a vector fill one another's waits. Buffers
/// are padded by this much, so that a whole vector can be read at any element.
pub const LANES: usize = 16;
/// `10 lg x` is this times `ln x`.
pub const DB_PER_LN: f32 = 10.0 * LOG10_E;

const INDICES: [f32; LANES] =
    [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0, 13.0, 14.0, 15.0];

/// The kernels count on x86's `min` and `max`, which give the second operand if either is NaN, so
/// that `x.max(floor)` also guards against NaN. NEON's give NaN, so elsewhere they are spelt out.
const IS_X86: bool = cfg!(any(target_arch = "x86", target_arch = "x86_64"));

pub type Mask<S> = mask32x16<S>;

#[derive(Clone, Copy)]
pub struct Lanes<S: Simd>(pub f32x16<S>);

/// A vector, or a number that stands for one.
pub trait Operand<S: Simd>: Copy {
    fn vector(self, simd: S) -> f32x16<S>;
}

impl<S: Simd> Operand<S> for Lanes<S> {
    #[inline(always)]
    fn vector(self, _: S) -> f32x16<S> {
        self.0
    }
}

impl<S: Simd> Operand<S> for f32 {
    #[inline(always)]
    fn vector(self, simd: S) -> f32x16<S> {
        f32x16::<S>::splat(simd, self)
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident),*) => {$(
        impl<S: Simd, T: Operand<S>> $operator<T> for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: T) -> Self {
                Self(self.0.$method(other.vector(self.0.token())))
            }
        }
        impl<S: Simd> $operator<Lanes<S>> for f32 {
            type Output = Lanes<S>;
            #[inline(always)]
            fn $method(self, other: Lanes<S>) -> Lanes<S> {
                Lanes::splat(other.0.token(), self).$method(other)
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl<S: Simd> Neg for Lanes<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

macro_rules! forwarded {
    (unary $($name:ident),*; comparisons $($test:ident $inner:ident),*) => {
        impl<S: Simd> Lanes<S> {
            $(#[inline(always)]
            pub fn $name(self) -> Self {
                Self(self.0.$name())
            })*
            $(#[inline(always)]
            pub fn $test(self, other: impl Operand<S>) -> Mask<S> {
                self.0.$inner(other.vector(self.0.token()))
            })*
        }
    };
}
forwarded!(
    unary sqrt, abs, floor;
    comparisons lt simd_lt, le simd_le, gt simd_gt, ge simd_ge, eq simd_eq
);

/// `yes` in the lanes of the mask, and `no` in the others.
#[inline(always)]
pub fn pick<S: Simd>(mask: Mask<S>, yes: Lanes<S>, no: impl Operand<S>) -> Lanes<S> {
    Lanes(mask.select(yes.0, no.vector(yes.0.token())))
}

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: f32) -> Self {
        Self(f32x16::<S>::splat(simd, value))
    }

    /// `first`, `first + 1`, and so on.
    #[inline(always)]
    pub fn counting_from(simd: S, first: f32) -> Self {
        Self::load(simd, &INDICES, 0) + first
    }

    #[inline(always)]
    pub fn load(simd: S, values: &[f32], at: usize) -> Self {
        Self(f32x16::<S>::from_slice(simd, &values[at..at + LANES]))
    }

    #[inline(always)]
    pub fn store(self, values: &mut [f32], at: usize) {
        self.0.store_slice(&mut values[at..at + LANES]);
    }

    /// Each lane without its fraction.
    #[inline(always)]
    pub fn to_int(self) -> i32x16<S> {
        self.0.to_int()
    }

    #[inline(always)]
    pub fn sum(self) -> f32 {
        self.0.reduce_sum()
    }

    /// `other` where either is NaN.
    #[inline(always)]
    pub fn max(self, other: impl Operand<S>) -> Self {
        let other = Self(other.vector(self.0.token()));
        if IS_X86 { Self(self.0.max(other.0)) } else { pick(self.gt(other), self, other) }
    }

    /// `other` where either is NaN.
    #[inline(always)]
    pub fn min(self, other: impl Operand<S>) -> Self {
        let other = Self(other.vector(self.0.token()));
        if IS_X86 { Self(self.0.min(other.0)) } else { pick(self.lt(other), self, other) }
    }

    /// Of lanes that hold no NaN.
    #[inline(always)]
    pub fn greatest(self) -> f32 {
        self.0.reduce_max()
    }

    /// Of lanes that hold no NaN.
    #[inline(always)]
    pub fn least(self) -> f32 {
        self.0.reduce_min()
    }

    #[inline(always)]
    pub fn mul_add(self, factor: impl Operand<S>, term: impl Operand<S>) -> Self {
        let simd = self.0.token();
        Self(self.0.mul_add(factor.vector(simd), term.vector(simd)))
    }

    #[inline(always)]
    pub fn squared(self) -> Self {
        self * self
    }

    #[inline(always)]
    pub fn clamp(self, low: f32, high: f32) -> Self {
        self.max(low).min(high)
    }

    /// From `self` at share 0 to `other` at share 1.
    #[inline(always)]
    pub fn lerp(self, other: Self, share: Self) -> Self {
        (other - self).mul_add(share, self)
    }

    /// The polynomial with these coefficients, lowest power first.
    #[inline(always)]
    pub fn polynomial<const N: usize>(self, coefficients: [f32; N]) -> Self {
        let mut sum = Self::splat(self.0.token(), coefficients[N - 1]);
        for power in (0..N - 1).rev() {
            sum = sum.mul_add(self, coefficients[power]);
        }
        sum
    }

    /// Of positive numbers. Others give a finite number that means nothing.
    #[inline(always)]
    pub fn ln(self) -> Self {
        // Split into 2^exponent × m with m from √½ to √2; then ln m = 2 artanh((m - 1)/(m + 1)).
        let root_half = std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32;
        let shifted = self.0.bitcast::<i32x16<S>>() - root_half;
        let exponent = Self((shifted >> 23).to_float());
        let mantissa = Self(((shifted & 0x007f_ffff) + root_half).bitcast());
        let ratio = (mantissa - 1.0) / (mantissa + 1.0);
        let series = ratio.squared().polynomial([2.0, 2.0 / 3.0, 2.0 / 5.0, 2.0 / 7.0]);
        exponent.mul_add(LN_2, ratio * series)
    }

    /// `10 lg x`.
    #[inline(always)]
    pub fn db(self) -> Self {
        self.ln() * DB_PER_LN
    }

    /// Saturates instead of overflowing or reaching zero.
    #[inline(always)]
    pub fn exp2(self) -> Self {
        let x = self.clamp(-125.0, 126.0);
        let whole = Self(x.0.round_ties_even());
        let taylor = [1.0, 1.0, 1.0 / 2.0, 1.0 / 6.0, 1.0 / 24.0, 1.0 / 120.0, 1.0 / 720.0];
        let fraction = ((x - whole) * LN_2).polynomial(taylor);
        Self((fraction.0.bitcast::<i32x16<S>>() + (whole.to_int() << 23)).bitcast())
    }

    #[inline(always)]
    pub fn exp(self) -> Self {
        (self * LOG2_E).exp2()
    }

    /// Of positive numbers.
    #[inline(always)]
    pub fn cbrt(self) -> Self {
        (self.ln() * (LOG2_E / 3.0)).exp2()
    }

    /// The angle of the point that is `self` up and `x` across.
    #[inline(always)]
    pub fn atan2(self, x: Self) -> Self {
        let (rise, run) = (self.abs(), x.abs());
        let (lesser, greater) = (rise.min(run), rise.max(run).max(1e-30));
        // Beyond an eighth of a half turn, the angle is counted from a quarter of one.
        let is_wide = lesser.gt(greater * 0.414_213_57);
        let t = pick(is_wide, lesser - greater, lesser) / pick(is_wide, lesser + greater, greater);
        let series = [1.0, -1.0 / 3.0, 1.0 / 5.0, -1.0 / 7.0, 1.0 / 9.0, -1.0 / 11.0];
        let angle = t * t.squared().polynomial(series);
        let angle = pick(is_wide, angle + FRAC_PI_4, angle);
        let angle = pick(rise.gt(run), FRAC_PI_2 - angle, angle);
        let angle = pick(x.lt(0.0), PI - angle, angle);
        pick(self.lt(0.0), -angle, angle)
    }

    /// The sine and the cosine of an angle from 0 to π.
    #[inline(always)]
    pub fn sin_cos(self) -> (Self, Self) {
        let half_sine = (self * 0.5).sine();
        (2.0 * half_sine * (FRAC_PI_2 - self * 0.5).sine(), 1.0 - 2.0 * half_sine.squared())
    }

    /// From 0 to π/2.
    #[inline(always)]
    fn sine(self) -> Self {
        let taylor =
            [1.0, -1.0 / 6.0, 1.0 / 120.0, -1.0 / 5040.0, 1.0 / 362_880.0, -1.0 / 39_916_800.0];
        self * self.squared().polynomial(taylor)
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;

    fn check<S: Simd>(simd: S) {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..2000 {
            let close = |found: Lanes<S>, exact: f64, scale: f64| {
                assert!(
                    (f64::from(found.0[0]) - exact).abs() < 2e-6 * scale,
                    "{} is not {exact}",
                    found.0[0]
                );
            };
            let (wide, angle) =
                ((random.f32() * 30.0 - 15.0).exp(), random.f32() * std::f32::consts::PI);
            let (x, exact) = (Lanes::splat(simd, wide), f64::from(wide));
            close(x.ln(), exact.ln(), 1.0);
            close(x.cbrt(), exact.cbrt(), exact.cbrt());
            let (x, exact) = (Lanes::splat(simd, angle), f64::from(angle));
            close((-x).exp(), (-exact).exp(), (-exact).exp());
            close(x.sin_cos().0, exact.sin(), 1.0);
            close(x.sin_cos().1, exact.cos(), 1.0);
            let [up, across] = [(); 2].map(|()| random.f32() - 0.5);
            close(
                Lanes::splat(simd, up).atan2(Lanes::splat(simd, across)),
                f64::from(up).atan2(across.into()),
                1.0,
            );
        }
    }

    fn check_guards<S: Simd>(simd: S) {
        let missing = Lanes::splat(simd, std::hint::black_box(f32::NAN));
        assert_eq!([missing.max(1.0).0[0], missing.min(2.0).0[0]], [1.0, 2.0]);
        assert_eq!(missing.clamp(-3.0, 4.0).0[0], -3.0);
        assert!(missing.exp().0[0] < 1e-30);
    }

    #[test]
    fn a_bound_takes_the_place_of_nan() {
        dispatch!(Level::new(), simd => check_guards(simd));
        dispatch!(Level::baseline(), simd => check_guards(simd));
    }

    #[test]
    fn elementary_functions_are_good_to_single_precision() {
        dispatch!(Level::new(), simd => check(simd));
        dispatch!(Level::baseline(), simd => check(simd));
    }
}
