//! When a tile service is given up on, so that a batch does not wait for each of its tiles in turn.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use super::error::FailureKind;
use super::tiles::REST;

/// After so many tiles have failed in a row, a service is left alone for a while.
const MOST_FAILURES: u32 = 8;

#[derive(Debug, Default)]
pub struct Health {
    faults: Streak,
    /// By zoom: where one level is broken, its parents may be sound.
    broken_tiles: HashMap<u8, Streak>,
    last_answer: Option<Instant>,
}

/// Failures in a row.
#[derive(Debug, Default)]
struct Streak {
    count: u32,
    last: Option<Instant>,
}

impl Streak {
    fn add(&mut self, count: u32) {
        self.count = self.count.saturating_add(count);
        self.last = Some(Instant::now());
    }

    fn calls_for_rest(&self) -> bool {
        self.count >= MOST_FAILURES && self.last.is_some_and(|last| last.elapsed() < REST)
    }
}

impl Health {
    pub fn is_resting(&self, zoom: u8) -> bool {
        self.faults.calls_for_rest()
            || self.broken_tiles.get(&zoom).is_some_and(Streak::calls_for_rest)
    }

    /// A request that gets no answer takes long, so one is enough unless another got one `lately`.
    pub fn record(&mut self, zoom: u8, failure: Option<FailureKind>, lately: Duration) {
        let is_alive = self.last_answer.is_some_and(|answer| answer.elapsed() < lately);
        match failure {
            Some(FailureKind::NoAnswer) if !is_alive => return self.faults.add(MOST_FAILURES),
            Some(FailureKind::NoAnswer | FailureKind::ServerFault) => return self.faults.add(1),
            Some(FailureKind::BadContent) => self.broken_tiles.entry(zoom).or_default().add(1),
            Some(FailureKind::Denied) | None => drop(self.broken_tiles.remove(&zoom)),
        }
        self.faults = Streak::default();
        self.last_answer = Some(Instant::now());
    }
}
