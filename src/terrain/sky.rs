//! The air's own light, and the sun.

use bevy::asset::RenderAssetUsages;
use bevy::camera::visibility::{NoFrustumCulling, RenderLayers};
use bevy::math::DVec3;
use bevy::mesh::PrimitiveTopology;
use bevy::prelude::*;
use bevy::render::render_resource::AsBindGroup;
use bevy::shader::ShaderRef;

use super::GlobeDisplay;
use crate::field::Moment;
use crate::geo::wgs84;
use crate::globe::{Activity, GlobeSystems, SceneClock, WorldOrigin};
use crate::shaders;

/// A real sun moves in steps of this, since each one touches every tile.
const SUN_STEP_S: f64 = 60.0;

/// The atmosphere and the sun. Without this resource there is no atmosphere, and the light is a map's.
#[derive(Resource, Clone, Copy, Debug, PartialEq, Reflect)]
#[reflect(Resource, Default, Clone)]
#[non_exhaustive]
pub struct Sky {
    /// Whether there is a sky, and haze over far ground. An app with a sky of its own turns it off.
    pub atmosphere: bool,
    /// Whether the sun stands where it does at the [`SceneClock`]'s time. If not, it shines from
    /// the north-west everywhere, as on maps.
    pub real_sun: bool,
}

impl Default for Sky {
    fn default() -> Self {
        Self { atmosphere: true, real_sun: false }
    }
}

/// What lights the tiles. Mirrors `Daylight` in `shaders/terrain/air.wgsl`.
#[derive(Resource, Clone, Copy, Default, PartialEq, bevy::render::render_resource::ShaderType)]
pub(super) struct Daylight {
    /// Along earth-centred axes; zero for the light of maps.
    sun: Vec3,
    haze: f32,
}

#[derive(Asset, TypePath, AsBindGroup, Clone, Default, PartialEq)]
pub(super) struct SkyMaterial {
    /// The earth's centre, its axis and the sun, in the world.
    #[uniform(0)]
    center: Vec3,
    #[uniform(0)]
    axis: Vec3,
    #[uniform(0)]
    sun: Vec3,
    #[uniform(0)]
    space: Vec3,
}

impl Material for SkyMaterial {
    fn vertex_shader() -> ShaderRef {
        shaders::handle("terrain/sky.wgsl").into()
    }

    fn fragment_shader() -> ShaderRef {
        Self::vertex_shader()
    }

    /// So that it is drawn after the ground, whose depth spares it most pixels, and before the volumes.
    fn alpha_mode(&self) -> AlphaMode {
        AlphaMode::Mask(0.5)
    }

    fn enable_prepass() -> bool {
        false
    }

    fn enable_shadows() -> bool {
        false
    }
}

pub(super) fn plugin(app: &mut App) {
    app.add_plugins(MaterialPlugin::<SkyMaterial>::default())
        .init_resource::<Daylight>()
        .add_systems(Update, spawn_sky.after(super::tiles::count_tiles))
        .add_systems(
            PostUpdate,
            follow_sun.in_set(GlobeSystems::Place).before(bevy::asset::AssetEventSystems),
        );
}

/// Keeps the sky's entity, for as long as there is a sky.
fn spawn_sky(
    mut commands: Commands,
    sky: Option<Res<Sky>>,
    display: Res<GlobeDisplay>,
    spawned: Query<(Entity, &RenderLayers), With<MeshMaterial3d<SkyMaterial>>>,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<SkyMaterial>>,
    activity: Res<Activity>,
) {
    let is_drawn = display.enabled && sky.is_some_and(|sky| sky.atmosphere);
    let wanted_layers = is_drawn.then_some(&display.render_layers);
    if spawned.iter().next().map(|(_, layers)| layers) == wanted_layers {
        return;
    }
    activity.mark_busy();
    spawned.iter().for_each(|(entity, _)| commands.entity(entity).despawn());
    let Some(layers) = wanted_layers else { return };
    let over_the_screen = vec![[-1.0, -1.0, 0.0], [3.0, -1.0, 0.0], [-1.0, 3.0, 0.0f32]];
    let triangle = Mesh::new(PrimitiveTopology::TriangleList, RenderAssetUsages::RENDER_WORLD)
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, over_the_screen);
    commands.spawn((
        Name::new("Sky"),
        Mesh3d(meshes.add(triangle)),
        MeshMaterial3d(materials.add(SkyMaterial::default())),
        NoFrustumCulling,
        layers.clone(),
    ));
}

pub(super) fn follow_sun(
    sky: Option<Res<Sky>>,
    clock: Res<SceneClock>,
    origin: Res<WorldOrigin>,
    space: Res<ClearColor>,
    mut daylight: ResMut<Daylight>,
    skies: Query<&MeshMaterial3d<SkyMaterial>>,
    mut materials: ResMut<Assets<SkyMaterial>>,
) {
    let sky = sky.map_or(Sky { atmosphere: false, real_sun: false }, |sky| *sky);
    let sun = if sky.real_sun { sun_direction(sun_time(&clock)) } else { DVec3::ZERO };
    daylight.set_if_neq(Daylight { sun: sun.as_vec3(), haze: sky.atmosphere.into() });
    let from_earth = origin.ecef_axes_at(DVec3::ZERO);
    let [axis, sun] =
        [DVec3::Z, sun].map(|direction| from_earth.transform_vector3(direction).as_vec3());
    let wanted = SkyMaterial {
        center: from_earth.translation.as_vec3(),
        axis,
        sun,
        space: space.to_linear().to_vec3(),
    };
    for material in &skies {
        if materials.get(&material.0) != Some(&wanted)
            && let Some(mut material) = materials.get_mut(&material.0)
        {
            *material = wanted.clone();
        }
    }
}

/// With no dates in the scene, it is now.
fn sun_time(clock: &SceneClock) -> Moment {
    let seconds = match clock.now.filter(|_| clock.steps().is_dated() || clock.steps().count() == 1)
    {
        Some(now) if now != Moment::UNIX_EPOCH => now.seconds_since(Moment::UNIX_EPOCH),
        _ => std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64(),
    };
    Moment::UNIX_EPOCH.plus_seconds((seconds / SUN_STEP_S).round() * SUN_STEP_S)
}

/// By the Astronomical Almanac's formulae of low precision, along earth-centred axes.
fn sun_direction(moment: Moment) -> DVec3 {
    let days = moment.seconds_since(Moment::UNIX_EPOCH) / 86_400.0 - 10_957.5;
    let anomaly = (357.528 + 0.985_600_3 * days).to_radians();
    let longitude =
        (280.460 + 0.985_647_4 * days + 1.915 * anomaly.sin() + 0.020 * (2.0 * anomaly).sin())
            .to_radians();
    let tilt = 23.439f64.to_radians();
    let ascension_deg = (tilt.cos() * longitude.sin()).atan2(longitude.cos()).to_degrees();
    let sidereal_deg = 280.460_62 + 360.985_647_366 * days;
    wgs84::up((tilt.sin() * longitude.sin()).asin().to_degrees(), ascension_deg - sidereal_deg)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn at_the_june_solstice_the_sun_is_over_the_tropic() {
        // Noon at Greenwich comes 1.7 minutes late then.
        let sun = sun_direction("2024-06-20T18:00".parse().unwrap());
        assert!(sun.angle_between(wgs84::up(23.44, -89.57)).to_degrees() < 0.05);
    }
}
