//! Elevation files as users have them, with GDAL as the reference.

mod folders;
mod mosaics;
mod strays;
mod systems;
mod values;

use std::io::Cursor;
use std::path::{Path, PathBuf};

use bevy_tropo::field::Heightfield;
use bevy_tropo::formats::raster::{self, Raster, RasterOptions};
use tiff::encoder::{TiffEncoder, colortype};
use tiff::tags::Tag;

use crate::support::program::{Desk, assert_mentions, assert_near};
use crate::support::{data, fixture, table};

/// One of the files that `make.py` writes with GDAL.
fn made(name: &str) -> PathBuf {
    fixture("cases/terrain").join(name)
}

fn read_with(path: &Path, options: &RasterOptions) -> (Heightfield, Vec<String>) {
    let mut warnings = Vec::new();
    match raster::read_with(path, options, &mut warnings).unwrap() {
        Raster::Elevation(heights) => (heights, warnings),
        other => panic!("{other:?}"),
    }
}

fn read(path: &Path) -> (Heightfield, Vec<String>) {
    read_with(path, &RasterOptions::default())
}

fn refusal(path: &Path) -> String {
    raster::read(path, None, &mut Vec::new()).unwrap_err().to_string()
}

#[track_caller]
fn assert_height(found_m: Option<f64>, expected_m: f64) {
    assert!(
        found_m.is_some_and(|found_m| (found_m - expected_m).abs() < 0.05),
        "{found_m:?} is not {expected_m}"
    );
}

/// Hills and valleys from about -1 to 1, with a column and a row.
fn relief(x: f32, y: f32) -> f32 {
    0.6 * (x / 7.0).sin() * (y / 9.0).cos()
        + 0.3 * (x / 3.1 + y / 4.3).sin()
        + 0.1 * (y / 1.7).sin()
}

/// A GeoTIFF of floats, to be written.
#[derive(Clone)]
struct Draft {
    side: usize,
    /// Of the first cell's centre.
    first: [f64; 2],
    step: f64,
    /// Each with its code.
    keys: Vec<[u16; 2]>,
    unit: Option<&'static str>,
}

impl Draft {
    /// 48 × 48 cells of 0.001°, in New Hampshire.
    fn new() -> Self {
        Self {
            side: 48,
            first: [-71.3, 44.3],
            step: 0.001,
            keys: vec![[1024, 2], [2048, 4326]],
            unit: None,
        }
    }

    /// The latitude and longitude of a cell.
    fn place(&self, x: f64, y: f64) -> (f64, f64) {
        (self.first[1] - y * self.step, self.first[0] + x * self.step)
    }

    fn bytes(&self, value: impl Fn(f32, f32) -> f32) -> Vec<u8> {
        let mut bytes = Cursor::new(Vec::new());
        let mut file = TiffEncoder::new(&mut bytes).unwrap();
        let side = self.side as u32;
        let mut image = file.new_image::<colortype::Gray32Float>(side, side).unwrap();
        let entries = self.keys.iter().flat_map(|[key, code]| [*key, 0, 1, *code]);
        let keys = Vec::from_iter([1, 1, 0, self.keys.len() as u16].into_iter().chain(entries));
        let tags = image.encoder();
        tags.write_tag(Tag::GeoKeyDirectoryTag, &keys[..]).unwrap();
        tags.write_tag(Tag::ModelPixelScaleTag, &[self.step, self.step, 0.0][..]).unwrap();
        tags.write_tag(
            Tag::ModelTiepointTag,
            &[0.5, 0.5, 0.0, self.first[0], self.first[1], 0.0][..],
        )
        .unwrap();
        if let Some(unit) = self.unit {
            let item = format!(r#"<Item name="UNITTYPE" sample="0" role="unittype">{unit}</Item>"#);
            tags.write_tag(Tag::Unknown(42112), &*format!("<GDALMetadata>{item}</GDALMetadata>"))
                .unwrap();
        }
        let cells =
            (0..side * side).map(|index| value((index % side) as f32, (index / side) as f32));
        image.write_data(&Vec::from_iter(cells)).unwrap();
        bytes.into_inner()
    }
}

#[test]
fn each_form_of_a_hill_reads_as_in_gdal_and_with_no_doubt() {
    let rows = table(&made("expected.csv"));
    for row in &rows {
        let name = row.text("file");
        let (heights, warnings) = read(&made(name));
        assert!(
            warnings.iter().all(|warning| warning.contains("voids were filled")),
            "{warnings:?}"
        );
        let (lat, lon) = (row.number("lat"), row.number("lon"));
        let found_m = heights.height_m(lat, lon);
        if row.text("metres").is_empty() {
            // Beyond the survey there is nothing, and a hole is filled from the hill's flank.
            let known = rows.iter().filter(|row| row.text("file") == name);
            let foot_m =
                known.filter_map(|row| row.text("metres").parse().ok()).fold(f64::MAX, f64::min);
            assert!(
                found_m.is_none_or(|m| heights.filled_voids() > 0 && m > foot_m),
                "{name}: {found_m:?}"
            );
        } else {
            let error_m = (found_m.unwrap() - row.number("metres")).abs();
            assert!(error_m < 0.05, "{name} is {error_m} m off at {lat}, {lon}");
        }
    }
    assert!(rows.len() > 120);
}

#[test]
fn a_refusal_gives_the_true_cause() {
    let (desk, whole) = (Desk::new(), std::fs::read(made("zstd.tif")).unwrap());
    assert_mentions(refusal(&made("lzma.tif")), &["lzma.tif", "LZMA", "gdal_translate"]);
    assert_mentions(refusal(&desk.write("cut.tif", &whole[..1500])), &["cut.tif", "cut short"]);
    let baseline = desk.write("alone.tif", std::fs::read(made("baseline.tif")).unwrap());
    assert_mentions(refusal(&baseline), &["where it lies", ".tfw"]);
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn files_cut_from_srtm_give_their_true_heights() {
    const SUMMIT: &str = "44.2706,-71.3033";
    let desk = Desk::new();
    // GDAL's values, read bilinearly.
    for (name, at, expected_m, warning) in [
        ("dem-and-aspect", SUMMIT, 1907.1, "aspect.tif: is left out"),
        ("compound_scale_low.tif", "44.31,-71.35", 795.0, ""),
        ("unit_dm.tif", "44.26,-71.25", 618.0, ""),
        ("stateplane_ft_undeclared.tif", SUMMIT, 1903.75, "taken as feet"),
        ("grads.tif", SUMMIT, 1865.96, ""),
        ("sparse_deflate.tif", SUMMIT, 1907.1, ""),
        ("c_ZSTD.tif", SUMMIT, 1907.1, ""),
        ("c_LERC.tif", SUMMIT, 1907.1, ""),
        ("a.vrt", SUMMIT, 1907.1, ""),
        ("tfw_aux.tif", SUMMIT, 1902.54, ""),
    ] {
        let path = data(&format!("../cases/terrain/{name}"));
        let (printed, warnings) =
            desk.run(&["probe", path.to_str().unwrap(), "--at", at, "--json"]);
        let probe: serde_json::Value = serde_json::from_str(&printed).unwrap();
        assert_near(&probe["ground_m"], expected_m, 0.5);
        assert!(
            warnings.contains(warning) && warnings.is_empty() == warning.is_empty(),
            "{warnings}"
        );
    }
    let (holed, warnings) = read(&data("../cases/terrain/undeclared_9999.tif"));
    assert_eq!((holed.extremes(), holed.filled_voids()), (((468.0, 1849.0), 144 * 120 - 100), 100));
    assert_mentions(&warnings[0], &["-9999"]);
    let (warped, _) = read(&data("../cases/terrain/stateplane_ft_undeclared.tif"));
    assert!(warped.range_m().0 > 460.0);
    let (sparse, _) = read(&data("../cases/terrain/sparse_deflate.tif"));
    assert_eq!((sparse.height_m(44.05, -71.08), sparse.extremes().1), (None, 144 * 120));
}
