//! Measures names, and rasterises each whole, at the size in physical pixels at which it is drawn.
//!
//! An atlas of glyphs was rejected. Names do not overlap, so those in view never have more pixels
//! than the screen, and whole names need no packing and keep their letters' exact spacing.

use bevy::math::U16Vec2;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use epaint_default_fonts::{EMOJI_ICON, NOTO_EMOJI_REGULAR, UBUNTU_LIGHT};
use skrifa::charmap::Charmap;
use skrifa::instance::{LocationRef, Size};
use skrifa::metrics::GlyphMetrics;
use skrifa::outline::{DrawSettings, HintingInstance, OutlinePen, SmoothMode, Target};
use skrifa::{FontRef, GlyphId, MetadataProvider, OutlineGlyphCollection};
use vello_cpu::kurbo::{BezPath, Point};

use super::names::NameCandidate;

pub const MOST_CHARACTERS: usize = 60;
/// Between the text and the edge of its plate, in logical pixels.
const MARGIN_PX: Vec2 = Vec2::new(4.0, 1.0);
/// The height of a line, and of its part above the baseline, in font sizes.
const LINE_EM: f32 = 1.17;
const ASCENT_EM: f32 = 0.93;
/// In physical pixels.
const LARGEST_PLATE: Vec2 = Vec2::new(8192.0, 512.0);
/// The cache is emptied when it holds more than this.
const CACHE_BYTES: usize = 16 << 20;

struct Font {
    charmap: Charmap<'static>,
    metrics: GlyphMetrics<'static>,
    outlines: OutlineGlyphCollection<'static>,
    units_per_em: f32,
}

struct Glyph {
    /// An index into the fonts.
    font: usize,
    id: GlyphId,
    advance_em: f32,
}

/// Sizes are the bits of their floats.
#[derive(PartialEq, Eq, Hash)]
struct CacheKey {
    text: String,
    size_px: u32,
    scale_factor: u32,
}

#[derive(Resource)]
pub struct Typesetter {
    /// The first that has a character draws it.
    fonts: [Font; 3],
    /// For the first font, by the bits of its size in physical pixels.
    hinting: HashMap<u32, Option<HintingInstance>>,
    cache: HashMap<CacheKey, Vec<u8>>,
    cached_bytes: usize,
}

impl Default for Typesetter {
    fn default() -> Self {
        let fonts = [UBUNTU_LIGHT, NOTO_EMOJI_REGULAR, EMOJI_ICON].map(|bytes| {
            let font = FontRef::new(bytes).expect("the embedded fonts are sound");
            let location = LocationRef::default();
            Font {
                charmap: font.charmap(),
                metrics: font.glyph_metrics(Size::unscaled(), location),
                outlines: font.outline_glyphs(),
                units_per_em: font.metrics(Size::unscaled(), location).units_per_em.into(),
            }
        });
        Self { fonts, hinting: default(), cache: default(), cached_bytes: 0 }
    }
}

impl Typesetter {
    pub fn width_em(&self, text: &str) -> f32 {
        self.glyphs(text).map(|glyph| glyph.advance_em).sum()
    }

    /// In physical pixels.
    pub fn plate_size(candidate: &NameCandidate, scale_factor: f32) -> U16Vec2 {
        let text_px = candidate.name.size_px * Vec2::new(candidate.width_em, LINE_EM);
        ((text_px + 2.0 * MARGIN_PX) * scale_factor)
            .round()
            .clamp(Vec2::ONE, LARGEST_PLATE)
            .as_u16vec2()
    }

    /// How much ink each pixel of a name's plate has, row after row.
    pub fn coverage(&mut self, candidate: &NameCandidate, scale_factor: f32) -> &[u8] {
        let key = CacheKey {
            text: candidate.name.text.clone(),
            size_px: candidate.name.size_px.to_bits(),
            scale_factor: scale_factor.to_bits(),
        };
        if self.cached_bytes > CACHE_BYTES {
            self.cache.clear();
            self.hinting.clear();
            self.cached_bytes = 0;
        }
        let fresh =
            (!self.cache.contains_key(&key)).then(|| self.rasterize(candidate, scale_factor));
        self.cached_bytes += fresh.as_ref().map_or(0, Vec::len);
        self.cache.entry(key).or_insert(fresh.unwrap_or_default())
    }

    fn glyphs(&self, text: &str) -> impl Iterator<Item = Glyph> {
        // Joiners and variation selectors only steer the shaping of emoji, which is not done.
        let printed = text.chars().filter(|c| !matches!(c, '\u{200b}'..='\u{200f}' | '\u{fe0f}'));
        printed.map(|character| {
            let character = if character.is_control() { ' ' } else { character };
            let mut fonts = self.fonts.iter().enumerate();
            let (font, id) = fonts
                .find_map(|(index, font)| Some((index, font.charmap.map(character)?)))
                .unwrap_or((0, GlyphId::NOTDEF));
            let Font { metrics, units_per_em, .. } = &self.fonts[font];
            Glyph { font, id, advance_em: metrics.advance_width(id).unwrap_or(0.0) / units_per_em }
        })
    }

    fn rasterize(&mut self, candidate: &NameCandidate, scale_factor: f32) -> Vec<u8> {
        let em_px = candidate.name.size_px * scale_factor;
        let size = Size::new(em_px);
        self.hinting.entry(em_px.to_bits()).or_insert_with(|| {
            let target = Target::Smooth {
                mode: SmoothMode::Normal,
                symmetric_rendering: true,
                preserve_linear_metrics: true,
            };
            HintingInstance::new(&self.fonts[0].outlines, size, LocationRef::default(), target).ok()
        });
        let hinting = self.hinting[&em_px.to_bits()].as_ref();
        let margin = MARGIN_PX * scale_factor;
        let baseline = (margin.y + ASCENT_EM * em_px).round();
        let mut pen = Pen { path: BezPath::new(), origin: Vec2::new(margin.x, baseline) };
        for glyph in self.glyphs(&candidate.name.text) {
            let settings = match hinting.filter(|_| glyph.font == 0) {
                Some(hinting) => DrawSettings::hinted(hinting, false),
                None => DrawSettings::unhinted(size, LocationRef::default()),
            };
            if let Some(outline) = self.fonts[glyph.font].outlines.get(glyph.id) {
                outline.draw(settings, &mut pen).ok();
            }
            pen.origin.x += glyph.advance_em * em_px;
        }
        let [width, height] = Self::plate_size(candidate, scale_factor).to_array();
        let mut context = vello_cpu::RenderContext::new(width, height);
        context.fill_path(&pen.path);
        context.flush();
        let mut pixels = vello_cpu::Pixmap::new(width, height);
        context.render_to_pixmap(&mut pixels);
        pixels.data().iter().map(|pixel| pixel.a).collect()
    }
}

/// Collects outlines, whose Y is up, into a path whose Y is down.
struct Pen {
    path: BezPath,
    origin: Vec2,
}

impl Pen {
    fn point(&self, x: f32, y: f32) -> Point {
        Point::new((self.origin.x + x).into(), (self.origin.y - y).into())
    }
}

impl OutlinePen for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.move_to(self.point(x, y));
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.line_to(self.point(x, y));
    }

    fn quad_to(&mut self, cx: f32, cy: f32, x: f32, y: f32) {
        self.path.quad_to(self.point(cx, cy), self.point(x, y));
    }

    fn curve_to(&mut self, cx0: f32, cy0: f32, cx1: f32, cy1: f32, x: f32, y: f32) {
        self.path.curve_to(self.point(cx0, cy0), self.point(cx1, cy1), self.point(x, y));
    }

    fn close(&mut self) {
        self.path.close_path();
    }
}
