//! One tile of the globe: a coarse mesh, and a finer picture of the slopes to shade it with.

use std::sync::{Mutex, PoisonError};

use bevy::asset::RenderAssetUsages;
use bevy::camera::primitives::Aabb;
use bevy::mesh::{Indices, PrimitiveTopology};
use bevy::prelude::*;
use bevy::render::render_resource::TextureFormat;

use super::drawing::{Drawing, TileAssets, TileParts, square_image};
use super::face;
use super::heights::{Heights, on_triangles};
use crate::field::{MapPicture, Mosaic};
use crate::geo::{LocalFrame, Region, TileId};

/// Intervals along a side: of the relief picture, and of the mesh over land and over a plain.
pub const RELIEF_INTERVALS: usize = 128;
const MESH_INTERVALS: usize = 32;
pub const PLAIN_MESH_INTERVALS: usize = 16;
/// The mesh for a shrunk view has only one in so many of those.
const COARSE_STRIDE: usize = 2;

/// Elevation coarser than this only shades the built-in face, and does not replace it.
const TINTED_SPACING_M: f64 = 1500.0;

/// What tiles are made from.
#[derive(Clone, Default, PartialEq)]
pub struct Sources {
    pub ground: Mosaic,
    /// From the bottom up.
    pub pictures: Vec<MapPicture>,
}

impl Sources {
    pub fn around(&self, region: &Region) -> Self {
        let touching =
            self.pictures.iter().filter(|picture| region.intersection(&picture.region()).is_some());
        Self {
            ground: self.ground.within(&region.grown(region.size_m().1 / 32.0)),
            pictures: touching.cloned().collect(),
        }
    }
}

pub struct Tile {
    pub sources: Sources,
    pub range_m: [f64; 2],
    pub region: Region,
    pub frame: LocalFrame,
    /// The most that the mesh's heights differ from the relief's.
    pub error_m: f64,
    intervals: usize,
    /// At each vertex: where sea level is, which way is up, and the height over it.
    vertices: Vec<(Vec3, Vec3, f32)>,
    /// How far down the skirt must hang to hide the crack to any neighbour.
    skirt_m: f32,
    /// And how much further for the earth's curve, which is not exaggerated.
    sag_m: f32,
    /// For each vertex, whether the elevation ends there, so that the skirt is a cliff to the sea.
    at_cliff: Vec<bool>,
    drawing: Mutex<Drawing>,
}

impl Tile {
    pub fn new(id: TileId, sources: Sources) -> Self {
        let _span = info_span!("build_terrain_tile").entered();
        let region = id.region();
        let ground = sources.ground.coarsened(region.size_m().1 / RELIEF_INTERVALS as f64);
        let is_plain = ground.land().next().is_none();
        let (fine, intervals) =
            if is_plain { (1, PLAIN_MESH_INTERVALS) } else { (RELIEF_INTERVALS, MESH_INTERVALS) };
        let heights = Heights::sample(&ground, &region, fine);

        let frame = LocalFrame::at(region.center().lat, region.center().lon);
        let corners = (0..=intervals).flat_map(|y| (0..=intervals).map(move |x| (x, y)));
        let height_at = |x: usize, y: usize| {
            heights.at((x * fine / intervals) as isize, (y * fine / intervals) as isize)
        };
        let vertices = corners.clone().map(|(x, y)| {
            let (lat, lon) = region.at(x as f64 / intervals as f64, y as f64 / intervals as f64);
            (
                frame.to_local(lat, lon, 0.0).as_vec3(),
                frame.up_at(lat, lon).as_vec3(),
                height_at(x, y).unwrap_or(0.0),
            )
        });
        let at_cliff = corners.clone().map(|(x, y)| {
            heights.borders_gap((x * fine / intervals) as isize, (y * fine / intervals) as isize)
        });
        let has_one_source = ground.land().next().is_some_and(|finest| {
            let mut places = corners
                .map(|(x, y)| region.at(x as f64 / intervals as f64, y as f64 / intervals as f64));
            places.all(|(lat, lon)| finest.height_m(lat, lon).is_some())
        });
        let error_m =
            if is_plain { 0.0 } else { heights.error_m(fine / intervals, has_one_source) };
        Self {
            region,
            frame,
            error_m: error_m.into(),
            intervals,
            vertices: vertices.collect(),
            skirt_m: 4.0 * error_m,
            sag_m: (0.02 * region.size_m().1) as f32,
            at_cliff: at_cliff.collect(),
            drawing: Mutex::new(Drawing::Relief(
                heights.relief(&region, &ground.finer_than(TINTED_SPACING_M)),
            )),
            range_m: heights.range_m(),
            sources,
        }
    }

    /// With every `stride`th vertex along each side. Positions are at sea level, and the second UV
    /// holds the height for the shader to add.
    fn mesh(&self, stride: usize) -> Mesh {
        let (n, side) = (self.intervals / stride, self.intervals / stride + 1);
        let vertex = |index: usize| stride * (index / side * (self.intervals + 1) + index % side);
        let mut sources =
            Vec::from_iter((0..side * side).map(vertex).map(|i| (i, self.vertices[i].2)));
        let mut indices = Vec::new();
        let mut quad =
            |[a, b, c, d]: [usize; 4]| indices.extend([a, b, c, a, c, d].map(|index| index as u16));
        for corner in (0..n).flat_map(|y| (0..n).map(move |x| y * side + x)) {
            quad([corner, corner + 1, corner + side + 1, corner + side]);
        }
        let edges =
            [(0, 1), (n, side as isize), (side * side - 1, -1), (n * side, -(side as isize))];
        let rim: Vec<usize> = edges
            .iter()
            .flat_map(|(from, step)| {
                (0..n as isize).map(move |i| (*from as isize + i * step) as usize)
            })
            .collect();
        let longer_m = 4.0 * self.thinning_error_m(stride);
        for (place, &top) in rim.iter().enumerate() {
            let next = (place + 1) % rim.len();
            quad([side * side + place, side * side + next, rim[next], top]);
            sources.push((vertex(top), self.skirt_foot_m(vertex(top)) - longer_m));
        }

        let uv = |index: usize| {
            let steps = [index % (self.intervals + 1), index / (self.intervals + 1)];
            steps.map(|step| step as f32 / self.intervals as f32)
        };
        Mesh::new(PrimitiveTopology::TriangleList, RenderAssetUsages::RENDER_WORLD)
            .with_inserted_attribute(
                Mesh::ATTRIBUTE_POSITION,
                Vec::from_iter(sources.iter().enumerate().map(|(index, (i, _))| {
                    if index < side * side { self.vertices[*i].0 } else { self.skirt_foot(*i) }
                })),
            )
            .with_inserted_attribute(
                Mesh::ATTRIBUTE_NORMAL,
                Vec::from_iter(sources.iter().map(|(i, _)| self.vertices[*i].1)),
            )
            .with_inserted_attribute(
                Mesh::ATTRIBUTE_UV_0,
                Vec::from_iter(sources.iter().map(|(i, _)| uv(*i))),
            )
            .with_inserted_attribute(
                Mesh::ATTRIBUTE_UV_1,
                Vec::from_iter(
                    sources.iter().map(|(i, height_m)| [*height_m, self.vertices[*i].2 - height_m]),
                ),
            )
            .with_inserted_indices(Indices::U16(indices))
    }

    /// The most that a mesh of every `stride`th vertex differs from the whole one.
    fn thinning_error_m(&self, stride: usize) -> f32 {
        let (n, side) = (self.intervals, self.intervals + 1);
        let error_m = |(index, (.., height_m)): (usize, &(Vec3, Vec3, f32))| {
            let (x, y) = (index % side, index / side);
            let [west, south] = [x, y].map(|i| (i / stride * stride).min(n - stride));
            let corner = |east: isize, north: isize| {
                self.vertices
                    [(south + north as usize * stride) * side + west + east as usize * stride]
                    .2
            };
            let [east, north] = [x - west, y - south].map(|steps| steps as f32 / stride as f32);
            (on_triangles(corner, east, north) - height_m).abs()
        };
        if stride == 1 {
            0.0
        } else {
            self.vertices.iter().enumerate().map(error_m).fold(0.0, f32::max)
        }
    }

    /// Skirts flare, since the edges along a parallel are chords and leave slits that show from above.
    fn skirt_foot(&self, vertex: usize) -> Vec3 {
        let (at_sea, up, _) = self.vertices[vertex];
        at_sea + (0.2 * at_sea.reject_from(up).normalize_or_zero() - up) * self.sag_m
    }

    fn skirt_foot_m(&self, vertex: usize) -> f32 {
        let top_m = self.vertices[vertex].2;
        (if self.at_cliff[vertex] { top_m.min(0.0) } else { top_m }) - self.skirt_m
    }

    pub fn bounds(&self, exaggeration: f32) -> Aabb {
        let ends = self.vertices.iter().enumerate().flat_map(|(index, (at_sea, up, height_m))| {
            [
                at_sea + up * height_m * exaggeration,
                self.skirt_foot(index) + up * self.skirt_foot_m(index) * exaggeration,
            ]
        });
        Aabb::enclosing(ends).unwrap_or_default()
    }

    /// Does the slow part of `assets`, so that it can be done off the main thread.
    pub fn finish(&self) {
        let mut drawing = self.drawing.lock().unwrap_or_else(PoisonError::into_inner);
        let Drawing::Relief(relief) = &*drawing else { return };
        let parts = TileParts {
            relief: square_image(relief, TextureFormat::Rgba16Float),
            face: square_image(&face::paint(&self.region), TextureFormat::Rgba8UnormSrgb),
            imagery: square_image(
                &face::paint_pictures(&self.region, &self.sources.pictures),
                TextureFormat::Rgba8Unorm,
            ),
            mesh: self.mesh(1),
            coarse_mesh: self.mesh(COARSE_STRIDE),
        };
        *drawing = Drawing::Finished(Box::new(parts));
    }

    /// The first call hands the parts over to be uploaded, and adds their size to `uploaded_bytes`.
    pub fn assets(
        &self,
        meshes: &mut Assets<Mesh>,
        images: &mut Assets<Image>,
        uploaded_bytes: &mut usize,
    ) -> TileAssets {
        self.finish();
        let mut drawing = self.drawing.lock().unwrap_or_else(PoisonError::into_inner);
        let assets = match std::mem::replace(&mut *drawing, Drawing::Relief(Vec::new())) {
            Drawing::Uploaded(assets) => assets,
            Drawing::Finished(parts) => {
                *uploaded_bytes += parts.bytes();
                parts.add_to(meshes, images)
            }
            Drawing::Relief(_) => unreachable!("it has just been finished"),
        };
        *drawing = Drawing::Uploaded(assets.clone());
        assets
    }

    pub fn mesh_height_m(&self, lat: f64, lon: f64) -> f64 {
        let (region, n) = (&self.region, self.intervals);
        let shares = [
            (region.unwrap_lon(lon) - region.west) / region.lon_span(),
            (lat - region.south) / region.lat_span(),
        ];
        let [(x, east), (y, north)] = shares.map(|share| {
            let whole = ((share * n as f64) as usize).min(n - 1);
            (whole, (share * n as f64 - whole as f64) as f32)
        });
        on_triangles(
            |right, up| self.vertices[(y + up as usize) * (n + 1) + x + right as usize].2,
            east,
            north,
        )
        .into()
    }

    pub fn triangles(&self) -> usize {
        2 * self.intervals * (self.intervals + 4)
    }

    /// Here and on the GPU together.
    pub fn bytes(&self) -> usize {
        let drawing = self.drawing.lock().unwrap_or_else(PoisonError::into_inner);
        size_of_val(&self.vertices[..]) + drawing.bytes()
    }
}
