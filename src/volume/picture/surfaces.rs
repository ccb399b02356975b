//! Notices when the meshes that stop or split a camera's rays have changed.
//!
//! Those that move, come or go are seen here, in the same frame. Whatever else changes the depth,
//! such as a skeleton or a vertex shader, is seen a frame or two later by its [checksum](super::checksum).

use std::any::TypeId;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bevy::camera::visibility::VisibleEntities;
use bevy::ecs::entity::EntityHashMap;
use bevy::prelude::*;
use bevy::render::Extract;

use crate::budget::{Pace, hash_floats};

/// The checksum of one frame's depth.
pub struct Reading {
    /// The `signature` of that frame.
    pub signature: u64,
    pub checksum: u32,
}

/// Filled, in the order of their frames, as the GPU finishes them.
#[derive(Clone, Default)]
pub struct Readings(Arc<Mutex<Vec<Reading>>>);

impl Readings {
    pub fn lock(&self) -> MutexGuard<'_, Vec<Reading>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Default)]
pub struct CameraSurfaces {
    /// A hash of the camera and of the meshes that it sees.
    pub signature: u64,
    pub readings: Readings,
    last_reading: Option<Reading>,
    /// How often the depth has changed while the signature did not.
    hidden_changes: u64,
    mesh_edits: u64,
}

/// By the active cameras of the main world. It is empty while no picture is reused.
#[derive(Resource, Default, Deref)]
pub struct Surfaces(EntityHashMap<CameraSurfaces>);

impl Surfaces {
    pub fn hash_of(&self, camera: Entity, hasher: &mut impl Hasher) {
        self.get(&camera).map(|seen| (seen.signature, seen.hidden_changes)).hash(hasher);
    }
}

pub fn extract(
    mut surfaces: ResMut<Surfaces>,
    cameras: Extract<
        Query<(Entity, &Camera, &GlobalTransform, &VisibleEntities, Option<&Msaa>), With<Camera3d>>,
    >,
    meshes: Extract<Query<(&Mesh3d, &GlobalTransform)>>,
    edited: Extract<Query<(), AssetChanged<Mesh3d>>>,
    pace: Res<Pace>,
) {
    let mut before = std::mem::take(&mut surfaces.0);
    for (entity, camera, transform, visible, msaa) in &cameras {
        if !camera.is_active || !pace.is_enabled() {
            continue;
        }
        let mut seen = before.remove(&entity).unwrap_or_default();
        // A sum, since their order changes from frame to frame.
        let mut of_meshes = 0u64;
        for &mesh_entity in visible.iter(TypeId::of::<Mesh3d>()) {
            let Ok((mesh, transform)) = meshes.get(mesh_entity) else { continue };
            let mut hasher = DefaultHasher::new();
            (mesh_entity, mesh.id()).hash(&mut hasher);
            hash_floats(&transform.affine().to_cols_array(), &mut hasher);
            of_meshes = of_meshes.wrapping_add(hasher.finish());
            seen.mesh_edits += u64::from(edited.contains(mesh_entity));
        }
        let mut hasher = DefaultHasher::new();
        (of_meshes, seen.mesh_edits, camera.physical_viewport_rect(), msaa).hash(&mut hasher);
        hash_floats(&transform.affine().to_cols_array(), &mut hasher);
        hash_floats(&camera.clip_from_view().to_cols_array(), &mut hasher);
        if std::mem::replace(&mut seen.signature, hasher.finish()) != seen.signature {
            pace.wake();
        }
        let readings = std::mem::take(&mut *seen.readings.lock());
        for reading in readings {
            let has_changed = seen.last_reading.as_ref().is_some_and(|last| {
                last.signature == reading.signature && last.checksum != reading.checksum
            });
            if has_changed {
                seen.hidden_changes += 1;
                pace.wake();
            }
            seen.last_reading = Some(reading);
        }
        surfaces.0.insert(entity, seen);
    }
}
