// How a picture's texels lie on the view. Mirrors `volume::picture`.
#define_import_path tropo::volume::raster

struct Raster {
    // Of the viewport, in the target.
    corner: vec2<f32>,
    // Of the picture.
    size: vec2<f32>,
    // The target's pixels for each texel; 1 in a fine picture.
    stride: vec2<f32>,
    // A depth value's distance from this changes in proportion as the distance from the eye does.
    depth_of_eye: f32,
}

@group(1) @binding(0) var<uniform> raster: Raster;
@group(1) @binding(1) var splits: texture_2d<f32>;

// The pixel of the target that lies under a place in the picture, and whose depth counts there.
fn pixel_under(place: vec2<f32>) -> vec2<i32> {
    return vec2<i32>(raster.corner + place * raster.stride);
}

// The depth value at which each slab ends towards the eye; 1 is the near plane. Where a group has
// no mesh, its slab reaches on to the next split, so a ray that meets none is all in the first.
fn near_ends(pixel: vec2<i32>) -> vec4<f32> {
    let stored = textureLoad(splits, min(vec2<u32>(pixel), textureDimensions(splits) - 1u), 0);
    let third = select(1.0, stored.z, stored.z > 0.0);
    let second = select(third, stored.y, stored.y > 0.0);
    return vec4(select(second, stored.x, stored.x > 0.0), second, third, 1.0);
}
