//! Kinds of layer: what is saved, undone, probed, listed and put on the clock.
//!
//! A kind implements [`LayerKind`] and is registered in [`LayerKinds`]. Tropo's own are a file each
//! here: grids, samples and stations. Each file also holds the rule for what its kind has at a place,
//! which the window and the command line both only print.

mod data;
mod entities;
mod grid;
mod kind;
mod reading;
mod registry;
mod samples;
mod stations;

pub use data::LayerData;
pub(crate) use entities::{LayerPlugin, LayerSystems, Spawned, is_shown};
pub use grid::GridReading;
pub use kind::{LayerKind, OpenError, Summary};
pub use reading::{ProbeQuery, Reading};
pub use registry::{LayerKinds, RegisterLayerKind};
pub use samples::{GateReadings, PointReading};
pub use stations::StationReading;
