//! An invented mountainous island, from gradient noise.

use noise::{Fbm, MultiFractal, NoiseFn, Perlin};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::field::Heightfield;
use crate::geo::Region;
use crate::invalid::{Invalid, Within, require};

/// The recipe for a synthetic island that fills a region and meets the sea before its edges.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Island {
    /// Where it lies. The default is open ocean in the South Pacific.
    pub region: Region,
    /// Each seed gives another island.
    pub seed: u32,
    /// The height of its highest summit.
    pub peak_m: f64,
    /// Samples along each side.
    pub samples: u32,
}

impl Default for Island {
    fn default() -> Self {
        let region = Region { south: -32.5, north: -32.0, west: -135.625, east: -135.0 };
        Self { region, seed: 1, peak_m: 2000.0, samples: 769 }
    }
}

impl Island {
    /// Checks the recipe without following it.
    pub fn validate(&self) -> Result<(), Invalid> {
        self.region.validate().within("region")?;
        require("seed", self.seed, 0..=1_000_000_000)?;
        require("peak_m", self.peak_m, 1.0..=9000.0)?;
        require("samples", self.samples, 16..=4097)
    }

    /// Makes the terrain.
    pub fn generate(&self) -> Result<Heightfield, Invalid> {
        self.validate()?;
        let side = self.samples as usize;
        let relief = Relief::new(self.seed);
        let across = |index: usize| 2.0 * index as f64 / (side - 1) as f64 - 1.0;
        let mut heights: Vec<f32> = (0..side * side)
            .into_par_iter()
            .map(|index| relief.height(across(index % side), across(index / side)) as f32)
            .collect();
        let scale = self.peak_m as f32 / heights.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
        heights.iter_mut().for_each(|height| *height *= scale);
        Heightfield::new(self.region, [side, side], heights)
    }
}

struct Relief {
    coast: Fbm<Perlin>,
    ridges: Perlin,
}

impl Relief {
    fn new(seed: u32) -> Self {
        Self {
            coast: Fbm::new(seed).set_octaves(6).set_frequency(1.7),
            ridges: Perlin::new(seed + 100),
        }
    }

    /// In arbitrary units, for `x` and `y` from -1 to 1.
    fn height(&self, x: f64, y: f64) -> f64 {
        let radius = x.hypot(y);
        let edge_fade = (1.0 - radius.powi(8)).max(0.0);
        let inland =
            (0.84 - radius + 0.5 * self.coast.get([x + 3.1, y - 7.7]) * edge_fade).max(0.0);
        if inland == 0.0 {
            return 0.0;
        }
        // Each octave is folded into sharp crests, and is strongest on the crests of the last.
        let bend = 0.12 * self.ridges.get([2.3 * x + 40.5, 2.3 * y + 9.5]);
        let (mut point, mut size, mut crest, mut sum) =
            ([2.4 * (x + bend), 2.4 * (y - bend)], 1.0, 1.0, 0.0);
        for _ in 0..7 {
            let fold = (1.0 - self.ridges.get(point).abs()).powi(2);
            sum += size * crest * fold;
            crest = (0.25 + crest * fold).min(1.0);
            size *= 0.53;
            point = [1.6 * point[0] - 1.2 * point[1] + 5.3, 1.2 * point[0] + 1.6 * point[1] - 2.9];
        }
        (1.0 - (-3.0 * inland).exp()) * (0.03 + sum.powf(1.4))
    }
}
