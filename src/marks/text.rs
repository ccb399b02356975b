//! Measures names, and rasterises each whole, at the size in physical pixels at which it is drawn.
//!
//! An atlas of glyphs was rejected. Names do not overlap, so those in view never have more pixels
//! than the screen, and whole names need no packing and keep their letters' exact spacing.

use bevy::math::U16Vec2;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use skrifa::instance::{LocationRef, Size};
use skrifa::outline::{DrawSettings, HintingInstance, OutlinePen, SmoothMode, Target};
use vello_cpu::kurbo::{Affine, BezPath, Point, Shape};

use super::fonts::{EMBEDDED, FallbackFonts};
use super::names::NameCandidate;
use super::shaping::{Font, for_each_glyph};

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

/// Sizes are the bits of their floats.
#[derive(PartialEq, Eq, Hash)]
struct CacheKey {
    text: String,
    size_px: u32,
    scale_factor: u32,
}

#[derive(Resource)]
pub struct Typesetter {
    /// The embedded ones, and then the system's.
    fonts: Vec<Font>,
    /// For the first font, by the bits of its size in physical pixels.
    hinting: HashMap<u32, Option<HintingInstance>>,
    cache: HashMap<CacheKey, Vec<u8>>,
    cached_bytes: usize,
}

impl Default for Typesetter {
    fn default() -> Self {
        let fonts =
            EMBEDDED.map(|bytes| Font::new(bytes, 0).expect("the embedded fonts are sound"));
        Self { fonts: fonts.into(), hinting: default(), cache: default(), cached_bytes: 0 }
    }
}

pub fn adopt_fonts(mut typesetter: ResMut<Typesetter>, fonts: Res<FallbackFonts>) {
    if fonts.is_changed() {
        *typesetter = default();
        let found = fonts.found().iter().filter_map(|font| Font::new(font.bytes, font.index));
        typesetter.fonts.extend(found);
    }
}

impl Typesetter {
    pub fn width_em(&self, text: &str) -> f32 {
        let mut width_em = 0.0;
        for_each_glyph(&self.fonts, text, &mut |glyph| width_em += glyph.advance_em);
        width_em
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
        let mut pen = Pen { path: BezPath::new(), origin: Vec2::ZERO };
        let (mut cursor, mut has_system_font) = (Vec2::new(margin.x, baseline), false);
        for_each_glyph(&self.fonts, &candidate.name.text, &mut |glyph| {
            let settings = match hinting.filter(|_| glyph.font == 0) {
                Some(hinting) => DrawSettings::hinted(hinting, false),
                None => DrawSettings::unhinted(size, LocationRef::default()),
            };
            pen.origin = cursor + glyph.offset_em * Vec2::new(em_px, -em_px);
            if let Some(outline) = self.fonts[glyph.font].outlines.get(glyph.id) {
                outline.draw(settings, &mut pen).ok();
            }
            cursor.x += glyph.advance_em * em_px;
            has_system_font |= glyph.font >= EMBEDDED.len();
        });
        let [width, height] = Self::plate_size(candidate, scale_factor).to_array();
        if has_system_font {
            fit_height(&mut pen.path, height.into());
        }
        let mut context = vello_cpu::RenderContext::new(width, height);
        context.fill_path(&pen.path);
        context.flush();
        let mut pixels = vello_cpu::Pixmap::new(width, height);
        context.render_to_pixmap(&mut pixels);
        pixels.data().iter().map(|pixel| pixel.a).collect()
    }
}

/// Some scripts reach higher or lower than a line of Latin, and would lose their marks at the plate's edge.
fn fit_height(path: &mut BezPath, height_px: f64) {
    let ink = path.bounding_box();
    let squeeze = (height_px / ink.height()).min(1.0);
    let top = ink.y0.min(height_px - squeeze * ink.height()).max(0.0);
    path.apply_affine(Affine::new([1.0, 0.0, 0.0, squeeze, 0.0, top - squeeze * ink.y0]));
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
