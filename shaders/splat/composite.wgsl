// Lays the splats' picture over the view.

@group(0) @binding(0) var picture: texture_2d<f32>;

@fragment
fn fragment(@builtin(position) position: vec4<f32>) -> @location(0) vec4<f32> {
    let color = textureLoad(picture, vec2<i32>(position.xy), 0);
    // Most of a slab in front of transparent meshes is empty.
    if color.a <= 0.0 {
        discard;
    }
    return color;
}
