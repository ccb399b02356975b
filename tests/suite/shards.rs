//! One coverage, computed by several processes.

use std::process::{Command, Stdio};

use crate::support::program::{Desk, SMALL_SCENE, assert_mentions};

/// Twelve bricks.
fn desk_with_scene() -> Desk {
    let (desk, cells) = (Desk::new(), "east: 400, north: 300, up: 3), profile_step_m: 20.0,");
    desk.write("scene.ron", SMALL_SCENE.replace("east: 40, north: 36, up: 10),", cells));
    desk
}

fn bricks(desk: &Desk) -> Vec<std::path::PathBuf> {
    let files = std::fs::read_dir(desk.path("parts"))
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path());
    files.filter(|file| file.extension() == Some("brick".as_ref())).collect()
}

#[test]
fn shards_under_gnu_parallel_survive_a_kill_and_merge_into_the_very_same_file() {
    let desk = desk_with_scene();
    let in_parallel = |numbers: &[&str]| {
        let mut parallel = Command::new("parallel");
        parallel.args([
            "--quote",
            env!("CARGO_BIN_EXE_tropo"),
            "coverage",
            "scene.ron",
            "--shard={}/3",
            "-o",
            "parts",
            "--json",
            ":::",
        ]);
        let output = parallel
            .args(numbers)
            .current_dir(desk.path(""))
            .env("PARALLEL_HOME", desk.path(""))
            .output();
        let output = output.expect("GNU Parallel is missing: scripts/test installs it");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let reports =
            serde_json::Deserializer::from_slice(&output.stdout).into_iter::<serde_json::Value>();
        reports.map(|report| report.unwrap()["computed"].as_u64().unwrap() as usize).sum::<usize>()
    };
    assert_eq!(in_parallel(&["1", "3"]), 8);
    let mut doomed = desk
        .tropo(["coverage", "scene.ron", "--shard=2/3", "-o", "parts"])
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    while bricks(&desk).len() == 8 && doomed.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    doomed.kill().unwrap();
    assert!(!doomed.wait().unwrap().success());
    let left = 12 - bricks(&desk).len();
    assert!((1..4).contains(&left));
    assert_mentions(
        desk.refusal(&["merge", "parts", "-o", "merged.nc"]),
        &["parts", &format!("{left} of its 12 bricks")],
    );

    let (damaged, mut bytes) = (&bricks(&desk)[0], std::fs::read(&bricks(&desk)[0]).unwrap());
    bytes[500] ^= 1;
    std::fs::write(damaged, bytes).unwrap();
    assert_eq!(in_parallel(&["1", "2", "3"]), left + 1);
    let merged = desk.json(&["merge", "parts", "-o", "merged.nc"]);
    let whole = desk.json(&["coverage", "scene.ron", "--backend=cpu", "-o", "whole.nc"]);
    assert!(
        std::fs::read(desk.path("merged.nc")).unwrap()
            == std::fs::read(desk.path("whole.nc")).unwrap()
    );
    assert_eq!(merged["covered_volume_km3"], whole["covered_volume_km3"]);
}

#[test]
fn a_folder_takes_the_bricks_of_one_study_only() {
    let desk = Desk::new();
    desk.write("scene.ron", SMALL_SCENE);
    let shard =
        ["coverage", "scene.ron", "--shard=1/1", "-o", "parts", "--height-m=2", "--emitter=South"];
    desk.run(&shard);
    desk.run(&["merge", "parts", "-o", "map.kmz"]);
    assert_mentions(desk.refusal(&shard[..6]), &["parts", "other radios"]);
    desk.write("scene.ron", SMALL_SCENE.replace("40.0", "41.0"));
    assert_mentions(desk.refusal(&shard), &["parts", "other radios"]);
    assert_mentions(
        desk.refusal(&["coverage", "scene.ron", "--shard=0/3", "-o", "parts"]),
        &["from 1 to N"],
    );
}

#[test]
fn every_format_streams_from_the_bricks_with_each_row_in_its_place() {
    let desk = Desk::new();
    // A map has the terrain's cells.
    let map = SMALL_SCENE.replace("up: 10),", "up: 1), view: (form: Map(height_m: 2.0)),");
    let path = desk.write("scene.ron", map.replace("samples: 129", "samples: 257"));
    desk.run(&["coverage", "scene.ron", "--shard=1/1", "-o", "parts"]);
    let endings = ["nc", "tif", "csv", "png", "kmz", "geojson"];
    for (command, stem) in [
        (&["merge", "parts"][..], "merged"),
        (&["coverage", "scene.ron", "--backend=cpu"], "whole"),
    ] {
        let outputs = endings.map(|ending| format!("--output={stem}.{ending}"));
        desk.run(&[command, &outputs.each_ref().map(String::as_str)].concat());
    }
    let bytes = |name: String| std::fs::read(desk.path(name)).unwrap();
    for ending in endings {
        assert!(bytes(format!("merged.{ending}")) == bytes(format!("whole.{ending}")), "{ending}");
    }

    let study = bevy_tropo::scene::TropoScene::open(&[path]).unwrap().study().unwrap().unwrap();
    let [width, length, _] = study.lattice().size();
    assert!(width > 128 && length > 128);
    let from_north =
        study.compute(|_| ()).grid.values().rchunks(width).collect::<Vec<_>>().concat();
    let tiff = std::fs::File::open(desk.path("merged.tif")).unwrap();
    let band = tiff::decoder::Decoder::new(tiff).unwrap().read_image().unwrap();
    assert!(matches!(band, tiff::decoder::DecodingResult::F32(values) if values == from_north));
    let picture = image::open(desk.path("merged.png")).unwrap().to_rgba8();
    let is_covered = from_north.iter().map(|value| *value >= study.coverage().threshold() as f32);
    assert!(picture.pixels().map(|pixel| pixel[3] > 0).eq(is_covered));
}
