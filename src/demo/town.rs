//! The air over an invented industrial town, from Gaussian plumes in a turning sea breeze.

use std::f64::consts::TAU;

use glam::DVec2;
use noise::{NoiseFn, Perlin};
use serde::{Deserialize, Serialize};

use crate::field::{GridSeries, Lattice, Levels, Moment, Timeline};
use crate::geo::{Above, GeoPosition, Region};
use crate::invalid::{Invalid, Within, require};

const COLUMNS: [usize; 2] = [79, 69];
const LEVELS_M: [f64; 12] =
    [15.0, 50.0, 100.0, 165.0, 245.0, 340.0, 450.0, 580.0, 730.0, 900.0, 1100.0, 1330.0];
const TOP_M: f64 = 1450.0;
const SPECIES: [&str; 6] = ["SO2", "NO2", "PM2.5", "PM10", "CO", "O3"];
/// In µg/m³, in the order of `SPECIES`.
const BACKGROUNDS: [f64; 6] = [0.02, 0.03, 0.02, 0.04, 0.3, 45.0];

struct Stack {
    /// From the middle, in shares of the region's sides.
    offset: DVec2,
    /// After the plume has risen.
    height_m: f64,
    /// How wide the source is to begin with.
    width_m: f64,
    /// Of the five emitted species.
    g_per_s: [f64; 5],
    follows_traffic: bool,
}

const fn stack(x: f64, y: f64, height_m: f64, width_m: f64, g_per_s: [f64; 5]) -> Stack {
    Stack { offset: DVec2::new(x, y), height_m, width_m, g_per_s, follows_traffic: height_m < 30.0 }
}

/// A power station, a smelter, a cement works, and the town's streets.
const STACKS: [Stack; 4] = [
    stack(-0.24, 0.14, 520.0, 280.0, [900.0, 350.0, 60.0, 80.0, 150.0]),
    stack(-0.20, -0.16, 300.0, 280.0, [450.0, 40.0, 90.0, 130.0, 900.0]),
    stack(0.02, -0.02, 160.0, 280.0, [50.0, 90.0, 70.0, 320.0, 120.0]),
    stack(-0.12, 0.0, 15.0, 1100.0, [3.0, 45.0, 9.0, 14.0, 500.0]),
];

/// The recipe for a synthetic day of six species on 79 × 69 × 12 cells.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Town {
    /// Where it lies. The default is open ocean, east of the default [`Island`](super::Island).
    pub region: Region,
    /// Each seed gives other eddies.
    pub seed: u32,
    /// The town's midnight, at which the 24 hours start.
    pub start: Moment,
}

impl Default for Town {
    fn default() -> Self {
        let region = Region { south: -32.4, north: -32.1, west: -134.95, east: -134.55 };
        let midnight = Moment::on_day(2025, 1, 15).unwrap_or(Moment::UNIX_EPOCH);
        Self { region, seed: 1, start: midnight.plus_seconds(9.0 * 3600.0) }
    }
}

impl Town {
    /// One series for each species, in µg/m³.
    pub fn generate(&self) -> Result<Vec<GridSeries>, Invalid> {
        self.region.validate().within("region")?;
        require("seed", self.seed, 0..=1_000_000_000)?;
        let levels = Levels::new(LEVELS_M.into(), 0.0, TOP_M, Above::Ground)?;
        let lattice = Lattice::new(self.region, COLUMNS, levels)?;
        let hours = (0..=24).map(|hour| self.start.plus_seconds(3600.0 * f64::from(hour)));
        let (timeline, town) = (Timeline::new(hours.collect())?, *self);
        let eddies = Perlin::new(self.seed);
        let series = |(species, name): (usize, &&str)| {
            GridSeries::from_fn(
                name,
                "µg/m³",
                lattice.clone(),
                timeline.clone(),
                move |at, now| {
                    town.concentration(&eddies, species, at, now.seconds_since(town.start) / 3600.0)
                        as f32
                },
            )
        };
        Ok(SPECIES.iter().enumerate().map(series).collect())
    }

    fn concentration(&self, eddies: &Perlin, species: usize, at: GeoPosition, hour: f64) -> f64 {
        let (region, size_m) = (self.region, DVec2::from(self.region.size_m()));
        let east = (region.unwrap_lon(at.lon) - region.west) / region.lon_span();
        let place_m =
            (DVec2::new(east, (at.lat - region.south) / region.lat_span()) - 0.5) * size_m;
        let sun = (TAU * (hour - 7.0) / 24.0).sin().max(0.0);
        let speed_m_s = 3.0 + 2.5 * sun;
        let plume = |stack: &Stack, emitted: usize| {
            let offset_m = place_m - stack.offset * size_m;
            let age_h = offset_m.length() / speed_m_s / 3600.0;
            // The air here left the stack in the wind of that time, which bends the plume.
            let left_h = hour - age_h;
            let wobble = eddies.get([0.45 * left_h, 9.0 * stack.offset.y + 0.5, 0.5]);
            let wind =
                DVec2::from_angle(0.55 * (TAU * (left_h - 10.0) / 24.0).sin() + 0.3 * wobble);
            let (along_m, across_m) = (offset_m.dot(wind), offset_m.perp_dot(wind));
            let downwind_m = along_m.max(0.0);
            let wide_m = stack.width_m + (0.035 + 0.04 * sun) * downwind_m;
            let tall_m = 45.0 + (0.55 + 1.3 * sun) * downwind_m.sqrt();
            let center_m = stack.height_m * (1.0 - 0.75 * (-downwind_m / 1200.0).exp());
            let bell = |away_m: f64, sigma_m: f64| (-0.5 * (away_m / sigma_m).powi(2)).exp();
            // The ground reflects what reaches it.
            let vertical =
                bell(at.height_m - center_m, tall_m) + bell(at.height_m + center_m, tall_m);
            let rush = 0.2 + bell(left_h - 8.0, 1.8) + bell(left_h - 17.5, 2.2);
            let g_per_s = stack.g_per_s[emitted] * if stack.follows_traffic { rush } else { 1.0 };
            let shape =
                bell(across_m, wide_m) * bell(along_m - downwind_m, stack.width_m) * vertical;
            (1e6 * g_per_s * shape / (TAU * speed_m_s * wide_m * tall_m), age_h)
        };
        let puffs =
            eddies.get([place_m.x / 1700.0 - 0.5 * hour, place_m.y / 1700.0, at.height_m / 350.0]);
        let added = |stack: &Stack| match SPECIES[species] {
            // Fresh nitrogen oxides eat ozone. In sunlight, older ones make it.
            "O3" => {
                let (oxides, age_h) = plume(stack, 1);
                oxides * (4.0 * sun * age_h.min(1.5) - 0.5)
            }
            _ => plume(stack, species).0,
        };
        (BACKGROUNDS[species] + STACKS.iter().map(added).sum::<f64>() * (1.1 * puffs).exp())
            .max(0.0)
    }
}
