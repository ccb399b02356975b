// A sum that changes with any pixel's depth or splits. Mirrors `volume::picture::checksum`.

// The pixels along each side of an invocation's square.
const SIDE: u32 = 8u;

// Its corner in the target, and its size.
@group(0) @binding(0) var<uniform> viewport: vec4<u32>;
#ifdef MULTISAMPLED
@group(0) @binding(1) var depth: texture_depth_multisampled_2d;
#else
@group(0) @binding(1) var depth: texture_depth_2d;
#endif
@group(0) @binding(2) var splits: texture_2d<f32>;
@group(0) @binding(3) var<storage, read_write> sum: atomic<u32>;

fn mixed(hash: u32, value: u32) -> u32 {
    let product = (hash ^ value) * 0x9e3779b1u;
    return product ^ (product >> 15u);
}

@compute @workgroup_size(8, 8, 1)
fn sum_depths(@builtin(global_invocation_id) square: vec3<u32>) {
    let last_split = textureDimensions(splits) - 1u;
    var hash = square.x + (square.y << 16u);
    for (var index = 0u; index < SIDE * SIDE; index++) {
        let pixel = viewport.xy + min(square.xy * SIDE + vec2(index % SIDE, index / SIDE), viewport.zw - 1u);
        let ends = textureLoad(splits, min(pixel, last_split), 0);
        hash = mixed(hash, bitcast<u32>(textureLoad(depth, pixel, 0)));
        hash = mixed(hash, bitcast<u32>(ends.x + 2.0 * ends.y + 4.0 * ends.z));
    }
    atomicAdd(&sum, hash);
}
