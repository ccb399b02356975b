//! Keeps an entity for each chosen tile. Choosing and building happen off the main thread.

use std::collections::HashMap;
use std::sync::Arc;

use bevy::camera::primitives::Aabb;
use bevy::camera::visibility::NoAutoAabb;
use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};

use super::material::TerrainMaterial;
use super::selection::{Request, TerrainDetail, TileCache};
use super::sky::{self, Daylight};
use super::sources::Pictures;
use super::tile::{Sources, Tile};
use super::viewpoint::Viewpoints;
use crate::geo::{Region, TileId};
use crate::globe::{Activity, GlobeSystems, Ground, VerticalExaggeration, WorldOrigin};

/// On each entity that draws a piece of the globe.
#[derive(Component)]
pub struct TerrainTile(Arc<Tile>);

impl TerrainTile {
    /// What it covers.
    pub fn region(&self) -> Region {
        self.0.region
    }

    /// The height above sea level of its mesh; `None` outside it.
    pub fn height_m(&self, lat: f64, lon: f64) -> Option<f64> {
        self.region().contains(lat, lon).then(|| self.0.mesh_height_m(lat, lon))
    }
}

/// What the globe costs at present.
#[derive(Resource, Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TerrainCount {
    /// Over the whole earth, in view or not.
    pub tiles: usize,
    /// Of those tiles, with their skirts.
    pub triangles: usize,
    /// Of meshes and textures, here and on the GPU, with the tiles that are kept for later.
    pub bytes: usize,
}

/// A tile stays one more frame, until those that replace it have reached the GPU.
#[derive(Component)]
struct Retiring;

#[derive(Resource, Default)]
struct Tiles {
    shown: HashMap<TileId, (Entity, Arc<Tile>)>,
    /// Lent to the task while there is one.
    cache: TileCache,
    task: Option<Task<(TileCache, Vec<(TileId, Arc<Tile>)>)>>,
    last_request: Option<Request>,
}

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Tiles>()
        .init_resource::<TerrainCount>()
        .add_systems(Update, (show_selection, start_selection).chain())
        .add_systems(
            PostUpdate,
            place_tiles
                .in_set(GlobeSystems::Place)
                .after(sky::follow_sun)
                .before(bevy::asset::AssetEventSystems),
        );
}

fn start_selection(
    mut tiles: ResMut<Tiles>,
    viewpoints: Viewpoints,
    detail: Res<TerrainDetail>,
    pictures: Res<Pictures>,
    ground: Res<Ground>,
    exaggeration: Res<VerticalExaggeration>,
    activity: Res<Activity>,
) {
    let sources = Sources { ground: (**ground).clone(), pictures: pictures.0.clone() };
    let request = Request {
        viewpoints: viewpoints.all(),
        sources,
        exaggeration: exaggeration.factor(),
        detail: *detail,
    };
    if tiles.task.is_none() && tiles.last_request.as_ref() != Some(&request) {
        tiles.last_request = Some(request.clone());
        let mut cache = std::mem::take(&mut tiles.cache);
        tiles.task = Some(AsyncComputeTaskPool::get().spawn(async move {
            let leaves = cache.select(&request);
            (cache, leaves)
        }));
    }
    if tiles.task.is_some() {
        activity.mark_busy();
    }
}

fn show_selection(
    mut commands: Commands,
    mut tiles: ResMut<Tiles>,
    retiring: Query<Entity, With<Retiring>>,
    mut meshes: ResMut<Assets<Mesh>>,
    mut images: ResMut<Assets<Image>>,
    mut materials: ResMut<Assets<TerrainMaterial>>,
    (exaggeration, daylight): (Res<VerticalExaggeration>, Res<Daylight>),
    mut count: ResMut<TerrainCount>,
    activity: Res<Activity>,
) {
    retiring.iter().for_each(|entity| commands.entity(entity).despawn());
    let Some((cache, leaves)) = tiles.task.as_mut().and_then(check_ready) else { return };
    *count = TerrainCount {
        tiles: leaves.len(),
        triangles: leaves.iter().map(|(_, tile)| tile.triangles()).sum(),
        bytes: cache.bytes() + leaves.iter().map(|(_, tile)| tile.bytes()).sum::<usize>(),
    };
    tiles.cache = cache;
    tiles.task = None;
    activity.mark_busy();

    let mut before = std::mem::take(&mut tiles.shown);
    for (id, tile) in leaves {
        if before.get(&id).is_some_and(|(_, shown)| Arc::ptr_eq(shown, &tile)) {
            tiles.shown.extend(before.remove_entry(&id));
            continue;
        }
        let region = tile.region;
        let material = TerrainMaterial {
            degrees: bevy::math::DVec4::new(
                region.west,
                region.south,
                region.lon_span(),
                region.lat_span(),
            )
            .as_vec4(),
            exaggeration: exaggeration.factor() as f32,
            relief: images.add(tile.relief_image()),
            face: images.add(tile.face_image()),
            imagery: images.add(tile.imagery_image()),
            daylight: *daylight,
        };
        let drawn =
            (Mesh3d(meshes.add(tile.mesh())), tile.bounds(material.exaggeration), NoAutoAabb);
        let entity = commands
            .spawn((drawn, MeshMaterial3d(materials.add(material)), TerrainTile(tile.clone())))
            .id();
        tiles.shown.insert(id, (entity, tile));
    }
    for (entity, _) in before.into_values() {
        commands.entity(entity).try_insert(Retiring);
    }
}

fn place_tiles(
    origin: Res<WorldOrigin>,
    (exaggeration, daylight): (Res<VerticalExaggeration>, Res<Daylight>),
    mut materials: ResMut<Assets<TerrainMaterial>>,
    mut tiles: Query<
        (Ref<TerrainTile>, &MeshMaterial3d<TerrainMaterial>, &mut Transform, &mut Aabb),
        Without<crate::geo::GeoPosition>,
    >,
) {
    for (shown, material, mut transform, mut bounds) in &mut tiles {
        if origin.is_changed() || shown.is_added() {
            let (_, rotation, translation) =
                origin.transform_from(&shown.0.frame).to_scale_rotation_translation();
            *transform = Transform::from_translation(translation.as_vec3())
                .with_rotation(rotation.as_quat());
        }
        if (exaggeration.is_changed() || daylight.is_changed())
            && let Some(mut material) = materials.get_mut(&material.0)
        {
            material.exaggeration = exaggeration.factor() as f32;
            material.daylight = *daylight;
            *bounds = shown.0.bounds(material.exaggeration);
        }
    }
}
