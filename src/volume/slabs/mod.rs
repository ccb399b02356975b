//! Puts transparent meshes in their place within a *medium*: volumes, splats, or both.
//!
//! Bevy draws such meshes from far to near. That list is cut into at most three *groups*, where
//! its depths within the medium are farthest apart. Each group's depth is drawn, which gives every
//! pixel a *split*: the depth of the group's nearest mesh there. The splits cut each ray into
//! *slabs*. The farthest is drawn before Bevy's transparent pass, and each other is an item of that
//! pass, after its group. So every part of a ray is still drawn once, and a view with no transparent
//! mesh has one slab and no further work.
//!
//! Cutting at each mesh's centre was rejected: a range ring or a mesh of many dots has no one depth.

mod splits;

use std::ops::Range;

use bevy::core_pipeline::Core3dSystems;
use bevy::core_pipeline::core_3d::{
    CORE_3D_DEPTH_FORMAT, Transparent3d, TransparentSortingInfo3d, main_opaque_pass_3d,
    main_transparent_pass_3d,
};
use bevy::core_pipeline::oit::OrderIndependentTransparencySettings;
use bevy::core_pipeline::schedule::Core3d;
use bevy::ecs::entity::EntityHashMap;
use bevy::pbr::DrawMaterial;
use bevy::prelude::*;
use bevy::render::render_phase::{
    DrawFunctionId, DrawFunctions, PhaseItemExtraIndex, ViewSortedRenderPhases, sort_phase_system,
};
use bevy::render::render_resource::*;
use bevy::render::view::ExtractedView;
use bevy::render::{Render, RenderApp, RenderStartup, RenderSystems};
pub use splits::{SplitTextures, draw_splits, prepare_splits};

use super::VolumeSystems;
use crate::shaders;

/// One more than this is the slabs that splats can draw at once, within WebGPU's 32 bytes a pixel.
const MAX_GROUPS: usize = 3;
/// Meshes that are nearer to each other than this share of the medium's depth stay in one group.
const LEAST_GAP_SHARE: f32 = 0.05;

/// What one view has of volumes and splats.
struct Medium {
    /// The least and the greatest along the direction of view.
    depths_m: Vec2,
    /// Each draws its part of the slab that an item's `batch_range` starts with.
    draw_functions: Vec<DrawFunctionId>,
}

/// By the views' entities in the render world. It is made anew in every frame.
#[derive(Resource, Default)]
pub struct Slabs {
    media: EntityHashMap<Medium>,
    /// The items of the transparent phase in each group, from far to near.
    groups: EntityHashMap<Vec<Range<usize>>>,
}

impl Slabs {
    /// To be called in `RenderSystems::Queue`, in the order of drawing.
    pub fn add_medium(&mut self, view: Entity, depths_m: Vec2, draw_function: DrawFunctionId) {
        let medium = self.media.entry(view).or_insert(Medium { depths_m, draw_functions: vec![] });
        medium.depths_m = span_of_both(medium.depths_m, depths_m);
        medium.draw_functions.push(draw_function);
    }

    /// How many slabs a view's rays are cut into.
    pub fn count(&self, view: Entity) -> usize {
        1 + self.groups.get(&view).map_or(0, Vec::len)
    }
}

/// The least range that holds two.
pub fn span_of_both(a: Vec2, b: Vec2) -> Vec2 {
    Vec2::new(a.x.min(b.x), a.y.max(b.y))
}

/// The depth of an orthographic view's near plane, where its rays start; `None` in perspective.
pub fn orthographic_near_m(view: &ExtractedView) -> Option<f32> {
    let projection = view.clip_from_view;
    (projection.w_axis.w == 1.0).then(|| (projection.w_axis.z - 1.0) / projection.z_axis.z)
}

/// What a pipeline needs to draw in the transparent pass, over whatever is there.
pub fn ignored_depth() -> DepthStencilState {
    DepthStencilState {
        format: CORE_3D_DEPTH_FORMAT,
        depth_write_enabled: Some(false),
        depth_compare: Some(CompareFunction::Always),
        stencil: default(),
        bias: default(),
    }
}

pub(super) fn plugin(app: &mut App) {
    shaders::embed!(app, "volume/slabs.wgsl", "volume/splits.wgsl");
    let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
    render_app
        .init_resource::<Slabs>()
        .add_systems(RenderStartup, splits::init)
        .add_systems(
            Render,
            (
                insert_slabs
                    .in_set(RenderSystems::PhaseSort)
                    .after(sort_phase_system::<Transparent3d>),
                prepare_splits.in_set(RenderSystems::PrepareBindGroups),
                remove_slabs.in_set(RenderSystems::Cleanup),
            ),
        )
        .add_systems(
            Core3d,
            draw_splits
                .in_set(Core3dSystems::MainPass)
                .after(main_opaque_pass_3d)
                .before(VolumeSystems::RayCast)
                .before(main_transparent_pass_3d),
        );
}

/// A mesh of the transparent phase.
struct SortedMesh {
    index: usize,
    /// Of its centre, held within the medium's.
    depth_m: f32,
}

/// The items of each group. `meshes` is from far to near, and not empty.
fn group(meshes: &[SortedMesh], least_gap_m: f32) -> Vec<Range<usize>> {
    let gap_m = |start: &usize| meshes[start - 1].depth_m - meshes[*start].depth_m;
    let mut starts = Vec::from_iter((1..meshes.len()).filter(|start| gap_m(start) > least_gap_m));
    starts.sort_by(|a, b| gap_m(b).total_cmp(&gap_m(a)));
    starts.truncate(MAX_GROUPS - 1);
    starts.extend([0, meshes.len()]);
    starts.sort_unstable();
    starts.windows(2).map(|ends| meshes[ends[0]].index..meshes[ends[1] - 1].index + 1).collect()
}

/// After the sort and before batching, so that no batch of meshes reaches across a slab.
fn insert_slabs(
    mut slabs: ResMut<Slabs>,
    mut phases: ResMut<ViewSortedRenderPhases<Transparent3d>>,
    views: Query<&ExtractedView, Without<OrderIndependentTransparencySettings>>,
    draw_functions: Res<DrawFunctions<Transparent3d>>,
) {
    // Any other draw function might set a pipeline of its own, which the splits' pass could not take.
    let draws_mesh = draw_functions.read().get_id::<DrawMaterial>();
    let Slabs { media, groups } = &mut *slabs;
    for (entity, medium) in media.iter() {
        let view = views.get(*entity).ok();
        let Some(phase) = view.and_then(|view| phases.get_mut(&view.retained_view_entity)) else {
            continue;
        };
        let (nearest_m, farthest_m) = (medium.depths_m.x.max(0.0), medium.depths_m.y);
        let items = phase.items.values().enumerate();
        let meshes = items.filter(|(_, item)| Some(item.draw_function) == draws_mesh);
        let meshes = Vec::from_iter(meshes.map(|(index, item)| SortedMesh {
            index,
            depth_m: (-item.distance).min(farthest_m).max(nearest_m),
        }));
        if meshes.is_empty() {
            continue;
        }
        let mut ranges = group(&meshes, LEAST_GAP_SHARE * (farthest_m - nearest_m));
        let mut inserted = 0;
        for (slab, range) in (1..).zip(&mut ranges) {
            *range = range.start + inserted..range.end + inserted;
            for (offset, draw_function) in medium.draw_functions.iter().enumerate() {
                let item = slab_item(slab, *draw_function, inserted as u32);
                phase.items.shift_insert(range.end + offset, item.entity, item);
                inserted += 1;
            }
        }
        groups.insert(*entity, ranges);
    }
}

/// It stands for no entity. `number` only makes its key unique in the phase.
fn slab_item(slab: u32, draw_function: DrawFunctionId, number: u32) -> Transparent3d {
    let key = Entity::from_raw_u32(number).unwrap_or(Entity::PLACEHOLDER);
    Transparent3d {
        sorting_info: TransparentSortingInfo3d::AlwaysOnTop,
        distance: 0.0,
        pipeline: CachedRenderPipelineId::INVALID,
        entity: (key, Entity::PLACEHOLDER.into()),
        draw_function,
        batch_range: slab..slab + 1,
        extra_index: PhaseItemExtraIndex::None,
        indexed: false,
    }
}

/// Bevy's own removal of transient items reorders the rest, and meshes at one depth would flicker.
fn remove_slabs(
    mut slabs: ResMut<Slabs>,
    mut phases: ResMut<ViewSortedRenderPhases<Transparent3d>>,
) {
    let Slabs { media, groups } = &mut *slabs;
    for (view, _) in groups.drain() {
        let Some(Medium { draw_functions, .. }) = media.get(&view) else { continue };
        for phase in phases.values_mut() {
            phase.items.retain(|_, item| !draw_functions.contains(&item.draw_function));
        }
    }
    media.clear();
}
