//! The volumes in the render world, and where on its screen each camera sees them.

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy::camera::visibility::RenderLayers;
use bevy::core_pipeline::core_3d::Transparent3d;
use bevy::math::{DAffine3, DMat4, DVec2};
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::render_phase::DrawFunctions;
use bevy::render::view::ExtractedView;

use super::bounds::{Bounds, ProxyBounds};
use super::feed::{Patch, TextureFeed};
use super::pass::DrawSlab;
use super::pipeline::Features;
use super::slabs::{Slabs, orthographic_near_m, span_of_both};
use super::texture::{VolumeTexture, VolumeTextures};
use super::{ClipExtents, RayCasting, Slices, VolumeProxy, VolumeStyle};
use crate::budget::{Pace, is_same};
use crate::color::{Legend, TransferFunction};
use crate::globe::{VerticalExaggeration, WorldOrigin};

pub struct ExtractedVolume {
    pub feed: Arc<TextureFeed>,
    /// Taken here, so that they arrive with the blend that they were made for.
    pub patches: Vec<Patch>,
    pub blend: f32,
    pub transfer: Arc<TransferFunction>,
    pub range: Option<(f32, f32)>,
    pub extinction_per_km: f32,
    pub style: VolumeStyle,
    /// `None` if it is hidden.
    bounds: Option<Bounds>,
    pub extents: ClipExtents,
    layers: RenderLayers,
}

impl ExtractedVolume {
    pub fn features(&self, texture: &VolumeTexture) -> Features {
        let (feed, style) = (&self.feed, &self.style);
        let each = [
            (Features::PAGED, texture.pages.rim > 0),
            (Features::UNEVEN_LEVELS, !feed.lattice.levels().is_even()),
            (Features::HAS_FLOOR, feed.floor.is_some() && !feed.is_draped()),
            (Features::GAPS, texture.pages.has_gaps > 0),
            (Features::BLENDED, feed.steps > 1),
            (Features::LIGHTING, style.lighting),
            (Features::ISOSURFACES, !style.isosurfaces.is_empty()),
            (Features::DRAPED, feed.is_draped()),
            (Features::CLASSES, feed.encoding.classes.is_some()),
        ];
        each.into_iter().filter(|(_, is_needed)| *is_needed).map(|(feature, _)| feature).collect()
    }

    fn looks_like(&self, last: &Self) -> bool {
        let both_hidden = self.bounds.is_none() && last.bounds.is_none();
        both_hidden
            || self.patches.is_empty()
                && Arc::ptr_eq(&self.feed, &last.feed)
                && Arc::ptr_eq(&self.transfer, &last.transfer)
                && self.layers == last.layers
                && is_same(&self.settings(), &last.settings())
    }

    fn settings(&self) -> impl PartialEq + std::fmt::Debug {
        (self.blend, self.range, self.extinction_per_km, &self.style, &self.bounds)
    }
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
    pace: Res<Pace>,
) {
    let proxies = proxies.iter().map(
        |(entity, (proxy, bounds, extents), (transfer, legend, style), (visible, layers))| {
            let unchanged = extracted
                .proxies
                .get(&entity)
                .map(|old| &old.transfer)
                .filter(|old| is_same(&***old, transfer));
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
    let next = ExtractedVolumes {
        proxies: proxies.collect(),
        origin: *settings.0,
        exaggeration: *settings.1,
        quality: *settings.2,
        slices: settings.3.clone(),
    };
    if !next.looks_like(&extracted) {
        pace.wake();
    }
    *extracted = next;
}

impl ExtractedVolumes {
    fn looks_like(&self, last: &Self) -> bool {
        let mut pairs = self.proxies.values().zip(last.proxies.values());
        self.proxies.keys().eq(last.proxies.keys())
            && pairs.all(|(volume, last)| volume.looks_like(last))
            && is_same(&(self.quality, &self.slices), &(last.quality, &last.slices))
    }

    /// Those that a camera could see, if it looked their way.
    pub fn shown<'a>(
        &'a self,
        layers: Option<&'a RenderLayers>,
        textures: &'a VolumeTextures,
    ) -> impl Iterator<Item = (Entity, &'a ExtractedVolume, &'a VolumeTexture)> {
        let shown = self.proxies.iter().filter(move |(_, volume)| {
            volume.bounds.is_some() && volume.layers.intersects(layers.unwrap_or_default())
        });
        shown.filter_map(|(entity, volume)| Some((*entity, volume, textures.get(entity)?)))
    }

    /// Those that show in a view.
    pub fn in_view<'a>(
        &'a self,
        view: &'a ExtractedView,
        layers: Option<&'a RenderLayers>,
        textures: &'a VolumeTextures,
    ) -> impl Iterator<Item = VolumeInView<'a>> {
        self.shown(layers, textures).filter_map(move |(entity, volume, texture)| {
            let bounds = volume.bounds.as_ref()?;
            let local_from_view = bounds.frame.transform_from(&self.origin)
                * view.world_from_view.affine().as_daffine3();
            let pixels = covered_pixels(bounds, view, local_from_view)?;
            Some(VolumeInView { entity, volume, bounds, texture, local_from_view, pixels })
        })
    }
}

pub struct VolumeInView<'a> {
    /// In the main world.
    pub entity: Entity,
    pub volume: &'a ExtractedVolume,
    pub bounds: &'a Bounds,
    pub texture: &'a VolumeTexture,
    pub local_from_view: DAffine3,
    pub pixels: URect,
}

impl VolumeInView<'_> {
    pub fn distance_m(&self) -> f64 {
        self.local_from_view.translation.distance(self.bounds.min.midpoint(self.bounds.max))
    }

    /// The least and the greatest along the direction of view.
    fn depths_m(&self) -> Vec2 {
        let view_from_local = self.local_from_view.inverse();
        let depth_m = |corner| Vec2::splat(-view_from_local.transform_point3(corner).z as f32);
        self.bounds.corners().map(depth_m).reduce(span_of_both).unwrap_or_default()
    }

    /// The distances along the view's rays between which it lies.
    pub fn span_m(&self, view: &ExtractedView) -> Vec2 {
        if let Some(near_m) = orthographic_near_m(view) {
            return self.depths_m() - near_m;
        }
        let (eye, Bounds { min, max, .. }) = (self.local_from_view.translation, self.bounds);
        DVec2::new(
            eye.distance(eye.clamp(*min, *max)),
            (eye - min).abs().max((eye - max).abs()).length(),
        )
        .as_vec2()
    }
}

/// Says where each view has volumes, so that they can be split for its transparent meshes.
pub fn queue_volumes(
    mut slabs: ResMut<Slabs>,
    scene: Res<ExtractedVolumes>,
    textures: Res<VolumeTextures>,
    views: Query<(Entity, &ExtractedView, Option<&RenderLayers>), With<Camera3d>>,
    draw_functions: Res<DrawFunctions<Transparent3d>>,
) {
    for (entity, view, layers) in &views {
        let in_air =
            scene.in_view(view, layers, &textures).filter(|seen| !seen.volume.feed.is_draped());
        if let Some(depths_m) = in_air.map(|seen| seen.depths_m()).reduce(span_of_both) {
            slabs.add_medium(entity, depths_m, draw_functions.read().id::<DrawSlab>());
        }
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
