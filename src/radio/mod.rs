//! Everything that an app needs for radio.
//!
//! An [`Emitter`] sends. A [`RadioReceiver`] holds the signal where its entity is, and a
//! [`Coverage`] holds it in every cell of a region. Emitters and receivers are placed by a
//! `GeoPosition` or by their `Transform` alone, over [`Terrain`](crate::terrain::Terrain) or the
//! app's own [`GroundMesh`] or [`GroundHeightmap`].
//!
//! ```no_run
//! use bevy::prelude::*;
//! use bevy_tropo::radio::{Emitter, GroundHeightmap, RadioPlugin, RadioReceiver};
//!
//! let mut app = App::new();
//! app.add_plugins((MinimalPlugins, RadioPlugin));
//! app.world_mut().spawn(GroundHeightmap::default());
//! app.world_mut().spawn((Emitter::new(868.0, 0.1), Transform::from_xyz(0.0, 10.0, 0.0)));
//! app.world_mut().spawn((RadioReceiver::default(), Transform::from_xyz(400.0, 2.0, 0.0)));
//! app.add_systems(Update, |receiver: Single<&RadioReceiver>| info!("{:?}", receiver.total_dbm()));
//! app.run();
//! ```
//!
//! # How it works
//!
//! Each frame, every emitter and receiver gets its [`RadioSite`] on the earth. When something has
//! changed, a coverage is turned into a [`Study`] in the background. The study is posted as an
//! *order* to the coverage's *job*: a mailbox that a worker thread or the compute pass takes it
//! from, and leaves its *report* in. A receiver computes its few links in a task. No frame waits
//! for any of them.

mod backend;
mod events;
mod gpu;
mod job;
mod prepare;
mod progress;
mod receiver;
mod schedule;
mod signal;
mod sites;
mod statistics;
mod status;
mod worker;

use std::time::Duration;

pub use backend::{Backend, GpuState};
use bevy::diagnostic::{Diagnostic, DiagnosticPath, RegisterDiagnostic};
use bevy::prelude::*;
pub use events::{CoverageFailed, CoverageFinished};
pub(crate) use gpu::LABEL_PREFIX as GPU_LABEL_PREFIX;
pub use receiver::RadioReceiver;
pub use signal::Signal;
pub use sites::RadioSite;
pub(crate) use sites::Rank;
pub use statistics::GpuStatistics;
pub use status::{CoverageStatus, CoverageValues};

use crate::color::TransferFunction;
#[doc(no_inline)]
pub use crate::coverage::{
    Antenna, Band, Caveats, Cells, Computed, Coverage, CoverageView, DIPOLE_GAIN_DBI, Emitter,
    Form, GpuKernel, Heights, Itm, LinkReport, MeasuredPattern, ModelChoice, ModelLimits,
    ModelParameters, PathLoss, Pattern, PropagationModel, PropagationModels, Quantity, RadioPath,
    RadioPreset, Receiver, Reception, Served, Study, TerrainGaps, TrackPoint, TrackSignal,
    Usability, total_dbm,
};
use crate::globe::{GlobePlugin, GlobeSystems};
#[doc(no_inline)]
pub use crate::globe::{GroundHeightmap, GroundMesh, WorldOrigin};
#[doc(no_inline)]
pub use crate::itm::{Climate, Environment, Link, Polarization, Variability, VariabilityMode};
use crate::volume::VolumeSystems;

/// How coverage is computed. No setting changes the result.
#[derive(Resource, Clone, Copy, Debug, PartialEq, Reflect)]
#[reflect(Resource, Default, Clone)]
#[non_exhaustive]
pub struct RadioSettings {
    /// What computes it.
    pub backend: Backend,
    /// How much each coverage may spend on keeping path losses, at two bytes a link and 16 a column
    /// of each emitter. Where they do not fit, every edit computes them again.
    pub cache_budget_bytes: usize,
    /// How much the GPU may lengthen a frame by, or by the frame's own time if that is longer. While
    /// no camera draws, it takes at least 100 ms. Windows resets a device that is busy for 2 s.
    pub gpu_slice_time: Duration,
}

impl Default for RadioSettings {
    fn default() -> Self {
        Self {
            backend: Backend::Auto,
            cache_budget_bytes: 768 << 20,
            gpu_slice_time: Duration::from_millis(12),
        }
    }
}

/// When coverage is worked on.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RadioSystems {
    /// In `PostUpdate`: edits are noticed, and each [`CoverageStatus`] and
    /// [`RadioReceiver`] is brought up to date.
    Schedule,
    /// In `RenderGraph`, before the cameras: the GPU does a slice of the work.
    Compute,
}

/// Adds propagation models to an [`App`].
pub trait RegisterPropagationModel {
    /// Adds a model to the app's [`PropagationModels`], before or after Tropo's plugins.
    fn register_propagation_model(&mut self, model: impl PropagationModel) -> &mut Self;
}

impl RegisterPropagationModel for App {
    fn register_propagation_model(&mut self, model: impl PropagationModel) -> &mut Self {
        self.world_mut().get_resource_or_init::<PropagationModels>().register(model);
        self
    }
}

/// Keeps every [`Coverage`] and [`RadioReceiver`] up to date.
///
/// It needs only `MinimalPlugins`, and builds the [`GlobePlugin`] if the app has not. Without a
/// renderer it computes on the CPU. To draw a coverage, add the [`VolumePlugin`](crate::volume::VolumePlugin).
pub struct RadioPlugin;

impl RadioPlugin {
    /// From the last edit of a coverage until it was finished.
    pub const COVERAGE_TIME: DiagnosticPath =
        DiagnosticPath::const_new("tropo/radio/coverage_time");
    /// The part of that which went on reading the terrain and making the study.
    pub const PREPARE_TIME: DiagnosticPath = DiagnosticPath::const_new("tropo/radio/prepare_time");
    /// How long the receivers that were answered in a frame took between them, off the frame.
    pub const RECEIVER_TIME: DiagnosticPath =
        DiagnosticPath::const_new("tropo/radio/receiver_time");
}

impl Plugin for RadioPlugin {
    fn build(&self, app: &mut App) {
        GlobePlugin.build(app);
        for path in [Self::COVERAGE_TIME, Self::PREPARE_TIME, Self::RECEIVER_TIME] {
            app.register_diagnostic(Diagnostic::new(path).with_suffix("ms"));
        }
        let schedule = RadioSystems::Schedule
            .after(GlobeSystems::Cameras)
            .after(VolumeSystems::Produce)
            .before(GlobeSystems::Place);
        let systems = (
            sites::locate,
            sites::gather_emitters,
            schedule::notice_edits,
            schedule::advance,
            receiver::listen,
        );
        app.init_resource::<RadioSettings>()
            .init_resource::<PropagationModels>()
            .init_resource::<sites::Emitters>()
            .add_message::<CoverageFinished>()
            .add_message::<CoverageFailed>()
            .register_type::<RadioSettings>()
            .register_type::<Coverage>()
            .register_type::<CoverageValues>()
            .register_type::<Emitter>()
            .register_type::<RadioReceiver>()
            .register_required_components::<Coverage, CoverageStatus>()
            .register_required_components::<Coverage, progress::Progress>()
            .register_required_components::<Coverage, Visibility>()
            .register_required_components::<Emitter, Rank>()
            .register_required_components::<Emitter, RadioSite>()
            .register_required_components_with::<Coverage, TransferFunction>(
                TransferFunction::radio_shadows,
            )
            .add_observer(schedule::forget_coverage)
            .add_observer(sites::forget_emitter)
            .add_observer(receiver::forget_receiver)
            .configure_sets(PostUpdate, schedule)
            .add_systems(PostUpdate, systems.chain().in_set(RadioSystems::Schedule))
            .add_plugins(gpu::plugin);
    }
}
