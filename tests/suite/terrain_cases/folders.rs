//! Folders, and rasters that share their ground.

use std::path::PathBuf;

use bevy_tropo::formats::FileKind;
use bevy_tropo::prelude::*;

use super::mosaics::vrt;
use super::{Draft, assert_height, made, relief};
use crate::support::data;
use crate::support::program::{Desk, assert_mentions};

type Surface = fn(f32, f32) -> f32;

fn hills_m(x: f32, y: f32) -> f32 {
    300.0 + 100.0 * relief(x, y)
}

fn plain_m(x: f32, y: f32) -> f32 {
    12.0 + 4.0 * relief(x, y)
}

fn forest_m(x: f32, y: f32) -> f32 {
    if relief(3.0 * y + 40.0, 2.0 * x) > -0.2 { 30.0 } else { 0.0 }
}

/// Its height in column 20 of row 18 of a [`Draft`], and its warnings.
fn open(paths: &[PathBuf]) -> (Option<f64>, String) {
    let scene = TropoScene::open(paths).unwrap();
    let (lat, lon) = Draft::new().place(20.0, 18.0);
    (scene.ground().height_m(lat, lon), scene.warnings().join("\n"))
}

#[test]
fn a_broken_or_stray_file_is_skipped_and_a_deep_one_is_found() {
    let (desk, bytes) = (Desk::new(), Draft::new().bytes(|_, _| 700.0));
    desk.write("dem/1/2/3/4/5/a.tif", &bytes);
    desk.write("dem/readme.txt", "");
    assert_eq!(open(&[desk.path("dem")]), (Some(700.0), String::new()));

    let too_deep = format!("dem/{}b.tif", "d/".repeat(17));
    let strays = [
        ("dem/cut.tif", &bytes[..99]),
        ("dem/empty.hgt", b""),
        ("dem/c.img", b"EHFA"),
        (&too_deep, &bytes),
    ];
    for (name, content) in strays {
        desk.write(name, content);
    }
    #[cfg(unix)]
    std::os::unix::fs::symlink(desk.path("dem"), desk.path("dem/1/loop")).unwrap();
    let (height_m, warnings) = open(&[desk.path("dem")]);
    assert_eq!((height_m, warnings.matches("skipped").count()), (Some(700.0), 4), "{warnings}");
    assert_mentions(warnings, &["cut.tif", "empty.hgt", "c.img", "16 folders deep"]);

    desk.write("broken/cut.tif", &bytes[..99]);
    assert_mentions(desk.refusal(&["info", "broken"]), &["cut.tif", "cut short"]);
    desk.write("papers/notes.txt", "");
    assert_mentions(desk.refusal(&["info", "papers"]), &["papers", "no radar or elevation files"]);
}

#[test]
fn a_folder_is_what_most_of_its_files_are() {
    let (desk, tile) = (Desk::new(), Draft::new().bytes(|_, _| 700.0));
    desk.write("mixed/a.tif", &tile);
    for name in ["mixed/KTLX_1", "mixed/KTLX_2"] {
        desk.write(name, [&b"AR2V0006.001"[..], &[0; 99]].concat());
    }
    assert_eq!(FileKind::of(&desk.path("mixed")), Ok(FileKind::Radar));
    desk.write("mixed/b.tif", &tile);
    desk.write("mixed/c.tif", &tile);
    assert_mentions(open(&[desk.path("mixed")]).1, &["KTLX_1", "is a radar file"]);
}

#[test]
fn a_vrt_beside_its_sources_counts_once() {
    let desk = Desk::new();
    desk.write("dem/a.tif", Draft::new().bytes(|_, _| 700.0));
    for (band, expected_m) in [("", 700.0), ("<Scale>0.1</Scale>", 70.0)] {
        desk.write("dem/all.vrt", vrt(band, &["a.tif"]));
        assert_height(open(&[desk.path("dem")]).0, expected_m);
        assert_eq!(TropoScene::open(&[desk.path("dem")]).unwrap().heightfields().count(), 1);
    }
}

#[test]
fn what_gdaldem_derives_is_left_out_whatever_its_name() {
    for kind in ["aspect", "slope", "hillshade", "tri"] {
        for (name, dem) in [(kind, "z"), ("a", "z"), ("z", "a")] {
            let desk = Desk::new();
            let copy = |from: &str, to: &str| {
                desk.write(
                    &format!("in/{to}.tif"),
                    std::fs::read(made(&format!("{from}.tif"))).unwrap(),
                )
            };
            let files = [copy(kind, name), copy("hill", dem)];
            for paths in [&files[..], &[desk.path("in")]] {
                let scene = TropoScene::open(paths).unwrap();
                assert_height(scene.ground().height_m(44.2675, -71.2995), 1432.0);
                assert_mentions(
                    scene.warnings().join("\n"),
                    &[&format!("{name}.tif: is left out")],
                );
            }
        }
    }
}

#[test]
fn the_slope_of_a_plain_is_told_from_its_heights() {
    let (desk, draft) = (Desk::new(), Draft::new());
    let slope = |x: f32, y: f32| {
        let east = (plain_m(x + 1.0, y) - plain_m(x - 1.0, y)) / 159.0;
        100.0 * east.hypot((plain_m(x, y + 1.0) - plain_m(x, y - 1.0)) / 222.0)
    };
    let (height_m, warnings) =
        open(&[desk.write("a.tif", draft.bytes(slope)), desk.write("b.tif", draft.bytes(plain_m))]);
    assert_height(height_m, plain_m(20.0, 18.0).into());
    assert_mentions(warnings, &["a.tif: is left out"]);
}

#[test]
fn feet_beside_metres_are_converted_and_any_other_disagreement_is_a_question() {
    let (desk, draft) = (Desk::new(), Draft::new());
    for surface in [hills_m, plain_m] {
        let metres = desk.write("b.tif", draft.bytes(surface));
        let feet = desk.write("a.tif", draft.bytes(|x, y| surface(x, y) / 0.3048));
        let (height_m, warnings) = open(&[feet, metres]);
        assert_height(height_m, surface(20.0, 18.0).into());
        assert_mentions(warnings, &["a.tif", "taken as feet", "b.tif"]);
    }
    let metres = desk.write("b.tif", draft.bytes(hills_m));
    let others: [Surface; 3] = [
        |x, y| hills_m(x, y) + 500.0,
        |x, y| hills_m(x, y) / 10.0,
        |x, y| 900.0 + 300.0 * relief(2.0 * y, 3.0 * x),
    ];
    for other in others {
        let paths = [desk.write("a.tif", draft.bytes(other)), metres.clone()];
        assert_mentions(
            TropoScene::open(&paths).err().unwrap(),
            &["a.tif", "b.tif", "same ground"],
        );
        let old =
            desk.write("old.ron", r#"Scene(version: 1, terrain: [File("a.tif"), File("b.tif")])"#);
        assert_mentions(open(&[old]).1, &["a.tif", "b.tif", "same ground"]);
    }
}

#[test]
fn a_first_version_scene_keeps_metres_that_may_be_right() {
    let desk = Desk::new();
    let draft = Draft {
        first: [1_080_000.0, 645_000.0],
        step: 100.0,
        keys: vec![[1024, 1], [3072, 3437]],
        ..Draft::new()
    };
    let scene = desk.write("old.ron", r#"Scene(version: 1, terrain: [File("a.tif")])"#);
    for (value, expected_m) in [(1500.0, 1500.0), (5000.0, 1524.0)] {
        desk.write("a.tif", draft.bytes(|_, _| value));
        let scene = TropoScene::open(&[&scene]).unwrap();
        assert_height(
            scene.heightfields().next().map(|heights| heights.range_m().1.into()),
            expected_m,
        );
        assert_mentions(scene.warnings().join("\n"), &["--elevation-unit"]);
    }
}

#[test]
fn honest_surveys_of_the_same_ground_get_no_word() {
    let (desk, draft) = (Desk::new(), Draft::new());
    for surface in [hills_m, plain_m] {
        let bare = desk.write("a.tif", draft.bytes(surface));
        let coarse = Draft { side: 5, step: 0.012, ..Draft::new() };
        for other in [
            draft.bytes(|x, y| surface(x, y) + forest_m(x, y)),
            draft.bytes(|x, y| {
                surface(x, y) + 0.7 * forest_m(x, y) + 5.0 + 4.0 * (99.0 * x * y).sin()
            }),
            // Above the ellipsoid, where the geoid is 55 m higher.
            draft.bytes(|x, y| surface(x, y) + 55.0),
            coarse.bytes(|x, y| surface(12.0 * x, 12.0 * y)),
        ] {
            assert_eq!(open(&[bare.clone(), desk.write("b.tif", other)]).1, "");
        }
    }
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn real_surveys_of_the_same_ground_are_all_kept() {
    let mut paths = Vec::from_iter(
        ["lidar-1m", "base", "tfw_aux", "grads"]
            .map(|name| data(&format!("../cases/terrain/{name}.tif"))),
    );
    let others = [
        "N44W072.hgt",
        "etopo1_global_1deg.tif",
        "bigtujunga_utm11_int16_tiled.tif",
        "la_copernicus_f32_deflate_point.tif",
        "oetztal_int16_strips.tif",
        "nz_tmerc_f32_lzw_nan.tif",
        "S36E174.SRTMGL3.hgt.zip",
    ];
    paths.extend(others.map(|name| data(&format!("terrain/{name}"))));
    let scene = TropoScene::open(&paths).unwrap();
    assert_eq!(scene.heightfields().count(), paths.len());
    assert!(
        scene.warnings().iter().all(|warning| warning.contains("voids")),
        "{:?}",
        scene.warnings()
    );
}
