//! Each radar: a named dot, and rings of range whose spacing suits each camera.

use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;

use super::{Changes, Output, RINGS_ORDER, Settings, circle};
use crate::field::SampleSeries;
use crate::geo::GeoPosition;
use crate::globe::{Globe, SceneClock};
use crate::marks::views::Views;
use crate::marks::{MarkLine, MarkName, MarkPoint, Marks};
use crate::radar::RadarView;
use crate::splat::Splats;

const SPACINGS_KM: [u16; 6] = [5, 10, 25, 50, 100, 200];
const MOST_RINGS: u16 = 10;
/// Rings are at least this share of the view's height apart, times the number of radars.
const LEAST_SPACING_SHARE: f64 = 0.097;
/// Light on dark, so that it shows faintly on any ground.
const RING: Color = Color::srgba(0.87, 0.87, 0.87, 0.2);
const RING_OUTLINE: Color = Color::srgba(0.0, 0.0, 0.0, 0.28);
/// A line's name is written at its middle, which is then in the south-east.
const START_DEG: f64 = 315.0;

pub fn gather(
    mut output: Output,
    mut layer_changes: Changes<Splats>,
    mut setting_changes: Changes<RadarView>,
    layers: Query<(&Splats, &RadarView, &InheritedVisibility, Option<&RenderLayers>)>,
    all_series: Option<Res<Assets<SampleSeries>>>,
    clock: Res<SceneClock>,
    views: Res<Views>,
    globe: Globe,
    settings: Settings,
) {
    let has_edits = layer_changes.any() | setting_changes.any() || settings.is_changed();
    let Some(all_series) = all_series else { return };
    if !has_edits && !all_series.is_changed() && !clock.is_changed() && !views.is_changed() {
        return;
    }
    let settings = settings.get();
    let mut all = Vec::new();
    for (splats, radar_view, _, layers) in layers.iter().filter(|(.., seen, _)| seen.get()) {
        let Some(series) = all_series.get(&splats.0) else { continue };
        let Some(network) = series.network() else { continue };
        let sites = network.sites(clock.position_in(series.timeline()) as usize);
        let layers = layers.unwrap_or_default();
        let has_rings = settings.range_rings && radar_view.range_rings;
        for view in views.iter().filter(|view| has_rings && view.layers.intersects(layers)) {
            let lines = sites.iter().flat_map(|(site, reach_m)| {
                let span_m = view.span_m(view.earth_from_world(globe.to_world(site.position)));
                rings(site.position, *reach_m, LEAST_SPACING_SHARE * span_m * sites.len() as f64)
            });
            let marks = Marks { order: RINGS_ORDER, camera: Some(view.camera), ..default() };
            all.push((layers.clone(), marks.with_lines(lines)));
        }
        let dots = sites.iter().filter(|_| settings.radars).map(|(site, _)| {
            let text = format!("{:.24}", if site.name.is_empty() { "Radar" } else { &site.name });
            MarkPoint::new(site.position)
                .with_radius(3.0)
                .with_outline(1.0, Color::BLACK)
                .with_name(MarkName { text, priority: 3, ..default() })
        });
        all.push((layers.clone(), Marks { order: RINGS_ORDER + 1, ..default() }.with_points(dots)));
    }
    output.show("Radar marks", all);
}

/// At the antenna's height, or over the ground where that is higher.
fn rings(
    antenna: GeoPosition,
    reach_m: f32,
    least_spacing_m: f64,
) -> impl Iterator<Item = MarkLine> {
    let spacing_km = SPACINGS_KM.into_iter().find(|km| 1e3 * f64::from(*km) >= least_spacing_m);
    let radii_km = (1..=MOST_RINGS).filter_map(move |ring| Some(ring * spacing_km?));
    radii_km.filter(move |km| 1e3 * f32::from(*km) <= reach_m).map(move |radius_km| {
        let name = MarkName {
            text: format!("{radius_km} km"),
            color: Color::srgb_u8(215, 215, 215),
            plate_color: Color::BLACK.with_alpha(0.85),
            size_px: 11.0,
            priority: -1,
            is_below: true,
        };
        let places = circle(antenna, 1e3 * f64::from(radius_km), START_DEG, 120);
        MarkLine::new(places)
            .with_width(1.0)
            .with_color(RING)
            .with_outline(0.6, RING_OUTLINE)
            .with_name(name)
    })
}
