//! Draws scattered samples as Gaussians, from a tree whose detail follows each camera.
//!
//! Trees, their colouring and each camera's selection are all made in the background, so a frame
//! only ever uploads a finished list.

mod detail;
mod draws;
mod layer;
mod pass;
mod pipeline;
mod selection;
mod step;
mod views;

use bevy::camera::visibility::VisibilitySystems;
use bevy::core_pipeline::Core3dSystems;
use bevy::core_pipeline::core_3d::{Transparent3d, main_transparent_pass_3d};
use bevy::core_pipeline::schedule::Core3d;
use bevy::diagnostic::{Diagnostic, DiagnosticPath, RegisterDiagnostic};
use bevy::prelude::*;
use bevy::render::render_phase::AddRenderCommand;
use bevy::render::render_resource::SpecializedRenderPipelines;
use bevy::render::{Render, RenderApp, RenderSystems};
pub use detail::{SplatDetail, SplatLens};
pub use layer::Splats;
pub use selection::{SplatCount, SplatSelections};

use crate::budget::BudgetSystems;
use crate::field::SampleSeries;
use crate::globe::{GlobePlugin, GlobeSystems};
use crate::needs::{needs, needs_assets};
use crate::shaders;
use crate::volume::{self, VolumeSystems};

/// When splats are worked on.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SplatSystems {
    /// In `PostUpdate`: trees follow the clock and the transfer function.
    Build,
    /// In `PostUpdate`, once cameras have their transforms: selections follow them.
    Select,
    /// In `Core3d`, after the volumes: the splats are drawn.
    Draw,
}

/// Draws every [`Splats`] for every 3D camera. It needs the [`GlobePlugin`].
pub struct SplatPlugin;

impl SplatPlugin {
    /// The milliseconds that it took to read, build and colour each time step, off the main thread.
    pub const STEP_LOAD_TIME: DiagnosticPath =
        DiagnosticPath::const_new("tropo/splat/step_load_time");
    /// The part of those that went into reading the samples and building their tree.
    pub const TREE_BUILD_TIME: DiagnosticPath =
        DiagnosticPath::const_new("tropo/splat/tree_build_time");
    /// The splats in each frame, over all layers and active cameras.
    pub const SPLATS_DRAWN: DiagnosticPath = DiagnosticPath::const_new("tropo/splat/splats_drawn");
}

impl Plugin for SplatPlugin {
    fn finish(&self, app: &mut App) {
        needs::<GlobePlugin>(app, "SplatPlugin");
    }

    fn build(&self, app: &mut App) {
        needs_assets(app, "SplatPlugin");
        volume::medium::add_to(app);
        app.register_type::<Splats>()
            .register_type::<crate::radar::StormMark>()
            .register_type::<crate::radar::RadarView>()
            .register_type::<SplatDetail>()
            .register_type::<SplatLens>()
            .register_diagnostic(Diagnostic::new(Self::STEP_LOAD_TIME).with_suffix("ms"))
            .register_diagnostic(Diagnostic::new(Self::TREE_BUILD_TIME).with_suffix("ms"))
            .register_diagnostic(Diagnostic::new(Self::SPLATS_DRAWN));
        crate::asset_loader::register::<SampleSeries>(app);
        shaders::embed!(app, "splat/splat.wgsl");
        let build = SplatSystems::Build
            .after(GlobeSystems::Ground)
            .before(VolumeSystems::Produce)
            .before(GlobeSystems::Place)
            .before(bevy::asset::AssetEventSystems);
        let select = SplatSystems::Select
            .after(VolumeSystems::Clip)
            .after(BudgetSystems::FollowCameras)
            .after(VisibilitySystems::VisibilityPropagate)
            .after(SplatSystems::Build);
        app.init_asset::<SampleSeries>()
            .init_resource::<SplatDetail>()
            .configure_sets(PostUpdate, (build, select))
            .add_observer(layer::forget_splats)
            .add_systems(
                PostUpdate,
                (
                    layer::follow_clock.in_set(SplatSystems::Build),
                    selection::follow_cameras.in_set(SplatSystems::Select),
                ),
            );

        let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
        let draw = SplatSystems::Draw
            .in_set(Core3dSystems::MainPass)
            .after(VolumeSystems::RayCast)
            .before(main_transparent_pass_3d);
        render_app
            .init_resource::<views::ExtractedSplats>()
            .init_resource::<draws::SplatDraws>()
            .add_render_command::<Transparent3d, pass::DrawSlab>()
            .init_resource::<SpecializedRenderPipelines<pipeline::SplatPipeline>>()
            .add_systems(ExtractSchedule, views::extract.in_set(BudgetSystems::NoticeChanges))
            .add_systems(
                Render,
                (
                    views::queue_splats
                        .in_set(RenderSystems::Queue)
                        .after(volume::views::queue_volumes),
                    views::upload_lists.in_set(RenderSystems::PrepareResources),
                    draws::prepare_draws
                        .in_set(RenderSystems::PrepareBindGroups)
                        .after(volume::slabs::prepare_splits)
                        .after(volume::draws::prepare_draws),
                ),
            )
            .configure_sets(Core3d, draw)
            .add_systems(Core3d, pass::draw.in_set(SplatSystems::Draw));
    }
}
