//! What is drawn over a storm: range rings, the glyphs of its rotations, and the lens.

use bevy::prelude::*;
use bevy_egui::egui::{Align2, Color32, FontId, Pos2, Shape, Stroke, vec2};
use bevy_egui::{EguiContexts, PrimaryEguiContext};

use super::label::Label;
use super::overlay::{Overlay, Sight};
use crate::field::SampleSeries;
use crate::geo::{GeoPosition, LocalFrame};
use crate::globe::SceneClock;
use crate::inspector::Inspector;
use crate::radar::{RadarView, StormKind, StormMark};
use crate::splat::{SplatLens, Splats};
use crate::splat_tree::Lens;

const RING: Color32 = Color32::from_rgba_premultiplied(105, 105, 105, 120);
const LENS_RADIUS: f32 = 110.0;

/// Points on the screen around a place, from north and back to it; `None` where they cannot be seen.
fn circle(sight: &Sight, center: GeoPosition, radius_m: f64, points: u32) -> Vec<Option<Pos2>> {
    let (frame, screen) =
        (LocalFrame::at(center.lat, center.lon), sight.context.content_rect().expand(3000.0));
    let point = |index: u32| {
        let (sin, cos) = (std::f64::consts::TAU * f64::from(index) / f64::from(points)).sin_cos();
        let GeoPosition { lat, lon, .. } =
            frame.to_geo(bevy::math::DVec3::new(sin, 0.0, -cos) * radius_m);
        sight.place_on_screen(GeoPosition { lat, lon, ..center }).filter(|at| {
            screen.contains(*at) && !sight.is_beyond_horizon(GeoPosition { lat, lon, ..center })
        })
    };
    (0..=points).map(point).collect()
}

fn stroke(sight: &Sight, points: &[Option<Pos2>], stroke: Stroke) {
    sight.painter().extend(
        points
            .split(Option::is_none)
            .map(|run| Shape::line(run.iter().flatten().copied().collect(), stroke)),
    );
}

pub fn show_rings(
    mut contexts: EguiContexts,
    overlay: Overlay,
    layers: Query<(&Splats, &RadarView, &InheritedVisibility)>,
    all_series: Res<Assets<SampleSeries>>,
    clock: Res<SceneClock>,
) {
    let Some(sight) = contexts.ctx_mut().ok().and_then(|context| overlay.sight(context)) else {
        return;
    };
    for (splats, view, _) in layers.iter().filter(|(.., visible)| visible.get()) {
        let Some((series, network)) =
            all_series.get(&splats.0).and_then(|series| Some((series, series.network()?)))
        else {
            continue;
        };
        let sites = network.sites(clock.position_in(series.timeline()) as usize);
        for (site, reach_m) in
            sites.iter().filter(|(site, _)| !sight.is_beyond_horizon(site.position))
        {
            let distance_m = sight.globe.to_world(site.position).distance(sight.eye.translation());
            let spacings_km = [5u16, 10, 25, 50, 100, 200].into_iter().skip_while(|radius| {
                1000.0 * f32::from(*radius) < 0.08 * distance_m * sites.len() as f32
            });
            let rings_km = spacings_km
                .take(1)
                .flat_map(|spacing_km| (1..=10).map(move |ring| ring * spacing_km));
            for radius_km in rings_km
                .filter(|radius| view.range_rings && 1000.0 * f32::from(*radius) <= *reach_m)
            {
                let points = circle(&sight, site.position, 1000.0 * f64::from(radius_km), 120);
                stroke(&sight, &points, Stroke::new(0.8, RING));
                if let Some(at) = [45, 105, 75, 15].into_iter().find_map(|index| {
                    points[index].filter(|at| sight.context.content_rect().contains(*at))
                }) {
                    sight.painter().text(
                        at,
                        Align2::CENTER_TOP,
                        format!("{radius_km} km"),
                        FontId::proportional(11.0),
                        Color32::from_gray(200),
                    );
                }
            }
            if let Some(at) = sight.place_on_screen(site.position) {
                sight.painter().circle(at, 3.0, Color32::WHITE, (1.0, Color32::BLACK));
                sight.label(
                    at - vec2(0.0, 6.0),
                    format!("{:.24}", if site.name.is_empty() { "Radar" } else { &site.name }),
                    Color32::WHITE,
                );
            }
        }
    }
}

pub fn show_marks(
    mut contexts: EguiContexts,
    overlay: Overlay,
    marks: Query<(&StormMark, &GeoPosition, &InheritedVisibility)>,
) {
    let Some(sight) = contexts.ctx_mut().ok().and_then(|context| overlay.sight(context)) else {
        return;
    };
    for (mark, base, _) in
        marks.iter().filter(|(_, base, visible)| visible.get() && !sight.is_beyond_horizon(**base))
    {
        let at_share = |share: f32| GeoPosition {
            height_m: base.height_m + f64::from(share * mark.depth_m),
            ..*base
        };
        let Some((foot, top)) =
            sight.place_on_screen(*base).zip(sight.place_on_screen(at_share(1.0)))
        else {
            continue;
        };
        let (color, name) = if mark.kind == StormKind::Mesocyclone {
            (Color32::WHITE, "Meso")
        } else {
            (Color32::from_rgb(255, 70, 70), "TVS")
        };
        for pen in [Stroke::new(3.2, Color32::from_black_alpha(200)), Stroke::new(1.4, color)] {
            sight.painter().line_segment([foot, top], pen);
            if mark.kind == StormKind::Mesocyclone {
                // From afar it keeps a size at which it can be seen.
                let least_m = 0.007 * sight.globe.to_world(*base).distance(sight.eye.translation());
                for share in
                    [0.0, 0.5, 1.0].into_iter().take(if foot.distance(top) > 12.0 { 3 } else { 1 })
                {
                    stroke(
                        &sight,
                        &circle(&sight, at_share(share), mark.radius_m.max(least_m).into(), 32),
                        pen,
                    );
                }
            }
        }
        if mark.kind == StormKind::TornadoSignature {
            sight.painter().add(Shape::convex_polygon(
                vec![foot, foot + vec2(-7.0, -15.0), foot + vec2(7.0, -15.0)],
                color,
                (1.2, Color32::WHITE),
            ));
        }
        let is_code = mark.label.chars().count() < 5;
        let text =
            if is_code { format!("{name} {}", mark.label) } else { format!("{:.40}", mark.label) };
        // Clear of a glyph that has no depth, too.
        let above = Pos2::new(top.x, top.y.min(foot.y - 12.0) - 6.0);
        let label = Label::new(sight.context, above, text, color);
        if label.has_room(&[]) {
            label.paint();
        }
    }
}

pub fn follow_pointer(
    mut contexts: EguiContexts,
    mut commands: Commands,
    overlay: Overlay,
    inspector: Res<Inspector>,
    cameras: Query<Entity, With<PrimaryEguiContext>>,
    mut had_lens: Local<bool>,
) {
    let Some((sight, camera)) = contexts
        .ctx_mut()
        .ok()
        .and_then(|context| overlay.sight(context))
        .zip(cameras.iter().next())
    else {
        return;
    };
    let (pointer, scale) =
        (sight.pointer().filter(|_| inspector.lens), sight.context.pixels_per_point());
    if let Some(at) = pointer {
        sight.painter().circle_stroke(
            at,
            LENS_RADIUS,
            Stroke::new(1.0, Color32::from_white_alpha(120)),
        );
        commands.entity(camera).insert(SplatLens(Lens {
            center_px: Vec2::new(at.x, at.y) * scale,
            radius_px: LENS_RADIUS * scale,
            power: 8.0,
        }));
    } else if *had_lens {
        commands.entity(camera).remove::<SplatLens>();
    }
    *had_lens = pointer.is_some();
}
