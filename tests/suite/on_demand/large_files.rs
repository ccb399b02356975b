//! Files that are read by blocks.

use std::path::Path;

use bevy_tropo::field::Mosaic;
use bevy_tropo::formats::raster::{self, Raster};
use bevy_tropo::formats::shards::Bricks;
use bevy_tropo::prelude::*;

use super::{Large, folder_of_tiles, held_bytes, slopes, study, usual_budget};
use crate::support::program::{Desk, assert_mentions};
use crate::support::{fixture, table};

fn read_whole(bytes: Vec<u8>) -> Mosaic {
    match raster::decode(Path::new("whole.tif"), bytes).unwrap() {
        Raster::Elevation(heights) => Mosaic::from_iter([heights]),
        other => panic!("{other:?}"),
    }
}

#[test]
fn tiles_and_strips_give_the_heights_of_the_whole_file() {
    let (_budget, desk) = (usual_budget(), Desk::new());
    // A small hole where four tiles meet, a wide one, and a corner beyond the survey.
    let value = |x: usize, y: usize| match (x, y) {
        (1015..1030, 760..775) | (2000..2300, 3000..3020) => -9999,
        _ if x + y < 500 => -9999,
        _ => slopes(x, y),
    };
    let whole = read_whole(Large::INLAND.bytes(value));
    for layout in [Large::INLAND, Large { is_tiled: false, no_data: None, ..Large::INLAND }] {
        let scene = TropoScene::open(&[desk.write("large.tif", layout.bytes(value))]).unwrap();
        let ground = scene.ground();
        assert_eq!(held_bytes(&ground), 0);
        let studies = [&ground, &whole].map(|it| study(it, layout.place(1024.0, 768.0), 1500.0));
        let [by_blocks, of_whole] = studies.map(Result::unwrap);
        assert!(Bricks::are_shared_by(&by_blocks, &of_whole));
        assert!((1..held_bytes(&whole) / 15).contains(&held_bytes(&ground)));

        let both_m = |x: f64, y: f64| {
            let [lat, lon] = layout.place(x, y);
            [&ground, &whole].map(|it| it.height_m(lat, lon))
        };
        let diagonal = (0..2000).map(|step| 0.37 * f64::from(step));
        let places = diagonal.flat_map(|along| [(along, along), (600.0 + along, 344.0 + along)]);
        for (x, y) in places.chain([(4199.4, 4099.4), (4199.6, 10.0), (-0.4, 4099.0)]) {
            let [found_m, expected_m] = both_m(x, y);
            assert_eq!(found_m, expected_m, "at {x}, {y}");
        }
        assert_eq!(both_m(100.0, 100.0), [None; 2]);
        for x in (2000..2300).step_by(23) {
            let [found_m, expected_m] = both_m(x.into(), 3010.0).map(Option::unwrap);
            assert!((found_m - expected_m).abs() < 7.0, "{found_m} is not {expected_m}");
        }
        let warnings = scene.warnings().join("\n");
        assert_mentions(&warnings, &["large.tif: voids were filled"]);
        assert_eq!(
            warnings.matches("does not declare -9999").count(),
            usize::from(!layout.is_tiled)
        );
    }
}

#[test]
fn a_large_file_has_its_sea_its_feet_and_its_collar_of_zeros() {
    let (_budget, desk) = (usual_budget(), Desk::new());
    let open = |layout: &Large, value: fn(usize, usize) -> i16| {
        TropoScene::open(&[desk.write("large.tif", layout.bytes(value))]).unwrap()
    };
    let at_sea = Large { north_west: [30.0, -40.0], ..Large::INLAND };
    let ground = open(&at_sea, |x, _| (x / 10) as i16 - 200).ground();
    let [lat, lon] = at_sea.place(1004.0, 2000.0);
    assert_eq!(
        [ground.height_m(lat, lon), ground.solid_height_m(lat, lon)],
        [Some(0.0), Some(-100.0)]
    );

    let in_vermont = Large { north_west: [44.4, -72.9], no_data: None, ..Large::INLAND };
    let scene = open(&in_vermont, |x, y| if x + y < 300 { 0 } else { 3000 + slopes(x, y) });
    assert_mentions(scene.warnings().join("\n"), &["does not declare 0", "taken as feet"]);
    let [corner_m, middle_m] = [10.0, 2000.0].map(|cell| {
        let [lat, lon] = in_vermont.place(cell, cell);
        scene.ground().height_m(lat, lon)
    });
    let expected_m = 0.3048 * f64::from(3000 + slopes(2000, 2000));
    assert!(corner_m.is_none() && (middle_m.unwrap() - expected_m).abs() < 0.01);
}

#[test]
fn a_raster_too_large_to_hold_reads_as_in_gdal() {
    let _budget = usual_budget();
    let rows = table(&fixture("cases/terrain/large.csv"));
    assert_eq!(rows.len(), 100);
    for name in ["large.tif", "large.vrt"] {
        let ground = TropoScene::open(&[fixture("cases/terrain").join(name)]).unwrap().ground();
        for row in &rows {
            let found_m = ground.height_m(row.number("lat"), row.number("lon"));
            let is_right = match row.text("metres").parse::<f64>() {
                Ok(expected_m) => found_m.is_some_and(|m| (m - expected_m).abs() < 0.01),
                Err(_) => found_m.is_none(),
            };
            assert!(is_right, "{name}: {found_m:?} is not `{}`", row.text("metres"));
        }
        assert!(ground.check().is_ok() && held_bytes(&ground) < 20_000_000);
    }
}

#[test]
fn a_damaged_block_fails_only_what_needs_it() {
    let (_budget, desk) = (usual_budget(), Desk::new());
    let mut bytes = std::fs::read(fixture("cases/terrain/large.tif")).unwrap();
    desk.write("cut.tif", &bytes[..bytes.len() - 50]);
    assert_mentions(desk.refusal(&["info", "cut.tif"]), &["cut.tif", "cut short"]);
    // The last tile in the file is the survey's south-east corner.
    let end = bytes.len() - 10;
    bytes[end - 200..end].fill(0xff);
    let ground = TropoScene::open(&[desk.write("damaged.tif", bytes)]).unwrap().ground();
    assert!(ground.height_m(44.27325, -71.31805).is_some() && ground.check().is_ok());
    assert_mentions(study(&ground, [44.2662, -71.3079], 50.0).err().unwrap(), &["damaged.tif"]);
    let refusal = desk.refusal(&["probe", "damaged.tif", "--at", "44.2662,-71.3079"]);
    assert_mentions(refusal, &["damaged.tif", "damaged TIFF"]);
}

#[test]
fn a_vrt_reads_only_the_sources_under_a_study() {
    let (_budget, desk) = (usual_budget(), Desk::new());
    let tiles = TropoScene::open(&[folder_of_tiles(&desk)]).unwrap().ground();
    let source = |index: usize| {
        let ([x, y], side) = ([index % 4, index / 4], r#"xSize="1201" ySize="1201""#);
        format!(
            r#"<SimpleSource><SourceFilename relativeToVRT="1">tiles/N{}E0{}.hgt</SourceFilename>
            <SrcRect xOff="0" yOff="0" {side}/><DstRect xOff="{}" yOff="{}" {side}/></SimpleSource>"#,
            12 - y,
            20 + x,
            1200 * x,
            1200 * y
        )
    };
    let (step, sources) = (1.0 / 1200.0, String::from_iter((0..12).map(source)));
    let text = format!(
        r#"<VRTDataset rasterXSize="4801" rasterYSize="3601"><SRS>EPSG:4326</SRS>
        <GeoTransform>{}, {step}, 0, {}, 0, -{step}</GeoTransform>
        <VRTRasterBand dataType="Int16" band="1">{sources}</VRTRasterBand></VRTDataset>"#,
        20.0 - 0.5 * step,
        13.0 + 0.5 * step
    );
    let ground = TropoScene::open(&[desk.write("all.vrt", text)]).unwrap().ground();
    let west_m = tiles.height_m(11.5, 20.7);
    for (lat, lon) in
        (0..50).map(|step| (11.58 + 1e-4 * f64::from(step), 21.5 + 1e-4 * f64::from(step)))
    {
        let [found_m, expected_m] = [&ground, &tiles].map(|it| it.height_m(lat, lon).unwrap());
        assert!((found_m - expected_m).abs() < 1e-3, "{found_m} is not {expected_m}");
    }
    std::fs::remove_file(desk.path("tiles/N11E022.hgt")).unwrap();
    std::fs::remove_file(desk.path("tiles/N10E020.hgt")).unwrap();
    assert!((ground.height_m(11.5, 20.7).unwrap() - west_m.unwrap()).abs() < 1e-3);
    assert!(ground.check().is_ok() && held_bytes(&ground) < 5_000_000);
}
