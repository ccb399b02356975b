//! Removing a component undoes all that it did.

use bevy::ecs::component::ComponentId;
use bevy::render::renderer::RenderDevice;
use bevy_tropo::demo::Supercell;
use bevy_tropo::terrain::TerrainTile;

use super::*;
use crate::time_steps::hours;

/// Of the allocations whose labels start so. Bevy's cache lets go of a texture after three frames.
fn gpu_bytes(studio: &mut Studio, label: &str) -> u64 {
    (0..5).for_each(|_| studio.step().unwrap());
    let device = studio.world().resource::<RenderDevice>().wgpu_device();
    let allocations = device.generate_allocator_report().unwrap().allocations;
    allocations.iter().filter(|block| block.name.starts_with(label)).map(|block| block.size).sum()
}

/// Bevy leaves the components that another required, and so does Tropo where a user may edit them.
fn assert_leaves_only<B: Bundle>(world: &mut World, layer: Entity) {
    let allowed = Vec::from(world.register_bundle::<B>().contributed_components());
    let layer = world.entity(layer);
    let is_extra = |id: &&ComponentId| !allowed.contains(id);
    assert_eq!(layer.archetype().components().iter().filter(is_extra).count(), 0);
}

#[test]
fn removing_a_volume_or_splats_leaves_nothing_behind() {
    let mut studio = outdoors();
    let without = studio.shoot();

    let lattice = over_town().grid.lattice().clone();
    let series = GridSeries::from_fn("c", "", lattice, hours(5), |at, _| at.height_m as f32);
    let volume = Volume(studio.world_mut().add_asset(series));
    let layer = studio.world_mut().spawn(volume.clone()).id();
    assert_differ(&studio.shoot(), &without);
    assert_eq!(studio.world().resource::<SceneClock>().steps().count(), 5);
    assert!(gpu_bytes(&mut studio, "volume_") > 100_000);
    studio.world_mut().entity_mut(layer).remove::<Volume>();
    assert_same(&studio.shoot(), &without);
    assert_leaves_only::<(Visibility, VolumeStyle)>(studio.world_mut(), layer);
    assert_eq!(studio.world().resource::<SceneClock>().steps(), &Timeline::default());
    assert_eq!(gpu_bytes(&mut studio, "volume_"), 0);

    // Colours that the user has edited are the user's.
    studio.world_mut().entity_mut(layer).insert(volume);
    studio.shoot();
    studio.world_mut().get_mut::<TransferFunction>(layer).unwrap().range = Some((1.0, 2.0));
    assert!(studio.world_mut().entity_mut(layer).remove::<Volume>().contains::<TransferFunction>());

    let storm = Supercell::default();
    studio.set_camera(view(GeoPosition::above_ground(storm.lat, storm.lon, 0.0), 60e3, 0.0, 60.0));
    let without = studio.shoot();
    let splats = Splats(studio.world_mut().add_asset(storm.generate().unwrap().remove(0)));
    let layer = studio.world_mut().spawn(splats).id();
    assert_differ(&studio.shoot(), &without);
    let marks = |world: &mut World| world.query::<&StormMark>().iter(world).count();
    assert!(marks(studio.world_mut()) > 0 && gpu_bytes(&mut studio, "splat") > 0);
    studio.world_mut().entity_mut(layer).remove::<Splats>();
    assert_same(&studio.shoot(), &without);
    assert_leaves_only::<(Visibility, Transform, RadarView)>(studio.world_mut(), layer);
    assert_eq!(studio.world().resource::<SceneClock>().steps(), &Timeline::default());
    assert!(marks(studio.world_mut()) == 0 && gpu_bytes(&mut studio, "splat") == 0);
}

#[test]
fn removing_terrain_imagery_or_the_sky_leaves_nothing_behind() {
    let mut studio = outdoors();
    // Tiles chosen before the camera has its place would stay on the GPU as spares.
    for is_shown in [false, true] {
        studio.world_mut().resource_mut::<GlobeDisplay>().enabled = is_shown;
        studio.settle(|_| ()).unwrap();
    }
    let without = studio.shoot();
    let held = |studio: &mut Studio| {
        (0..3).for_each(|_| studio.step().unwrap());
        let world = studio.world_mut();
        let tiles = world.query::<&TerrainTile>().iter(world).count();
        [tiles, world.resource::<Assets<Mesh>>().len(), world.resource::<Assets<Image>>().len()]
    };
    let (held_before, bytes_before) =
        (held(&mut studio), studio.world().resource::<TerrainCount>().bytes);
    for kind in [Kind::Terrain, Kind::Imagery] {
        let layer = kind.spawn(studio.world_mut());
        assert_differ(&studio.shoot(), &without);
        let bytes_with = studio.world().resource::<TerrainCount>().bytes;
        studio.world_mut().entity_mut(layer).remove::<(Terrain, Imagery)>();
        assert_same(&studio.shoot(), &without);
        assert_leaves_only::<Visibility>(studio.world_mut(), layer);
        assert_eq!(held(&mut studio), held_before);
        // The first count may include spare tiles, which go too.
        let bytes = studio.world().resource::<TerrainCount>().bytes;
        assert!(bytes < bytes_with && bytes <= bytes_before, "{bytes_before} {bytes_with} {bytes}");
        assert_eq!(studio.world().resource::<Ground>().heightfields().count(), 0);
    }

    studio.set_camera(view(TOWN.center(), 20e3, 0.0, 5.0));
    let with_sky = studio.shoot();
    let [_, meshes, _] = held(&mut studio);
    studio.world_mut().remove_resource::<Sky>();
    let bare = studio.shoot();
    assert_eq!(held(&mut studio)[1], meshes - 1);
    assert!(bare.pixels[0] == srgb(BACKDROP.to_vec3()) && with_sky.pixels[0] != bare.pixels[0]);
    studio.insert_resource(Sky::default());
    assert_same(&studio.shoot(), &with_sky);
    studio.world_mut().resource_mut::<Sky>().atmosphere = false;
    assert_same(&studio.shoot(), &bare);
}

#[test]
fn terrain_and_splats_are_drawn_by_the_time_that_they_are_ready() {
    #[derive(Resource, Default)]
    struct Checked(usize);

    let mut studio = outdoors();
    studio.shoot();
    let camera = studio.camera;
    let world = studio.world_mut();
    world.init_resource::<Checked>();
    let terrain = Kind::Terrain.spawn(world);
    world.entity_mut(terrain).observe(
        |_: On<LayerReady>, tiles: Query<&TerrainTile>, mut checked: ResMut<Checked>| {
            let heights_m = tiles.iter().filter_map(|tile| tile.height_m(44.15, -71.2));
            assert!(heights_m.fold(0.0, f64::max) > 2999.0);
            checked.0 += 1;
        },
    );
    let splats = Kind::Splats.spawn(world);
    world.entity_mut(splats).observe(
        move |_: On<LayerReady>,
              selections: Single<&bevy_tropo::splat::SplatSelections>,
              mut checked: ResMut<Checked>| {
            assert!(selections.of(camera).unwrap().splats > 0);
            checked.0 += 1;
        },
    );
    studio.shoot();
    assert_eq!(studio.world().resource::<Checked>().0, 2);
}
