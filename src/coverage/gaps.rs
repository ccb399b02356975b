use std::fmt::{self, Display};

use glam::DVec2;
use rayon::prelude::*;

use super::Study;
use crate::geo::{GreatCircle, Region, Site};

/// Where a study has no elevation, and takes the ground to be at sea level.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TerrainGaps {
    /// The share of the region's columns with no elevation, from 0 to 1.
    pub region_share: f64,
    /// How many emitters stand on no elevation, or have none somewhere on the way to the region.
    pub emitters: usize,
    /// The box around all such places.
    pub bounds: Region,
}

impl Display for TerrainGaps {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut places = Vec::new();
        match self.region_share * 100.0 {
            0.0 => {}
            ..0.1 => places.push("under 0.1 % of the region".to_owned()),
            pct => places.push(format!("{pct:.1} % of the region")),
        }
        match self.emitters {
            0 => {}
            1 => places.push("the paths of 1 emitter".to_owned()),
            count => places.push(format!("the paths of {count} emitters")),
        }
        write!(
            f,
            "no elevation for {}, within {}. It is taken as sea level: add terrain there, or `Sea` if it is sea",
            places.join(" and "),
            self.bounds
        )
    }
}

/// How many columns have no elevation, and the box around them.
pub(crate) type BareColumns = (usize, Option<Region>);

impl Study {
    fn find_bare_columns(&self) -> BareColumns {
        let ([width, length, _], ground) =
            (self.lattice.size(), self.surface.ground().within(&self.coverage.region));
        let joined = |a: BareColumns, b: BareColumns| {
            (a.0 + b.0, a.1.into_iter().chain(b.1).reduce(|a, b| a.union(&b)))
        };
        let of_row = |north: usize| {
            let (lat, west) = self.lattice.column_center([0, north]);
            let step = DVec2::splat(self.lattice.region().lon_span() / width as f64);
            let mut heights_m = vec![f32::NAN; width];
            // The study was made of these files; if one fails now, its ground counts as missing.
            ground
                .read_lattice(DVec2::ZERO, DVec2::new(west, lat), step, width, &mut heights_m)
                .ok();
            let bare = (0..width).filter(|east| heights_m[*east].is_nan());
            bare.map(|east| self.lattice.column_center([east, north]))
                .map(|(lat, lon)| (1, Some(Region::point(lat, lon))))
                .fold((0, None), joined)
        };
        (0..length).into_par_iter().map(of_row).reduce(|| (0, None), joined)
    }

    /// Where elevation is missing; `None` if it is not.
    pub fn terrain_gaps(&self) -> Option<TerrainGaps> {
        const WAYPOINTS: u32 = 64;
        let (columns, mut bounds) = *self.bare_columns.get_or_init(|| self.find_bare_columns());
        let mut is_gap = |(lat, lon): (f64, f64)| {
            let missing = self.surface.ground().height_m(lat, lon).is_none();
            if missing {
                let point = Region::point(lat, lon);
                bounds = Some(bounds.map_or(point, |bounds| bounds.union(&point)));
            }
            missing
        };

        let region = self.coverage.region;
        let center = Site::new(region.center().lat, region.center().lon);
        let emitters = self.counting().filter(|source| {
            let circle = GreatCircle::new(&source.site, &center);
            let waypoints = (1..WAYPOINTS).map(|i| circle.at(f64::from(i) / f64::from(WAYPOINTS)));
            let outside = waypoints.filter(|(lat, lon)| !region.contains(*lat, *lon));
            outside
                .chain([(source.site.lat, source.site.lon)])
                .filter(|place| is_gap(*place))
                .count()
                > 0
        });
        let emitters = emitters.count();
        let [width, length, _] = self.lattice.size();
        let region_share = columns as f64 / (width * length) as f64;
        bounds.map(|bounds| TerrainGaps { region_share, emitters, bounds })
    }
}
