// A tile of the globe: hill shading in quiet colours, which leave the bright ones to the data.

#import bevy_pbr::mesh_functions::{get_world_from_local, mesh_position_local_to_world}
#import bevy_pbr::mesh_view_bindings::view
#import bevy_pbr::view_transformations::position_world_to_clip
#import tropo::air::{Daylight, MAP_SUN, RADIUS_M, SCATTERING, column, glow}

struct Tile {
    degrees: vec4<f32>,
    exaggeration: f32,
    daylight: Daylight,
}

@group(#{MATERIAL_BIND_GROUP}) @binding(0) var<uniform> tile: Tile;
@group(#{MATERIAL_BIND_GROUP}) @binding(1) var relief: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(2) var linear: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(3) var face: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(4) var imagery: texture_2d<f32>;

const SEA = vec3(0.0080, 0.0194, 0.0423);
const OUTLINE = vec3(0.42, 0.46, 0.50);
const LOWLAND = vec3(0.40, 0.43, 0.34);
const UPLAND = vec3(0.56, 0.52, 0.43);
const SUMMIT = vec3(0.80, 0.79, 0.77);
// The first of the air counts for this little, so that the ground reads as a map does.
const NEAR_HAZE = 0.05;
const FAR_COLUMN_M = 4e5;

struct Vertex {
    @builtin(instance_index) instance: u32,
    @location(0) at_sea_level: vec3<f32>,
    @location(1) up: vec3<f32>,
    @location(2) uv: vec2<f32>,
    // The height, and how far a skirt hangs below the ground.
    @location(3) heights_m: vec2<f32>,
}

struct Varyings {
    @builtin(position) position: vec4<f32>,
    @location(0) uv: vec2<f32>,
    // How squarely the earth faces the eye, for the shading of its limb.
    @location(1) facing: f32,
    @location(2) hang_m: f32,
    // East, north and up.
    @location(3) sun: vec3<f32>,
    @location(4) air_light: vec3<f32>,
    @location(5) passed: vec3<f32>,
}

fn sun_at(uv: vec2<f32>) -> vec3<f32> {
    let place = radians(tile.degrees.xy + uv * tile.degrees.zw);
    let east = vec3(-sin(place.x), cos(place.x), 0.0);
    let up = vec3(cos(place.y) * vec2(east.y, -east.x), sin(place.y));
    // Mesa's software driver compiles a branch on a uniform anew for each draw, and keeps them all.
    let real = tile.daylight.sun * mat3x3(east, cross(up, east), up);
    return real + (1.0 - dot(real, real)) * MAP_SUN;
}

// From a point to the eye, which for an orthographic camera is wherever the point's ray starts.
fn to_eye(point: vec3<f32>) -> vec3<f32> {
    let to_camera = view.world_position - point;
    let back = normalize(view.world_from_view[2].xyz);
    return select(to_camera, back * max(dot(to_camera, back), 1.0), view.clip_from_view[3].w == 1.0);
}

// The air between the ground and the eye, taken along whichever way rises from the lower one.
fn column_to_eye(ground: vec3<f32>, up: vec3<f32>, height_m: f32) -> f32 {
    let towards = normalize(to_eye(ground));
    let eye = to_eye(ground) + up * (RADIUS_M + height_m);
    let heights_m = vec2(height_m, length(eye) - RADIUS_M);
    let rises = vec2(dot(up, towards), dot(normalize(eye), towards));
    let upwards = column(heights_m.x, rises.x) - column(heights_m.y, rises.y);
    let downwards = column(heights_m.y, -rises.y) - column(heights_m.x, -rises.x);
    return max(select(upwards, downwards, rises.y < 0.0), 0.0);
}

@vertex
fn vertex(in: Vertex) -> Varyings {
    let world_from_local = get_world_from_local(in.instance);
    let local = in.at_sea_level + in.up * in.heights_m.x * tile.exaggeration;
    let world = mesh_position_local_to_world(world_from_local, vec4(local, 1.0)).xyz;
    let up = (world_from_local * vec4(in.up, 0.0)).xyz;
    let facing = dot(up, normalize(to_eye(world)));
    let sun = sun_at(in.uv);
    let true_m = column_to_eye(world, up, in.heights_m.x * tile.exaggeration);
    let column_m = tile.daylight.haze * true_m * mix(NEAR_HAZE, 1.0, saturate(true_m / FAR_COLUMN_M));
    // Dust near the ground pales the blue, which would make dark land look like sea.
    let passed = exp(-1.7 * mix(SCATTERING, SCATTERING.ggg, 0.6) * column_m);
    let blue = glow(column_m, sun.z);
    return Varyings(position_world_to_clip(world), in.uv, facing, in.heights_m.y, sun, mix(blue, blue.ggg, 0.55), passed);
}

// 1 on a parallel or meridian of this spacing, fading where they would crowd.
fn graticule(degrees: vec2<f32>, per_pixel: vec2<f32>, spacing: f32) -> f32 {
    let away_px = abs(fract(degrees / spacing + 0.5) - 0.5) * spacing / per_pixel;
    let line = saturate(1.0 - away_px) * saturate(spacing / per_pixel / 40.0 - 0.5);
    return max(line.x, line.y);
}

// The outer texels lie on the tile's edges.
fn sample_of(picture: texture_2d<f32>, uv: vec2<f32>) -> vec4<f32> {
    let texels = vec2<f32>(textureDimensions(picture));
    return textureSampleLevel(picture, linear, (uv * (texels - 1.0) + 0.5) / texels, 0.0);
}

@fragment
fn fragment(in: Varyings) -> @location(0) vec4<f32> {
    let sample = sample_of(relief, in.uv);
    let height_km = sample.z;
    let normal = normalize(vec3(-sample.xy * max(tile.exaggeration * (1.0 - sample.w), clamp(tile.exaggeration, 1.5, 3.0)), 1.0));
    let light = (0.16 + 0.14 * normal.z + 0.85 * max(dot(normal, in.sun), 0.0) * smoothstep(-0.03, 0.05, in.sun.z)) * mix(1.0, 0.4, saturate(in.hang_m * 0.02));
    let tint = mix(mix(LOWLAND, UPLAND, saturate(height_km)), SUMMIT, saturate(height_km * 0.6 - 0.6));
    // Elevation files mark the sea as exactly 0; land may lie below it.
    let tinted = mix(SEA, tint * light, saturate(abs(height_km) * 2000.0));

    let uv_per_pixel = max(fwidth(in.uv), vec2(1e-9));
    let degrees = tile.degrees.xy + in.uv * tile.degrees.zw;
    let per_pixel = uv_per_pixel * tile.degrees.zw;
    let lines = max(graticule(degrees, per_pixel, 10.0), 0.4 * graticule(degrees, per_pixel, 1.0));
    let painted = sample_of(face, in.uv);
    // From close by, an outline would be a broad smear.
    let sharpness = saturate(2.0 * length(uv_per_pixel) * f32(textureDimensions(face).x) - 0.3);
    let plain = mix(painted.rgb * light * 1.08 + 0.02 * lines, OUTLINE, 0.6 * painted.a * sharpness);
    var color = mix(plain * (0.6 + 0.45 * saturate(in.facing)), tinted, sample.w);
    if textureDimensions(imagery).x > 1u {
        let laid = sample_of(imagery, in.uv);
        color = mix(color, pow(laid.rgb / max(laid.a, 1e-3), vec3(2.2)) * (0.3 + 0.76 * light), laid.a);
    }
    let night = mix(0.4, 1.0, smoothstep(-0.14, 0.05, in.sun.z));
    return vec4(color * night * in.passed + in.air_light, 1.0);
}
