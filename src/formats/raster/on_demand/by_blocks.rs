//! From the numbers of a large file to heights, a block at a time.
//!
//! What holds for the whole file, such as its unit, is judged from a sample when it is opened. Each
//! block is then converted and [repaired](super::repair) by itself.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::overview::Overview;
use super::repair;
use crate::FileError;
use crate::field::blocks::{Block, BlockStore, Keep, Layout, Notes, Window};
use crate::field::{Heightfield, Placement, Preview, range_of};
use crate::formats::raster::decoded::{Content, Opened};
use crate::formats::raster::heights::{Declared, GIVE_UNIT, Unit, is_grey_picture};
use crate::formats::raster::placing::{MapLattice, reverse_rows};
use crate::formats::raster::{RasterOptions, name_origin, no_data};

/// The side of the sample, and of the overview that judges wide voids and the sea.
const SAMPLE_SIDE: usize = 512;
/// A sample that cannot span the raster is nine patches of this side.
const PATCH_SIDE: usize = 128;
/// A file's strips are kept in the cache, and cut into blocks of this size.
const BLOCK_OF_STRIPS: [usize; 2] = [1024, 128];

/// A file's numbers, with rows that run northwards.
struct Numbers {
    store: BlockStore,
    is_from_north: bool,
}

pub(super) struct Reader {
    path: PathBuf,
    numbers: Numbers,
    /// Whether the numbers of one block are needed for its neighbours too.
    keep: Keep,
    placement: Placement,
    declared: Declared,
    unit: Unit,
    /// Undeclared no-data values that the sample has shown.
    codes: Vec<f32>,
    /// The level that the overview is taken from, unless that would mean reading too much.
    overview_level: Option<usize>,
    overview: OnceLock<Result<Overview, FileError>>,
    /// At opening.
    said: Vec<String>,
}

/// To judge a wide void or a hollow, up to `most_scanned` samples may be read once.
pub fn open(
    path: &Path,
    opened: Opened,
    options: &RasterOptions,
    most_scanned: usize,
    warnings: &mut Vec<String>,
) -> Result<Heightfield, FileError> {
    let fault = |cause: String| FileError::new(path, cause);
    let Opened { raster, numbers: store, overviews, is_striped, obstacle } = opened;
    let band = match (&raster.content, obstacle) {
        (_, Some(obstacle)) => {
            let cause = format!("{obstacle}. Convert it, as with `gdal_translate -of COG`");
            return Err(fault(cause));
        }
        (Content::Numbers(band), None) if !is_grey_picture(band, options) => band,
        _ => {
            let cause = "has one band of 8 bits, as a grey picture has, and cannot be read whole. If it holds heights, give their unit with --elevation-unit";
            return Err(fault(cause.to_owned()));
        }
    };
    let lattice = MapLattice::of(&raster, options.crs.as_ref(), warnings).map_err(fault)?;
    let placement = lattice.placement().map_err(fault)?;
    let vertical = raster.system.vertical;
    let declared = Declared::of(&band.info, &lattice, &placement, vertical, options, warnings);
    let numbers = Numbers { store, is_from_north: lattice.is_from_north() };

    let size_of = |level: usize| numbers.store.level(level).size;
    let is_small = |level: &usize| size_of(*level).iter().all(|count| *count <= SAMPLE_SIDE);
    let coarse = (0..overviews).find(is_small).unwrap_or(overviews);
    let (mut sample, size) = numbers.sample(coarse)?;
    // An overview has blended any code that the file does not declare into the heights beside it.
    let (mut unblended, unblended_size) = match band.info.no_data {
        None if coarse > 0 => numbers.sample(0)?,
        _ => (sample.clone(), size),
    };
    let codes =
        no_data::void_undeclared(&mut unblended, unblended_size, &placement, declared.step_m());
    warnings.extend(codes.iter().map(|code| no_data::warning(*code)));
    no_data::void_codes(&mut sample, size[0], &codes);
    declared.scale(&mut sample);
    let unit = declared.unit_of(&sample, warnings);
    unit.convert(&mut sample);
    let (low_m, high_m) = range_of(&sample);
    check_range(path, (low_m, high_m))?;

    let mut origin = declared.origin(&unit);
    name_origin(&mut origin, path, options, false);
    let range_m = Some(if low_m <= high_m { (low_m, high_m) } else { (0.0, 0.0) });
    let layouts = Vec::from_iter((0..numbers.store.stored_levels()).map(|level| Layout {
        size: size_of(level),
        block: if is_striped { BLOCK_OF_STRIPS } else { numbers.store.level(level).block },
        is_from_last_row: numbers.is_from_north,
    }));
    let may_scan = size_of(coarse)[0] * size_of(coarse)[1] <= most_scanned;
    let reader = Reader {
        path: path.to_owned(),
        numbers,
        keep: if is_striped { Keep::Yes } else { Keep::No },
        placement: placement.clone(),
        declared,
        unit,
        codes,
        overview_level: may_scan.then_some(coarse),
        overview: OnceLock::new(),
        said: warnings.clone(),
    };
    let store = BlockStore::new(&layouts, move |level, window, notes| {
        let mut warnings = Vec::new();
        let block = reader.block(level, window, &mut warnings)?;
        // What is wrong with an overview alone changes no result.
        reader.report(warnings.into_iter().filter(|_| level == 0), notes);
        Ok(block)
    });
    Ok(Heightfield::on_demand(placement, store, Preview { range_m, ..Preview::default() }, origin))
}

fn check_range(path: &Path, range_m: (f32, f32)) -> Result<(), FileError> {
    Heightfield::check_range(range_m)
        .map_err(|invalid| FileError::new(path, format!("its {invalid}. {GIVE_UNIT}")))
}

impl Numbers {
    fn gather(
        &self,
        level: usize,
        [columns, mut rows]: [Vec<usize>; 2],
        keep: Keep,
    ) -> Result<Vec<f32>, FileError> {
        if !self.is_from_north {
            return self.store.gather(level, &columns, &rows, keep);
        }
        let last_row = self.store.level(level).size[1] - 1;
        rows = rows.into_iter().rev().map(|row| last_row - row).collect();
        let mut values = self.store.gather(level, &columns, &rows, keep)?;
        reverse_rows(&mut values, columns.len());
        Ok(values)
    }

    /// All of a small level, or else its corners, the middles of its sides and its centre. With its size.
    fn sample(&self, level: usize) -> Result<(Vec<f32>, [usize; 2]), FileError> {
        let indices = self.store.level(level).size.map(|count| match count <= SAMPLE_SIDE {
            true => Vec::from_iter(0..count),
            false => {
                let starts = [0, (count - PATCH_SIDE) / 2, count - PATCH_SIDE];
                starts.into_iter().flat_map(|start| start..start + PATCH_SIDE).collect()
            }
        });
        let size = [indices[0].len(), indices[1].len()];
        Ok((self.gather(level, indices, Keep::No)?, size))
    }
}

impl Reader {
    pub fn size(&self, level: usize) -> [usize; 2] {
        self.numbers.store.level(level).size
    }

    fn block(
        &self,
        level: usize,
        window: Window,
        warnings: &mut Vec<String>,
    ) -> Result<Block, FileError> {
        let mut heights_m = self.metres(level, window, self.keep, warnings)?;
        match check_range(&self.path, range_of(&heights_m)) {
            Err(error) if level == 0 => return Err(error),
            Err(_) => repair::void_unearthly(&mut heights_m),
            Ok(()) => {}
        }
        let highest = format!("In places it is higher than any ground there. {GIVE_UNIT}");
        if self.declared.is_in_doubt(&self.unit, &heights_m) {
            warnings.push(format!("does not give the unit of its heights. {highest}"));
        }
        repair::repaired(self, level, Block::new(window, heights_m), warnings)
    }

    /// With its voids still open.
    pub fn metres(
        &self,
        level: usize,
        window: Window,
        keep: Keep,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<f32>, FileError> {
        let indices = [0, 1].map(|axis| Vec::from_iter(window.span(axis)));
        let mut values = self.numbers.gather(level, indices, keep)?;
        let found = self.convert(&mut values, window.size[0]);
        warnings.extend(found.into_iter().map(no_data::warning));
        Ok(values)
    }

    /// Returns the undeclared no-data values that it finds.
    fn convert(&self, values: &mut [f32], width: usize) -> Vec<f32> {
        let found = no_data::void_codes(values, width, &self.codes);
        self.declared.scale(values);
        self.unit.convert(values);
        found
    }

    /// It is read when it is first needed.
    pub fn overview(&self) -> Result<&Overview, FileError> {
        let read = || {
            let Some(level) = self.overview_level else {
                return Ok(Overview::of_coasts(&self.placement));
            };
            let indices = self.size(level).map(|count| {
                let kept = count.min(SAMPLE_SIDE);
                Vec::from_iter((0..kept).map(|index| (2 * index + 1) * count / (2 * kept)))
            });
            let size = [indices[0].len(), indices[1].len()];
            let mut heights_m = self.numbers.gather(level, indices, Keep::No)?;
            self.convert(&mut heights_m, size[0]);
            repair::void_unearthly(&mut heights_m);
            Ok(Overview::new(&self.placement, heights_m, size))
        };
        self.overview.get_or_init(read).as_ref().map_err(FileError::clone)
    }

    fn report(&self, warnings: impl Iterator<Item = String>, notes: &Notes) {
        let all = warnings.chain(self.numbers.store.notes.warnings());
        for cause in all.filter(|cause| !self.said.contains(cause)) {
            notes.warn(FileError::new(&self.path, cause).to_string());
        }
    }
}
