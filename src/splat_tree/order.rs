//! Puts chosen splats in depth order, by a radix sort in two passes on all threads.
//!
//! Walking the tree from back to front was rejected: splats overlap their bins, and the planes at
//! which that order flips show as seams.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

use rayon::prelude::*;

const DIGIT_BITS: u32 = 11;
const DIGITS: usize = 1 << DIGIT_BITS;
const NODE: u32 = 1 << 31;
/// Fewer are not worth another thread.
const LEAST_SHARE: usize = 1 << 15;

/// A node or a sample.
#[derive(Clone, Copy)]
pub struct Pick(u32);

/// A pick, under the bits of its squared distance, which order as the distances do.
#[derive(Clone, Copy, Default)]
pub struct KeyedPick(u64);

impl Pick {
    pub fn of_node(index: usize) -> Self {
        Self(index as u32 | NODE)
    }

    pub fn of_sample(index: usize) -> Self {
        Self(index as u32)
    }

    pub fn at(self, distance_squared: f32) -> KeyedPick {
        KeyedPick(u64::from(distance_squared.to_bits()) << 32 | u64::from(self.0))
    }

    pub fn index(self) -> usize {
        (self.0 & !NODE) as usize
    }

    pub fn node(self) -> Option<usize> {
        (self.0 & NODE != 0).then(|| self.index())
    }
}

impl KeyedPick {
    fn key(self) -> u32 {
        (self.0 >> 32) as u32
    }
}

/// Some picks, and the least and the greatest of their keys.
pub struct List(Vec<KeyedPick>, [u32; 2]);

impl List {
    pub fn new(picks: Vec<KeyedPick>) -> Self {
        let ends = picks
            .iter()
            .fold([u32::MAX, 0], |[low, high], pick| [low.min(pick.key()), high.max(pick.key())]);
        Self(picks, ends)
    }
}

pub fn farthest_first(lists: Vec<List>) -> Vec<Pick> {
    let [nearest, farthest] = lists
        .iter()
        .fold([u32::MAX, 0], |all, List(_, ends)| [all[0].min(ends[0]), all[1].max(ends[1])]);
    // The span of the keys is cut into four million steps.
    let dropped_bits = (u32::BITS - farthest.saturating_sub(nearest).leading_zeros())
        .saturating_sub(2 * DIGIT_BITS);
    let digit = |pass: u32| {
        move |counted: KeyedPick| {
            ((farthest - counted.key()) >> (dropped_bits + pass * DIGIT_BITS)) as usize % DIGITS
        }
    };
    let count: usize = lists.iter().map(|list| list.0.len()).sum();
    let share = count.div_ceil(rayon::current_num_threads()).max(LEAST_SHARE);

    let (mut groups, mut grouped) = (vec![Vec::new(); count / share + 1], 0);
    for List(picks, _) in &lists {
        groups[grouped / share].push(&picks[..]);
        grouped += picks.len();
    }
    // Atomics only let the threads write to places that no two of them share.
    let halfway = Vec::from_iter((0..count).map(|_| AtomicU64::new(0)));
    scatter(&groups, |pick| *pick, digit(0), |place, pick| halfway[place].store(pick.0, Relaxed));
    let (groups, sorted) = (
        Vec::from_iter(halfway.chunks(share).map(|chunk| vec![chunk])),
        Vec::from_iter((0..count).map(|_| AtomicU32::new(0))),
    );
    scatter(
        &groups,
        |pick| KeyedPick(pick.load(Relaxed)),
        digit(1),
        |place, pick| sorted[place].store(pick.0 as u32, Relaxed),
    );
    sorted.into_iter().map(|pick| Pick(pick.into_inner())).collect()
}

/// One stable pass of a counting sort, with a thread for each group.
fn scatter<T: Sync>(
    groups: &[Vec<&[T]>],
    read: impl Fn(&T) -> KeyedPick + Sync + Copy,
    digit: impl Fn(KeyedPick) -> usize + Sync + Copy,
    put: impl Fn(usize, KeyedPick) + Sync + Copy,
) {
    let count = |group: &Vec<&[T]>| {
        let mut counts = [0u32; DIGITS];
        group.iter().copied().flatten().for_each(|pick| counts[digit(read(pick))] += 1);
        counts
    };
    let (mut places, mut next): (Vec<_>, u32) = (groups.par_iter().map(count).collect(), 0);
    for digit in 0..DIGITS {
        for counted in &mut places {
            next += std::mem::replace(&mut counted[digit], next);
        }
    }
    groups.par_iter().zip(&mut places).for_each(|(group, places)| {
        let (read, digit, put) = (read, digit, put);
        group.iter().copied().flatten().map(read).for_each(|pick| {
            let place = &mut places[digit(pick)];
            put(*place as usize, pick);
            *place += 1;
        });
    });
}
