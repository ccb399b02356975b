//! Where the equations are carried on beyond the range in which the model was validated.

use std::ops::Range;

use rayon::prelude::*;

use super::engine::column::Column;
use super::engine::source::Source;
use super::{ModelLimits, RadioPath, Study};
use crate::geo::Site;
use crate::itm::medium::{self, SURFACE_REFRACTIVITIES};
use crate::itm::{Prediction, Profile};

bitflags::bitflags! {
    /// The ways in which a link lies outside the model's validated range.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Caveats: u8 {
        /// An antenna is higher above ground than the model's limit: 3000 m for ITM.
        const TOO_HIGH = 1;
        /// The path is shorter than the model's limit: 1 km for ITM.
        const TOO_NEAR = 2;
        /// The surface refractivity was outside 150 to 400 N-units, and was clamped.
        const REFRACTIVITY_CLAMPED = 4;
    }
}

impl Caveats {
    /// Each caveat in words, with ITM's limits. For any model, see [`Self::describe_for`].
    pub fn describe(self) -> impl Iterator<Item = &'static str> {
        let words = [
            (Self::TOO_HIGH, "over 3000 m above ground"),
            (Self::TOO_NEAR, "under 1 km of path"),
            (Self::REFRACTIVITY_CLAMPED, "surface refractivity clamped"),
        ];
        words.into_iter().filter(move |(caveat, _)| self.contains(*caveat)).map(|(_, words)| words)
    }

    /// Each caveat in words, with a model's limits.
    pub fn describe_for(self, limits: &ModelLimits) -> Vec<String> {
        let words = |caveat: Self| match (caveat, *limits.paths_m.start()) {
            (Self::TOO_HIGH, _) => format!("over {} m above ground", limits.max_height_m),
            (Self::TOO_NEAR, least_m @ 1000.0..) => {
                format!("under {} km of path", least_m / 1000.0)
            }
            (Self::TOO_NEAR, least_m) => format!("under {least_m} m of path"),
            _ => caveat.describe().collect(),
        };
        self.iter().map(words).collect()
    }

    pub(super) fn of_path(path: &RadioPath, prediction: &Prediction, limits: &ModelLimits) -> Self {
        let highest_m = path.link.tx_height_m.max(path.link.rx_height_m);
        let mut caveats = Self::of_geometry(highest_m, prediction.distance_m, limits);
        // Only a refractivity on a bound can have been clamped, which spares most paths a pass.
        let bounds = SURFACE_REFRACTIVITIES.into_inner();
        if prediction.surface_refractivity <= bounds.0
            || prediction.surface_refractivity >= bounds.1
        {
            let mean_m = Profile::new(path.spacing_m, path.elevations_m).mean_elevation_m();
            let refractivity = medium::surface_refractivity(&path.link, mean_m);
            caveats
                .set(Self::REFRACTIVITY_CLAMPED, !SURFACE_REFRACTIVITIES.contains(&refractivity));
        }
        caveats
    }

    fn of_geometry(highest_antenna_m: f64, distance_m: f64, limits: &ModelLimits) -> Self {
        let mut caveats = Self::empty();
        caveats.set(Self::TOO_HIGH, highest_antenna_m > limits.max_height_m);
        caveats.set(Self::TOO_NEAR, distance_m < *limits.paths_m.start());
        caveats
    }
}

impl Study {
    /// For each cell above ground, the caveats of all its links that count.
    pub fn caveats(&self) -> Vec<Caveats> {
        self.caveats_in(0..self.lattice.size()[1])
    }

    /// The same in a few megabytes: some whole rows at a time, from the south, with all their levels.
    pub fn caveats_by_rows(&self) -> impl Iterator<Item = (Range<usize>, Vec<Caveats>)> {
        const BYTES: usize = 4 << 20;
        let [width, length, levels] = self.shown.size();
        let count = (BYTES / (width * (levels + size_of::<Column>()))).max(1);
        let bands = (0..length).step_by(count).map(move |first| first..length.min(first + count));
        bands.map(|rows| (rows.clone(), self.caveats_in(rows)))
    }

    fn caveats_in(&self, rows: Range<usize>) -> Vec<Caveats> {
        let width = self.lattice.size()[0];
        let limits = &self.model.limits;
        // A degree of latitude is over 100 km, which spares most columns the trigonometry.
        let near_deg = limits.paths_m.start() / 100e3;
        let column = |index: usize| Column::new(self, [index % width, index / width]);
        let columns: Vec<_> =
            (rows.start * width..rows.end * width).into_par_iter().map(column).collect();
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
                let distance_m = if (source.site.lat - column.lat).abs() < near_deg {
                    source.site.distance_m(&site)
                } else {
                    f64::INFINITY
                };
                let mut caveats = Caveats::of_geometry(source.link.tx_height_m, distance_m, limits);
                if may_clamp {
                    let ground =
                        self.surface.profile(&source.site, &site, self.coverage.profile_step_m);
                    let mean_m =
                        Profile::new(ground.spacing_m, &ground.elevations_m).mean_elevation_m();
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
                    let of_cell = Caveats::of_geometry(
                        center_m - column.level_offset_m,
                        f64::INFINITY,
                        limits,
                    );
                    if level < column.first_level { Caveats::empty() } else { *shared | of_cell }
                })
            });
        layers.collect()
    }
}
