// The buffers of one batch: routes from any emitters to any bricks. Mirrors `radio::gpu::losses`.
#define_import_path tropo::itm::batch

#import tropo::itm::types::{Constants, Piece, Route}

// It is storage because Mesa's software driver compiles a branch on a uniform anew for each dispatch.
struct Batch {
    columns: u32,
    level_count: u32,
    // One invocation computes the losses of so many levels.
    levels_each: u32,
    surface_width: u32,
    surface_length: u32,
    pages_across: u32,
    sources: array<Constants>,
}

// Mirrors `radio::gpu::routes::Task`.
struct Task {
    route: Route,
    source: u32,
    first_sample: u32,
    // The column's word in its layer's first plane, and the words of a plane.
    first_word: u32,
    layer_columns: u32,
}

// What all of a column's links share.
struct Column {
    refractivity: f32,
    earth_radius_m: f32,
    // Of all samples less the first, and about the middle.
    sum_m: f32,
    moment_m: f32,
    // In intervals from the transmitter, and in metres per interval.
    tx_horizon: f32,
    tx_slope: f32,
    // How far the ground under the transmitter stands above its foreground's trend.
    tx_lift_m: f32,
}

// Consecutive cells of a column with the same horizons and window.
struct Run {
    column: u32,
    // In intervals from the transmitter; 0 if the path is clear.
    rx_horizon: f32,
    // Of that horizon, over the ground under the receiver.
    rx_rise_m: f32,
    rx_margin_tenths: f32,
    delta_h_m: f32,
    // How far the ground under each antenna stands above its trend.
    tx_lift_m: f32,
    rx_lift_m: f32,
}

// Of all columns, in no order. Some have one and some dozens, so a thread for each column would mostly wait.
struct Runs {
    count: atomic<u32>,
    list: array<Run>,
}

@group(0) @binding(0) var<storage> job: Batch;
@group(0) @binding(1) var<storage> tasks: array<Task>;
@group(0) @binding(2) var<storage> pieces: array<Piece>;
@group(0) @binding(3) var<storage, read_write> columns: array<Column>;
// At `level × columns + column`, so that neighbouring invocations touch neighbouring words.
@group(0) @binding(4) var<storage, read_write> run_of_cell: array<u32>;
@group(0) @binding(5) var<storage, read_write> runs: Runs;
@group(0) @binding(6) var<uniform> levels_m: array<vec4<f32>, 128>;
// See `radio::gpu::layers`.
@group(1) @binding(0) var<storage, read_write> slab: array<u32>;

// Mirror `radio::gpu`. The profiles of a bundle of columns lie together, a cache line for each sample.
const BUNDLE: u32 = 8u;
const LIST_WIDTH: u32 = 8192u;
const WORKGROUP: u32 = 64u;

// A workgroup's x says which part of its columns' work it does. A software driver gives each thread
// a range of y, and the parts are far less alike than the columns.
fn column_of(workgroup: vec3<u32>, lane: u32) -> u32 {
    return WORKGROUP * workgroup.y + lane;
}

fn sample_texel(first_sample: u32, sample: u32) -> vec2<u32> {
    let at = first_sample + BUNDLE * sample;
    return vec2(at % LIST_WIDTH, at / LIST_WIDTH);
}

// Above ground, of the four levels from a multiple of four on.
fn rx_heights_m(route: Route, first_level: u32) -> vec4<f32> {
    return max(levels_m[min(first_level / 4u, 127u)] - route.level_offset_m, vec4(0.5));
}

fn one_of(four: vec4<f32>, index: u32) -> f32 {
    let two = select(four.xy, four.zw, (index & 2u) > 0u);
    return select(two.x, two.y, (index & 1u) > 0u);
}

fn rx_height_m(route: Route, level: u32) -> f32 {
    return one_of(rx_heights_m(route, level), level);
}
