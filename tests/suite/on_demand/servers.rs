//! GeoTIFF over HTTP ranges.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use bevy_tropo::FileError;
use bevy_tropo::download::{Cache, Client, Downloads};
use bevy_tropo::formats::shards::Bricks;
use bevy_tropo::prelude::*;
use bevy_tropo::scene::{AllowedUrls, ReadOptions, Registries};

use super::{Large, slopes, study, usual_budget};
use crate::support::fixture;
use crate::support::program::{Desk, assert_mentions, assert_near};
use crate::support::server::{Reply, Server};

#[derive(Default)]
pub struct Served {
    bytes: Vec<u8>,
    version: u32,
    /// So many of the next requests are answered with 503.
    failures: usize,
    pub sent_bytes: usize,
}

pub struct RangeServer {
    pub url: String,
    served: Arc<Mutex<Served>>,
}

impl RangeServer {
    pub fn start(bytes: Vec<u8>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/dem.tif", listener.local_addr().unwrap());
        let served = Arc::new(Mutex::new(Served { bytes, ..Served::default() }));
        let shared = served.clone();
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let lines = BufReader::new(&stream).lines().map_while(Result::ok);
                let head = Vec::from_iter(lines.take_while(|line| !line.is_empty()));
                let reply = shared.lock().unwrap().answer(&head.join("\n").to_lowercase());
                // The client may have given up.
                let _ = stream.write_all(&reply);
            }
        });
        Self { url, served }
    }

    pub fn served(&self) -> MutexGuard<'_, Served> {
        self.served.lock().unwrap()
    }
}

impl Served {
    fn answer(&mut self, head: &str) -> Vec<u8> {
        if self.failures > 0 {
            self.failures -= 1;
            return b"HTTP/1.1 503 -\r\nContent-Length: 0\r\nConnection: close\r\n\r\n".to_vec();
        }
        let range =
            head.lines().find_map(|line| line.strip_prefix("range: bytes=")?.split_once('-'));
        let [first, last] =
            <[&str; 2]>::from(range.unwrap()).map(|end| end.parse::<usize>().unwrap());
        let (length, version) = (self.bytes.len(), self.version);
        let last = last.min(length - 1);
        self.sent_bytes += last + 1 - first;
        let head = format!(
            "HTTP/1.1 206 -\r\nContent-Range: bytes {first}-{last}/{length}\r\nETag: \"{version}\"\r\nContent-Length: {}\r\nConnection: close\r\n\r\n",
            last + 1 - first
        );
        [head.as_bytes(), &self.bytes[first..=last]].concat()
    }
}

pub fn downloads(desk: &Desk) -> Downloads {
    let mut downloads = Downloads::default();
    downloads.client = Client::new(Duration::from_secs(60), 3, Duration::from_millis(1));
    downloads.cache = Cache::new(&desk.path("cache"), 1 << 30);
    downloads
}

fn open(url: &str, downloads: &Downloads) -> Result<TropoScene, FileError> {
    let (options, registries) = (ReadOptions::default(), Registries::default());
    TropoScene::open_online(&[Path::new(url)], &options, &registries, downloads, AllowedUrls::Named)
}

#[test]
fn only_the_blocks_that_are_needed_are_fetched_and_only_once() {
    let (_budget, desk, layout) = (usual_budget(), Desk::new(), Large::INLAND);
    let local = desk.write("dem.tif", layout.bytes(slopes));
    let server = RangeServer::start(std::fs::read(&local).unwrap());
    let (mut downloads, site) = (downloads(&desk), layout.place(1024.0, 768.0));
    let take_sent = || std::mem::take(&mut server.served().sent_bytes);
    let on_disk = study(&TropoScene::open(&[&local]).unwrap().ground(), site, 1000.0).unwrap();
    let is_right = |scene: &TropoScene| {
        Bricks::are_shared_by(&study(&scene.ground(), site, 1000.0).unwrap(), &on_disk)
    };

    let scene = open(&server.url, &downloads).unwrap();
    let of_opening = take_sent();
    server.served().failures = 2;
    assert!(is_right(&scene));
    // Of its 289 tiles of 131 kB, the sample lies on 25 and the study on four.
    let of_study = take_sent();
    assert!(
        of_opening < 5_000_000 && (524_288..1_000_000).contains(&of_study),
        "{of_opening} {of_study}"
    );
    assert!(is_right(&open(&server.url, &downloads).unwrap()));
    assert_eq!(take_sent(), 1 << 16);

    downloads.offline = true;
    let offline = open(&server.url, &downloads).unwrap();
    assert!(is_right(&offline));
    let elsewhere = layout.place(3000.0, 3000.0);
    assert_mentions(
        study(&offline.ground(), elsewhere, 500.0).err().unwrap(),
        &["dem.tif", "cache"],
    );
    assert_eq!(take_sent(), 0);

    server.served().bytes = layout.bytes(|_, _| 77);
    server.served().version += 1;
    let refusal = study(&scene.ground(), elsewhere, 500.0).err().unwrap();
    assert_mentions(refusal, &[&server.url, "has changed since it was opened"]);
    downloads.offline = false;
    assert_eq!(
        open(&server.url, &downloads).unwrap().ground().height_m(site[0], site[1]),
        Some(77.0)
    );
}

#[test]
fn a_refusal_names_the_address_and_the_cause() {
    let desk = Desk::new();
    let whole = Server::start(|target, _| match target {
        "/dem.tif" => Reply::Body(vec![0; 100_000]),
        _ => Reply::Status(404),
    });
    let text = RangeServer::start(b"ncols 2".to_vec());
    for (url, cause) in [
        (format!("{}/dem.tif", whole.url), "ignores requests for a range"),
        (format!("{}/other.tif", whole.url), "does not have it"),
        (text.url.clone(), "is not a GeoTIFF of heights"),
    ] {
        assert_mentions(open(&url, &downloads(&desk)).err().unwrap(), &[&url, cause]);
    }
    assert_eq!(whole.take_requests().len(), 2);
    assert_mentions(TropoScene::open(&[&text.url]).err().unwrap(), &["open_online"]);
}

#[test]
fn an_address_is_fetched_if_the_user_names_it_or_allows_the_scene() {
    let desk = Desk::new();
    let server = RangeServer::start(std::fs::read(fixture("cases/terrain/large.tif")).unwrap());
    let scene = desk.write("a.ron", format!("Scene(terrain: [File(\"{}\")])", server.url));
    let probe = ["probe", "--at", "44.2696780050,-71.3179735736", "--cache", "cache"];
    let refusal = desk.refusal(&[&probe[..], &["a.ron"]].concat());
    assert_mentions(refusal, &["fetch terrain from 127.0.0.1", "--allow-online"]);
    TropoScene::open(&[scene]).unwrap().save(&desk.path("b.ron")).unwrap();
    assert_eq!(server.served().sent_bytes, 0);

    for source in [&["b.ron", "--allow-online"][..], &[&server.url], &["a.ron", "--offline"]] {
        assert_near(&desk.json(&[&probe[..], source].concat())["ground_m"], 676.351, 0.01);
    }
    let info = desk.json(&["info", &server.url, "--cache", "cache"]);
    assert_eq!(info["terrain_on_servers"][0]["size"][0], 17_000);
}
