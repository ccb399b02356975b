//! A storm as radars see it, a splat for each gate.

use bevy::prelude::*;
use bevy_tropo::demo::Supercell;
use bevy_tropo::prelude::*;

fn main() -> AppExit {
    App::new().add_plugins((DefaultPlugins, TropoPlugins)).add_systems(Startup, setup).run()
}

fn setup(mut commands: Commands, mut clouds: ResMut<Assets<SampleSeries>>) -> Result {
    // For a real scan: Splats(assets.load("KTLX20130520_201643_V06"))
    let storm = Supercell::default();
    commands.spawn(Splats(clouds.add(storm.generate()?.remove(0))));
    commands
        .spawn(GlobeCamera::looking_at(GeoPosition::above_sea_level(storm.lat, storm.lon, 3000.0)));
    Ok(())
}
