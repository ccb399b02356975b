//! Reads a VRT's sources, and puts them together.

use std::path::Path;

use super::piece::Piece;
use super::{CONVERT, Nesting, holds_bytes};
use crate::formats::raster::aux_xml::band_info;
use crate::formats::raster::decode_file;
use crate::formats::raster::decoded::{Band, BandInfo, Content, Decoded, MapRaster, System};
use crate::formats::raster::height_unit::metres_in;
use crate::formats::raster::placing::reverse_rows;
use crate::formats::raster::xml::Element;

/// A VRT whose sources are being put together.
pub struct Mosaic<'a> {
    pub vrt: &'a Path,
    pub size: [usize; 2],
    pub nesting: &'a mut Nesting,
    pub warnings: &'a mut Vec<String>,
}

pub fn read_source(
    file: &Path,
    band: Option<usize>,
    nesting: &mut Nesting,
    warnings: &mut Vec<String>,
) -> Result<MapRaster, String> {
    match decode_file(file, band, nesting, warnings)
        .map_err(|error| format!("its source {error}"))?
    {
        Decoded::Map(raster) => Ok(raster),
        Decoded::Posts(mut posts) => {
            reverse_rows(&mut posts.heights_m, posts.size[0]);
            Ok(MapRaster::of_metres(posts.size, posts.heights_m))
        }
        _ => Err(format!(
            "its source {} is a web tile. Open the tiles' folder instead",
            file.display()
        )),
    }
}

impl Mosaic<'_> {
    fn read(&mut self, piece: &Piece, band: Option<usize>) -> Result<MapRaster, String> {
        let (file, mut warnings) = (piece.file(self.vrt)?, Vec::new());
        let raster = read_source(&file, band, self.nesting, &mut warnings)?;
        let name = &piece.name;
        self.warnings.extend(warnings.iter().map(|cause| format!("its source {name}: {cause}")));
        Ok(raster)
    }

    pub fn of_colors(&mut self, pieces: &[Piece]) -> Result<MapRaster, String> {
        let size = self.size;
        let mut colors = vec![[0; 4]; size[0] * size[1]];
        for piece in pieces.iter().filter(|piece| !piece.is_outside(size)) {
            let raster = self.read(piece, None)?;
            let Content::Colors(part) = raster.content else {
                return Err(format!(
                    "colours its source {}, which has none. {CONVERT}",
                    piece.name
                ));
            };
            let painted = piece.paint(&part, raster.size, &mut colors, size, |cell, color| {
                let is_void = color[..3].iter().all(|band| Some(f32::from(*band)) == piece.no_data);
                if color[3] > 0 && !is_void {
                    *cell = color;
                }
            });
            self.nesting.count_source(part.len() + painted)?;
        }
        Ok(MapRaster::new(size, Content::Colors(colors)))
    }

    pub fn of_numbers(&mut self, band: &Element, pieces: &[Piece]) -> Result<MapRaster, String> {
        let size = self.size;
        let stated = band_info(band).map_err(|cause| format!("is a damaged VRT: {cause}"))?;
        let is_whole = band.attribute("dataType").is_none_or(|kind| !kind.contains("Float"));
        let mut values = vec![f32::NAN; size[0] * size[1]];
        // GDAL leaves a source's unit behind, and older versions its scale too.
        let mut inherited: Option<(BandInfo, &Piece)> = None;
        let mut system = System::default();
        for piece in pieces.iter().filter(|piece| !piece.is_outside(size)) {
            let index = piece.band.ok_or("is a VRT of a mask, and holds no heights")?;
            let raster = self.read(piece, Some(index))?;
            let Content::Numbers(part) = raster.content else {
                return Err(format!("takes one band of the picture {}. {CONVERT}", piece.name));
            };
            let put = |cell: &mut f32, value| piece.put_number(cell, value, is_whole);
            let painted = piece.paint(&part.values, raster.size, &mut values, size, put);
            self.nesting.count_source(part.values.len() + painted)?;
            if piece.scaling.is_some() {
                continue;
            }
            system = system.or(raster.system);
            let info = BandInfo { no_data: None, ..part.info };
            let (first, first_piece) = inherited.get_or_insert_with(|| (info.clone(), piece));
            if meaning(stated.clone().or(info)) != meaning(stated.clone().or(first.clone())) {
                return Err(format!(
                    "joins {} and {}, whose heights have different units or scales. Open them one by one",
                    first_piece.name, piece.name
                ));
            }
        }
        self.nesting.samples += values.len() as u64;
        let info = stated.or(inherited.map(|(info, _)| info).unwrap_or_default());
        let content = Content::Numbers(Band { values, info, is_bytes: holds_bytes(band) });
        Ok(MapRaster { system, ..MapRaster::new(size, content) })
    }
}

/// The scale, the offset and the unit's millimetres.
pub fn meaning(info: BandInfo) -> ([f32; 2], f64) {
    (info.scaling(), (info.unit.as_deref().and_then(metres_in).unwrap_or(1.0) * 1e3).round())
}
