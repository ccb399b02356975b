//! The real window on a virtual X display, with a real pointer and keyboard.

use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use super::program::Desk;

const SIZE: [usize; 2] = [1280, 720];
const PATIENCE: Duration = Duration::from_secs(120);

/// Killed when dropped.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

pub struct Screen {
    tropo: Process,
    _server: Process,
    display: String,
    frame_buffer: PathBuf,
}

impl Screen {
    /// The program, at rest and with the keyboard.
    pub fn open(desk: &Desk, arguments: &[&str]) -> Self {
        let mut screen = Self::of(desk, desk.tropo(arguments));
        screen.wait_for("the first frame", |screen| {
            screen.pixels([0, 0, 300, 720]) != [[0; 3]; 300 * 720]
        });
        // No window manager is there to give it the keyboard.
        screen.send("search --name Tropo windowfocus");
        screen
    }

    pub fn of(desk: &Desk, mut tropo: Command) -> Self {
        let mut server = Command::new("Xvfb");
        server.args([
            "-displayfd",
            "1",
            "-nolisten",
            "tcp",
            "-screen",
            "0",
            "1280x720x24",
            "-fbdir",
        ]);
        let server = server.arg(desk.path("")).stdout(Stdio::piped()).spawn();
        let mut server = Process(server.expect("Xvfb is missing: scripts/test installs it"));
        let mut number = String::new();
        BufReader::new(server.0.stdout.as_mut().unwrap()).read_line(&mut number).unwrap();
        let display = format!(":{}", number.trim());

        tropo.env("DISPLAY", &display).env("WINIT_X11_SCALE_FACTOR", "1");
        let tropo = Process(tropo.spawn().unwrap());
        Self { tropo, _server: server, display, frame_buffer: desk.path("Xvfb_screen0") }
    }

    /// Runs xdotool.
    pub fn input(&self, words: &str) {
        let mut xdotool = Command::new("xdotool");
        xdotool.args(words.split(' ')).env("DISPLAY", &self.display);
        assert!(xdotool.status().unwrap().success());
    }

    /// The same, and waits for the program to deal with it.
    pub fn send(&mut self, words: &str) {
        self.input(words);
        self.rest();
    }

    pub fn control(&mut self, key: &str) {
        self.send(&format!("keydown ctrl key {key}"));
        self.send("keyup ctrl");
    }

    pub fn click(&mut self, [x, y]: [u32; 2]) {
        self.send(&format!("mousemove {x} {y}"));
        self.send("click 1");
    }

    pub fn drag(&mut self, [x, y]: [u32; 2], [to_x, to_y]: [u32; 2]) {
        self.send(&format!("mousemove {x} {y}"));
        self.send("mousedown 1");
        self.send(&format!("mousemove {} {}", x.midpoint(to_x), y.midpoint(to_y)));
        self.send(&format!("mousemove {to_x} {to_y}"));
        self.send("mouseup 1");
    }

    /// Replaces the text of the field at a point.
    pub fn enter(&mut self, field: [u32; 2], text: &str) {
        self.click(field);
        self.control("a");
        self.send(&format!("type {text}"));
        self.send("key Return");
    }

    /// Waits until the program has all but stopped using the CPU, as it must when nothing changes.
    pub fn rest(&mut self) {
        let stat = format!("/proc/{}/stat", self.tropo.0.id());
        let ticks = || {
            let fields = std::fs::read_to_string(&stat).unwrap();
            fields
                .split(' ')
                .skip(13)
                .take(2)
                .map(|field| field.parse::<u64>().unwrap())
                .sum::<u64>()
        };
        self.wait_for("rest", |_| {
            let before = ticks();
            std::thread::sleep(Duration::from_millis(250));
            ticks() == before
        });
    }

    pub fn wait_for(&mut self, what: &str, mut done: impl FnMut(&Self) -> bool) {
        let start = Instant::now();
        while !done(self) {
            assert_eq!(self.tropo.0.try_wait().unwrap(), None, "the window closed before {what}");
            assert!(start.elapsed() < PATIENCE, "{what} never came");
            std::thread::sleep(Duration::from_millis(10));
        }
    }

    /// The pixels between a left, top, right and bottom edge.
    pub fn pixels(&self, [left, top, right, bottom]: [usize; 4]) -> Vec<[u8; 3]> {
        let dump = std::fs::read(&self.frame_buffer).unwrap();
        let all = dump[dump.len() - 4 * SIZE[0] * SIZE[1]..].as_chunks::<4>().0;
        let rows = all.chunks(SIZE[0]).take(bottom).skip(top);
        rows.flat_map(|row| &row[left..right]).map(|[b, g, r, _]| [*r, *g, *b]).collect()
    }
}
