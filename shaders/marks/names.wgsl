// Names on rounded plates. Each is drawn whole, or not at all.

#import tropo::marks::{NOWHERE, Place, is_place_seen, pixel_to_clip, quad_corner, view}

// Colours are premultiplied, and sizes are in physical pixels.
struct Label {
    // Of the mark that it names.
    place: Place,
    color: vec4<f32>,
    plate_color: vec4<f32>,
    corner: vec2<i32>,
    size: vec2<i32>,
    // Where its pixels start in `coverage`.
    first_byte: u32,
}

@group(0) @binding(2) var<storage, read> labels: array<Label>;
// A byte for each pixel of each plate: how much of it the letters cover.
@group(0) @binding(3) var<storage, read> coverage: array<u32>;

const CORNER_RADIUS_PX = 3.0;

struct Varyings {
    @builtin(position) position: vec4<f32>,
    // From the plate's top left.
    @location(0) offset_px: vec2<f32>,
    @location(1) @interpolate(flat) color: vec4<f32>,
    @location(2) @interpolate(flat) plate_color: vec4<f32>,
    @location(3) @interpolate(flat) size: vec2<i32>,
    @location(4) @interpolate(flat) first_byte: u32,
}

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Varyings {
    let label = labels[index / 6u];
    let offset_px = quad_corner(index) * vec2<f32>(label.size);
    let position = select(NOWHERE, pixel_to_clip(vec2<f32>(label.corner) + offset_px), is_place_seen(label.place));
    return Varyings(position, offset_px, label.color, label.plate_color, label.size, label.first_byte);
}

@fragment
fn fragment(in: Varyings) -> @location(0) vec4<f32> {
    let pixel = clamp(vec2<i32>(in.offset_px), vec2(0), in.size - 1);
    let byte = in.first_byte + u32(pixel.y * in.size.x + pixel.x);
    let letters = in.color * f32(extractBits(coverage[byte / 4u], 8u * (byte % 4u), 8u)) / 255.0;

    let radius_px = CORNER_RADIUS_PX * view.scale_factor;
    let half_size = 0.5 * vec2<f32>(in.size);
    let into_corner_px = max(abs(in.offset_px - half_size) - half_size + radius_px, vec2(0.0));
    let plate = in.plate_color * saturate(radius_px + 0.5 - length(into_corner_px));
    return letters + plate * (1.0 - letters.a);
}
