// Lays a picture of volumes or splats over the view. Mirrors `volume::picture::composite`.
//
// Of the four texels of a coarse picture around a pixel, those count whose rays ended at about the
// pixel's own depth. So a ridge cuts the plume behind it as sharply as the ridge itself is drawn.

#import tropo::volume::raster::{near_ends, pixel_under, raster}

@group(0) @binding(0) var picture: texture_2d<f32>;
#ifdef MULTISAMPLED
@group(0) @binding(1) var depth: texture_depth_multisampled_2d;
#else
@group(0) @binding(1) var depth: texture_depth_2d;
#endif

// A texel counts half where its distance differs from the pixel's by this share.
const TOLERANCE: f32 = 0.03;

// How unlike the depths of four texels are to a pixel's.
fn unlikeness(of_pixel: f32, of_texels: vec4<f32>) -> vec4<f32> {
    let greater = max(abs(of_texels - raster.depth_of_eye), vec4(abs(of_pixel - raster.depth_of_eye)));
    let apart = (of_texels - of_pixel) / max(TOLERANCE * greater, vec4(1e-30));
    return apart * apart;
}

fn upsampled(position: vec2<f32>) -> vec4<f32> {
    let place = (position - raster.corner) / raster.stride - 0.5;
    let low = max(floor(place), vec2(0.0));
    let high = min(floor(place) + 1.0, raster.size - 1.0);
    let pixel = vec2<i32>(position);
    let first = pixel_under(low + 0.5);
    let last = pixel_under(high + 0.5);
    let second = vec2(last.x, first.y);
    let third = vec2(first.x, last.y);
    var unlike = vec4(1.0);
#ifndef FRONT_SLAB
    let depths = vec4(textureLoad(depth, first, 0), textureLoad(depth, second, 0), textureLoad(depth, third, 0), textureLoad(depth, last, 0));
    unlike += unlikeness(textureLoad(depth, pixel, 0), depths);
#endif
#ifdef SPLIT
    unlike += unlikeness(near_ends(pixel).x, vec4(near_ends(first).x, near_ends(second).x, near_ends(third).x, near_ends(last).x));
#endif
    // No weight is quite 0, or a texel of the right depth might not count at all.
    let share = clamp(fract(place), vec2(0.02), vec2(0.98));
    let across = vec2(1.0 - share.x, share.x);
    let weights = vec4(across * (1.0 - share.y), across * share.y) / (unlike * unlike);
    let texels = vec4<i32>(vec4(low, high));
    let colors = mat4x4(textureLoad(picture, texels.xy, 0), textureLoad(picture, texels.zy, 0), textureLoad(picture, texels.xw, 0), textureLoad(picture, texels.zw, 0));
    return colors * (weights / dot(weights, vec4(1.0)));
}

@fragment
fn fragment(@builtin(position) position: vec4<f32>) -> @location(0) vec4<f32> {
#ifdef COARSE
    let color = upsampled(position.xy);
#else
    let color = textureLoad(picture, vec2<i32>(position.xy - raster.corner), 0);
#endif
    // Most of a picture is empty.
    if color.a <= 0.0 {
        discard;
    }
    return color;
}
