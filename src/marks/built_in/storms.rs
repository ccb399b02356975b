//! Each storm mark: a stack of rings for a mesocyclone, and a funnel for a tornado signature.

use std::collections::BTreeMap;

use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;

use super::{Changes, Output, STORMS_ORDER, Settings, circle};
use crate::geo::GeoPosition;
use crate::globe::{Globe, Ground, VerticalExaggeration};
use crate::marks::views::{View, Views};
use crate::marks::{MarkLine, MarkName, MarkPoint, MarkShape, Marks};
use crate::radar::{StormKind, StormMark};
use crate::splat::Splats;

const TORNADO: Color = Color::srgb_u8(255, 70, 70);
/// From afar, a ring's radius stays this share of the view's height, so that it can be seen.
const LEAST_RADIUS_SHARE: f64 = 0.0085;
/// A glyph that looks lower than this has one ring.
const TALL_PX: f32 = 12.0;
const FUNNEL_RADIUS_PX: f32 = 7.0;

pub fn gather(
    mut output: Output,
    mut mark_changes: Changes<StormMark>,
    mut layer_changes: Changes<Splats>,
    storms: Query<(
        &StormMark,
        &GeoPosition,
        &InheritedVisibility,
        Option<&RenderLayers>,
        Option<&ChildOf>,
    )>,
    radar_layers: Query<&RenderLayers, With<Splats>>,
    views: Res<Views>,
    globe: Globe,
    ground: Res<Ground>,
    exaggeration: Res<VerticalExaggeration>,
    settings: Settings,
) {
    let has_edits = mark_changes.any() | layer_changes.any();
    let looks_different = views.is_changed() || ground.is_changed() || exaggeration.is_changed();
    if !has_edits && !looks_different && !settings.is_changed() {
        return;
    }
    let is_on = settings.get().storms;
    let all = views.iter().filter(|_| is_on).flat_map(|view| {
        let mut by_layers = BTreeMap::new();
        for (storm, base, visible, layers, parent) in &storms {
            // A radar's detections are on its layers.
            let layers = layers.or_else(|| radar_layers.get(parent?.parent()).ok());
            let layers = layers.unwrap_or_default();
            if visible.get() && layers.intersects(&view.layers) {
                let marks = by_layers.entry(layers.clone()).or_insert_with(|| Marks {
                    order: STORMS_ORDER,
                    camera: Some(view.camera),
                    ..default()
                });
                add_glyph(marks, storm, *base, view, &globe);
            }
        }
        by_layers
    });
    output.show("Storm marks", all);
}

fn add_glyph(marks: &mut Marks, storm: &StormMark, base: GeoPosition, view: &View, globe: &Globe) {
    let at_share = |share: f32| GeoPosition {
        height_m: base.height_m + f64::from(share * storm.depth_m),
        ..base
    };
    let top = at_share(1.0);
    let [base_point, top_point] = [base, top].map(|end| view.earth_from_world(globe.to_world(end)));
    let ends_px = view.project(base_point).zip(view.project(top_point));
    let rise_px = ends_px.map_or(Vec2::NEG_Y * TALL_PX, |(base_px, top_px)| top_px - base_px);
    let (color, abbreviation, priority) = match storm.kind {
        StormKind::Mesocyclone => (Color::WHITE, "Meso", 1),
        StormKind::TornadoSignature => (TORNADO, "TVS", 2),
    };
    let styled =
        |line: MarkLine| line.with_width(1.4).with_color(color).with_outline(0.9, Color::BLACK);
    marks.lines.push(styled(MarkLine::new([base, top])));
    match storm.kind {
        StormKind::Mesocyclone => {
            let least_m = LEAST_RADIUS_SHARE * view.span_m(base_point);
            let radius_m = f64::from(storm.radius_m).max(least_m);
            let shares: &[f32] = if rise_px.length() < TALL_PX { &[0.0] } else { &[0.0, 0.5, 1.0] };
            let rings = shares.iter().map(|share| circle(at_share(*share), radius_m, 0.0, 32));
            marks.lines.extend(rings.map(|ring| styled(MarkLine::new(ring))));
        }
        StormKind::TornadoSignature => {
            let dot = MarkPoint::new(base).with_radius(FUNNEL_RADIUS_PX).with_color(color);
            let funnel = MarkPoint { shape: MarkShape::Funnel, ..dot };
            marks.points.push(funnel.with_outline(1.2, Color::WHITE));
        }
    }
    let is_code = storm.label.chars().count() < 5;
    let text = match is_code {
        true => format!("{abbreviation} {}", storm.label).trim_end().to_owned(),
        false => format!("{:.40}", storm.label),
    };
    marks.points.push(MarkPoint {
        shape: MarkShape::None,
        // Clear of a glyph that has no depth, too.
        radius_px: (2.0 * FUNNEL_RADIUS_PX + rise_px.y).max(2.0),
        name: MarkName { text, color, priority, ..default() },
        ..MarkPoint::new(top)
    });
}
