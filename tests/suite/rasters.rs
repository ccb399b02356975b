//! Elevation other than SRTM's, and pictures of the ground.

use std::io::Cursor;

use bevy_tropo::prelude::*;
use serde_json::Value;
use tiff::encoder::{TiffEncoder, colortype};
use tiff::tags::Tag;

use crate::elevation::{gzipped, zipped};
use crate::support::data;
use crate::support::program::{Desk, assert_mentions, assert_near};

const UTM_33: &str = r#"PROJCS["WGS_1984_UTM_Zone_33N",GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",500000.0],PARAMETER["False_Northing",0.0],PARAMETER["Central_Meridian",15.0],PARAMETER["Scale_Factor",0.9996],PARAMETER["Latitude_Of_Origin",0.0],UNIT["Meter",1.0]]"#;
/// Its middle cell is at 45° N, 15° E, which is 4,982,950.4 m north in UTM.
const GRID: &str = "NCOLS 3\r\nNROWS 3\r\nXLLCENTER 499970\r\nYLLCENTER 4982920,4\r\nCELLSIZE 30\r\n1 2 3\r\n4 500 6\r\n7 8 9\r\n";

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn every_file_agrees_with_gdal_through_the_program() {
    let all: Value =
        serde_json::from_slice(&std::fs::read(data("terrain/expected.json")).unwrap()).unwrap();
    let (desk, mut worst_m, mut count) = (Desk::new(), 0.0f64, 0);
    for (name, expected) in all.get("files").unwrap_or(&all).as_object().unwrap() {
        let path = data(&format!("terrain/{name}"));
        let mut file = vec![path.to_str().unwrap()];
        if name.contains("utm47") {
            assert_mentions(desk.refusal(&["info", file[0]]), &[name, "--crs"]);
            file.extend(["--crs", "EPSG:32647"]);
        }
        let field = &desk.json(&[&["info"], &file[..]].concat())["fields"][0];
        let number = |key: &str| expected[key].as_f64().unwrap();
        assert_near(&field["min"], number("min"), 0.01);
        assert_near(&field["max"], number("max"), 0.01);
        assert_near(
            &field["count"],
            number("width") * number("height") - number("nodata_count"),
            0.0,
        );
        for sample in expected["samples"].as_array().unwrap() {
            let at = format!("--at={},{}", sample["lat"], sample["lon"]);
            let found_m =
                desk.json(&[&["probe", &at], &file[..]].concat())["ground_m"].as_f64().unwrap();
            let error_m = (found_m - sample["metres"].as_f64().unwrap()).abs();
            assert!(error_m < 0.05, "{name}: {found_m} at {sample}");
            worst_m = worst_m.max(error_m);
            count += 1;
        }
    }
    println!("{count} heights, at worst {worst_m:.4} m off");
    assert!(count > 60);
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn the_sea_bed_is_under_water_and_an_island_ends_at_its_coast() {
    let ground =
        |name: &str| TropoScene::open(&[data(&format!("terrain/{name}"))]).unwrap().ground();
    let world = ground("etopo1_global_1deg.tif");
    assert!(
        world.height_m(0.0, -30.0) == Some(0.0) && world.solid_height_m(0.0, -30.0) < Some(-2000.0)
    );
    // The Qattara Depression.
    assert!([27.0, 28.0].iter().any(|lon| world.height_m(30.0, *lon).unwrap() < -10.0));
    assert_eq!(ground("nz_tmerc_f32_lzw_nan.tif").height_m(-38.0, 170.0), None);
}

/// 4 × 4 cells of 30 m in UTM zone 33, with heights in feet. Row 1, column 2 is at 45° N, 15° E.
pub fn big_tiff(pixel_is_point: bool) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let mut file = TiffEncoder::new_big(&mut bytes).unwrap();
    let mut image = file.new_image::<colortype::GrayI16>(4, 4).unwrap();
    let half_m = if pixel_is_point { 0.0 } else { 15.0 };
    let keys = [
        1,
        1,
        0,
        4,
        1024,
        0,
        1,
        1,
        1025,
        0,
        1,
        1 + u16::from(pixel_is_point),
        3072,
        0,
        1,
        32633,
        4099,
        0,
        1,
        9002,
    ];
    image.encoder().write_tag(Tag::GeoKeyDirectoryTag, &keys[..]).unwrap();
    image.encoder().write_tag(Tag::ModelPixelScaleTag, &[30.0, 30.0, 0.0][..]).unwrap();
    image
        .encoder()
        .write_tag(
            Tag::ModelTiepointTag,
            &[2.0, 1.0, 0.0, 5e5 - half_m, 4_982_950.4 + half_m, 0.0][..],
        )
        .unwrap();
    image
        .write_data(&std::array::from_fn::<i16, 16, _>(|index| if index == 6 { 1000 } else { 0 }))
        .unwrap();
    bytes.into_inner()
}

pub fn png(size: u32, color: impl Fn(u32, u32) -> [u8; 3]) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    image::RgbImage::from_fn(size, size, |x, y| color(x, y).into())
        .write_to(&mut bytes, image::ImageFormat::Png)
        .unwrap();
    bytes.into_inner()
}

#[test]
fn projected_files_land_in_their_place_however_they_say_where() {
    let desk = Desk::new();
    desk.write("a.PRJ", UTM_33);
    desk.write("b.prj", "EPSG:32633");
    for (name, bytes, height_m) in [
        ("a.asc", GRID.into(), 500.0),
        ("b.asc.gz", gzipped(GRID.as_bytes()), 500.0),
        ("c.zip", zipped(&[("../../c.asc", GRID.as_bytes()), ("c.prj", UTM_33.as_bytes())]), 500.0),
        ("area.tif", big_tiff(false), 304.8),
        ("point.tif", big_tiff(true), 304.8),
    ] {
        desk.write(&format!("./{name}"), bytes);
        assert_near(&desk.json(&["probe", name, "--at", "45°N 15°E"])["ground_m"], height_m, 0.05);
    }
    assert!(!desk.path("../../c.asc").exists());

    desk.write("bare.asc", GRID);
    assert_mentions(desk.refusal(&["info", "bare.asc"]), &["bare.asc", "--crs"]);
    assert_mentions(desk.refusal(&["info", "bare.asc", "--crs", "4326"]), &["nowhere on earth"]);
    let path = desk.write("s.ron", r#"Scene(terrain: [Projected("bare.asc", "EPSG:32633")])"#);
    TropoScene::open(&[&path]).unwrap().save(&path).unwrap();
    assert_near(&desk.json(&["probe", "s.ron", "--at", "45,15"])["ground_m"], 500.0, 0.05);
    desk.write("a.asc", GRID.replace("500", "x"));
    assert_mentions(desk.refusal(&["info", "a.asc"]), &["a.asc", "line 7"]);
}

#[test]
fn a_folder_of_web_tiles_is_one_ground_with_no_gap() {
    let desk = Desk::new();
    // 1000 m as terrarium and 2000 m as terrain-RGB, on either side of longitude 0.
    desk.write("tiles/10/511/380.png", png(64, |_, _| [131, 232, 0]));
    desk.write("tiles/10/512/380.png", png(64, |_, _| [1, 212, 192]));
    desk.write("tiles/notes.txt", "not a tile");
    let scene = TropoScene::open(&[desk.path("tiles")]).unwrap();
    let heights_m =
        [-0.3, -1e-5, 1e-5, 0.4].map(|lon| scene.ground().height_m(41.9, lon).map(f64::round));
    assert_eq!(heights_m, [Some(1000.0), Some(1000.0), Some(2000.0), None]);
    scene.save(&desk.path("s.ron")).unwrap();
    assert_eq!(TropoScene::open(&[desk.path("s.ron")]).unwrap().heightfields().count(), 2);
    desk.write("3_1_1.png", png(8, |_, _| [0; 3]));
    assert_mentions(desk.refusal(&["info", "3_1_1.png"]), &["all black"]);
}

#[test]
fn a_picture_with_a_world_file_is_drawn_the_right_way_round() {
    let desk = Desk::new();
    let quarters = [[255, 0, 0], [0, 255, 0], [0, 0, 255], [255, 255, 0]];
    desk.write("town.png", png(100, |x, y| quarters[(x / 50 + y / 50 * 2) as usize]));
    assert_mentions(desk.refusal(&["info", "town.png"]), &["town.png", "world file"]);
    desk.write("town.pgw", "20\n0\n0\n-20\n499010\n4983940.4\n");
    desk.write("town.prj", UTM_33);
    let view = ["--focus", "45,15", "--pitch-deg", "90", "--distance-m", "2000"];
    desk.run(
        &[&["render", "town.png", "-o", "out.png", "--size", "64x64", "--bare"], &view[..]]
            .concat(),
    );
    let picture = desk.picture("out.png");
    let seen = [(29, 29), (34, 29), (29, 34), (34, 34)]
        .map(|at| picture[at].0.map(|band| if band > 128 { 255 } else { 0 }));
    assert_eq!(seen, quarters);
}
