// For each column: its profile, its sums, and the air along it.

#import tropo::itm::slice::{Column, choose_column, column_of, columns, job, nearest, pieces, profile_index, profiles_m, routes, surface}
#import tropo::itm::types::Piece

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

@compute @workgroup_size(64)
fn read_profiles(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let column = column_of(workgroup, lane);
    if column >= job.columns {
        return;
    }
    choose_column(column);
    let route = routes[column];
    let n = route.intervals;
    let start_m = job.constants.ground_m;
    let last = vec2<i32>(vec2(job.surface_width, job.surface_length)) - 2;
    let pages_across = job.pages_across;
    let texel_size = 1.0 / vec2<f32>(textureDimensions(surface));

    let margin = n / 10u;
    // The sum of the middle four fifths, the sum of all, and their moment.
    var sums_m = (route.ground_m - start_m) * vec3(f32(margin == 0u), 1.0, 0.5 * f32(n));
    var piece_index = route.first_piece;
    var before_m = start_m;
    for (var first = 0u; first < n; first += route.piece_intervals) {
        let piece = pieces[piece_index];
        for (var i = max(first, 1u); i < min(first + route.piece_intervals, n); i++) {
            let z = surface_m(piece, f32(i - first) / f32(route.piece_intervals), last, pages_across, texel_size);
            profiles_m[profile_index(i - 1u)] = vec2(before_m, z);
            before_m = z;
            sums_m += (z - start_m) * vec3(f32(i >= margin && i <= n - margin), 1.0, f32(i) - 0.5 * f32(n));
        }
        piece_index++;
    }
    profiles_m[profile_index(n - 1u)] = vec2(before_m, route.ground_m);
    profiles_m[profile_index(n)] = vec2(route.ground_m);

    let mean_m = start_m + sums_m.x / f32(n - 2u * margin + 1u);
    let refractivity = clamp(job.constants.sea_level_refractivity * exp(-mean_m / 9460.0), 150.0, 400.0);
    let earth_radius_m = 1.0 / (157e-9 * (1.0 - 0.04665 * exp(refractivity / 179.3)));
    columns[column] = Column(refractivity, earth_radius_m, 0u, 0.0, 0u, sums_m.y, sums_m.z, 0.0);
}
