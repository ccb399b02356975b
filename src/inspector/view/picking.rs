//! What a click on the ground does: it places the probe, a radio, or an end of the section or the link.

use bevy::prelude::*;
use bevy_egui::EguiContexts;
use bevy_egui::egui::{self, Color32, Key, Modifiers, Shape, Stroke, vec2};

use super::handles::Handled;
use super::markers::Hovered;
use super::overlay::Overlay;
use crate::coverage::{Coverage, Emitter, RadioPreset};
use crate::geo::{GeoPosition, GreatCircle, Site};
use crate::inspector::panels::paths;
use crate::inspector::{Inspector, widgets};
use crate::layer::Spawned;
use crate::probe::Probe;
use crate::scene::AddRadio;
use crate::splat::Splats;
use crate::stations::Stations;
use crate::volume::{Slices, Volume};

/// Where a person holds a radio.
const PROBE_HEIGHT_M: f64 = 2.0;
const LINK_HEIGHT_M: f64 = 10.0;

#[derive(Resource, Clone, Copy, Default, PartialEq)]
pub enum Picking {
    #[default]
    Probe,
    /// With the index of its preset.
    Radio(usize),
    /// With its first end, once that is chosen.
    Section(Option<GeoPosition>),
    /// With its first end, once that is chosen.
    Link(Option<LinkEnd>),
}

#[derive(Clone, Copy, PartialEq)]
pub struct LinkEnd {
    /// `None` for a bare place.
    radio: Option<Entity>,
    place: GeoPosition,
}

/// Marks the probe that clicks move.
#[derive(Component)]
#[require(Handled, Probe, Name::new("the probe"))]
pub struct ClickedProbe;

pub fn pick(
    mut contexts: EguiContexts,
    mut commands: Commands,
    overlay: Overlay,
    mut picking: ResMut<Picking>,
    mut slices: ResMut<Slices>,
    mut inspector: ResMut<Inspector>,
    mut probes: Query<(Entity, &mut GeoPosition), With<ClickedProbe>>,
    radios: Query<&GeoPosition, (With<Emitter>, Without<ClickedProbe>)>,
    hovered: Res<Hovered>,
    layers: Query<
        (),
        Or<(With<Volume>, With<Splats>, With<Stations>, With<Coverage>, With<Spawned>)>,
    >,
) {
    let Some(sight) = contexts.ctx_mut().ok().and_then(|context| overlay.sight(context)) else {
        return;
    };
    // A marker or a handle under the pointer has set the cursor, and takes the click.
    let is_free = sight.context.output(|output| output.cursor_icon == egui::CursorIcon::Default);
    let radio = hovered.0.filter(|_| matches!(*picking, Picking::Link(_)));
    let clicked = sight.click().filter(|_| is_free).and_then(|at| match radio {
        Some(radio) => radios.get(radio).ok().copied(),
        None => sight.ground_at(at),
    });
    let at_height = |place: GeoPosition, height_m| {
        GeoPosition::above_ground(
            (place.lat * 1e6).round() / 1e6,
            (place.lon * 1e6).round() / 1e6,
            height_m,
        )
    };
    let escapes = widgets::pressed(sight.context, Modifiers::NONE, Key::Escape);
    match (*picking, clicked) {
        (Picking::Probe, _) if escapes && probes.is_empty() => inspector.select([]),
        (Picking::Probe, _) if escapes => {
            probes.iter().for_each(|(probe, _)| commands.entity(probe).despawn())
        }
        _ if escapes => *picking = Picking::Probe,
        (Picking::Probe, Some(place)) if !layers.is_empty() => match probes.iter_mut().next() {
            Some((_, mut probe)) => {
                let rounded = at_height(place, 0.0);
                probe.lat = rounded.lat;
                probe.lon = rounded.lon;
            }
            None => drop(commands.spawn((ClickedProbe, at_height(place, PROBE_HEIGHT_M)))),
        },
        (Picking::Radio(preset), Some(place)) => {
            let RadioPreset { name, emitter, height_m, receiver, .. } =
                RadioPreset::all().swap_remove(preset);
            let add =
                AddRadio { receiver, ..AddRadio::new(name, emitter, at_height(place, height_m)) };
            inspector.select([commands.spawn_empty().queue(add).id()]);
            *picking = Picking::Probe;
        }
        (Picking::Section(None), Some(place)) => *picking = Picking::Section(Some(place)),
        (Picking::Link(None), Some(place)) => {
            *picking = Picking::Link(Some(LinkEnd { radio, place }))
        }
        (Picking::Section(Some(from)), Some(to)) if crate::geo::distance_m(from, to) > 1.0 => {
            slices.section = Some((from, to));
            *picking = Picking::Probe;
        }
        (Picking::Link(Some(from)), Some(place)) if from.place != place => {
            let [from, to] =
                [("Point A", from), ("Point B", LinkEnd { radio, place })].map(|(name, end)| {
                    let bare =
                        (paths::FreeEnd, Name::new(name), at_height(end.place, LINK_HEIGHT_M));
                    end.radio.unwrap_or_else(|| commands.spawn(bare).id())
                });
            commands.queue(paths::show_link(from, to));
            *picking = Picking::Probe;
        }
        _ => {}
    }
    let (prompt, from) = match *picking {
        Picking::Probe => return,
        Picking::Radio(_) => ("Click where the radio stands", None),
        Picking::Section(None) => ("Click where the section starts", None),
        Picking::Section(from) => ("Click where the section ends", from),
        Picking::Link(None) => ("Click the radio or the place that sends", None),
        Picking::Link(from) => {
            ("Click the radio or the place that receives", from.map(|end| end.place))
        }
    };
    let Some(pointer) = sight.pointer() else { return };
    sight.context.set_cursor_icon(egui::CursorIcon::Crosshair);
    sight.label(pointer + vec2(0.0, 38.0), format!("{prompt}; Esc cancels"), Color32::WHITE);
    if let Some((from, to)) = from.and_then(|from| Some((from, sight.ground_at(pointer)?))) {
        let [from, to] = [from, to].map(|end| Site::new(end.lat, end.lon));
        let places = (0..=32).map(|step| GreatCircle::new(&from, &to).at(f64::from(step) / 32.0));
        let points = places.filter_map(|(lat, lon)| {
            sight.place_on_screen(GeoPosition::above_ground(lat, lon, 0.0))
        });
        sight.painter().add(Shape::line(points.collect(), Stroke::new(2.0, Color32::WHITE)));
    }
}
