//! Groups each camera's volumes into batches, and binds what the ray caster needs for them.
//!
//! A pipeline is made for all the volumes that a camera could see, so that turning compiles nothing.
//! Those that are out of view leave their places in the batch empty.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::entity::EntityHashMap;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::render::render_resource::*;

use super::picture::{CameraView, CameraViewItem, Picture, Pictures, Subject};
use super::pipeline::{Features, MAX_VOLUMES, PipelineKey, RayCastPipeline};
use super::slabs::{Slabs, span_of_both};
use super::tables::SharedTables;
use super::texture::VolumeTextures;
use super::uniform::{BatchUniform, VolumeUniform};
use super::views::{ExtractedVolumes, VolumeInView};
use crate::budget::{Gpu, Purpose};

/// One batch of volumes.
pub struct Draw {
    pub key: PipelineKey,
    /// The distances between which its volumes lie.
    pub span_m: Vec2,
    pub pixels: URect,
    pub volumes: BindGroup,
    /// A hash of all that its rays meet.
    pub inputs: u64,
    /// For the farthest slab, which is the whole ray unless it is split.
    pub back: CachedRenderPipelineId,
    /// For the other slabs.
    pub front: Option<CachedRenderPipelineId>,
}

#[derive(Default)]
pub struct ViewDraws {
    /// From far to near.
    pub draws: Vec<Draw>,
    /// `None` if no volume is in view.
    pub picture: Option<Picture>,
    /// What the volumes in the air call for, in view or not.
    pub wanted_air: Option<PipelineKey>,
    /// The last that were compiled, for the air and for maps on the ground.
    compiled_air: Option<PipelineKey>,
    compiled_drape: Option<PipelineKey>,
}

#[derive(Resource, Default, Deref, DerefMut)]
pub struct VolumeDraws(EntityHashMap<ViewDraws>);

struct Member<'a> {
    seen: VolumeInView<'a>,
    uniform: VolumeUniform,
}

#[derive(SystemParam)]
pub struct Caster<'w> {
    scene: Res<'w, ExtractedVolumes>,
    tables: Res<'w, SharedTables>,
    pipeline: Res<'w, RayCastPipeline>,
    gpu: Gpu<'w>,
}

type Variants = SpecializedRenderPipelines<RayCastPipeline>;

pub fn prepare_draws(
    mut all_draws: ResMut<VolumeDraws>,
    views: Query<(CameraView, Option<&RenderLayers>), With<Camera3d>>,
    textures: Res<VolumeTextures>,
    slabs: Res<Slabs>,
    caster: Caster,
    mut variants: ResMut<Variants>,
    mut pictures: Pictures,
) {
    let mut before = std::mem::take(&mut all_draws.0);
    for (view, layers) in views.iter().filter(|(view, _)| view.has_readable_depth()) {
        let mut of_view = before.remove(&view.entity).unwrap_or_default();
        let mut shared = Features::empty();
        shared.set(Features::SLICES, !caster.scene.slices.is_empty());
        shared.set(Features::MULTISAMPLED, view.samples() > 1);
        let shown = caster.scene.shown(layers, &textures);
        let (drapes, in_air): (Vec<_>, Vec<_>) = shown
            .map(|(_, volume, texture)| shared | volume.features(texture))
            .partition(|features| features.contains(Features::DRAPED));
        if drapes.is_empty() && in_air.is_empty() {
            continue;
        }
        pictures.compile_for(&view);
        let key_for = |all: &[Features], count: usize| {
            let features = all.iter().copied().collect();
            (!all.is_empty()).then_some(PipelineKey { count, features })
        };
        of_view.wanted_air = key_for(&in_air, in_air.len().min(MAX_VOLUMES));
        let air_key = caster.usable(of_view.wanted_air, &mut of_view.compiled_air, &mut variants);
        let drape_key =
            caster.usable(key_for(&drapes, 1), &mut of_view.compiled_drape, &mut variants);

        let mut members = caster.members(&view, layers, &textures);
        let draped = members.extract_if(.., |member| member.seen.volume.feed.is_draped());
        let mut draped = Vec::from_iter(draped);
        let is_split = pictures.splits.views.contains_key(&view.entity);
        of_view.draws.clear();
        // Maps on the ground lie behind everything in the air.
        for (key, members) in [(drape_key, &mut draped), (air_key, &mut members)] {
            let Some(key) = key else { continue };
            members.retain(|Member { seen, .. }| {
                key.features.contains(seen.volume.features(seen.texture) - Features::OF_STYLE)
            });
            let is_in_air = !key.features.contains(Features::DRAPED);
            if is_in_air && members.len() > key.count {
                members.sort_by(|a, b| b.seen.distance_m().total_cmp(&a.seen.distance_m()));
            }
            for batch in members.rchunks(key.count).rev() {
                let index = of_view.draws.len();
                let draw = caster.draw(&view, index, key, batch, &mut variants);
                of_view.draws.extend(draw.map(|draw| match is_split && is_in_air {
                    true => caster.split(draw, &mut variants),
                    false => draw,
                }));
            }
        }

        let mut hasher = DefaultHasher::new();
        for draw in &of_view.draws {
            (draw.inputs, draw.back, caster.gpu.is_compiled(draw.back)).hash(&mut hasher);
        }
        let has_front = of_view.draws.iter().any(|draw| draw.front.is_some());
        let pixels = of_view.draws.iter().map(|draw| draw.pixels).reduce(|a, b| a.union(b));
        of_view.picture = pixels.map(|pixels| {
            let subject = Subject {
                label: "volume_picture",
                inputs: hasher.finish(),
                slabs: if has_front { slabs.count(view.entity) } else { 1 },
                pixels,
                is_final: true,
            };
            pictures.prepare(&view, subject)
        });
        all_draws.insert(view.entity, of_view);
    }
}

impl Caster<'_> {
    /// The wanted key, or the last that was compiled while that one is not.
    fn usable(
        &self,
        wanted: Option<PipelineKey>,
        compiled: &mut Option<PipelineKey>,
        variants: &mut Variants,
    ) -> Option<PipelineKey> {
        let wanted = wanted?;
        if self.gpu.is_compiled(variants.specialize(&self.gpu.cache, &self.pipeline, wanted)) {
            *compiled = Some(wanted);
        } else {
            self.gpu.activity.mark_busy();
        }
        let is_multisampled = |key: &PipelineKey| key.features.contains(Features::MULTISAMPLED);
        compiled.filter(|key| is_multisampled(key) == is_multisampled(&wanted)).or(Some(wanted))
    }

    fn members<'a>(
        &'a self,
        view: &'a CameraViewItem,
        layers: Option<&'a RenderLayers>,
        textures: &'a VolumeTextures,
    ) -> Vec<Member<'a>> {
        let member = |seen: VolumeInView<'a>| {
            let slot = *self.tables.slots.get(&seen.entity)?;
            let extent = seen.volume.extents.of(view.camera.id());
            let uniform = VolumeUniform::new(&seen, &self.scene, slot, extent)?;
            Some(Member { seen, uniform })
        };
        self.scene.in_view(view.view, layers, textures).filter_map(member).collect()
    }

    /// Of whole rays.
    fn draw(
        &self,
        view: &CameraViewItem,
        index: usize,
        key: PipelineKey,
        batch: &[Member],
        variants: &mut Variants,
    ) -> Option<Draw> {
        let members = || batch.iter().map(|member| &member.seen);
        let uniforms = Vec::from_iter(batch.iter().map(|member| member.uniform));
        let bytes = Gpu::bytes_of(&BatchUniform::new(view.view, &self.scene, &uniforms));
        let mut hasher = DefaultHasher::new();
        bytes.hash(&mut hasher);
        for seen in members() {
            (seen.texture.revision, Arc::as_ptr(&seen.volume.transfer)).hash(&mut hasher);
        }
        let purpose = Purpose { view: view.entity, label: "volume_batch", index };
        let uniform = self.gpu.uniform(purpose, bytes);
        let shared = [
            uniform.as_entire_binding(),
            view.depth.view().into_binding(),
            self.tables.colors.as_ref()?.into_binding(),
            self.tables.heights.as_ref()?.into_binding(),
            self.pipeline.nearest.into_binding(),
        ];
        // An empty place reads no texture, so any will do.
        let per_volume = members().cycle().take(key.count).flat_map(|seen| {
            [
                seen.texture.values_view.into_binding(),
                seen.texture.extremes_view.into_binding(),
                self.pipeline.samplers[usize::from(seen.texture.pages.wraps > 0)].into_binding(),
            ]
        });
        Some(Draw {
            key,
            span_m: members().map(|seen| seen.span_m(view.view)).reduce(span_of_both)?,
            pixels: members().map(|seen| seen.pixels).reduce(|a, b| a.union(b))?,
            volumes: self.gpu.bind(&key.layout(), shared.into_iter().chain(per_volume)),
            inputs: hasher.finish(),
            back: variants.specialize(&self.gpu.cache, &self.pipeline, key),
            front: None,
        })
    }

    /// Until both of its pipelines are compiled, the rays are cast whole.
    fn split(&self, draw: Draw, variants: &mut Variants) -> Draw {
        let [back, front] = [Features::SPLIT, Features::SPLIT | Features::FRONT_SLAB].map(|more| {
            let key = PipelineKey { features: draw.key.features | more, ..draw.key };
            variants.specialize(&self.gpu.cache, &self.pipeline, key)
        });
        if self.gpu.is_compiled(back) && self.gpu.is_compiled(front) {
            return Draw { back, front: Some(front), ..draw };
        }
        self.gpu.activity.mark_busy();
        draw
    }
}
