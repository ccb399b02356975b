// Where a mark is on the screen, and whether it can be seen. Pixels are physical ones, from the
// viewport's top left.

#define_import_path tropo::marks

struct ViewUniform {
    clip_from_view: mat4x4<f32>,
    // To the space in which sea level is the unit sphere.
    sphere_from_view: mat4x4<f32>,
    // Turns earth-centred axes into the view's.
    view_from_earth: mat3x3<f32>,
    // Its corner in the target, and its size.
    viewport: vec4<f32>,
    eye_metres: vec3<i32>,
    // Physical pixels to a logical one.
    scale_factor: f32,
    eye_fraction: vec3<f32>,
    // How far above a mark its visibility is tried again.
    lift_px: f32,
    // What the size of crowded dots is multiplied by.
    dot_scale: f32,
    // How far into the unit sphere a line of sight may pass.
    horizon_margin: f32,
    // The share of the viewport that the depth takes up, which the frame budget may shrink.
    depth_share: vec2<f32>,
}

// Earth-centred, in whole metres and a fraction: a float alone is only good to half a metre.
struct Place {
    metres: vec3<i32>,
    // Whether the horizon hides it.
    is_on_earth: u32,
    fraction: vec3<f32>,
}

@group(0) @binding(0) var<uniform> view: ViewUniform;
#ifdef MULTISAMPLED
@group(0) @binding(1) var depth: texture_depth_multisampled_2d;
#else
@group(0) @binding(1) var depth: texture_depth_2d;
#endif

// A vertex that is clipped away.
const NOWHERE = vec4<f32>(2.0, 2.0, 2.0, 1.0);

fn to_view(place: Place) -> vec3<f32> {
    let from_eye = vec3<f32>(place.metres - view.eye_metres) + (place.fraction - view.eye_fraction);
    return view.view_from_earth * from_eye;
}

fn to_clip(point: vec3<f32>) -> vec4<f32> {
    return view.clip_from_view * vec4(point, 1.0);
}

fn clip_to_pixel(clip: vec4<f32>) -> vec2<f32> {
    return (clip.xy / clip.w * vec2(0.5, -0.5) + 0.5) * view.viewport.zw;
}

fn pixel_to_clip(pixel: vec2<f32>) -> vec4<f32> {
    return vec4((pixel / view.viewport.zw - 0.5) * vec2(2.0, -2.0), 0.5, 1.0);
}

// Of a unit square of two triangles.
fn quad_corner(vertex: u32) -> vec2<f32> {
    let index = vertex % 6u;
    return vec2<f32>((vec2(0x32u, 0x2cu) >> vec2(index)) & vec2(1u));
}

// From a point to the start of its ray.
fn to_eye(point: vec3<f32>) -> vec3<f32> {
    let is_orthographic = view.clip_from_view[3].w == 1.0;
    return select(-point, vec3(0.0, 0.0, max(-point.z, 1e-3)), is_orthographic);
}

// Whether the line of sight dips under sea level, or under the point itself if that is lower.
fn is_beyond_horizon(point: vec3<f32>) -> bool {
    let start = (view.sphere_from_view * vec4(point, 1.0)).xyz;
    let sight = (view.sphere_from_view * vec4(to_eye(point), 0.0)).xyz;
    let lowest_share = -dot(start, sight) / dot(sight, sight);
    let lowest = length(start + lowest_share * sight);
    return lowest_share > 0.0 && lowest_share < 1.0 && lowest < min(length(start), 1.0) - view.horizon_margin;
}

// Whether nothing opaque is more than `margin_m` in front of a point.
fn is_in_front(point: vec3<f32>, margin_m: f32) -> bool {
    let pixel = clamp(clip_to_pixel(to_clip(point)), vec2(0.0), view.viewport.zw - 1.0);
    let scene_depth = textureLoad(depth, vec2<i32>(view.viewport.xy + pixel * view.depth_share), 0);
    let nearer = to_clip(point + margin_m * normalize(to_eye(point)));
    // Depth falls with distance. An orthographic camera's may be coarser than the margin.
    return nearer.z * 1.0000005 >= scene_depth * nearer.w;
}

// `buried_m` is how far the ground is known to rise above the point.
fn is_seen(point: vec3<f32>, is_on_earth: bool, buried_m: f32) -> bool {
    let pixel_m = 2.0 * to_clip(point).w / (abs(view.clip_from_view[1].y) * view.viewport.w);
    let lift_m = view.lift_px * pixel_m;
    let up = normalize(view.view_from_earth * (view.sphere_from_view * vec4(point, 1.0)).xyz);
    let is_clear = is_in_front(point, lift_m) || is_in_front(point + up * (lift_m + buried_m), lift_m);
    return is_clear && !(is_on_earth && is_beyond_horizon(point));
}

// Whether a dot or a name at a place is drawn.
fn is_place_seen(place: Place) -> bool {
    let point = to_view(place);
    let clip = to_clip(point);
    return clip.z >= 0.0 && clip.z <= clip.w && is_seen(point, place.is_on_earth != 0u, 0.0);
}
