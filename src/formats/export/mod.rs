//! Coverage for other programs. Every file is replaced whole or not at all.
//!
//! # How it works
//!
//! A writer asks for a *band* of whole rows of one level, writes it, and asks for the next, so it
//! holds neither the grid nor the file. The rows come from a grid in memory, or straight from the
//! bricks of [shards](super::shards). Only GeoJSON needs a whole map, to trace its outlines.

mod contours;
mod csv;
mod geojson;
mod geotiff;
mod kmz;
mod picture;
pub(super) mod rows;

use std::ops::Range;
use std::path::{Path, PathBuf};

pub(super) use self::csv::{guarded, unguarded, write_table};
pub use self::csv::{write_credited_track, write_track};
use self::rows::Rows;
use super::shards::WholeBricks;
use super::{FileError, has_ending, netcdf};
use crate::color::TransferFunction;
use crate::coverage::{Emitter, Form, Quantity, Study};
use crate::field::{Grid, Lattice};
use crate::geo::{GeoPosition, Region, wrap_degrees};

/// A kind of file that coverage is written as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExportFormat {
    /// CF NetCDF, with the ground and the caveats.
    NetCdf,
    /// A band of values for each layer.
    GeoTiff,
    /// A row for each cell that has a value.
    Csv,
    /// A map in colours, with a world file beside it.
    Png,
    /// The same map with its radios, for Google Earth.
    Kmz,
    /// The outlines of what is covered, and the radios.
    GeoJson,
}

impl ExportFormat {
    /// Each of them, with its name and the endings of its files.
    pub const ALL: &[(Self, &str, &[&str])] = &[
        (Self::NetCdf, "NetCDF", &["nc"]),
        (Self::GeoTiff, "GeoTIFF", &["tif", "tiff"]),
        (Self::Kmz, "KMZ", &["kmz"]),
        (Self::Png, "PNG", &["png"]),
        (Self::GeoJson, "GeoJSON", &["geojson", "json"]),
        (Self::Csv, "CSV", &["csv"]),
    ];

    /// By the ending of a name. With no ending it is NetCDF.
    pub fn of(path: &Path) -> Result<Self, FileError> {
        let known =
            Self::ALL.iter().find(|row| path.extension().is_none() || has_ending(path, row.2));
        known.map(|row| row.0).ok_or_else(|| {
            FileError::new(path, "the name must end in .nc, .tif, .kmz, .png, .geojson or .csv")
        })
    }

    /// The other files that are written beside one of this format.
    pub(crate) fn sidecars(self, path: &Path) -> Vec<PathBuf> {
        if self == Self::Png { picture::sidecars(path).into() } else { Vec::new() }
    }

    /// Whether it can hold only one layer.
    pub(crate) fn needs_map(self) -> bool {
        matches!(self, Self::Png | Self::Kmz | Self::GeoJson)
    }
}

/// A study's result, and what goes with it into a file.
#[non_exhaustive]
pub struct Export<'a> {
    /// What the values were computed for.
    pub study: &'a Study,
    /// Its values.
    pub grid: &'a Grid,
    /// The emitters that the study was given, in order, with their names.
    pub emitters: &'a [(String, Emitter, GeoPosition)],
    /// The colours of a picture; `None` for the view's usual ones.
    pub transfer: Option<&'a TransferFunction>,
    /// The values to outline; if there are none, the threshold and some steps above it.
    pub contours: &'a [f64],
    /// Who must be named for the data that it was computed from.
    pub credits: &'a [String],
}

impl<'a> Export<'a> {
    /// In the usual colours, with the usual contours.
    pub fn new(
        study: &'a Study,
        grid: &'a Grid,
        emitters: &'a [(String, Emitter, GeoPosition)],
    ) -> Self {
        Self { study, grid, emitters, transfer: None, contours: &[], credits: &[] }
    }

    /// Writes the format that the name's ending asks for.
    pub fn write(&self, path: &Path) -> Result<(), FileError> {
        if self.grid.lattice() != self.study.lattice() {
            return Err(FileError::new(path, "cannot be written: the values are not the study's"));
        }
        StreamedExport {
            transfer: self.transfer,
            contours: self.contours,
            credits: self.credits,
            ..StreamedExport::of_grid(self.study, self.grid, self.emitters)
        }
        .write(path)
    }
}

/// As an [`Export`], for values that need not be in memory.
pub struct StreamedExport<'a> {
    pub(super) study: &'a Study,
    pub(super) values: &'a dyn Rows,
    /// These two are of the values.
    pub(super) name: &'a str,
    pub(super) units: &'a str,
    /// The emitters that the study was given, in order, with their names.
    pub emitters: &'a [(String, Emitter, GeoPosition)],
    /// The colours of a picture; `None` for the view's usual ones.
    pub transfer: Option<&'a TransferFunction>,
    /// The values to outline; if there are none, the threshold and some steps above it.
    pub contours: &'a [f64],
    /// Who must be named for the data that it was computed from.
    pub credits: &'a [String],
}

impl<'a> StreamedExport<'a> {
    /// Of a folder of shards, in the usual colours and with the usual contours.
    pub fn of_bricks(
        bricks: &'a WholeBricks,
        emitters: &'a [(String, Emitter, GeoPosition)],
    ) -> Self {
        let [name, _, units] = bricks.study().coverage().view.names();
        Self::new(bricks.study(), bricks, [name, units], emitters)
    }

    fn of_grid(
        study: &'a Study,
        grid: &'a Grid,
        emitters: &'a [(String, Emitter, GeoPosition)],
    ) -> Self {
        Self::new(study, grid, [grid.name(), grid.units()], emitters)
    }

    fn new(
        study: &'a Study,
        values: &'a dyn Rows,
        [name, units]: [&'a str; 2],
        emitters: &'a [(String, Emitter, GeoPosition)],
    ) -> Self {
        Self { study, values, name, units, emitters, transfer: None, contours: &[], credits: &[] }
    }

    /// Writes the format that the name's ending asks for.
    pub fn write(&self, path: &Path) -> Result<(), FileError> {
        let format = ExportFormat::of(path)?;
        if format.needs_map() && self.lattice().levels().count() > 1 {
            return Err(FileError::new(
                path,
                "can hold a map, but not a volume. Choose one height",
            ));
        }
        match format {
            ExportFormat::NetCdf => netcdf::write_coverage(path, self),
            ExportFormat::GeoTiff => geotiff::write(path, self),
            ExportFormat::Csv => csv::write(path, self),
            ExportFormat::Png => picture::write(path, self),
            ExportFormat::Kmz => kmz::write(path, self),
            ExportFormat::GeoJson => geojson::write(path, self),
        }
    }

    pub(super) fn lattice(&self) -> &'a Lattice {
        self.study.lattice()
    }

    /// Each level with each of its bands, from the bottom and from the south.
    pub(super) fn bands(&self) -> impl Iterator<Item = (usize, Range<usize>)> + use<'a> {
        let lattice = self.lattice();
        let levels = 0..lattice.levels().count();
        levels.flat_map(|level| rows::bands(lattice).map(move |rows| (level, rows)))
    }

    /// The credits in one line; `None` if there are none.
    pub(super) fn credit(&self) -> Option<String> {
        (!self.credits.is_empty()).then(|| self.credits.join("; "))
    }

    /// The study's cautions in one line; `None` if there are none.
    pub(super) fn caution(&self) -> Option<String> {
        let name_of = |index: usize| self.emitters.get(index).map(|(name, ..)| name.clone());
        let cautions = self.study.cautions(|index| name_of(index).unwrap_or_default());
        (!cautions.is_empty()).then(|| format!("{}.", cautions.join(". ")))
    }

    /// With the western edge within 180° of Greenwich, and the eastern one beyond it.
    fn region(&self) -> Region {
        let region = self.lattice().region();
        let west = wrap_degrees(region.west);
        Region { west, east: west + region.lon_span(), ..region }
    }

    /// The degrees east and north that a cell spans.
    fn cell_deg(&self) -> [f64; 2] {
        let (region, [width, length, _]) = (self.region(), self.lattice().size());
        [region.lon_span() / width as f64, region.lat_span() / length as f64]
    }

    /// What one layer holds, in words.
    fn describe_layer(&self, level: usize) -> String {
        let (coverage, levels) = (self.study.coverage(), self.lattice().levels());
        let (title, quantity) = (coverage.view.names()[1], coverage.view.quantity);
        match coverage.view.form {
            Form::LowestHeight => format!(
                "{title}, up to {} m, for {} of {} {}",
                coverage.ceiling_m() as f32,
                quantity.key(),
                coverage.threshold() as f32,
                quantity.units()
            ),
            _ => format!("{title} at {} m {}", levels.centers_m()[level] as f32, levels.above()),
        }
    }

    /// The name of the emitter that a value of the best server stands for.
    fn server(&self, value: f32) -> &str {
        self.emitters.get((value as usize).wrapping_sub(1)).map_or("", |emitter| &emitter.0)
    }

    fn contour_levels(&self) -> Vec<f64> {
        let coverage = self.study.coverage();
        let (least, steps) = (coverage.threshold(), [0.0, 10.0, 20.0, 30.0]);
        match (coverage.view.quantity, coverage.view.form) {
            _ if !self.contours.is_empty() => self.contours.to_vec(),
            (_, Form::LowestHeight) => {
                let mut heights_m = vec![2.0, 10.0, 30.0, 120.0, 500.0];
                heights_m
                    .iter_mut()
                    .for_each(|height_m: &mut f64| *height_m = height_m.min(coverage.ceiling_m()));
                heights_m.dedup();
                heights_m
            }
            (Quantity::LineOfSight, _) => vec![least],
            (Quantity::PowerDensity, _) => steps.map(|db| least * 10f64.powf(db / 10.0)).into(),
            _ => steps.map(|db| least + db).into(),
        }
    }
}

/// Text for XML, without the characters that XML cannot hold at all.
fn escaped(text: &str) -> String {
    let allowed = |c: &char| {
        !c.is_control() && !matches!(c, '\u{fffe}' | '\u{ffff}')
            || c.is_whitespace() && *c < '\u{b}'
    };
    quick_xml::escape::escape(String::from_iter(text.chars().filter(allowed))).into_owned()
}
