//! Decides what each camera draws, and where on its screen.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use bevy::camera::visibility::RenderLayers;
use bevy::math::{DAffine3, DMat4, DVec2};
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::render::sync_world::MainEntity;
use bevy::render::view::{ExtractedView, ViewDepthTexture};

use super::bounds::{Bounds, ProxyBounds};
use super::feed::{Feed, Patch};
use super::pass::{Features, MAX_VOLUMES, PipelineKey, RayCastPipeline};
use super::tables::SharedTables;
use super::texture::{VolumeTexture, VolumeTextures};
use super::uniform::{BatchUniform, VolumeUniform};
use super::{ClipExtents, RayCasting, Slices, VolumeProxy, VolumeStyle};
use crate::color::{Legend, TransferFunction};
use crate::globe::{VerticalExaggeration, WorldOrigin};

pub struct ExtractedVolume {
    pub feed: Arc<Feed>,
    /// Taken here, so that they arrive with the blend that they were made for.
    pub patches: Vec<Patch>,
    pub blend: f32,
    pub transfer: Arc<TransferFunction>,
    pub range: Option<(f32, f32)>,
    pub extinction_per_km: f32,
    pub style: VolumeStyle,
    /// `None` if it is hidden.
    bounds: Option<Bounds>,
    extents: ClipExtents,
    layers: RenderLayers,
}

#[derive(Resource, Default)]
pub struct ExtractedVolumes {
    pub proxies: BTreeMap<Entity, ExtractedVolume>,
    pub origin: WorldOrigin,
    pub exaggeration: VerticalExaggeration,
    pub quality: RayCasting,
    pub slices: Slices,
}

pub fn extract_volumes(
    mut extracted: ResMut<ExtractedVolumes>,
    proxies: Extract<
        Query<(
            Entity,
            (&VolumeProxy, &ProxyBounds, &ClipExtents),
            (&TransferFunction, &Legend, &VolumeStyle),
            (&InheritedVisibility, Option<&RenderLayers>),
        )>,
    >,
    settings: Extract<(Res<WorldOrigin>, Res<VerticalExaggeration>, Res<RayCasting>, Res<Slices>)>,
) {
    let proxies = proxies.iter().map(
        |(entity, (proxy, bounds, extents), (transfer, legend, style), (visible, layers))| {
            let unchanged = extracted
                .proxies
                .get(&entity)
                .map(|old| &old.transfer)
                .filter(|old| ***old == *transfer);
            let volume = ExtractedVolume {
                feed: proxy.feed.clone(),
                patches: proxy.feed.take_patches(),
                blend: proxy.blend,
                transfer: unchanged.cloned().unwrap_or_else(|| Arc::new(transfer.clone())),
                range: legend.range(transfer),
                extinction_per_km: legend.extinction_per_km(transfer).unwrap_or(0.0),
                style: style.clone(),
                bounds: bounds.0.filter(|_| visible.get()),
                extents: extents.clone(),
                layers: layers.cloned().unwrap_or_default(),
            };
            (entity, volume)
        },
    );
    *extracted = ExtractedVolumes {
        proxies: proxies.collect(),
        origin: *settings.0,
        exaggeration: *settings.1,
        quality: *settings.2,
        slices: settings.3.clone(),
    };
}

pub struct Draw {
    pub pipeline: CachedRenderPipelineId,
    pub key: PipelineKey,
    /// The distances between which its volumes lie.
    pub span_m: Vec2,
    pub bindings: BindGroup,
    pub pixels: URect,
}

/// For each view, from far to near.
#[derive(Resource, Default, Deref, DerefMut)]
pub struct VolumeDraws(HashMap<Entity, Vec<Draw>>);

/// A volume in a view.
pub struct Seen<'a> {
    pub volume: &'a ExtractedVolume,
    pub bounds: &'a Bounds,
    pub texture: &'a VolumeTexture,
    pub local_from_view: DAffine3,
    pixels: URect,
}

impl Seen<'_> {
    fn distance_m(&self) -> f64 {
        self.local_from_view.translation.distance(self.bounds.min.midpoint(self.bounds.max))
    }

    fn span_m(&self) -> Vec2 {
        let (eye, Bounds { min, max, .. }) = (self.local_from_view.translation, self.bounds);
        DVec2::new(
            eye.distance(eye.clamp(*min, *max)),
            (eye - min).abs().max((eye - max).abs()).length(),
        )
        .as_vec2()
    }

    fn features(&self) -> Features {
        let (feed, style) = (&self.volume.feed, &self.volume.style);
        let each = [
            (Features::PAGED, self.texture.pages.rim > 0),
            (Features::UNEVEN_LEVELS, !feed.lattice.levels().is_even()),
            (Features::HAS_FLOOR, feed.floor.is_some() && !feed.is_draped()),
            (Features::GAPS, self.texture.pages.has_gaps > 0),
            (Features::BLENDED, feed.steps > 1),
            (Features::LIGHTING, style.lighting),
            (Features::ISOSURFACES, !style.isosurfaces.is_empty()),
            (Features::DRAPED, feed.is_draped()),
            (Features::CLASSES, feed.encoding.classes.is_some()),
        ];
        each.into_iter().filter(|(_, is_needed)| *is_needed).map(|(feature, _)| feature).collect()
    }
}

pub fn prepare_draws(
    mut draws: ResMut<VolumeDraws>,
    scene: Res<ExtractedVolumes>,
    textures: Res<VolumeTextures>,
    tables: Res<SharedTables>,
    views: Query<
        (Entity, &MainEntity, &ExtractedView, &ViewDepthTexture, &Msaa, Option<&RenderLayers>),
        With<Camera3d>,
    >,
    pipeline: Res<RayCastPipeline>,
    mut variants: ResMut<SpecializedRenderPipelines<RayCastPipeline>>,
    cache: Res<PipelineCache>,
    device: Res<RenderDevice>,
    queue: Res<RenderQueue>,
) {
    draws.clear();
    let Some((colors, heights)) = tables.colors.as_ref().zip(tables.heights.as_ref()) else {
        return;
    };
    for (view_entity, camera, view, depth, msaa, view_layers) in &views {
        if !depth.texture.usage().contains(TextureUsages::TEXTURE_BINDING) {
            continue;
        }
        let in_layers = scene
            .proxies
            .iter()
            .filter(|(_, proxy)| proxy.layers.intersects(view_layers.unwrap_or_default()));
        let mut all: Vec<(Seen, VolumeUniform)> = in_layers
            .filter_map(|(entity, volume)| {
                let (bounds, texture) = (volume.bounds.as_ref()?, textures.get(entity)?);
                let local_from_view = bounds.frame.transform_from(&scene.origin)
                    * view.world_from_view.affine().as_daffine3();
                let pixels = covered_pixels(bounds, view, local_from_view)?;
                let seen = Seen { volume, bounds, texture, local_from_view, pixels };
                let uniform = VolumeUniform::new(
                    &seen,
                    &scene,
                    *tables.slots.get(entity)?,
                    volume.extents.of(camera.id()),
                )?;
                Some((seen, uniform))
            })
            .collect();
        // Maps on the ground lie behind everything in the air.
        let draped: Vec<_> = all.extract_if(.., |(seen, _)| seen.volume.feed.is_draped()).collect();
        if all.len() > MAX_VOLUMES {
            all.sort_by(|a, b| b.0.distance_m().total_cmp(&a.0.distance_m()));
        }
        let draw = |batch: &[(Seen, VolumeUniform)]| {
            let mut features: Features = batch.iter().map(|(seen, _)| seen.features()).collect();
            features.set(Features::SLICES, !scene.slices.is_empty());
            features.set(Features::MULTISAMPLED, msaa.samples() > 1);
            let key = PipelineKey {
                format: view.target_format,
                samples: msaa.samples(),
                count: batch.len(),
                features,
            };
            let volumes: Vec<VolumeUniform> = batch.iter().map(|(_, uniform)| *uniform).collect();
            let mut uniform = UniformBuffer::from(BatchUniform::new(view, &scene, &volumes));
            uniform.write_buffer(&device, &queue);
            let sampler = |wraps: bool| pipeline.samplers[usize::from(wraps)].into_binding();
            let shared = [
                uniform.into_binding(),
                depth.view().into_binding(),
                colors.into_binding(),
                heights.into_binding(),
                pipeline.nearest.into_binding(),
            ];
            let own = batch.iter().flat_map(|(Seen { texture, .. }, _)| {
                [
                    texture.values_view.into_binding(),
                    texture.extremes_view.into_binding(),
                    sampler(texture.pages.wraps > 0),
                ]
            });
            let entries: Vec<_> = (0..)
                .zip(shared.into_iter().chain(own))
                .map(|(binding, resource)| BindGroupEntry { binding, resource })
                .collect();
            Draw {
                pipeline: variants.specialize(&cache, &pipeline, key),
                key,
                span_m: batch
                    .iter()
                    .map(|(seen, _)| seen.span_m())
                    .fold(Vec2::new(f32::MAX, 0.0), |a, b| Vec2::new(a.x.min(b.x), a.y.max(b.y))),
                bindings: device.create_bind_group(
                    "volume_ray_cast",
                    &cache.get_bind_group_layout(&key.layout()),
                    &entries,
                ),
                pixels: batch
                    .iter()
                    .fold(batch[0].0.pixels, |all, (seen, _)| all.union(seen.pixels)),
            }
        };
        draws.insert(
            view_entity,
            draped.chunks(1).chain(all.rchunks(MAX_VOLUMES).rev()).map(draw).collect(),
        );
    }
}

/// The rectangle of the target in which the box shows; `None` if it is out of view.
fn covered_pixels(
    bounds: &Bounds,
    view: &ExtractedView,
    local_from_view: DAffine3,
) -> Option<URect> {
    let clip_from_local = view.clip_from_view.as_dmat4() * DMat4::from(local_from_view.inverse());
    let corners: Vec<_> =
        bounds.corners().map(|corner| clip_from_local * corner.extend(1.0)).collect();
    let (min, max) = match corners.iter().filter(|corner| corner.w > 0.0).count() {
        0 => return None,
        8 => corners
            .iter()
            .map(|corner| corner.xy() / corner.w)
            .fold((DVec2::MAX, DVec2::MIN), |(min, max), at| (min.min(at), max.max(at))),
        _ => (DVec2::NEG_ONE, DVec2::ONE),
    };
    let to_pixels = |x: f64, y: f64| {
        (DVec2::new(x, -y) * 0.5 + 0.5).clamp(DVec2::ZERO, DVec2::ONE)
            * view.viewport.zw().as_dvec2()
    };
    let (min, max) =
        (to_pixels(min.x, max.y).floor().as_uvec2(), to_pixels(max.x, min.y).ceil().as_uvec2());
    Some(URect { min: min + view.viewport.xy(), max: max + view.viewport.xy() })
        .filter(|pixels| !pixels.is_empty())
}
