//! Servers that are silent, slow or busy.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use bevy_tropo::download::nexrad::{Archive, Wanted};
use bevy_tropo::download::{Client, DownloadError};

use super::{ALPS, SCENE, plateau, set_up, template};
use crate::support::program::{Desk, assert_mentions};
use crate::support::server::{Reply, Server};

/// Each slow server here would give its tile in the end, well within this patience.
fn client(deadline: Duration) -> Client {
    Client::new(Duration::from_secs(600), 2, Duration::from_millis(1)).with_deadline(deadline)
}

#[test]
fn a_silent_or_dripping_service_is_given_up_after_one_request_on_each_connection() {
    let silent = || {
        std::thread::sleep(Duration::from_secs(20));
        Reply::Body(plateau())
    };
    let padded = || [plateau(), vec![0; 400]].concat();
    let replies: [Box<dyn Fn() -> Reply + Send + Sync>; 3] = [
        Box::new(silent),
        Box::new(move || Reply::Dripping(0, padded())),
        Box::new(move || Reply::Dripping(80, padded())),
    ];
    for reply in replies {
        let (server, desk) = (Server::start(move |_, _| reply()), Desk::new());
        let (mut scene, downloads) = set_up(SCENE, &server, client(Duration::from_secs(1)), &desk);
        let error = scene.try_fetch_terrain(&[], &downloads, &|_| ()).unwrap_err();
        assert!(matches!(error, DownloadError::NoTiles(17.., _)), "{error}");
        assert_mentions(error, &["timed out"]);
        assert!(server.take_requests().len() <= 4);
    }
}

#[test]
fn a_dripping_radar_volume_is_given_up_long_before_its_length_would_allow() {
    let server = Server::start(|target, _| match target.split_once("prefix=") {
        Some((_, prefix)) => {
            let key = format!("{prefix}KTLX{}_000000_V06", prefix[..10].replace('/', ""));
            let entry = format!("<Contents><Key>{key}</Key><Size>9000000</Size></Contents>");
            Reply::Body(format!("<ListBucketResult>{entry}</ListBucketResult>").into_bytes())
        }
        None => Reply::Dripping(100, vec![0; 400]),
    });
    let desk = Desk::new();
    let (_, downloads) = set_up("Scene()", &server, client(Duration::from_secs(2)), &desk);
    let outcome = Archive::at(&server.url).fetch("KTLX", Wanted::Latest, &downloads, &|_| ());
    assert_mentions(outcome.unwrap_err(), &["timed out"]);
}

#[test]
fn a_short_retry_after_is_waited_for_in_each_of_its_forms() {
    // The server's clock is years behind.
    let date = "Date: Sun, 06 Nov 2016 08:49:36 GMT\r\n";
    for (status, wait) in [
        (429, "1"),
        (503, "Sun, 06 Nov 2016 08:49:37 GMT"),
        (429, "Sunday, 06-Nov-16 08:49:37 GMT"),
        (403, "Sun Nov  6 08:49:37 2016"),
    ] {
        let first = OnceLock::new();
        let server = Server::start(move |_, _| {
            match first.get_or_init(Instant::now).elapsed() < Duration::from_secs(1) {
                true => Reply::Headed(status, format!("{date}Retry-After: {wait}\r\n")),
                false => Reply::Body(plateau()),
            }
        });
        let desk = Desk::new();
        let (mut scene, downloads) =
            set_up("Scene()", &server, client(Duration::from_secs(99)), &desk);
        assert_eq!(scene.try_fetch_terrain(&[ALPS], &downloads, &|_| ()), Ok(vec![]), "{wait}");
        assert_eq!(server.take_requests().len(), 2, "{wait}");
    }
}

#[test]
fn a_long_retry_after_is_reported_and_the_service_is_left_alone() {
    for (wait, reported) in [("3600", "3600 s"), ("99999999999999999999999", "604800 s")] {
        let server =
            Server::start(move |_, _| Reply::Headed(429, format!("Retry-After: {wait}\r\n")));
        let desk = Desk::new();
        let (mut scene, downloads) = set_up(SCENE, &server, client(Duration::from_secs(99)), &desk);
        let error = scene.try_fetch_terrain(&[], &downloads, &|_| ()).unwrap_err();
        assert_mentions(error, &["Retry-After", reported]);
        assert!(server.take_requests().len() <= 4);
        assert!(scene.try_fetch_terrain(&[], &downloads.clone(), &|_| ()).is_err());
        assert!(server.take_requests().is_empty());
    }
}

#[test]
fn a_command_whose_every_tile_failed_fails() {
    let (server, desk) = (Server::start(|_, _| Reply::Status(403)), Desk::new());
    desk.write("alps.ron", SCENE);
    let online = ["--terrain-url", &template(&server), "--cache", "kept"];
    for command in [&["probe", "--at", "46.5,10"][..], &["coverage", "alps.ron", "-o", "a.nc"]] {
        assert_mentions(desk.refusal(&[command, &online].concat()), &["no terrain tile", "403"]);
    }
    assert!(!desk.path("a.nc").exists());
}
