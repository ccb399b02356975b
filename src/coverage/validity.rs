//! Where the equations are carried on beyond the range in which the model was validated.

use rayon::prelude::*;

use super::Study;
use super::column::Column;
use super::source::Source;
use crate::geo::Site;
use crate::itm::medium::{self, SURFACE_REFRACTIVITIES};
use crate::itm::{HEIGHTS_M, Profile};

bitflags::bitflags! {
    /// The ways in which a link lies outside the model's validated range.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Caveats: u8 {
        /// An antenna is more than 3000 m above ground.
        const TOO_HIGH = 1;
        /// The path is shorter than 1 km.
        const TOO_NEAR = 2;
        /// The surface refractivity was outside 150 to 400 N-units, and was clamped.
        const REFRACTIVITY_CLAMPED = 4;
    }
}

impl Caveats {
    /// Each caveat in words.
    pub fn describe(self) -> impl Iterator<Item = &'static str> {
        let words = [
            (Self::TOO_HIGH, "over 3000 m above ground"),
            (Self::TOO_NEAR, "under 1 km of path"),
            (Self::REFRACTIVITY_CLAMPED, "surface refractivity clamped"),
        ];
        words.into_iter().filter(move |(caveat, _)| self.contains(*caveat)).map(|(_, words)| words)
    }

    pub(super) fn of_geometry(highest_antenna_m: f64, distance_m: f64) -> Self {
        let mut caveats = Self::empty();
        caveats.set(Self::TOO_HIGH, highest_antenna_m > *HEIGHTS_M.end());
        caveats.set(Self::TOO_NEAR, distance_m < 1000.0);
        caveats
    }
}

impl Study {
    /// For each cell above ground, the caveats of all its links that count.
    pub fn caveats(&self) -> Vec<Caveats> {
        let [width, length, _] = self.lattice.size();
        let column = |index: usize| Column::new(self, [index % width, index / width]);
        let columns: Vec<_> = (0..width * length).into_par_iter().map(column).collect();
        let in_range = |source: &Source, elevation_m: f64| {
            SURFACE_REFRACTIVITIES
                .contains(&medium::surface_refractivity(&source.link, elevation_m))
        };
        // Profiles are slow to read one by one, and hardly any terrain makes them matter here.
        let may_clamp = self.counting().any(|source| {
            !self.surface.range_m.into_iter().all(|ground_m| in_range(source, ground_m.into()))
        });
        let column_caveats = |column: &Column| {
            let site = std::cell::LazyCell::new(|| Site::new(column.lat, column.lon));
            let each = self.counting().map(|source| {
                // A hundredth of a degree is over a kilometre, and spares the trigonometry.
                let distance_m = if (source.site.lat - column.lat).abs() < 0.01 {
                    source.site.distance_m(&site)
                } else {
                    f64::INFINITY
                };
                let mut caveats = Caveats::of_geometry(source.link.tx_height_m, distance_m);
                if may_clamp {
                    let (spacing_m, elevations_m) = self.profile_over(&self.surface, source, &site);
                    let mean_m = Profile::new(spacing_m, &elevations_m).mean_elevation_m();
                    caveats.set(Caveats::REFRACTIVITY_CLAMPED, !in_range(source, mean_m));
                }
                caveats
            });
            each.collect::<Caveats>()
        };
        let shared: Vec<_> = columns.par_iter().map(column_caveats).collect();
        let layers =
            self.shown.levels().centers_m().iter().enumerate().flat_map(|(level, center_m)| {
                columns.iter().zip(&shared).map(move |(column, shared)| {
                    let of_cell =
                        Caveats::of_geometry(center_m - column.level_offset_m, f64::INFINITY);
                    if level < column.first_level { Caveats::empty() } else { *shared | of_cell }
                })
            });
        layers.collect()
    }
}
