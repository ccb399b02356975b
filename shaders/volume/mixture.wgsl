// Takes a ray through all the volumes of a batch, as one medium.
//
// Each volume is marched alone over a stretch of the ray, and the results are mixed by their optical
// depths. That is exact where only one has anything, so stretches are long there, and shrink where
// two overlap until their order within one no longer shows.
#define_import_path tropo::volume::mixture

#import tropo::volume::march::{OPAQUE, Ray, drape, march, reach_of}
#import tropo::volume::types::{batch, volume}

@group(0) @binding(5) var values_a: texture_3d<f32>;
@group(0) @binding(6) var extremes_a: texture_3d<f32>;
@group(0) @binding(7) var linear_a: sampler;
#if VOLUMES > 1
@group(0) @binding(8) var values_b: texture_3d<f32>;
@group(0) @binding(9) var extremes_b: texture_3d<f32>;
@group(0) @binding(10) var linear_b: sampler;
#endif
#if VOLUMES > 2
@group(0) @binding(11) var values_c: texture_3d<f32>;
@group(0) @binding(12) var extremes_c: texture_3d<f32>;
@group(0) @binding(13) var linear_c: sampler;
#endif
#if VOLUMES > 3
@group(0) @binding(14) var values_d: texture_3d<f32>;
@group(0) @binding(15) var extremes_d: texture_3d<f32>;
@group(0) @binding(16) var linear_d: sampler;
#endif
#if VOLUMES > 4
@group(0) @binding(17) var values_e: texture_3d<f32>;
@group(0) @binding(18) var extremes_e: texture_3d<f32>;
@group(0) @binding(19) var linear_e: sampler;
#endif
#if VOLUMES > 5
@group(0) @binding(20) var values_f: texture_3d<f32>;
@group(0) @binding(21) var extremes_f: texture_3d<f32>;
@group(0) @binding(22) var linear_f: sampler;
#endif

// The most that the opacities of two volumes over one stretch may multiply to.
const TOLERANCE: f32 = 0.01;
const MAX_STRETCHES: i32 = 256;

struct Blend {
    // Each volume's mean colour times its optical depth, and the sum of those depths.
    weighted: vec4<f32>,
    opacity_sum: f32,
    greatest_opacity: f32,
}

fn added(blend: Blend, marched: vec4<f32>) -> Blend {
    let depth = -log(max(1.0 - marched.a, 1e-5));
    let weighted = vec4(marched.rgb / max(marched.a, 1e-9), 1.0) * depth;
    return Blend(blend.weighted + weighted, blend.opacity_sum + marched.a, max(blend.greatest_opacity, marched.a));
}

fn march_all(ray: Ray, between_m: vec2<f32>) -> Blend {
    var blend = Blend();
    volume = batch.volumes[0];
    blend = added(blend, march(values_a, extremes_a, linear_a, ray, between_m));
#if VOLUMES > 1
    volume = batch.volumes[1];
    blend = added(blend, march(values_b, extremes_b, linear_b, ray, between_m));
#endif
#if VOLUMES > 2
    volume = batch.volumes[2];
    blend = added(blend, march(values_c, extremes_c, linear_c, ray, between_m));
#endif
#if VOLUMES > 3
    volume = batch.volumes[3];
    blend = added(blend, march(values_d, extremes_d, linear_d, ray, between_m));
#endif
#if VOLUMES > 4
    volume = batch.volumes[4];
    blend = added(blend, march(values_e, extremes_e, linear_e, ray, between_m));
#endif
#if VOLUMES > 5
    volume = batch.volumes[5];
    blend = added(blend, march(values_f, extremes_f, linear_f, ray, between_m));
#endif
    return blend;
}

// Where the ray first enters a box, where it last leaves one, and the shortest way through one.
fn reach_of_all(ray: Ray, between_m: vec2<f32>) -> vec3<f32> {
    var reach_m = vec3(between_m.y, between_m.x, 1e30);
    for (var index = 0; index < #{VOLUMES}; index++) {
        volume = batch.volumes[index];
        let in_box_m = clamp(reach_of(ray), between_m.xx, between_m.yy);
        if in_box_m.x < in_box_m.y {
            reach_m = vec3(min(reach_m.x, in_box_m.x), max(reach_m.y, in_box_m.y), min(reach_m.z, in_box_m.y - in_box_m.x));
        }
    }
    return reach_m;
}

// The light that the air adds between two distances, and the share that it takes away.
fn cross_air(ray: Ray, between_m: vec2<f32>) -> vec4<f32> {
#if VOLUMES == 1
    volume = batch.volumes[0];
    return march(values_a, extremes_a, linear_a, ray, between_m);
#else
    let reach_m = reach_of_all(ray, between_m);
    let shortest_m = max(reach_m.z / 128.0, 1e-6 * reach_m.y);
    var result = vec4(0.0);
    var done_m = reach_m.x;
    var stretch_m = reach_m.y - reach_m.x;
    for (var left = MAX_STRETCHES; left > 0 && done_m < reach_m.y && result.a < 1.0 - OPAQUE; left--) {
        let end_m = select(min(done_m + stretch_m, reach_m.y), reach_m.y, left == 1);
        let blend = march_all(ray, vec2(done_m, end_m));
        let doubt = (1.0 - result.a) * blend.greatest_opacity * (blend.opacity_sum - blend.greatest_opacity);
        let tried_m = end_m - done_m;
        if doubt <= TOLERANCE || stretch_m <= shortest_m || left == 1 {
            let opacity = (1.0 - result.a) * (1.0 - exp(-blend.weighted.a));
            result += opacity * vec4(blend.weighted.rgb / max(blend.weighted.a, 1e-9), 1.0);
            done_m = end_m;
        }
        stretch_m = max(tried_m * clamp(0.7 * sqrt(TOLERANCE / max(doubt, 1e-9)), 0.2, 2.0), shortest_m);
    }
    return result;
#endif
}

// A draped map is alone in its batch.
fn paint_ground(ray: Ray, surface_m: f32) -> vec4<f32> {
    volume = batch.volumes[0];
    return drape(values_a, linear_a, ray, surface_m);
}

fn unproject(ndc: vec2<f32>, depth_value: f32) -> vec3<f32> {
    let point = batch.view_from_clip * vec4(ndc, depth_value, 1.0);
    return point.xyz / point.w;
}

fn distance_to_section_m(origin: vec3<f32>, direction: vec3<f32>) -> f32 {
    let approach = dot(batch.section[0].xyz, direction);
    let distance_m = -dot(batch.section[0], vec4(origin, 1.0)) / select(approach, 1e-9, approach == 0.0);
    let point = vec4(origin + direction * distance_m, 1.0);
    return select(-1.0, distance_m, min(dot(batch.section[1], point), dot(batch.section[2], point)) >= 0.0);
}

// `uv` runs from 0 to 1 across and down the viewport.
fn ray_through(uv: vec2<f32>, jitter: f32) -> Ray {
    let ndc = (2.0 * uv - 1.0) * vec2(1.0, -1.0);
    let near = unproject(ndc, 1.0);
    let direction = normalize(unproject(ndc, 0.5) - near);
    return Ray(near, direction, jitter, distance_to_section_m(near, direction));
}
