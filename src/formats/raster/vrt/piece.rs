//! One of a VRT's sources, and where it goes.

use std::path::{Path, PathBuf};

use super::CONVERT;
use crate::formats::paths;
use crate::formats::raster::xml::Element;

const PLAIN_KINDS: [&str; 3] = ["SimpleSource", "ComplexSource", "AveragedSource"];

/// A stretch of columns or of rows. It may start and end within one.
#[derive(Clone, Copy)]
struct Span {
    start: f64,
    length: f64,
}

pub struct Piece {
    /// As the VRT writes it.
    pub name: String,
    is_relative: bool,
    /// Counted from 0; `None` for a source's mask.
    pub band: Option<usize>,
    from: Option<[Span; 2]>,
    to: Option<[Span; 2]>,
    pub no_data: Option<f32>,
    /// A ratio and an offset.
    pub scaling: Option<[f32; 2]>,
    /// Whether it asks for more than the nearest sample where its cells are not the VRT's.
    is_interpolated: bool,
}

impl Piece {
    pub fn all_of(band: &Element) -> Result<Vec<Self>, String> {
        let sources = band.children.iter().filter(|child| child.name.ends_with("Source"));
        sources.map(Self::parse).collect()
    }

    fn parse(source: &Element) -> Result<Self, String> {
        let mut formulas = ["LUT", "Exponent", "ColorTableComponent"].into_iter();
        let unread = (!PLAIN_KINDS.iter().any(|kind| source.is(kind))).then_some(&*source.name);
        if let Some(feature) = unread.or_else(|| formulas.find(|name| source.child(name).is_some()))
        {
            return Err(format!(
                "is a VRT with a {feature}, which Tropo does not apply. {CONVERT}"
            ));
        }
        let file = source.child("SourceFilename").ok_or("has a source with no file name")?;
        let band = match source.text_of("SourceBand").unwrap_or("1") {
            mask if mask.starts_with("mask") => None,
            number => {
                let index = number.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
                Some(index.ok_or(format!("has a source whose band is `{number}`"))?)
            }
        };
        let (ratio, offset) = (source.number_of("ScaleRatio")?, source.number_of("ScaleOffset")?);
        let scaling = [ratio.unwrap_or(1.0), offset.unwrap_or(0.0)];
        Ok(Self {
            name: file.text().to_owned(),
            is_relative: file.attribute("relativeToVRT") == Some("1"),
            band,
            from: source.child("SrcRect").map(rectangle).transpose()?,
            to: source.child("DstRect").map(rectangle).transpose()?,
            no_data: source.number_of("NODATA")?,
            scaling: Some(scaling).filter(|scaling| *scaling != [1.0, 0.0]),
            is_interpolated: source.is("AveragedSource")
                || source.attribute("resampling").is_some_and(|kind| !kind.starts_with("near")),
        })
    }

    /// The VRT may be a stranger's, so it may name nothing but a plain file on this machine.
    pub fn file(&self, vrt: &Path) -> Result<PathBuf, String> {
        let name = &self.name;
        if name.starts_with("/vsi") || name.contains("://") || name.starts_with("\\\\") {
            return Err(format!(
                "has the source `{name}`, but Tropo reads only plain files on this machine. {CONVERT}"
            ));
        }
        let resolve = |beside: &Path| {
            paths::resolve(beside, Path::new(name)).map_err(|error| format!("its source {error}"))
        };
        // GDAL looks in the working folder unless it is told otherwise.
        let mut file = resolve(if self.is_relative { vrt } else { Path::new("") })?;
        if !file.exists() {
            file = resolve(vrt)?;
        }
        match file.is_file() {
            true => Ok(file),
            false => Err(format!("its source `{name}` is missing, or is not a plain file")),
        }
    }

    pub fn is_outside(&self, size: [usize; 2]) -> bool {
        let misses = |span: Span, count: usize| {
            span.start >= count as f64 || span.start + span.length <= 0.0
        };
        self.to.is_some_and(|[columns, rows]| misses(columns, size[0]) || misses(rows, size[1]))
    }

    /// Whether GDAL would give other values than the nearest sample's.
    pub fn is_approximated(&self) -> bool {
        let differ = |from: Span, to: Span| (from.length / to.length - 1.0).abs() > 1e-6;
        let spans = self.from.zip(self.to);
        self.is_interpolated
            && spans.is_some_and(|(from, to)| differ(from[0], to[0]) || differ(from[1], to[1]))
    }

    /// Calls `put` with each cell that it covers and the nearest of its own values, and counts them.
    pub fn paint<T: Copy>(
        &self,
        values: &[T],
        size: [usize; 2],
        mosaic: &mut [T],
        mosaic_size: [usize; 2],
        put: impl Fn(&mut T, T),
    ) -> usize {
        let [columns, rows] = [0, 1].map(|axis| {
            let covered = self.to.map_or(0..size[axis], |spans| spans[axis].indices());
            let indices = covered.start..covered.end.min(mosaic_size[axis]);
            Vec::from_iter(
                indices.filter_map(|index| Some((index, self.nearest(axis, size[axis], index)?))),
            )
        });
        for &(mosaic_row, row) in &rows {
            let (target, row) =
                (&mut mosaic[mosaic_row * mosaic_size[0]..], &values[row * size[0]..]);
            columns.iter().for_each(|&(to, from)| put(&mut target[to], row[from]));
        }
        columns.len() * rows.len()
    }

    /// One of its numbers goes into a cell, unless it is a void.
    pub fn put_number(&self, cell: &mut f32, value: f32, is_whole: bool) {
        if !value.is_nan() && Some(value) != self.no_data {
            let [ratio, offset] = self.scaling.unwrap_or([1.0, 0.0]);
            let scaled = value * ratio + offset;
            *cell = if is_whole { scaled.round() } else { scaled };
        }
    }

    /// Along one axis, which of the source's `count` cells lies at the centre of one of the mosaic's.
    pub fn nearest(&self, axis: usize, count: usize, index: usize) -> Option<usize> {
        let whole = Span { start: 0.0, length: count as f64 };
        let [from, to] = [self.from, self.to].map(|spans| spans.map_or(whole, |spans| spans[axis]));
        // A centre on the very line between two cells belongs to the later.
        let at = from.start + (index as f64 + 0.5 - to.start) * from.length / to.length + 1e-9;
        (to.indices().contains(&index) && (0.0..count as f64).contains(&at)).then_some(at as usize)
    }

    /// Whether it may cover any crossing of some columns and rows, which are in order.
    pub fn may_cover(&self, wanted: &[Vec<usize>; 2]) -> bool {
        let covers_any = |(span, wanted): (&Span, &Vec<usize>)| {
            let covered = span.indices();
            let next = wanted.get(wanted.partition_point(|index| *index < covered.start));
            next.is_some_and(|index| covered.contains(index))
        };
        self.to.is_none_or(|spans| spans.iter().zip(wanted).all(covers_any))
    }

    /// The source's rows for each of the mosaic's.
    pub fn stride(&self) -> f64 {
        self.from.zip(self.to).map_or(1.0, |(from, to)| from[1].length / to[1].length)
    }
}

impl Span {
    /// Of the cells whose centres it holds.
    fn indices(self) -> std::ops::Range<usize> {
        (self.start - 0.5).ceil() as usize..(self.start + self.length - 0.5).ceil() as usize
    }
}

fn rectangle(element: &Element) -> Result<[Span; 2], String> {
    let number = |name: &str| element.attribute(name)?.parse().ok().filter(|x: &f64| x.is_finite());
    let span = |start: &str, length: &str| {
        Some(Span { start: number(start)?, length: number(length).filter(|length| *length > 0.0)? })
    };
    let spans = span("xOff", "xSize").zip(span("yOff", "ySize"));
    spans.map(Into::into).ok_or(format!("has a {} that is not a rectangle", element.name))
}
