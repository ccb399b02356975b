//! Elevation and pictures of the ground: SRTM, DTED, GeoTIFF, ESRI ASCII, GDAL's VRT, web tiles,
//! and PNG or JPEG with a world file.
//!
//! A format's reader gives the numbers as they are stored, with all that the file and its sidecars
//! say of them. `placing` then finds where they lie, and `heights` turns them into metres.
//! A large file, or one among many, is only placed when it is opened, and is read `on_demand`.

mod ascii;
mod aux_xml;
mod comparison;
mod crs;
mod decoded;
mod dted;
mod format;
mod geotiff;
mod height_unit;
mod heights;
mod hgt;
mod listing;
mod names;
mod no_data;
mod on_demand;
pub(crate) mod picture;
mod placing;
pub(crate) mod ranges;
mod reconcile;
mod sidecars;
mod vrt;
mod xml;
mod zipped;

use std::path::Path;

pub(crate) use crs::Converter;
pub use crs::Crs;
use decoded::{Content, Decoded, MapRaster, Posts};
pub use height_unit::HeightUnit;
pub(crate) use listing::Listing;
pub use listing::files_in;
pub(crate) use on_demand::are_many;
#[cfg(feature = "network")]
pub(crate) use on_demand::open_remote;
use placing::MapLattice;
pub(crate) use reconcile::reconcile;
use serde::{Deserialize, Serialize};
pub use sidecars::sidecars;

pub(crate) use super::folder::read_rasters as read_folder;
pub(super) use format::Rasters;

use super::{FileError, packed, read_limited};
use crate::field::{Heightfield, MapPicture, Origin};
use crate::invalid::grouped;

const MAX_BYTES: u64 = 2 << 30;
const MAX_SRTM_BYTES: u64 = 64 << 20;
/// A gigabyte of heights.
const MAX_SAMPLES: usize = 1 << 28;
const ELEVATION_ENDINGS: [&str; 7] = ["hgt", "dt0", "dt1", "dt2", "tif", "tiff", "asc"];

/// What a raster file holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Raster {
    /// Heights.
    Elevation(Heightfield),
    /// Colours.
    Picture(MapPicture),
}

/// What the user says of a raster, which overrides what it says itself. SRTM, DTED and web tiles
/// have their place and their metres by definition, and ignore it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct RasterOptions {
    /// Its coordinate system.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub crs: Option<Crs>,
    /// The unit of its heights, once any scale and offset that it declares are applied.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub height_unit: Option<HeightUnit>,
}

/// A file that is being read.
struct Source<'a> {
    path: &'a Path,
    /// The band that a VRT asks for, counted from 0.
    band: Option<usize>,
    /// The bytes of its sidecar that has an ending.
    beside: &'a dyn Fn(&str) -> Option<Vec<u8>>,
    /// `None` if it is not on a disk, and so can name no other file.
    nesting: Option<&'a mut vrt::Nesting>,
    /// Without the file's name.
    warnings: &'a mut Vec<String>,
}

/// Reads a file, with the [`sidecars`] beside it. `crs` overrides what those say.
/// What was assumed or repaired is added to `warnings`.
///
/// Of a GeoTIFF or a VRT of over 16 million heights, only a sample is read. The rest is read
/// [on demand](Heightfield::is_on_demand), so the file must stay as it is.
pub fn read(
    path: &Path,
    crs: Option<&Crs>,
    warnings: &mut Vec<String>,
) -> Result<Raster, FileError> {
    read_with(path, &RasterOptions { crs: crs.cloned(), height_unit: None }, warnings)
}

/// The same, with all that a user can say of the file.
pub fn read_with(
    path: &Path,
    options: &RasterOptions,
    warnings: &mut Vec<String>,
) -> Result<Raster, FileError> {
    open(path, options, false, warnings)
}

/// One that `is_among_many` is read on demand, however small it is.
pub(crate) fn open(
    path: &Path,
    options: &RasterOptions,
    is_among_many: bool,
    warnings: &mut Vec<String>,
) -> Result<Raster, FileError> {
    let mut causes = Vec::new();
    let raster = on_demand::open(path, options, is_among_many, &mut causes)?;
    warnings.extend(causes.into_iter().map(|cause| FileError::new(path, cause).to_string()));
    Ok(raster)
}

/// The warnings are without the file's name.
fn read_whole(
    path: &Path,
    options: &RasterOptions,
    warnings: &mut Vec<String>,
) -> Result<Raster, FileError> {
    let decoded = decode_file(path, None, &mut vrt::Nesting::default(), warnings)?;
    finish(path, decoded, options, warnings)
}

/// Reads the bytes of the file at `path`, and nothing beside it.
pub fn decode(path: &Path, bytes: Vec<u8>) -> Result<Raster, FileError> {
    let warnings = &mut Vec::new();
    let decoded =
        Source { path, band: None, beside: &|_| None, nesting: None, warnings }.decode(bytes)?;
    finish(path, decoded, &RasterOptions::default(), warnings)
}

fn decode_file(
    path: &Path,
    band: Option<usize>,
    nesting: &mut vrt::Nesting,
    warnings: &mut Vec<String>,
) -> Result<Decoded, FileError> {
    let beside = &|ending: &str| sidecars::read(path, ending);
    Source { path, band, beside, nesting: Some(nesting), warnings }
        .decode(read_limited(path, MAX_BYTES)?)
}

impl Source<'_> {
    fn decode(&mut self, bytes: Vec<u8>) -> Result<Decoded, FileError> {
        let bytes = packed::unpack(self.path, bytes, limit_bytes(self.path))?;
        // As heights, this signature would be 20 km in a tile's very corner.
        let decoded = match bytes.starts_with(b"PK") {
            true => zipped::decode(&bytes, self),
            false => self.decode_plain("", bytes),
        };
        decoded.map_err(|cause| FileError::new(self.path, cause))
    }

    /// `member` is its name in an archive.
    fn decode_plain(&mut self, member: &str, bytes: Vec<u8>) -> Result<Decoded, String> {
        if geotiff::is_one(&bytes) {
            geotiff::decode(bytes, self).map(Decoded::Map)
        } else if picture::is_one(&bytes) {
            picture::decode(&bytes, self)
        } else if dted::is_one(&bytes) {
            dted::decode(&bytes).map(Decoded::Posts)
        } else if ascii::is_one(&bytes) {
            ascii::decode(&bytes, self).map(Decoded::Map)
        } else if vrt::is_one(&bytes) {
            vrt::decode(&bytes, self).map(Decoded::Map)
        } else if has_ending(Path::new(member), &["hgt"])
            || may_be_srtm(self.path, bytes.len() as u64)
        {
            let name = self.path.file_name().unwrap_or_default().to_string_lossy();
            hgt::decode(&[member, &name], &bytes).map(Decoded::Posts)
        } else if bytes.is_empty() {
            Err("is empty".to_owned())
        } else {
            Err("is damaged: it does not begin as an elevation file or a picture does".to_owned())
        }
    }
}

fn finish(
    path: &Path,
    decoded: Decoded,
    options: &RasterOptions,
    warnings: &mut Vec<String>,
) -> Result<Raster, FileError> {
    let is_elevation_format = !matches!(decoded, Decoded::Map(_));
    let raster = match decoded {
        Decoded::Map(raster) => finish_map(raster, options, warnings),
        Decoded::Posts(Posts { region, size, heights_m }) => {
            let heights = Heightfield::new(region, size, heights_m);
            heights.map(Raster::Elevation).map_err(|invalid| format!("its {invalid}"))
        }
        Decoded::HeightTile(heights) => Ok(Raster::Elevation(heights)),
        Decoded::PictureTile(picture) => Ok(Raster::Picture(picture)),
    };
    let mut raster = raster.map_err(|cause| FileError::new(path, cause))?;
    if let Raster::Elevation(heights) = &mut raster {
        name_origin(heights.origin_mut(), path, options, is_elevation_format);
        let strays = heights.scrubbed_strays();
        for (count, repair) in [
            (heights.filled_voids().saturating_sub(strays), "voids were filled"),
            (strays, "stray pixels were replaced"),
        ] {
            if count > 0 {
                warnings
                    .push(format!("{} {repair} from their surroundings", grouped(count as u64)));
            }
        }
    }
    Ok(raster)
}

fn name_origin(
    origin: &mut Origin,
    path: &Path,
    options: &RasterOptions,
    is_elevation_format: bool,
) {
    origin.file = Some(path.to_owned());
    origin.given_crs = options.crs.clone().map(String::from);
    origin.is_elevation_format = is_elevation_format;
}

fn finish_map(
    raster: MapRaster,
    options: &RasterOptions,
    warnings: &mut Vec<String>,
) -> Result<Raster, String> {
    let lattice = MapLattice::of(&raster, options.crs.as_ref(), warnings)?;
    let mut colors = match raster.content {
        Content::Colors(colors) => colors,
        Content::Numbers(band) if heights::is_grey_picture(&band, options) => {
            warnings.push(
                "has one band of 8 bits, and is taken as a grey picture, not as heights. If it holds heights, give their unit with --elevation-unit".to_owned(),
            );
            band.into_greys()
        }
        Content::Numbers(band) => {
            let heights =
                heights::of_band(band, &lattice, raster.system.vertical, options, warnings);
            return heights.map(Raster::Elevation);
        }
    };
    Ok(Raster::Picture(MapPicture::placed(lattice.place(&mut colors)?, colors)))
}

fn limit_bytes(path: &Path) -> u64 {
    if has_ending(path, &["hgt"]) && !has_ending(path, &["tif", "tiff"]) {
        MAX_SRTM_BYTES
    } else {
        MAX_BYTES
    }
}

fn check_size([width, length]: [usize; 2]) -> Result<(), String> {
    match width.checked_mul(length).filter(|count| *count <= MAX_SAMPLES) {
        Some(_) if width >= 2 && length >= 2 => Ok(()),
        _ => Err(format!(
            "has {width} × {length} samples, but must have from 2 × 2 to {}",
            grouped(MAX_SAMPLES as u64)
        )),
    }
}

fn has_ending(path: &Path, endings: &[&str]) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.split('.').skip(1).any(|part| endings.contains(&part))
}

/// Whether a file that starts so is certainly a raster.
pub(super) fn is_one(start: &[u8]) -> bool {
    [geotiff::is_one, picture::is_one, dted::is_one, ascii::is_one, vrt::is_one]
        .iter()
        .any(|is_one| is_one(start))
}

/// An SRTM tile has no header, so its size or its name tells.
pub(super) fn may_be_srtm(path: &Path, length_bytes: u64) -> bool {
    hgt::side_of(length_bytes).is_some() || has_ending(path, &["hgt"])
}
