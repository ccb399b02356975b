//! A modest file among many, which is read whole when it is first touched, and again if it has been
//! evicted.
//!
//! SRTM, DTED, GeoTIFF and ESRI ASCII are placed by their headers. Anything else is read once to
//! learn its place, and then let go.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use crate::FileError;
use crate::field::blocks::{BlockStore, Layout};
use crate::field::{Heightfield, Origin, Placement, Preview};
use crate::formats::packed;
use crate::formats::raster::decoded::{Content, MapRaster};
use crate::formats::raster::heights::{Declared, is_grey_picture};
use crate::formats::raster::placing::MapLattice;
use crate::formats::raster::ranges::{CHANGED, LocalFile, Ranges};
use crate::formats::raster::{
    Raster, RasterOptions, Source, ascii, dted, hgt, is_one, name_origin, read_whole, sidecars,
    zipped,
};

const START_BYTES: usize = 4096;

/// All that is known of a file until it is read.
struct Outline {
    placement: Placement,
    origin: Origin,
    preview: Preview,
    warnings: Vec<String>,
}

/// `header` is a GeoTIFF's, with its warnings.
pub fn open(
    path: &Path,
    file: LocalFile,
    header: Option<(MapRaster, Vec<String>)>,
    options: &RasterOptions,
    warnings: &mut Vec<String>,
) -> Result<Raster, FileError> {
    let start = file.start(START_BYTES).unwrap_or_default();
    let outline = match header.or_else(|| ascii_header(path, &start)) {
        Some((raster, warnings)) => of_map(raster, options, warnings),
        None => of_posts(path, &file, &start),
    };
    let mut outline = match outline {
        Some(outline) => outline,
        None => match read_whole(path, options, warnings)? {
            Raster::Elevation(heights) => of_heights(&heights, std::mem::take(warnings)),
            picture => return Ok(picture),
        },
    };
    let is_elevation_format = outline.origin.is_elevation_format;
    name_origin(&mut outline.origin, path, options, is_elevation_format);
    warnings.extend_from_slice(&outline.warnings);
    Ok(Raster::Elevation(defer(path, file, outline, options)))
}

fn defer(path: &Path, file: LocalFile, outline: Outline, options: &RasterOptions) -> Heightfield {
    let Outline { placement, origin, preview, warnings: said } = outline;
    let beside = if origin.is_elevation_format { Vec::new() } else { sidecars(path) };
    let beside = Vec::from_iter(beside.iter().filter_map(|sidecar| LocalFile::of(sidecar)));
    let (path, options, settled) =
        (path.to_owned(), options.clone(), preview.settled_origin.clone());
    let (size, region) = (placement.size, placement.region);
    let store = BlockStore::new(&[Layout::whole(size)], move |_, _, notes| {
        let (fault, mut warnings) = (|cause: String| FileError::new(&path, cause), Vec::new());
        let outcome = read_whole(&file.path, &options, &mut warnings);
        file.check().map_err(fault)?;
        for sidecar in &beside {
            let name = sidecar.path.display();
            sidecar.check().map_err(|cause| fault(format!("needs {name}, which {cause}")))?;
        }
        let heights = match outcome.map_err(|error| error.with_path(&path))? {
            Raster::Elevation(heights) if heights.size() == size && heights.region() == region => {
                heights
            }
            _ => return Err(fault(CHANGED.to_owned())),
        };
        let news = warnings.into_iter().filter(|cause| !said.contains(cause));
        news.for_each(|cause| notes.warn(fault(cause).to_string()));
        if let Some(settled) = &settled {
            settled.get_or_init(|| heights.origin().clone());
        }
        Ok(heights.into_block().expect("a file that was just read whole is not shared"))
    });
    Heightfield::on_demand(placement, store, preview, origin)
}

fn of_heights(heights: &Heightfield, warnings: Vec<String>) -> Outline {
    let preview = Preview {
        is_all_sea: heights.is_all_sea(),
        range_m: Some(heights.range_m()),
        settled_origin: None,
    };
    let (placement, origin) = (heights.placement().clone(), heights.origin().clone());
    Outline { placement, origin, preview, warnings }
}

fn ascii_header(path: &Path, start: &[u8]) -> Option<(MapRaster, Vec<String>)> {
    let (beside, mut warnings) = (&|ending: &str| sidecars::read(path, ending), Vec::new());
    let mut source = Source { path, band: None, beside, nesting: None, warnings: &mut warnings };
    let raster = ascii::is_one(start).then(|| ascii::header(start, &mut source))?.ok()?;
    Some((raster, warnings))
}

fn of_map(
    raster: MapRaster,
    options: &RasterOptions,
    mut warnings: Vec<String>,
) -> Option<Outline> {
    let Content::Numbers(band) = &raster.content else { return None };
    let lattice = MapLattice::of(&raster, options.crs.as_ref(), &mut warnings).ok();
    let lattice = lattice.filter(|_| !is_grey_picture(band, options))?;
    let placement = lattice.placement().ok()?;
    let vertical = raster.system.vertical;
    let declared = Declared::of(&band.info, &lattice, &placement, vertical, options, &mut warnings);
    let origin = declared.origin(&declared.unit_of(&[], &mut warnings));
    let preview = Preview { settled_origin: Some(Arc::default()), ..Preview::default() };
    Some(Outline { placement, origin, preview, warnings })
}

/// A tile of nothing but sea is no land, and decides no region. So it is read up to its first
/// height that is not 0, and one that has none is left to be read whole.
fn of_posts(path: &Path, file: &LocalFile, start: &[u8]) -> Option<Outline> {
    let name = path.file_name()?.to_string_lossy();
    let mut bytes = File::open(&file.path).ok()?;
    let (region, size) = if dted::is_one(start) {
        dted::outline(bytes, file.length_bytes())?
    } else if is_one(start) {
        return None;
    } else if start.starts_with(b"PK") {
        zipped::srtm_outline(bytes, &name)?
    } else if packed::is_packed(start) {
        // Gzip ends with the length of what it holds.
        let end = file.read(file.length_bytes().checked_sub(4)?, 4).ok()?;
        let length_bytes = u32::from_le_bytes(end.try_into().ok()?).into();
        let is_srtm = start[0] == 0x1f && hgt::is_named(path);
        hgt::outline(&[&name], packed::unpacked(bytes.by_ref()), length_bytes)
            .filter(|_| is_srtm)?
    } else {
        hgt::outline(&[&name], bytes, file.length_bytes())?
    };
    region.validate().ok()?;
    Some(Outline {
        placement: Placement::of_points(region, size),
        origin: Origin { is_elevation_format: true, ..Origin::default() },
        preview: Preview::default(),
        warnings: Vec::new(),
    })
}
