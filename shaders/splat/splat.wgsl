// A 3D Gaussian of cloud, projected to an ellipse with a low-pass filter (Zwicker's EWA splatting).
//
// Its optical depth, and not its opacity, is what is Gaussian. Depths add, so a splat hides as much
// as all those that it stands for, and filtering keeps that.

#import tropo::volume::raster::{near_ends, pixel_under, raster}

// Mirrors `splat_tree::splat`.
struct Splat {
    x: f32,
    y: f32,
    z: f32,
    altitude_m: f32,
    size_m: f32,
    shape: array<u32, 3>,
    color: u32,
    weight: f32,
}

// Mirrors `splat::pipeline`.
struct Layer {
    view_from_tree: mat4x4<f32>,
    clip_from_view: mat4x4<f32>,
    view_from_clip: mat4x4<f32>,
    // The tree's, earth-centred. It only tells which way is up.
    origin: vec3<f32>,
    exaggeration: f32,
    // The distances of the haze table's first and last slice.
    haze_range_m: vec2<f32>,
    extinction_per_m: f32,
}

@group(0) @binding(0) var<uniform> layer: Layer;
@group(0) @binding(1) var<storage> splats: array<Splat>;
#ifdef MULTISAMPLED
@group(0) @binding(2) var depth: texture_depth_multisampled_2d;
#else
@group(0) @binding(2) var depth: texture_depth_2d;
#endif
#ifdef IN_HAZE
@group(0) @binding(3) var haze: texture_3d<f32>;
@group(0) @binding(4) var haze_sampler: sampler;
#endif

const TAU: f32 = 6.28318530718;
const POLAR_STRETCH: f32 = 1.0067394967;
// The variance of the low-pass filter, in square pixels.
const FILTER: f32 = 0.3;
// A splat is drawn out to where its optical depth is this, but between so many deviations.
const FAINTEST: f32 = 0.004;
const REACHES = vec2(2.0, 3.0);

struct Varyings {
    @builtin(position) position: vec4<f32>,
    // From the centre in deviations, and the view depth of the splat's middle there.
    @location(0) offset_and_depth_m: vec3<f32>,
    @location(1) @interpolate(flat) color: vec3<f32>,
    // The optical depth at the centre, the Gaussian's value at the rim, and the deviation in depth.
    @location(2) @interpolate(flat) profile: vec3<f32>,
}

fn stretched(vector: vec3<f32>, up: vec3<f32>) -> vec3<f32> {
    return (layer.view_from_tree * vec4(vector + (layer.exaggeration - 1.0) * dot(vector, up) * up, 0.0)).xyz;
}

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Varyings {
    let splat = splats[index / 3u];
    let place = vec3(splat.x, splat.y, splat.z);
    let up = normalize((layer.origin + place) * vec3(1.0, 1.0, POLAR_STRETCH));
    let center = layer.view_from_tree * vec4(place + (layer.exaggeration - 1.0) * splat.altitude_m * up, 1.0);
    let a = unpack2x16snorm(splat.shape[0]) * splat.size_m;
    let b = unpack2x16snorm(splat.shape[1]) * splat.size_m;
    let c = unpack2x16snorm(splat.shape[2]) * splat.size_m;
    let axes = mat3x3(stretched(vec3(a.x, a.y, b.y), up), stretched(vec3(0.0, b.x, c.x), up), stretched(vec3(0.0, 0.0, c.y), up));

    // How pixels change with the view's axes there. Far off the screen that is held, or the ellipse would reach back in.
    let clip = layer.clip_from_view * center;
    let w = max(clip.w, 1e-6);
    let ndc = clip.xy / w;
    let rows = transpose(layer.clip_from_view);
    let held = clamp(ndc, vec2(-1.4), vec2(1.4));
    let to_x = (rows[0].xyz - held.x * rows[3].xyz) * 0.5 * raster.size.x / w;
    let to_y = (rows[1].xyz - held.y * rows[3].xyz) * 0.5 * raster.size.y / w;
    let in_x = to_x * axes;
    let in_y = to_y * axes;
    let in_depth = vec3(0.0, 0.0, -1.0) * axes;

    // The ellipse's Cholesky factor, and how depth leans across it.
    let xx = sqrt(dot(in_x, in_x) + FILTER);
    let yx = dot(in_x, in_y) / xx;
    let yy = sqrt(max(dot(in_y, in_y) - yx * yx, 0.0) + FILTER);
    let lean_x = dot(in_depth, in_x) / xx;
    let lean = vec2(lean_x, (dot(in_depth, in_y) - yx * lean_x) / yy);
    let thickness_m = sqrt(max(dot(in_depth, in_depth) - dot(lean, lean), 0.0)) - 0.004 * center.z;

    // One that the eye is in would be a blur over the whole screen, and fades instead.
    let nearness = smoothstep(1.0, 2.5, -center.z / max(length(in_depth), 1e-6)) * (1.0 - smoothstep(0.3, 0.6, min(xx, yy) / raster.size.y));
    let peak = nearness * splat.weight * layer.extinction_per_m * length(cross(to_x, to_y)) / (TAU * xx * yy);
    let reach = clamp(sqrt(2.0 * log(max(peak / FAINTEST, 1.0))), REACHES.x, REACHES.y);
    let rim = exp(-0.5 * reach * reach);
    // The bell is lowered to meet zero at the rim, and raised by what that takes from it.
    let kept = 1.0 - rim * (1.0 + 0.5 * reach * reach);

    let corner = index % 3u;
    let offset = reach * select(vec2(select(-1.7320508, 1.7320508, corner == 1u), -1.0), vec2(0.0, 2.0), corner == 0u) * f32(peak > 1e-5);
    let position = ndc + 2.0 * vec2(xx * offset.x, yx * offset.x + yy * offset.y) / raster.size;
    let root = vec3<f32>((vec3(splat.color) >> vec3(0u, 10u, 20u)) & vec3(1023u)) / 1023.0;
    return Varyings(vec4(position, 0.5, 1.0), vec3(offset, dot(lean, offset) - center.z), root * root, vec3(peak / kept, rim, thickness_m));
}

// A picture for each slab, from far to near.
struct Pictures {
    @location(0) first: vec4<f32>,
#if SLABS > 1
    @location(1) second: vec4<f32>,
#endif
#if SLABS > 2
    @location(2) third: vec4<f32>,
#endif
#if SLABS > 3
    @location(3) fourth: vec4<f32>,
#endif
}

#ifdef IN_HAZE
// The light and the opacity of the volumes between the eye and a view depth.
fn haze_before(pixel: vec2<f32>, depth_m: f32) -> vec4<f32> {
    let uv = pixel / raster.size;
    let near = layer.view_from_clip * vec4((2.0 * uv - 1.0) * vec2(1.0, -1.0), 1.0, 1.0);
    let slant = select(1.0, length(near.xyz) / abs(near.z), layer.clip_from_view[3].w == 0.0);
    let along_ray_m = (depth_m + near.z / near.w) * slant;
    let share = saturate((along_ray_m - layer.haze_range_m.x) / (layer.haze_range_m.y - layer.haze_range_m.x));
    let slices = f32(textureDimensions(haze).z);
    return textureSampleLevel(haze, haze_sampler, vec3(uv, (share * (slices - 1.0) + 0.5) / slices), 0.0);
}
#endif

// `color` has the haze of the whole way from the eye. That of the slabs in front is drawn later, and is taken out.
fn in_slab(color: vec3<f32>, opacity: f32, pixel: vec2<f32>, near_end_m: f32) -> vec4<f32> {
#ifdef IN_HAZE
    let later = haze_before(pixel, near_end_m);
    return vec4(saturate((color - later.rgb) / max(1.0 - later.a, 1e-3)), 1.0) * opacity;
#else
    return vec4(color, 1.0) * opacity;
#endif
}

@fragment
fn fragment(in: Varyings) -> Pictures {
    let pixel = in.position.xy;
    let offset = in.offset_and_depth_m.xy;
    let depth_m = in.offset_and_depth_m.z;
    let optical_depth = in.profile.x * max(exp(-0.5 * dot(offset, offset)) - in.profile.y, 0.0);
    // Only the part in front of whatever is opaque counts.
    let surface = layer.view_from_clip * vec4(0.0, 0.0, textureLoad(depth, pixel_under(pixel), 0), 1.0);
    let visible = smoothstep(-2.0, 2.0, (-surface.z / max(surface.w, 1e-12) - depth_m) / in.profile.z);
    var color = in.color;
#ifdef IN_HAZE
    let in_front = haze_before(pixel, depth_m);
    color = in_front.rgb + (1.0 - in_front.a) * color;
#endif
    var pictures: Pictures;
#if SLABS == 1
    pictures.first = vec4(color, 1.0) * (1.0 - exp(-optical_depth * visible));
#else
    // The optical depth is shared among the slabs by how much of the splat lies in each.
    let ends = near_ends(pixel_under(pixel));
    let from_clip = layer.view_from_clip;
    let ends_m = -(from_clip[2].z * ends + from_clip[3].z) / (from_clip[2].w * ends + from_clip[3].w);
    let nearer = smoothstep(vec4(-2.0), vec4(2.0), (ends_m - depth_m) / in.profile.z);
    let before = select(vec4(0.0), min(nearer, vec4(visible)), ends < vec4(1.0));
    let opacities = 1.0 - exp(-optical_depth * (vec4(visible, before.xyz) - before));
    let starts_m = min(ends_m, vec4(depth_m));
    pictures.first = in_slab(color, opacities.x, pixel, starts_m.x);
    pictures.second = in_slab(color, opacities.y, pixel, starts_m.y);
#if SLABS > 2
    pictures.third = in_slab(color, opacities.z, pixel, starts_m.z);
#endif
#if SLABS > 3
    pictures.fourth = in_slab(color, opacities.w, pixel, starts_m.w);
#endif
#endif
    return pictures;
}
