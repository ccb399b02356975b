//! A [`PropagationModel`] over every cell of a grid.
//!
//! Each cell holds the point-to-point prediction for its own path from each emitter: nothing is
//! interpolated between radials or heights. [`Study::receptions`] defines those predictions, plainly and
//! in `f64`; [`Study::compute`] gets the same for all cells, much faster. This module needs no Bevy
//! app and no GPU.
//!
//! ```
//! use bevy_tropo::coverage::{Cells, Coverage, Emitter, Study};
//! use bevy_tropo::field::{Heightfield, Mosaic};
//! use bevy_tropo::geo::GeoPosition;
//!
//! let mast = GeoPosition::above_ground(54.0, 6.0, 30.0);
//! let mut coverage = Coverage::around(mast, 20_000.0);
//! coverage.cells = Cells::new(32, 32, 8);
//! let sea = Mosaic::from_iter([Heightfield::sea()]);
//! let study = Study::new(&coverage, &sea, [(Emitter::new(156.8, 25.0), mast)])?;
//! let power = study.compute(|_share_done| ()).grid;
//! assert!(power.value([16, 16, 0]) > power.value([0, 0, 0]));
//! # Ok::<(), bevy_tropo::Invalid>(())
//! ```

mod along;
pub(crate) mod antenna;
mod cautions;
pub(crate) mod colors;
mod emitter;
pub(crate) mod engine;
mod gaps;
mod link;
pub(crate) mod models;
mod presets;
mod report;
pub(crate) mod served;
mod settings;
mod study;
mod validity;
mod view;

pub use along::{TrackPoint, TrackSignal};
pub use antenna::{Antenna, DIPOLE_GAIN_DBI, MeasuredPattern, Pattern};
pub(crate) use colors::color_range_dbm;
pub use emitter::Emitter;
pub use engine::kernel::lane_count as cpu_vector_lanes;
pub use gaps::TerrainGaps;
pub(crate) use link::leaving_slope;
pub use link::{Reception, total_dbm};
pub use models::{
    GpuKernel, Itm, ModelChoice, ModelLimits, ModelParameters, PathLoss, PropagationModel,
    PropagationModels, RadioPath,
};
pub use presets::RadioPreset;
pub use report::LinkReport;
pub use served::Served;
pub use settings::{Band, Cells, Coverage, Heights};
pub use study::{Computed, Study};
pub use validity::Caveats;
pub use view::{CoverageView, Form, Quantity, Receiver, Usability};
