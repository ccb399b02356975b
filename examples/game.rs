//! A game with its own camera and meshes. A drone circles an island, green while it hears its base and red while not.

use bevy::prelude::*;
use bevy_tropo::inspector::Inspector;
use bevy_tropo::prelude::*;

const CENTER: (f64, f64) = (-32.25, -135.31);
const SENSITIVITY_DBM: f64 = -100.0;

#[derive(Component)]
struct Drone;

fn main() -> AppExit {
    App::new()
        .add_plugins((DefaultPlugins, TropoPlugins))
        .insert_resource(WorldOrigin::at(CENTER.0, CENTER.1))
        .insert_resource(Inspector::hidden())
        .add_systems(Startup, setup)
        .add_systems(Update, (fly, listen).chain())
        .run()
}

fn setup(
    mut commands: Commands,
    mut terrains: ResMut<Assets<Heightfield>>,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) -> Result {
    let island = Island::default();
    commands.spawn(Terrain(terrains.add(island.generate()?)));
    commands.spawn((
        Camera3d::default(),
        Transform::from_xyz(0.0, 30e3, 45e3).looking_at(Vec3::ZERO, Vec3::Y),
    ));
    commands.spawn((Emitter::new(868.0, 0.5), GeoPosition::above_ground(-32.15, -135.5, 20.0)));

    let paint = materials.add(StandardMaterial { unlit: true, ..default() });
    commands.spawn((
        Drone,
        RadioReceiver::with_sensitivity(SENSITIVITY_DBM),
        GeoPosition::default(),
        Mesh3d(meshes.add(Sphere::new(900.0))),
        MeshMaterial3d(paint),
    ));
    Ok(())
}

/// An entity's `Transform` follows its `GeoPosition`.
fn fly(time: Res<Time>, mut drone: Single<&mut GeoPosition, With<Drone>>) {
    let (north, east) = (2.6 + 0.2 * time.elapsed_secs_f64()).sin_cos();
    **drone = GeoPosition::above_ground(CENTER.0 + 0.17 * north, CENTER.1 + 0.2 * east, 900.0);
}

fn listen(
    drone: Single<(&RadioReceiver, &MeshMaterial3d<StandardMaterial>), With<Drone>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    let (radio, paint) = *drone;
    if let Some(mut paint) = materials.get_mut(paint) {
        paint.base_color =
            if radio.hears() { Color::srgb(0.0, 1.0, 0.0) } else { Color::srgb(1.0, 0.0, 0.0) };
    }
}
