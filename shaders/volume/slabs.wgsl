// Tells each pixel which slab of its ray to cast. Mirrors `volume::slabs`.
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
