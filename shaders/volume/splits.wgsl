// For each pixel, the depth of the nearest transparent mesh that shows. Mirrors `volume::slabs::splits`.

#ifdef MULTISAMPLED
@group(0) @binding(0) var transparent: texture_depth_multisampled_2d;
@group(0) @binding(1) var opaque: texture_depth_multisampled_2d;
#else
@group(0) @binding(0) var transparent: texture_depth_2d;
@group(0) @binding(1) var opaque: texture_depth_2d;
#endif

@fragment
fn fragment(@builtin(position) position: vec4<f32>) -> @location(0) vec4<f32> {
    // Depth is reversed: greater is nearer.
    let pixel = vec2<i32>(position.xy);
    var nearest_mesh = 0.0;
    for (var index = 0; index < #{SAMPLES}; index++) {
        nearest_mesh = max(nearest_mesh, textureLoad(transparent, pixel, index));
    }
    if nearest_mesh <= 0.0 {
        discard;
    }
    var nearest_opaque = 0.0;
    var farthest_opaque = 1.0;
    for (var index = 0; index < #{SAMPLES}; index++) {
        let depth = textureLoad(opaque, pixel, index);
        nearest_opaque = max(nearest_opaque, depth);
        farthest_opaque = min(farthest_opaque, depth);
    }
    if nearest_mesh < farthest_opaque {
        discard;
    }
    // The slabs in front cover every sample of the pixel, so they stop at the nearest opaque one.
    return vec4(max(nearest_mesh, nearest_opaque));
}
