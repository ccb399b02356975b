//! A rectangle of samples, and how heights are read between them.

use std::ops::Range;

/// A rectangle of a raster's columns and rows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    pub first: [usize; 2],
    pub size: [usize; 2],
}

impl Window {
    pub fn whole(size: [usize; 2]) -> Self {
        Self { first: [0, 0], size }
    }

    /// Its columns for axis 0, and its rows for axis 1.
    pub fn span(&self, axis: usize) -> Range<usize> {
        self.first[axis]..self.first[axis] + self.size[axis]
    }

    pub fn contains(&self, [x, y]: [usize; 2]) -> bool {
        self.span(0).contains(&x) && self.span(1).contains(&y)
    }

    /// With a margin, as far as a raster of a size reaches.
    pub fn grown(&self, margin: usize, within: [usize; 2]) -> Self {
        let first = self.first.map(|index| index.saturating_sub(margin));
        let end = |axis: usize| (self.span(axis).end + margin).min(within[axis]);
        Self { first, size: [0, 1].map(|axis| end(axis) - first[axis]) }
    }

    /// The raster's column and row of one of its own samples.
    pub fn sample(&self, index: usize) -> [usize; 2] {
        [self.first[0] + index % self.size[0], self.first[1] + index / self.size[0]]
    }

    /// Of its own samples, those of a part of it.
    pub fn crop<T: Copy>(&self, values: &[T], part: Self) -> Vec<T> {
        let mut cropped = Vec::with_capacity(part.size[0] * part.size[1]);
        for row in part.span(1) {
            let start = (row - self.first[1]) * self.size[0] + part.first[0] - self.first[0];
            cropped.extend_from_slice(&values[start..][..part.size[0]]);
        }
        cropped
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Surface {
    /// The land, and the sea's surface.
    Top,
    /// The land, and the sea bed.
    Solid,
}

pub struct Block {
    pub window: Window,
    /// NaN where the survey ends.
    pub values: Vec<f32>,
    /// The same with the sea bed, if it has any.
    pub solid: Option<Vec<f32>>,
    pub filled_voids: usize,
}

impl Block {
    pub fn new(window: Window, values: Vec<f32>) -> Self {
        Self { window, values, solid: None, filled_voids: 0 }
    }

    /// With the sea's surface over its values, if there is any.
    pub fn under(mut self, surface_m: Option<Vec<f32>>) -> Self {
        self.solid = surface_m.map(|surface_m| std::mem::replace(&mut self.values, surface_m));
        self
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.values[..]) * (1 + usize::from(self.solid.is_some()))
    }

    #[inline]
    pub fn all(&self, surface: Surface) -> &[f32] {
        self.solid.as_ref().filter(|_| surface == Surface::Solid).unwrap_or(&self.values)
    }

    /// Its part of one of the raster's rows.
    #[inline]
    pub fn row(&self, surface: Surface, row: usize) -> &[f32] {
        let Window { first, size } = self.window;
        &self.all(surface)[(row - first[1]) * size[0]..][..size[0]]
    }

    pub fn value(&self, surface: Surface, [x, y]: [usize; 2]) -> f32 {
        self.row(surface, y)[x - self.window.first[0]]
    }

    /// One of its samples, the next, and the two above those; `None` if it ends before them.
    #[inline]
    pub fn quad(&self, surface: Surface, [x, y]: [usize; 2]) -> Option<[f32; 4]> {
        let Window { first, size: [width, length] } = self.window;
        let [column, row] = [x - first[0], y - first[1]];
        (column + 1 < width && row + 1 < length).then(|| {
            let values = &self.all(surface)[row * width + column..][..width + 2];
            [values[0], values[1], values[width], values[width + 1]]
        })
    }
}

/// Where a place lies along one axis: after which sample, and how far towards the next.
#[derive(Clone, Copy)]
pub struct Tap {
    pub index: usize,
    pub share: f64,
}

impl Tap {
    /// It is clamped to the edges.
    #[inline]
    pub fn new(at: f64, count: usize) -> Self {
        // Signed conversions are single instructions.
        let index = (at as i64).min(count as i64 - 2).max(0);
        Self { index: index as usize, share: (at - index as f64).clamp(0.0, 1.0) }
    }

    /// 1 if the next sample is the nearer.
    #[inline]
    pub fn nearer(self) -> usize {
        usize::from(self.share >= 0.5)
    }
}

/// Bilinear, or NaN where there is no height.
#[inline]
pub fn blend(quad: [f32; 4], [east, north]: [Tap; 2]) -> f64 {
    let along =
        |from: f32, to: f32| f64::from(from) + (f64::from(to) - f64::from(from)) * east.share;
    let south_m = along(quad[0], quad[1]);
    let between = south_m + (along(quad[2], quad[3]) - south_m) * north.share;
    // Along the end of a survey, each sample stands for its own cell.
    if between.is_nan() { quad[2 * north.nearer() + east.nearer()].into() } else { between }
}
