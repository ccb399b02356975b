//! Radio in a game's own flat world, with no globe. A car drives round a hill of the game's own
//! mesh, green while it hears the mast and red while the hill is in the way.

use bevy::prelude::*;
use bevy_tropo::radio::{Emitter, GroundMesh, RadioPlugin, RadioReceiver};

fn main() -> AppExit {
    App::new().add_plugins((DefaultPlugins, RadioPlugin, game)).run()
}

/// The whole game.
pub fn game(app: &mut App) {
    app.add_systems(Startup, setup).add_systems(Update, (drive, show_signal));
}

fn height_m(x: f32, z: f32) -> f32 {
    70.0 * (-(x * x + z * z) / 110f32.powi(2)).exp()
}

fn setup(
    mut commands: Commands,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) -> Result {
    let mut land = Plane3d::default().mesh().size(1000.0, 800.0).subdivisions(99).build();
    let flat = land.try_attribute(Mesh::ATTRIBUTE_POSITION)?.as_float3().unwrap_or_default();
    let raised = Vec::from_iter(flat.iter().map(|&[x, _, z]| [x, height_m(x, z), z]));
    land.insert_attribute(Mesh::ATTRIBUTE_POSITION, raised);
    land.compute_smooth_normals();
    commands.spawn((
        GroundMesh::default(),
        Mesh3d(meshes.add(land)),
        MeshMaterial3d(materials.add(Color::srgb(0.6, 0.55, 0.4))),
    ));

    // The antenna is a child, at the top of its mast.
    commands.spawn((
        Mesh3d(meshes.add(Cylinder::new(4.0, 40.0))),
        MeshMaterial3d(materials.add(Color::WHITE)),
        Transform::from_xyz(-420.0, 20.0, 0.0),
        children![(Emitter::new(868.0, 0.001), Transform::from_xyz(0.0, 20.0, 0.0))],
    ));
    commands.spawn((
        RadioReceiver::with_sensitivity(-105.0),
        Mesh3d(meshes.add(Sphere::new(18.0))),
        MeshMaterial3d(materials.add(StandardMaterial { unlit: true, ..default() })),
    ));

    let looking = |x, y, z| Transform::from_xyz(x, y, z).looking_at(Vec3::ZERO, Vec3::Y);
    commands.spawn((Camera3d::default(), looking(0.0, 450.0, 800.0)));
    commands.spawn((DirectionalLight::default(), looking(-3.0, 1.0, 1.0)));
    Ok(())
}

fn drive(time: Res<Time>, mut car: Single<&mut Transform, With<RadioReceiver>>) {
    let Vec2 { x, y: z } = 280.0 * Vec2::from_angle(2.0 - 0.3 * time.elapsed_secs());
    car.translation = Vec3::new(x, height_m(x, z) + 2.0, z);
}

fn show_signal(
    car: Single<(&RadioReceiver, &MeshMaterial3d<StandardMaterial>), Changed<RadioReceiver>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    let (radio, paint) = *car;
    if let Some(mut paint) = materials.get_mut(paint) {
        paint.base_color =
            if radio.hears() { Color::srgb(0.0, 1.0, 0.0) } else { Color::srgb(1.0, 0.0, 0.0) };
    }
}
