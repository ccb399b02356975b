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
