//! Reading and writing scenes.

use bevy::prelude::*;
use bevy_tropo::prelude::*;
use bevy_tropo::scene::OpenScene;

use crate::elevation::tile_bytes;
use crate::support::apps::gpu_app;
use crate::support::program::{Desk, SMALL_SCENE, assert_mentions};

fn refusal(text: &str) -> String {
    TropoScene::open(&[Desk::new().write("a.ron", text)]).err().unwrap().to_string()
}

#[test]
fn a_fault_is_named_with_its_file_and_line() {
    let cases: [(&str, &str, &[&str]); 9] = [
        ("power_w", "powr_w", &["a.ron:7:", "no field `powr_w`", "Did you mean `power_w`?"]),
        ("40.0),", "-4.0),", &["a.ron:7:", "radio.emitters[1].power_w is -4"]),
        ("40.0),", "NaN),", &["a.ron:7:", "power_w is NaN"]),
        ("-32.15", "-132.15", &["a.ron:6:", "position.lat is -132.15, but must be from -90"]),
        ("up: 10", "up: 0", &["a.ron:4:", "cells.up is 0"]),
        ("samples: 129", "samples: 1", &["a.ron:2:", "samples is 1"]),
        ("Sea,", "File(\"N10E010.hgt\"),", &["a.ron:2:", "N10E010.hgt: there is no such file"]),
        ("30.0)", "30.0, above: Sealevel)", &["a.ron:6:", "Did you mean `SeaLevel`?"]),
        ("Scene(", "Scene(version: 3, tides: 1,", &["a.ron:1:", "version 3", "newer Tropo"]),
    ];
    for (from, to, parts) in cases {
        assert_mentions(refusal(&SMALL_SCENE.replacen(from, to, 1)), parts);
    }
}

#[test]
fn a_scene_cut_off_anywhere_is_refused() {
    for length in 0..SMALL_SCENE.len() - 2 {
        assert_mentions(refusal(&SMALL_SCENE[..length]), &["a.ron"]);
    }
}

#[test]
fn what_is_left_out_takes_a_default() {
    let text = "(radio: (emitters: [(position: (lat: 10, lon: 20))]))";
    let scene = TropoScene::open(&[Desk::new().write("a.ron", text)]).unwrap();
    let station =
        ("Radio 1".to_owned(), Emitter::default(), GeoPosition::above_ground(10.0, 20.0, 0.0));
    assert_eq!(scene.emitters, [station]);
    assert_eq!(scene.coverage, Some(Coverage::around(scene.emitters[0].2, 30_000.0)));
}

#[test]
fn any_usual_encoding_reads_alike() {
    let (desk, text) = (Desk::new(), SMALL_SCENE.replace("North", "Île €"));
    let windows = text.replace('\n', "\r\n");
    let wide = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{windows}").encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let savings = [
        format!("\u{feff}{windows}").into_bytes(),
        wide(u16::to_le_bytes),
        wide(u16::to_be_bytes),
        encoding_rs::WINDOWS_1252.encode(&windows).0.into_owned(),
    ];
    let clean = TropoScene::open(&[desk.write("clean.ron", &text)]).unwrap();
    for bytes in savings {
        let saved = TropoScene::open(&[desk.write("no extension", bytes)]).unwrap();
        assert_eq!(saved.emitters, clean.emitters);
    }
}

#[test]
fn a_saved_scene_opens_whole_after_its_folder_has_moved() {
    let desk = Desk::new();
    desk.write("job/tiles/S33W136.hgt", tile_bytes(|_, _| 12));
    let text = SMALL_SCENE.replace("Sea,", "File(\"tiles/S33W136.hgt\"),");
    let mut scene = TropoScene::open(&[desk.write("job/a.ron", text)]).unwrap();
    scene.emitters[0].0 = "\"),\n// C:\\ <b>".to_owned();
    scene.emitters[0].1.enabled = false;
    scene.emitters[1].2.lat = -32.1 - 1e-13;
    scene.clip.top_m = Some(900.0);
    scene.view = Some(GlobeCamera::default());
    scene.coverage_transfer = Some(TransferFunction::radio_strength());
    std::fs::create_dir(desk.path("job/drafts")).unwrap();
    scene.save(&desk.path("job/drafts/b.ron")).unwrap();
    std::fs::rename(desk.path("job"), desk.path("moved")).unwrap();

    let again = TropoScene::open(&[desk.path("moved/drafts/b.ron")]).unwrap();
    assert_eq!((&again.emitters, &again.coverage), (&scene.emitters, &scene.coverage));
    assert_eq!((again.clip, again.view), (scene.clip, scene.view));
    assert_eq!(again.coverage_transfer, scene.coverage_transfer);
    assert_eq!(again.ground().height_m(-32.9, -135.9), Some(12.0));
}

#[test]
fn a_save_keeps_each_comment_with_what_it_speaks_of() {
    let text = SMALL_SCENE
        .replace("Scene(", "// For the café\nScene(\n    title: r#\"a \"// b\"#,")
        .replace("30.0)),", "30.0)), // lease ends in May")
        .replace("(name: \"South", "/* on the /* old */ silo */\n(name: \"South")
        .replace("cells:", "// enough for a draft\ncells:")
        + "// to do: a third site";
    let desk = Desk::new();
    let path = desk.write("a.ron", text.replace('\n', "\r\n"));
    let mut scene = TropoScene::open(&[&path]).unwrap();
    scene.emitters.remove(0);
    scene.emitters.insert(0, scene.emitters[0].clone());
    scene.emitters[0].0 = "\\\"// New\\".to_owned();
    scene.save(&path).unwrap();

    let saved = std::fs::read_to_string(&path).unwrap();
    for (comment, next) in [
        ("// For the café", "Scene("),
        ("// lease ends in May", "emitters: ["),
        ("/* on the /* old */ silo */", "(name: \"South\""),
        ("// enough for a draft", "cells:"),
    ] {
        let after = saved.split_once(comment).unwrap().1;
        assert!(after.trim_start().starts_with(next), "{comment} has strayed:\n{saved}");
    }
    assert!(saved.ends_with(")\n// to do: a third site\n"), "{saved}");
    assert_eq!(TropoScene::open(&[&path]).unwrap().emitters, scene.emitters);
    scene.save(&path).unwrap();
    assert_eq!(std::fs::read_to_string(&path).unwrap(), saved);

    // Whatever state an editor has left the file in.
    let mut random = fastrand::Rng::with_seed(3);
    let pieces = ["/*", "*/", "//", "/", "*", "\n", "\"", "r#\"", "\\", "(", "]", ",", "a:", "é"];
    for _ in 0..200 {
        let rest = String::from_iter((0..12).map(|_| random.choice(pieces).unwrap()));
        desk.write("a.ron", format!("Scene({rest}"));
        scene.save(&path).unwrap();
        assert_eq!(TropoScene::open(&[&path]).expect(&rest).emitters, scene.emitters);
    }
}

#[test]
fn a_save_that_would_lose_something_is_refused() {
    let desk = Desk::new();
    let (saved, other) = (desk.write("a.ron", SMALL_SCENE), desk.write("notes.txt", "keep"));
    let mut scene = TropoScene::open(&[&saved]).unwrap();
    assert_mentions(scene.save(&other).unwrap_err(), &["notes.txt", "not a scene"]);
    scene.emitters[0].1.power_w = 0.0;
    assert_mentions(scene.save(&saved).unwrap_err(), &["a.ron", "power_w is 0"]);
    let contents = [saved, other].map(|path| std::fs::read_to_string(path).unwrap());
    assert_eq!(contents, [SMALL_SCENE, "keep"]);
}

#[test]
fn in_an_app_a_bad_file_leaves_the_open_scene_and_its_edits() {
    let (desk, mut app) = (Desk::new(), gpu_app(default()));
    app.world_mut().write_message(OpenFiles(vec![desk.write("good.ron", SMALL_SCENE)]));
    app.settle(|_| ()).unwrap();
    let world = app.world_mut();
    world.query::<&mut Emitter>().iter_mut(world).for_each(|mut radio| radio.gain_dbi = 7.0);
    let before = TropoScene::capture(world).emitters;
    assert_eq!(before.len(), 2);

    world.write_message(OpenFiles(vec![desk.write("bad.ron", "Scene(\n  terain: [])")]));
    app.settle(|_| ()).unwrap();
    let open = app.world().resource::<OpenScene>();
    assert_mentions(open.error.as_ref().unwrap(), &["bad.ron:2:", "`terain`"]);
    assert_eq!(open.path, Some(desk.path("good.ron")));

    app.world_mut().write_message(SaveScene(desk.path("saved.ron")));
    app.settle(|_| ()).unwrap();
    assert_eq!(TropoScene::open(&[desk.path("saved.ron")]).unwrap().emitters, before);
}

#[test]
fn the_demo_has_twenty_radios_on_land_and_no_gap_in_its_terrain() {
    let demo = TropoScene::demo();
    let ground = demo.ground();
    let on_land =
        demo.emitters.iter().filter(|(.., at)| ground.height_m(at.lat, at.lon) > Some(0.0));
    assert_eq!(on_land.count(), 20);
    assert_eq!(demo.study().unwrap().unwrap().terrain_gaps(), None);
}
