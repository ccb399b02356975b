//! What the shaders read. Each struct mirrors the one of its name in `shaders/marks/`, where the
//! fields are described.

use bevy::math::{DMat4, DVec3};
use bevy::prelude::*;
use bevy::render::render_resource::ShaderType;
use bytemuck::{Pod, Zeroable};

use crate::marks::drape::{Anchor, Piece};
use crate::marks::views::{HORIZON_MARGIN, RADII_M, View};
use crate::marks::{MarkLine, MarkName, MarkPoint, MarkShape};

/// A radius or a width that can be drawn, whatever was asked for.
pub fn size_px(asked_px: f32) -> f32 {
    if asked_px > 0.0 { asked_px.min(256.0) } else { 0.0 }
}

fn premultiplied(color: Color) -> [f32; 4] {
    let color = color.to_linear();
    let alpha = color.alpha.clamp(0.0, 1.0);
    (color.to_vec3() * alpha).extend(alpha).to_array()
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Place {
    metres: [i32; 3],
    is_on_earth: u32,
    fraction: [f32; 3],
    padding: u32,
}

impl From<Anchor> for Place {
    fn from(anchor: Anchor) -> Self {
        Self {
            metres: anchor.point.floor().as_ivec3().to_array(),
            is_on_earth: anchor.is_on_earth.into(),
            fraction: anchor.point.fract_gl().as_vec3().to_array(),
            padding: 0,
        }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Dot {
    place: Place,
    color: [f32; 4],
    outline_color: [f32; 4],
    radius_px: f32,
    outline_px: f32,
    is_funnel: u32,
    shrinks: u32,
}

impl Dot {
    pub fn new(point: &MarkPoint, anchor: Anchor, shrinks: bool) -> Self {
        Self {
            place: anchor.into(),
            color: premultiplied(point.color),
            outline_color: premultiplied(point.outline_color),
            radius_px: size_px(point.radius_px),
            outline_px: size_px(point.outline_px),
            is_funnel: (point.shape == MarkShape::Funnel).into(),
            shrinks: shrinks.into(),
        }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Segment {
    start: Place,
    end: Place,
    color: [f32; 4],
    outline_color: [f32; 4],
    width_px: f32,
    outline_px: f32,
    buried_m: f32,
    padding: u32,
}

impl Segment {
    pub fn new(line: &MarkLine, piece: &Piece) -> Self {
        Self {
            start: piece.from.into(),
            end: piece.to.into(),
            color: premultiplied(line.color),
            outline_color: premultiplied(line.outline_color),
            width_px: size_px(line.width_px),
            outline_px: size_px(line.outline_px),
            buried_m: piece.buried_m as f32,
            padding: 0,
        }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Label {
    place: Place,
    color: [f32; 4],
    plate_color: [f32; 4],
    pub corner: [i32; 2],
    pub size: [i32; 2],
    first_byte: u32,
    padding: [u32; 3],
}

impl Label {
    pub fn new(name: &MarkName, anchor: Anchor, plate: IRect, first_byte: usize) -> Self {
        Self {
            place: anchor.into(),
            color: premultiplied(name.color),
            plate_color: premultiplied(name.plate_color),
            corner: plate.min.to_array(),
            size: plate.size().to_array(),
            first_byte: first_byte as u32,
            padding: [0; 3],
        }
    }
}

#[derive(ShaderType)]
pub struct ViewUniform {
    clip_from_view: Mat4,
    sphere_from_view: Mat4,
    view_from_earth: Mat3,
    viewport: Vec4,
    eye_metres: IVec3,
    scale_factor: f32,
    eye_fraction: Vec3,
    lift_px: f32,
    dot_scale: f32,
    horizon_margin: f32,
    depth_share: Vec2,
}

impl ViewUniform {
    pub fn new(view: &View, dot_scale: f32, depth_share: Vec2) -> Self {
        let eye = view.earth_from_view.translation;
        let sphere_from_earth = DMat4::from_scale(DVec3::ONE / RADII_M);
        let [corner, size] = [view.viewport.min, view.viewport.size()].map(|px| px.as_vec2());
        Self {
            clip_from_view: view.clip_from_view.as_mat4(),
            sphere_from_view: (sphere_from_earth * DMat4::from(view.earth_from_view)).as_mat4(),
            view_from_earth: view.view_from_earth.matrix3.as_mat3(),
            viewport: Vec4::new(corner.x, corner.y, size.x, size.y),
            eye_metres: eye.floor().as_ivec3(),
            scale_factor: view.scale_factor,
            eye_fraction: eye.fract_gl().as_vec3(),
            lift_px: view.lift_px / depth_share.y,
            dot_scale,
            horizon_margin: HORIZON_MARGIN as f32,
            depth_share,
        }
    }
}
