use std::sync::Arc;

use bevy::prelude::{Component, Reflect, ReflectComponent};

use super::Mosaic;
use crate::geo::{GeoPosition, GreatCircle, Region, Site, distance_m, wrap_degrees};
use crate::invalid::{Invalid, Within, require};

/// A route through the air or over the ground, in one or more stretches. Cheap to clone.
///
/// Between two heights above ground it follows the terrain; otherwise it climbs evenly.
#[derive(Component, Clone, Debug, PartialEq, Reflect)]
#[reflect(opaque)]
#[reflect(Component, Clone)]
pub struct Track {
    stretches: Arc<[Vec<GeoPosition>]>,
}

pub(crate) struct TrackPlace {
    pub distance_m: f64,
    pub position: GeoPosition,
    pub starts_stretch: bool,
}

impl Track {
    /// The most points in all.
    pub const MAX_POINTS: usize = 1_000_000;

    /// Nothing joins one stretch to the next.
    pub fn new(mut stretches: Vec<Vec<GeoPosition>>) -> Result<Self, Invalid> {
        stretches.retain(|stretch| !stretch.is_empty());
        require("points", stretches.iter().map(Vec::len).sum(), 2..=Self::MAX_POINTS)?;
        for (index, point) in stretches.iter().flatten().enumerate() {
            point.validate().within(index).within("points")?;
        }
        Ok(Self { stretches: stretches.into() })
    }

    /// The points of each stretch.
    pub fn stretches(&self) -> &[Vec<GeoPosition>] {
        &self.stretches
    }

    /// The box around it.
    pub fn region(&self) -> Region {
        let points =
            self.stretches.iter().flatten().map(|point| Region::point(point.lat, point.lon));
        points.reduce(|all, point| all.union(&point)).unwrap_or(Region::EARTH)
    }

    /// Over the ground.
    pub fn length_m(&self) -> f64 {
        let legs = self.stretches.iter().flat_map(|stretch| stretch.array_windows());
        legs.map(|[from, to]| distance_m(*from, *to)).sum()
    }

    /// Its own points, and enough between them that none is more than a step from the next.
    /// Distances are along the way flown, so that a climb on the spot counts.
    pub(crate) fn places(&self, step_m: f64, ground: &Mosaic) -> Vec<TrackPlace> {
        let (mut places, mut flown_m) = (Vec::new(), 0.0);
        for stretch in self.stretches.iter() {
            places.push(TrackPlace {
                distance_m: flown_m,
                position: stretch[0],
                starts_stretch: true,
            });
            for &[from, to] in stretch.array_windows() {
                let ends_m = match from.above == to.above {
                    true => [from.height_m, to.height_m],
                    false => [from, to].map(|end| ground.altitude_m(end)),
                };
                let above =
                    if from.above == to.above { to.above } else { crate::geo::Above::SeaLevel };
                let length_m = distance_m(from, to).hypot(ends_m[1] - ends_m[0]);
                let steps = (distance_m(from, to) / step_m)
                    .ceil()
                    .max((length_m / step_m).ceil().min(8.0))
                    .max(1.0);
                let start = Site::new(from.lat, from.lon);
                let circle = GreatCircle::new(&start, &Site::new(to.lat, to.lon));
                places.extend((1..=steps as usize).map(|step| {
                    let share = step as f64 / steps;
                    let (lat, lon) = if share < 1.0 { circle.at(share) } else { (to.lat, to.lon) };
                    let height_m = ends_m[0] + (ends_m[1] - ends_m[0]) * share;
                    TrackPlace {
                        distance_m: flown_m + share * length_m,
                        position: GeoPosition { lat, lon: wrap_degrees(lon), height_m, above },
                        starts_stretch: false,
                    }
                }));
                flown_m += length_m;
            }
        }
        places
    }
}
