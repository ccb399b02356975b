//! The coverage of a sector antenna on an island. Drag the radio, and it follows.

use bevy::prelude::*;
use bevy_tropo::prelude::*;

fn main() -> AppExit {
    App::new().add_plugins((DefaultPlugins, TropoPlugins)).add_systems(Startup, setup).run()
}

fn setup(mut commands: Commands, mut terrains: ResMut<Assets<Heightfield>>) -> Result {
    // For a real place: Terrain(assets.load("N44W072.hgt"))
    let island = Island::default();
    commands.spawn(Terrain(terrains.add(island.generate()?)));
    commands.spawn(GlobeCamera::framing(island.region));

    let mut coverage = Coverage::new(island.region);
    coverage.cells = Cells::new(128, 128, 24);
    commands.spawn(coverage);

    let mut radio = Emitter::new(450.0, 25.0);
    radio.antenna = Antenna::new(Pattern::sector(90.0, 15.0)).aimed(120.0, 2.0);
    commands.spawn((Name::new("Mast"), radio, GeoPosition::above_ground(-32.15, -135.5, 30.0)));
    Ok(())
}
