// Dots and funnels. Each is drawn whole, or not at all.

#import tropo::marks::{NOWHERE, Place, clip_to_pixel, is_place_seen, pixel_to_clip, quad_corner, to_clip, to_view, view}

// Colours are premultiplied, and sizes are in logical pixels.
struct Dot {
    place: Place,
    color: vec4<f32>,
    outline_color: vec4<f32>,
    radius_px: f32,
    outline_px: f32,
    is_funnel: u32,
    // Whether it does so in a crowd.
    shrinks: u32,
}

@group(0) @binding(2) var<storage, read> dots: array<Dot>;

struct Varyings {
    @builtin(position) position: vec4<f32>,
    // From the middle of the shape.
    @location(0) offset_px: vec2<f32>,
    @location(1) @interpolate(flat) color: vec4<f32>,
    @location(2) @interpolate(flat) outline_color: vec4<f32>,
    @location(3) @interpolate(flat) radius_px: f32,
    @location(4) @interpolate(flat) outline_px: f32,
    @location(5) @interpolate(flat) is_funnel: u32,
}

// The tip of a funnel's outline reaches this many of its widths beyond the tip: the root of 5.
const MITRE = 2.236068;

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Varyings {
    let mark = dots[index / 6u];
    let scale = view.scale_factor * select(1.0, view.dot_scale, mark.shrinks != 0u);
    let radius_px = mark.radius_px * scale;
    // Blended in linear light, a bright outline thinner than a pixel would wash out a small dot's colour.
    let asked_px = mark.outline_px * scale;
    let outline_px = asked_px * mix(1.0, saturate(asked_px * asked_px), saturate(mark.outline_color.g));
    let is_funnel = mark.is_funnel != 0u;
    let reach_px = radius_px + (outline_px + 0.5) * select(1.0, MITRE, is_funnel);
    let offset_px = (2.0 * quad_corner(index) - 1.0) * reach_px;
    let middle = clip_to_pixel(to_clip(to_view(mark.place))) - vec2(0.0, select(0.0, radius_px, is_funnel));
    let position = select(NOWHERE, pixel_to_clip(middle + offset_px), is_place_seen(mark.place));
    return Varyings(position, offset_px, mark.color, mark.outline_color, radius_px, outline_px, mark.is_funnel);
}

@fragment
fn fragment(in: Varyings) -> @location(0) vec4<f32> {
    let beside_funnel_px = (2.0 * abs(in.offset_px.x) + in.offset_px.y - in.radius_px) / MITRE;
    let from_funnel_px = max(beside_funnel_px, -in.offset_px.y - in.radius_px);
    let outside_px = select(length(in.offset_px) - in.radius_px, from_funnel_px, in.is_funnel != 0u);
    let filled = saturate(0.5 - outside_px);
    let outlined = saturate(0.5 - outside_px + in.outline_px);
    return in.color * filled + in.outline_color * (outlined - filled);
}
