//! Radars that see the same air share it, so that it is no denser for being seen twice.

use glam::{Vec2, Vec4};

use super::Beam;
use super::sweep::Sector;
use crate::field::Sample;
use crate::geo::wgs84::METRES_PER_DEGREE;
use crate::geo::{GeoPosition, distance_m, wrap_degrees};

/// The air that one radar looks at.
#[derive(Clone, Copy)]
pub struct Outlook {
    pub antenna: GeoPosition,
    pub reach_m: f32,
    pub sector: Option<Sector>,
    /// The tangents of its lowest and highest elevation.
    pub slopes: [f32; 2],
}

impl Outlook {
    fn meets(&self, other: &Self) -> bool {
        distance_m(self.antenna, other.antenna) < 1.1 * f64::from(self.reach_m + other.reach_m)
    }
}

/// One radar, and those whose view meets its own.
pub struct Rivalry {
    antenna: GeoPosition,
    /// The radar itself is the first lane of the first. There are none if it has no rival.
    fours: Vec<FourOutlooks>,
}

/// In lanes, since every gate is weighed against every rival.
struct FourOutlooks {
    /// From the radar whose gates are weighed.
    east_deg: Vec4,
    north_deg: Vec4,
    height_m: Vec4,
    per_reach_m: Vec4,
    lowest_slope: Vec4,
    per_highest_slope: Vec4,
    /// The direction of its sector's middle, and the cosine of the angle from there to either edge.
    ahead_east: Vec4,
    ahead_north: Vec4,
    edge_cosine: Vec4,
    /// 0 in a lane that holds no radar, and otherwise 1.
    presence: Vec4,
}

impl Rivalry {
    pub fn of(radar: usize, all: &[Outlook]) -> Self {
        let this = &all[radar];
        let others = all[..radar].iter().chain(&all[radar + 1..]);
        let met =
            Vec::from_iter([this].into_iter().chain(others.filter(|other| this.meets(other))));
        let fours = met.chunks(4).filter(|_| met.len() > 1);
        let fours = fours.map(|four| FourOutlooks::new(four, this.antenna)).collect();
        Self { antenna: this.antenna, fours }
    }

    /// The radar's share of a sample's air. What is measured along a beam cannot be blended, and
    /// goes to the radar that sees best.
    pub fn share(&self, sample: &Sample, is_map: bool, is_along_beam: bool) -> f32 {
        let Some((first, rest)) = self.fours.split_first() else { return 1.0 };
        let place_deg = offset_deg(self.antenna, sample.position());
        let narrowing = (sample.lat as f32).to_radians().cos();
        let quality =
            |four: &FourOutlooks| four.quality(place_deg, narrowing, sample.altitude_m, is_map);
        let (first, rest) = (quality(first), rest.iter().map(quality));
        let (this, others) = (first.x.max(1e-7), first * Vec4::new(0.0, 1.0, 1.0, 1.0));
        if is_along_beam {
            f32::from(this >= rest.fold(others, Vec4::max).max_element())
        } else {
            this / (this + (others + rest.sum::<Vec4>()).element_sum())
        }
    }
}

/// East and north.
fn offset_deg(from: GeoPosition, to: GeoPosition) -> Vec2 {
    Vec2::new(wrap_degrees(to.lon - from.lon) as f32, (to.lat - from.lat) as f32)
}

impl FourOutlooks {
    fn new(outlooks: &[&Outlook], from: GeoPosition) -> Self {
        let lanes = |part: &dyn Fn(&Outlook) -> f32| {
            Vec4::from(std::array::from_fn(|lane| {
                outlooks.get(lane).map_or(0.0, |outlook| part(outlook))
            }))
        };
        let middle_rad =
            |outlook: &Outlook| outlook.sector.map_or(0.0, |sector| sector.middle_deg.to_radians());
        Self {
            ahead_east: lanes(&|outlook| middle_rad(outlook).sin()),
            ahead_north: lanes(&|outlook| middle_rad(outlook).cos()),
            edge_cosine: lanes(&|outlook| {
                outlook.sector.map_or(-2.0, |sector| (0.5 * sector.width_deg).to_radians().cos())
            }),
            east_deg: lanes(&|outlook| offset_deg(from, outlook.antenna).x),
            north_deg: lanes(&|outlook| offset_deg(from, outlook.antenna).y),
            height_m: lanes(&|outlook| outlook.antenna.height_m as f32),
            per_reach_m: lanes(&|outlook| outlook.reach_m.max(1.0).recip()),
            lowest_slope: lanes(&|outlook| outlook.slopes[0]),
            per_highest_slope: lanes(&|outlook| outlook.slopes[1].max(0.01).recip()),
            presence: lanes(&|_| 1.0),
        }
    }

    /// How well each sees a place. It falls smoothly to almost nothing at every edge of a view.
    fn quality(&self, place_deg: Vec2, narrowing: f32, altitude_m: f32, is_map: bool) -> Vec4 {
        let squared = |lanes: Vec4| lanes * lanes;
        let apart_deg = place_deg.x - self.east_deg;
        let is_shorter_way = apart_deg.abs().cmple(Vec4::splat(180.0));
        let east_deg = narrowing
            * Vec4::select(is_shorter_way, apart_deg, apart_deg - 360.0 * apart_deg.signum());
        let north_deg = place_deg.y - self.north_deg;
        let ground_deg = (squared(east_deg) + squared(north_deg)).sqrt();
        let ground_m = ground_deg * METRES_PER_DEGREE as f32;
        let inside = |depth: Vec4| squared(depth.clamp(Vec4::ZERO, Vec4::ONE));
        // Maps lie at different heights, but are seen through one another.
        let in_cone = if is_map {
            Vec4::ONE
        } else {
            let slope = Beam::slopes(ground_m, altitude_m - self.height_m);
            inside(100.0 * (slope - self.lowest_slope))
                * inside(5.0 * (1.0 - slope * self.per_highest_slope))
        };
        let in_reach = inside(6.0 * (1.0 - ground_m * self.per_reach_m));
        let cosine = (east_deg * self.ahead_east + north_deg * self.ahead_north)
            / ground_deg.max(Vec4::splat(1e-9));
        // The depth is in shares of the way to the middle, so that a narrow sector is not all edge.
        let to_middle = (1.0 - self.edge_cosine).max(Vec4::splat(1e-6));
        let in_sector = inside(10.0 * (cosine - self.edge_cosine) / to_middle);
        self.presence * in_sector * in_cone * in_reach * squared(squared(50e3 / (ground_m + 20e3)))
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::*;

    #[test]
    fn shares_add_up_to_one_and_the_nearest_radar_has_the_most() {
        let mut random = fastrand::Rng::with_seed(3);
        let mut astride_the_antimeridian =
            || (-17.0 + random.f64(), wrap_degrees(179.5 + random.f64()));
        for count in 1..=10 {
            let radars = Vec::from_iter((0..count).map(|_| {
                let (lat, lon) = astride_the_antimeridian();
                let antenna = GeoPosition::above_sea_level(lat, lon, 100.0);
                Outlook { antenna, reach_m: 460e3, sector: None, slopes: [-0.01, 50.0] }
            }));
            for is_map in [false, true].repeat(20) {
                let (lat, lon) = astride_the_antimeridian();
                let sample = Sample::new(lat, lon, 3000.0, 1.0, Vec3::ONE);
                let [blended, chosen] = [false, true].map(|is_along_beam| {
                    let share =
                        |radar| Rivalry::of(radar, &radars).share(&sample, is_map, is_along_beam);
                    Vec::from_iter((0..count).map(share))
                });
                assert!((blended.iter().sum::<f32>() - 1.0).abs() < 1e-4, "{blended:?}");
                assert_eq!(chosen.iter().sum::<f32>(), 1.0);

                let best = chosen.iter().position(|share| *share == 1.0).unwrap();
                let away_m = |radar: &Outlook| distance_m(radar.antenna, sample.position());
                assert!(blended.iter().all(|share| *share <= blended[best]));
                assert!(radars.iter().all(|radar| away_m(&radars[best]) < 1.01 * away_m(radar)));
            }
        }
    }
}
