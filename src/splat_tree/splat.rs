//! One Gaussian, as the tree keeps it and as the GPU reads it.

use bytemuck::{Pod, Zeroable};
use glam::{Mat3, Vec3};

/// A box of side `s` has a deviation of `0.29 s`. Gaussians that narrow would leave a lattice of
/// dents between them, so they are drawn this much wider.
pub const WIDENING: f32 = 1.55;

/// Mirrors `Splat` in `shaders/splat/splat.wgsl`.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Splat {
    /// From the tree's origin along earth-centred axes, not exaggerated.
    pub center: [f32; 3],
    pub altitude_m: f32,
    /// The root of the covariance's trace.
    pub size_m: f32,
    /// The covariance's Cholesky factor by rows, in shares of the size.
    pub shape: [i16; 6],
    /// A sample's value, or NaN for a range-folded gate. Once coloured, the bits of its colour.
    pub value: f32,
    /// The cubic metres that a sample fills. Once coloured, times its density.
    pub weight: f32,
}

/// A symmetric matrix: its diagonal, and its entries at xy, yz and zx.
#[derive(Clone, Copy, Default)]
pub struct Covariance(pub Vec3, pub Vec3);

impl Covariance {
    /// `v vᵀ`
    pub fn along(v: Vec3) -> Self {
        Self(v * v, v * Vec3::new(v.y, v.z, v.x))
    }

    pub fn plus(self, other: Self, times: f32) -> Self {
        Self(self.0 + other.0 * times, self.1 + other.1 * times)
    }

    pub fn times(self, factor: f32) -> Self {
        Self(self.0 * factor, self.1 * factor)
    }

    pub fn trace(self) -> f32 {
        self.0.element_sum()
    }

    pub fn applied(self, v: Vec3) -> Vec3 {
        let (d, o) = (self.0, self.1);
        Mat3::from_cols_array(&[d.x, o.x, o.z, o.x, d.y, o.y, o.z, o.y, d.z]) * v
    }
}

impl Splat {
    pub fn new(
        center: Vec3,
        altitude_m: f32,
        covariance: Covariance,
        value: f32,
        weight: f32,
    ) -> Self {
        let trace = covariance.trace().max(1e-6);
        let Covariance(diagonal, off) = covariance.times(trace.recip());
        let root = |square: f32| square.max(1e-7).sqrt();
        let xx = root(diagonal.x);
        let (yx, zx) = (off.x / xx, off.z / xx);
        let yy = root(diagonal.y - yx * yx);
        let zy = (off.y - yx * zx) / yy;
        let shape = [xx, yx, yy, zx, zy, root(diagonal.z - zx * zx - zy * zy)]
            .map(|share| (share * f32::from(i16::MAX)) as i16);
        Self { center: center.into(), altitude_m, size_m: trace.sqrt(), shape, value, weight }
    }

    /// Only before it is coloured.
    pub fn is_range_folded(&self) -> bool {
        self.value.is_nan()
    }

    pub fn covariance(&self) -> Covariance {
        let [xx, yx, yy, zx, zy, zz] =
            self.shape.map(|code| f32::from(code) * (self.size_m / f32::from(i16::MAX)));
        Covariance(
            Vec3::new(xx * xx, yx * yx + yy * yy, zx * zx + zy * zy + zz * zz),
            Vec3::new(xx * yx, yx * zx + yy * zy, xx * zx),
        )
    }

    /// How far from its centre anything of it is drawn.
    pub fn reach_m(&self) -> f32 {
        3.5 * self.size_m
    }

    /// Ten bits for the square root of each band of linear light.
    pub fn packed(color: Vec3) -> f32 {
        let bands = (color.clamp(Vec3::ZERO, Vec3::ONE).map(f32::sqrt) * 1023.0 + 0.5).as_uvec3();
        f32::from_bits(bands.x | bands.y << 10 | bands.z << 20)
    }
}
