//! Keeps each visible [`Marks`] as dots, segments and names in earth-centred coordinates.

use std::sync::Arc;

use bevy::camera::visibility::RenderLayers;
use bevy::diagnostic::Diagnostics;
use bevy::ecs::entity::{EntityHashMap, EntityHashSet};
use bevy::math::DVec3;
use bevy::platform::time::Instant;
use bevy::prelude::*;

use super::drape::{self, Anchor, Piece, Placer};
use super::fonts::FallbackFonts;
use super::names::NameCandidate;
use super::render::records::{self, Dot, Segment};
use super::text::Typesetter;
use super::{MarkLine, MarkPlace, MarkPoint, MarkShape, Marks, MarksPlugin};
use crate::globe::{Ground, VerticalExaggeration, WorldOrigin};

/// Draping adds no more pieces than these to one line, and to all the lines of an entity.
const PIECES_PER_LINE: f64 = 1024.0;
const PIECES_PER_ENTITY: f64 = 200_000.0;
/// Where along a line its name may be written, the best first.
const NAME_SHARES: [f64; 8] = [0.5, 0.25, 0.75, 0.375, 0.625, 0.125, 0.875, 0.0];
/// The same for a closed line, whose start is opposite its middle.
const LOOP_NAME_SHARES: [f64; 8] = [0.5, 0.0, 0.75, 0.25, 0.625, 0.375, 0.875, 0.125];

/// One [`Marks`], placed.
#[derive(Default)]
pub struct Geometry {
    pub dots: Vec<Dot>,
    pub segments: Vec<Segment>,
    pub has_outlined_lines: bool,
    pub names: Vec<NameCandidate>,
    /// Of each dot, if the marks have a limit on crowding.
    pub crowd: Vec<Anchor>,
    /// Of the dots that may shrink.
    pub largest_radius_px: f32,
    pub crowding: Option<f32>,
    pub order: i32,
    pub camera: Option<Entity>,
    /// Whether it depends on the entity's transform and the world's origin.
    has_local_places: bool,
    /// Whether it depends on the ground and the exaggeration.
    has_geo_places: bool,
    /// The first thing that could not be drawn.
    problem: Option<String>,
}

pub struct Placed {
    pub geometry: Arc<Geometry>,
    pub layers: RenderLayers,
}

#[derive(Resource, Default, Deref)]
pub struct PlacedMarks(EntityHashMap<Placed>);

pub fn place(
    mut placed: ResMut<PlacedMarks>,
    all_marks: Query<(
        NameOrEntity,
        Ref<Marks>,
        Ref<GlobalTransform>,
        &InheritedVisibility,
        Option<&RenderLayers>,
    )>,
    origin: Res<WorldOrigin>,
    ground: Res<Ground>,
    exaggeration: Res<VerticalExaggeration>,
    typesetter: Res<Typesetter>,
    fonts: Res<FallbackFonts>,
    mut warned: Local<EntityHashSet>,
    mut diagnostics: Diagnostics,
) {
    let is_shown =
        |entity: &Entity| all_marks.get(*entity).is_ok_and(|(.., visible, _)| visible.get());
    if !placed.keys().all(is_shown) {
        placed.0.retain(|entity, _| is_shown(entity));
        warned.retain(is_shown);
    }
    let mut start = None;
    for (name, marks, transform, _, layers) in all_marks.iter().filter(|(.., seen, _)| seen.get()) {
        let layers = layers.unwrap_or_default();
        let is_current = placed.get(&name.entity).is_some_and(|old| {
            let has_moved = transform.is_changed() || origin.is_changed();
            let has_new_ground = ground.is_changed() || exaggeration.is_changed();
            !(marks.is_changed()
                || fonts.is_changed()
                || old.layers != *layers
                || old.geometry.has_local_places && has_moved
                || old.geometry.has_geo_places && has_new_ground)
        });
        if is_current {
            continue;
        }
        let _span = info_span!("place marks").entered();
        start.get_or_insert_with(Instant::now);
        let earth_from_world = origin.ecef_axes_at(DVec3::ZERO).inverse();
        let placer = Placer {
            ground: &ground,
            exaggeration: exaggeration.factor(),
            earth_from_local: earth_from_world * transform.affine().as_daffine3(),
        };
        let geometry = Arc::new(Geometry::new(&marks, &placer, &typesetter));
        geometry.names.iter().for_each(|candidate| fonts.request(&candidate.name.text));
        match &geometry.problem {
            Some(problem) if warned.insert(name.entity) => warn!("Marks of {name}: {problem}"),
            Some(_) => {}
            None => _ = warned.remove(&name.entity),
        }
        placed.0.insert(name.entity, Placed { geometry, layers: layers.clone() });
    }
    if let Some(start) = start {
        diagnostics
            .add_measurement(&MarksPlugin::PLACE_TIME, || 1e3 * start.elapsed().as_secs_f64());
    }
}

impl Geometry {
    fn new(marks: &Marks, placer: &Placer, typesetter: &Typesetter) -> Self {
        let mut geometry = Self {
            crowding: marks.crowding,
            order: marks.order,
            camera: marks.camera,
            ..default()
        };
        for (index, point) in marks.points.iter().enumerate().take(Marks::LIMIT) {
            if geometry.accepts(point.place, "point", index) {
                geometry.add_point(point, placer.anchor(point.place), typesetter);
            }
        }
        let lengths_m = Vec::from_iter(marks.lines.iter().map(length_m));
        let shared_step_m = lengths_m.iter().sum::<f64>() / PIECES_PER_ENTITY;
        let mut pieces = Vec::new();
        for (index, (line, length_m)) in marks.lines.iter().zip(lengths_m).enumerate() {
            let least_step_m = shared_step_m.max(length_m / PIECES_PER_LINE);
            let mut previous = None;
            pieces.clear();
            for place in &line.places {
                let next = geometry.accepts(*place, "a place of line", index).then_some(*place);
                if let Some((from, to)) = previous.zip(next) {
                    placer.drape([from, to], least_step_m, &mut pieces);
                }
                previous = next;
            }
            geometry.add_line(line, &pieces, typesetter);
        }
        if marks.points.len().max(geometry.segments.len()) > Marks::LIMIT {
            geometry.segments.truncate(Marks::LIMIT);
            geometry.problem = Some(format!(
                "only the first {} points and pieces of line are drawn. Share them among several \
                 entities",
                Marks::LIMIT
            ));
        }
        geometry
    }

    /// Notes what the place depends on, or what is wrong with it.
    fn accepts(&mut self, place: MarkPlace, what: &str, index: usize) -> bool {
        match (drape::validate(place), place) {
            (Ok(()), MarkPlace::Geo(_)) => self.has_geo_places = true,
            (Ok(()), MarkPlace::Local(_)) => self.has_local_places = true,
            (Err(invalid), _) => {
                self.problem
                    .get_or_insert_with(|| format!("{what} {index} is left out: {invalid}"));
                return false;
            }
        }
        true
    }

    fn add_point(&mut self, point: &MarkPoint, anchor: Anchor, typesetter: &Typesetter) {
        let radius_px = records::size_px(point.radius_px);
        let yields_to_crowd = self.crowding.is_some() && !point.is_prominent;
        if point.shape != MarkShape::None {
            self.dots.push(Dot::new(point, anchor, yields_to_crowd));
            self.crowd.extend(self.crowding.map(|_| anchor));
            if yields_to_crowd {
                self.largest_radius_px = self.largest_radius_px.max(radius_px);
            }
        }
        if !point.name.text.is_empty() {
            let extent_px = match point.shape {
                MarkShape::Funnel if point.name.is_below => 0.0,
                MarkShape::Funnel => 2.0 * radius_px,
                _ => radius_px,
            };
            self.names.push(NameCandidate {
                yields_to_crowd,
                ..NameCandidate::new(&point.name, vec![anchor], extent_px, typesetter)
            });
        }
    }

    fn add_line(&mut self, line: &MarkLine, pieces: &[Piece], typesetter: &Typesetter) {
        self.segments.extend(pieces.iter().map(|piece| Segment::new(line, piece)));
        self.has_outlined_lines |= line.outline_px > 0.0;
        if !line.name.text.is_empty() && !pieces.is_empty() {
            let is_closed = line.places.first() == line.places.last();
            let shares = if is_closed { LOOP_NAME_SHARES } else { NAME_SHARES };
            let anchors = shares.map(|share| anchor_along(pieces, share)).to_vec();
            let extent_px = 0.5 * records::size_px(line.width_px);
            self.names.push(NameCandidate::new(&line.name, anchors, extent_px, typesetter));
        }
    }
}

fn length_m(line: &MarkLine) -> f64 {
    let legs = line.places.windows(2).map(|ends| [ends[0], ends[1]]);
    let sound = legs.filter(|ends| ends.iter().all(|end| drape::validate(*end).is_ok()));
    sound.map(drape::ground_length_m).sum()
}

/// The point at a share of the length of some pieces, of which there must be at least one.
fn anchor_along(pieces: &[Piece], share: f64) -> Anchor {
    let length_m = |piece: &Piece| piece.from.point.distance(piece.to.point);
    let mut left_m = share * pieces.iter().map(length_m).sum::<f64>();
    for piece in pieces {
        if left_m < length_m(piece) {
            let point = piece.from.point.lerp(piece.to.point, left_m / length_m(piece));
            return Anchor { point, ..piece.from };
        }
        left_m -= length_m(piece);
    }
    pieces[0].from
}
