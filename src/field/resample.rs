//! From a model's own columns to equal ones of latitude and longitude.

use glam::DVec2;
use rayon::prelude::*;

use super::Footprint;
use crate::geo::Region;
use crate::geo::wgs84::METRES_PER_DEGREE;

/// A grid that is turned or stretched is sampled up to this many times more finely than its own
/// cells, as long as a step stays within so many cells. A small grid needs more for a straight edge.
const OVERSAMPLINGS: [(f64, f64); 2] = [(2.0, 16e6), (8.0, 6e5)];
const MAX_SIDE: usize = 8192;

/// How many equal columns across `region` keep the detail of `footprint`.
pub fn columns_for(footprint: &Footprint, region: &Region, levels: usize) -> [usize; 2] {
    let (native, is_even) = (footprint.size(), footprint.even_axes());
    let is_fixed = *region == footprint.region();
    let plain = if is_fixed && matches!(footprint, Footprint::Rectilinear { .. }) {
        native.map(|count| count as f64)
    } else {
        let widest = 0f64.clamp(region.south, region.north).to_radians().cos();
        let sides_deg = [region.lon_span() * widest, region.lat_span()];
        sides_deg.map(|side_deg| side_deg * METRES_PER_DEGREE / footprint.cell_m())
    };
    let finest = OVERSAMPLINGS
        .map(|(most, cells)| (cells / (plain[0] * plain[1] * levels as f64)).sqrt().min(most));
    [0, 1].map(|axis| {
        let factor =
            if is_fixed && is_even[axis] { 1.0 } else { finest.into_iter().fold(1.0, f64::max) };
        ((plain[axis] * factor).ceil() as usize).clamp(1, MAX_SIDE.max(native[axis]))
    })
}

/// For each equal column, the model's columns around it.
pub struct Taps {
    own_columns: usize,
    taps: Vec<Tap>,
}

#[derive(Clone, Copy)]
struct Tap {
    /// The first of the four; `OUTSIDE` beyond the model's edge.
    first: u32,
    /// To the next along each axis: 0 at the edge.
    strides: [u32; 2],
    shares: [f32; 2],
}

const OUTSIDE: u32 = u32::MAX;

impl Taps {
    pub fn new(footprint: &Footprint, region: &Region, [width, length]: [usize; 2]) -> Self {
        let native = footprint.size();
        let tap = move |at: DVec2| {
            let along = |cells: f64, count: usize| {
                let centered = (cells - 0.5).clamp(0.0, count as f64 - 1.0);
                // A column on one of the model's own takes its value untouched.
                let is_on = (centered - centered.round()).abs() < 0.02;
                let centered = if is_on { centered.round() } else { centered };
                (centered as u32, centered.fract() as f32)
            };
            let ((x, x_share), (y, y_share)) = (along(at.x, native[0]), along(at.y, native[1]));
            let strides = [u32::from(x_share > 0.0), u32::from(y_share > 0.0) * native[0] as u32];
            Tap { first: y * native[0] as u32 + x, strides, shares: [x_share, y_share] }
        };
        let row = |y: usize| {
            let mut hint = None;
            (0..width).map(move |x| {
                let shares = [(x, width), (y, length)].map(|(i, n)| (i as f64 + 0.5) / n as f64);
                let (lat, lon) = region.at(shares[0], shares[1]);
                hint = footprint.locate(lat, lon, hint);
                hint.map_or(Tap { first: OUTSIDE, strides: [0; 2], shares: [0.0; 2] }, tap)
            })
        };
        let taps = (0..length).into_par_iter().flat_map_iter(row).collect();
        Self { own_columns: native[0] * native[1], taps }
    }

    /// Every layer of `own`, on the equal columns. Missing values do not bleed into the rest.
    pub fn apply(&self, native: &[f32]) -> Vec<f32> {
        let mut values = vec![f32::NAN; native.len() / self.own_columns * self.taps.len()];
        let layers =
            values.par_chunks_mut(self.taps.len()).zip(native.par_chunks(self.own_columns));
        layers.for_each(|(values, layer)| {
            for (value, tap) in values.iter_mut().zip(&self.taps) {
                *value = tap.read(layer);
            }
        });
        values
    }
}

impl Tap {
    fn read(&self, native: &[f32]) -> f32 {
        let ([along, across], [x, y]) = (self.strides, self.shares);
        if self.first == OUTSIDE {
            return f32::NAN;
        } else if along + across == 0 {
            return native[self.first as usize];
        }
        let offsets = [0, along, across, along + across];
        let weights = [(1.0 - x) * (1.0 - y), x * (1.0 - y), (1.0 - x) * y, x * y];
        let (mut sum, mut total) = (0.0, 0.0);
        for (offset, weight) in offsets.into_iter().zip(weights) {
            let value = native[(self.first + offset) as usize];
            if !value.is_nan() {
                sum += weight * value;
                total += weight;
            }
        }
        if total >= 0.5 { sum / total } else { f32::NAN }
    }
}
