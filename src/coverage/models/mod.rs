//! The seam for propagation models, and the fast kernels of Tropo's own.

mod choice;
pub mod itm;
mod limits;
mod path;
mod registry;

use std::fmt::Debug;
use std::sync::Arc;

pub use choice::{ModelChoice, ModelParameters};
pub use itm::Itm;
pub use limits::ModelLimits;
pub use path::{PathLoss, RadioPath};
pub use registry::{Model, PropagationModels};

use super::engine::kernel::{RowJob, by_column};
use crate::invalid::Invalid;
use crate::itm::Link;

/// Predicts the loss between two antennas from the terrain between them.
///
/// Three methods are enough. Once it is in the [`PropagationModels`], a model drives coverage,
/// receivers, links, routes and probes, and its losses are cached and sharded.
///
/// Its answer must depend only on the path and on its own fields. Derive `Debug`: that is how a
/// folder of shards knows the fields.
///
/// ```
/// use bevy_tropo::Invalid;
/// use bevy_tropo::radio::{ModelLimits, PathLoss, PropagationModel, PropagationModels, RadioPath};
///
/// #[derive(Debug)]
/// struct Vacuum;
///
/// impl PropagationModel for Vacuum {
///     fn name(&self) -> &str {
///         "Vacuum"
///     }
///
///     fn limits(&self) -> ModelLimits {
///         ModelLimits::new(1.0..=100_000.0, 1.0..=2_000_000.0)
///     }
///
///     fn loss(&self, path: &RadioPath) -> Result<PathLoss, Invalid> {
///         Ok(PathLoss::new(path.free_space_db()))
///     }
/// }
///
/// let mut models = PropagationModels::default();
/// models.register(Vacuum);
/// ```
pub trait PropagationModel: Debug + Send + Sync + 'static {
    /// What a [`ModelChoice`] and a scene call it: letters, digits and underscores.
    fn name(&self) -> &str;

    /// What a menu calls it.
    fn title(&self) -> &str {
        self.name()
    }

    /// Where it holds.
    fn limits(&self) -> ModelLimits;

    /// The loss of one link. This defines the model: the methods below only get the same sooner.
    ///
    /// An error, or a loss that is not finite, fails the whole coverage.
    fn loss(&self, path: &RadioPath) -> Result<PathLoss, Invalid>;

    /// Refuses what its limits cannot say, such as a polarisation, before any terrain is read.
    /// The heights may be placeholders.
    fn check(&self, _link: &Link) -> Result<(), Invalid> {
        Ok(())
    }

    /// The same model with the parameters of a [`ModelChoice`]. It is asked only if there are any.
    fn with_parameters(
        &self,
        parameters: &ModelParameters,
    ) -> Result<Box<dyn PropagationModel>, Invalid> {
        let names = Vec::from_iter(parameters.keys().map(String::as_str)).join(", ");
        Err(Invalid::new(&names, format!("is given, but {} takes no parameters", self.name())))
    }

    /// The losses to receivers at several rising heights above ground, at the end of one profile.
    /// Write it where they can share work.
    fn column(
        &self,
        path: &RadioPath,
        rx_heights_m: &[f64],
        losses_db: &mut [f64],
    ) -> Result<(), Invalid> {
        for (height_m, loss_db) in rx_heights_m.iter().zip(losses_db) {
            *loss_db = self.loss(&path.to_height(*height_m))?.loss_db;
        }
        Ok(())
    }

    /// With none, coverage is computed on the CPU.
    fn gpu_kernel(&self) -> Option<GpuKernel> {
        None
    }

    /// A row of columns in the engine's own layout, for Tropo's SIMD kernels. No part of the interface.
    #[doc(hidden)]
    fn row(&self, job: RowJob) -> Result<(), Invalid> {
        by_column::losses(self, job)
    }
}

/// A model's loss as a compute shader.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct GpuKernel {
    /// `None` for ITM's, which has stages of its own.
    pub(crate) wgsl: Option<Arc<str>>,
}

impl GpuKernel {
    /// From WGSL that defines `fn loss_db(path: RadioPath) -> f32`, which must be finite. Format the
    /// model's parameters into the text. It can use:
    ///
    /// ```wgsl
    /// struct RadioPath {
    ///     frequency_mhz: f32,
    ///     tx_height_m: f32, // above ground
    ///     rx_height_m: f32,
    ///     intervals: u32,
    ///     spacing_m: f32,
    ///     earth_radius_m: f32,
    ///     free_space_db: f32, // over the slant distance
    /// }
    /// fn elevation_m(sample: u32) -> f32 // from 0 to `intervals`
    /// ```
    ///
    /// It is called for up to 16 heights in one invocation, and some drivers end an invocation's
    /// loops after 65,535 turns, so profiles on the GPU are limited to 4000 intervals: one pass
    /// over them is safe.
    pub fn from_wgsl(source: impl Into<String>) -> Self {
        Self { wgsl: Some(source.into().into()) }
    }
}

/// Refuses a loss that is not a finite number.
#[inline]
pub fn check_loss(loss_db: f64, path: &RadioPath, rx_height_m: f64) -> Result<(), Invalid> {
    if loss_db.is_finite() {
        return Ok(());
    }
    let cause = format!(
        "gave a loss of {loss_db} dB for a receiver {:.0} m away and {rx_height_m:.1} m above ground, but it must be finite",
        path.distance_m()
    );
    Err(Invalid::new("model", cause))
}
