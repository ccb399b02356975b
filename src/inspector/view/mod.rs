//! What is drawn over the view, and what clicks on it do.

pub mod bearings;
pub mod compass;
pub mod gates;
pub mod handles;
pub mod legend;
pub mod markers;
pub mod overlay;
pub mod path_plots;
pub mod picking;
pub mod probe;
pub mod signals;
pub mod stations;
pub mod storms;
