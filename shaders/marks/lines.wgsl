// Straight segments of a constant width. Each pixel is shown if the middle of the line there is.

#import tropo::marks::{NOWHERE, Place, clip_to_pixel, is_seen, pixel_to_clip, quad_corner, to_clip, to_view, view}

// Colours are premultiplied, and sizes are in logical pixels.
struct Segment {
    start: Place,
    end: Place,
    color: vec4<f32>,
    outline_color: vec4<f32>,
    width_px: f32,
    outline_px: f32,
    // The most that the ground rises above it.
    buried_m: f32,
}

@group(0) @binding(2) var<storage, read> segments: array<Segment>;

struct Varyings {
    @builtin(position) position: vec4<f32>,
    // Along the segment from its start, and across it.
    @location(0) offset_px: vec2<f32>,
    // In the view, with the W of clip space.
    @location(1) @interpolate(flat) start: vec4<f32>,
    @location(2) @interpolate(flat) end: vec4<f32>,
    @location(3) @interpolate(flat) color: vec4<f32>,
    @location(4) @interpolate(flat) length_px: f32,
    @location(5) @interpolate(flat) half_width_px: f32,
    @location(6) @interpolate(flat) buried_m: f32,
    @location(7) @interpolate(flat) is_on_earth: u32,
}

// Narrows the shares of a segment that are kept to those inside a plane, given each end's distance inside it.
fn cut(kept: vec2<f32>, start: f32, end: f32) -> vec2<f32> {
    let crossing = start / (start - end);
    let narrowed = vec2(select(kept.x, max(kept.x, crossing), start < 0.0), select(kept.y, min(kept.y, crossing), end < 0.0));
    return select(narrowed, vec2(1.0, 0.0), start < 0.0 && end < 0.0);
}

// The shares between which a segment is in the frustum, widened by a margin.
fn shares_in_view(start: vec4<f32>, end: vec4<f32>, margin_px: f32) -> vec2<f32> {
    let edge = 1.0 + 2.0 * margin_px / view.viewport.zw;
    var kept = cut(vec2(0.0, 1.0), start.w - start.z, end.w - end.z);
    kept = cut(kept, start.z, end.z);
    kept = cut(kept, edge.x * start.w - start.x, edge.x * end.w - end.x);
    kept = cut(kept, edge.x * start.w + start.x, edge.x * end.w + end.x);
    kept = cut(kept, edge.y * start.w - start.y, edge.y * end.w - end.y);
    return cut(kept, edge.y * start.w + start.y, edge.y * end.w + end.y);
}

// Instance 0 is the outline, and instance 1 the line.
@vertex
fn vertex(@builtin(vertex_index) index: u32, @builtin(instance_index) instance: u32) -> Varyings {
    let segment = segments[index / 6u];
    let is_outline = instance == 0u;
    let color = select(segment.color, segment.outline_color, is_outline);
    let half_width_px = (0.5 * segment.width_px + select(0.0, segment.outline_px, is_outline)) * view.scale_factor;
    let reach_px = half_width_px + 0.5;

    let first = to_view(segment.start);
    let last = to_view(segment.end);
    let kept = shares_in_view(to_clip(first), to_clip(last), reach_px);
    let start = mix(first, last, kept.x);
    let end = mix(first, last, kept.y);
    let start_clip = to_clip(start);
    let end_clip = to_clip(end);
    let start_px = clip_to_pixel(start_clip);
    let span_px = clip_to_pixel(end_clip) - start_px;
    let length_px = max(length(span_px), 1e-4);
    let along = select(vec2(1.0, 0.0), span_px / length_px, length_px > 1e-4);

    // Round ends close the joints, but would show as beads on a translucent line.
    let cap_px = select(0.0, reach_px, color.a >= 1.0);
    let offset_px = mix(vec2(-cap_px, -reach_px), vec2(length_px + cap_px, reach_px), quad_corner(index));
    let pixel = start_px + offset_px.x * along + offset_px.y * vec2(-along.y, along.x);
    let is_drawn = kept.x < kept.y && select(segment.width_px, segment.outline_px, is_outline) > 0.0;
    return Varyings(
        select(NOWHERE, pixel_to_clip(pixel), is_drawn),
        offset_px,
        vec4(start, start_clip.w),
        vec4(end, end_clip.w),
        color,
        length_px,
        half_width_px,
        segment.buried_m,
        segment.start.is_on_earth & segment.end.is_on_earth,
    );
}

@fragment
fn fragment(in: Varyings) -> @location(0) vec4<f32> {
    let along_px = clamp(in.offset_px.x, 0.0, in.length_px);
    let away_px = distance(in.offset_px, vec2(along_px, 0.0));
    let covered = clamp(in.half_width_px + 0.5 - away_px, 0.0, min(2.0 * in.half_width_px, 1.0));
    // From a share on the screen to one in space.
    let on_screen = along_px / in.length_px;
    let share = on_screen * in.start.w / mix(in.end.w, in.start.w, on_screen);
    let is_shown = is_seen(mix(in.start.xyz, in.end.xyz, share), in.is_on_earth != 0u, in.buried_m);
    return in.color * select(0.0, covered, is_shown);
}
