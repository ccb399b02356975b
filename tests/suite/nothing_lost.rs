//! No command destroys a file, leaves half of one, or waits for ever.

use std::io::Read;
use std::process::Stdio;

use crate::support::program::{Desk, SMALL_SCENE, assert_mentions, assert_near};
use crate::support::server::{Reply, Server};

const SITES: &str =
    "name,lat,lon,mast (m),frequency (MHz),power (W),owner\nTop,44.25,-71.25,30,146,25,the club\n";
const ROUTE: &str =
    r#"<gpx><rte><rtept lat="44.26" lon="-71.25"/><rtept lat="44.27" lon="-71.24"/></rte></gpx>"#;
/// In UTM zone 19, which the file does not say.
const HILL: &str = "ncols 3\nnrows 3\nxllcorner 305000\nyllcorner 4887000\ncellsize 10000\n500 500 500\n500 500 500\n500 500 500\n";

fn names_in(desk: &Desk) -> Vec<String> {
    let entries = std::fs::read_dir(desk.path("")).unwrap();
    let mut names =
        Vec::from_iter(entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()));
    names.sort();
    names
}

#[test]
fn no_output_replaces_an_input_or_a_scene() {
    let desk = Desk::new();
    let mut picture = std::io::Cursor::new(Vec::new());
    image::RgbImage::new(4, 4).write_to(&mut picture, image::ImageFormat::Png).unwrap();
    let files: [(&str, &[u8]); 8] = [
        ("sites.csv", SITES.as_bytes()),
        ("walk.gpx", ROUTE.as_bytes()),
        ("other.ron", SMALL_SCENE.as_bytes()),
        ("no-ending", SMALL_SCENE.as_bytes()),
        ("photo-0001.png", picture.get_ref()),
        ("photo-0001.pgw", b"0.01\n0\n0\n-0.01\n-71.3\n44.3\n"),
        ("site.qth", b"Top\n44.25\n71.25\n30m\n"),
        ("site.lrp", b"15\n0.005\n301\n146\n5\n1\n0.5\n0.5\n25\n"),
    ];
    files.iter().for_each(|(name, content)| drop(desk.write(name, content)));
    let (before, photo) = (names_in(&desk), ["photo-0001.png", "--crs=EPSG:4326"]);
    for (command, output, cause) in [
        (&["coverage", "sites.csv"][..], "sites.csv", "also an input"),
        (&["coverage", "sites.csv"], "./../sites.csv", "also an input"),
        (&["route", "sites.csv", "walk.gpx"], "sites.csv", "also an input"),
        (&["route", "sites.csv", "walk.gpx"], "walk.gpx", "also an input"),
        (&["route", "site.qth", "walk.gpx"], "site.lrp", "also an input"),
        (&["route", "sites.csv", "walk.gpx"], "other.ron", "is a scene"),
        (&["route", "sites.csv", "walk.gpx"], "new.ron", "name of a scene"),
        (&["coverage", "sites.csv"], "no-ending", "is a scene"),
        (&["render", "sites.csv"], "no-ending", "is a scene"),
        (&["render", photo[0], photo[1], "--animate=orbit"], "photo.png", "also an input"),
        // Its world file would replace the photo's.
        (&["coverage", "sites.csv", photo[0], photo[1]], "photo-0001.PNG", "also an input"),
    ] {
        let folder = desk.path("").file_name().unwrap().to_str().unwrap().to_owned();
        let output = output.replace("./../", &format!("./../{folder}/"));
        assert_mentions(desk.refusal(&[command, &["-o", &output]].concat()), &[cause]);
    }
    assert_eq!(names_in(&desk), before);
    for (name, content) in files {
        assert_eq!(std::fs::read(desk.path(name)).unwrap(), content, "{name}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_command_that_is_stopped_while_it_writes_leaves_no_file() {
    let desk = Desk::new();
    desk.write(
        "scene.ron",
        SMALL_SCENE.replace("east: 40, north: 36, up: 10", "east: 200, north: 200, up: 40"),
    );
    for signal in ["-INT", "-TERM", "-KILL"] {
        desk.write("cells.csv", "earlier");
        let mut command = desk.tropo(["coverage", "scene.ron", "--backend=cpu", "-o", "cells.csv"]);
        let mut tropo = command.stdout(Stdio::null()).spawn().unwrap();
        let process = tropo.id().to_string();
        let is_writing = || {
            let handles =
                std::fs::read_dir(format!("/proc/{process}/fd")).into_iter().flatten().flatten();
            let is_large =
                |path: &std::path::Path| path.metadata().is_ok_and(|file| file.len() > 100_000);
            let is_here = |path: &std::path::Path| {
                path.read_link().is_ok_and(|target| target.starts_with(desk.path("")))
            };
            handles.map(|handle| handle.path()).any(|path| is_here(&path) && is_large(&path))
        };
        while !is_writing() {
            assert!(tropo.try_wait().unwrap().is_none(), "it was done before it could be stopped");
            std::thread::yield_now();
        }
        std::process::Command::new("sh")
            .args(["-c", &format!("kill {signal} {process}")])
            .status()
            .unwrap();
        // A job in a script's background ignores Ctrl+C, and then its file is whole.
        let is_stopped = !tropo.wait().unwrap().success();
        assert!(is_stopped || signal == "-INT");
        assert_eq!(names_in(&desk), ["cells.csv", "scene.ron"], "{signal}");
        assert_eq!(std::fs::read(desk.path("cells.csv")).unwrap() == b"earlier", is_stopped);
    }
}

#[test]
fn the_flags_that_explain_a_file_work_on_every_command_and_for_a_scenes_files() {
    let desk = Desk::new();
    desk.write("hill.asc", HILL);
    desk.write("sites.csv", SITES);
    desk.write("walk.gpx", ROUTE);
    desk.write("scene.ron", r#"Scene(terrain: [File("hill.asc")])"#);
    for terrain in ["hill.asc", "scene.ron"] {
        let run = |words: &[&str]| {
            assert_mentions(
                desk.refusal(&[words, &[terrain, "sites.csv"]].concat()),
                &["hill.asc", "--crs"],
            );
            desk.json(&[words, &[terrain, "sites.csv", "--crs=EPSG:32619"]].concat())
        };
        assert_near(
            &run(&["link", "--from=Top", "--to=44.26,-71.25"])["profile"][0]["ground_m"],
            500.0,
            0.01,
        );
        assert_near(&run(&["route", "walk.gpx"])["points"][0]["ground_m"], 500.0, 0.01);
        assert_near(&run(&["probe", "--at=44.26,-71.25"])["ground_m"], 500.0, 0.01);
        assert!(
            run(&["coverage", "--height-m=2", "-o", "map.tif"])["missing_terrain_share"]
                .as_f64()
                .unwrap()
                < 0.5
        );
    }
}

#[test]
fn shards_are_refused_at_once_by_a_folder_that_holds_another_scene() {
    let desk = Desk::new();
    desk.write("scene.ron", SMALL_SCENE);
    desk.write("parts/scene.ron", SMALL_SCENE.replace("40.0", "41.0"));
    let shard = ["coverage", "scene.ron", "--shard=1/1", "-o"];
    assert_mentions(
        desk.refusal(&[&shard[..], &["parts"]].concat()),
        &["scene.ron", "another folder"],
    );
    assert_eq!(std::fs::read_dir(desk.path("parts")).unwrap().count(), 1);
    // Its own folder will do.
    desk.run(&[&shard[..], &["."]].concat());
    desk.run(&["merge", ".", "-o", "all.nc"]);
}

fn scene_on(server: &Server) -> String {
    format!(
        r#"Scene(online: (terrain: true, terrain_service: (url: "{}/{{z}}/{{x}}/{{y}}.png", max_zoom: 8, credit: "Heights by the Test Survey")),
        radio: (cells: (east: 8, north: 8, up: 2), emitters: [(position: (lat: 44.25, lon: -71.25, height_m: 30.0))]))"#,
        server.url
    )
}

#[test]
fn every_export_carries_the_credit_of_its_terrain() {
    let server = Server::start(|_, _| {
        let mut tile = std::io::Cursor::new(Vec::new());
        let plateau = image::RgbImage::from_pixel(16, 16, [130, 0, 0].into());
        plateau.write_to(&mut tile, image::ImageFormat::Png).unwrap();
        Reply::Body(tile.into_inner())
    });
    let desk = Desk::new();
    desk.write("scene.ron", scene_on(&server));
    desk.write("walk.gpx", ROUTE);
    let online = ["scene.ron", "--allow-online", "--cache=tiles", "-o"];
    desk.run(&[&["route", "walk.gpx"], &online[..], &["walk.csv"]].concat());
    let names = ["map.nc", "map.tif", "map.csv", "map.png", "map.geojson", "map.kmz"];
    for name in names {
        desk.run(&[&["coverage"], &online[..], &[name]].concat());
    }
    for name in names.into_iter().chain(["walk.csv", "map.png.aux.xml"]) {
        let mut bytes = std::fs::read(desk.path(name)).unwrap();
        if let Ok(mut archive) = zip::ZipArchive::new(std::io::Cursor::new(bytes.clone())) {
            archive.by_name("doc.kml").unwrap().read_to_end(&mut bytes).unwrap();
        }
        assert!(String::from_utf8_lossy(&bytes).contains("Heights by the Test Survey"), "{name}");
    }
    assert!(image::open(desk.path("map.png")).is_ok());
    serde_json::from_slice::<serde_json::Value>(&std::fs::read(desk.path("map.geojson")).unwrap())
        .unwrap();
    assert_eq!(crate::support::table(&desk.path("map.csv"))[1].text("credits"), "");
}

#[test]
fn a_command_whose_every_tile_failed_fails() {
    let (desk, server) = (Desk::new(), Server::start(|_, _| Reply::Status(403)));
    desk.write("scene.ron", scene_on(&server));
    let url = format!("{}/{{z}}/{{x}}/{{y}}.png", server.url);
    for command in [
        &["coverage", "scene.ron", "-o", "map.nc"][..],
        &["link", "scene.ron", "--from=Radio 1", "--to=44.3,-71.3"],
        &["probe", "scene.ron", "--at=44.3,-71.3"],
        &["render", "scene.ron", "-o", "view.png", "--size=32x32"],
        &["render", "sea.ron", "-o", "view.png", "--size=32x32", "--imagery-url", &url],
    ] {
        desk.write("sea.ron", "Scene(terrain: [Sea])");
        let message = desk.refusal(&[command, &["--allow-online", "--cache=tiles"]].concat());
        assert_mentions(message, &["error:", "403"]);
    }
    assert!(!desk.path("map.nc").exists() && !desk.path("view.png").exists());
}

#[test]
fn the_window_opens_while_a_tile_server_has_yet_to_answer() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/{{z}}/{{x}}/{{y}}.png", listener.local_addr().unwrap());
    let desk = Desk::new();
    desk.write("sites.csv", SITES);
    let tropo = desk.tropo(["sites.csv", "--terrain-url", &url, "--cache=tiles"]);
    let mut screen = crate::support::screen::Screen::of(&desk, tropo);
    let (mut first_request, _) = listener.accept().unwrap();
    screen.wait_for("the first frame", |screen| {
        screen.pixels([0, 0, 300, 720]) != [[0; 3]; 300 * 720]
    });
    // Had the window waited for its tiles, it would have hung up on this one by now.
    first_request.set_nonblocking(true).unwrap();
    let still_open = first_request.read_to_end(&mut Vec::new()).unwrap_err();
    assert_eq!(still_open.kind(), std::io::ErrorKind::WouldBlock);
}
