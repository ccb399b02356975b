//! Terrain and imagery from servers on loopback, which misbehave.

mod deadlines;
mod parents;
mod routes;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;
use bevy_tropo::download::{Cache, Client, Downloads};
use bevy_tropo::field::TileService;
use bevy_tropo::prelude::*;
use bevy_tropo::terrain::OnlineStatus;

use crate::rasters::png;
use crate::support::program::{Desk, assert_mentions, assert_near};
use crate::support::server::{Reply, Server};
use crate::support::studio::{Studio, view};

const ALPS: GeoPosition = GeoPosition::above_ground(46.5, 10.0, 0.0);
const SCENE: &str = "Scene(radio: (cells: (east: 12, north: 12, up: 4), emitters: [(position: (lat: 46.5, lon: 10.0, height_m: 30.0))]))";

/// A plateau at 3328 m.
fn plateau() -> Vec<u8> {
    png(16, |_, _| [141, 0, 0])
}

fn template(server: &Server) -> String {
    format!("{}/{{z}}/{{x}}/{{y}}.png", server.url)
}

fn files_in(folder: &std::path::Path) -> Vec<std::path::PathBuf> {
    let entries = folder.read_dir().into_iter().flatten().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect()
}

/// A scene that is online, and a way to fetch for it.
fn set_up(text: &str, server: &Server, client: Client, desk: &Desk) -> (TropoScene, Downloads) {
    let mut scene = TropoScene::open(&[desk.write("scene.ron", text)]).unwrap();
    scene.online.terrain = true;
    scene.online.terrain_service = TileService::new(&template(server));
    let mut downloads = Downloads::default();
    downloads.cache = Cache::new(&desk.path("cache"), 1 << 30);
    downloads.client = client;
    (scene, downloads)
}

/// The height at a place, and the warning.
fn fetch(url: &str, desk: &Desk) -> (Option<f64>, Option<String>) {
    let (mut scene, mut downloads) = (TropoScene::default(), Downloads::default());
    scene.online.terrain = true;
    scene.online.terrain_service = TileService::new(url);
    downloads.cache = Cache::new(&desk.path("cache"), 1 << 30);
    downloads.client = Client::new(Duration::from_secs(2), 2, Duration::from_millis(1));
    let warning = scene.fetch_terrain(&[ALPS], &downloads, &|_| ());
    (scene.ground().height_m(ALPS.lat, ALPS.lon), warning)
}

#[test]
fn a_tile_that_fails_once_comes_at_the_next_try_and_one_that_keeps_failing_is_missing() {
    let faults: [(fn() -> Reply, &str); 6] = [
        (|| Reply::Status(503), "503"),
        (|| Reply::Cut(plateau()), "2 tries"),
        (|| Reply::Body(plateau()[..60].into()), "damaged"),
        (|| Reply::Body(b"<html>Sign in</html>".into()), "damaged"),
        (|| Reply::Body(png(16, |_, _| [250, 250, 250])), "neither"),
        (|| Reply::Moved("/round/and/round".into()), "redirect"),
    ];
    for (fault, cause) in faults {
        let desk = Desk::new();
        let (height_m, warning) = fetch(&template(&Server::start(move |_, _| fault())), &desk);
        assert_mentions(warning.unwrap(), &["1 of 1", cause]);
        assert!(height_m.is_none() && files_in(&desk.path("")).is_empty(), "{cause}");
        let mending = Server::start(
            move |_, before| if before == 0 { fault() } else { Reply::Body(plateau()) },
        );
        assert_eq!(fetch(&template(&mending), &desk), (Some(3328.0), None), "{cause}");
    }
}

#[test]
fn black_refused_and_silent_tiles_are_missing_and_not_the_sea() {
    let silent = || {
        std::thread::sleep(Duration::from_secs(30));
        Reply::Body(plateau())
    };
    let faults: [fn() -> Reply; 4] = [
        || Reply::Body(png(16, |_, _| [0; 3])),
        || Reply::Status(403),
        || Reply::Status(404),
        silent,
    ];
    for fault in faults {
        let desk = Desk::new();
        let (height_m, warning) = fetch(&template(&Server::start(move |_, _| fault())), &desk);
        assert!(height_m.is_none() && warning.is_some() && files_in(&desk.path("")).is_empty());
    }
}

#[test]
fn a_service_that_is_down_is_soon_left_alone() {
    let (server, desk) = (Server::start(|_, _| Reply::Status(500)), Desk::new());
    let (mut scene, mut downloads) =
        (TropoScene::open(&[desk.write("alps.ron", SCENE)]).unwrap(), Downloads::default());
    scene.online.terrain = true;
    scene.online.terrain_service = TileService::new(&template(&server));
    downloads.cache = Cache::new(&desk.path(""), 0);
    downloads.client = Client::new(Duration::from_secs(20), 1, Duration::ZERO);
    assert_mentions(scene.fetch_terrain(&[], &downloads, &|_| ()).unwrap(), &["500"]);
    assert!((8..=12).contains(&server.take_requests().len()));
}

#[test]
fn no_address_leads_out_of_the_cache_and_a_spoilt_file_is_fetched_again() {
    let (server, desk) = (Server::start(|_, _| Reply::Body(plateau())), Desk::new());
    let url = format!("{}/../../../{{z}}/..%2f{{x}}/{{y}}?key=/../secret", server.url);
    assert_eq!(fetch(&url, &desk), (Some(3328.0), None));
    let [file] = &files_in(&desk.path(""))[..] else { panic!() };
    assert!(file.starts_with(desk.path("cache")) && !file.to_string_lossy().contains("secret"));
    std::fs::write(file, &plateau()[..50]).unwrap();
    assert_eq!((fetch(&url, &desk).0, std::fs::read(file).unwrap()), (Some(3328.0), plateau()));
}

#[test]
fn the_program_computes_over_fetched_terrain_and_then_offline() {
    let [now, most] = [0; 2].map(|_| Arc::new(AtomicUsize::new(0)));
    let seen = most.clone();
    let server = Server::start(move |_, _| {
        most.fetch_max(now.fetch_add(1, SeqCst) + 1, SeqCst);
        std::thread::sleep(Duration::from_millis(20));
        now.fetch_sub(1, SeqCst);
        Reply::Body(plateau())
    });
    let (desk, url) = (Desk::new(), template(&server));
    desk.write("alps.ron", SCENE);
    let run = |more: &[&str]| {
        desk.json(
            &[&["coverage", "alps.ron", "-o", "a.nc", "--backend", "cpu", "--cache", "kept"], more]
                .concat(),
        )
    };
    assert_near(&run(&[])["missing_terrain_share"], 1.0, 0.0);
    assert_near(&run(&["--terrain-url", &url, "--offline"])["missing_terrain_share"], 1.0, 0.0);
    assert!(server.take_requests().is_empty());

    let online = run(&["--terrain-url", &url]);
    assert!(online["missing_terrain_share"] == 0.0 && online["links"] == 12 * 12 * 4);
    assert!(server.take_requests().len() > 16 && seen.load(SeqCst) <= 4);
    assert_eq!(run(&["--terrain-url", &url, "--offline"])["links"], online["links"]);
    assert!(server.take_requests().is_empty());

    let kept = files_in(&desk.path("kept"));
    let long_ago = std::time::SystemTime::now() - Duration::from_secs(99);
    let users_own =
        ["kept/notes.txt", "kept/downloads/report.pdf"].map(|name| desk.write(name, "mine"));
    for file in kept.iter().chain(&users_own) {
        std::fs::File::open(file).unwrap().set_modified(long_ago).unwrap();
    }
    let probe = desk.json(&[
        "probe",
        "--at",
        "30,80",
        "--terrain-url",
        &url,
        "--cache",
        "kept",
        "--cache-limit-mb",
        "0",
    ]);
    assert_near(&probe["ground_m"], 3328.0, 0.0);
    assert!(kept.iter().all(|path| !path.exists()) && users_own.iter().all(|path| path.exists()));
}

#[test]
fn an_app_fetches_only_when_asked_and_the_camera_does_not_disturb_coverage() {
    let server = Server::start(|target, _| {
        Reply::Body(if target.starts_with("/map") {
            png(16, |_, _| [255, 0, 0])
        } else {
            plateau()
        })
    });
    let (mut studio, desk) = (Studio::new(default()), Desk::new());
    studio.world_mut().resource_mut::<Downloads>().cache = Cache::new(&desk.path(""), 1 << 30);
    let mut online = Online::default();
    online.terrain_service = TileService::new(&template(&server));
    online.imagery_service = TileService::new(&template(&server).replace("/{z}", "/map/{z}"));
    studio.insert_resource(online.clone());
    studio.set_camera((view(ALPS, 40e3, 0.0, 60.0), RenderLayers::default()));
    studio.shoot();
    assert!(server.take_requests().is_empty());

    online.terrain = true;
    online.imagery = true;
    studio.insert_resource(online);
    let mut coverage = Coverage::around(ALPS, 10e3);
    coverage.cells = Cells::new(12, 12, 4);
    coverage.heights.top_m = 6000.0;
    let coverage = studio.world_mut().spawn((coverage, Visibility::Hidden)).id();
    let radio = studio
        .world_mut()
        .spawn((Emitter::default(), GeoPosition::above_ground(ALPS.lat, ALPS.lon, 30.0)))
        .id();
    let paths = |studio: &mut Studio| {
        let [r, g, b] = studio.shoot().pixels[96 * 50 + 10];
        assert!(r > 200 && g.max(b) < 110, "{r} {g} {b}");
        let status = studio.world().get::<CoverageStatus>(coverage).unwrap();
        assert!(status.terrain_gaps().is_none());
        status.paths_computed(radio)
    };
    let before = paths(&mut studio);
    let far = GeoPosition::above_ground(40.0, -105.0, 0.0);
    studio.set_camera(FlyTo::new(view(far, 20e3, 0.0, 60.0)));
    assert!(before > 0 && paths(&mut studio) == before);
    assert_eq!(studio.world().get::<GlobeCamera>(studio.camera).unwrap().focus, far);
    assert_eq!(studio.world().resource::<Ground>().height_m(far.lat, far.lon), Some(3328.0));
    assert_eq!(studio.world().resource::<OnlineStatus>().credits.len(), 2);
}
