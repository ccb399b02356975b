// What the volumes put in front of each of some distances. Mirrors `volume::haze`.

#import tropo::volume::mixture::{cross_air, ray_through}

const SLICES: u32 = 32u;

@group(1) @binding(0) var<uniform> range_m: vec4<f32>;
@group(1) @binding(1) var haze: texture_storage_3d<rgba16float, write>;

@compute @workgroup_size(8, 8, 1)
fn fill_table(@builtin(global_invocation_id) entry: vec3<u32>) {
    let size = textureDimensions(haze).xy;
    if any(entry.xy >= size) {
        return;
    }
    let ray = ray_through((vec2<f32>(entry.xy) + 0.5) / vec2<f32>(size), 0.5);
    var from_m = 0.0;
    var result = vec4(0.0);
    for (var slice = 0u; slice < SLICES; slice++) {
        let to_m = mix(range_m.x, range_m.y, f32(slice) / f32(SLICES - 1u));
        result += (1.0 - result.a) * cross_air(ray, vec2(from_m, to_m));
        textureStore(haze, vec3(entry.xy, slice), result);
        from_m = to_m;
    }
}
