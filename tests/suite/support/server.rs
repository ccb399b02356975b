//! An HTTP server on loopback that answers as a test tells it to.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

pub enum Reply {
    Body(Vec<u8>),
    Status(u16),
    /// It promises the whole body, and hangs up half way.
    Cut(Vec<u8>),
    Moved(String),
    /// A status, and header lines that each end in `\r\n`.
    Headed(u16, String),
    /// After so many bytes of the response, a byte every 50 ms.
    Dripping(usize, Vec<u8>),
}

pub struct Server {
    pub url: String,
    asked: Arc<Mutex<Vec<String>>>,
}

impl Server {
    /// `answer` is given the target, and how often that was asked for before.
    pub fn start(answer: impl Fn(&str, usize) -> Reply + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let (server, answer) = (Self { url, asked: Arc::default() }, Arc::new(answer));
        let asked = server.asked.clone();
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let (asked, answer) = (asked.clone(), answer.clone());
                std::thread::spawn(move || {
                    let lines = BufReader::new(&stream).lines().map_while(Result::ok);
                    let head = Vec::from_iter(lines.take_while(|line| !line.is_empty()));
                    let Some(target) = head.first().and_then(|line| line.split(' ').nth(1)) else {
                        return;
                    };
                    let before = {
                        let mut asked = asked.lock().unwrap();
                        asked.push(target.to_owned());
                        asked.iter().filter(|earlier| *earlier == target).count() - 1
                    };
                    // The client may have given up.
                    let _ = answer(target, before).send(&mut stream);
                });
            }
        });
        server
    }

    /// The targets since the last call.
    pub fn take_requests(&self) -> Vec<String> {
        std::mem::take(&mut self.asked.lock().unwrap())
    }
}

impl Reply {
    pub fn send(self, stream: &mut impl Write) -> std::io::Result<()> {
        let prompt = if let Self::Dripping(prompt, _) = self { prompt } else { usize::MAX };
        let bytes = self.into_bytes();
        let (first, rest) = bytes.split_at(prompt.min(bytes.len()));
        stream.write_all(first)?;
        rest.iter().try_for_each(|byte| {
            std::thread::sleep(std::time::Duration::from_millis(50));
            stream.write_all(&[*byte])
        })
    }

    fn into_bytes(self) -> Vec<u8> {
        let (status, length, body) = match self {
            Self::Body(body) | Self::Dripping(_, body) => (200, body.len(), body),
            Self::Moved(to) => return format!(
                "HTTP/1.1 302 -\r\nLocation: {to}\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"
            )
            .into_bytes(),
            Self::Headed(status, headers) => {
                return format!(
                    "HTTP/1.1 {status} -\r\n{headers}Content-Length: 0\r\nConnection: close\r\n\r\n"
                )
                .into_bytes();
            }
            Self::Status(status) => (status, 0, Vec::new()),
            Self::Cut(body) => (200, body.len(), body[..body.len() / 2].to_vec()),
        };
        let head =
            format!("HTTP/1.1 {status} -\r\nContent-Length: {length}\r\nConnection: close\r\n\r\n");
        [head.into_bytes(), body].concat()
    }
}
