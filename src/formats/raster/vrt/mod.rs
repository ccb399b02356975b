//! GDAL's virtual rasters, as `gdalbuildvrt` and `gdal_translate` write them: windows of other
//! files, joined and scaled. Where no source has data, there is a void.

mod mosaic;
mod piece;
mod windows;

use std::collections::HashSet;
use std::io::Read;
use std::path::{Path, PathBuf};

use mosaic::Mosaic;
use piece::Piece;
pub use windows::open;

use super::aux_xml::band_info;
use super::decoded::{MapRaster, System};
use super::height_unit::metres_in;
use super::xml::Element;
use super::{MAX_SAMPLES, Source, names};
use crate::formats::{read_limited, text};
use crate::invalid::grouped;

const CONVERT: &str = "Write it out first, as with `gdal_translate in.vrt out.tif`";
pub const MAX_BYTES: u64 = 64 << 20;
const MAX_DEPTH: usize = 8;
const MAX_SOURCES: usize = 20_000;
/// Read and written, over all sources.
const MAX_WORK_SAMPLES: u64 = 8 * MAX_SAMPLES as u64;

/// A few VRTs that name one another could ask for work without end.
#[derive(Default)]
pub struct Nesting {
    open: Vec<PathBuf>,
    sources: usize,
    samples: u64,
}

impl Nesting {
    fn enter(&mut self, vrt: &Path) -> Result<(), String> {
        let real = vrt.canonicalize().unwrap_or_else(|_| vrt.to_owned());
        if self.open.contains(&real) {
            return Err("is a VRT that is its own source".to_owned());
        } else if self.open.len() == MAX_DEPTH {
            return Err(format!("lies within more than {MAX_DEPTH} VRTs"));
        }
        self.open.push(real);
        Ok(())
    }

    fn count_source(&mut self, samples: usize) -> Result<(), String> {
        self.sources += 1;
        self.samples += samples as u64;
        if self.sources > MAX_SOURCES || self.samples > MAX_WORK_SAMPLES {
            let [sources, samples] = [MAX_SOURCES as u64, MAX_WORK_SAMPLES].map(grouped);
            return Err(format!(
                "needs more than {sources} sources or {samples} of their samples. {CONVERT}"
            ));
        }
        Ok(())
    }
}

pub fn is_one(start: &[u8]) -> bool {
    let text = text::decode(&start[..start.len().min(4000)]).0;
    text.trim_start().starts_with('<') && text.contains("<VRTDataset")
}

fn parse(bytes: &[u8]) -> Result<Element, String> {
    if bytes.len() as u64 > MAX_BYTES {
        return Err(format!("is larger than the {} bytes allowed for a VRT", grouped(MAX_BYTES)));
    }
    Element::parse(&text::decode(bytes).0).map_err(|cause| format!("is a damaged VRT: {cause}"))
}

/// What a VRT is made of.
pub struct Outline {
    /// Those that exist.
    pub sources: Vec<PathBuf>,
    /// Whether it gives them a scale or a unit.
    pub changes_values: bool,
}

/// `None` unless the file is a sound VRT.
pub fn outline(path: &Path) -> Option<Outline> {
    let mut start = Vec::new();
    let file = path.is_file().then(|| std::fs::File::open(path))?.ok()?;
    file.take(4000).read_to_end(&mut start).ok().filter(|_| is_one(&start))?;
    let root = parse(&read_limited(path, MAX_BYTES).ok()?).ok()?;
    let mut outline = Outline { sources: Vec::new(), changes_values: false };
    for band in root.all("VRTRasterBand") {
        let (info, pieces) = (band_info(band).ok()?, Piece::all_of(band).ok()?);
        outline.sources.extend(pieces.iter().filter_map(|piece| piece.file(path).ok()));
        outline.changes_values |= info.is_scaled()
            || info.unit.as_deref().and_then(metres_in).is_some_and(|unit_m| unit_m != 1.0)
            || pieces.iter().any(|piece| piece.scaling.is_some());
    }
    Some(outline)
}

/// What is to be read of a VRT.
struct Plan<'a> {
    size: [usize; 2],
    band: &'a Element,
    is_picture: bool,
    pieces: Vec<Piece>,
}

impl<'a> Plan<'a> {
    fn of(root: &'a Element, source: &mut Source) -> Result<Self, String> {
        let mut kinds = [root]
            .into_iter()
            .chain(root.all("VRTRasterBand"))
            .filter_map(|part| part.attribute("subClass"));
        if let Some(kind) = kinds.find(|kind| *kind != "VRTSourcedRasterBand") {
            return Err(format!(
                "is a {kind}, but Tropo reads only VRTs that join, cut or scale files. {CONVERT}"
            ));
        }
        let side = |name: &str| {
            let count = root.attribute(name).and_then(|count| count.parse().ok());
            count.ok_or(format!("is a damaged VRT: its {name} is no number"))
        };
        let size = [side("rasterXSize")?, side("rasterYSize")?];
        let (band, is_picture) = chosen_band(root, source.band)?;
        let pieces = Piece::all_of(band)?;
        check_masks(root, band, &pieces)?;
        if pieces.iter().any(Piece::is_approximated) {
            source.warnings.push(format!(
            "asks for its sources to be interpolated, but Tropo takes the nearest sample. {CONVERT}"
        ));
        }
        Ok(Self { size, band, is_picture, pieces })
    }
}

pub fn decode(bytes: &[u8], source: &mut Source) -> Result<MapRaster, String> {
    let root = parse(bytes)?;
    let Plan { size, band, is_picture, pieces } = Plan::of(&root, source)?;
    super::check_size(size).map_err(|cause| {
        format!("{cause}. Cut out a part, as with `gdal_translate -of VRT -projwin`")
    })?;
    let nesting = source.nesting.as_deref_mut();
    let nesting =
        nesting.ok_or("is a VRT, whose sources cannot be reached from here. Use GeoTIFF")?;
    nesting.enter(source.path)?;
    let mut mosaic = Mosaic { vrt: source.path, size, nesting, warnings: source.warnings };
    let mut raster = match is_picture {
        true => mosaic.of_colors(&pieces)?,
        false => mosaic.of_numbers(band, &pieces)?,
    };
    nesting.open.pop();
    place(&mut raster, &root)?;
    source.apply_masks(&mut raster);
    Ok(raster)
}

fn place(raster: &mut MapRaster, root: &Element) -> Result<(), String> {
    let to_map = root.geo_transform().map_err(|cause| format!("is a damaged VRT: {cause}"))?;
    raster.to_map = to_map.ok_or("does not say where it lies: it has no GeoTransform".to_owned());
    let stated = root.text_of("SRS").map(System::in_text).unwrap_or_default();
    raster.system = stated.or(std::mem::take(&mut raster.system));
    Ok(())
}

fn is_alpha(band: &Element) -> bool {
    band.text_of("ColorInterp") == Some("Alpha")
}

/// The band whose sources are read, and whether they are read as colours.
fn chosen_band(root: &Element, wanted: Option<usize>) -> Result<(&Element, bool), String> {
    if let Some(index) = wanted {
        let band =
            root.all("VRTRasterBand").nth(index).ok_or(format!("has no band {}", index + 1))?;
        return Ok((band, false));
    }
    let bands = Vec::from_iter(root.all("VRTRasterBand").filter(|band| !is_alpha(band)));
    let is_elevation =
        |band: &&&Element| band.text_of("Description").is_some_and(names::says_elevation);
    match bands[..] {
        [] => Err("is a VRT with no band".to_owned()),
        [only] => Ok((only, only.child("ColorTable").is_some() && holds_bytes(only))),
        [red, green, blue, ..] if holds_bytes(red) => {
            let files = |band: &Element, index: usize| {
                let pieces = Piece::all_of(band).ok()?.into_iter();
                let is_plain = |piece: &Piece| piece.band == Some(index) && piece.scaling.is_none();
                pieces.map(|piece| is_plain(&piece).then_some(piece.name)).collect::<Option<Vec<_>>>()
            };
            let reds = files(red, 0);
            match reds.is_some() && reds == files(green, 1) && reds == files(blue, 2) {
                true => Ok((red, true)),
                false => Err(format!("is a VRT that rearranges or scales its colours. {CONVERT}")),
            }
        }
        _ => bands.iter().find(is_elevation).map(|band| (*band, false)).ok_or(format!(
            "has {} bands, none of which is named as elevation. Take out the heights, as with `gdal_translate -b 1`",
            bands.len()
        )),
    }
}

fn holds_bytes(band: &Element) -> bool {
    band.attribute("dataType").is_none_or(|kind| ["Byte", "UInt8"].contains(&kind))
}

/// Each source is read with its own mask, and that is what a VRT's mask nearly always repeats.
fn check_masks(root: &Element, band: &Element, pieces: &[Piece]) -> Result<(), String> {
    let masks = root.all("MaskBand").chain(band.all("MaskBand"));
    let masks = masks.filter_map(|mask| mask.child("VRTRasterBand"));
    let names = HashSet::<_>::from_iter(pieces.iter().map(|piece| &piece.name));
    for mask in masks.chain(root.all("VRTRasterBand").filter(|band| is_alpha(band))) {
        if Piece::all_of(mask)?.iter().any(|piece| !names.contains(&piece.name)) {
            return Err(format!("is a VRT that takes its mask from another file. {CONVERT}"));
        }
    }
    Ok(())
}
