// The sky and the sun, on one triangle behind everything.

#import bevy_pbr::mesh_view_bindings::view
#import tropo::air::{MAP_SUN, RADIUS_M, SCATTERING, column, glow}

struct Sky {
    center: vec3<f32>,
    axis: vec3<f32>,
    sun: vec3<f32>,
    space: vec3<f32>,
}

@group(#{MATERIAL_BIND_GROUP}) @binding(0) var<uniform> sky: Sky;

// Stretching the earth along its axis by this share makes it a sphere.
const STRETCH = 0.00336409;

struct Varyings {
    @builtin(position) position: vec4<f32>,
    @location(0) direction: vec3<f32>,
    // From the camera to where the ray starts. It is 0 unless the rays are parallel.
    @location(1) start: vec3<f32>,
}

@vertex
fn vertex(@location(0) corner: vec3<f32>) -> Varyings {
    let near = view.view_from_clip * vec4(corner.xy, 1.0, 1.0);
    let is_orthographic = view.clip_from_view[3].w == 1.0;
    let direction = select(near.xyz / max(-near.z, 1e-12), vec3(0.0, 0.0, -1.0), is_orthographic);
    let start = select(vec3(0.0), near.xyz, is_orthographic);
    return Varyings(vec4(corner.xy, 0.0, 1.0), (view.world_from_view * vec4(direction, 0.0)).xyz, (view.world_from_view * vec4(start, 0.0)).xyz);
}

fn rounded(v: vec3<f32>) -> vec3<f32> {
    return v + STRETCH * dot(v, sky.axis) * sky.axis;
}

@fragment
fn fragment(in: Varyings) -> @location(0) vec4<f32> {
    let eye = rounded(view.world_position - sky.center + in.start);
    let direction = normalize(rounded(in.direction));
    let radius_m = length(eye);
    let rise = dot(eye, direction) / radius_m;
    let column_m = column(radius_m - RADIUS_M, rise);

    let is_real = any(sky.sun != vec3(0.0));
    let sun = select(normalize(MAP_SUN.xzy * vec3(1.0, 1.0, -1.0)), sky.sun, is_real);
    // Most of the air is around the ray's lowest point, or a little way along it.
    let densest = normalize(eye + direction * max(-rise * radius_m, min(column_m, 2e5)));
    let sun_rise = select(MAP_SUN.z, dot(densest, sun), is_real);
    let away = distance(normalize(in.direction), sun);
    let passed = exp(-SCATTERING * column_m);
    let disc = (1.0 - smoothstep(0.0045, 0.0075, away)) * 30.0;
    let halo = (0.25 * exp(-away * 14.0) + 0.9 * exp(-away * 70.0)) * (1.0 - passed.b * passed.b * passed.b);
    let light = glow(column_m, sun_rise) + passed * (sky.space + disc + halo * smoothstep(-0.06, 0.0, sun_rise));
    return vec4(light, 1.0);
}
