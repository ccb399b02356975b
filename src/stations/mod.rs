//! Measurements at stations, on the clock and on the colours of the volume that they belong with.
//!
//! This works out what each station shows. The [`MarksPlugin`](crate::marks::MarksPlugin) draws them.

mod legend;
mod readings;

mod reports;

use bevy::prelude::*;
pub(crate) use legend::suggested_transfer;

use crate::field::StationSeries;
use crate::globe::{GlobePlugin, GlobeSystems};
use crate::needs::{needs, needs_assets};

/// Shows a network's readings at the [`SceneClock`](crate::globe::SceneClock)'s time.
///
/// `assets.load("file.csv")` gives a table's first quantity, and `"file.csv#name"` any of them.
/// Removing it removes its dots, its legend, its steps on the clock, and the colours that it was
/// given unless they have been edited.
#[derive(Component, FromTemplate, Clone, Debug, Default, Reflect)]
#[reflect(Component, Default, Clone)]
#[require(Visibility, StationReadings, readings::LastInputs)]
pub struct Stations(pub Handle<StationSeries>);

/// On each [`Stations`]: what they show now.
#[derive(Component, Clone, Debug, Default, PartialEq, Reflect)]
#[reflect(Component, Default, Clone, PartialEq)]
#[non_exhaustive]
pub struct StationReadings {
    /// For each station, its reading and its colour; `None` if it has none now.
    pub readings: Vec<Option<(f32, LinearRgba)>>,
    /// The visible volume of the same species whose colours they take, converted to its units.
    /// With none, they take their own entity's [`TransferFunction`](crate::color::TransferFunction).
    #[entities]
    pub colored_like: Option<Entity>,
}

/// Keeps each [`StationReadings`] up to date. It needs the [`GlobePlugin`].
pub struct StationsPlugin;

impl Plugin for StationsPlugin {
    fn build(&self, app: &mut App) {
        needs_assets(app, "StationsPlugin");
        crate::asset_loader::register::<StationSeries>(app);
        let systems = (legend::describe, readings::read)
            .chain()
            .after(GlobeSystems::Place)
            .before(bevy::asset::AssetEventSystems);
        app.init_asset::<StationSeries>()
            .register_type::<Stations>()
            .register_type::<StationReadings>()
            .add_observer(legend::forget_stations)
            .add_systems(PostUpdate, systems);
        reports::plugin(app);
    }

    fn finish(&self, app: &mut App) {
        needs::<GlobePlugin>(app, "StationsPlugin");
    }
}
