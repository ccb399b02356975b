// The least and the greatest code that a sample in each block can take.

#import tropo::volume::pages::{BLOCK, Pages, texel_of, with_presence}

@group(0) @binding(0) var<uniform> pages: Pages;
@group(0) @binding(1) var values: texture_3d<f32>;
@group(0) @binding(2) var extremes: texture_storage_3d<rg32float, write>;

// Above every code, so that a block with no values has its least above its greatest.
const BEYOND: f32 = 65000.0;

@compute @workgroup_size(8, 8, 1)
fn survey(@builtin(global_invocation_id) block: vec3<u32>) {
    if any(block >= textureDimensions(extremes)) {
        return;
    }
    // Samples near a face also read the cells just outside it.
    let first = vec3<f32>(block) * BLOCK - 0.5;
    var least = BEYOND;
    var greatest = -BEYOND;
    for (var z = 0.0; z < BLOCK + 2.0; z += 1.0) {
        for (var y = 0.0; y < BLOCK + 2.0; y += 1.0) {
            for (var x = 0.0; x < BLOCK + 2.0; x += 1.0) {
                var cell = first + vec3(x, y, z);
                let around = f32(pages.cells.x * pages.wraps);
                cell.x += select(0.0, around, cell.x < 0.0) - select(0.0, around, cell.x > around);
                let texel = with_presence(textureLoad(values, vec3<u32>(texel_of(pages, cell)), 0), pages.has_gaps != 0u);
                let is_present = texel.yw > vec2(0.0, f32(pages.steps < 2u));
                let lows = select(vec2(BEYOND), texel.xz, is_present);
                let highs = select(vec2(-BEYOND), texel.xz, is_present);
                least = min(least, min(lows.x, lows.y));
                greatest = max(greatest, max(highs.x, highs.y));
            }
        }
    }
    textureStore(extremes, block, vec4(least, greatest, 0.0, 0.0));
}
