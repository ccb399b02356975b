//! The choice between the CPU and the GPU, for the window and the command line alike.

use std::fmt::{self, Display};

use bevy::prelude::*;

use super::gpu;
use crate::coverage::Study;
use crate::invalid::Invalid;

/// The CPU is done with so many in about the time that a GPU takes to start.
const FEW_LINKS: u64 = 2_000_000;

/// What computes coverage.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Reflect)]
#[type_path = "bevy_tropo::radio"]
#[non_exhaustive]
pub enum Backend {
    /// The GPU if it is real hardware and can take the study, else the CPU. If the GPU then fails,
    /// the CPU takes over, and the status [says why](super::CoverageStatus::fallback).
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

/// What a GPU there is to [choose](Backend::choose).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum GpuState {
    /// The app has no renderer.
    Absent,
    /// The app renders.
    Running {
        /// Whether it does so on real hardware.
        is_hardware: bool,
    },
    /// A renderer would have to be started for it.
    NotStarted {
        /// Looks for real hardware. That takes a while, so it is called only if it matters.
        is_hardware: fn() -> bool,
    },
}

/// Why a demand for the GPU cannot be met.
pub fn refusal(cause: &str) -> Invalid {
    Invalid::new("backend", format!("is gpu, but {cause}. Choose the CPU backend"))
}

impl Backend {
    /// What is to compute a study: never `Auto`. It fails only if the GPU is demanded and cannot do it.
    pub fn choose(self, study: &Study, state: GpuState) -> Result<Self, Invalid> {
        if self == Self::Cpu {
            return Ok(self);
        }
        let ability = gpu::check(study);
        if self == Self::Gpu {
            ability.map_err(|cause| refusal(&cause))?;
            return match state {
                GpuState::Absent => Err(refusal("this app has no GPU")),
                _ => Ok(self),
            };
        }
        let is_worth_it = ability.is_ok()
            && match state {
                GpuState::Absent => false,
                GpuState::Running { is_hardware } => is_hardware,
                GpuState::NotStarted { is_hardware } => {
                    study.link_count() > FEW_LINKS && is_hardware()
                }
            };
        Ok(if is_worth_it { Self::Gpu } else { Self::Cpu })
    }
}
