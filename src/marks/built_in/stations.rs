//! Each station: a dot in the colour of its reading, or a small hollow one if it has none.

use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;

use super::{Changes, Output, STATIONS_ORDER, Settings};
use crate::field::StationSeries;
use crate::marks::{MarkPoint, Marks};
use crate::stations::{StationReadings, Stations};

const RADIUS_PX: f32 = 6.0;
const CROWDING: f32 = 0.14;
const RIM: Color = Color::srgb_u8(235, 235, 235);
const NO_READING: Color = Color::srgb_u8(130, 130, 130);

pub fn gather(
    mut output: Output,
    mut network_changes: Changes<Stations>,
    mut reading_changes: Changes<StationReadings>,
    networks: Query<(&Stations, &StationReadings, &InheritedVisibility, Option<&RenderLayers>)>,
    all_series: Option<Res<Assets<StationSeries>>>,
    settings: Settings,
) {
    let has_edits = network_changes.any() | reading_changes.any();
    let Some(all_series) = all_series else { return };
    if !has_edits && !all_series.is_changed() && !settings.is_changed() {
        return;
    }
    let settings = settings.get();
    let shown = networks.iter().filter(|(_, _, visible, _)| settings.stations && visible.get());
    let all = shown.filter_map(|(stations, readings, _, layers)| {
        let points = dots(all_series.get(&stations.0)?, readings, settings.station_names);
        let marks = Marks { points, order: STATIONS_ORDER, crowding: Some(CROWDING), ..default() };
        Some((layers.cloned().unwrap_or_default(), marks))
    });
    output.show("Station marks", all);
}

fn dots(series: &StationSeries, shown: &StationReadings, with_names: bool) -> Vec<MarkPoint> {
    let mut stations = Vec::from_iter(series.stations().iter().zip(&shown.readings));
    // The worst air is drawn last, so that nothing covers it.
    let value = |reading: &Option<(f32, LinearRgba)>| reading.map_or(f32::MIN, |(value, _)| value);
    stations.sort_by(|(_, a), (_, b)| value(a).total_cmp(&value(b)));
    let dots = stations.into_iter().map(|(station, reading)| {
        let name = if with_names { station.name.as_str() } else { "" };
        let dot = MarkPoint::new(station.position).with_name(name);
        match reading {
            Some((_, color)) => {
                dot.with_radius(RADIUS_PX).with_color(*color).with_outline(0.2 * RADIUS_PX, RIM)
            }
            None => dot
                .with_radius(0.5 * RADIUS_PX)
                .with_color(Color::NONE)
                .with_outline(1.4, NO_READING),
        }
    });
    dots.collect()
}
