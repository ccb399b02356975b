//! Weather radar: scans as the antenna made them, and their gates as samples.

mod beam;
mod caption;
mod choice;
mod gates;
mod network;
mod passes;
mod reading;
mod scan;
mod series;
mod sharing;
mod steps;
mod stored;
mod storm_mark;
mod sweep;
mod unfold;
mod view;
mod volumes;

pub(crate) use beam::Beam;
pub use network::Network;
pub use reading::GateReading;
pub(crate) use scan::{Codes, quantities};
pub use scan::{Gates, RadarSite, Scan};
pub(crate) use stored::StoredScan;
pub use storm_mark::{StormKind, StormMark};
pub(crate) use sweep::Folding;
pub use sweep::{Ray, Sweep};
pub use view::{RadarView, StormMotion, Sweeps};
