//! Units, no-data values and the files beside a raster.

use bevy_tropo::formats::raster::{self, HeightUnit, Raster, RasterOptions};

use super::{Draft, assert_height, made, read, read_with, refusal, relief};
use crate::elevation::zipped;
use crate::support::program::{Desk, assert_mentions};

fn hills_m(x: f32, y: f32) -> f32 {
    1000.0 + 400.0 * relief(x, y)
}

fn in_unit(unit: HeightUnit) -> RasterOptions {
    let mut options = RasterOptions::default();
    options.height_unit = Some(unit);
    options
}

#[test]
fn a_unit_is_known_by_any_of_its_spellings() {
    use HeightUnit::*;
    for (unit, spellings) in [
        (Metres, &["m", "Meters", "mètre", "m a.s.l.", "meters above NAVD88"][..]),
        (Decimetres, &["dm", "decimeter"]),
        (Centimetres, &["CM", "centimetres"]),
        (Feet, &["ft", "Foot", "feet_navd88", "international foot"]),
        (UsSurveyFeet, &["US survey foot", "Foot_US", "ftUS", "us-ft"]),
    ] {
        for spelling in spellings.iter().copied().chain([&*unit.to_string()]) {
            assert_eq!(spelling.parse(), Ok(unit), "{spelling}");
        }
    }
    for other in ["", "degrees", "m/s", "m s-1", "0.1 m", "dBm"] {
        assert_mentions(other.parse::<HeightUnit>().unwrap_err(), &["us-ft"]);
    }
}

#[test]
fn heights_with_no_unit_are_feet_only_where_something_says_so() {
    let desk = Desk::new();
    let in_feet = |x, y| hills_m(x, y) / 0.3048;
    let on_state_plane = Draft {
        first: [1_080_000.0, 645_000.0],
        step: 100.0,
        keys: vec![[1024, 1], [3072, 3437]],
        ..Draft::new()
    };
    let highest_m = read(&desk.write("m.tif", Draft::new().bytes(hills_m))).0.range_m().1.into();
    for draft in [on_state_plane, Draft::new()] {
        let path = desk.write("ft.tif", draft.bytes(in_feet));
        let (heights, warnings) = read(&path);
        assert_height(Some(heights.range_m().1.into()), highest_m);
        assert_mentions(&warnings[0], &["ft.tif", "taken as feet", "--elevation-unit m"]);
        let (heights, warnings) = read_with(&path, &in_unit(HeightUnit::Metres));
        assert!(heights.range_m().1 > 4000.0 && warnings.is_empty());
    }
    let in_tibet = Draft { first: [88.0, 31.0], ..Draft::new() };
    let (heights, warnings) = read(&desk.write("tibet.tif", in_tibet.bytes(in_feet)));
    assert!(heights.range_m().1 > 4000.0 && warnings.is_empty());
    let path = desk.write("cm.tif", in_tibet.bytes(|x, y| 100.0 * hills_m(x, y)));
    assert_mentions(refusal(&path), &["cm.tif", "--elevation-unit"]);
    assert_height(
        Some(read_with(&path, &in_unit(HeightUnit::Centimetres)).0.range_m().1.into()),
        highest_m,
    );
}

#[test]
fn a_unit_that_is_no_length_and_a_system_of_depths_are_reported() {
    let desk = Desk::new();
    let draft = Draft { unit: Some("degrees"), ..Draft::new() };
    assert_mentions(&read(&desk.write("a.tif", draft.bytes(hills_m))).1[0], &["`degrees`"]);
    let at_sea = Draft {
        first: [-40.0, 30.0],
        keys: vec![[1024, 2], [2048, 4326], [4096, 5715]],
        ..Draft::new()
    };
    let (heights, warnings) = read(&desk.write("b.tif", at_sea.bytes(|_, _| 3000.0)));
    assert_height(heights.solid_height_m(29.99, -39.99), -3000.0);
    assert_mentions(&warnings[0], &["depths"]);
}

#[test]
fn an_undeclared_code_is_a_void_but_the_same_depth_at_sea_is_not() {
    let (desk, draft) = (Desk::new(), Draft::new());
    let clean = read(&desk.write("clean.tif", draft.bytes(hills_m))).0.extremes().0;
    for code in [-9999.0, -99_999.0, -999.0, -9999.9, 32_767.0, 65_535.0, 9999.0] {
        let holed = |x: f32, y: f32| match (x - 30.0).abs().max((y - 8.0).abs()) {
            0.0..=1.0 => code,
            // As bilinear resampling leaves it.
            2.0 if code < -5000.0 && x == 32.0 => 0.5 * code,
            _ => hills_m(x, y),
        };
        let (heights, warnings) = read(&desk.write("a.tif", draft.bytes(holed)));
        assert_eq!(heights.extremes().0, clean, "{code}");
        assert_mentions(&warnings[0], &[&code.to_string(), "no-data"]);
    }
    let at_sea = Draft { first: [142.0, 11.4], ..Draft::new() };
    for code in [-9999.0, -999.0, -500.0] {
        let bed = |x: f32, y: f32| code + (20.0 * relief(x, y)).round();
        let (heights, warnings) = read(&desk.write("b.tif", at_sea.bytes(bed)));
        assert!(warnings.is_empty() && heights.extremes().1 == 48 * 48, "{warnings:?}");
    }
}

#[test]
fn zeros_around_an_inland_survey_are_void_and_around_an_island_are_sea() {
    let desk = Desk::new();
    let clipped =
        |x: f32, y: f32| if (x - 24.0).hypot(y - 24.0) < 20.0 { hills_m(x, y) } else { 0.0 };
    for (first, corner_m) in [([-71.3, 44.3], None), ([-40.0, 30.0], Some(0.0))] {
        let draft = Draft { first, ..Draft::new() };
        let (heights, warnings) = read(&desk.write("a.tif", draft.bytes(clipped)));
        let (lat, lon) = draft.place(1.0, 1.0);
        assert_eq!(
            (heights.height_m(lat, lon), warnings.is_empty()),
            (corner_m, corner_m.is_some())
        );
    }
}

#[test]
fn an_aux_xml_comes_before_the_tags_but_for_their_scale() {
    let desk = Desk::new();
    let aux = r#"<PAMDataset><SRS>EPSG:4326</SRS><GeoTransform>10, 0.001, 0, 46, 0, -0.001</GeoTransform>
        <PAMRasterBand band="1"><Scale>3</Scale><UnitType>ft</UnitType></PAMRasterBand></PAMDataset>"#;
    // GDAL reads 1432 m in column 20 of row 18.
    for (name, expected_ft) in [("hill.tif", 3.0 * 1432.0), ("scaled.tif", 1432.0)] {
        let (bytes, aux_name) = (std::fs::read(made(name)).unwrap(), format!("{name}.aux.xml"));
        let archive = desk.write("a.zip", zipped(&[(name, &bytes), (&aux_name, aux.as_bytes())]));
        desk.write(&aux_name, aux);
        for path in [desk.write(name, bytes), archive] {
            assert_height(read(&path).0.height_m(45.9815, 10.0205), expected_ft * 0.3048);
        }
    }
    desk.write("hill.tif.aux.xml", &aux[..100]);
    let (heights, warnings) = read(&desk.path("hill.tif"));
    assert_height(heights.height_m(44.2675, -71.2995), 1432.0);
    assert_mentions(&warnings[0], &["damaged .aux.xml"]);
}

#[test]
fn bytes_are_heights_once_they_have_a_unit() {
    let desk = Desk::new();
    let mut bytes = std::io::Cursor::new(Vec::new());
    let mut file = tiff::encoder::TiffEncoder::new(&mut bytes).unwrap();
    file.write_image::<tiff::encoder::colortype::Gray8>(2, 2, &[40; 4]).unwrap();
    let path = desk.write("a.tif", bytes.into_inner());
    desk.write("a.tfw", "0.01\n0\n0\n-0.01\n5\n52\n");
    assert!(matches!(raster::read(&path, None, &mut Vec::new()), Ok(Raster::Picture(_))));
    assert_height(read_with(&path, &in_unit(HeightUnit::Metres)).0.height_m(52.0, 5.0), 40.0);
}

#[test]
fn a_tiff_whose_overviews_are_lost_still_gives_its_heights() {
    let mut bytes = Draft::new().bytes(|_, _| 700.0);
    let directory = u32::from_le_bytes(bytes[4..8].try_into().unwrap()) as usize;
    let link = directory + 2 + 12 * usize::from(bytes[directory]);
    bytes[link..link + 4].copy_from_slice(&1_000_000u32.to_le_bytes());
    let (heights, warnings) = read(&Desk::new().write("a.tif", bytes));
    assert_eq!(heights.range_m(), (700.0, 700.0));
    assert_mentions(&warnings[0], &["overviews"]);
}

#[test]
fn sidecars_are_every_other_file_that_is_read() {
    for (name, others) in [
        ("hill.tif", &[][..]),
        ("outer_mask.tif", &["outer_mask.tif.msk"]),
        ("compound_feet.asc", &["compound_feet.asc.aux.xml", "compound_feet.prj"]),
        ("nested.vrt", &["mosaic.vrt", "north_east.tif", "west.tif"]),
    ] {
        assert_eq!(
            raster::sidecars(&made(name)),
            Vec::from_iter(others.iter().map(|name| made(name)))
        );
    }
}
