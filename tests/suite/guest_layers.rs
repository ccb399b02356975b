//! Volumes, coverages, splats, terrain and imagery in a host's app.

mod cameras;
mod removal;

use bevy::app::PluginGroupBuilder;
use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;
use bevy_tropo::field::MapPicture;
use bevy_tropo::formats::png::{self, Picture};
use bevy_tropo::globe::{GlobeCameraPlugin, GlobePlugin};
use bevy_tropo::headless::Headless;
use bevy_tropo::prelude::*;
use bevy_tropo::splat::SplatPlugin;
use bevy_tropo::terrain::{TerrainCount, TerrainPlugin};
use bevy_tropo::volume::VolumePlugin;

use crate::splats::{block, middle, tinted};
use crate::support::plumes::{TOWN, over_town};
use crate::support::studio::{BACKDROP, SIZE, Studio, assert_alike, mean_difference, srgb, view};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Volume,
    Coverage,
    Splats,
    Terrain,
    Imagery,
}

impl Kind {
    const ALL: [Self; 5] =
        [Self::Volume, Self::Coverage, Self::Splats, Self::Terrain, Self::Imagery];

    /// One over the town.
    fn spawn(self, world: &mut World) -> Entity {
        let mut layer = world.spawn_empty();
        match self {
            Self::Volume => {
                let volume = Volume(layer.world_scope(|world| world.add_asset(over_town().grid)));
                layer.insert(volume)
            }
            Self::Coverage => {
                let mut coverage = Coverage::around(TOWN.center(), 10e3);
                coverage.cells = Cells::new(12, 12, 4);
                layer.insert((coverage, tinted_coverage()))
            }
            Self::Splats => {
                let splats = Splats(layer.world_scope(|world| world.add_asset(block(3e3))));
                layer.insert((splats, tinted([255, 0, 0], 1.0)))
            }
            Self::Terrain => {
                let heights = Heightfield::new(TOWN, [2, 2], vec![3000.0; 4]).unwrap();
                let terrain = Terrain(layer.world_scope(|world| world.add_asset(heights)));
                layer.insert(terrain)
            }
            Self::Imagery => {
                let map = MapPicture::new(TOWN, [4, 4], vec![[255, 0, 255, 255]; 16]).unwrap();
                let imagery = Imagery(layer.world_scope(|world| world.add_asset(map)));
                layer.insert(imagery)
            }
        }
        .id()
    }
}

/// Dense at any signal.
fn tinted_coverage() -> TransferFunction {
    let mut transfer = tinted([0, 255, 0], 2.0);
    transfer.range = Some((-300.0, -200.0));
    transfer
}

fn over_the_town() -> GlobeCamera {
    view(GeoPosition::above_sea_level(44.15, -71.2, 0.0), 20e3, 20.0, 60.0)
}

/// With the globe in view, and a radio for coverages.
fn outdoors() -> Studio {
    let mut studio = Studio::new(default());
    studio.set_camera((over_the_town(), RenderLayers::default()));
    let mast = GeoPosition::above_ground(44.15, -71.2, 30.0);
    studio.world_mut().spawn((Emitter::default(), mast, Visibility::Hidden));
    studio
}

fn save(name: &str, picture: &Picture) {
    png::write(format!("{}/{name}.png", env!("CARGO_TARGET_TMPDIR")).as_ref(), picture).unwrap();
}

#[track_caller]
fn assert_same(a: &Picture, b: &Picture) {
    assert_alike(a, b, 0.1, 1.0);
}

#[track_caller]
fn assert_differ(a: &Picture, b: &Picture) {
    let difference = mean_difference(&a.pixels, &b.pixels);
    assert!(difference > 3.0, "they differ by only {difference} of 255");
}

#[test]
fn a_layer_follows_its_parent_s_visibility_and_its_render_layers() {
    let mut studio = outdoors();
    let without = studio.shoot();
    for kind in Kind::ALL {
        println!("{kind:?}");
        studio.set_camera(RenderLayers::default());
        let layer = kind.spawn(studio.world_mut());
        let with = studio.shoot();
        save(&format!("{kind:?} as a guest"), &with);
        assert_differ(&with, &without);

        // The data says where a layer is, wherever its parent stands.
        let parent = (Transform::from_xyz(5e3, 1e3, 0.0), Visibility::Inherited);
        let parent = studio.world_mut().spawn(parent).add_child(layer).id();
        assert_same(&studio.shoot(), &with);
        studio.world_mut().entity_mut(parent).insert(Visibility::Hidden);
        assert_same(&studio.shoot(), &without);
        let has_heights = studio.world().resource::<Ground>().height_m(44.15, -71.2).is_some();
        assert_eq!(has_heights, kind == Kind::Terrain);
        studio.world_mut().entity_mut(layer).insert(Visibility::Visible);
        assert_same(&studio.shoot(), &with);

        studio.world_mut().entity_mut(layer).insert(RenderLayers::layer(3));
        assert_same(&studio.shoot(), &without);
        // A second camera, whose layers include the first's, sees it at the same time.
        let target = studio.app.target(SIZE);
        let layers = RenderLayers::from_layers(&[0, 3]);
        let second = (over_the_town(), Msaa::Off, layers, target.clone());
        let second = studio.world_mut().spawn(second).id();
        assert_same(&studio.shoot(), &without);
        assert_same(&studio.app.picture(&target).unwrap(), &with);
        studio.world_mut().despawn(second);

        studio.set_camera(RenderLayers::layer(3));
        assert_ne!(middle(&studio.shoot()), srgb(BACKDROP.to_vec3()));
        studio.world_mut().despawn(parent);
    }
}

#[test]
fn the_globe_can_be_switched_off_for_the_host_s_own_ground() {
    let mut studio = outdoors();
    Kind::Terrain.spawn(studio.world_mut());
    Kind::Imagery.spawn(studio.world_mut());
    studio.set_camera(view(TOWN.center(), 20e3, 0.0, 15.0));
    let globe = studio.shoot();

    studio.insert_resource(GlobeDisplay::off());
    assert!(studio.shoot().pixels.iter().all(|pixel| *pixel == srgb(BACKDROP.to_vec3())));
    assert_eq!(*studio.world().resource::<TerrainCount>(), TerrainCount::default());
    assert_eq!(studio.world().resource::<Ground>().height_m(44.15, -71.2), Some(3000.0));

    // Below Tropo's ground, which would hide it.
    let world = studio.world_mut();
    let floor = Mesh3d(world.add_asset(Plane3d::new(Vec3::Y, Vec2::splat(9e3)).mesh().build()));
    let green =
        StandardMaterial { base_color: Color::srgb(0.0, 1.0, 0.0), unlit: true, ..default() };
    let paint = MeshMaterial3d::<StandardMaterial>(world.add_asset(green));
    world.spawn((floor, paint, GeoPosition::above_sea_level(44.15, -71.2, 1000.0)));
    let hosted = studio.shoot();
    save("the host's ground", &hosted);
    assert!(mean_difference(&[middle(&hosted)], &[[0, 255, 0]]) <= 1.0);
    assert_eq!(hosted.pixels[0], srgb(BACKDROP.to_vec3()));

    studio.insert_resource(GlobeDisplay::default());
    assert_same(&studio.shoot(), &globe);
}

/// The kinds must each change the picture.
fn assert_draws(plugins: PluginGroupBuilder, kinds: &[Kind]) {
    let mut app = Headless::with_plugins(default(), plugins, |_| ()).unwrap();
    let target = app.target(SIZE);
    app.world_mut().spawn((over_the_town(), Msaa::Off, target.clone()));
    let shoot = |app: &mut Headless| {
        app.settle(|_| ()).unwrap();
        app.picture(&target).unwrap()
    };
    // The panel must run without the plugin, but would cover so small a picture.
    shoot(&mut app);
    app.insert_resource(bevy_tropo::inspector::Inspector::hidden());
    let without = shoot(&mut app);
    for kind in kinds {
        let layer = kind.spawn(app.world_mut());
        assert_differ(&shoot(&mut app), &without);
        app.world_mut().despawn(layer);
    }
}

#[test]
fn volumes_splats_and_terrain_each_draw_with_only_the_globe_s_plugins() {
    let with_globe = |group: PluginGroupBuilder| group.add(GlobePlugin).add(GlobeCameraPlugin);
    let none = PluginGroupBuilder::start::<TropoPlugins>;
    assert_draws(with_globe(none().add(VolumePlugin)), &[Kind::Volume]);
    assert_draws(with_globe(none().add(SplatPlugin)), &[Kind::Splats]);
    assert_draws(with_globe(none().add(TerrainPlugin)), &[Kind::Terrain, Kind::Imagery]);
}

#[test]
fn volumes_splats_and_terrain_can_each_be_left_out_of_the_group() {
    assert_draws(TropoPlugins.build().disable::<VolumePlugin>(), &[Kind::Splats, Kind::Imagery]);
    assert_draws(TropoPlugins.build().disable::<SplatPlugin>(), &[Kind::Volume, Kind::Imagery]);
    assert_draws(TropoPlugins.build().disable::<TerrainPlugin>(), &[Kind::Volume, Kind::Splats]);
}
