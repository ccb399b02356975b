// Some volumes in one view. Mirrors `volume::uniform`.
//
// "Local" is the frame at sea level under a volume's middle: x east, y up, z south. A "grid
// point" is cells east, cells north, the height as the levels count it, and the altitude.
#define_import_path tropo::volume::types

#import tropo::volume::pages::Pages

struct Volume {
    local_from_view: mat4x4<f32>,
    // The grid points between which anything is drawn.
    clip_min: vec4<f32>,
    clip_max: vec4<f32>,
    // Of the isosurfaces, in rising order.
    surface_codes: vec4<f32>,
    surface_opacities: vec4<f32>,
    // The first and last entries of two runs of the table, outside which there is no haze.
    visible_entries: vec4<f32>,
    pages: Pages,
    // A local box that holds all that is drawn.
    box_min: vec3<f32>,
    // The share of the way from the texture's first time step to its second.
    blend: f32,
    box_max: vec3<f32>,
    // How far a ray may be taken as straight between grid points.
    segment_m: f32,
    texel_size: vec3<f32>,
    samples_per_cell: f32,
    cells_per_rad: vec2<f32>,
    sin_cos_lat: vec2<f32>,
    // A factor and a term, from a texture's code to a share of the colour range.
    share_from_code: vec2<f32>,
    floor_size: vec2<u32>,
    column_m: vec2<f32>,
    bottom_top_m: vec2<f32>,
    // From the local origin down its normal to the polar axis.
    radius_m: f32,
    // For each metre as drawn.
    extinction_per_m: f32,
    // 0 if the codes are linear.
    octaves_per_code: f32,
    lighting: f32,
    // 1 if codes name things, and so are never blended.
    has_classes: f32,
    // The middle of its row of the table, from 0 to 1.
    table_v: f32,
    first_height: u32,
}

struct Batch {
    view_from_clip: mat4x4<f32>,
    slices_m: vec4<f32>,
    // In view space: the section's plane, and two that face each other from its ends.
    section: array<vec4<f32>, 3>,
    exaggeration: f32,
    skips_empty_space: u32,
    volumes: array<Volume, 6>,
}

@group(0) @binding(0) var<uniform> batch: Batch;
// A row for each volume: its transfer function.
@group(0) @binding(2) var table: texture_2d<f32>;
// For each volume: the heights of its bottom, of each level and of its top; then of its floor.
// A storage buffer would do, but some drivers read zeros from one in helper pixels, which then loop long.
@group(0) @binding(3) var heights: texture_2d<f32>;
// A software driver reads through it faster than it loads a texel.
@group(0) @binding(4) var nearest: sampler;

// The one that is being crossed.
var<private> volume: Volume;

// Mirrors `HEIGHTS_WIDTH` in `volume::tables`.
const HEIGHTS_WIDTH: u32 = 4096u;

fn listed_height_m(index: u32) -> f32 {
    let at = volume.first_height + index;
    return textureLoad(heights, vec2(at % HEIGHTS_WIDTH, at / HEIGHTS_WIDTH), 0).x;
}
