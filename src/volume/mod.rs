//! Draws grids as translucent volumes, by casting a ray through them for every pixel.
//!
//! A producer (a [`Volume`]'s grid, or radio coverage) gives an entity a [`VolumeProxy`] and feeds
//! its texture. The pass draws every proxy, and never learns where its values came from.
//!
//! # How the ray caster works
//!
//! A grid's values are *encoded* as half-precision numbers near 1, in a 3D texture that holds two
//! time steps. For each camera, up to six volumes are one *batch*, drawn by one triangle over their
//! part of the screen. Each pixel's ray runs from the eye to the opaque geometry. The grid curves
//! with the earth, so the ray is cut into *segments* short enough to be straight in its cells.
//! *Blocks* of 8³ cells, whose least and greatest values a compute pass keeps, are skipped where the
//! transfer function leaves them clear. The rest is sampled about twice a cell, and composited from
//! front to back by Beer's law. Where transparent meshes cross a ray, it is cut into *slabs* that
//! are drawn between them. Rays are cast into a *picture* for each slab, as the
//! [frame budget](crate::budget) allows, and that is laid over the view.

mod bounds;
mod clip;
pub(crate) mod draws;
mod extent;
mod extremes;
pub(crate) mod feed;
mod grids;
pub(crate) mod haze;
pub(crate) mod medium;
mod pair;
mod pass;
pub(crate) mod picture;
mod pipeline;
pub(crate) mod proxy;
pub(crate) mod slabs;
mod style;
mod tables;
pub(crate) mod texture;
mod uniform;
pub(crate) mod views;

use bevy::core_pipeline::core_3d::Transparent3d;
use bevy::core_pipeline::schedule::{Core3d, camera_driver};
use bevy::diagnostic::{Diagnostic, DiagnosticPath, RegisterDiagnostic};
use bevy::prelude::*;
use bevy::render::render_phase::AddRenderCommand;
use bevy::render::render_resource::{SpecializedComputePipelines, SpecializedRenderPipelines};
use bevy::render::renderer::{RenderGraph, RenderGraphSystems};
use bevy::render::{Render, RenderApp, RenderStartup, RenderSystems};
pub use clip::ClipBox;
pub use extent::{ClipExtent, ClipExtents, ViewpointClip};
pub use grids::Volume;
pub(crate) use pair::suggested_transfer;
pub use proxy::VolumeProxy;
pub use style::{Isosurface, Slices, VolumeStyle};

use crate::budget::BudgetSystems;
use crate::field::GridSeries;
use crate::globe::{GlobePlugin, GlobeSystems};
use crate::needs::{needs, needs_assets};
use crate::shaders;

/// When volumes are worked on.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum VolumeSystems {
    /// In `PostUpdate`: producers make and feed proxies.
    Produce,
    /// In `PostUpdate`, once cameras have their transforms: each volume's [`ClipExtents`] follow them.
    Clip,
    /// In `RenderGraph`, before the cameras: changed textures are surveyed for empty space.
    Survey,
    /// In `Core3d`, between the opaque and the transparent pass: the rays are cast and shown, but
    /// for their parts in front of transparent meshes, which are shown in that pass.
    RayCast,
}

/// How rays are cast. No setting changes a volume's opacity.
#[derive(Resource, Clone, Copy, Debug, PartialEq, Reflect)]
#[reflect(Resource, Default, Clone)]
#[non_exhaustive]
pub struct RayCasting {
    /// Samples for each cell that a ray crosses.
    pub samples_per_cell: f32,
    /// Whether to leap over blocks of cells that the transfer function makes clear.
    pub skip_empty_space: bool,
    /// How a volume is narrowed for a camera inside it.
    pub viewpoint_clip: ViewpointClip,
}

impl Default for RayCasting {
    fn default() -> Self {
        Self { samples_per_cell: 2.0, skip_empty_space: true, viewpoint_clip: default() }
    }
}

/// Ray casts every [`Volume`], and radio coverage, for every 3D camera. It needs the
/// [`GlobePlugin`].
pub struct VolumePlugin;

impl VolumePlugin {
    /// The milliseconds that it took to read and encode each time step, off the main thread.
    pub const STEP_LOAD_TIME: DiagnosticPath =
        DiagnosticPath::const_new("tropo/volume/step_load_time");
}

impl Plugin for VolumePlugin {
    fn finish(&self, app: &mut App) {
        needs::<GlobePlugin>(app, "VolumePlugin");
    }

    fn build(&self, app: &mut App) {
        needs_assets(app, "VolumePlugin");
        medium::add_to(app);
        app.register_type::<Volume>()
            .register_type::<VolumeStyle>()
            .register_type::<ClipExtent>()
            .register_type::<RayCasting>()
            .register_diagnostic(Diagnostic::new(Self::STEP_LOAD_TIME).with_suffix("ms"));
        shaders::embed!(
            app,
            "volume/pages.wgsl",
            "volume/extremes.wgsl",
            "volume/types.wgsl",
            "volume/curved_grid.wgsl",
            "volume/medium.wgsl",
            "volume/march.wgsl",
            "volume/mixture.wgsl",
            "volume/haze.wgsl",
            "volume/ray_cast.wgsl"
        );
        crate::asset_loader::register::<GridSeries>(app);
        app.init_asset::<GridSeries>()
            .init_resource::<RayCasting>()
            .add_observer(grids::forget_volume)
            .add_observer(proxy::forget_proxy)
            .add_systems(
                PostUpdate,
                (
                    grids::follow_clock
                        .in_set(VolumeSystems::Produce)
                        .before(bevy::asset::AssetEventSystems),
                    (bounds::fit_bounds, proxy::write_legends).in_set(GlobeSystems::Place),
                    extent::fit_extents.in_set(VolumeSystems::Clip),
                ),
            );

        let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
        render_app
            .init_resource::<texture::VolumeTextures>()
            .init_resource::<views::ExtractedVolumes>()
            .init_resource::<draws::VolumeDraws>()
            .init_resource::<tables::SharedTables>()
            .init_resource::<SpecializedComputePipelines<pipeline::RayCastPipeline>>()
            .init_resource::<SpecializedRenderPipelines<pipeline::RayCastPipeline>>()
            .add_render_command::<Transparent3d, pass::DrawSlab>()
            .add_systems(RenderStartup, (pipeline::init, extremes::init_pipeline))
            .add_systems(
                ExtractSchedule,
                views::extract_volumes.in_set(BudgetSystems::NoticeChanges),
            )
            .add_systems(
                Render,
                (
                    (texture::prepare_textures, tables::prepare_tables)
                        .chain()
                        .in_set(RenderSystems::PrepareResources),
                    views::queue_volumes.in_set(RenderSystems::Queue),
                    draws::prepare_draws
                        .in_set(RenderSystems::PrepareBindGroups)
                        .after(slabs::prepare_splits),
                ),
            )
            .configure_sets(
                RenderGraph,
                VolumeSystems::Survey.in_set(RenderGraphSystems::Render).before(camera_driver),
            )
            .add_systems(RenderGraph, extremes::survey.in_set(VolumeSystems::Survey))
            .add_systems(Core3d, pass::ray_cast.in_set(VolumeSystems::RayCast));
    }
}
