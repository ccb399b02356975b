// Stretches a shrunk main pass over its whole viewport. Mirrors `budget::shrink`.

struct Stretch {
    // A factor and a term, from a pixel to its place in the source.
    from_pixel: vec4<f32>,
    // The middles of the first and the last texel that were drawn.
    limits: vec4<f32>,
}

@group(0) @binding(0) var<uniform> stretch: Stretch;
@group(0) @binding(1) var source: texture_2d<f32>;
@group(0) @binding(2) var linear: sampler;

@fragment
fn fragment(@builtin(position) position: vec4<f32>) -> @location(0) vec4<f32> {
    let at = position.xy * stretch.from_pixel.xy + stretch.from_pixel.zw;
    return textureSample(source, linear, clamp(at, stretch.limits.xy, stretch.limits.zw));
}
