// Takes a ray through one volume, front to back, in linear light.
//
// A ray is cut into *segments* that are straight in grid coordinates, so the curved conversion is
// paid once for many samples and the clip box is met exactly. Segments are cut into *spans* that
// leave out clear blocks and stay in one of uneven layers. A span is sampled in equal steps, so no
// layer is stepped over, however thin.
//
// Mesa's software driver runs a loop's body once more after its last turn, so the short outer loops
// test at their ends. The inner ones must not: version 22 then spoils the sums that they hand on.
#define_import_path tropo::volume::march

#import tropo::volume::curved_grid::{PI, grid_point, layer_at}
#import tropo::volume::medium::{code_at, color_of, entry_of, gradient_at, has_haze, haze_shade, normal_of, sampled, surface_shade}
#import tropo::volume::pages::BLOCK
#import tropo::volume::types::{batch, nearest, volume}

const MAX_SEGMENTS: f32 = 1024.0;
const MAX_CROSSINGS: i32 = 1024;
// Nearer to the eye than this, a cell fills many pixels and would show its grain.
const NEAR_CELLS: f32 = 8.0;
// Less light than this changes no 8-bit pixel.
const OPAQUE: f32 = 0.002;

// In view space.
struct Ray {
    origin: vec3<f32>,
    direction: vec3<f32>,
    // Where in each step it samples, which turns banding into fine grain.
    jitter: f32,
    // How far along it the section is met; negative if it is not.
    section_m: f32,
}

// The light gathered so far, and the share of what lies behind that still gets through.
var<private> light: vec3<f32>;
var<private> transmittance: f32;

fn absorb(color: vec3<f32>, opacity: f32) {
    let absorbed = transmittance * opacity;
    light += absorbed * color;
    transmittance -= absorbed;
}

// A straight run of a ray, in cells.
struct Span {
    start: vec3<f32>,
    travel: vec3<f32>,
    length_m: f32,
    cell_m: vec3<f32>,
    distance_m: f32,
}

// `at` is a block's middle, from 0 to 1 across all blocks.
fn is_visible(extremes: texture_3d<f32>, at: vec3<f32>) -> bool {
    let range = sampled(extremes, nearest, at);
    var visible = range.x <= range.y && has_haze(range.x, range.y);
#ifdef ISOSURFACES
    visible |= any((range.xxxx <= volume.surface_codes) & (volume.surface_codes <= range.yyyy));
#endif
    return visible;
}

// Shades each isosurface that lies between the two ends of a step.
fn cross_surfaces(values: texture_3d<f32>, linear: sampler, step: Span, before: f32, after: f32) {
    let crossed = (vec4(before) < volume.surface_codes) != (vec4(after) < volume.surface_codes);
    for (var turn = 0; turn < 4 && any(crossed); turn++) {
        let is_this_surface = vec4(0, 1, 2, 3) == vec4(select(3 - turn, turn, after > before));
        if any(crossed & is_this_surface) {
            let code = dot(vec4(1.0), select(vec4(0.0), volume.surface_codes, is_this_surface));
            let at = step.start + step.travel * (code - before) / (after - before);
            let normal = normal_of(gradient_at(values, linear, at, code), step.cell_m);
            let shade = surface_shade(normal, normalize(step.travel * step.cell_m));
            absorb(color_of(code).rgb * shade, dot(vec4<f32>(is_this_surface), volume.surface_opacities));
        }
    }
}

fn sample_span(values: texture_3d<f32>, linear: sampler, span: Span, jitter: f32) {
    let cells = max(length(span.travel.xy), abs(span.travel.z));
    let nearness = clamp(NEAR_CELLS * span.length_m / max(cells * span.distance_m, 1e-6), 1.0, 4.0);
    let steps = clamp(round(cells * volume.samples_per_cell * nearness), 1.0, 4096.0);
    let optical_step = volume.extinction_per_m * span.length_m / steps;
    let stride = span.travel / steps;
    let first = span.start + jitter * stride;
#ifdef ISOSURFACES
    var before = code_at(values, linear, span.start);
#endif
    for (var step = 0.0; step < steps && transmittance > OPAQUE; step += 1.0) {
        let at = first + step * stride;
        let code = code_at(values, linear, at);
        var medium = color_of(code.x);
        let opacity = 1.0 - exp(-optical_step * select(0.0, medium.a, code.y >= 0.5));
#ifdef LIGHTING
        if opacity > 0.0 {
            medium *= haze_shade(gradient_at(values, linear, at, code.x), code.x, span.cell_m);
        }
#endif
        absorb(medium.rgb, opacity);
#ifdef ISOSURFACES
        let this_step = Span(span.start + step * stride, stride, 0.0, span.cell_m, 0.0);
        let after = code_at(values, linear, this_step.start + this_step.travel);
        if min(before.y, after.y) >= 0.5 {
            cross_surfaces(values, linear, this_step, before.x, after.x);
        }
        before = after;
#endif
    }
}

// Where the values are below the colours, a slice is only tinted, so that one sees where it is.
fn paint_slice(values: texture_3d<f32>, linear: sampler, cell: vec3<f32>) {
    let code = code_at(values, linear, cell);
    let medium = color_of(code.x);
    let strength = max(saturate(entry_of(code.x) / 16.0), f32(medium.a > 0.1));
    absorb(medium.rgb, select(0.0, mix(0.18, 0.97, strength), code.y >= 0.5));
}

// The share of a segment at which the next slice or the section is met; over 1 if none is.
fn next_slice(start_m: f32, rise_m: f32, section: f32, after: f32) -> f32 {
    let shares = (batch.slices_m - start_m) / nonzero(vec4(rise_m));
    let ahead = select(vec4(2.0), shares, shares > vec4(after));
    return min(min(min(ahead.x, ahead.y), min(ahead.z, ahead.w)), select(2.0, section, section > after));
}

// A divisor that keeps its sign and is never zero.
fn nonzero(v: vec4<f32>) -> vec4<f32> {
    return select(min(v, vec4(-1e-12)), max(v, vec4(1e-12)), v >= vec4(0.0));
}

// The range of `t` for which `start + t × travel` is between two corners.
fn overlap(start: vec4<f32>, travel: vec4<f32>, low: vec4<f32>, high: vec4<f32>) -> vec2<f32> {
    let to_low = (low - start) / nonzero(travel);
    let to_high = (high - start) / nonzero(travel);
    let enter = min(to_low, to_high);
    let leave = max(to_low, to_high);
    return vec2(max(max(enter.x, enter.y), max(enter.z, enter.w)), min(min(leave.x, leave.y), min(leave.z, leave.w)));
}

// A run of a ray that is straight between two grid points.
struct Segment {
    start: vec4<f32>,
    travel: vec4<f32>,
    length_m: f32,
    // From the eye to its start.
    distance_m: f32,
    // The share of it at which the section is met.
    section: f32,
}

fn cross_segment(values: texture_3d<f32>, extremes: texture_3d<f32>, linear: sampler, segment: Segment, jitter: f32) {
    let travel = segment.travel;
    let inside = overlap(segment.start, travel, volume.clip_min, volume.clip_max);
    let end = min(inside.y, 1.0);
    var share = max(inside.x, 0.0);
    if share >= end {
        return;
    }
    let per_block = 1.0 / ceil(vec3<f32>(volume.pages.cells) / BLOCK);
    let samples_clear_blocks = batch.skips_empty_space == 0u;
    var crossings = 0;
    loop {
        // Leaps over clear blocks, and then joins the others into one span for as long as it may.
        var span = Span();
        var is_seen = false;
        var is_at_slice = false;
        var end_cell = vec3(0.0);
        var goes_on = true;
        while goes_on {
            let point = segment.start + share * travel;
            let layer = layer_at(point.z, travel.z >= 0.0);
            let cell = vec3(point.xy, layer.level);
            let rate = nonzero(vec4(travel.xy, travel.z * layer.cells_per_m, travel.z));
            // A ray that stands on a face belongs to the block that it is entering.
            let block = floor((cell + 0.01 * sign(rate.xyz)) / BLOCK);
            let is_full = is_visible(extremes, (block + 0.5) * per_block);
            // Well inside the haze, the next block is likely to be full too, and is taken unasked.
            let faces = block + step(vec3(0.0), rate.xyz) + f32(is_full && is_seen) * sign(rate.xyz);
            let ahead = (vec4(faces * BLOCK, layer.end_m) - vec4(cell, point.z)) * (1.0 / rate);
            var next = min(share + max(min(min(ahead.x, ahead.y), min(ahead.z, ahead.w)), 1e-6), end);
#ifdef SLICES
            let slice = next_slice(segment.start.w, travel.w, segment.section, share);
            is_at_slice = slice <= next;
            next = min(next, slice);
#endif
            // Without skipping, a clear block is a span of its own, so that the others keep their samples.
            let is_sampled = is_full || (samples_clear_blocks && !is_seen);
            if !is_sampled && samples_clear_blocks {
                next = share;
                is_at_slice = false;
            }
            let advance = next - share;
            let distance_m = segment.distance_m + (share + 0.3 * advance) * segment.length_m;
            if is_sampled && !is_seen {
                span = Span(cell, vec3(0.0), 0.0, vec3(volume.column_m, batch.exaggeration / layer.cells_per_m), distance_m);
            }
            if is_sampled {
                span.travel += advance * rate.xyz;
                span.length_m += advance * segment.length_m;
                is_seen = true;
            }
            let is_near = distance_m * length(rate.xyz) < 1.5 * NEAR_CELLS * segment.length_m;
            let may_join = is_full && !is_near && ahead.w > advance + 1e-6;
            end_cell = cell + advance * rate.xyz;
            share = next;
            crossings++;
            goes_on = (!is_seen || may_join) && !is_at_slice && share < end && crossings < MAX_CROSSINGS;
        }
        if is_seen {
            sample_span(values, linear, span, jitter);
        }
#ifdef SLICES
        if is_at_slice {
            paint_slice(values, linear, end_cell);
        }
#endif
        if share >= end || crossings >= MAX_CROSSINGS || transmittance <= OPAQUE {
            break;
        }
    }
}

// The distances between which a ray is in the volume's box.
fn reach_of(ray: Ray) -> vec2<f32> {
    let origin = volume.local_from_view * vec4(ray.origin, 1.0);
    let direction = volume.local_from_view * vec4(ray.direction, 0.0);
    return overlap(origin.xyzz, direction.xyzz, volume.box_min.xyzz, volume.box_max.xyzz);
}

// The light that the volume adds between two distances, and the share that it takes away.
fn march(values: texture_3d<f32>, extremes: texture_3d<f32>, linear: sampler, ray: Ray, between_m: vec2<f32>) -> vec4<f32> {
    light = vec3(0.0);
    transmittance = 1.0;
    let reach_m = reach_of(ray);
    let from_m = max(between_m.x, reach_m.x);
    let total_m = min(between_m.y, reach_m.y) - from_m;
    if total_m <= 0.0 {
        return vec4(0.0);
    }
    let direction = (volume.local_from_view * vec4(ray.direction, 0.0)).xyz;
    let entry = (volume.local_from_view * vec4(ray.origin, 1.0)).xyz + direction * from_m;
    let usual_m = max(volume.segment_m, total_m / MAX_SEGMENTS);
    var segment_m = usual_m;
    var done_m = 0.0;
    var start = grid_point(entry);
    var count = 0.0;
    loop {
        // Far above or below, nothing can be met for at least that distance.
        let clear_m = max(start.w - volume.clip_max.w, volume.clip_min.w - start.w) * batch.exaggeration;
        let drawn_m = min(max(segment_m, clear_m), total_m - done_m);
        let end = grid_point(entry + direction * (done_m + drawn_m));
        // Longitude jumps behind the globe and turns fast by a pole: close in on that, then hop it.
        let turns = clear_m < drawn_m && abs(end.x - start.x) > 0.05 * PI * volume.cells_per_rad.x;
        let retries = turns && drawn_m > usual_m / 64.0;
        segment_m = select(min(2.0 * segment_m, usual_m), 0.5 * drawn_m, retries);
        if clear_m < drawn_m && !turns {
            let section = (ray.section_m - from_m - done_m) / drawn_m;
            cross_segment(values, extremes, linear, Segment(start, end - start, drawn_m, from_m + done_m, section), ray.jitter);
        }
        start = select(end, start, retries);
        done_m += select(drawn_m, 0.0, retries);
        count += 1.0;
        if count >= 2.0 * MAX_SEGMENTS || done_m >= total_m || transmittance <= OPAQUE {
            break;
        }
    }
    return vec4(light, 1.0 - transmittance);
}

// A map that is painted on whatever opaque thing a ray meets near the ground.
fn drape(values: texture_3d<f32>, linear: sampler, ray: Ray, surface_m: f32) -> vec4<f32> {
    let point = grid_point((volume.local_from_view * vec4(ray.origin + ray.direction * surface_m, 1.0)).xyz);
    // The drawn ground is coarser than the true one, by more the farther away it is.
    let slack = vec3(0.0, 0.0, 0.01 * surface_m / batch.exaggeration + 0.1 * (volume.clip_max.w - volume.clip_min.w));
    let is_inside = all(point.xyw >= volume.clip_min.xyw - slack) && all(point.xyw <= volume.clip_max.xyw + slack);
    let code = code_at(values, linear, vec3(point.xy, 0.5));
    let medium = color_of(code.x);
    return vec4(medium.rgb, 1.0) * select(0.0, 0.9 * sqrt(sqrt(medium.a)), is_inside && code.y >= 0.5);
}
