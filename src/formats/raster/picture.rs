//! PNG and JPEG: a web map's tile, of heights or of colours, or any picture with a world file.

use std::io::Cursor;
use std::ops::RangeInclusive;
use std::path::Path;

use glam::DVec2;

use super::decoded::{Content, Decoded, MapRaster};
use super::placing::reverse_rows;
use super::{Source, sidecars};
use crate::field::{Heightfield, MapPicture, Placement};
use crate::geo::WebTile;

pub(super) const WORLD_FILES: [&str; 6] = ["pgw", "jgw", "wld", "pngw", "jpgw", "jpw"];

pub(super) fn is_one(start: &[u8]) -> bool {
    start.starts_with(b"\x89PNG\r\n")
        || start.starts_with(b"\xff\xd8\xff") && start.get(3) >= Some(&0xc0)
}

pub(super) fn is_placed(path: &Path) -> bool {
    let places_it = |aux: Vec<u8>| String::from_utf8_lossy(&aux).contains("<GeoTransform>");
    tile_of(path).is_some()
        || WORLD_FILES.iter().any(|ending| sidecars::find(path, ending).is_some())
        || sidecars::read(path, sidecars::AUX_XML).is_some_and(places_it)
}

/// From a path that ends in `12/646/1400.png`, `12_646_1400.png` or the like.
fn tile_of(path: &Path) -> Option<WebTile> {
    let text = std::path::absolute(path).ok()?.with_extension("").to_string_lossy().into_owned();
    let mut numbers = text
        .trim_end_matches("@2x")
        .rsplit(['/', '\\', '_', '-'])
        .map(|part| part.trim_start_matches(['x', 'y', 'z']).parse().ok());
    let (y, x) = (numbers.next()??, numbers.next()??);
    WebTile::new(numbers.next()??, x, y)
}

/// How a tile's 24 bits hold a height.
struct Encoding {
    /// Those of heights on earth.
    reds: RangeInclusive<u8>,
    step_m: f32,
    zero_m: f32,
}

/// Terrain-RGB and terrarium.
const ENCODINGS: [Encoding; 2] = [
    Encoding { reds: 0..=2, step_m: 0.1, zero_m: -10_000.0 },
    Encoding { reds: 84..=162, step_m: 1.0 / 256.0, zero_m: -32_768.0 },
];
/// With more stray pixels than one in so many, a tile is not one of heights.
const STRAYS_ONE_IN: usize = 16;

/// Rows from the north.
pub(crate) struct Pixels {
    size: [usize; 2],
    colors: Vec<[u8; 4]>,
}

impl Pixels {
    pub fn decode(bytes: &[u8]) -> Result<Self, String> {
        let damaged =
            |error: &dyn std::fmt::Display| format!("is a damaged picture, or too large ({error})");
        let reader = image::ImageReader::new(Cursor::new(bytes))
            .with_guessed_format()
            .map_err(|error| damaged(&error))?;
        let picture = reader.decode().map_err(|error| damaged(&error))?.into_rgba8();
        let size = [picture.width() as usize, picture.height() as usize];
        super::check_size(size)?;
        Ok(Self { size, colors: picture.pixels().map(|pixel| pixel.0).collect() })
    }

    /// Black and clear pixels are missing.
    fn measured(&self) -> impl Iterator<Item = &[u8; 4]> + Clone {
        self.colors.iter().filter(|color| color[..3] != [0; 3] && color[3] > 0)
    }

    pub fn is_blank(&self) -> bool {
        self.measured().next().is_none()
    }

    /// On earth, the two encodings use no red in common. A few pixels may be stray.
    fn encoding(&self) -> Option<&'static Encoding> {
        let count = self.measured().count();
        ENCODINGS.iter().find(|encoding| {
            let strays = self.measured().filter(|color| !encoding.reds.contains(&color[0]));
            count > 0 && strays.count() <= count / STRAYS_ONE_IN
        })
    }

    /// Heights change their red far more seldom than their blue; a picture changes all bands alike.
    fn looks_like_heights(&self) -> bool {
        let steps = self
            .colors
            .windows(2)
            .map(|pair| [0, 1, 2].map(|band| u64::from(pair[0][band].abs_diff(pair[1][band]))));
        // Such a step is 2 km or more, and leads to a stray pixel or a void.
        let is_jump = |step: &[u64; 3]| step[0] > 8;
        let has_few_jumps =
            steps.clone().filter(is_jump).count() <= self.colors.len() / STRAYS_ONE_IN;
        let (mut red, mut others) = (0, 0);
        for step in steps.filter(|step| !(has_few_jumps && is_jump(step))) {
            red += step[0];
            others += step[1] + step[2];
        }
        self.encoding().is_some() && 20 * red <= others
    }

    fn placement(&mut self, tile: WebTile) -> Placement {
        reverse_rows(&mut self.colors, self.size[0]);
        let sides = DVec2::from(self.size.map(|count| count as f64));
        // Every tile of a zoom is as fine as its neighbours, but for the latitude.
        Placement::projected(tile.region(), self.size, tile.side_m() / sides.y, |lat, lon| {
            tile.share_of(lat, lon) * sides - 0.5
        })
    }

    /// As terrarium or terrain-RGB.
    pub fn into_heights(mut self, tile: WebTile) -> Result<Heightfield, String> {
        let &Encoding { step_m, zero_m, .. } =
            self.encoding().ok_or("holds neither terrarium nor terrain-RGB heights")?;
        let placement = self.placement(tile);
        let height_m = |[r, g, b, alpha]: &[u8; 4]| match u32::from_be_bytes([0, *r, *g, *b]) {
            code if code == 0 || *alpha == 0 => f32::NAN,
            code => (code as f32 + (zero_m / step_m).round()) * step_m,
        };
        Heightfield::of_web_tile(placement, self.colors.iter().map(height_m).collect())
            .map_err(|invalid| format!("its {invalid}"))
    }

    pub fn into_picture(mut self, tile: WebTile) -> MapPicture {
        MapPicture::placed(self.placement(tile), self.colors)
    }
}

pub(super) fn decode(bytes: &[u8], source: &mut Source) -> Result<Decoded, String> {
    let pixels = Pixels::decode(bytes)?;
    let (world_file, aux) = (source.world_file(&WORLD_FILES), source.aux_xml());
    if let Some(tile) = tile_of(source.path).filter(|_| world_file.is_err()) {
        if pixels.is_blank() {
            return Err("is all black, which marks a tile with no data".to_owned());
        } else if pixels.looks_like_heights() {
            return pixels.into_heights(tile).map(Decoded::HeightTile);
        } else if aux.to_map.is_none() {
            return Ok(Decoded::PictureTile(pixels.into_picture(tile)));
        }
    }
    // The header's bit depth and colour type.
    if bytes.starts_with(b"\x89PNG") && bytes.get(24..26) == Some(&[16, 0]) {
        source.warnings.push(
            "has one band of 16 bits, and is taken as a grey picture, not as heights. If it holds heights, convert it to GeoTIFF".to_owned(),
        );
    }
    let mut raster = MapRaster::new(pixels.size, Content::Colors(pixels.colors));
    raster.to_map = aux.to_map.map_or(world_file, Ok).map_err(|cause| {
        format!("{cause}, or name a web tile after its zoom, x and y, as in 12_646_1400.png")
    });
    raster.system = aux.system.or(source.prj());
    source.apply_masks(&mut raster);
    Ok(Decoded::Map(raster))
}
