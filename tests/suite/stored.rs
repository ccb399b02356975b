//! What users have stored must always open, and opening it must do nothing else.

use bevy_tropo::prelude::*;

use crate::support::fixture;
use crate::support::program::{Desk, assert_mentions};
use crate::support::server::{Reply, Server};

/// Every word and number of a scene.
fn tokens(text: &str) -> Vec<&str> {
    let lines = text.lines().filter(|line| !line.starts_with("//"));
    lines
        .flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && !"_.-".contains(c)))
        .filter(|token| !token.is_empty())
        .collect()
}

#[test]
fn a_version_1_scene_with_every_field_loads_and_is_saved_whole() {
    assert_loads_and_is_saved_whole("every-field.ron", (6, 3, 4));
}

#[test]
fn a_version_2_scene_with_every_new_field_loads_and_is_saved_whole() {
    assert_loads_and_is_saved_whole("every-field-2.ron", (1, 4, 1));
}

/// With so many emitters, layers and files of terrain.
fn assert_loads_and_is_saved_whole(name: &str, counts: (usize, usize, usize)) {
    let (original, desk) = (fixture(name), Desk::new());
    let scene = TropoScene::open(&[&original]).unwrap();
    scene.prepare().unwrap();
    assert_eq!(
        (scene.emitters.len(), scene.layers.len(), scene.measured_ground().heightfields().count()),
        counts
    );
    assert!(scene.study().unwrap().unwrap().compute(|_| ()).grid.range().is_some());

    scene.save(&desk.path("again.ron")).unwrap();
    let [before, after] =
        [original, desk.path("again.ron")].map(|path| std::fs::read_to_string(path).unwrap());
    let kept = tokens(&after);
    let lost = Vec::from_iter(tokens(&before).into_iter().filter(|token| !kept.contains(token)));
    assert_eq!(lost, [""; 0], "{after}");
    let again = TropoScene::open(&[desk.path("again.ron")]).unwrap();
    assert_eq!(
        (&again.coverage, &again.emitters, again.online_request()),
        (&scene.coverage, &scene.emitters, scene.online_request())
    );
}

#[test]
fn a_strangers_scene_contacts_no_host_and_writes_nothing_until_it_is_allowed() {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicUsize, Ordering};

    let (desk, requests) = (Desk::new(), Arc::new(AtomicUsize::new(0)));
    let counted = requests.clone();
    let server = Server::start(move |_, _| {
        counted.fetch_add(1, Ordering::Relaxed);
        Reply::Status(404)
    });
    let service = format!("(url: \"{}/{{z}}/{{x}}/{{y}}.png\")", server.url);
    desk.write("scene.ron", format!("Scene(online: (terrain: true, imagery: true, terrain_service: {service}, imagery_service: {service}),
        radio: (cells: (east: 4, north: 4, up: 2), emitters: [(position: (lat: 46.5, lon: 10.0))]))"));
    let probe = ["probe", "scene.ron", "--at=46.6,10", "--cache=tiles"];
    assert_mentions(desk.run(&probe).1, &["127.0.0.1", "--allow-online"]);
    desk.run(&["info", "scene.ron"]);
    assert_eq!(std::fs::read_dir(desk.path("")).unwrap().count(), 1);
    desk.run(&["render", "scene.ron", "-o", "a.png", "--size=32x32", "--cache=tiles"]);
    assert_eq!(requests.load(Ordering::Relaxed), 0);
    assert_mentions(
        desk.refusal(&[&probe[..], &["--allow-online"]].concat()),
        &["no terrain tile"],
    );
    assert!(requests.load(Ordering::Relaxed) > 0);
}

#[cfg(unix)]
#[test]
fn a_scene_cannot_name_a_device() {
    let desk = Desk::new();
    desk.write("scene.ron", "Scene(terrain: [File(\"/dev/zero\")])");
    assert_mentions(
        desk.refusal(&["info", "scene.ron"]),
        &["scene.ron:1", "/dev/zero", "not a plain file"],
    );
}

/// Each folder holds a scene and its finished shards as the first release wrote them, and what it merged them into.
#[test]
fn shards_of_the_first_release_merge_and_their_scenes_give_the_same_numbers() {
    let desk = Desk::new();
    for study in ["volume", "lowest", "sinr"] {
        let folder = fixture("version-1").join(study);
        let expected = std::fs::read_to_string(folder.join("merged.csv")).unwrap();
        desk.run(&["merge", folder.to_str().unwrap(), "-o", "merged.csv"]);
        assert_eq!(std::fs::read_to_string(desk.path("merged.csv")).unwrap(), expected, "{study}");

        let scene = folder.join("scene.ron");
        TropoScene::open(&[&scene]).unwrap().save(&desk.path("saved.ron")).unwrap();
        assert_mentions(std::fs::read_to_string(desk.path("saved.ron")).unwrap(), &["version: 2"]);
        for scene in [scene.to_str().unwrap(), "saved.ron"] {
            desk.run(&["coverage", scene, "--backend=cpu", "-o", "anew.csv"]);
            let anew = std::fs::read_to_string(desk.path("anew.csv")).unwrap();
            assert_eq!(anew.lines().count(), expected.lines().count(), "{study}");
            for (found, expected) in anew.lines().zip(expected.lines()).skip(1) {
                let [found, expected] = [found, expected].map(|row| row.rsplit_once(',').unwrap());
                let difference =
                    found.1.parse::<f64>().unwrap() - expected.1.parse::<f64>().unwrap();
                // Another processor may round the last digit otherwise.
                assert!(
                    found.0 == expected.0 && difference.abs() < 0.015,
                    "{study}: {found:?} {expected:?}"
                );
            }
        }
    }
}

/// That release put mixed terrain on the finest lattice, and its marks show how each height of a shore was rounded.
#[test]
fn shards_of_the_first_release_merge_over_mixed_terrain_and_shores() {
    for study in ["mixed", "rounded"] {
        let (desk, folder) = (Desk::new(), fixture("version-1").join(study));
        desk.run(&["merge", folder.to_str().unwrap(), "-o", "merged.csv"]);
        let [found, expected] =
            [desk.path("merged.csv"), folder.join("merged.csv")].map(std::fs::read_to_string);
        assert_eq!(found.unwrap(), expected.unwrap(), "{study}");
    }
}
