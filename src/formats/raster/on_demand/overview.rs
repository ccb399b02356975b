//! A small copy of a large raster, repaired as a whole. It tells what no block can by itself:
//! whether the survey encloses a wide void, and whether a hollow is part of the sea.

use crate::field::blocks::Window;
use crate::field::{Placement, bilinear, patches, sea, voids};

pub struct Overview {
    size: [usize; 2],
    /// With its holes filled; `None` if the raster is too large to be copied.
    heights_m: Option<Vec<f32>>,
    is_hole: Vec<bool>,
    /// Whether a cell is beyond the survey, or beside one that is.
    is_near_gap: Vec<bool>,
    /// As [`sea::votes`], but with the verdict on each hollow that it shows.
    sea_votes: Vec<i8>,
}

impl Overview {
    pub fn new(placement: &Placement, mut heights_m: Vec<f32>, size: [usize; 2]) -> Self {
        let is_hole = voids::holes(&heights_m, size);
        voids::fill(&mut heights_m, size, &is_hole);
        let is_near_gap = (0..heights_m.len()).map(|index| {
            let cell = Window { first: Window::whole(size).sample(index), size: [1, 1] };
            let around = cell.grown(1, size);
            let mut rows = around.span(1).map(|y| &heights_m[y * size[0]..][around.span(0)]);
            rows.any(|row| row.iter().any(|height_m| height_m.is_nan()))
        });
        let is_near_gap = is_near_gap.collect();
        let mut sea_votes = sea::votes(placement, size);
        let surface_m = sea::flooded(&heights_m, size, &sea_votes);
        let is_low = heights_m.iter().map(|height_m| *height_m < 0.0).collect();
        for index in patches::patches(is_low, size).flatten() {
            let is_sea = surface_m.as_ref().is_some_and(|surface_m| surface_m[index] == 0.0);
            sea_votes[index] = if is_sea { 1 } else { -1 };
        }
        Self { size, heights_m: Some(heights_m), is_hole, is_near_gap, sea_votes }
    }

    /// It knows nothing but the coasts, and takes every wide void as the survey's end.
    pub fn of_coasts(placement: &Placement) -> Self {
        const SIZE: [usize; 2] = [128; 2];
        Self {
            size: SIZE,
            heights_m: None,
            is_hole: vec![false; SIZE[0] * SIZE[1]],
            is_near_gap: vec![true; SIZE[0] * SIZE[1]],
            sea_votes: sea::votes(placement, SIZE),
        }
    }

    pub fn has_heights(&self) -> bool {
        self.heights_m.is_some()
    }

    /// The cell over a sample of a level that has a size.
    fn cell(&self, sample: [usize; 2], of: [usize; 2]) -> usize {
        let [x, y] = [0, 1].map(|axis| sample[axis] * self.size[axis] / of[axis]);
        y * self.size[0] + x
    }

    pub fn is_near_gap(&self, sample: [usize; 2], of: [usize; 2]) -> bool {
        self.is_near_gap[self.cell(sample, of)]
    }

    pub fn is_hole(&self, sample: [usize; 2], of: [usize; 2]) -> bool {
        self.is_hole[self.cell(sample, of)]
    }

    pub fn sea_vote(&self, sample: [usize; 2], of: [usize; 2]) -> i8 {
        self.sea_votes[self.cell(sample, of)]
    }

    pub fn height_m(&self, sample: [usize; 2], of: [usize; 2]) -> f32 {
        let [x, y] = [0, 1].map(|axis| {
            (sample[axis] as f64 + 0.5) * self.size[axis] as f64 / of[axis] as f64 - 0.5
        });
        self.heights_m.as_ref().map_or(f32::NAN, |all| bilinear(all, self.size, x, y) as f32)
    }
}
