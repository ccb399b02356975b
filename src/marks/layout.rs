//! What each camera draws: which marks, how small their crowded dots are, and which names.

use std::sync::Arc;

use bevy::diagnostic::Diagnostics;
use bevy::ecs::entity::EntityHashMap;
use bevy::platform::time::Instant;
use bevy::prelude::*;

use super::MarksPlugin;
use super::geometry::{Geometry, PlacedMarks};
use super::names::{self, Labels};
use super::text::Typesetter;
use super::views::{View, Views};
use crate::globe::Globe;

/// Fewer dots than this are no crowd.
const SMALLEST_CROWD: usize = 4;
const LEAST_DOT_SCALE: f32 = 1.0 / 3.0;

/// One [`Marks`](super::Marks) in one view.
pub struct Batch {
    pub geometry: Arc<Geometry>,
    /// What the size of dots is multiplied by, unless they are prominent.
    pub dot_scale: f32,
}

pub struct Layout {
    pub view: View,
    /// From the bottom up.
    pub batches: Vec<Batch>,
    pub labels: Labels,
}

/// For each camera that has any marks to draw.
#[derive(Resource, Default, Clone, Deref)]
pub struct Layouts(EntityHashMap<Arc<Layout>>);

pub fn lay_out(
    mut layouts: ResMut<Layouts>,
    mut typesetter: ResMut<Typesetter>,
    views: Res<Views>,
    placed: Res<PlacedMarks>,
    globe: Globe,
    mut diagnostics: Diagnostics,
) {
    if !views.is_changed() && !placed.is_changed() {
        return;
    }
    let _span = info_span!("lay out marks").entered();
    let start = Instant::now();
    let mut before = std::mem::take(&mut layouts.0);
    for view in views.iter() {
        let kept = before.remove(&view.camera);
        let layout = kept.filter(|old| old.view == *view && !placed.is_changed()).or_else(|| {
            let batches = batches_for(view, &placed);
            (!batches.is_empty()).then(|| {
                let labels = names::choose(view, &batches, &globe, &mut typesetter);
                Arc::new(Layout { view: view.clone(), batches, labels })
            })
        });
        layouts.0.extend(layout.map(|layout| (view.camera, layout)));
    }
    diagnostics.add_measurement(&MarksPlugin::LAYOUT_TIME, || 1e3 * start.elapsed().as_secs_f64());
}

fn batches_for(view: &View, placed: &PlacedMarks) -> Vec<Batch> {
    let mut shown = Vec::from_iter(placed.iter().filter(|(_, marks)| {
        marks.layers.intersects(&view.layers)
            && marks.geometry.camera.is_none_or(|camera| camera == view.camera)
    }));
    shown.sort_by_key(|(entity, marks)| (marks.geometry.order, entity.index()));
    let batch = |geometry: &Arc<Geometry>| Batch {
        geometry: geometry.clone(),
        dot_scale: dot_scale(view, geometry),
    };
    shown.into_iter().map(|(_, marks)| batch(&marks.geometry)).collect()
}

/// From afar, dots shrink so as not to cover one another and what lies under them.
fn dot_scale(view: &View, geometry: &Geometry) -> f32 {
    let mut bounds = Rect::EMPTY;
    let mut count = 0;
    for at in geometry.crowd.iter().filter_map(|anchor| view.pixel_in_view(*anchor)) {
        bounds = bounds.union_point(at);
        count += 1;
    }
    let Some(share) = geometry.crowding.filter(|_| count >= SMALLEST_CROWD) else { return 1.0 };
    let spacing_px = bounds.size().length() / (count as f32).sqrt();
    let scale = share * spacing_px / geometry.largest_radius_px;
    if scale.is_nan() { 1.0 } else { scale.clamp(LEAST_DOT_SCALE, 1.0) }
}

#[cfg(feature = "inspector")]
impl Layouts {
    /// Where a camera's names were last written, in logical pixels of its target.
    pub fn name_plates(&self, camera: Entity) -> impl Iterator<Item = Rect> {
        self.get(&camera).into_iter().flat_map(|layout| {
            let View { viewport, scale_factor, .. } = layout.view;
            let logical = move |at: IVec2| (at + viewport.min.as_ivec2()).as_vec2() / scale_factor;
            layout.labels.plates.iter().map(move |label| {
                let corner = IVec2::from(label.corner);
                Rect::from_corners(logical(corner), logical(corner + IVec2::from(label.size)))
            })
        })
    }
}
