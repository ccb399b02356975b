//! Keeps every [`Coverage`] up to date with the [`Emitter`]s, and hands
//! it to the ray caster.
//!
//! An edit is turned into a study in the background. The study goes to a worker thread or to the
//! compute pass; both follow the same plan, and neither is ever waited for.

mod gpu;
mod job;
mod prepare;
mod schedule;
mod status;
mod worker;

use std::fmt::{self, Display};

use bevy::prelude::*;
pub(crate) use schedule::Rank;
pub use status::{CoverageStatus, CoverageValues};

use crate::color::TransferFunction;
use crate::coverage::{Coverage, Emitter};
use crate::globe::GlobeSystems;
use crate::volume::VolumeSystems;

/// What computes coverage.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Reflect)]
#[non_exhaustive]
pub enum Backend {
    /// The GPU if it is real hardware and can take the study, else the CPU.
    #[default]
    Auto,
    /// All of rayon's threads, with SIMD.
    Cpu,
    /// A compute pass, even on a software adapter.
    Gpu,
}

impl Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Auto => "auto",
            Self::Cpu => "cpu",
            Self::Gpu => "gpu",
        })
    }
}

/// How coverage is computed. Neither setting changes the result.
#[derive(Resource, Clone, Copy, Debug, PartialEq, Reflect)]
#[reflect(Resource)]
#[non_exhaustive]
pub struct RadioSettings {
    /// What computes it.
    pub backend: Backend,
    /// How much each coverage may spend on keeping path losses, at two bytes a link and 16 a column
    /// of each emitter. Where they do not fit, every edit computes them again.
    pub cache_budget_bytes: usize,
}

impl Default for RadioSettings {
    fn default() -> Self {
        Self { backend: Backend::Auto, cache_budget_bytes: 768 << 20 }
    }
}

/// When coverage is worked on.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RadioSystems {
    /// In `PostUpdate`: edits are noticed, and each [`CoverageStatus`] is brought up to date.
    Schedule,
    /// In `RenderGraph`, before the cameras: the GPU does a slice of the work.
    Compute,
}

/// Computes every [`Coverage`]. Without a renderer it does so on the CPU.
pub struct RadioPlugin;

impl Plugin for RadioPlugin {
    fn build(&self, app: &mut App) {
        let schedule = RadioSystems::Schedule
            .after(GlobeSystems::Ground)
            .after(VolumeSystems::Produce)
            .before(GlobeSystems::Place);
        app.init_resource::<RadioSettings>()
            .register_required_components::<Coverage, CoverageStatus>()
            .register_required_components::<Coverage, schedule::Progress>()
            .register_required_components::<Coverage, Visibility>()
            .register_required_components::<Emitter, Rank>()
            .register_required_components_with::<Coverage, TransferFunction>(
                TransferFunction::radio_shadows,
            )
            .add_observer(schedule::forget_coverage)
            .configure_sets(PostUpdate, schedule)
            .add_systems(
                PostUpdate,
                (schedule::notice_edits, schedule::advance).chain().in_set(RadioSystems::Schedule),
            )
            .add_plugins(gpu::plugin);
    }
}
