//! A day of sulphur dioxide over a town, with a surface at one concentration. Space plays it.

use bevy::prelude::*;
use bevy_tropo::demo::Town;
use bevy_tropo::prelude::*;

fn main() -> AppExit {
    App::new().add_plugins((DefaultPlugins, TropoPlugins)).add_systems(Startup, setup).run()
}

fn setup(mut commands: Commands, mut grids: ResMut<Assets<GridSeries>>) -> Result {
    // For model output: Volume(assets.load("forecast.nc#O3"))
    let town = Town::default();
    let volume = Volume(grids.add(town.generate()?.remove(0)));
    let mut style = VolumeStyle::default();
    style.isosurfaces.push(Isosurface::at(100.0));
    commands.spawn((volume, style));
    commands.spawn(GlobeCamera::framing(town.region));
    commands.insert_resource(VerticalExaggeration(4.0));
    Ok(())
}
