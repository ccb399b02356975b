//! What tells where a picture is: the graticule's degrees, the edge of each grid and coverage, and
//! where coverage has no terrain under it.

use bevy::prelude::*;
use bevy_egui::EguiContexts;
use bevy_egui::egui::{Align2, Color32, FontId, Pos2, Rect, Shape, Stroke, vec2};

use super::overlay::{Overlay, Sight};
use crate::coverage::Coverage;
use crate::geo::{GeoPosition, Region, wrap_degrees};
use crate::globe::Ground;
use crate::inspector::Inspector;
use crate::inspector::shell::panel;
use crate::marks::Layouts;
use crate::radio::CoverageStatus;
use crate::volume::VolumeProxy;

const FAINT: Color32 = Color32::from_gray(170);
const STEP_PX: f32 = 8.0;

pub fn show_bearings(
    mut contexts: EguiContexts,
    overlay: Overlay,
    inspector: Res<Inspector>,
    volumes: Query<(&VolumeProxy, &InheritedVisibility), Without<Coverage>>,
    coverages: Query<(&Coverage, &InheritedVisibility)>,
    marks: Option<Res<Layouts>>,
) {
    let Some(sight) = contexts.ctx_mut().ok().and_then(|context| overlay.sight(context)) else {
        return;
    };
    let mut view = sight.context.content_rect();
    view.min.x += if inspector.panel { panel::WIDTH } else { 0.0 };
    let view = view.shrink(5.0);
    label_edge(
        &sight,
        [view.left_top(), view.left_bottom()],
        Align2::LEFT_CENTER,
        |place| place.lat,
        ['S', 'N'],
    );
    label_edge(
        &sight,
        [view.left_bottom(), view.right_bottom()],
        Align2::CENTER_BOTTOM,
        |place| place.lon,
        ['W', 'E'],
    );
    let names = marks.iter().flat_map(|marks| marks.name_plates(sight.camera_entity));
    let names = Vec::from_iter(names.map(|plate| {
        let [min, max] = [plate.min, plate.max].map(|corner| Pos2::new(corner.x, corner.y));
        Rect { min, max } / sight.context.zoom_factor()
    }));
    let outline = |rim: &[GeoPosition], stroke| outline(&sight, rim, stroke, &names);
    for (proxy, _) in volumes.iter().filter(|(_, visible)| visible.get()) {
        outline(&proxy.rim, Stroke::new(1.0, FAINT.gamma_multiply(0.6)));
    }
    for (coverage, _) in coverages.iter().filter(|(_, visible)| visible.get()) {
        if coverage.region.validate().is_ok() {
            // Dark and light, to show on any ground.
            let rim = rim_of(&coverage.region);
            outline(&rim, Stroke::new(3.0, Color32::from_black_alpha(170)));
            outline(&rim, Stroke::new(1.2, Color32::from_gray(235)));
        }
    }
}

/// Crosses, wherever coverage takes the ground to be at sea level for want of elevation.
pub fn show_gaps(
    mut contexts: EguiContexts,
    overlay: Overlay,
    ground: Res<Ground>,
    statuses: Query<&CoverageStatus>,
) {
    const ACROSS: f64 = 24.0;
    let Some(sight) = contexts.ctx_mut().ok().and_then(|context| overlay.sight(context)) else {
        return;
    };
    for gaps in statuses.iter().filter_map(CoverageStatus::terrain_gaps) {
        let sides_m: [f64; 2] = gaps.bounds.size_m().into();
        let [across, along] = sides_m
            .map(|side_m| (ACROSS * side_m / sides_m[0].max(sides_m[1])).ceil().max(1.0) as u32);
        let share = |step: u32, count: u32| (f64::from(step) + 0.5) / f64::from(count);
        let places = (0..across * along).map(|index| {
            gaps.bounds.at(share(index % across, across), share(index / across, along))
        });
        let missing = places.filter(|(lat, lon)| ground.steady().height_m(*lat, *lon).is_none());
        let seen = missing
            .map(|(lat, lon)| GeoPosition::above_ground(lat, lon, 0.0))
            .filter(|place| !sight.is_beyond_horizon(*place));
        for at in seen.filter_map(|place| sight.place_on_screen(place)) {
            for arm in [vec2(2.5, 2.5), vec2(2.5, -2.5)] {
                sight
                    .painter()
                    .line_segment([at - arm, at + arm], (1.2, crate::inspector::widgets::WARNING));
            }
        }
    }
}

/// Names the round values of one coordinate where they cross an edge of the view.
fn label_edge(
    sight: &Sight,
    [from, to]: [Pos2; 2],
    anchor: Align2,
    coordinate: fn(GeoPosition) -> f64,
    sides: [char; 2],
) {
    let count = (from.distance(to) / STEP_PX) as u32;
    let points = (0..=count).map(|step| from.lerp(to, step as f32 / count as f32));
    let samples: Vec<_> =
        points.map(|at| Some((at, coordinate(sight.sea_level_at(at)?)))).collect();
    let pairs: Vec<_> = samples.windows(2).filter_map(|pair| pair[0].zip(pair[1])).collect();
    let mut changes: Vec<f64> = pairs.iter().map(|(a, b)| wrap_degrees(b.1 - a.1).abs()).collect();
    changes.sort_by(f64::total_cmp);
    let Some(degrees_per_px) =
        changes.get(changes.len() / 2).map(|change| change / f64::from(STEP_PX))
    else {
        return;
    };
    // The globe has a line at every tenth degree, and from near enough at every one.
    let spacing = [1.0, 2.0, 10.0, 30.0]
        .into_iter()
        .find(|step_deg| step_deg / degrees_per_px > 70.0)
        .unwrap_or(90.0);
    let mut last: Option<Pos2> = None;
    for ((at, start), (next, end)) in pairs {
        let end = start + wrap_degrees(end - start);
        let crossed = (start.max(end) / spacing).floor() * spacing;
        let at = at.lerp(next, ((crossed - start) / (end - start)) as f32);
        if crossed > start.min(end) && last.is_none_or(|last| last.distance(at) > 44.0) {
            let degrees = wrap_degrees(crossed);
            let side = if degrees % 180.0 == 0.0 {
                String::new()
            } else {
                format!(" {}", sides[usize::from(degrees > 0.0)])
            };
            sight.painter().text(
                at,
                anchor,
                format!("{}°{side}", degrees.abs()),
                FontId::proportional(11.0),
                FAINT,
            );
            last = Some(at);
        }
    }
}

/// On the ground, all the way round.
fn rim_of(region: &Region) -> Vec<GeoPosition> {
    const STEPS: u32 = 48;
    let place = |step: u32| {
        let along = f64::from(step % STEPS) / f64::from(STEPS);
        let sides = [(along, 0.0), (1.0, along), (1.0 - along, 1.0), (0.0, 1.0 - along)];
        let (east, north) = sides[(step / STEPS % 4) as usize];
        let (lat, lon) = region.at(east, north);
        GeoPosition::above_ground(lat, lon, 0.0)
    };
    (0..=4 * STEPS).map(place).collect()
}

/// It is drawn over everything, so it shows only from high above, and keeps off the names of marks.
fn outline(sight: &Sight, rim: &[GeoPosition], stroke: Stroke, names: &[Rect]) {
    let Some(corner) = rim.first() else { return };
    let eye = sight.globe.to_geo(sight.eye.translation());
    let height_m = sight
        .eye
        .translation()
        .distance(sight.globe.to_world(GeoPosition::above_ground(eye.lat, eye.lon, 0.0)));
    if f64::from(height_m) < 0.1 * crate::geo::distance_m(*corner, rim[rim.len() / 2]) {
        return;
    }
    let points: Vec<_> = rim
        .iter()
        .map(|place| sight.place_on_screen(*place).filter(|_| !sight.is_beyond_horizon(*place)))
        .collect();
    let is_near = |at: &Option<Pos2>| {
        at.is_some_and(|at| sight.context.content_rect().expand(2000.0).contains(at))
    };
    for run in points.split(|at| !is_near(at)) {
        let run: Vec<Pos2> = run.iter().flatten().copied().collect();
        let mut dashes = Shape::dashed_line(&run, stroke, 5.0, 5.0);
        dashes.retain(|dash| {
            let middle = dash.visual_bounding_rect().center();
            !names.iter().any(|plate| plate.expand(1.0).contains(middle))
        });
        sight.painter().extend(dashes);
    }
}
