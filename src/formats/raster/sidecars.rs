//! The files beside a raster that say where it lies, what its numbers mean, and which are void.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use glam::{DAffine2, DVec2};

use super::aux_xml::AuxXml;
use super::decoded::{Content, MapRaster, System};
use super::{MAX_BYTES, Source, geotiff, picture, vrt};
use crate::formats::{packed, paths, read_limited, text};

pub const AUX_XML: &str = "aux.xml";
pub const MASK: &str = "msk";
const PRJ: &str = "prj";
/// Histograms and attribute tables make an `.aux.xml` long.
const MAX_TEXT_BYTES: u64 = 64 << 20;

/// Most take the place of the raster's own ending, but GDAL's follow it.
pub fn name_for(raster: &Path, ending: &str) -> PathBuf {
    match [AUX_XML, MASK].iter().any(|appended| ending.eq_ignore_ascii_case(appended)) {
        true => raster.with_added_extension(ending),
        false => raster.with_extension(ending),
    }
}

pub fn limit_bytes(ending: &str) -> u64 {
    if ending == MASK { MAX_BYTES } else { MAX_TEXT_BYTES }
}

pub fn find(raster: &Path, ending: &str) -> Option<PathBuf> {
    let unpacked = paths::has_ending(raster, &["gz", "bz2"]).then(|| raster.with_extension(""));
    let rasters = unpacked.as_deref().into_iter().chain([raster]);
    let mut names = rasters
        .flat_map(|raster| [name_for(raster, ending), name_for(raster, &ending.to_uppercase())]);
    names.find(|name| name.is_file())
}

pub fn read(raster: &Path, ending: &str) -> Option<Vec<u8>> {
    let (path, limit_bytes) = (find(raster, ending)?, limit_bytes(ending));
    packed::unpack(&path, read_limited(&path, limit_bytes).ok()?, limit_bytes).ok()
}

/// Every other file that reading a raster may use: its world file, `.prj`, `.aux.xml` and mask,
/// and a VRT's sources with theirs. All of them exist.
pub fn sidecars(path: &Path) -> Vec<PathBuf> {
    let endings =
        [&[PRJ, AUX_XML, MASK][..], &geotiff::WORLD_FILES, &picture::WORLD_FILES].concat();
    let (mut found, mut visited) = (BTreeSet::new(), BTreeSet::new());
    let mut rasters = vec![path.to_owned()];
    while let Some(raster) = rasters.pop() {
        if raster.canonicalize().is_ok_and(|real| visited.insert(real)) {
            found.extend(endings.iter().filter_map(|ending| find(&raster, ending)));
            rasters.extend(vrt::outline(&raster).into_iter().flat_map(|outline| outline.sources));
            found.insert(raster);
        }
    }
    found.remove(path);
    found.into_iter().collect()
}

impl Source<'_> {
    fn text_beside(&self, ending: &str) -> Option<String> {
        Some(text::decode(&(self.beside)(ending)?).0)
    }

    pub(super) fn prj(&self) -> System {
        self.text_beside(PRJ).map(|text| System::in_text(&text)).unwrap_or_default()
    }

    /// Its six numbers lead to the centre of a pixel.
    pub(super) fn world_file(&self, endings: &[&str]) -> Result<DAffine2, String> {
        let text = endings.iter().find_map(|ending| self.text_beside(ending));
        let text = text.ok_or(format!(
            "does not say where it lies. Put a world file, .{}, beside it",
            endings[0]
        ))?;
        let numbers: Option<Vec<f64>> =
            text.split_whitespace().map(|word| word.replace(',', ".").parse().ok()).collect();
        let numbers = numbers
            .and_then(|numbers| numbers.try_into().ok())
            .ok_or("has a world file that is not six numbers")?;
        Ok(DAffine2::from_cols_array(&numbers) * DAffine2::from_translation(DVec2::splat(-0.5)))
    }

    pub(super) fn aux_xml(&mut self) -> AuxXml {
        let text = self.text_beside(AUX_XML).filter(|text| !text.trim().is_empty());
        text.map_or(Ok(AuxXml::default()), |text| AuxXml::parse(&text)).unwrap_or_else(|cause| {
            self.warnings.push(format!("has a damaged .aux.xml file, which is not used: {cause}"));
            AuxXml::default()
        })
    }

    /// Its no-data value, and the `.msk` file beside it.
    pub(super) fn apply_masks(&mut self, raster: &mut MapRaster) {
        if let Content::Numbers(band) = &mut raster.content {
            band.info.mark_voids(&mut band.values);
        }
        match (self.beside)(MASK).map(|bytes| geotiff::decode_mask(bytes, raster.size)) {
            Some(Ok(mask)) => raster.mask(&mask),
            Some(Err(cause)) => {
                self.warnings.push(format!("its .msk file is not used: it {cause}"))
            }
            None => {}
        }
    }
}
