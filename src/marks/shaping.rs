//! From the characters of a name to its glyphs, from left to right.
//!
//! A name is cut into *runs* of one direction and one font. Those in the embedded fonts take a glyph
//! for each character. The others are *shaped*: letters are joined, reordered and given their marks.

use std::sync::OnceLock;

use bevy::math::Vec2;
use harfrust::{Direction, ShaperData, UnicodeBuffer};
use skrifa::charmap::Charmap;
use skrifa::instance::{LocationRef, Size};
use skrifa::metrics::GlyphMetrics;
use skrifa::{FontRef, GlyphId, MetadataProvider, OutlineGlyphCollection};
use unicode_bidi::ParagraphBidiInfo;

use super::fonts::{EMBEDDED, is_invisible};

pub struct Font {
    face: FontRef<'static>,
    charmap: Charmap<'static>,
    metrics: GlyphMetrics<'static>,
    pub outlines: OutlineGlyphCollection<'static>,
    units_per_em: f32,
    shaping: OnceLock<ShaperData>,
}

pub struct Glyph {
    /// An index into the fonts.
    pub font: usize,
    pub id: GlyphId,
    pub advance_em: f32,
    /// Rightwards and up.
    pub offset_em: Vec2,
}

impl Font {
    pub fn new(bytes: &'static [u8], index: u32) -> Option<Self> {
        let (face, location) = (FontRef::from_index(bytes, index).ok()?, LocationRef::default());
        Some(Self {
            charmap: face.charmap(),
            metrics: face.glyph_metrics(Size::unscaled(), location),
            outlines: face.outline_glyphs(),
            units_per_em: face.metrics(Size::unscaled(), location).units_per_em.max(1).into(),
            shaping: OnceLock::new(),
            face,
        })
    }
}

struct Run {
    font: usize,
    text: String,
}

/// `fonts` start with the embedded ones.
pub fn for_each_glyph(fonts: &[Font], text: &str, visit: &mut impl FnMut(Glyph)) {
    let printed = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    if text.is_ascii() {
        return printed.for_each(|character| visit(plain(fonts, 0, character)));
    }
    let text = String::from_iter(printed);
    let (levels, spans) = ParagraphBidiInfo::new(&text, None).visual_runs(0..text.len());
    for span in spans {
        let is_leftward = levels[span.start].is_rtl();
        let mut runs = runs_of(fonts, &text[span]);
        if is_leftward {
            runs.reverse();
        }
        for run in runs {
            if is_leftward || run.font >= EMBEDDED.len() {
                shape(fonts, &run, is_leftward, visit);
            } else {
                let visible = run.text.chars().filter(|c| !is_invisible(*c));
                visible.for_each(|character| visit(plain(fonts, run.font, character)));
            }
        }
    }
}

fn runs_of(fonts: &[Font], text: &str) -> Vec<Run> {
    let mut runs: Vec<Run> = Vec::new();
    for character in text.chars() {
        // A word stays in one of the system's fonts if it can, so that its letters join.
        let last = runs.last().map(|run| run.font);
        let mut choices = (0..EMBEDDED.len()).chain(last).chain(EMBEDDED.len()..fonts.len());
        let font = match is_invisible(character) {
            true => last,
            false => choices.find(|font| fonts[*font].charmap.map(character).is_some()),
        };
        let font = font.unwrap_or(0);
        match runs.last_mut().filter(|run| run.font == font) {
            Some(run) => run.text.push(character),
            None => runs.push(Run { font, text: character.into() }),
        }
    }
    runs
}

fn plain(fonts: &[Font], font: usize, character: char) -> Glyph {
    let Font { charmap, metrics, units_per_em, .. } = &fonts[font];
    let id = charmap.map(character).unwrap_or(GlyphId::NOTDEF);
    let advance_em = metrics.advance_width(id).unwrap_or(0.0) / units_per_em;
    Glyph { font, id, advance_em, offset_em: Vec2::ZERO }
}

fn shape(fonts: &[Font], run: &Run, is_leftward: bool, visit: &mut impl FnMut(Glyph)) {
    let Font { face, shaping, units_per_em, .. } = &fonts[run.font];
    let mut buffer = UnicodeBuffer::new();
    buffer.push_str(&run.text);
    buffer.set_direction(if is_leftward { Direction::RightToLeft } else { Direction::LeftToRight });
    buffer.guess_segment_properties();
    let shaper = shaping.get_or_init(|| ShaperData::new(face)).shaper(face).build();
    let shaped = shaper.shape(buffer, &[]);
    for (info, place) in shaped.glyph_infos().iter().zip(shaped.glyph_positions()) {
        visit(Glyph {
            font: run.font,
            id: GlyphId::new(info.glyph_id),
            advance_em: place.x_advance as f32 / units_per_em,
            offset_em: Vec2::new(place.x_offset as f32, place.y_offset as f32) / units_per_em,
        });
    }
}
