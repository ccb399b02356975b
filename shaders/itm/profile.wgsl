// For each column: its profile, its sums, and the air along it.

#import tropo::itm::batch::{Column, column_of, columns, job, one_of, pieces, runs, sample_texel, tasks}
#import tropo::itm::types::Piece

// Each sample with the next.
@group(2) @binding(0) var profiles_m: texture_storage_2d<rg32float, write>;
@group(3) @binding(0) var surface: texture_2d_array<f32>;
@group(3) @binding(1) var nearest: sampler;

// Mirrors `PAGE_INTERVALS` in `radio::gpu::surface`. Pages share their edge samples.
const PAGE_INTERVALS: u32 = 2047u;

fn surface_m(piece: Piece, share: f32, last: vec2<i32>, pages_across: u32, texel_size: vec2<f32>) -> f32 {
    let powers = vec4(1.0, share, share * share, share * share * share);
    let at = vec2(dot(piece.x, powers), dot(piece.y, powers));
    let corner = vec2<u32>(clamp(vec2<i32>(floor(at)) + piece.base, vec2(0), last));
    // In floats, since not every device divides whole numbers quickly.
    let page = vec2<u32>((vec2<f32>(corner) + 0.5) * (1.0 / f32(PAGE_INTERVALS)));
    let texel = corner - page * PAGE_INTERVALS;
    let layer = page.y * pages_across + page.x;
    // Asked for where four texels meet, so that no rounding picks others. They are blended here, in full precision.
    let four = textureGather(0, surface, nearest, (vec2<f32>(texel) + 1.0) * texel_size, layer);
    let rows = four.wx + (four.zy - four.wx) * fract(at.x);
    return rows.x + (rows.y - rows.x) * fract(at.y);
}

// A profile that is being written.
struct Trail {
    first_sample: u32,
    intervals: u32,
    start_m: f32,
    last_m: f32,
    // The sum of the middle four fifths, the sum of all, and their moment.
    sums_m: vec3<f32>,
}

var<private> trail: Trail;

fn append(sample: u32, z: f32) {
    let n = trail.intervals;
    textureStore(profiles_m, sample_texel(trail.first_sample, sample - 1u), vec4(trail.last_m, z, 0.0, 0.0));
    trail.last_m = z;
    trail.sums_m += (z - trail.start_m) * vec3(f32(sample >= n / 10u && sample <= n - n / 10u), 1.0, f32(sample) - 0.5 * f32(n));
}

@compute @workgroup_size(64)
fn read_profiles(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let column = column_of(workgroup, lane);
    if column >= job.columns {
        return;
    }
    if column == 0u {
        atomicStore(&runs.count, 0u);
    }
    let route = tasks[column].route;
    let source = tasks[column].source;
    let n = route.intervals;
    let start_m = job.sources[source].ground_m;
    let last = vec2<i32>(vec2(job.surface_width, job.surface_length)) - 2;
    let pages_across = job.pages_across;
    let texel_size = 1.0 / vec2<f32>(textureDimensions(surface));
    trail = Trail(tasks[column].first_sample, n, start_m, start_m, vec3(0.0));

    let is_given = route.crest_count > 0u;
    var piece_index = route.first_piece;
    for (var first = 0u; first < select(n, 0u, is_given); first += route.piece_intervals) {
        let piece = pieces[piece_index];
        for (var i = max(first, 1u); i < min(first + route.piece_intervals, n); i++) {
            append(i, surface_m(piece, f32(i - first) / f32(route.piece_intervals), last, pages_across, texel_size));
        }
        piece_index++;
    }
    for (var i = 1u; i < select(0u, n, is_given); i++) {
        let at = route.first_piece + i / 8u;
        append(i, one_of(select(pieces[at].x, pieces[at].y, (i & 4u) > 0u), i));
    }
    append(n, route.ground_m);
    textureStore(profiles_m, sample_texel(trail.first_sample, n), vec4(route.ground_m));

    let mean_m = start_m + trail.sums_m.x / f32(n - 2u * (n / 10u) + 1u);
    let refractivity = clamp(job.sources[source].sea_level_refractivity * exp(-mean_m / 9460.0), 150.0, 400.0);
    let earth_radius_m = 1.0 / (157e-9 * (1.0 - 0.04665 * exp(refractivity / 179.3)));
    columns[column] = Column(refractivity, earth_radius_m, trail.sums_m.y, trail.sums_m.z, 0.0, 0.0, 0.0);
}
