//! The pictures that volumes and splats are drawn into, one for each slab, and when they are drawn anew.
//!
//! They have half precision: thousands of faint splats would each round to nothing in 8 bits.

mod checksum;
mod composite;
mod surfaces;

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use bevy::core_pipeline::Core3dSystems;
use bevy::core_pipeline::core_3d::main_transparent_pass_3d;
use bevy::core_pipeline::schedule::Core3d;
use bevy::ecs::query::QueryData;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::render::render_resource::binding_types::{texture_2d, uniform_buffer};
use bevy::render::render_resource::*;
use bevy::render::sync_world::MainEntity;
use bevy::render::view::{ExtractedView, ViewDepthTexture};
use bevy::render::{Render, RenderApp, RenderStartup, RenderSystems};
pub use composite::Composite;
use composite::{CompositeKey, CompositePipeline};
use surfaces::Surfaces;

use super::VolumeSystems;
use super::slabs::{SplitTextures, orthographic_near_m};
use crate::budget::{BudgetSystems, Gpu, Pace, Piece, Purpose, Refinement, ShrunkViews};
use crate::shaders;

/// What pipelines that draw into a picture write to.
pub fn color_target() -> Option<ColorTargetState> {
    Some(ColorTargetState {
        format: TextureFormat::Rgba16Float,
        blend: Some(BlendState::PREMULTIPLIED_ALPHA_BLENDING),
        write_mask: ColorWrites::ALL,
    })
}

/// Mirrors `Raster` in `shaders/volume/raster.wgsl`, where the fields are described.
#[derive(ShaderType)]
struct RasterUniform {
    corner: Vec2,
    size: Vec2,
    stride: Vec2,
    depth_of_eye: f32,
}

/// Group 1 of whatever draws into a picture, or lays it over the view.
pub fn raster_layout() -> BindGroupLayoutDescriptor {
    let splits = texture_2d(TextureSampleType::Float { filterable: false });
    let entries = (uniform_buffer::<RasterUniform>(false), splits);
    let entries = BindGroupLayoutEntries::sequential(ShaderStages::VERTEX_FRAGMENT, entries);
    BindGroupLayoutDescriptor::new("picture_raster", &entries)
}

#[derive(QueryData)]
pub struct CameraView {
    pub entity: Entity,
    pub camera: &'static MainEntity,
    pub view: &'static ExtractedView,
    pub depth: &'static ViewDepthTexture,
}

impl CameraViewItem<'_, '_> {
    pub fn samples(&self) -> u32 {
        self.depth.texture.sample_count()
    }

    pub fn has_readable_depth(&self) -> bool {
        self.depth.texture.usage().contains(TextureUsages::TEXTURE_BINDING)
    }
}

/// What a medium wants drawn in one view.
pub struct Subject {
    /// It names the medium.
    pub label: &'static str,
    /// A hash of all that it depends on, besides the view and its meshes.
    pub inputs: u64,
    pub slabs: usize,
    /// Of the target. Nothing is drawn outside them.
    pub pixels: URect,
    /// If not, other inputs are on their way, and a fine picture would be wasted.
    pub is_final: bool,
}

/// What is drawn into in this frame.
pub struct Canvas {
    pub size: UVec2,
    pub piece: Piece,
    /// For each slab, from far to near.
    textures: Vec<TextureView>,
    pub raster: BindGroup,
}

impl Canvas {
    /// For each slab. The first piece clears them.
    pub fn attachments(&self) -> impl Iterator<Item = Option<RenderPassColorAttachment<'_>>> {
        let load = if self.piece.is_first() { LoadOp::Clear(default()) } else { LoadOp::Load };
        self.textures.iter().map(move |view| {
            let ops = Operations { load, store: StoreOp::Store };
            Some(RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops })
        })
    }
}

/// One medium in one view, in this frame.
pub struct Picture {
    /// `None` if the last frame's picture will do.
    pub canvas: Option<Canvas>,
    /// For each slab, from far to near.
    pub composites: Vec<Composite>,
}

/// By the view and the medium's label, with whether this frame has asked for it.
#[derive(Resource, Default)]
pub struct Refinements(HashMap<(Entity, &'static str), (Refinement, bool)>);

#[derive(SystemParam)]
pub struct Pictures<'w> {
    pub gpu: Gpu<'w>,
    pub splits: Res<'w, SplitTextures>,
    pace: Res<'w, Pace>,
    shrunk: Res<'w, ShrunkViews>,
    surfaces: Res<'w, Surfaces>,
    refinements: ResMut<'w, Refinements>,
    composite: Res<'w, CompositePipeline>,
    variants: ResMut<'w, SpecializedRenderPipelines<CompositePipeline>>,
    checksum: Res<'w, checksum::ChecksumPipelines>,
}

impl Pictures<'_> {
    /// Compiles all that might lay a picture over a view, before it is needed.
    pub fn compile_for(&mut self, view: &CameraViewItem) {
        for key in CompositeKey::all(view, self.pace.is_enabled()) {
            self.variants.specialize(&self.gpu.cache, &self.composite, key);
        }
        if self.pace.is_enabled() {
            self.checksum.queue(&self.gpu.cache, view.samples());
        }
    }

    pub fn prepare(&mut self, view: &CameraViewItem, subject: Subject) -> Picture {
        let (viewport, share) = (view.view.viewport, self.shrunk.share(view.entity));
        let fine_size = viewport.zw().max(UVec2::ONE);
        let mut hasher = DefaultHasher::new();
        (subject.inputs, subject.slabs, viewport, view.samples()).hash(&mut hasher);
        self.surfaces.hash_of(view.camera.id(), &mut hasher);
        let inputs = hasher.finish();

        let key = (view.entity, subject.label);
        let kept = self.refinements.0.remove(&key).map(|(refinement, _)| refinement);
        let (refinement, work) =
            match kept.filter(|kept| kept.is_of(inputs) && self.pace.is_enabled()) {
                Some(mut kept) => {
                    let is_due = subject.is_final && share == Vec2::ONE;
                    let work = is_due.then(|| kept.refine(fine_size, &self.pace)).flatten();
                    (kept, work)
                }
                None => {
                    self.pace.note_change();
                    let size = (fine_size.as_vec2() / share * self.pace.scale()).round();
                    let size = size.as_uvec2().clamp(UVec2::ONE, fine_size);
                    let (begun, work) = Refinement::begin(inputs, size);
                    (begun, Some(work))
                }
            };
        let shown_size = refinement.shown_size();
        self.refinements.0.insert(key, (refinement, true));
        let is_coarse = shown_size != fine_size;
        if is_coarse {
            self.gpu.activity.mark_busy();
        }

        let textures = |size: UVec2| {
            let purpose = |index| Purpose { view: view.entity, label: subject.label, index };
            let slabs = 0..subject.slabs;
            Vec::from_iter(slabs.map(|slab| self.gpu.texture(purpose(slab), size.extend(1))))
        };
        let canvas = work.map(|work| Canvas {
            size: work.size,
            piece: work.piece,
            textures: textures(work.size),
            raster: self.raster(view, &subject, work.size),
        });
        // The pieces that are done must outlast a pause.
        if is_coarse && self.refinements.0[&key].0.has_pieces() {
            textures(fine_size);
        }
        let (shown, raster) = (textures(shown_size), self.raster(view, &subject, shown_size));
        let composites = shown.iter().enumerate().map(|(slab, texture)| {
            let key = CompositeKey::new(view, is_coarse, subject.slabs > 1, slab > 0);
            // The transparent pass draws to the view's depth. These slabs read none, so any will do.
            let stand_in = self.splits.views.get(&view.entity).filter(|_| slab > 0);
            let depth = stand_in.map_or(view.depth.view(), |splits| &splits.mesh_depth);
            Composite {
                pipeline: self.variants.specialize(&self.gpu.cache, &self.composite, key),
                picture: self
                    .gpu
                    .bind(&key.layout(), [texture.into_binding(), depth.into_binding()]),
                raster: raster.clone(),
                pixels: subject.pixels,
            }
        });
        Picture { composites: composites.collect(), canvas }
    }

    fn raster(&self, view: &CameraViewItem, subject: &Subject, size: UVec2) -> BindGroup {
        let viewport = view.view.viewport;
        let uniform = RasterUniform {
            corner: viewport.xy().as_vec2(),
            size: size.as_vec2(),
            stride: viewport.zw().as_vec2() / size.as_vec2(),
            depth_of_eye: orthographic_near_m(view.view).map_or(0.0, |_| 1.0),
        };
        let index = usize::from(size == viewport.zw());
        let purpose = Purpose { view: view.entity, label: subject.label, index };
        let uniform = self.gpu.uniform(purpose, Gpu::bytes_of(&uniform));
        let view_splits = self.splits.views.get(&view.entity).filter(|_| subject.slabs > 1);
        let splits = view_splits.map_or(&self.splits.unsplit, |split| &split.splits);
        self.gpu.bind(&raster_layout(), [uniform.as_entire_binding(), splits.into_binding()])
    }
}

pub(super) fn plugin(app: &mut App) {
    shaders::embed!(app, "volume/raster.wgsl", "volume/composite.wgsl", "volume/checksum.wgsl");
    let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
    render_app
        .init_resource::<Refinements>()
        .init_resource::<Surfaces>()
        .init_resource::<checksum::ChecksumPipelines>()
        .init_resource::<SpecializedRenderPipelines<CompositePipeline>>()
        .add_systems(RenderStartup, composite::init)
        .add_systems(ExtractSchedule, surfaces::extract.in_set(BudgetSystems::NoticeChanges))
        .add_systems(Render, forget_unused.in_set(RenderSystems::Cleanup))
        .add_systems(
            Core3d,
            checksum::sum_depths
                .in_set(Core3dSystems::MainPass)
                .after(super::slabs::draw_splits)
                .before(VolumeSystems::RayCast)
                .before(main_transparent_pass_3d),
        );
}

/// Their textures are about to be dropped.
fn forget_unused(mut refinements: ResMut<Refinements>) {
    refinements.0.retain(|_, (_, is_used)| std::mem::take(is_used));
}
