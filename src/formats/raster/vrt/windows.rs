//! A large VRT, whose sources are opened only once a window of it reaches them.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::mosaic::{meaning, read_source};
use super::piece::Piece;
use super::{CONVERT, MAX_SOURCES, Nesting, Plan, holds_bytes, parse, place};
use crate::FileError;
use crate::field::blocks::{Block, BlockStore, Keep, Layout, Notes, Window};
use crate::formats::raster::aux_xml::band_info;
use crate::formats::raster::decoded::{Band, BandInfo, Content, HeaderFault, MapRaster, Opened};
use crate::formats::raster::on_demand::{WHOLE_SAMPLES, check_sides};
use crate::formats::raster::ranges::{CHANGED, LocalFile, Ranges};
use crate::formats::raster::xml::Element;
use crate::formats::raster::{Source, geotiff, hgt, sidecars};

const BLOCK_SIDE: usize = 512;

struct Part {
    piece: Piece,
    file: LocalFile,
    opened: OnceLock<Result<Opened, String>>,
}

struct Windows {
    vrt: PathBuf,
    layouts: Vec<Layout>,
    parts: Vec<Part>,
    is_whole: bool,
    stated: BandInfo,
    /// With what is inherited from the first source that is not scaled, and that one's name.
    info: BandInfo,
    first_name: String,
}

/// `None` for a picture, and for one that is small enough to be read whole.
pub fn open(bytes: &[u8], source: &mut Source) -> Result<Option<Opened>, HeaderFault> {
    let root = parse(bytes)?;
    let plan = Plan::of(&root, source)?;
    let size = plan.size;
    if plan.is_picture || size[0].saturating_mul(size[1]) <= WHOLE_SAMPLES {
        return Ok(None);
    }
    open_numbers(&root, plan, source).map(Some).map_err(|cause| HeaderFault::of_raster(size, cause))
}

fn open_numbers(root: &Element, plan: Plan, source: &mut Source) -> Result<Opened, String> {
    let Plan { size, band, pieces, .. } = plan;
    if pieces.len() > MAX_SOURCES {
        return Err(format!("has more than {MAX_SOURCES} sources. {CONVERT}"));
    }
    check_sides(size)?;
    let part = |piece: Piece| {
        let missing = || format!("its source `{}` is not a plain file", piece.name);
        let file = LocalFile::of(&piece.file(source.path)?).ok_or_else(missing)?;
        Ok(Part { piece, file, opened: OnceLock::new() })
    };
    let inside = pieces.into_iter().filter(|piece| !piece.is_outside(size));
    let parts = inside.map(part).collect::<Result<Vec<_>, String>>()?;

    let stated = band_info(band).map_err(|cause| format!("is a damaged VRT: {cause}"))?;
    let first = parts.iter().find(|part| part.piece.scaling.is_none());
    let first_name = first.map(|part| part.piece.name.clone()).unwrap_or_default();
    let warnings = &mut *source.warnings;
    let first = first.map(|part| part.open(&mut |warning| warnings.push(warning))).transpose()?;
    let info = stated.clone().or(first.map(inherited).unwrap_or_default());
    let empty = Band { values: Vec::new(), info: info.clone(), is_bytes: holds_bytes(band) };
    let mut raster = MapRaster::new(size, Content::Numbers(empty));
    raster.system = first.map(|first| first.raster.system.clone()).unwrap_or_default();
    place(&mut raster, root)?;

    // Its own overviews skip what no source covers, and use those that the sources have.
    let quartered = |size: &[usize; 2]| {
        size.iter().all(|count| *count > 32).then(|| size.map(|count| count.div_ceil(4)))
    };
    let layouts = Vec::from_iter(std::iter::successors(Some(size), quartered).map(|size| Layout {
        size,
        block: size.map(|count| count.min(BLOCK_SIDE)),
        is_from_last_row: false,
    }));
    let is_whole = band.attribute("dataType").is_none_or(|kind| !kind.contains("Float"));
    let vrt = source.path.to_owned();
    let windows =
        Windows { vrt, layouts: layouts.clone(), parts, is_whole, stated, info, first_name };
    let numbers = BlockStore::new(&layouts, move |level, window, notes| {
        let values = windows.read(level, window, notes);
        Ok(Block::new(window, values.map_err(|cause| FileError::new(&windows.vrt, cause))?))
    });
    let obstacle =
        sidecars::find(source.path, sidecars::MASK).map(|_| "has its mask in a file of its own");
    Ok(Opened { raster, numbers, overviews: 0, is_striped: false, obstacle })
}

fn inherited(source: &Opened) -> BandInfo {
    BandInfo { no_data: None, ..source.info() }
}

impl Windows {
    fn read(&self, level: usize, window: Window, notes: &Notes) -> Result<Vec<f32>, String> {
        let (size, level_size) = (self.layouts[0].size, self.layouts[level].size);
        let strides = [0, 1].map(|axis| size[axis] as f64 / level_size[axis] as f64);
        let wanted = [0, 1].map(|axis| {
            let finest = |index: usize| ((index as f64 + 0.5) * strides[axis]) as usize;
            Vec::from_iter(window.span(axis).map(finest))
        });
        let mut values = vec![f32::NAN; window.size[0] * window.size[1]];
        for part in self.parts.iter().filter(|part| part.piece.may_cover(&wanted)) {
            let (piece, warn) = (&part.piece, &mut |warning: String| notes.warn(warning));
            let source = part.open(warn)?;
            if piece.scaling.is_none()
                && meaning(self.stated.clone().or(inherited(source))) != meaning(self.info.clone())
            {
                return Err(format!(
                    "joins {} and {}, whose heights have different units or scales. Open them one by one",
                    self.first_name, piece.name
                ));
            }
            let numbers = &source.numbers;
            let source_level =
                if level == 0 { 0 } else { numbers.level_for(strides[1] * piece.stride()) };
            let [(columns, from_columns), (rows, from_rows)] = [0, 1].map(|axis| {
                let pairs = wanted[axis].iter().enumerate().filter_map(|(place, index)| {
                    let from = piece.nearest(axis, source.raster.size[axis], *index)?;
                    let tap = numbers.level(source_level).tap(axis, from as f64);
                    Some((place, tap.index + tap.nearer()))
                });
                pairs.collect::<(Vec<usize>, Vec<usize>)>()
            });
            let found = numbers.gather(source_level, &from_columns, &from_rows, Keep::Yes);
            let found = found.map_err(|error| format!("its source {error}"))?;
            let cells =
                rows.iter().flat_map(|y| columns.iter().map(move |x| y * window.size[0] + x));
            for (cell, value) in cells.zip(found) {
                piece.put_number(&mut values[cell], value, self.is_whole);
            }
        }
        self.info.mark_voids(&mut values);
        Ok(values)
    }
}

impl Part {
    fn open(&self, warn: &mut dyn FnMut(String)) -> Result<&Opened, String> {
        let opened = self.opened.get_or_init(|| {
            let (name, mut warnings) = (&self.piece.name, Vec::new());
            self.file.check().map_err(|cause| format!("its source {name} {cause}"))?;
            let band = self.piece.band.ok_or("is a VRT of a mask, and holds no heights")?;
            let opened = match self.open_tiff(band, &mut warnings) {
                Some(opened) => opened,
                None => self.open_whole(band, &mut warnings)?,
            };
            warnings.into_iter().for_each(|cause| warn(format!("its source {name}: {cause}")));
            Ok(opened)
        });
        opened.as_ref().map_err(String::clone)
    }

    /// Whatever is wrong with it is said when it is read whole.
    fn open_tiff(&self, band: usize, warnings: &mut Vec<String>) -> Option<Opened> {
        self.file.start(4).ok().filter(|start| geotiff::is_one(start))?;
        let (path, mut found) = (&self.file.path, Vec::new());
        let beside = &|ending: &str| sidecars::read(path, ending);
        let mut source =
            Source { path, band: Some(band), beside, nesting: None, warnings: &mut found };
        let opened = geotiff::open(Arc::new(self.file.clone()), &mut source).ok()??;
        let is_usable = opened.obstacle.is_none() && opened.probe().is_ok();
        is_usable.then(|| warnings.extend(found)).map(|()| opened)
    }

    fn open_whole(&self, band: usize, warnings: &mut Vec<String>) -> Result<Opened, String> {
        let file = self.file.clone();
        let srtm_side = hgt::side_of(file.length_bytes()).filter(|_| hgt::is_named(&file.path));
        let raster = match srtm_side {
            Some(side) => MapRaster::of_metres([side, side], Vec::new()),
            None => {
                let mut raster = read_numbers(&file.path, band, warnings)?;
                raster.take_numbers();
                raster
            }
        };
        let size = raster.size;
        let numbers = BlockStore::new(&[Layout::whole(size)], move |_, window, _| {
            let fault = |cause: String| FileError::new(&file.path, cause);
            let read = read_numbers(&file.path, band, &mut Vec::new());
            file.check().map_err(fault)?;
            let read = Some(read.map_err(fault)?).filter(|raster| raster.size == size);
            Ok(Block::new(window, read.ok_or_else(|| fault(CHANGED.to_owned()))?.take_numbers()))
        });
        Ok(Opened { raster, numbers, overviews: 0, is_striped: false, obstacle: None })
    }
}

fn read_numbers(file: &Path, band: usize, warnings: &mut Vec<String>) -> Result<MapRaster, String> {
    let raster = read_source(file, Some(band), &mut Nesting::default(), warnings)?;
    match raster.content {
        Content::Numbers(_) => Ok(raster),
        Content::Colors(_) => {
            Err(format!("takes one band of the picture {}. {CONVERT}", file.display()))
        }
    }
}
