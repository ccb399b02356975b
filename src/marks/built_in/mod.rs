//! The marks that Tropo makes itself. Each kind has a system that fills [`Marks`] on entities of
//! its own, so that an app is free to put its own `Marks` on an emitter or a layer.

pub mod emitters;
pub mod rings;
pub mod stations;
pub mod storms;

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::system::SystemParam;
use bevy::math::DVec3;
use bevy::prelude::*;
pub use emitters::EmitterHighlights;

use super::Marks;
use crate::geo::{GeoPosition, LocalFrame};

/// Each kind's [`Marks::order`].
const RINGS_ORDER: i32 = 10;
const STORMS_ORDER: i32 = 20;
const STATIONS_ORDER: i32 = 30;
const EMITTERS_ORDER: i32 = 40;

/// Which of the built-in marks are drawn. An inspector whose `markers` are off hides them all.
#[derive(Resource, Clone, Copy, Debug, PartialEq, Eq, Reflect)]
#[reflect(Resource, Default, Clone, PartialEq)]
#[non_exhaustive]
pub struct MarkSettings {
    /// A dot on a mast for each [`Emitter`](crate::coverage::Emitter).
    pub emitters: bool,
    /// Each emitter's `Name`, where there is room.
    pub emitter_names: bool,
    /// A dot in the colour of its reading for each of the [`Stations`](crate::stations::Stations).
    pub stations: bool,
    /// Each station's name, where there is room. Off by default.
    pub station_names: bool,
    /// A glyph for each [`StormMark`](crate::radar::StormMark).
    pub storms: bool,
    /// A dot and a name at each radar.
    pub radars: bool,
    /// Rings around each radar whose [`RadarView`](crate::radar::RadarView) asks for them.
    pub range_rings: bool,
}

impl MarkSettings {
    /// With no built-in marks.
    pub const NONE: Self = Self {
        emitters: false,
        emitter_names: false,
        stations: false,
        station_names: false,
        storms: false,
        radars: false,
        range_rings: false,
    };
}

impl Default for MarkSettings {
    fn default() -> Self {
        Self {
            emitters: true,
            emitter_names: true,
            stations: true,
            station_names: false,
            storms: true,
            radars: true,
            range_rings: true,
        }
    }
}

/// Kept apart from the settings, so that the inspector's switch does not overwrite the app's choice.
#[derive(Resource, Default, PartialEq)]
pub struct HiddenByInspector(pub bool);

/// The settings in effect.
#[derive(SystemParam)]
pub struct Settings<'w> {
    chosen: Res<'w, MarkSettings>,
    hidden: Res<'w, HiddenByInspector>,
}

impl Settings<'_> {
    fn get(&self) -> MarkSettings {
        if self.hidden.0 { MarkSettings::NONE } else { *self.chosen }
    }

    fn is_changed(&self) -> bool {
        self.chosen.is_changed() || self.hidden.is_changed()
    }
}

/// Notices what may change the marks of entities with a `T`.
#[derive(SystemParam)]
pub struct Changes<'w, 's, T: Component> {
    all: Query<'w, 's, (), With<T>>,
    changed: Query<
        'w,
        's,
        (),
        (
            With<T>,
            Or<(
                Changed<T>,
                Changed<GeoPosition>,
                Changed<InheritedVisibility>,
                Changed<RenderLayers>,
                Changed<ChildOf>,
                Changed<Name>,
            )>,
        ),
    >,
    lost_position: RemovedComponents<'w, 's, GeoPosition>,
    lost_layers: RemovedComponents<'w, 's, RenderLayers>,
    lost_name: RemovedComponents<'w, 's, Name>,
    /// Counting notices entities that are despawned or disabled, and those that lose their `T`.
    last_count: Local<'s, usize>,
}

impl<T: Component> Changes<'_, '_, T> {
    /// Since the last call, which must be in every frame.
    fn any(&mut self) -> bool {
        let count = self.all.count();
        let last_count = std::mem::replace(&mut *self.last_count, count);
        let losers =
            self.lost_position.read().chain(self.lost_layers.read()).chain(self.lost_name.read());
        let losses = losers.filter(|entity| self.all.contains(*entity)).count();
        count != last_count || losses > 0 || !self.changed.is_empty()
    }
}

/// The entities that hold one system's marks.
#[derive(SystemParam)]
pub struct Output<'w, 's> {
    commands: Commands<'w, 's>,
    current: Query<'w, 's, (&'static Marks, &'static RenderLayers)>,
    entities: Local<'s, Vec<Entity>>,
}

impl Output<'_, '_> {
    /// Replaces all that the system showed. Marks that are as they were are left untouched.
    fn show(&mut self, name: &'static str, all: impl IntoIterator<Item = (RenderLayers, Marks)>) {
        let mut spare = std::mem::take(&mut *self.entities).into_iter();
        for (layers, marks) in all {
            if marks.points.is_empty() && marks.lines.is_empty() {
                continue;
            }
            // The app may have despawned one.
            let entity = match spare.find(|entity| self.current.contains(*entity)) {
                Some(entity) if self.current.get(entity) == Ok((&marks, &layers)) => entity,
                Some(entity) => self.commands.entity(entity).try_insert((marks, layers)).id(),
                // Visibility has been propagated for this frame already.
                None => {
                    let parts = (marks, layers, Name::new(name), InheritedVisibility::VISIBLE);
                    self.commands.spawn(parts).id()
                }
            };
            self.entities.push(entity);
        }
        spare.for_each(|entity| self.commands.entity(entity).try_despawn());
    }
}

/// Places around another at its height, clockwise from a bearing and back to it.
fn circle(
    center: GeoPosition,
    radius_m: f64,
    start_deg: f64,
    sides: u32,
) -> impl Iterator<Item = GeoPosition> {
    let frame = LocalFrame::at(center.lat, center.lon);
    (0..=sides).map(move |corner| {
        let bearing_deg = start_deg + 360.0 * f64::from(corner % sides) / f64::from(sides);
        let (east, north) = bearing_deg.to_radians().sin_cos();
        let GeoPosition { lat, lon, .. } = frame.to_geo(DVec3::new(east, 0.0, -north) * radius_m);
        GeoPosition { lat, lon, ..center }
    })
}
