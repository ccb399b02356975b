//! Tiles that are missing, broken or blemished.

use std::time::Duration;

use bevy::prelude::*;
use bevy_tropo::download::Client;
use bevy_tropo::prelude::*;
use bevy_tropo::terrain::OnlineStatus;

use super::{ALPS, SCENE, plateau, set_up};
use crate::rasters::png;
use crate::support::apps::gpu_app;
use crate::support::program::{Desk, assert_mentions};
use crate::support::server::{Reply, Server};

fn client() -> Client {
    Client::new(Duration::from_secs(60), 1, Duration::ZERO)
}

fn zoom_of(target: &str) -> u8 {
    target.split('/').nth(1).unwrap().parse().unwrap()
}

#[test]
fn the_nearest_sound_ancestor_stands_in_and_is_reported() {
    let faults: [fn() -> Reply; 5] = [
        || Reply::Status(404),
        || Reply::Status(500),
        || Reply::Body(b"<html>".into()),
        || Reply::Body(png(16, |_, _| [0; 3])),
        // Only one corner has data.
        || Reply::Body(png(16, |x, y| if x + y == 0 { [130, 0, 0] } else { [0; 3] })),
    ];
    for fault in faults {
        let server =
            Server::start(
                move |target, _| {
                    if zoom_of(target) > 13 { fault() } else { Reply::Body(plateau()) }
                },
            );
        let desk = Desk::new();
        let (mut scene, downloads) = set_up("Scene()", &server, client(), &desk);
        let warnings = scene.try_fetch_terrain(&[ALPS], &downloads, &|_| ()).unwrap();
        assert_mentions(warnings.join("\n"), &["parent", "1 of 1"]);
        assert_eq!(scene.ground().height_m(ALPS.lat, ALPS.lon), Some(3328.0));
        let zooms = Vec::from_iter(server.take_requests().iter().map(|target| zoom_of(target)));
        assert_eq!(zooms, [15, 14, 13]);
    }
}

#[test]
fn a_whole_level_that_is_broken_gives_way_to_the_one_above() {
    let server = Server::start(|target, _| match zoom_of(target) {
        9.. => Reply::Body(b"<html>".into()),
        _ => Reply::Body(plateau()),
    });
    let desk = Desk::new();
    let (mut scene, downloads) = set_up(SCENE, &server, client(), &desk);
    assert_mentions(
        scene.try_fetch_terrain(&[], &downloads, &|_| ()).unwrap().join("\n"),
        &["parent"],
    );
    let region = scene.coverage.as_ref().unwrap().region;
    for (lat, lon) in
        [(region.south, region.west), (ALPS.lat, ALPS.lon), (region.north, region.east)]
    {
        assert_eq!(scene.ground().height_m(lat, lon), Some(3328.0));
    }
}

#[test]
fn an_app_computes_on_the_parent_of_a_missing_tile() {
    let server = Server::start(|target, _| match zoom_of(target) {
        11.. => Reply::Status(404),
        _ => Reply::Body(plateau()),
    });
    let (desk, mut app) = (Desk::new(), gpu_app(default()));
    let (scene, downloads) = set_up("Scene()", &server, client(), &desk);
    let mut coverage = Coverage::around(ALPS, 3e3);
    coverage.cells = Cells::new(4, 4, 2);
    let world = app.world_mut();
    world.insert_resource(downloads);
    world.insert_resource(scene.online);
    world.spawn(coverage);
    app.settle(|_| ()).unwrap();
    assert_eq!(app.world().resource::<Ground>().height_m(ALPS.lat, ALPS.lon), Some(3328.0));
    let (_, cause) = app.world().resource::<OnlineStatus>().missing.clone().unwrap();
    assert_mentions(cause, &["parent"]);
}

#[test]
fn a_fetched_tile_is_scrubbed_and_says_so() {
    let tile = || png(64, |x, y| if x == 9 && y == 9 { [255, 255, 0] } else { [141, 0, 0] });
    let (server, desk) = (Server::start(move |_, _| Reply::Body(tile())), Desk::new());
    let (mut scene, downloads) = set_up("Scene()", &server, client(), &desk);
    assert_mentions(
        &scene.try_fetch_terrain(&[ALPS], &downloads, &|_| ()).unwrap()[0],
        &["1 stray"],
    );
    assert_eq!(scene.heightfields().next().unwrap().range_m(), (3328.0, 3328.0));
}
