//! ITM as a [`PropagationModel`], and its kernel for a row.
//!
//! The kernel has two stages. *Geometry* belongs to a column: its lanes run along the profile, and
//! cells that share their horizons and window share the work. *Loss* has no loops: its lanes are
//! links, from whichever columns filled the *batch*, so a map of one layer is as well served as a
//! volume. Equation numbers are as in [`crate::itm`].

mod batch;
pub mod constants;
mod diffraction;
mod geometry;
mod irregularity;
mod line_of_sight;
mod loss;
mod scatter;

use fearless_simd::{Simd, dispatch};

use super::{GpuKernel, ModelLimits, PathLoss, PropagationModel, RadioPath};
use crate::coverage::Coverage;
use crate::coverage::engine::kernel::profile::Sampler;
use crate::coverage::engine::kernel::{RowJob, Stage, level};
use crate::invalid::Invalid;
use crate::itm::{self, FREQUENCIES_MHZ, HEIGHTS_M, Link, medium};
use batch::Batch;
use constants::Constants;

/// The [Irregular Terrain Model](crate::itm), with its free-space term over the slant distance.
/// It is the default, and has kernels for SIMD and for the GPU.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Itm;

impl PropagationModel for Itm {
    fn name(&self) -> &str {
        "Itm"
    }

    fn title(&self) -> &str {
        "ITM (Longley-Rice)"
    }

    fn limits(&self) -> ModelLimits {
        ModelLimits::new(FREQUENCIES_MHZ, 1000.0..=Coverage::MAX_PATH_M)
            .up_to_height(*HEIGHTS_M.end())
    }

    fn check(&self, link: &Link) -> Result<(), Invalid> {
        medium::ground_impedance(&link.environment, link.frequency_mhz, link.polarization)?;
        Ok(())
    }

    fn loss(&self, path: &RadioPath) -> Result<PathLoss, Invalid> {
        let profile = path.profile();
        profile.validate_shape()?;
        let prediction = itm::point_to_point_extended(profile, &path.link)?;
        let loss_db = prediction.loss_db - prediction.free_space_db + path.free_space_db();
        Ok(PathLoss { loss_db, prediction: Some(prediction) })
    }

    fn gpu_kernel(&self) -> Option<GpuKernel> {
        Some(GpuKernel { wgsl: None })
    }

    fn row(&self, job: RowJob) -> Result<(), Invalid> {
        let constants = Constants::new(job.row.link, job.row.ground_m);
        dispatch!(level(), simd => row_losses(simd, &constants, job));
        Ok(())
    }
}

#[derive(Default)]
struct Scratch {
    profile: Sampler,
    geometry: geometry::Scratch,
    batch: Batch,
}

#[inline(always)]
fn row_losses<S: Simd>(simd: S, constants: &Constants, job: RowJob) {
    let RowJob { ref row, workspace, codes, departures } = job;
    let Scratch { profile, geometry, batch } = workspace.get();
    geometry.resampler.forget();
    for (index, route) in row.routes.iter().enumerate() {
        if (route.first_level as usize) < row.levels_m.len() && row.last_stage > Stage::Route {
            let ground = profile.sample(simd, row, route);
            if row.last_stage == Stage::Profile {
                continue;
            }
            let column = index * row.stride;
            departures[column] =
                geometry::push_links(simd, row, route, ground, column, geometry, batch);
        }
        if index + 1 == row.routes.len() || !batch.has_room_for(row.levels_m.len()) {
            if row.last_stage == Stage::Loss {
                loss::drain(simd, constants, batch, codes);
            }
            batch.clear();
        }
    }
}
