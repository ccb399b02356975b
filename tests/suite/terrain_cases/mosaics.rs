//! VRTs that GDAL's own programs do not write.

use bevy_tropo::formats::raster;

use super::{Draft, assert_height, made, read, refusal};
use crate::elevation::tile_bytes;
use crate::support::program::{Desk, assert_mentions};

/// 48 × 48 cells where a [`Draft`] lies.
pub fn vrt(band: &str, sources: &[&str]) -> String {
    let source = |name: &&str| {
        format!(
            r#"<SimpleSource><SourceFilename relativeToVRT="1">{name}</SourceFilename></SimpleSource>"#
        )
    };
    format!(
        r#"<VRTDataset rasterXSize="48" rasterYSize="48"><SRS>EPSG:4326</SRS>
        <GeoTransform>-71.3005, 0.001, 0, 44.3005, 0, -0.001</GeoTransform>
        <VRTRasterBand dataType="Float32" band="1">{band}{}</VRTRasterBand></VRTDataset>"#,
        String::from_iter(sources.iter().map(source))
    )
}

#[test]
fn a_source_keeps_its_unit_and_the_later_lies_on_top() {
    let (desk, in_feet) = (Desk::new(), Draft { unit: Some("ft"), ..Draft::new() });
    desk.write("low & wide.tif", in_feet.bytes(|_, _| 1000.0));
    desk.write("east.tif", in_feet.bytes(|x, _| if x < 24.0 { f32::NAN } else { 2000.0 }));
    let (heights, _) = read(&desk.write("a.vrt", vrt("", &["low &amp; wide.tif", "east.tif"])));
    assert_height(heights.height_m(44.29, -71.29), 304.8);
    assert_height(heights.height_m(44.29, -71.26), 609.6);

    desk.write("N44W072.hgt", tile_bytes(|column, row| 100 + column + 10 * row));
    assert_height(
        read(&desk.write("b.vrt", vrt("", &["N44W072.hgt"]))).0.height_m(44.298, -71.297),
        123.0,
    );
    let mixed = desk.write("c.vrt", vrt("", &["N44W072.hgt", "east.tif"]));
    assert_mentions(refusal(&mixed), &["east.tif", "different units"]);
}

#[test]
fn a_vrt_names_only_plain_local_files_and_never_itself() {
    let desk = Desk::new();
    desk.write("b.vrt", vrt("", &["a.vrt"]));
    desk.write("folder/notes.txt", "");
    for (source, cause) in [
        ("a.vrt", "its own source"),
        ("b.vrt", "its own source"),
        ("gone.tif", "`gone.tif` is missing"),
        ("folder", "not a plain file"),
        ("/vsizip/tiles.zip/a.tif", "only plain files"),
        ("file:///a.tif", "only plain files"),
    ] {
        let path = desk.write("a.vrt", vrt("", &[source]));
        assert_mentions(refusal(&path), &["a.vrt", cause]);
        assert!(raster::sidecars(&path).len() <= 1);
    }
    assert_mentions(refusal(&made("warped.vrt")), &["VRTWarpedDataset", "gdal_translate"]);
    assert_mentions(refusal(&desk.write("cut.vrt", &vrt("", &["a.tif"])[..200])), &["damaged VRT"]);
    let bytes = std::fs::read(made("mosaic.vrt")).unwrap();
    assert_mentions(
        raster::decode(&made("mosaic.vrt"), bytes).unwrap_err(),
        &["cannot be reached"],
    );
}

#[test]
fn vrts_that_multiply_one_another_are_stopped() {
    let desk = Desk::new();
    desk.write("0", Draft { side: 2, ..Draft::new() }.bytes(|_, _| 5.0));
    for level in 1..=6 {
        let text = vrt("", &[&*(level - 1).to_string(); 50]).replace("\"48\"", "\"2\"");
        desk.write(&level.to_string(), text);
    }
    assert_mentions(refusal(&desk.path("6")), &["20,000 sources"]);
}
