//! The panel's tabs, and the parts that they are made of.

pub mod antenna;
pub mod clip;
pub mod colors;
pub mod coverage;
pub mod coverage_view;
pub mod curve;
pub mod earth;
pub mod emitters;
#[cfg(feature = "network")]
pub mod fetch;
pub mod layers;
pub mod paths;
pub mod radar;
pub mod radio_list;
pub mod several;
pub mod view;
