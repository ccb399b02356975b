//! What a volume's texture is made from.

use std::sync::{Arc, Mutex, PoisonError};

use bevy::math::DVec2;
use bevy::prelude::*;
use half::f16;
use half::slice::HalfFloatSliceExt;
use rayon::prelude::*;

use crate::color::Scale;
use crate::field::{Lattice, Mosaic};
use crate::geo::Above;

/// Layers that follow the ground follow it on at most this many columns a side.
const MAX_FLOOR_SIDE: usize = 1024;

/// Values are encoded this many at a time: a row of a brick.
const LINE: usize = crate::coverage::engine::brick::SIDE;

/// What a texture holds, and the queue by which its producer fills it. A new feed means a new texture.
pub struct TextureFeed {
    pub name: String,
    pub units: String,
    pub lattice: Lattice,
    pub encoding: Encoding,
    /// `None` for sea level.
    pub floor: Option<Arc<Floor>>,
    /// The time steps in each texel: 1, or 2 to blend between.
    pub steps: usize,
    /// Waiting for the render world.
    patches: Mutex<Vec<Patch>>,
}

/// What layers above ground stand on.
pub struct Floor {
    pub size: [usize; 2],
    pub heights_m: Vec<f32>,
    range_m: [f64; 2],
}

impl Floor {
    /// `None` if the layers stand on sea level.
    pub fn of_terrain(lattice: &Lattice, ground: &Mosaic) -> Option<Arc<Self>> {
        let ground = ground.within(&lattice.region());
        Self::sampled(lattice, |share| {
            let (lat, lon) = lattice.region().at(share.x, share.y);
            ground.height_m(lat, lon).unwrap_or(0.0) as f32
        })
    }

    /// From a height under each of the lattice's columns.
    pub fn of_columns(lattice: &Lattice, heights_m: &[f32]) -> Option<Arc<Self>> {
        let [width, length, _] = lattice.size();
        Self::sampled(lattice, |share| nearest(heights_m, [width, length], share))
    }

    fn sampled(lattice: &Lattice, height_m: impl Fn(DVec2) -> f32) -> Option<Arc<Self>> {
        if lattice.levels().above() != Above::Ground {
            return None;
        }
        let [width, length] = [0, 1].map(|axis| lattice.size()[axis].min(MAX_FLOOR_SIDE));
        let share = |index: usize, count: usize| (index as f64 + 0.5) / count as f64;
        let shares = (0..width * length)
            .map(|i| DVec2::new(share(i % width, width), share(i / width, length)));
        let heights_m: Vec<f32> = shares.map(height_m).collect();
        let range_m =
            [f32::min, f32::max].map(|end| heights_m.iter().copied().fold(f32::NAN, end).into());
        (range_m != [0.0; 2]).then(|| Arc::new(Self { size: [width, length], heights_m, range_m }))
    }

    /// At shares of the way east and north.
    pub fn at(&self, share: DVec2) -> f64 {
        if self.size.contains(&1) {
            return nearest(&self.heights_m, self.size, share).into();
        }
        let at = share * DVec2::from(self.size.map(|count| count as f64)) - 0.5;
        crate::field::bilinear(&self.heights_m, self.size, at.x, at.y)
    }
}

fn nearest(values: &[f32], size: [usize; 2], share: DVec2) -> f32 {
    let [x, y] =
        [0, 1].map(|axis| ((share[axis] * size[axis] as f64) as usize).min(size[axis] - 1));
    values[y * size[0] + x]
}

impl TextureFeed {
    pub fn new(
        name: &str,
        units: &str,
        lattice: &Lattice,
        encoding: Encoding,
        floor: Option<Arc<Floor>>,
        steps: usize,
    ) -> Self {
        let (name, units, lattice) = (name.to_owned(), units.to_owned(), lattice.clone());
        Self { name, units, lattice, encoding, floor, steps, patches: Mutex::default() }
    }

    /// Sets a rectangle of whole columns.
    pub fn post(&self, patch: Patch) {
        let mut patches = self.patches.lock().unwrap_or_else(PoisonError::into_inner);
        patches.retain(|older| older.corner != patch.corner);
        patches.push(patch);
    }

    pub fn take_patches(&self) -> Vec<Patch> {
        std::mem::take(&mut self.patches.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn cells(&self) -> UVec3 {
        UVec3::from(self.lattice.size().map(|count| count as u32))
    }

    /// A column's width at the region's middle latitude, and its length.
    pub fn column_m(&self) -> DVec2 {
        DVec2::from(self.lattice.region().size_m()) / self.cells().xy().as_dvec2()
    }

    pub fn floor_range_m(&self) -> [f64; 2] {
        self.floor.as_ref().map_or([0.0; 2], |floor| floor.range_m)
    }

    /// Whether it is one thin layer that follows the ground, and so is painted on the ground.
    pub fn is_draped(&self) -> bool {
        let levels = self.lattice.levels();
        levels.count() == 1
            && levels.above() == Above::Ground
            && levels.top_m() - levels.bottom_m() <= 100.0
    }

    /// The bottom and the top. A map at one height is given some thickness to be seen by.
    pub fn drawn_heights_m(&self) -> [f64; 2] {
        let (bottom_m, top_m) = (self.lattice.levels().bottom_m(), self.lattice.levels().top_m());
        match () {
            () if self.is_draped() => [0.0, 1.0],
            () if top_m > bottom_m => [bottom_m, top_m],
            () => [bottom_m, bottom_m + (0.25 * self.column_m().min_element()).min(200.0)],
        }
    }
}

pub struct Patch {
    pub corner: [usize; 2],
    pub columns: [usize; 2],
    /// For each cell, running east, north and up, and each time step: two halves, a coded value and 1, or two zeros if missing. After filtering,
    /// the first over the second is the mean of those neighbours that have a value, so that the
    /// missing ones do not bleed in.
    pub texels: Vec<u32>,
    /// If not, `texels` has only the first half of each pair.
    pub has_gaps: bool,
}

impl Patch {
    /// All of a grid. If no value is missing, it takes half the memory and is quicker to sample.
    pub fn whole(columns: [usize; 2], mut texels: Vec<u32>) -> Self {
        let has_gaps = texels.contains(&0);
        if !has_gaps {
            let codes = |pair: &[u32]| pair[0] & 0xffff | pair[pair.len() - 1] << 16;
            texels = texels.chunks(2).map(codes).collect();
        }
        Self { corner: [0, 0], columns, texels, has_gaps }
    }
}

/// Brings values to around 1, where half precision serves.
#[derive(Clone, Copy, PartialEq)]
pub struct Encoding {
    pub scale: Scale,
    pub offset: f32,
    pub span: f32,
    /// If values are whole numbers from 1 that name things: how many there are before they repeat.
    /// Such values are never blended.
    pub classes: Option<f32>,
}

impl Encoding {
    /// Encodes the range from 0 to 1.
    pub fn spanning(scale: Scale, (low, high): (f32, f32)) -> Self {
        Self {
            scale,
            offset: scale.apply(low),
            span: scale.apply(high) - scale.apply(low),
            classes: None,
        }
    }

    pub fn code(&self, value: f32) -> f32 {
        (self.scale.apply(value) - self.offset) / self.span
    }

    /// The cells of one or two time steps, as a [`Patch`] holds them.
    pub fn texels(&self, steps: &[&[f32]]) -> Vec<u32> {
        let mut texels = vec![0; steps.len() * steps[0].len()];
        texels.par_chunks_mut(steps.len() * LINE).with_min_len(512).enumerate().for_each(
            |(line, texels)| {
                let mut codes = [0; LINE];
                let count = texels.len() / steps.len();
                for (step, values) in steps.iter().enumerate() {
                    self.code_line(&values[line * LINE..][..count], &mut codes[..count]);
                    texels[step..]
                        .iter_mut()
                        .step_by(steps.len())
                        .zip(codes)
                        .for_each(|(texel, code)| *texel = code);
                }
            },
        );
        texels
    }

    /// The texels of at most [`LINE`] values.
    pub fn code_line(&self, values: &[f32], texels: &mut [u32]) {
        const GREATEST: f32 = 60_000.0;
        let (mut codes, mut halves) = ([0.0; LINE], [f16::ZERO; LINE]);
        let pairs = codes.iter_mut().zip(values);
        match (self.scale, self.classes) {
            // Without a branch, since live coverage waits for it.
            (Scale::Linear, None) => pairs.for_each(|(code, value)| {
                *code = ((value - self.offset) * self.span.recip()).clamp(-GREATEST, GREATEST)
            }),
            (Scale::Linear, Some(count)) => {
                pairs.for_each(|(code, value)| *code = self.code((value - 1.0) % count + 1.0))
            }
            // Were zero encoded as far below as it truly is, it would swallow its neighbours.
            _ => {
                let floor = self.scale.value_from(self.offset);
                pairs
                    .filter(|(_, value)| **value > floor)
                    .for_each(|(code, value)| *code = self.code(*value).clamp(0.0, GREATEST));
            }
        }
        halves.convert_from_f32_slice(&codes);
        for ((texel, half), value) in texels.iter_mut().zip(halves.iter()).zip(values) {
            let present = u32::from(f16::ONE.to_bits()) << 16 | u32::from(half.to_bits());
            *texel = present * u32::from(!value.is_nan());
        }
    }
}
