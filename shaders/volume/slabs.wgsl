// Where each pixel's ray is split for transparent meshes. Mirrors `volume::slabs`.
#define_import_path tropo::volume::slabs

struct SlabPixel {
    @builtin(position) position: vec4<f32>,
    @location(0) @interpolate(flat) slab: u32,
}

// One triangle over the viewport. Its instance is the slab.
@vertex
fn vertex(@builtin(vertex_index) index: u32, @builtin(instance_index) slab: u32) -> SlabPixel {
    let corner = vec2(f32(index >> 1u), f32(index & 1u)) * 4.0 - 1.0;
    return SlabPixel(vec4(corner, 0.0, 1.0), slab);
}

// The depth value at which each slab ends towards the eye; 1 is the near plane. Where a group has
// no mesh, its slab reaches on to the next split, so a ray that meets none is all in the first.
fn near_ends(splits: texture_2d<f32>, pixel: vec2<f32>) -> vec4<f32> {
    let stored = textureLoad(splits, min(vec2<u32>(pixel), textureDimensions(splits) - 1u), 0);
    let third = select(1.0, stored.z, stored.z > 0.0);
    let second = select(third, stored.y, stored.y > 0.0);
    return vec4(select(second, stored.x, stored.x > 0.0), second, third, 1.0);
}
