use std::io::{self, Write};
use std::path::Path;

use zip::write::SimpleFileOptions;

use super::picture::{self, Colors};
use super::{StreamedExport, escaped};
use crate::FileError;
use crate::formats::write_seekable_atomically;
use crate::geo::{Above, Region, wrap_degrees};

pub fn write(path: &Path, export: &StreamedExport) -> Result<(), FileError> {
    write_seekable_atomically(path, |out| {
        let (colors, options) = (Colors::of(export)?, SimpleFileOptions::default());
        let mut archive = zip::ZipWriter::new(out);
        archive.start_file("doc.kml", options)?;
        archive.write_all(document(export, &colors).as_bytes())?;
        archive.start_file("coverage.png", options)?;
        picture::encode(export, &colors, &mut archive)?;
        archive.finish().map(drop).map_err(io::Error::from)
    })
}

fn document(export: &StreamedExport, colors: &Colors) -> String {
    let Region { south, north, west, east } = export.region();
    let (title, legend) = (escaped(&export.describe_layer(0)), escaped(&legend(export, colors)));
    let placemarks = export.emitters.iter().map(|(name, emitter, at)| {
        let mode = if at.above == Above::Ground { "relativeToGround" } else { "absolute" };
        format!(
            "  <Placemark><name>{}</name><description>{} MHz, {:.1} dBm EIRP{}</description>\
             <Point><extrude>1</extrude><altitudeMode>{mode}</altitudeMode>\
             <coordinates>{},{},{}</coordinates></Point></Placemark>\n",
            escaped(name),
            emitter.frequency_mhz,
            emitter.eirp_dbm(),
            if emitter.enabled { "" } else { ", switched off" },
            wrap_degrees(at.lon),
            at.lat,
            at.height_m
        )
    });
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2">
<Document>
  <name>{title}</name>
  <GroundOverlay>
    <name>{title}</name>
    <description>{legend}</description>
    <Icon><href>coverage.png</href></Icon>
    <LatLonBox><north>{north}</north><south>{south}</south><east>{east}</east><west>{west}</west></LatLonBox>
  </GroundOverlay>
{}</Document>
</kml>
"#,
        String::from_iter(placemarks)
    )
}

/// HTML, as a description is.
fn legend(export: &StreamedExport, colors: &Colors) -> String {
    let coverage = export.study.coverage();
    let entries: Vec<(f32, String)> = if coverage.view.names_servers() {
        (1u16..)
            .zip(export.emitters)
            .map(|(number, emitter)| (coverage.colored_value(number.into()), emitter.0.clone()))
            .collect()
    } else {
        let values =
            (0..=6u8).rev().map(|step| colors.scale.value_at(colors.range, f32::from(step) / 6.0));
        let shown = |value: f32| {
            if value.abs() < 0.01 && value != 0.0 {
                format!("{value:.1e}")
            } else {
                format!("{value:.1}")
            }
        };
        let interference =
            coverage.shows_interference().then(|| (f32::MIN, "lost to interference".to_owned()));
        values
            .map(|value| (value, format!("{} {}", shown(value), export.units)))
            .chain(interference)
            .collect()
    };
    let row = |(value, words): (f32, String)| {
        let [r, g, b, _] = colors.at(value);
        format!(
            "<tr><td bgcolor=\"#{r:02x}{g:02x}{b:02x}\" width=\"24\"></td><td>{}</td></tr>",
            escaped(&words)
        )
    };
    let notes = export.caution().into_iter().chain(export.credit());
    let notes = String::from_iter(notes.map(|note| format!("<p>{}</p>", escaped(&note))));
    format!("<table>{}</table>{notes}", String::from_iter(entries.into_iter().map(row)))
}
