//! Fetching volumes from a bucket on loopback that pages its listings and fails at first.

use std::cell::Cell;
use std::path::Path;
use std::time::Duration;

use bevy_tropo::download::nexrad::{Archive, Wanted};
use bevy_tropo::download::{Cache, Client, Downloads};
use bevy_tropo::prelude::*;
use bevy_tropo::scene::{FetchRadar, OpenScene, RadarFetching};

use crate::support::apps::gpu_app;
use crate::support::data;
use crate::support::program::{Desk, assert_mentions};
use crate::support::server::{Reply, Server};

const KEYS: [&str; 6] = [
    "2013/05/20/KTLX/../../KTLX20130520_235900_V06",
    "2013/05/20/KTLX/KTLX20130520_234500_V06.gz",
    "2013/05/20/KTLX/KTLX20130520_235000_V06",
    "2013/05/20/KTLX/KTLX20130520_235000_V06_MDM",
    "2013/05/20/KTLX/KTLX20130520_235500_V06",
    "2013/05/21/KTLX/KTLX20130521_000100_V06",
];

fn content(key: &str) -> Vec<u8> {
    key.repeat(3000).into_bytes()
}

/// One key to a page.
fn bucket(target: &str, asked_before: usize) -> Reply {
    let body = match target.split_once("prefix=") {
        None => content(&target[1..]),
        Some((_, query)) => {
            let (prefix, page) =
                query.split_once("&continuation-token=%2B%26").unwrap_or((query, "0"));
            let page: usize = page.parse().unwrap();
            let mut keys = KEYS.iter().filter(|key| key.starts_with(prefix)).skip(page);
            let entry = keys.next().map(|key| {
                format!("<Contents><Key>{key}</Key><Size>{}</Size></Contents>", content(key).len())
            });
            let next = keys.next().map(|_| {
                format!("<NextContinuationToken>+&amp;{}</NextContinuationToken>", page + 1)
            });
            let [entry, next] = [entry, next].map(Option::unwrap_or_default);
            format!("<ListBucketResult>{next}{entry}</ListBucketResult>").into_bytes()
        }
    };
    match asked_before {
        0 => Reply::Status(503),
        1 => Reply::Cut(body),
        _ => Reply::Body(body),
    }
}

fn downloads(desk: &Desk, tries: u32) -> Downloads {
    let mut downloads = Downloads::default();
    downloads.cache = Cache::new(&desk.path("cache"), 1 << 30);
    downloads.client = Client::new(Duration::from_secs(20), tries, Duration::from_millis(1));
    downloads
}

/// It holds one real volume, whatever day is asked for.
fn bucket_of_klot() -> Server {
    let volume = std::fs::read(data("radar/level2/KLOT20030101_000921.bz2")).unwrap();
    Server::start(move |target, _| match target.split_once("prefix=") {
        Some((_, prefix)) => {
            let key = format!("{prefix}KLOT{}_000000", prefix[..10].replace('/', ""));
            let entry =
                format!("<Contents><Key>{key}</Key><Size>{}</Size></Contents>", volume.len());
            Reply::Body(format!("<ListBucketResult>{entry}</ListBucketResult>").into_bytes())
        }
        None => Reply::Body(volume.clone()),
    })
}

#[test]
fn volumes_come_whole_through_failures_and_then_from_the_cache() {
    let (server, desk) = (Server::start(bucket), Desk::new());
    let time = |text: &str| text.parse().unwrap();
    let night = Wanted::Between(time("2013-05-20T23:48"), time("2013-05-21T00:05"));
    let (archive, hasty, patient) =
        (Archive::at(&server.url), downloads(&desk, 2), downloads(&desk, 3));
    let error = archive.fetch("ktlx", night, &hasty, &|_| ()).unwrap_err();
    assert_mentions(error, &[&server.url, "2 tries"]);

    let done = Cell::new(0.0);
    let (paths, warning) =
        archive.fetch("ktlx", night, &patient, &|share| done.set(share)).unwrap();
    let contents = Vec::from_iter(paths.iter().map(|path| std::fs::read(path).unwrap()));
    assert!(contents == [2, 4, 5].map(|index| content(KEYS[index])));
    assert_eq!((warning, done.get()), (None, 1.0));

    server.take_requests();
    let nearest = Wanted::Nearest(time("2013-05-20T23:59"));
    assert_eq!(archive.fetch("KTLX", nearest, &patient, &|_| ()).unwrap().0, paths[2..]);
    assert!(server.take_requests().iter().all(|target| target.contains("prefix=")));

    let mut offline = patient.clone();
    offline.offline = true;
    assert_eq!(archive.fetch("KTLX", night, &offline, &|_| ()).unwrap().0, paths);
    assert_mentions(archive.fetch("KFWS", night, &offline, &|_| ()).unwrap_err(), &["offline"]);
    assert_eq!(server.take_requests(), [""; 0]);

    let down = Server::start(|_, _| Reply::Status(500));
    let (cached, warning) = Archive::at(&down.url).fetch("KTLX", night, &hasty, &|_| ()).unwrap();
    assert_eq!(cached, paths);
    assert_mentions(warning.unwrap(), &["500", "cache"]);
    assert_mentions(
        archive.fetch("KFWS", night, &patient, &|_| ()).unwrap_err(),
        &["no volume of KFWS"],
    );
    assert_mentions(
        archive.fetch("../x", night, &patient, &|_| ()).unwrap_err(),
        &["four letters"],
    );
}

#[test]
fn the_program_fetches_the_latest_volume_of_today_or_yesterday() {
    let server = Server::start(|target, _| match target.split_once("prefix=") {
        Some((_, prefix)) => {
            let key = format!("{prefix}KTLX{}_000000_V06", prefix[..10].replace('/', ""));
            let entry = format!("<Contents><Key>{key}</Key><Size>10</Size></Contents>");
            Reply::Body(format!("<ListBucketResult>{entry}</ListBucketResult>").into_bytes())
        }
        None => Reply::Body(target[1..11].into()),
    });
    let desk = Desk::new();
    let printed = desk.run(&["fetch", "KTLX", "--archive", &server.url, "--cache", "kept"]).0;
    let listed =
        server.take_requests().into_iter().filter(|request| request.contains("prefix=")).max();
    assert_mentions(
        listed.unwrap(),
        &[&std::fs::read_to_string(desk.path(printed.trim())).unwrap()],
    );
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn an_app_opens_what_it_fetches_and_says_when_the_cache_had_to_do() {
    let (server, desk, mut app) = (bucket_of_klot(), Desk::new(), gpu_app(Default::default()));
    app.world_mut().resource_mut::<RadarFetching>().archive = Archive::at(&server.url);
    for is_offline in [false, true] {
        let (world, mut downloads) = (app.world_mut(), downloads(&desk, 1));
        downloads.offline = is_offline;
        world.insert_resource(downloads);
        TropoScene::demo().replace_open(world);
        world.write_message(FetchRadar::new("klot", Wanted::Latest));
        app.settle(|_| ()).unwrap();

        let opened = TropoScene::capture(app.world_mut());
        assert!(
            opened.layers.len() == 1 && opened.layers[0].files()[0].starts_with(desk.path("cache"))
        );
        let warnings = &app.world().resource::<OpenScene>().warnings;
        assert_eq!(
            warnings.iter().any(|warning| warning.contains("Only what is in the cache")),
            is_offline
        );
        assert_eq!(server.take_requests().is_empty(), is_offline);
    }
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn a_saved_scene_outlives_the_cache_that_its_volumes_came_from() {
    let (server, desk) = (bucket_of_klot(), Desk::new());
    let fetched =
        Archive::at(&server.url).fetch("KLOT", Wanted::Latest, &downloads(&desk, 1), &|_| ());
    let (file, saved) = (fetched.unwrap().0.remove(0), desk.write("job/storm.ron", ""));
    let (scene, name) = (TropoScene::open(&[&file]).unwrap(), file.file_name().unwrap());

    let other = desk.write(&format!("job/other-files/{}", name.display()), "mine");
    assert_mentions(
        scene.save(&desk.path("job/other.ron")).unwrap_err(),
        &["other-files", "not saved"],
    );
    assert_eq!(std::fs::read(other).unwrap(), b"mine");

    scene.save(&saved).unwrap();
    std::fs::remove_dir_all(desk.path("cache")).unwrap();
    scene.save(&saved).unwrap();
    std::fs::rename(desk.path("job"), desk.path("moved")).unwrap();
    let reopened = TropoScene::open(&[desk.path("moved/storm.ron")]).unwrap();
    assert!(reopened.layers[0].files()[0].ends_with(Path::new("moved/storm-files").join(name)));
    assert_eq!(reopened.layers[0].shown().timeline(), scene.layers[0].shown().timeline());
}
