//! Damaged copies of a file of each kind: each is refused or read, with no panic and no hang.
//!
//! `TROPO_FUZZ=ROUNDS,SEED` makes a longer run.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::Duration;

use bevy_tropo::formats::{antenna, pfl};
use bevy_tropo::prelude::*;

use crate::support::program::Desk;
use crate::support::{data, fixture};

/// Only there so that a hang is a failure.
const PATIENCE: Duration = Duration::from_secs(300);
const WORDS: &[&str] = &[
    "0",
    "-1",
    "1e308",
    "-1e308",
    "1e-320",
    "NaN",
    "inf",
    "4294967296",
    "360",
    "90",
    "-90",
    "180",
    "0.0001",
    "é",
    "\"",
    "\n",
    ",",
    ";",
    " ",
    "(",
    "<",
    "°",
    "",
];

fn damaged(original: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..random.usize(1..4) {
        // Headers are where most decisions are made.
        let reach = if random.bool() { bytes.len().min(4000) } else { bytes.len() };
        let at = random.usize(..=reach);
        let end = bytes.len().min(at + random.usize(..24));
        let is_number = |byte: &&u8| byte.is_ascii_digit() || b".-".contains(byte);
        match random.u8(..12) {
            0 => bytes.truncate(at),
            1 => drop(bytes.drain(at..end)),
            2 => drop(bytes.splice(at..at, bytes[at..end].repeat(random.usize(..9)))),
            3 => bytes[at..end].iter_mut().take(4).for_each(|byte| *byte = [0, 0x7f, 0xff][at % 3]),
            4 | 5 => bytes[at..end].iter_mut().take(1).for_each(|byte| *byte = random.u8(..)),
            _ => {
                let start =
                    at + bytes[at..].iter().take(200).take_while(|byte| !is_number(byte)).count();
                let end = start + bytes[start..].iter().take_while(is_number).count();
                bytes.splice(start..end, WORDS[random.usize(..WORDS.len())].bytes());
            }
        }
    }
    bytes
}

/// As far as the program would take it without drawing.
fn use_file(path: &Path) -> Option<()> {
    match path.extension().and_then(|ending| ending.to_str()) {
        Some("pfl") => return pfl::read(path).ok().map(drop),
        Some("msi" | "pln" | "ant" | "az" | "el") => {
            return antenna::read(path, &mut Vec::new()).ok().map(drop);
        }
        _ => {}
    }
    let scene = TropoScene::open(&[path]).ok()?;
    scene.prepare().ok()?;
    let focus = scene.drawn_view().focus;
    if let Some(study) = scene.study().ok()? {
        study.receptions(focus).ok()?;
    }
    Some(())
}

/// `files` are the one to open, and those that it reads. Each of them is damaged in turn.
fn fuzz(files: Vec<(String, Vec<u8>)>, usual_rounds: u64) {
    let asked = std::env::var("TROPO_FUZZ")
        .ok()
        .map(|text| Vec::from_iter(text.split(',').map(|part| part.parse::<u64>().unwrap())));
    let (rounds, seed) =
        asked.map_or((usual_rounds, 1), |numbers| (numbers[0] * usual_rounds / 100, numbers[1]));
    let (desk, mut random, mut opened) = (Desk::new(), fastrand::Rng::with_seed(seed), 0);
    let path = Vec::from_iter(files.iter().map(|(name, bytes)| desk.write(name, bytes))).remove(0);
    assert!(use_file(&path).is_some(), "{} is not sound to begin with", files[0].0);
    for (round, (name, original)) in (0..rounds).zip(files.iter().cycle()) {
        let (bytes, (sender, outcome), moved) =
            (damaged(original, &mut random), mpsc::channel(), path.clone());
        desk.write(name, &bytes);
        std::thread::spawn(move || sender.send(use_file(&moved)));
        let Ok(outcome) = outcome.recv_timeout(PATIENCE) else {
            let kept = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("fuzz-{name}"));
            std::fs::write(&kept, bytes).unwrap();
            panic!("round {round} panicked or hung on {}", kept.display());
        };
        opened += u64::from(outcome.is_some());
        desk.write(name, original);
    }
    println!("{}: {opened} of {rounds} damaged copies opened", files[0].0);
}

fn named(path: PathBuf) -> (String, Vec<u8>) {
    (path.file_name().unwrap().to_string_lossy().into_owned(), std::fs::read(path).unwrap())
}

#[test]
fn text_formats() {
    let text = |name: &str, text: &str| (name.to_owned(), Vec::from(text));
    for names in [&["hill.asc", "hill.prj"][..], &["panel.msi"], &["stations.csv"], &["route.gpx"]]
    {
        fuzz(names.iter().map(|name| named(fixture("every-field").join(name))).collect(), 300);
    }
    let scene = std::fs::read_to_string(fixture("every-field.ron")).unwrap();
    // The invented layers take long to make, and the files have their own turn.
    let (radio, rest) = (
        scene.split_once("layers: [").unwrap().0,
        scene.split_once("tracks: [\"every-field/route.gpx\"],").unwrap().1,
    );
    let plain =
        Vec::from_iter(radio.lines().filter(|line| !line.contains("every-field/")).chain([rest]))
            .join("\n");
    let samples = [
        vec![text("a.ron", &plain)],
        vec![text(
            "a.csv",
            "name;lat;lon;height (ft);frequency;erp (kW);bearing;beamwidth\nA;50°56'15\" N;6,96;30;450;1,5;90;65\nB;51;7;12;145;;;\n",
        )],
        vec![text(
            "a.kml",
            "<kml><Placemark><LineString><altitudeMode>absolute</altitudeMode><coordinates>1,2,3 4,5,6</coordinates></LineString></Placemark></kml>",
        )],
        vec![text("a.pfl", "4,100\n1,2,30,4,5")],
        vec![text("a.ant", &"-1.5\n".repeat(720))],
        vec![
            text("a.qth", "A\n40 48 8.0\n74 14 47\n98.5 m\n"),
            text("a.lrp", "15\n0.005\n301\n605\n5\n0\n0.5\n0.9\n650000\n"),
            text("a.az", "10\n0 1\n120 0.5\n240 0.2\n"),
            text("a.el", "2 90\n-10 0.1\n0 1\n90 0.01\n"),
        ],
    ];
    samples.into_iter().for_each(|files| fuzz(files, 400));
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn the_smallest_real_files_of_each_folder() {
    for folder in
        ["air", "terrain", "radio", "radar/level2", "radar/level3", "radar/odim", "radar/cfradial"]
    {
        let paths = std::fs::read_dir(data(folder)).unwrap().map(|entry| entry.unwrap().path());
        let small = paths.filter(|path| path.is_file() && path.metadata().unwrap().len() < 200_000);
        for file in small.map(named) {
            // Some need a flag, or a file beside them.
            if use_file(&Desk::new().write(&file.0, &file.1)).is_some() {
                fuzz(vec![file], 4);
            }
        }
    }
}

/// Unpacked, since a checksum would otherwise keep the damage from the parser.
#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn binary_formats() {
    let start_of = |unpacker: &mut dyn Read| {
        let mut plain = Vec::new();
        unpacker.take(500_000).read_to_end(&mut plain).unwrap();
        plain
    };
    for name in ["KLIX20050828_180149", "KDIX20100911_011759_V03"] {
        let packed = std::fs::File::open(data(&format!("radar/level2/{name}.gz"))).unwrap();
        let mut plain = start_of(&mut flate2::read::MultiGzDecoder::new(packed));
        // Most of what precedes the radials is maps that are never read.
        plain.drain(24..24 + 2432 * if name.starts_with("KLIX") { 117 } else { 134 });
        fuzz(vec![(name.into(), plain)], 100);
    }
    let (name, mut product) = named(data("radar/level3/KOUN_SDUS54_N0QTLX_201305202016"));
    let body = product.windows(3).position(|window| window == b"BZh").unwrap();
    let plain = start_of(&mut bzip2::read::BzDecoder::new(&product.split_off(body)[..]));
    // The header's flag for compression.
    product[body - 19] = 0;
    fuzz(vec![(name, [product, plain].concat())], 60);
    fuzz(vec![("a.tif".into(), crate::rasters::big_tiff(false))], 100);
    for (name, rounds) in [
        ("radar/level2/Level2_KLBB_single_chunk", 10),
        ("radar/level3/KOUN_SDUS34_NMDTLX_201305202016", 300),
        ("radar/level3/KOUN_SDUS64_NTVTLX_201305202016", 300),
        ("radar/odim/bejab.pvol.hdf", 15),
        ("terrain/n43.dt0", 100),
        ("terrain/derived/oetztal_lzw_pred2_strips.tif", 100),
        ("terrain/terrarium_8_45_99.png", 100),
    ] {
        fuzz(vec![named(data(name))], rounds);
    }
}
