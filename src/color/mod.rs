//! How values become colours: transfer functions, palettes, index bands and legends.

mod legend;
mod presets;
mod radar_tables;
pub(crate) mod species;
mod spread;
mod transfer;

pub use legend::Legend;
pub use presets::Palette;
pub use radar_tables::RANGE_FOLDED_COLOR;
pub use spread::Spread;
pub use transfer::{ColorStop, OpacityStop, Scale, TransferFunction};
