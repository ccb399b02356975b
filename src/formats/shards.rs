//! A coverage that many processes compute into one folder, a file for each brick of 128 × 128 columns.
//!
//! Every file is written whole or not at all and is marked with its study, so a process that is
//! killed is simply run again. A later version of Tropo goes on with a folder, and merges it.

use std::borrow::Cow;
use std::fmt::{self, Display};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use super::export::rows::{self, Rows};
use super::{FileError, read_limited, write_atomically};
use crate::coverage::engine::brick::Brick;
use crate::coverage::engine::cpu::{BrickValues, CpuEngine};
use crate::coverage::{Computed, Coverage, Form, Itm, ModelChoice, Served, Study};

const MAGIC: &[u8; 8] = b"TROPOBR1";
/// The magic, the study's mark, the brick's index and a checksum of the rest.
const HEADER_BYTES: usize = 20;
const SERVED_BYTES: usize = 32;

/// One of several equal shares of the bricks, written `I/N` with `I` from 1 to `N`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    number: usize,
    count: usize,
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts = text
            .split_once('/')
            .and_then(|(number, count)| Some((number.parse().ok()?, count.parse().ok()?)));
        let shard = parts
            .filter(|(number, count)| (1..=*count).contains(number))
            .map(|(number, count)| Self { number, count });
        shard.ok_or_else(|| "give I/N with I from 1 to N, as in 3/8".to_owned())
    }
}

impl Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.count)
    }
}

/// What one run of a shard did with its bricks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ShardReport {
    /// How many it computed.
    pub computed: usize,
    /// How many were there already.
    pub skipped: usize,
    /// How many all shards have between them.
    pub all: usize,
}

/// The folder of one study's bricks.
pub struct Bricks<'a> {
    folder: &'a Path,
    study: Cow<'a, Study>,
    mark: u32,
}

impl<'a> Bricks<'a> {
    /// Makes the folder if it is missing, and marks it. It fails if the folder is another study's.
    pub fn open(folder: &'a Path, study: &'a Study) -> Result<Self, FileError> {
        let label = folder.join("study.txt");
        let of = |study: Cow<'a, Study>| Self { folder, mark: mark_of(&study), study };
        let study_words = |bricks: &Self| format!(", study {:08x}\n", bricks.mark);
        let bricks = of(Cow::Borrowed(study));
        if !label.exists() {
            let text = format!("Tropo {}{}", env!("CARGO_PKG_VERSION"), study_words(&bricks));
            std::fs::create_dir_all(folder)
                .map_err(|error| FileError::unwritable(folder, &error))?;
            write_atomically(&label, |out| out.write_all(text.as_bytes()))?;
        }
        let text = read_limited(&label, 1 << 10)?;
        let released = std::iter::once_with(|| study.as_first_released().map(Cow::Owned).map(of));
        std::iter::once(bricks)
            .chain(released.flatten())
            .find(|bricks| text.ends_with(study_words(bricks).as_bytes()))
            .ok_or_else(|| another_study(folder))
    }

    /// Whether two studies have the same bricks.
    pub fn are_shared_by(first: &Study, second: &Study) -> bool {
        mark_of(first) == mark_of(second)
    }

    /// Computes on the CPU those of a shard's bricks that are missing or damaged.
    pub fn compute(
        &self,
        shard: Shard,
        mut progress: impl FnMut(f64),
    ) -> Result<ShardReport, FileError> {
        let all = Vec::from_iter(Brick::all(&self.study.lattice));
        let assigned = Vec::from_iter(all.iter().skip(shard.number - 1).step_by(shard.count));
        let (mut engine, mut report) =
            (CpuEngine::default(), ShardReport { all: all.len(), ..Default::default() });
        for (done, brick) in assigned.iter().enumerate() {
            if self.read(brick)?.is_some() {
                report.skipped += 1;
                continue;
            }
            let mut progress = |share: f64| progress((done as f64 + share) / assigned.len() as f64);
            let values = self.study.compute_brick(&mut engine, brick, &mut progress);
            if let Some(failure) = self.study.model_failure() {
                return Err(FileError::new(self.folder, format!("was not filled: {failure}")));
            }
            self.write(brick, &values)?;
            report.computed += 1;
        }
        Ok(report)
    }

    /// Joins all bricks into exactly what [`Study::compute`] gives. To write a file with little
    /// memory, see [`Self::check`].
    pub fn merge(&self) -> Result<Computed, FileError> {
        self.study.assemble(|brick| self.read_sound(brick))
    }

    /// Finds that no brick is missing or damaged, and keeps none in memory.
    pub fn check(self) -> Result<WholeBricks<'a>, FileError> {
        let parts =
            Brick::all(&self.study.lattice).map(|brick| Ok(self.read_sound(&brick)?.served));
        let served = parts.sum::<Result<_, FileError>>()?;
        Ok(WholeBricks { bricks: self, served })
    }

    fn read_sound(&self, brick: &Brick) -> Result<BrickValues, FileError> {
        self.read(brick)?.ok_or_else(|| {
            let all = || Brick::all(&self.study.lattice);
            let missing = all().filter(|brick| !matches!(self.read(brick), Ok(Some(_)))).count();
            let cause = format!(
                "{missing} of its {} bricks are missing or damaged, the first of them number {}. Run the shards again: they skip what is done",
                all().count(),
                brick.index + 1
            );
            FileError::new(self.folder, cause)
        })
    }

    fn path(&self, brick: &Brick) -> PathBuf {
        self.folder.join(format!("{:05}.brick", brick.index + 1))
    }

    fn header(&self, brick: &Brick, body: &[u8]) -> Vec<u8> {
        [
            &MAGIC[..],
            [self.mark, brick.index as u32, checksum(&[body])].map(u32::to_le_bytes).as_flattened(),
        ]
        .concat()
    }

    fn write(
        &self,
        brick: &Brick,
        BrickValues { values, served }: &BrickValues,
    ) -> Result<(), FileError> {
        let figures =
            [served.area_km2, served.whole_area_km2, served.volume_km3, served.whole_volume_km3];
        let values = values.iter().flat_map(|value| value.to_le_bytes());
        let body = Vec::from_iter(figures.into_iter().flat_map(f64::to_le_bytes).chain(values));
        write_atomically(&self.path(brick), |out| {
            out.write_all(&self.header(brick, &body)).and_then(|()| out.write_all(&body))
        })
    }

    /// `None` if it is missing or damaged.
    fn read(&self, brick: &Brick) -> Result<Option<BrickValues>, FileError> {
        let (path, cells) =
            (self.path(brick), brick.size[0] * brick.size[1] * self.study.shown.levels().count());
        let length = (HEADER_BYTES + SERVED_BYTES + 4 * cells) as u64;
        if !path.metadata().is_ok_and(|metadata| metadata.len() == length) {
            return Ok(None);
        }
        let bytes = read_limited(&path, length)?;
        let sound = bytes
            .split_at_checked(HEADER_BYTES)
            .filter(|(header, body)| **header == self.header(brick, body));
        Ok(sound.map(|(_, body)| {
            let figure = |index: usize| f64::from_le_bytes(body.as_chunks().0[index]);
            BrickValues {
                served: Served {
                    area_km2: figure(0),
                    whole_area_km2: figure(1),
                    volume_km3: figure(2),
                    whole_volume_km3: figure(3),
                },
                values: body[SERVED_BYTES..]
                    .as_chunks()
                    .0
                    .iter()
                    .map(|bytes| f32::from_le_bytes(*bytes))
                    .collect(),
            }
        }))
    }
}

/// A folder that has every brick, for a [`StreamedExport`](super::export::StreamedExport).
pub struct WholeBricks<'a> {
    bricks: Bricks<'a>,
    served: Served,
}

impl WholeBricks<'_> {
    /// What the bricks were computed for.
    pub fn study(&self) -> &Study {
        &self.bricks.study
    }

    /// How much of it reaches the threshold.
    pub fn served(&self) -> Served {
        self.served
    }
}

impl Rows for WholeBricks<'_> {
    fn read(&self, level: usize, rows: Range<usize>) -> io::Result<Cow<'_, [f32]>> {
        let values = rows::from_bricks(&self.study().lattice, rows, |brick, cells| {
            let first = level * brick.size[0] * brick.size[1] + cells.start;
            let (path, mut bytes) = (self.bricks.path(brick), vec![[0; 4]; cells.len()]);
            let read = File::open(&path).and_then(|mut file| {
                file.seek(SeekFrom::Start((HEADER_BYTES + SERVED_BYTES + 4 * first) as u64))?;
                file.read_exact(bytes.as_flattened_mut())
            });
            read.map_err(|error| io::Error::other(FileError::unreadable(&path, &error)))?;
            Ok(bytes.into_iter().map(f32::from_le_bytes).collect())
        });
        values.map(Cow::Owned)
    }
}

fn another_study(folder: &Path) -> FileError {
    FileError::new(
        folder,
        "holds bricks of other radios, terrain or settings. Choose another folder, or empty it",
    )
}

/// A checksum of all that the values depend on.
fn mark_of(study: &Study) -> u32 {
    let sources = Vec::from_iter(study.sources.iter().map(|source| source.key));
    let terms = study.sum_plan.terms.iter();
    let aims = terms.clone().map(|term| {
        (
            term.id,
            term.weight,
            term.label,
            term.aim.as_ref().map(|aim| aim.axes.map(|axis| axis.as_vec3())),
        )
    });
    let settings = format!(
        "{} {sources:?} {:?} {} {:?}",
        spelt_for_mark(&study.coverage),
        Vec::from_iter(aims),
        study.sum_plan.offset_db,
        study.surface.base.size
    );
    // Version 1 had only ITM, and did not name it.
    let model = Some(format!("{:?}", study.model())).filter(|model| *model != format!("{Itm:?}"));
    let settings = settings + &model.unwrap_or_default();
    let cuts =
        terms.filter_map(|term| Some(bytemuck::cast_slice(&term.aim.as_ref()?.cuts.table_db)));
    checksum(&Vec::from_iter(
        [settings.as_bytes(), bytemuck::cast_slice(&study.surface.base.heights_m)]
            .into_iter()
            .chain(
                study
                    .surface
                    .insets
                    .iter()
                    .map(|inset| bytemuck::cast_slice(&inset.raster.heights_m)),
            )
            .chain(cuts),
    ))
}

/// Every setting, but for those that version 1 lacked and that make no difference here, so that its marks still hold.
fn spelt_for_mark(coverage: &Coverage) -> String {
    let mut coverage = coverage.clone();
    coverage.view.ceiling_m.take_if(|_| coverage.view.form != Form::LowestHeight);
    coverage.view.resolution_m.take_if(|_| !matches!(coverage.view.form, Form::Map { .. }));
    let default_model = format!(", model: {:?}", ModelChoice::default());
    format!("{coverage:?}")
        .replace(", ceiling_m: None", "")
        .replace(", resolution_m: None", "")
        .replace(&default_model, "")
}

fn checksum(parts: &[&[u8]]) -> u32 {
    let mut crc = flate2::Crc::new();
    parts.iter().for_each(|part| crc.update(part));
    crc.sum()
}
