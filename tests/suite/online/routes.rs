//! The system's proxies and certificates, with a proxy and a TLS server on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::Command;
use std::sync::{Arc, Mutex};

use rustls::pki_types::PrivateKeyDer;

use super::{plateau, template};
use crate::support::fixture;
use crate::support::program::{Desk, assert_mentions, refusal_of};
use crate::support::server::{Reply, Server};

fn first_line_of_head(stream: impl Read) -> Option<String> {
    let lines = BufReader::new(stream).lines().map_while(Result::ok);
    Vec::from_iter(lines.take_while(|line| !line.is_empty())).into_iter().next()
}

/// Its host and port.
fn listen(serve: impl Fn(TcpStream) + Send + Sync + 'static) -> String {
    let (listener, serve) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(serve));
    let address = listener.local_addr().unwrap().to_string();
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let serve = serve.clone();
            std::thread::spawn(move || serve(stream));
        }
    });
    address
}

/// A proxy that leads to one server only, and the requests that it gets.
fn proxy_to(server: &str) -> (String, Arc<Mutex<Vec<String>>>) {
    let (server, requests) = (server.to_owned(), Arc::<Mutex<Vec<String>>>::default());
    let log = requests.clone();
    let address = listen(move |client| {
        log.lock().unwrap().extend(first_line_of_head(&client));
        let server = TcpStream::connect(&server).unwrap();
        (&client).write_all(b"HTTP/1.1 200 -\r\n\r\n").unwrap();
        let relay = |mut from: &TcpStream, mut to: &TcpStream| {
            // Either end may hang up first.
            let _ = std::io::copy(&mut from, &mut to);
            let _ = to.shutdown(Shutdown::Write);
        };
        std::thread::scope(|scope| {
            scope.spawn(|| relay(&client, &server));
            relay(&server, &client);
        });
    });
    (format!("http://{address}"), requests)
}

/// Its certificate is for 127.0.0.1, from an authority that was made for these tests alone.
fn tls_server() -> String {
    let read = |name: &str| std::fs::read(fixture("cases/terrain/tls").join(name)).unwrap();
    let key = PrivateKeyDer::Pkcs8(read("loopback-key.der").into());
    #[allow(deprecated, reason = "as in the library")]
    let crypto = Arc::new(rustls::crypto::ring::default_provider());
    let builder = rustls::ServerConfig::builder_with_provider(crypto);
    let builder = builder.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
    let config =
        Arc::new(builder.with_single_cert(vec![read("loopback.der").into()], key).unwrap());
    listen(move |socket| {
        let connection = rustls::ServerConnection::new(config.clone()).unwrap();
        let mut stream = rustls::StreamOwned::new(connection, socket);
        if first_line_of_head(&mut stream).is_some() {
            Reply::Body(plateau()).send(&mut stream).and_then(|()| stream.flush()).unwrap();
        }
    })
}

/// With an empty cache, and no variables for the network but these.
fn probe(desk: &Desk, url: &str, variables: &[(&str, &str)]) -> Command {
    std::fs::remove_dir_all(desk.path("kept")).ok();
    let mut command = desk.tropo(["probe", "--at", "46.5,10", "--json", "--cache", "kept"]);
    for name in
        ["HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY", "NO_PROXY", "SSL_CERT_FILE", "SSL_CERT_DIR"]
    {
        command.env_remove(name).env_remove(name.to_lowercase());
    }
    command.args(["--terrain-url", url]).envs(variables.iter().copied());
    command
}

#[track_caller]
fn assert_finds_plateau(mut command: Command) {
    let output = command.output().unwrap();
    let printed = [output.stdout, output.stderr].concat();
    assert_mentions(String::from_utf8_lossy(&printed), &["\"ground_m\": 3328"]);
}

#[test]
fn requests_go_through_the_proxy_of_their_scheme_unless_they_are_exempt() {
    let (server, desk) = (Server::start(|_, _| Reply::Body(plateau())), Desk::new());
    let host = server.url.trim_start_matches("http://");
    let ((proxy, requests), (decoy, strays)) = (proxy_to(host), proxy_to(host));
    for (variables, is_proxied) in [
        (&[("HTTP_PROXY", &*proxy), ("HTTPS_PROXY", &decoy)][..], true),
        (&[("http_proxy", &proxy), ("ALL_PROXY", &decoy)], true),
        (&[("ALL_PROXY", &proxy), ("NO_PROXY", "example.test")], true),
        (&[("HTTP_PROXY", &proxy), ("NO_PROXY", "example.test, 127.0.0.0/8")], false),
        (&[("HTTP_PROXY", &proxy), ("no_proxy", host)], false),
        (&[("HTTPS_PROXY", &proxy)], false),
    ] {
        assert_finds_plateau(probe(&desk, &template(&server), variables));
        let seen = std::mem::take(&mut *requests.lock().unwrap());
        let expected = Vec::from_iter(is_proxied.then(|| format!("CONNECT {host} HTTP/1.1")));
        assert_eq!(seen, expected, "{variables:?}");
    }
    assert!(strays.lock().unwrap().is_empty());
    let message = refusal_of(&mut probe(
        &desk,
        &template(&server),
        &[("HTTP_PROXY", "ftp://me:secret@127.0.0.1")],
    ));
    assert!(message.contains("HTTP_PROXY") && !message.contains("secret"), "{message}");
}

#[test]
fn a_private_authority_is_trusted_only_once_the_system_does() {
    let (host, desk) = (tls_server(), Desk::new());
    let url = format!("https://{host}/{{z}}/{{x}}/{{y}}.png");
    assert_mentions(refusal_of(&mut probe(&desk, &url, &[])), &["not trusted", "SSL_CERT_FILE"]);

    let file = desk
        .write("roots/a.pem", std::fs::read(fixture("cases/terrain/tls/authority.pem")).unwrap());
    let (file, folder) = (file.to_str().unwrap(), desk.path("roots"));
    assert_finds_plateau(probe(&desk, &url, &[("SSL_CERT_FILE", file)]));
    assert_finds_plateau(probe(&desk, &url, &[("SSL_CERT_DIR", folder.to_str().unwrap())]));
    let (proxy, requests) = proxy_to(&host);
    assert_finds_plateau(probe(&desk, &url, &[("SSL_CERT_FILE", file), ("HTTPS_PROXY", &proxy)]));
    assert!(!requests.lock().unwrap().is_empty());
}
