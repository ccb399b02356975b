// The buffers of one slice: one emitter's routes to some of a brick's columns. Mirrors
// `radio::gpu::losses`.
//
// Scratch lists are interleaved, `item × columns + column`, so that neighbouring invocations touch
// neighbouring words.
#define_import_path tropo::itm::slice

#import tropo::itm::types::{Constants, Piece, Route}

struct Slice {
    constants: Constants,
    columns: u32,
    // The brick's blocks are counted eastwards, then northwards; this is the first route's.
    first_block: u32,
    stride: u32,
    brick_width: u32,
    brick_length: u32,
    level_count: u32,
    surface_width: u32,
    surface_length: u32,
    pages_across: u32,
    // The samples of the longest profile.
    longest: u32,
    levels_m: array<f32>,
}

// What all of a column's links share.
struct Column {
    refractivity: f32,
    earth_radius_m: f32,
    tx_horizon: u32,
    // In metres per interval.
    tx_slope: f32,
    run_count: u32,
    // Of all samples less the first, and about the middle.
    sum_m: f32,
    moment_m: f32,
    // How far the ground under the transmitter stands above its foreground's trend.
    tx_lift_m: f32,
}

// Consecutive cells of a column with the same horizons and window.
struct Run {
    // The sample of the receiver's horizon; 0 if the path is clear.
    rx_horizon: u32,
    rx_margin_tenths: f32,
    delta_h_m: f32,
    // How far the ground under each antenna stands above its trend.
    tx_lift_m: f32,
    rx_lift_m: f32,
}

@group(0) @binding(0) var<storage> job: Slice;
@group(0) @binding(1) var<storage> routes: array<Route>;
@group(0) @binding(2) var<storage> pieces: array<Piece>;
// Each sample with the next.
@group(0) @binding(3) var<storage, read_write> profiles_m: array<vec2<f32>>;
// For each column, the run of each level; then the samples of its hull.
@group(0) @binding(4) var<storage, read_write> indices: array<u32>;
@group(0) @binding(5) var<storage, read_write> columns: array<Column>;
@group(0) @binding(6) var<storage, read_write> runs: array<Run>;
// Two levels' codes in each word, running east, then north, then up; then each column's departure.
@group(0) @binding(7) var<storage, read_write> layer: array<u32>;
@group(0) @binding(8) var surface: texture_2d_array<f32>;

// A copy of the profiles. A software driver reads a texture several times as fast as a buffer.
@group(0) @binding(9) var profile_texture: texture_2d<f32>;
@group(0) @binding(10) var nearest: sampler;

// Mirror `radio::gpu::losses`. The profiles of a bundle of columns lie together, a cache line for each sample.
const BUNDLE: u32 = 8u;
const TEXTURE_WIDTH: u32 = 4096u;
const WORKGROUP: u32 = 64u;

var<private> profile_start: u32;

// A workgroup's x says which part of its columns' work it does. A software driver gives each thread
// a range of y, and the parts are far less alike than the columns.
fn column_of(workgroup: vec3<u32>, lane: u32) -> u32 {
    return WORKGROUP * workgroup.y + lane;
}

fn choose_column(column: u32) {
    profile_start = column / BUNDLE * BUNDLE * job.longest + column % BUNDLE;
}

fn profile_index(sample: u32) -> u32 {
    return profile_start + BUNDLE * sample;
}

fn pair_m(sample: u32) -> vec2<f32> {
    let at = profile_index(sample);
    return textureLoad(profile_texture, vec2(at % TEXTURE_WIDTH, at / TEXTURE_WIDTH), 0).xy;
}

fn elevation_m(sample: u32) -> f32 {
    return pair_m(sample).x;
}

fn rx_height_m(route: Route, level: u32) -> f32 {
    return max(job.levels_m[level] - route.level_offset_m, 0.5);
}
