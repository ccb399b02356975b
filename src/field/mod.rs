//! The kinds of data that everything else produces or draws.

pub(crate) mod blocks;
mod column;
mod drawing;
mod footprint;
mod grid;
mod heightfield;
pub(crate) mod layers;
mod levels;
mod map_picture;
mod moment;
mod mosaic;
mod neighbours;
pub(crate) mod outlines;
pub(crate) mod patches;
mod placement;
mod problem;
mod resample;
mod samples;
pub(crate) mod sea;
pub(crate) mod series;
mod stations;
mod survey;
mod tile_service;
mod timeline;
mod track;
pub(crate) mod voids;

pub use blocks::TerrainCache;
pub use column::{GridCell, GridColumn};
pub(crate) use footprint::{Axis, Footprint};
pub use grid::{Grid, Lattice};
pub use heightfield::Heightfield;
pub(crate) use heightfield::{Origin, Preview, bilinear, count_voids, range_of};
pub(crate) use layers::Layers;
pub use levels::Levels;
pub use map_picture::MapPicture;
pub use moment::Moment;
pub use mosaic::Mosaic;
pub(crate) use placement::Placement;
pub use problem::LayerProblem;
pub use samples::{Sample, SampleSeries};
pub(crate) use samples::{SampleRequest, SampleSource, pieces};
pub use series::{GridSeries, GridSource};
pub use stations::{Station, StationSeries};
pub(crate) use survey::Survey;
pub use tile_service::TileService;
pub use timeline::Timeline;
pub use track::Track;

#[doc(hidden)]
pub use crate::released::field::*;
