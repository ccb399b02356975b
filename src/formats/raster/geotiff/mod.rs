//! GeoTIFF, classic or big. Its first image is read, with its mask. Only `windows` reads overviews.

mod blocks;
mod keys;
mod windows;

use blocks::{Tiff, fault, is_alpha, size_of_image};
use glam::{DAffine2, DVec2};
use keys::GeoKeys;
use tiff_reader::Ifd;
pub use windows::open;

use super::aux_xml::AuxXml;
use super::decoded::{Band, BandInfo, Content, MapRaster};
use super::xml::Element;
use super::{Source, height_unit, names};

pub const WORLD_FILES: [&str; 4] = ["tfw", "tifw", "tiffw", "wld"];

const SUBFILE_TYPE: u16 = 254;
const PIXEL_SCALE: u16 = 33550;
const TIE_POINTS: u16 = 33922;
const TRANSFORMATION: u16 = 34264;
const GDAL_METADATA: u16 = 42112;
const GDAL_NO_DATA: u16 = 42113;

const BLACK_IS_ZERO: u16 = 1;
const PALETTE: u16 = 3;
/// The flags of a subfile type.
const OVERVIEW: u32 = 1;
const MASK: u32 = 4;

pub fn is_one(start: &[u8]) -> bool {
    [b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"].iter().any(|magic| start.starts_with(*magic))
}

fn doubles(image: &Ifd, tag: u16) -> Vec<f64> {
    image.tag(tag).and_then(|tag| tag.value.as_f64_vec()).unwrap_or_default()
}

fn text(image: &Ifd, tag: u16) -> &str {
    image.tag(tag).and_then(|tag| tag.value.as_str()).unwrap_or_default()
}

fn subfile_type(image: &Ifd) -> u32 {
    image.tag(SUBFILE_TYPE).and_then(|tag| tag.value.as_u32()).unwrap_or(0)
}

pub fn decode(bytes: Vec<u8>, source: &mut Source) -> Result<MapRaster, String> {
    let tiff = Tiff::open(bytes)?;
    let image = &tiff.images()[0];
    let size = size_of_image(image);
    super::check_size(size)?;
    if tiff.has_lost_images {
        source.warnings.push("has damaged overviews or a damaged mask, which are not used".into());
    }
    let (keys, aux) = (GeoKeys::of(image), source.aux_xml());
    let bands = Bands::of(image, &keys, &aux)?;
    let mut raster = match bands.of_numbers(image, source.band)? {
        Some(band) => numbers(&tiff, &bands, band)?,
        None => picture(&tiff, bands.infos[0].no_data)?,
    };
    let is_mask = |other: &&Ifd| subfile_type(other) == MASK && size_of_image(other) == size;
    if let Some(mask) = tiff.images()[1..].iter().find(is_mask) {
        match tiff.numbers(mask, 0, 0.0) {
            Ok(mask) => raster.mask(&mask),
            Err(cause) => source.warnings.push(format!("its mask is not used: it {cause}")),
        }
    }
    place(&mut raster, image, &keys, aux, source);
    source.apply_masks(&mut raster);
    Ok(raster)
}

/// As in GDAL, the `.aux.xml` comes before the tags, and they before a world file.
fn place(raster: &mut MapRaster, image: &Ifd, keys: &GeoKeys, aux: AuxXml, source: &Source) {
    raster.to_map =
        match aux.to_map.or_else(|| transform(image, keys)) {
            Some(to_map) => Ok(to_map),
            None if doubles(image, TIE_POINTS).len() > 6 => source
                .world_file(&WORLD_FILES)
                .or(Err("is placed by control points. Put it on a map first, as with `gdalwarp`"
                    .to_owned())),
            None => source.world_file(&WORLD_FILES),
        };
    raster.system = aux.system.or(keys.system());
    if !matches!(raster.system.horizontal, Some(Ok(_))) {
        raster.system = std::mem::take(&mut raster.system).or(source.prj());
    }
}

/// The values of a `.msk` file, for a raster of a size.
pub fn decode_mask(bytes: Vec<u8>, size: [usize; 2]) -> Result<Vec<f32>, String> {
    let tiff = Tiff::open(bytes)?;
    let image = &tiff.images()[0];
    match size_of_image(image) {
        same if same == size => tiff.numbers(image, 0, 0.0),
        [width, length] => Err(format!("has another size, {width} × {length}")),
    }
}

struct Bands {
    /// At least one.
    infos: Vec<BandInfo>,
    alpha: Option<usize>,
    /// Whether their samples are unsigned and of at most 8 bits.
    are_bytes: bool,
}

impl Bands {
    fn of(image: &Ifd, keys: &GeoKeys, aux: &AuxXml) -> Result<Self, String> {
        let count = usize::from(image.samples_per_pixel().max(1));
        let metadata = Element::parse(text(image, GDAL_METADATA)).unwrap_or_default();
        let no_data = text(image, GDAL_NO_DATA).trim().replace(',', ".").parse().ok();
        let info = |band: usize| {
            let in_tags =
                BandInfo { no_data, ..info_in(&metadata, band) }.or(z_scaling(image, keys));
            // Only for the scale do the tags come first.
            let scaling =
                BandInfo { scale: in_tags.scale, offset: in_tags.offset, ..BandInfo::default() };
            scaling.or(aux.band(band)).or(in_tags)
        };
        let extras = image.extra_samples().map_err(fault)?;
        let first_extra = count.saturating_sub(extras.len());
        let alpha = extras.iter().position(is_alpha).map(|at| first_extra + at);
        let bits = image.bits_per_sample().map_err(fault)?;
        let formats = image.sample_format().map_err(fault)?;
        Ok(Self {
            infos: (0..count.min(64)).map(info).collect(),
            alpha: alpha.filter(|band| (1..count).contains(band)),
            are_bytes: bits.iter().all(|bits| *bits <= 8) && !formats.contains(&2),
        })
    }

    /// The band that may hold heights; `None` for a picture.
    fn of_numbers(&self, image: &Ifd, wanted: Option<usize>) -> Result<Option<usize>, String> {
        let count = self.infos.len() - usize::from(self.alpha.is_some());
        let is_plain_grey =
            image.photometric_interpretation().is_none_or(|model| model == BLACK_IS_ZERO)
                && image.bits_per_sample().is_ok_and(|bits| bits.first() == Some(&8));
        let is_elevation =
            |info: &BandInfo| info.description.as_deref().is_some_and(names::says_elevation);
        match wanted {
            Some(band) if band >= self.infos.len() => Err(format!("has no band {}", band + 1)),
            Some(band) => Ok((!self.are_bytes || is_plain_grey).then_some(band)),
            None if self.are_bytes => Ok((is_plain_grey && count < 3).then_some(0)),
            None if count == 1 => Ok(Some(0)),
            None => self.infos.iter().position(is_elevation).map(Some).ok_or(format!(
                "has {count} bands, none of which is named as elevation, and is not a picture of 8 bits. Take out the heights, as with `gdal_translate -b 1`"
            )),
        }
    }
}

fn info_in(metadata: &Element, band: usize) -> BandInfo {
    let item = |attribute: &str, wanted: &str| {
        let found = metadata.all("Item").find(|item| {
            item.attribute(attribute).is_some_and(|value| value.eq_ignore_ascii_case(wanted))
                && item.attribute("sample").is_none_or(|sample| sample.parse() == Ok(band))
        });
        found.map(Element::text).filter(|text| !text.is_empty())
    };
    let number = |role| item("role", role)?.parse().ok();
    // Files that came from NetCDF keep its attribute.
    let units = item("name", "units").filter(|unit| height_unit::metres_in(unit).is_some());
    BandInfo {
        no_data: None,
        scale: number("scale"),
        offset: number("offset"),
        unit: item("role", "unittype").or(units).map(String::from),
        description: item("role", "description").map(String::from),
    }
}

/// With a vertical system, the scale and the offset are those of the third axis.
fn z_scaling(image: &Ifd, keys: &GeoKeys) -> BandInfo {
    match (&doubles(image, PIXEL_SCALE)[..], &doubles(image, TIE_POINTS)[..]) {
        // Some old writers repeat the size of a cell there.
        (&[across, _, scale], &[_, _, value, _, _, height])
            if keys.has_vertical_system() && scale != 0.0 && (scale != across || keys.is_1_1()) =>
        {
            let offset = Some((height - value * scale) as f32);
            BandInfo { scale: Some(scale as f32), offset, ..BandInfo::default() }
        }
        _ => BandInfo::default(),
    }
}

fn numbers(tiff: &Tiff, bands: &Bands, band: usize) -> Result<MapRaster, String> {
    let (image, info) = (&tiff.images()[0], bands.infos[band].clone());
    let values = tiff.numbers(image, band, info.no_data.unwrap_or(0.0))?;
    let content = Content::Numbers(Band { values, info, is_bytes: bands.are_bytes });
    let mut raster = MapRaster::new(size_of_image(image), content);
    if let Some(alpha) = bands.alpha {
        raster.mask(&tiff.numbers(image, alpha, 0.0)?);
    }
    Ok(raster)
}

fn picture(tiff: &Tiff, no_data: Option<f32>) -> Result<MapRaster, String> {
    let image = &tiff.images()[0];
    let mut colors = tiff.colors(image)?;
    if let Some(no_data) = no_data {
        if image.photometric_interpretation() == Some(PALETTE) {
            let entries = colors.iter_mut().zip(tiff.numbers(image, 0, no_data)?);
            entries.filter(|(_, entry)| *entry == no_data).for_each(|(color, _)| color[3] = 0);
        } else {
            let is_void =
                |color: &&mut [u8; 4]| color[..3].iter().all(|band| f32::from(*band) == no_data);
            colors.iter_mut().filter(is_void).for_each(|color| color[3] = 0);
        }
    }
    Ok(MapRaster::new(size_of_image(image), Content::Colors(colors)))
}

/// From columns and rows to the map's coordinates.
fn transform(image: &Ifd, keys: &GeoKeys) -> Option<DAffine2> {
    let [matrix, scale, ties] =
        [TRANSFORMATION, PIXEL_SCALE, TIE_POINTS].map(|tag| doubles(image, tag));
    let columns = match (&matrix[..], &scale[..], &ties[..]) {
        (&[xx, xy, _, x, yx, yy, _, y, ..], ..) => [xx, yx, xy, yy, x, y],
        (_, &[across, down, ..], &[column, row, _, x, y, ..]) => {
            [across, 0.0, 0.0, -down, x - column * across, y + row * down]
        }
        _ => return None,
    };
    let to_map = DAffine2::from_cols_array(&columns);
    let to_corner = DAffine2::from_translation(DVec2::splat(-0.5));
    Some(if keys.has_point_pixels() { to_map * to_corner } else { to_map })
}
