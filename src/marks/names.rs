//! Thins names for one camera: they claim room on the screen in order of priority.

use std::collections::VecDeque;

use bevy::platform::collections::HashMap;
use bevy::prelude::*;

use super::MarkName;
use super::drape::Anchor;
use super::layout::Batch;
use super::render::records::Label;
use super::text::{MOST_CHARACTERS, Typesetter};
use super::views::View;
use crate::globe::Globe;

/// Between a mark and its name.
const GAP_PX: f32 = 4.0;
/// Dots that have shrunk this far have no names.
const NAMELESS_DOT_SCALE: f32 = 0.5;
/// Tracing a line of sight over the terrain is slow, so it is done for only so many names.
const MOST_TERRAIN_TESTS: usize = 128;
/// The side of a cell of the index of what is taken, in physical pixels.
const CELL_PX: i32 = 64;

/// A name that is drawn if there is room.
pub struct NameCandidate {
    pub name: MarkName,
    /// Where it may be written, the best first.
    pub anchors: Vec<Anchor>,
    /// How far its mark reaches from the anchor towards it.
    pub extent_px: f32,
    /// The width of its text, in font sizes.
    pub width_em: f32,
    /// Whether its dot shrinks in a crowd, and it keeps off the others.
    pub yields_to_crowd: bool,
}

impl NameCandidate {
    pub fn new(
        name: &MarkName,
        anchors: Vec<Anchor>,
        extent_px: f32,
        typesetter: &Typesetter,
    ) -> Self {
        let text: String = name.text.chars().take(MOST_CHARACTERS).collect();
        let size_px = if name.size_px.is_nan() { 12.0 } else { name.size_px.clamp(4.0, 64.0) };
        Self {
            width_em: typesetter.width_em(&text),
            name: MarkName { text, size_px, ..*name },
            anchors,
            extent_px,
            yields_to_crowd: false,
        }
    }
}

/// The names that one camera draws.
#[derive(Default)]
pub struct Labels {
    pub plates: Vec<Label>,
    /// How much ink each pixel of each plate has, row after row.
    pub coverage: Vec<u8>,
}

/// A name in view, and the room that it wants, in physical pixels of the viewport.
struct Claim<'a> {
    candidate: &'a NameCandidate,
    anchor: Anchor,
    plate: IRect,
    distance_m: f64,
    is_behind_terrain: bool,
}

pub fn choose(
    view: &View,
    batches: &[Batch],
    globe: &Globe,
    typesetter: &mut Typesetter,
) -> Labels {
    let mut dots = Taken::default();
    let mut claims = claims_in(view, batches, &mut dots);
    claims.sort_by(|a, b| {
        let priority = b.candidate.name.priority.cmp(&a.candidate.name.priority);
        priority.then(a.distance_m.total_cmp(&b.distance_m))
    });
    let mut queue = VecDeque::from(claims);
    let mut plates = Taken::default();
    let mut labels = Labels::default();
    let mut terrain_tests = 0;
    while let Some(claim) = queue.pop_front() {
        let Claim { candidate, anchor, plate, .. } = claim;
        if plates.overlaps(plate) || candidate.yields_to_crowd && dots.overlaps(plate) {
            continue;
        }
        if anchor.is_on_earth && !claim.is_behind_terrain && terrain_tests < MOST_TERRAIN_TESTS {
            terrain_tests += 1;
            let [eye, point] = [view.eye_for(anchor.point), anchor.point]
                .map(|point| view.world_from_earth.transform_point3(point).as_vec3());
            // The GPU has the last word on what is hidden, so such a name only goes to the back.
            if globe.hides(eye, point) {
                queue.push_back(Claim { is_behind_terrain: true, ..claim });
                continue;
            }
        }
        plates.add(plate);
        labels.plates.push(Label::new(&candidate.name, anchor, plate, labels.coverage.len()));
        labels.coverage.extend(typesetter.coverage(candidate, view.scale_factor));
    }
    // The shader reads whole words.
    labels.coverage.resize(labels.coverage.len().next_multiple_of(4), 0);
    labels
}

/// It also adds the dots that names keep off to `dots`.
fn claims_in<'a>(view: &View, batches: &'a [Batch], dots: &mut Taken) -> Vec<Claim<'a>> {
    let mut claims = Vec::new();
    for Batch { geometry, dot_scale } in batches {
        for candidate in &geometry.names {
            let scale = if candidate.yields_to_crowd { *dot_scale } else { 1.0 };
            if scale <= NAMELESS_DOT_SCALE {
                continue;
            }
            let mut anchors = candidate.anchors.iter();
            let Some((anchor, at)) =
                anchors.find_map(|anchor| Some((*anchor, view.pixel_in_view(*anchor)?)))
            else {
                continue;
            };
            let at = at * view.scale_factor;
            let extent = candidate.extent_px * scale * view.scale_factor;
            if candidate.yields_to_crowd {
                let reach = IVec2::splat(extent.ceil() as i32 + 1);
                dots.add(IRect::from_center_half_size(at.round().as_ivec2(), reach));
            }
            let size = Typesetter::plate_size(candidate, view.scale_factor).as_vec2();
            // Never so narrow that its own dot would be in its way.
            let gap = extent + (GAP_PX * view.scale_factor).max(GAP_PX);
            let top = if candidate.name.is_below { at.y + gap } else { at.y - gap - size.y };
            let corner = Vec2::new(at.x - 0.5 * size.x, top).round();
            claims.push(Claim {
                candidate,
                anchor,
                plate: Rect::from_corners(corner, corner + size).as_irect(),
                distance_m: anchor.point.distance(view.eye_for(anchor.point)),
                is_behind_terrain: false,
            });
        }
    }
    claims
}

/// Rectangles on the screen, indexed by the cells that they touch.
#[derive(Default)]
struct Taken(HashMap<IVec2, Vec<IRect>>);

impl Taken {
    fn cells(rect: IRect) -> impl Iterator<Item = IVec2> {
        let [min, max] = [rect.min, rect.max].map(|at| at.div_euclid(IVec2::splat(CELL_PX)));
        (min.y..=max.y).flat_map(move |y| (min.x..=max.x).map(move |x| IVec2::new(x, y)))
    }

    fn add(&mut self, rect: IRect) {
        Self::cells(rect).for_each(|cell| self.0.entry(cell).or_default().push(rect));
    }

    /// Touching counts, so that plates stay apart.
    fn overlaps(&self, rect: IRect) -> bool {
        let mut near = Self::cells(rect).filter_map(|cell| self.0.get(&cell)).flatten();
        near.any(|other| other.min.cmple(rect.max).all() && rect.min.cmple(other.max).all())
    }
}
