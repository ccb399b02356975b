//! Made-up volumes with structure along every axis.

use super::reference::Medium;
use bevy_tropo::color::OpacityStop;
use bevy_tropo::prelude::*;

pub const TOWN: Region = Region { south: 44.0, north: 44.3, west: -71.4, east: -71.0 };

pub fn even(top_m: f64, count: usize) -> Levels {
    Levels::even(0.0, top_m, count, Above::SeaLevel).unwrap()
}

/// Lumps from 0 to 1, with clear air between them. Straight down, density 1 has `optical_depth`.
pub fn lumps(region: Region, columns: [usize; 2], levels: Levels, optical_depth: f32) -> Medium {
    let top_m = levels.top_m();
    let lattice = Lattice::new(region, columns, levels).unwrap();
    let grid = Grid::from_fn("lumps", "", lattice, |at| {
        let x = (at.lon - region.west).rem_euclid(360.0) / region.lon_span();
        let (y, z) = ((at.lat - region.south) / region.lat_span(), at.height_m / top_m);
        let turn = std::f64::consts::TAU;
        let wave = (2.0 * turn * x + 2.0 * z).sin() * (9.0 * y - 3.0 * z).cos();
        (0.4 + 0.6 * wave * (1.0 - 0.3 * y)).max(0.0) as f32
    });
    let mut transfer = TransferFunction::default();
    transfer.range = Some((0.0, 1.0));
    transfer.opacity = vec![OpacityStop(0.3, 0.0), OpacityStop(1.0, 1.0)];
    transfer.extinction_per_km = Some(optical_depth * 1000.0 / top_m as f32);
    Medium { grid, transfer }
}

pub fn over_town() -> Medium {
    lumps(TOWN, [48, 40], even(4000.0, 16), 4.0)
}

impl Medium {
    pub fn with_values(self, change: impl Fn(GeoPosition, f32) -> f32) -> Self {
        let (lattice, [width, length, _]) = (self.grid.lattice(), self.grid.lattice().size());
        let changed = self.grid.values().iter().enumerate().map(|(index, value)| {
            change(
                lattice.center([index % width, index / width % length, index / width / length]),
                *value,
            )
        });
        Self { grid: Grid::new("lumps", "", lattice.clone(), changed.collect()).unwrap(), ..self }
    }
}
