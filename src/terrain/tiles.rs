//! Keeps an entity for each chosen tile.

use std::sync::Arc;

use bevy::camera::primitives::Aabb;
use bevy::camera::visibility::{NoAutoAabb, RenderLayers, VisibilitySystems};
use bevy::diagnostic::{Diagnostic, Diagnostics, RegisterDiagnostic};
use bevy::math::DVec4;
use bevy::prelude::*;

use super::display::Viewers;
use super::drawing::TileMeshes;
use super::material::TerrainMaterial;
use super::sky::{self, Daylight};
use super::tile::Tile;
use super::tile_sets::{self, TileSets};
use super::{TerrainDetail, TerrainPlugin};
use crate::budget::Pace;
use crate::geo::Region;
use crate::globe::{Activity, GlobeSystems, VerticalExaggeration, WorldOrigin};

/// In a scene that is shrunk to this, the coarse meshes have as many pixels to a triangle as the fine ones had.
const COARSE_MESH_SCALE: f32 = 0.5;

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

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<TileSets>()
        .init_resource::<TerrainCount>()
        .register_diagnostic(Diagnostic::new(TerrainPlugin::TILES))
        .add_systems(
            Update,
            (show_selections, tile_sets::start_selections, choose_meshes, count_tiles)
                .chain_ignore_deferred(),
        )
        .add_systems(
            PostUpdate,
            (
                place_tiles
                    .in_set(GlobeSystems::Place)
                    .after(sky::follow_sun)
                    .before(bevy::asset::AssetEventSystems),
                tile_sets::hide_other_sets.after(VisibilitySystems::CheckVisibility),
            ),
        );
}

fn show_selections(
    mut commands: Commands,
    mut tile_sets: ResMut<TileSets>,
    retiring: Query<Entity, With<Retiring>>,
    viewers: Viewers,
    mut meshes: ResMut<Assets<Mesh>>,
    mut images: ResMut<Assets<Image>>,
    mut materials: ResMut<Assets<TerrainMaterial>>,
    exaggeration: Res<VerticalExaggeration>,
    daylight: Res<Daylight>,
    detail: Res<TerrainDetail>,
    pace: Res<Pace>,
    activity: Res<Activity>,
    mut layers: Local<RenderLayers>,
) {
    retiring.iter().for_each(|entity| commands.entity(entity).despawn());
    let has_other_layers = std::mem::replace(&mut *layers, viewers.globe_layers()) != *layers;
    let mut uploaded_bytes = 0;
    for set in &mut tile_sets.sets {
        if has_other_layers {
            for (entity, _) in set.shown.values() {
                commands.entity(*entity).try_insert(layers.clone());
            }
        }
        let upload = |tile: &Tile| {
            let has_room = uploaded_bytes < detail.upload_bytes_per_frame.max(1);
            if has_room {
                tile.assets(&mut meshes, &mut images, &mut uploaded_bytes);
            }
            has_room
        };
        let Some(leaves) = set.take_selection(upload) else { continue };
        activity.mark_busy();
        let mut before = std::mem::take(&mut set.shown);
        for (id, tile) in leaves {
            if before.get(&id).is_some_and(|(_, shown)| Arc::ptr_eq(shown, &tile)) {
                set.shown.extend(before.remove_entry(&id));
                continue;
            }
            let region = tile.region;
            let assets = tile.assets(&mut meshes, &mut images, &mut uploaded_bytes);
            let material = TerrainMaterial {
                degrees: DVec4::new(
                    region.west,
                    region.south,
                    region.lon_span(),
                    region.lat_span(),
                )
                .as_vec4(),
                exaggeration: exaggeration.factor() as f32,
                relief: assets.relief,
                face: assets.face,
                imagery: assets.imagery,
                daylight: *daylight,
            };
            let entity = commands.spawn((
                (Mesh3d(suited_mesh(&assets.meshes, &pace).clone()), assets.meshes),
                (tile.bounds(material.exaggeration), NoAutoAabb),
                MeshMaterial3d(materials.add(material)),
                (TerrainTile(tile.clone()), set.id, layers.clone()),
            ));
            set.shown.insert(id, (entity.id(), tile));
        }
        for (entity, _) in before.into_values() {
            commands.entity(entity).try_insert(Retiring);
        }
    }
}

fn suited_mesh<'a>(meshes: &'a TileMeshes, pace: &Pace) -> &'a Handle<Mesh> {
    if pace.is_every_scene_below(COARSE_MESH_SCALE) { &meshes.coarse } else { &meshes.fine }
}

fn choose_meshes(
    mut tiles: Query<(&TileMeshes, &mut Mesh3d)>,
    pace: Res<Pace>,
    activity: Res<Activity>,
) {
    for (meshes, mut mesh) in &mut tiles {
        let suited = suited_mesh(meshes, &pace);
        if mesh.0 != *suited {
            mesh.0 = suited.clone();
            activity.mark_busy();
        }
    }
}

pub(super) fn count_tiles(
    tile_sets: Res<TileSets>,
    mut count: ResMut<TerrainCount>,
    mut diagnostics: Diagnostics,
) {
    let tiles = || tile_sets.sets.iter().flat_map(|set| set.shown.values());
    count.set_if_neq(TerrainCount {
        tiles: tiles().count(),
        triangles: tiles().map(|(_, tile)| tile.triangles()).sum(),
        bytes: tile_sets.sets.iter().map(|set| set.bytes).sum(),
    });
    diagnostics.add_measurement(&TerrainPlugin::TILES, || count.tiles as f64);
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
