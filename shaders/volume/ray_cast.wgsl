// Casts one ray for each pixel, from the eye to the opaque geometry, or one slab of it.

#import tropo::volume::mixture::{cross_air, paint_ground, ray_through, reach_of_all, unproject}
#import tropo::volume::raster::{near_ends, pixel_under, raster}
#import tropo::volume::slabs::SlabPixel

#ifdef MULTISAMPLED
@group(0) @binding(1) var depth: texture_depth_multisampled_2d;
#else
@group(0) @binding(1) var depth: texture_depth_2d;
#endif

const FAR_M: f32 = 1e12;

fn distance_to_depth_m(ndc: vec2<f32>, near: vec3<f32>, depth_value: f32) -> f32 {
    return select(FAR_M, distance(unproject(ndc, max(depth_value, 1e-16)), near), depth_value > 0.0);
}

@fragment
fn fragment(in: SlabPixel) -> @location(0) vec4<f32> {
    let pixel = pixel_under(in.position.xy);
#ifdef SPLIT
    let ends = near_ends(pixel);
#endif
#ifdef FRONT_SLAB
    let slab = vec2(ends[in.slab], ends[in.slab - 1u]);
    if slab.x <= slab.y {
        discard;
    }
#endif
    let uv = in.position.xy / raster.size;
    let ndc = (uv * 2.0 - 1.0) * vec2(1.0, -1.0);
    // The R2 sequence: neighbouring pixels get well-spread offsets.
    let ray = ray_through(uv, fract(dot(floor(in.position.xy), vec2(0.75487767, 0.56984029))));

#ifdef FRONT_SLAB
    return cross_air(ray, vec2(distance_to_depth_m(ndc, ray.origin, slab.x), distance_to_depth_m(ndc, ray.origin, slab.y)));
#else
    // Depth is reversed: greater is nearer. At an edge, samples fall on a near and a far surface.
    var nearest = textureLoad(depth, pixel, 0);
    var farthest = nearest;
    var far_share = 0.0;
#ifdef MULTISAMPLED
    // A coarse picture is upsampled by the first sample alone.
    let samples = select(1, i32(textureNumSamples(depth)), all(raster.stride <= vec2(1.0)));
    var sum = nearest;
    for (var index = 1; index < samples; index++) {
        let value = textureLoad(depth, pixel, index);
        nearest = max(nearest, value);
        farthest = min(farthest, value);
        sum += value;
    }
    far_share = saturate((nearest - sum / f32(samples)) / max(nearest - farthest, 1e-30));
#endif

#ifdef DRAPED
    return paint_ground(ray, min(distance_to_depth_m(ndc, ray.origin, nearest), 1e9)) * f32(nearest > 0.0);
#else
#ifdef SPLIT
    let from_m = select(0.0, distance_to_depth_m(ndc, ray.origin, ends.x), ends.x < 1.0);
#else
    let from_m = 0.0;
#endif
    var between_m = vec2(from_m, distance_to_depth_m(ndc, ray.origin, nearest));
    let reach_m = reach_of_all(ray, vec2(from_m, distance_to_depth_m(ndc, ray.origin, farthest)));
    if reach_m.x >= reach_m.y {
        discard;
    }
    var share = 1.0;
    var result = vec4(0.0);
    loop {
        result += share * (1.0 - result.a) * cross_air(ray, between_m);
        if far_share <= 0.0 {
            break;
        }
        between_m = vec2(between_m.y, distance_to_depth_m(ndc, ray.origin, farthest));
        share = far_share;
        far_share = 0.0;
    }
    return result;
#endif
#endif
}
