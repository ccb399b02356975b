//! Chooses the tiles that cover the globe: the one whose error looks worst is split, until none
//! shows or the budget is spent.

use std::collections::{BinaryHeap, HashMap};
use std::sync::Arc;

use bevy::math::FloatOrd;
use bevy::prelude::*;
use rayon::prelude::*;

use super::face::{FACE_INTERVALS, FINEST_TEXEL_M};
use super::tile::{PLAIN_MESH_INTERVALS, RELIEF_INTERVALS, Sources, Tile};
use super::viewpoint::Viewpoint;
use crate::field::Heightfield;
use crate::geo::TileId;
use crate::geo::wgs84::{METRES_PER_DEGREE, POLAR_RADIUS_M};

/// The largest that a texel may look, and the most that a flat face may cut into the curve of the
/// earth, in shares of the allowed error.
const TEXEL_SHARE: f64 = 0.8;
const CURVE_SHARE: f64 = 0.2;
const DEEPEST_LEVEL: u8 = 20;
/// The most that a tile takes, here and on the GPU together.
const TILE_BYTES: usize = 1_500_000;
/// Tiles that are not shown may take this share of the budget.
const SPARE_SHARE: f64 = 0.25;

/// How finely the globe is drawn.
#[derive(Resource, Clone, Copy, Debug, PartialEq, Reflect)]
#[reflect(Resource, Default, Clone)]
#[non_exhaustive]
pub struct TerrainDetail {
    /// How far the drawn ground may be from the true one, in logical pixels.
    pub error_px: f32,
    /// For meshes and textures, here and on the GPU. Beyond it, the error grows evenly.
    pub budget_bytes: usize,
    /// A frame stops uploading tiles once it has sent this much. It always sends at least one.
    pub upload_bytes_per_frame: usize,
}

impl Default for TerrainDetail {
    fn default() -> Self {
        Self { error_px: 2.0, budget_bytes: 1_500_000_000, upload_bytes_per_frame: 12_000_000 }
    }
}

/// All that a selection depends on.
#[derive(Clone, PartialEq)]
pub struct Request {
    pub viewpoints: Vec<Viewpoint>,
    pub sources: Sources,
    pub exaggeration: f64,
    pub detail: TerrainDetail,
}

/// The tiles built so far.
#[derive(Default)]
pub struct TileCache {
    /// With the round in which each was last wanted.
    tiles: HashMap<TileId, (Arc<Tile>, u64)>,
    round: u64,
}

impl TileCache {
    /// Tiles that cover the earth exactly once, building those that are new.
    pub fn select(&mut self, request: &Request) -> Vec<(TileId, Arc<Tile>)> {
        let _span = info_span!("select_terrain_tiles").entered();
        self.round += 1;
        let room = (request.detail.budget_bytes / TILE_BYTES) as f64;
        let (most, spare) = ((room * (1.0 - SPARE_SHARE)) as usize, (room * SPARE_SHARE) as usize);
        let mut open =
            BinaryHeap::from_iter(TileId::roots().map(|id| (self.excess(id, request), id)));
        while let Some(&(_, id)) =
            open.peek().filter(|(excess, _)| excess.0 > 1.0 && open.len() + 3 <= most)
        {
            open.pop();
            open.extend(id.children().map(|id| (self.excess(id, request), id)));
        }
        let finished = open.into_vec().into_par_iter().map(|(_, id)| {
            let tile = self.current(id, request);
            tile.finish();
            (id, tile)
        });
        let leaves: Vec<_> = finished.collect();
        self.round += 1;
        self.tiles.extend(leaves.iter().map(|(id, tile)| (*id, (tile.clone(), self.round))));
        let mut by_age = Vec::from_iter(self.tiles.iter().map(|(id, (_, round))| (*round, *id)));
        by_age.sort_unstable();
        by_age
            .iter()
            .rev()
            .skip(leaves.len() + spare)
            .for_each(|(_, id)| drop(self.tiles.remove(id)));
        leaves
    }

    /// Drops the tiles that the last selection neither chose nor split.
    pub fn drop_spare(&mut self) {
        self.tiles.retain(|_, (_, round)| *round + 1 >= self.round);
    }

    pub fn bytes(&self) -> usize {
        self.tiles.values().map(|(tile, _)| tile.bytes()).sum()
    }

    /// A tile is built anew only if its own sources have changed.
    fn current(&self, id: TileId, request: &Request) -> Arc<Tile> {
        let sources = request.sources.around(&id.region());
        let kept = self.tiles.get(&id).filter(|(tile, _)| tile.sources == sources);
        kept.map_or_else(|| Arc::new(Tile::new(id, sources)), |(tile, _)| tile.clone())
    }

    /// The worst of a tile's errors on screen, in shares of what is allowed.
    fn excess(&mut self, id: TileId, request: &Request) -> FloatOrd {
        let region = id.region();
        let overlaps = |other| {
            region
                .intersection(&other)
                .is_some_and(|shared| shared.lat_span() * shared.lon_span() > 0.0)
        };
        let land: Vec<&Heightfield> =
            request.sources.ground.land().filter(|field| overlaps(field.region())).collect();
        // Coarser sources under one that covers it all would only widen the range.
        let covering =
            land.iter().position(|field| field.region().encloses(&region)).unwrap_or(land.len());
        let heights_m =
            land.iter().take(covering + 1).fold([0.0; 2], |[low, high]: [f64; 2], source| {
                [low.min(source.bounds_m().0.into()), high.max(source.bounds_m().1.into())]
            });
        let per_m = |heights_m: [f64; 2]| {
            let each = request.viewpoints.iter().map(|view| {
                view.magnification(
                    &region,
                    heights_m.map(|height_m| height_m * request.exaggeration),
                )
            });
            each.fold(0.0, f64::max) / f64::from(request.detail.error_px.max(0.1))
        };
        if id.level >= DEEPEST_LEVEL || per_m(heights_m) == 0.0 {
            return FloatOrd(0.0);
        }
        let side_deg = region.lat_span().max(id.width_deg());
        let (side_m, face_rad) =
            (side_deg * METRES_PER_DEGREE, side_deg.to_radians() / PLAIN_MESH_INTERVALS as f64);
        let pictures = request.sources.pictures.iter().filter(|picture| overlaps(picture.region()));
        let finest_color_m =
            pictures.map(|picture| picture.spacing_m()).fold(FINEST_TEXEL_M, f64::min);
        let finest_height_m = land.first().map_or(f64::INFINITY, |field| field.spacing_m());
        let texels_m = [(FACE_INTERVALS, finest_color_m), (RELIEF_INTERVALS, finest_height_m)].map(
            |(intervals, finest_m)| {
                Some(side_m / intervals as f64)
                    .filter(|spacing_m| *spacing_m > finest_m)
                    .unwrap_or(0.0)
            },
        );
        let flat_m = (face_rad.powi(2) * POLAR_RADIUS_M / 4.0 / CURVE_SHARE)
            .max(texels_m[0].max(texels_m[1]) / TEXEL_SHARE);
        // From afar, a tile need not be built to know that it must be split.
        if land.is_empty() || flat_m * per_m([heights_m[0]; 2]).min(per_m([heights_m[1]; 2])) > 1.0
        {
            return FloatOrd((flat_m * per_m(heights_m)) as f32);
        }
        let tile = self.current(id, request);
        self.tiles.insert(id, (tile.clone(), self.round));
        // Peaks may stand between its samples.
        let heights_m = [tile.range_m[0] - tile.error_m, tile.range_m[1] + tile.error_m];
        FloatOrd((flat_m.max(tile.error_m * request.exaggeration) * per_m(heights_m)) as f32)
    }
}
