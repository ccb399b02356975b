// What a volume holds at a point, and how that looks.
#define_import_path tropo::volume::medium

#import tropo::volume::pages::{texel_of, with_presence}
#import tropo::volume::types::{nearest, table, volume}

const LAST_ENTRY: f32 = 1023.0;
// East, north and up: from the north-west, as the terrain is lit.
const LIGHT = vec3(-0.55, 0.40, 0.733);

// `IMPLICIT_LEVEL` is explained in `volume::pipeline`.
fn sampled(texels: texture_3d<f32>, way: sampler, at: vec3<f32>) -> vec4<f32> {
#ifdef IMPLICIT_LEVEL
    return textureSample(texels, way, at);
#else
    return textureSampleLevel(texels, way, at, 0.0);
#endif
}

// The code at a point in cells, and a second number that is 0.5 or more where there is a value.
fn code_at(values: texture_3d<f32>, linear: sampler, point: vec3<f32>) -> vec2<f32> {
#ifdef CLASSES
    let cell = mix(point, floor(point) + 0.5, volume.has_classes);
#else
    let cell = point;
#endif
#ifdef PAGED
    let at = texel_of(volume.pages, cell);
#else
    let at = cell;
#endif
    let stored = sampled(values, linear, at * volume.texel_size);
#ifdef GAPS
    let texel = with_presence(stored, volume.pages.has_gaps != 0u);
#else
    let texel = with_presence(stored, false);
#endif
#ifdef BLENDED
    let weights = texel.yw * vec2(1.0 - volume.blend, volume.blend);
    let presence = weights.x + weights.y;
    let codes = texel.xz / max(texel.yw, vec2(1e-3));
    let shares = weights / max(presence, 1e-3);
    // Amounts are blended, not their logarithms: a plume that moves keeps its mass.
    let octaves = max(volume.octaves_per_code, 1e-3);
    let amount = dot(shares, exp2(min(codes * octaves, vec2(100.0))));
    return vec2(select(dot(shares, codes), log2(max(amount, 1e-30)) / octaves, volume.octaves_per_code > 0.0), presence);
#else
    return vec2(texel.x / max(texel.y, 0.5), texel.y);
#endif
}

fn entry_of(code: f32) -> f32 {
    return saturate(code * volume.share_from_code.x + volume.share_from_code.y) * LAST_ENTRY;
}

// Colour in linear light, and density.
fn color_of(code: f32) -> vec4<f32> {
    let across = (volume.share_from_code * LAST_ENTRY + vec2(0.0, 0.5)) / (LAST_ENTRY + 1.0);
    let at = vec2(code * across.x + across.y, volume.table_v);
#ifdef IMPLICIT_LEVEL
    return textureSample(table, nearest, at);
#else
    return textureSampleLevel(table, nearest, at, 0.0);
#endif
}

// Whether a code between two may have any density.
fn has_haze(least: f32, greatest: f32) -> bool {
    let runs = volume.visible_entries;
    return any((vec2(floor(entry_of(least))) <= runs.yw) & (runs.xz <= vec2(ceil(entry_of(greatest)))));
}

// How the share of the colour range changes over a cell along each axis.
fn gradient_at(values: texture_3d<f32>, linear: sampler, cell: vec3<f32>, code: f32) -> vec3<f32> {
    var gradient = vec3(0.0);
    for (var axis = 0; axis < 3; axis++) {
        let offset = select(vec3(0.0), vec3(0.7), vec3(0, 1, 2) == vec3(axis));
        let ahead = code_at(values, linear, cell + offset);
        let behind = code_at(values, linear, cell - offset);
        gradient += offset * (select(code, ahead.x, ahead.y >= 0.5) - select(code, behind.x, behind.y >= 0.5));
    }
    return gradient * volume.share_from_code.x;
}

// East, north and up, away from the greater values. `cell_m` is a cell's size as drawn.
fn normal_of(gradient: vec3<f32>, cell_m: vec3<f32>) -> vec3<f32> {
    let slope = gradient * (cell_m.x / cell_m);
    return -slope / max(length(slope), 1e-9);
}

// Haze faces away from where it is denser, which may be towards the greater values or the lesser.
fn haze_shade(gradient: vec3<f32>, code: f32, cell_m: vec3<f32>) -> f32 {
    let reach = 0.2 / volume.share_from_code.x;
    let side = select(1.0, -1.0, color_of(code + reach).a < color_of(code - reach).a);
    let lit = 0.5 + 0.5 * side * dot(normal_of(gradient, cell_m), LIGHT);
    return mix(1.0, 0.25 + 1.0 * lit * lit, volume.lighting * saturate(40.0 * length(gradient)));
}

// A surface is lit on whichever side faces the eye.
fn surface_shade(normal: vec3<f32>, heading: vec3<f32>) -> f32 {
    let facing = faceForward(normal, heading, normal);
    return 0.14 + 0.62 * max(dot(facing, LIGHT), 0.0) + 0.38 * abs(dot(facing, heading));
}
