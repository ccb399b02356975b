//! Tells the sea bed, which has water over it, from land below sea level.

use super::outlines::Outlines;
use super::patches::patches;
use super::placement::Placement;

/// Places along each side of a raster at which the coasts are asked.
const SIDE: usize = 257;
/// No shore is lower than the Dead Sea's.
const LOWEST_LAND_M: f32 = -450.0;

/// For a raster that is resampled to a size, 1 where the coasts say sea, -1 where they say land, and
/// 0 where they were not asked.
pub fn votes(placement: &Placement, size: [usize; 2]) -> Vec<i8> {
    let (region, mut votes) = (placement.region, vec![0; size[0] * size[1]]);
    for (index, is_land) in Outlines::over(&region, SIDE).is_land.into_iter().enumerate() {
        let [east, north] =
            [index % SIDE, index / SIDE].map(|step| step as f64 / (SIDE - 1) as f64);
        let (lat, lon) = region.at(east, north);
        if let Some(index) = placement.index_at(lat, lon, size) {
            votes[index] = if is_land { -1 } else { 1 };
        }
    }
    votes
}

/// The heights with the sea at 0; `None` if they hold no sea bed. The coasts are only good to about
/// a kilometre, so each connected hollow is judged as a whole, by the votes within it.
pub fn flooded(heights_m: &[f32], size: [usize; 2], votes: &[i8]) -> Option<Vec<f32>> {
    let is_low: Vec<bool> = heights_m.iter().map(|height_m| *height_m < 0.0).collect();
    let mut surface_m = None;
    for hollow in patches(is_low, size) {
        let for_sea: i64 = hollow.iter().map(|index| i64::from(votes[*index])).sum();
        if for_sea > 0 || hollow.iter().any(|index| heights_m[*index] < LOWEST_LAND_M) {
            let surface_m: &mut Vec<f32> = surface_m.get_or_insert_with(|| heights_m.to_vec());
            hollow.into_iter().for_each(|index| surface_m[index] = 0.0);
        }
    }
    surface_m
}
