//! Links waiting for the loss stage, a list for each of their quantities.

use fearless_simd::Simd;

use crate::coverage::engine::kernel::lanes::{LANES, Lanes};
use crate::field::Levels;

const CAPACITY: usize = Levels::MAX_COUNT + 64;

/// What a run of cells in one column have in common.
#[derive(Clone, Copy)]
pub struct Shared<T> {
    pub distance_m: T,
    /// The ground under the receiver, less the transmitting antenna's altitude.
    pub ground_rise_m: T,
    pub refractivity: T,
    pub earth_radius_m: T,
    /// The interdecile range, and the length of the window that it was taken over.
    pub decile_range_m: T,
    pub window_m: T,
    /// How far the ground under each antenna stands above its trend.
    pub tx_lift_m: T,
    pub rx_lift_m: T,
    /// 0 if the path is clear, in which case the rest mean nothing.
    pub tx_horizon_m: T,
    pub tx_horizon_angle_rad: T,
    pub rx_horizon_m: T,
    /// The receiver's horizon, over the ground under the receiver.
    pub rx_horizon_rise_m: T,
}

const QUANTITIES: usize = 12;

/// Converts between a [`Shared`] and an array, given its fields once.
macro_rules! as_array {
    ($($field:ident),*) => {
        impl<T> Shared<T> {
            #[inline(always)]
            fn into_array(self) -> [T; QUANTITIES] {
                [$(self.$field),*]
            }

            #[inline(always)]
            fn from_array([$($field),*]: [T; QUANTITIES]) -> Self {
                Self { $($field),* }
            }
        }
    };
}
as_array!(
    distance_m,
    ground_rise_m,
    refractivity,
    earth_radius_m,
    decile_range_m,
    window_m,
    tx_lift_m,
    rx_lift_m,
    tx_horizon_m,
    tx_horizon_angle_rad,
    rx_horizon_m,
    rx_horizon_rise_m
);

type List<T> = [T; CAPACITY + LANES];

pub struct Batch {
    shared: Box<[List<f32>; QUANTITIES]>,
    rx_heights_m: List<f32>,
    /// Where each loss goes.
    targets: List<u32>,
    count: usize,
}

impl Default for Batch {
    fn default() -> Self {
        let ones = [1.0; CAPACITY + LANES];
        Self {
            shared: Box::new([ones; QUANTITIES]),
            rx_heights_m: ones,
            targets: [0; CAPACITY + LANES],
            count: 0,
        }
    }
}

impl Batch {
    #[inline(always)]
    pub fn has_room_for(&self, links: usize) -> bool {
        self.count + links <= CAPACITY
    }

    /// Adds a column's links, whose losses go `target_step` apart. Returns the place of the first,
    /// for [`Self::describe`].
    #[inline(always)]
    pub fn extend(
        &mut self,
        rx_heights_m: &[f32],
        first_target: usize,
        target_step: usize,
    ) -> usize {
        let start = self.count;
        self.count += rx_heights_m.len();
        self.rx_heights_m[start..self.count].copy_from_slice(rx_heights_m);
        for (index, target) in (0..).zip(&mut self.targets[start..self.count]) {
            *target = first_target as u32 + index * target_step as u32;
        }
        start
    }

    /// Sets what the links from `start` to `end` share. It may overwrite those that follow.
    #[inline(always)]
    pub fn describe<S: Simd>(&mut self, simd: S, start: usize, end: usize, shared: Shared<f32>) {
        for at in (start..end).step_by(LANES) {
            for (list, value) in self.shared.iter_mut().zip(shared.into_array()) {
                Lanes::splat(simd, value).store(list, at);
            }
        }
    }

    /// A vector of links, and their receivers' heights.
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, at: usize) -> (Shared<Lanes<S>>, Lanes<S>) {
        let rx_height_m = Lanes::load(simd, &self.rx_heights_m, at);
        let mut vectors = [rx_height_m; QUANTITIES];
        for (vector, list) in vectors.iter_mut().zip(self.shared.iter()) {
            *vector = Lanes::load(simd, list, at);
        }
        (Shared::from_array(vectors), rx_height_m)
    }

    #[inline(always)]
    pub fn targets(&self) -> &[u32] {
        &self.targets[..self.count]
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.count = 0;
    }
}
