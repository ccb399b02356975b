//! What an app fills in to have points, lines and names drawn.

use bevy::prelude::*;

use crate::geo::GeoPosition;

/// Points and lines with names, drawn at a constant size in logical pixels.
///
/// Terrain, opaque meshes and the earth hide them; volumes and transparent meshes do not. They
/// follow the entity's visibility and `RenderLayers`. Any change places them all anew, so keep
/// what moves apart from what is large. At most [`Marks::LIMIT`] points and as many pieces of
/// line are drawn.
#[derive(Component, Clone, Debug, Default, PartialEq, Reflect)]
#[reflect(Component, Default, Clone, PartialEq)]
#[require(Transform, Visibility)]
#[non_exhaustive]
pub struct Marks {
    /// Later ones cover earlier ones.
    pub points: Vec<MarkPoint>,
    /// They lie under the points.
    pub lines: Vec<MarkLine>,
    /// Marks of a higher order cover those of a lower. The built-in ones have 10 to 40.
    pub order: i32,
    /// For points that matter more than their names: the largest radius that they keep, as a share
    /// of the mean spacing of those in view. They shrink to a third at most. Names keep off them,
    /// and are left out once they have shrunk to half.
    pub crowding: Option<f32>,
    /// The only camera that draws them; `None` for all.
    #[entities]
    pub camera: Option<Entity>,
}

impl Marks {
    /// The most points, and the most pieces of line, that one entity draws.
    pub const LIMIT: usize = 1_000_000;

    /// With these points as well.
    pub fn with_points(mut self, points: impl IntoIterator<Item = MarkPoint>) -> Self {
        self.points.extend(points);
        self
    }

    /// With these lines as well.
    pub fn with_lines(mut self, lines: impl IntoIterator<Item = MarkLine>) -> Self {
        self.lines.extend(lines);
        self
    }
}

/// Where a mark is. A `GeoPosition` or a `Vec3` converts into one.
#[derive(Clone, Copy, Debug, PartialEq, Reflect)]
#[reflect(Default, Clone, PartialEq)]
#[non_exhaustive]
pub enum MarkPlace {
    /// On the earth, whatever the entity's transform. A place under the ground rises to it.
    Geo(GeoPosition),
    /// In the entity's own space, so that it moves with the entity and its parents.
    Local(Vec3),
}

impl Default for MarkPlace {
    fn default() -> Self {
        Self::Local(Vec3::ZERO)
    }
}

impl From<GeoPosition> for MarkPlace {
    fn from(position: GeoPosition) -> Self {
        Self::Geo(position)
    }
}

impl From<Vec3> for MarkPlace {
    fn from(point: Vec3) -> Self {
        Self::Local(point)
    }
}

/// How a [`MarkPoint`] is drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Reflect)]
#[reflect(Default, Clone, PartialEq)]
#[non_exhaustive]
pub enum MarkShape {
    /// A disc around the place.
    #[default]
    Dot,
    /// A triangle that stands on its tip at the place, twice its radius wide and tall.
    Funnel,
    /// Only the name, which keeps the radius clear.
    None,
}

/// What is written beside a mark, where there is room. Names never cover one another.
#[derive(Clone, Debug, PartialEq, Reflect)]
#[reflect(Default, Clone, PartialEq)]
#[non_exhaustive]
pub struct MarkName {
    /// One line, of which the first 60 characters are drawn; empty for no name. The font has Latin,
    /// Greek, Cyrillic and emoji.
    pub text: String,
    /// Of the letters.
    pub color: Color,
    /// Of the plate behind them.
    pub plate_color: Color,
    /// The font's size, from 4 to 64.
    pub size_px: f32,
    /// Where names compete for room, the highest wins, and then the nearest.
    pub priority: i32,
    /// Whether it hangs below its mark, or stands above.
    pub is_below: bool,
}

impl Default for MarkName {
    fn default() -> Self {
        Self {
            text: String::new(),
            color: Color::WHITE,
            plate_color: Color::BLACK.with_alpha(0.94),
            size_px: 12.0,
            priority: 0,
            is_below: false,
        }
    }
}

impl From<String> for MarkName {
    fn from(text: String) -> Self {
        Self { text, ..default() }
    }
}

impl From<&str> for MarkName {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

/// A symbol at a place.
#[derive(Clone, Debug, PartialEq, Reflect)]
#[reflect(Default, Clone, PartialEq)]
#[non_exhaustive]
pub struct MarkPoint {
    /// Where it is.
    pub place: MarkPlace,
    /// What is drawn.
    pub shape: MarkShape,
    /// Without the outline; at most 256.
    pub radius_px: f32,
    /// What fills it.
    pub color: Color,
    /// The width of the outline around it.
    pub outline_px: f32,
    /// Of the outline.
    pub outline_color: Color,
    /// What is written beside it.
    pub name: MarkName,
    /// Whether it keeps its size and its name despite [`Marks::crowding`].
    pub is_prominent: bool,
}

impl Default for MarkPoint {
    fn default() -> Self {
        Self::new(MarkPlace::default())
    }
}

impl MarkPoint {
    /// A white dot with a black outline.
    pub fn new(place: impl Into<MarkPlace>) -> Self {
        Self {
            place: place.into(),
            shape: MarkShape::Dot,
            radius_px: 4.0,
            color: Color::WHITE,
            outline_px: 1.4,
            outline_color: Color::BLACK,
            name: default(),
            is_prominent: false,
        }
    }

    /// With a name: some text, or a [`MarkName`].
    pub fn with_name(self, name: impl Into<MarkName>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Filled with a colour.
    pub fn with_color(self, color: impl Into<Color>) -> Self {
        Self { color: color.into(), ..self }
    }

    /// Of another size.
    pub fn with_radius(self, radius_px: f32) -> Self {
        Self { radius_px, ..self }
    }

    /// With another outline; none if its width is 0.
    pub fn with_outline(self, outline_px: f32, color: impl Into<Color>) -> Self {
        Self { outline_px, outline_color: color.into(), ..self }
    }
}

/// A line through places.
///
/// Between two places on the earth it follows the great circle. It keeps its height over the ground
/// if both are measured from there, and never passes under the ground.
#[derive(Clone, Debug, PartialEq, Reflect)]
#[reflect(Default, Clone, PartialEq)]
#[non_exhaustive]
pub struct MarkLine {
    /// In order. Repeat the first at the end to close it.
    pub places: Vec<MarkPlace>,
    /// Without the outline; at most 256.
    pub width_px: f32,
    /// Of the line.
    pub color: Color,
    /// The width of the outline on each side.
    pub outline_px: f32,
    /// Of the outline.
    pub outline_color: Color,
    /// Written at its middle, or at another part if that is out of view.
    pub name: MarkName,
}

impl Default for MarkLine {
    fn default() -> Self {
        Self {
            places: Vec::new(),
            width_px: 1.5,
            color: Color::WHITE,
            outline_px: 0.0,
            outline_color: Color::BLACK,
            name: default(),
        }
    }
}

impl MarkLine {
    /// A thin white line.
    pub fn new(places: impl IntoIterator<Item: Into<MarkPlace>>) -> Self {
        Self { places: places.into_iter().map(Into::into).collect(), ..default() }
    }

    /// With a name: some text, or a [`MarkName`].
    pub fn with_name(self, name: impl Into<MarkName>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// In another colour.
    pub fn with_color(self, color: impl Into<Color>) -> Self {
        Self { color: color.into(), ..self }
    }

    /// Of another width.
    pub fn with_width(self, width_px: f32) -> Self {
        Self { width_px, ..self }
    }

    /// With an outline, so that it shows on any ground.
    pub fn with_outline(self, outline_px: f32, color: impl Into<Color>) -> Self {
        Self { outline_px, outline_color: color.into(), ..self }
    }
}
