//! What one picture draws in each frame: a coarse one, a piece of the fine one, or nothing.

use std::ops::Range;

use bevy::platform::time::Instant;
use bevy::prelude::*;

use super::pace::{Pace, REST};

/// A driver can take the GPU back between draws, so none casts more rays or has more splats than this.
const MOST_IN_A_DRAW: u32 = 1 << 18;
/// Bands are whole multiples of this many rows, which GPUs shade together.
const BAND_STEP: u32 = 8;

/// One of the equal parts in which a picture is drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Piece {
    index: u32,
    count: u32,
}

impl Piece {
    const WHOLE: Self = Self { index: 0, count: 1 };

    pub fn is_first(self) -> bool {
        self.index == 0
    }

    /// Its rows of a rectangle, one draw each. The pieces take bands by turns, so that each has its
    /// share of the dear ones.
    pub fn bands(self, area: URect) -> impl Iterator<Item = URect> {
        let for_turns = if self.count > 1 { area.height() / (2 * self.count) } else { u32::MAX };
        let rows = for_turns.min(MOST_IN_A_DRAW / area.width().max(1));
        let rows = (rows / BAND_STEP).max(1) * BAND_STEP;
        let tops = (area.min.y..area.max.y).step_by(rows as usize);
        tops.skip(self.index as usize)
            .step_by(self.count as usize)
            .map(move |top| URect::new(area.min.x, top, area.max.x, area.max.y.min(top + rows)))
    }

    /// Its part of a list that starts at `first` among `total` items, one draw each.
    pub fn runs(self, first: u64, length: u32, total: u64) -> impl Iterator<Item = Range<u32>> {
        let [start, end] = [self.index, self.index + 1].map(|index| {
            let among_all = total * u64::from(index) / u64::from(self.count);
            among_all.saturating_sub(first).min(length.into()) as u32
        });
        let starts = (start..end).step_by(MOST_IN_A_DRAW as usize);
        starts.map(move |start| start..end.min(start.saturating_add(MOST_IN_A_DRAW)))
    }
}

/// What is drawn in one frame.
#[derive(Clone, Copy)]
pub struct Work {
    /// Of the picture that it goes into.
    pub size: UVec2,
    pub piece: Piece,
}

/// How far one picture has come.
pub struct Refinement {
    /// A hash of all that the picture depends on.
    inputs: u64,
    changed: Instant,
    /// Of the picture that is shown.
    shown_size: UVec2,
    next: Option<Piece>,
}

impl Refinement {
    /// Starts again, with the picture that a changing frame can afford.
    pub fn begin(inputs: u64, size: UVec2) -> (Self, Work) {
        let begun = Self { inputs, changed: Instant::now(), shown_size: size, next: None };
        (begun, Work { size, piece: Piece::WHOLE })
    }

    pub fn is_of(&self, inputs: u64) -> bool {
        self.inputs == inputs
    }

    pub fn shown_size(&self) -> UVec2 {
        self.shown_size
    }

    /// Whether some of the fine picture has been drawn.
    pub fn has_pieces(&self) -> bool {
        self.next.is_some()
    }

    /// The next piece of the fine picture, if one is due.
    pub fn refine(&mut self, size: UVec2, pace: &Pace) -> Option<Work> {
        if self.shown_size == size || self.changed.elapsed() < REST {
            return None;
        }
        let piece = self.next.unwrap_or(Piece { index: 0, count: pace.pieces().max(1) });
        self.next = Some(Piece { index: piece.index + 1, ..piece });
        if piece.index + 1 == piece.count {
            self.shown_size = size;
        }
        Some(Work { size, piece })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pieces_draw_everything_once_and_no_draw_is_large() {
        for count in [1, 3, 64] {
            let pieces = || (0..count).map(|index| Piece { index, count });
            let area = URect::new(5, 3, 3840, 2160);
            let mut bands = Vec::from_iter(pieces().flat_map(|piece| piece.bands(area)));
            bands.sort_by_key(|band| band.min.y);
            assert!(bands.windows(2).all(|pair| pair[0].max.y == pair[1].min.y));
            assert_eq!(bands[0].union(bands[bands.len() - 1]), area);
            assert!(bands.iter().all(|band| band.size().element_product() <= MOST_IN_A_DRAW));

            let runs = Vec::from_iter(pieces().flat_map(|piece| piece.runs(7, 999_999, 2_000_000)));
            assert!(runs.windows(2).all(|pair| pair[0].end == pair[1].start));
            assert_eq!(runs[0].start..runs[runs.len() - 1].end, 0..999_999);
            assert!(runs.iter().all(|run| run.len() <= MOST_IN_A_DRAW as usize));
        }
    }
}
