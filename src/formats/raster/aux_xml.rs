//! The `.aux.xml` file in which GDAL and ArcGIS keep what a format cannot hold.

use glam::DAffine2;

use super::decoded::{BandInfo, System};
use super::xml::Element;

#[derive(Default)]
pub struct AuxXml {
    pub system: System,
    pub to_map: Option<DAffine2>,
    /// By their numbers, which count from 1.
    bands: Vec<(usize, BandInfo)>,
}

impl AuxXml {
    pub fn parse(text: &str) -> Result<Self, String> {
        let root = Element::parse(text)?;
        let arcgis_system = root.all("Metadata").find_map(|metadata| {
            metadata.child("GeodataXform")?.child("SpatialReference")?.text_of("WKT")
        });
        let mut bands = Vec::new();
        for band in root.all("PAMRasterBand") {
            let number = band.attribute("band").and_then(|number| number.parse().ok());
            bands.push((number.unwrap_or(1), band_info(band)?));
        }
        Ok(Self {
            system: root.text_of("SRS").or(arcgis_system).map(System::in_text).unwrap_or_default(),
            to_map: root.geo_transform()?,
            bands,
        })
    }

    pub fn band(&self, index: usize) -> BandInfo {
        let found = self.bands.iter().find(|(number, _)| *number == index + 1);
        found.map(|(_, info)| info.clone()).unwrap_or_default()
    }
}

/// A VRT's bands have the same elements.
pub fn band_info(band: &Element) -> Result<BandInfo, String> {
    Ok(BandInfo {
        no_data: band.number_of("NoDataValue")?,
        scale: band.number_of("Scale")?,
        offset: band.number_of("Offset")?,
        unit: band.text_of("UnitType").map(String::from),
        description: band.text_of("Description").map(String::from),
    })
}
