//! Weather radar: scans as the antenna made them, and their gates as samples.

mod beam;
mod colors;
mod gates;
mod network;
mod passes;
mod reading;
mod scan;
mod sharing;
mod storm_mark;
mod supercell;
mod unfold;
mod view;

pub(crate) use beam::Beam;
pub use network::Network;
pub(crate) use network::StoredScan;
pub use reading::GateReading;
pub(crate) use scan::{Codes, quantities};
pub use scan::{Gates, RadarSite, Ray, Scan, Sweep};
pub use storm_mark::{StormKind, StormMark};
pub use supercell::Supercell;
pub use view::{RadarView, StormMotion, Sweeps};
