use bevy::prelude::{Component, Reflect, ReflectComponent, ReflectDefault};
use glam::Vec3;
use serde::{Deserialize, Serialize};

use super::engine::cells::MAX_MAP_SIDE;
use super::view::DBUV_AT_ONE_W_PER_M2;
use super::{CoverageView, Form, ModelChoice, Quantity, Receiver};
use crate::field::{Lattice, Levels};
use crate::geo::{Above, GeoPosition, LocalFrame, Region, distance_m};
use crate::invalid::{Invalid, Within, require};
use crate::itm::{Environment, FREQUENCIES_MHZ, Variability};

/// The longest path that any model is given.
const MAX_PATH_M: f64 = 2000e3;

/// The bottom and the top of a coverage volume.
#[derive(Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Heights {
    /// The underside of the lowest layer.
    pub bottom_m: f64,
    /// The top of the highest layer. With one layer it may equal the bottom.
    pub top_m: f64,
    /// Above sea level the layers are level; above ground they follow the terrain.
    pub above: Above,
}

impl Heights {
    /// The heights from `bottom_m` to `top_m`.
    pub const fn new(bottom_m: f64, top_m: f64, above: Above) -> Self {
        Self { bottom_m, top_m, above }
    }
}

impl Default for Heights {
    fn default() -> Self {
        Self::new(0.0, 3000.0, Above::SeaLevel)
    }
}

/// How many cells a coverage volume has along each axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Reflect, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Cells {
    /// From west to east.
    pub east: u32,
    /// From south to north.
    pub north: u32,
    /// From bottom to top.
    pub up: u32,
}

impl Cells {
    /// The counts along the three axes.
    pub const fn new(east: u32, north: u32, up: u32) -> Self {
        Self { east, north, up }
    }
}

impl Default for Cells {
    fn default() -> Self {
        Self::new(256, 256, 64)
    }
}

/// The frequencies that count towards the total, both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Band {
    /// The lowest.
    pub min_mhz: f64,
    /// The highest.
    pub max_mhz: f64,
}

impl Default for Band {
    /// All that ITM covers. It shuts out no emitter, whatever the model.
    fn default() -> Self {
        Self { min_mhz: *FREQUENCIES_MHZ.start(), max_mhz: *FREQUENCIES_MHZ.end() }
    }
}

impl Band {
    /// Whether a frequency is in the band.
    pub fn contains(&self, frequency_mhz: f64) -> bool {
        (self.min_mhz..=self.max_mhz).contains(&frequency_mhz)
    }

    /// The same, but the default band admits whatever a wider model computes.
    pub(crate) fn admits(&self, frequency_mhz: f64) -> bool {
        self.contains(frequency_mhz) || *self == Self::default()
    }
}

/// Where, how finely and under what conditions to predict the emitters' signals.
///
/// On an entity, the prediction is kept up to date and drawn as a volume.
#[derive(Component, Clone, Debug, PartialEq, Reflect)]
#[reflect(Component, Default, Clone)]
#[non_exhaustive]
pub struct Coverage {
    /// The outer edges of the cells.
    pub region: Region,
    /// The bottom and the top.
    pub heights: Heights,
    /// The number of cells.
    pub cells: Cells,
    /// The longest interval of a terrain profile; `None` takes the terrain's own spacing.
    pub profile_step_m: Option<f64>,
    /// The air and the ground.
    pub environment: Environment,
    /// The quantile to predict.
    pub variability: Variability,
    /// Only emitters in this band count.
    pub band: Band,
    /// What listens in every cell.
    pub receiver: Receiver,
    /// What is shown.
    pub view: CoverageView,
    /// What predicts the losses.
    pub model: ModelChoice,
}

impl Default for Coverage {
    /// A kilometre to each side of the default `WorldOrigin`.
    fn default() -> Self {
        Self::around(GeoPosition::default(), 1000.0)
    }
}

impl Coverage {
    /// The longest path that any model is given.
    pub const MAX_PATH_M: f64 = MAX_PATH_M;

    /// Coverage of a region, from sea level to 3000 m in 256 × 256 × 64 cells.
    pub fn new(region: Region) -> Self {
        Self {
            region,
            heights: Heights::default(),
            cells: Cells::default(),
            profile_step_m: None,
            environment: Environment::default(),
            variability: Variability::default(),
            band: Band::default(),
            receiver: Receiver::default(),
            view: CoverageView::default(),
            model: ModelChoice::default(),
        }
    }

    /// Coverage of the box that reaches `radius_m` from `center` to each side.
    pub fn around(center: GeoPosition, radius_m: f64) -> Self {
        Self::new(Region::around(center, radius_m))
    }

    /// Coverage of the box between two opposite corners in a game's own world, in metres with Y up.
    /// `origin` is the app's `WorldOrigin`.
    pub fn in_box(origin: &LocalFrame, corner: Vec3, opposite: Vec3) -> Self {
        let (min, max) = (corner.min(opposite).as_dvec3(), corner.max(opposite).as_dvec3());
        let outline = [min, min.with_x(max.x), min.with_z(max.z), max].map(|point| {
            let place = origin.to_geo(point.with_y(0.0));
            Region::point(place.lat, place.lon)
        });
        let region = outline.iter().fold(outline[0], |all, place| all.union(place));
        Self { heights: Heights::new(min.y, max.y, Above::SeaLevel), ..Self::new(region) }
    }

    /// Checks each value against its limits.
    pub fn validate(&self) -> Result<(), Invalid> {
        self.lattice()?;
        if let (Form::Map { .. }, Some(resolution_m)) = (self.view.form, self.view.resolution_m) {
            self.columns_at(resolution_m).within("view")?;
        }
        self.validate_conditions()
    }

    /// All but the cells.
    pub(crate) fn validate_conditions(&self) -> Result<(), Invalid> {
        self.model.validate()?;
        if let Some(step_m) = self.profile_step_m {
            require("profile_step_m", step_m, 1.0..=10_000.0)?;
        }
        self.environment.validate().map_err(Invalid::from).within("environment")?;
        self.variability.validate().map_err(Invalid::from).within("variability")?;
        require("min_mhz", self.band.min_mhz, 0.0..=1e6).within("band")?;
        require("max_mhz", self.band.max_mhz, self.band.min_mhz..=1e6).within("band")?;
        self.receiver.validate()?;
        self.view.validate().within("view")
    }

    /// The least value that counts as covered. Unless the view gives one, it is the receiver's
    /// sensitivity, a field of 40 dBµV/m, a ratio of 10 dB, a margin of 0 dB, or one emitter.
    pub fn threshold(&self) -> f64 {
        const FIELD_DBUV: f64 = 40.0;
        self.view.threshold.unwrap_or(match self.view.quantity {
            Quantity::Power => self.receiver.sensitivity_dbm,
            Quantity::FieldStrength => FIELD_DBUV,
            Quantity::PowerDensity => 10f64.powf((FIELD_DBUV - DBUV_AT_ONE_W_PER_M2) / 10.0),
            Quantity::Sinr => 10.0,
            Quantity::Margin => 0.0,
            Quantity::BestServer | Quantity::LineOfSight => 1.0,
        })
    }

    /// How far above ground a map of the lowest covered height looks.
    pub fn ceiling_m(&self) -> f64 {
        self.view.ceiling_m.unwrap_or(self.heights.top_m)
    }

    /// The cells of the volume.
    pub fn lattice(&self) -> Result<Lattice, Invalid> {
        self.region.validate().within("region")?;
        let reach_m = self.farthest_m(self.region.center());
        if reach_m > MAX_PATH_M {
            let cause = format!(
                "is {:.0} km across, but the model ends at 2000 km. Is west east of east?",
                reach_m / 500.0
            );
            return Err(Invalid::new("region", cause));
        }
        let (Heights { bottom_m, top_m, above }, cells) = (self.heights, self.cells);
        require("up", cells.up as usize, 1..=Levels::MAX_COUNT).within("cells")?;
        let lowest_m = if above == Above::Ground { 0.0 } else { -1000.0 };
        require("bottom_m", bottom_m, lowest_m..=100_000.0).within("heights")?;
        let least_top_m = if cells.up == 1 { bottom_m } else { bottom_m + 1.0 };
        require("top_m", top_m, least_top_m..=100_000.0).within("heights")?;
        let levels = Levels::even(bottom_m, top_m, cells.up as usize, above).within("heights")?;
        Lattice::new(self.region, [cells.east as usize, cells.north as usize], levels)
    }

    /// How many columns, east and north, the region takes if none may be wider than this.
    pub fn columns_at(&self, resolution_m: f64) -> Result<[usize; 2], Invalid> {
        require("resolution_m", resolution_m, 0.1..=100_000.0)?;
        let (width_m, length_m) = self.region.size_m();
        // A region that is a whole number of cells wide must not get one more by rounding.
        let counts =
            [width_m, length_m].map(|side_m| (side_m / resolution_m - 1e-6).ceil().max(1.0));
        if counts[0].max(counts[1]) > MAX_MAP_SIDE {
            let cause = format!(
                "is {resolution_m}, which makes {} × {} cells, but a side has at most {MAX_MAP_SIDE}. Give {} or more, or a smaller region",
                counts[0],
                counts[1],
                (10.0 * width_m.max(length_m) / MAX_MAP_SIDE).ceil() / 10.0
            );
            return Err(Invalid::new("resolution_m", cause));
        }
        Ok(counts.map(|count| count as usize))
    }

    /// The distance from a place to the farthest corner or middle of a side.
    pub(crate) fn farthest_m(&self, from: GeoPosition) -> f64 {
        let shares = [0.0, 0.5, 1.0];
        let outline =
            shares.iter().flat_map(|east| shares.map(|north| self.region.at(*east, north)));
        outline
            .map(|(lat, lon)| distance_m(from, GeoPosition::above_ground(lat, lon, 0.0)))
            .fold(0.0, f64::max)
    }
}
