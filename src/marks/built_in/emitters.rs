//! Each emitter: a dot on a mast, with its name. The dot is hollow if it takes part in no coverage.

use std::collections::BTreeMap;

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::entity::EntityHashSet;
use bevy::ecs::query::QueryData;
use bevy::prelude::*;

use super::{Changes, EMITTERS_ORDER, Output, Settings};
use crate::coverage::{Coverage, Emitter};
use crate::geo::GeoPosition;
use crate::marks::{MarkLine, MarkName, MarkPlace, MarkPoint, Marks};

const CROWDING: f32 = 0.05;
const SELECTED: Color = Color::srgb_u8(90, 255, 170);
const IDLE: Color = Color::srgb_u8(160, 160, 160);

/// The emitters that the inspector has singled out.
#[derive(Resource, Default, PartialEq)]
pub struct EmitterHighlights {
    pub selected: EntityHashSet,
    /// The selected one that has a handle.
    pub edited: Option<Entity>,
    pub hovered: Option<Entity>,
}

#[derive(QueryData)]
pub struct Source {
    entity: Entity,
    emitter: &'static Emitter,
    name: Option<&'static Name>,
    position: Option<&'static GeoPosition>,
    transform: &'static GlobalTransform,
    visibility: Option<&'static InheritedVisibility>,
    layers: Option<&'static RenderLayers>,
}

pub fn gather(
    mut output: Output,
    mut emitter_changes: Changes<Emitter>,
    mut coverage_changes: Changes<Coverage>,
    moved: Query<(), (With<Emitter>, Without<GeoPosition>, Changed<GlobalTransform>)>,
    sources: Query<Source>,
    coverages: Query<&Coverage>,
    highlights: Res<EmitterHighlights>,
    settings: Settings,
) {
    let has_edits = emitter_changes.any() | coverage_changes.any();
    if !has_edits && moved.is_empty() && !highlights.is_changed() && !settings.is_changed() {
        return;
    }
    let settings = settings.get();
    let mut shown = Vec::from_iter(sources.iter().filter(|source| {
        settings.emitters && source.visibility.is_none_or(|visible| visible.get())
    }));
    let is_prominent = |entity| [highlights.edited, highlights.hovered].contains(&Some(entity));
    shown.sort_by_key(|source| (is_prominent(source.entity), source.entity.index()));

    let mut by_layers = BTreeMap::new();
    for SourceItem { entity, emitter, name, position, transform, layers, .. } in shown {
        let is_in_band = coverages.is_empty()
            || coverages.iter().any(|coverage| coverage.band.contains(emitter.frequency_mhz));
        let takes_part = emitter.enabled && is_in_band;
        let ink = match (highlights.selected.contains(&entity), takes_part) {
            (true, _) => SELECTED,
            (false, true) => Color::WHITE,
            (false, false) => IDLE,
        };
        let is_prominent = is_prominent(entity);
        let name = name.filter(|_| settings.emitter_names || is_prominent);
        let name = MarkName {
            text: name.map_or_else(String::new, |name| format!("{:.40}", name.as_str())),
            color: ink,
            priority: match is_prominent {
                true => i32::MAX - i32::from(highlights.hovered != Some(entity)),
                false => 0,
            },
            // Its handle is above it.
            is_below: highlights.edited == Some(entity),
            ..default()
        };
        let radius_px = if is_prominent { 5.5 } else { 4.0 };
        let place = position.map_or(MarkPlace::Local(transform.translation()), |at| (*at).into());
        let dot = MarkPoint::new(place).with_radius(radius_px).with_name(name);
        let dot = match takes_part {
            true => dot.with_color(ink).with_outline(0.35 * radius_px, Color::BLACK),
            false => dot.with_color(Color::BLACK).with_outline(0.35 * radius_px, ink),
        };
        let marks = by_layers.entry(layers.cloned().unwrap_or_default()).or_insert_with(|| Marks {
            order: EMITTERS_ORDER,
            crowding: Some(CROWDING),
            ..default()
        });
        marks.points.push(MarkPoint { is_prominent, ..dot });
        // One that is placed by its transform may stand on a ground that Tropo does not know.
        marks.lines.extend(position.map(|antenna| {
            let foot = GeoPosition::above_ground(antenna.lat, antenna.lon, 0.0);
            MarkLine::new([foot, *antenna]).with_color(ink)
        }));
    }
    output.show("Emitter marks", by_layers);
}
