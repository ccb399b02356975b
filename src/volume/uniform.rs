//! All that the ray caster needs of some volumes in one view, prepared in `f64`.

use bevy::math::{DAffine3, DMat4, DVec2, DVec3};
use bevy::prelude::*;
use bevy::render::render_resource::ShaderType;
use bevy::render::view::ExtractedView;

use super::pipeline::MAX_VOLUMES;
use super::tables::Slot;
use super::texture::Pages;
use super::views::{ExtractedVolumes, VolumeInView};
use super::{ClipExtent, Slices};
use crate::color::Scale;
use crate::geo::wgs84::{self, POLAR_RADIUS_M};
use crate::globe::WorldOrigin;

/// A ray takes about this many samples at most, so that no frame can hang the device.
const MAX_SAMPLES: f32 = 4096.0;
/// The share of a cell by which a straight segment may stray from the ray's curve through the grid.
const SEGMENT_ERROR_CELLS: f64 = 0.03;
/// A height or a code that no ray meets.
const NEVER: f32 = 1e9;

/// Mirrors `Batch` in `shaders/volume/types.wgsl`, where the fields are described.
#[derive(Clone, ShaderType)]
pub struct BatchUniform {
    view_from_clip: Mat4,
    slices_m: Vec4,
    section: [Vec4; 3],
    exaggeration: f32,
    skips_empty_space: u32,
    volumes: [VolumeUniform; MAX_VOLUMES],
}

/// Mirrors `Volume` there. No ray meets the default one.
#[derive(Clone, Copy, Default, ShaderType)]
pub struct VolumeUniform {
    local_from_view: Mat4,
    clip_min: Vec4,
    clip_max: Vec4,
    surface_codes: Vec4,
    surface_opacities: Vec4,
    visible_entries: Vec4,
    pages: Pages,
    box_min: Vec3,
    blend: f32,
    box_max: Vec3,
    segment_m: f32,
    texel_size: Vec3,
    samples_per_cell: f32,
    cells_per_rad: Vec2,
    sin_cos_lat: Vec2,
    share_from_code: Vec2,
    floor_size: UVec2,
    column_m: Vec2,
    bottom_top_m: Vec2,
    radius_m: f32,
    extinction_per_m: f32,
    octaves_per_code: f32,
    lighting: f32,
    has_classes: f32,
    table_v: f32,
    first_height: u32,
}

impl BatchUniform {
    pub fn new(view: &ExtractedView, scene: &ExtractedVolumes, volumes: &[VolumeUniform]) -> Self {
        let slice_m = |index: usize| {
            scene.slices.heights_m.get(index).map_or(NEVER, |height_m| *height_m as f32)
        };
        Self {
            view_from_clip: view.clip_from_view.as_dmat4().inverse().as_mat4(),
            slices_m: Vec4::from(std::array::from_fn(slice_m)),
            section: section_planes(
                &scene.slices,
                &scene.origin,
                view.world_from_view.affine().as_daffine3(),
            ),
            exaggeration: scene.exaggeration.factor() as f32,
            skips_empty_space: scene.quality.skip_empty_space.into(),
            volumes: std::array::from_fn(|index| volumes.get(index).copied().unwrap_or_default()),
        }
    }
}

/// In view space: the section's plane, and two that face each other from its ends.
pub(crate) fn section_planes(
    slices: &Slices,
    origin: &WorldOrigin,
    world_from_view: DAffine3,
) -> [Vec4; 3] {
    let Some((from, to)) = slices.section else { return [Vec4::NEG_W; 3] };
    let view_from_world = world_from_view.inverse();
    let [(start, start_up), (end, end_up)] = [from, to].map(|place| {
        let point = view_from_world.transform_point3(origin.to_local(place.lat, place.lon, 0.0));
        (point, view_from_world.transform_vector3(origin.up_at(place.lat, place.lon)))
    });
    let across = (end - start).cross(start_up + end_up).normalize_or_zero();
    let plane = |normal: DVec3, point: DVec3| normal.extend(-normal.dot(point)).as_vec4();
    [plane(across, start), plane(start_up.cross(across), start), plane(across.cross(end_up), end)]
}

impl VolumeUniform {
    /// `None` if there is nothing to draw.
    pub fn new(
        seen: &VolumeInView,
        scene: &ExtractedVolumes,
        slot: Slot,
        extent: Option<ClipExtent>,
    ) -> Option<Self> {
        let (VolumeInView { volume, bounds, local_from_view, .. }, pages) =
            (seen, seen.texture.pages);
        let (feed, style) = (&volume.feed, &volume.style);
        let (whole, cells) = (feed.lattice.region(), pages.cells.xy().as_dvec2());
        let cells_per_degree = cells / DVec2::new(whole.lon_span(), whole.lat_span());
        let to_cells = |lon: f64, lat: f64| {
            (DVec2::new(lon - whole.west, lat - whole.south) * cells_per_degree).as_vec2()
        };
        let [bottom_m, top_m] = feed.drawn_heights_m();
        let extent = extent.unwrap_or(ClipExtent { min: UVec3::ZERO, max: pages.cells });
        let face_m = |level: u32| if level == pages.cells.z { top_m } else { feed.lattice.levels().height_at(level.into()) } as f32;
        let west_south =
            to_cells(bounds.region.west, bounds.region.south).max(extent.min.xy().as_vec2());
        let east_north =
            to_cells(bounds.region.east, bounds.region.north).min(extent.max.xy().as_vec2());
        if west_south.cmpge(east_north).any() || extent.min.z >= extent.max.z {
            return None;
        }
        let (low, high) = volume.range?;
        let [low, high] = [low, high].map(|value| feed.encoding.code(value));
        let mut surfaces: Vec<_> = style
            .isosurfaces
            .iter()
            .map(|surface| (feed.encoding.code(surface.value), surface.opacity.clamp(0.0, 1.0)))
            .collect();
        surfaces.sort_by(|a, b| a.0.total_cmp(&b.0));
        let surfaces: [(f32, f32); 4] =
            std::array::from_fn(|index| surfaces.get(index).copied().unwrap_or((NEVER, 0.0)));
        let (sin_lat, cos_lat) = whole.center().lat.to_radians().sin_cos();
        let exaggeration = scene.exaggeration.factor();
        Some(Self {
            local_from_view: DMat4::from(*local_from_view).as_mat4(),
            clip_min: (west_south, face_m(extent.min.z), bounds.altitudes_m[0] as f32).into(),
            clip_max: (east_north, face_m(extent.max.z), bounds.altitudes_m[1] as f32).into(),
            surface_codes: surfaces.map(|surface| surface.0).into(),
            surface_opacities: surfaces.map(|surface| surface.1).into(),
            visible_entries: if style.haze { slot.visible_entries } else { Vec4::NEG_ONE },
            pages,
            box_min: bounds.min.as_vec3(),
            blend: volume.blend,
            box_max: bounds.max.as_vec3(),
            segment_m: segment_m(seen, exaggeration) as f32,
            texel_size: pages.texture_size().as_vec3().recip(),
            samples_per_cell: scene
                .quality
                .samples_per_cell
                .max(0.1)
                .min(MAX_SAMPLES / pages.cells.element_sum() as f32),
            cells_per_rad: (cells_per_degree * 1f64.to_degrees()).as_vec2(),
            sin_cos_lat: DVec2::new(sin_lat, cos_lat).as_vec2(),
            share_from_code: Vec2::new(1.0, -low) / (high - low),
            floor_size: feed
                .floor
                .as_ref()
                .map_or(UVec2::ONE, |floor| floor.size.map(|count| count as u32).into()),
            column_m: feed.column_m().as_vec2(),
            bottom_top_m: DVec2::new(bottom_m, top_m).as_vec2(),
            radius_m: wgs84::prime_vertical_radius_m(sin_lat) as f32,
            // Exaggeration thins the medium as it stretches it, so the view from above stays.
            extinction_per_m: if style.haze {
                volume.extinction_per_km.max(0.0) / 1000.0 / exaggeration as f32
            } else {
                0.0
            },
            octaves_per_code: if feed.encoding.scale == Scale::Linear {
                0.0
            } else {
                feed.encoding.span * std::f32::consts::LOG2_10
            },
            lighting: style.lighting.into(),
            has_classes: feed.encoding.classes.is_some().into(),
            table_v: (slot.row as f32 + 0.5) / scene.proxies.len() as f32,
            first_height: slot.first_height,
        })
    }
}

/// How far a ray can be taken as straight in grid coordinates: a chord `L` of a circle of radius
/// `R` strays by `L² / 8R`.
fn segment_m(VolumeInView { volume, bounds, .. }: &VolumeInView, exaggeration: f64) -> f64 {
    let (feed, column_m) = (&volume.feed, volume.feed.column_m().min_element());
    let [bottom_m, top_m] = feed.drawn_heights_m();
    let gaps_m = feed.lattice.levels().centers_m().windows(2).map(|pair| pair[1] - pair[0]);
    let thinnest_m =
        gaps_m.fold(top_m - bottom_m, f64::min).min(bounds.altitudes_m[1] - bounds.altitudes_m[0]);
    let poleward_rad = bounds.region.south.abs().max(bounds.region.north.abs()).to_radians();
    let narrowest_m = column_m * poleward_rad.cos().max(0.05);
    let chord_m =
        (8.0 * POLAR_RADIUS_M * SEGMENT_ERROR_CELLS * narrowest_m.min(thinnest_m * exaggeration))
            .sqrt();
    // Over a floor, the layers bend at every column, unless it is all but flat.
    let [lowest_m, highest_m] = feed.floor_range_m();
    let bends = highest_m - lowest_m > 0.1 * thinnest_m;
    if bends { chord_m.min(column_m) } else { chord_m }
}
