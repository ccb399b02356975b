//! Draws points, lines and their names over the scene, at a constant size on the screen.
//!
//! ```no_run
//! # use bevy::prelude::*;
//! # use bevy_tropo::prelude::*;
//! fn setup(mut commands: Commands) {
//!     let town = GeoPosition::above_ground(44.388, -71.173, 0.0);
//!     let summit = GeoPosition::above_ground(44.271, -71.303, 0.0);
//!     commands.spawn(
//!         Marks::default()
//!             .with_points([MarkPoint::new(town).with_name("Gorham")])
//!             .with_lines([MarkLine::new([town, summit]).with_color(Color::srgb(1.0, 0.6, 0.0))]),
//!     );
//! }
//! ```
//!
//! # How it works
//!
//! Built-in systems *gather* stations, storm marks, range rings and emitters into [`Marks`] on
//! entities of their own. Each `Marks` is then *placed*: turned into dots and straight segments in
//! earth-centred coordinates, which stay on the GPU however the cameras and the world's origin
//! move. Lines are *draped* on the way: cut into pieces that follow the earth's curve and the
//! ground. For each camera, a *layout* chooses the size of crowded dots and the names that have
//! room. Each step runs only when its input has changed.
//!
//! One pass draws it all after tone mapping, so that colours are exact and no volume dims them.
//! Its shaders read the depth texture. A mark shows if its place can be seen, or the point a few
//! pixels above that place, since the drawn ground is only within some pixels of the true one. A
//! dot or a name is thus shown whole or not at all. The GPU's depth test was rejected: it buries
//! the lower half of a dot that stands on the ground, and no bias suits every angle of view.

mod built_in;
mod data;
mod drape;
pub(crate) mod fonts;
mod geometry;
mod layout;
mod names;
mod render;
mod shaping;
mod text;
mod views;

use bevy::diagnostic::{Diagnostic, DiagnosticPath, RegisterDiagnostic};
use bevy::prelude::*;
pub use built_in::MarkSettings;
pub(crate) use built_in::{EmitterHighlights, HiddenByInspector};
pub use data::{MarkLine, MarkName, MarkPlace, MarkPoint, MarkShape, Marks};
#[cfg(feature = "inspector")]
pub(crate) use layout::Layouts;

use crate::coverage::Emitter;
use crate::globe::GlobePlugin;
use crate::needs::needs;

/// When marks are worked on. Whatever changes before `Last` is drawn in the same frame.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MarkSystems {
    /// In `Last`: the built-in marks follow their sources.
    Gather,
    /// In `Last`, after that: every [`Marks`] is placed, and laid out for each camera.
    Layout,
    /// In `Core3d`, after tone mapping: the marks are drawn.
    Draw,
}

/// Draws every [`Marks`] for every 3D camera, and the built-in marks that [`MarkSettings`] chooses.
/// It needs the [`GlobePlugin`].
pub struct MarksPlugin;

impl MarksPlugin {
    /// Milliseconds spent placing marks on the earth, in each frame in which any were.
    pub const PLACE_TIME: DiagnosticPath = DiagnosticPath::const_new("tropo/marks/place_time");
    /// Milliseconds spent choosing names and sizes for cameras, in each frame in which any were.
    pub const LAYOUT_TIME: DiagnosticPath = DiagnosticPath::const_new("tropo/marks/layout_time");
}

impl Plugin for MarksPlugin {
    fn build(&self, app: &mut App) {
        // It fails if the app has seen to this already, or has spawned an emitter. One with no
        // visibility is drawn.
        app.try_register_required_components::<Emitter, Visibility>().ok();
        let gather = (
            views::follow_cameras,
            built_in::rings::gather,
            built_in::stations::gather,
            built_in::storms::gather,
            built_in::emitters::gather,
        );
        fonts::add_to(app);
        let lay_out =
            (text::adopt_fonts, geometry::place, layout::lay_out, views::let_depth_be_read);
        app.register_type::<Marks>()
            .register_type::<MarkSettings>()
            .register_diagnostic(Diagnostic::new(Self::PLACE_TIME).with_suffix("ms"))
            .register_diagnostic(Diagnostic::new(Self::LAYOUT_TIME).with_suffix("ms"))
            .init_resource::<MarkSettings>()
            .init_resource::<HiddenByInspector>()
            .init_resource::<EmitterHighlights>()
            .init_resource::<views::Views>()
            .init_resource::<geometry::PlacedMarks>()
            .init_resource::<layout::Layouts>()
            .init_resource::<text::Typesetter>()
            .configure_sets(Last, (MarkSystems::Gather, MarkSystems::Layout).chain())
            .add_systems(Last, gather.chain_ignore_deferred().in_set(MarkSystems::Gather))
            .add_systems(Last, lay_out.chain_ignore_deferred().in_set(MarkSystems::Layout))
            .add_plugins(render::plugin);
    }

    fn finish(&self, app: &mut App) {
        needs::<GlobePlugin>(app, "MarksPlugin");
    }
}
