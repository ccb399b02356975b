//! Ground from the app's own meshes and heightmaps.
//!
//! Whenever one of them changes, all are [rasterized](super::rasterize) into one heightfield in
//! the background, which then joins the [`Ground`].

use std::time::{Duration, Instant};

use bevy::asset::AssetEventSystems;
use bevy::diagnostic::{Diagnostic, Diagnostics, RegisterDiagnostic};
use bevy::ecs::message::MessageCursor;
use bevy::math::DAffine3;
use bevy::mesh::PrimitiveTopology;
use bevy::prelude::*;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};

use super::ground::HostGround;
use super::rasterize::{Faces, Shape, rasterize};
use super::{
    Activity, GlobePlugin, GlobeSystems, Ground, VerticalExaggeration, WorldOrigin, WorldTransforms,
};
use crate::field::Heightfield;
use crate::invalid::{Invalid, require};

/// Makes the entity's `Mesh3d` part of the [`Ground`], in metres with Y up. It follows the
/// entity's transform and changes to the mesh.
///
/// Only the top counts: the highest surface over each place, of all marked meshes. So nothing is
/// open beneath a bridge. The mesh must be a triangle list that stays in the main world.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, Reflect)]
#[reflect(Component, Default, Clone)]
#[require(Transform)]
#[non_exhaustive]
pub struct GroundMesh {
    /// Between the heights that are taken from it. By default all of the app's own ground gets
    /// 1024 intervals along its longer side, of half a metre at least. At most it gets 4096.
    pub spacing_m: Option<f32>,
}

/// Heights on a grid as part of the [`Ground`], centred on the entity in its X and Z. It follows
/// the entity's transform, is not drawn, and needs no assets.
#[derive(Component, Clone, Debug, PartialEq, Reflect)]
#[reflect(Component, Default, Clone)]
#[require(Transform)]
#[non_exhaustive]
pub struct GroundHeightmap {
    /// From the first sample to the last, along X and Z.
    pub size_m: Vec2,
    /// How many samples there are along X and Z.
    pub samples: UVec2,
    /// In rows of rising X, from the lowest Z to the highest.
    pub heights_m: Vec<f32>,
    /// As [`GroundMesh::spacing_m`].
    pub spacing_m: Option<f32>,
}

impl Default for GroundHeightmap {
    /// A level square kilometre.
    fn default() -> Self {
        Self::new(Vec2::splat(1000.0), UVec2::splat(2), vec![0.0; 4])
    }
}

impl GroundHeightmap {
    /// From its heights.
    pub fn new(size_m: Vec2, samples: UVec2, heights_m: Vec<f32>) -> Self {
        Self { size_m, samples, heights_m, spacing_m: None }
    }

    /// From the height at each X and Z.
    pub fn from_fn(size_m: Vec2, samples: UVec2, height_m: impl FnMut(Vec2) -> f32) -> Self {
        let empty = Self::new(size_m, samples, Vec::new());
        Self { heights_m: empty.places().map(height_m).collect(), ..empty }
    }

    fn places(&self) -> impl Iterator<Item = Vec2> + use<> {
        let Self { size_m, samples, .. } = *self;
        let share = move |x, z| UVec2::new(x, z).as_vec2() / (samples.as_vec2() - 1.0);
        (0..samples.y).flat_map(move |z| (0..samples.x).map(move |x| (share(x, z) - 0.5) * size_m))
    }

    fn geometry(&self) -> Result<(Vec<Vec3>, Faces), String> {
        let (samples, count) = (self.samples, self.heights_m.len());
        if samples.min_element() < 2 || samples.as_u64vec2().element_product() != count as u64 {
            return Err(format!(
                "its samples are {} × {}, but must be 2 × 2 or more and match its {count} heights",
                samples.x, samples.y
            ));
        }
        let points = self.places().zip(&self.heights_m).map(|(at, y)| Vec3::new(at.x, *y, at.y));
        Ok((points.collect(), Faces::Grid { columns: samples.x as usize }))
    }
}

fn geometry_of(mesh: &Mesh) -> Result<(Vec<Vec3>, Faces), String> {
    if mesh.primitive_topology() != PrimitiveTopology::TriangleList {
        return Err("its mesh is not a triangle list".into());
    }
    let unreadable = |_| "its mesh is only on the GPU. Give it RenderAssetUsages::MAIN_WORLD too";
    let positions = mesh.try_attribute_option(Mesh::ATTRIBUTE_POSITION).map_err(unreadable)?;
    let positions =
        positions.and_then(|values| values.as_float3()).ok_or("its mesh has no positions")?;
    let indices = match mesh.try_indices_option().map_err(unreadable)? {
        Some(indices) => indices.iter().collect(),
        None => Vec::from_iter(0..positions.len()),
    };
    if indices.iter().any(|index| *index >= positions.len()) {
        return Err("its mesh has an index beyond its vertices".into());
    }
    Ok((positions.iter().copied().map(Vec3::from).collect(), Faces::List(indices)))
}

/// Within [`GlobeSystems::Ground`], before the terrain is gathered.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct HostGroundSystems;

pub(super) fn plugin(app: &mut App) {
    let set = HostGroundSystems.in_set(GlobeSystems::Ground).before(AssetEventSystems);
    app.register_type::<GroundMesh>()
        .register_type::<GroundHeightmap>()
        .register_diagnostic(Diagnostic::new(GlobePlugin::GROUND_TIME).with_suffix("ms"))
        .configure_sets(PostUpdate, set)
        .add_systems(PostUpdate, gather.in_set(HostGroundSystems));
}

/// What a marked entity was when it was last looked at.
#[derive(PartialEq)]
struct Part {
    entity: Entity,
    /// `None` if it is not finite.
    transform: Option<DAffine3>,
    /// With whether it has loaded.
    mesh: Option<(AssetId<Mesh>, bool)>,
    /// The bits of its `GroundMesh`'s spacing, so that NaN equals itself.
    marker: Option<Option<u32>>,
    has_heightmap: bool,
}

#[derive(Default)]
struct Gathering {
    parts: Vec<Part>,
    mesh_events: MessageCursor<AssetEvent<Mesh>>,
    is_stale: bool,
    task: Option<Task<(Result<Option<Heightfield>, Invalid>, Duration)>>,
    host: HostGround,
}

type Marked<'w, 's> = Query<
    'w,
    's,
    (
        NameOrEntity,
        Option<&'static GroundMesh>,
        Option<&'static Mesh3d>,
        Option<Ref<'static, GroundHeightmap>>,
    ),
    Or<(With<GroundMesh>, With<GroundHeightmap>)>,
>;

fn gather(
    marked: Marked,
    transforms: WorldTransforms,
    meshes: Option<Res<Assets<Mesh>>>,
    mesh_events: Option<Res<Messages<AssetEvent<Mesh>>>>,
    server: Option<Res<AssetServer>>,
    origin: Res<WorldOrigin>,
    exaggeration: Res<VerticalExaggeration>,
    activity: Res<Activity>,
    mut ground: ResMut<Ground>,
    mut diagnostics: Diagnostics,
    mut state: Local<Gathering>,
) {
    let state = &mut *state;
    if marked.is_empty() {
        if !state.parts.is_empty() {
            *state = default();
        }
        return publish(&mut ground, &state.host);
    }
    // A mesh that is placed above ground must not stand on itself.
    let (beneath, factor) = (ground.clone().with_host(&default()), exaggeration.factor());
    let mesh_of = |id: AssetId<Mesh>| meshes.as_ref()?.get(id);
    let mut parts = Vec::from_iter(marked.iter().map(|(name, marker, mesh, heightmap)| {
        Part {
            entity: name.entity,
            transform: Some(transforms.of(name.entity, &origin, beneath.steady(), factor))
                .filter(DAffine3::is_finite),
            mesh: marker.and(mesh).map(|mesh| (mesh.id(), mesh_of(mesh.id()).is_some())),
            marker: marker.map(|marker| marker.spacing_m.map(f32::to_bits)),
            has_heightmap: heightmap.is_some(),
        }
    }));
    parts.sort_by_key(|part| part.entity);
    let mesh_ids = || parts.iter().filter_map(|part| Some(part.mesh?.0));
    let modified = mesh_events.map_or(0, |events| {
        let unread = state.mesh_events.read(&events);
        unread.filter(|event| mesh_ids().any(|id| event.is_modified(id))).count()
    });
    let is_loading =
        server.is_some_and(|server| mesh_ids().any(|id| server.load_state(id).is_loading()));
    state.is_stale |= modified > 0
        || parts != state.parts
        || origin.is_changed()
        || exaggeration.is_changed()
        || marked.iter().any(|(.., heightmap)| heightmap.is_some_and(|map| map.is_changed()));
    state.parts = parts;

    let known_problems = state.host.problems.clone();
    if let Some((outcome, took)) = state.task.as_mut().and_then(check_ready) {
        diagnostics.add_measurement(&GlobePlugin::GROUND_TIME, || 1000.0 * took.as_secs_f64());
        state.task = None;
        state
            .host
            .problems
            .extend(outcome.as_ref().err().map(|invalid| format!("the ground's {invalid}")));
        state.host.mosaic = outcome.ok().flatten().into_iter().collect();
        // For this frame even if it is stale again, or ground that never rests would starve its readers.
        state.host.is_pending = false;
        activity.mark_busy();
    } else if state.is_stale {
        state.host.is_pending = true;
        if state.task.is_none() && !is_loading {
            let (shapes, problems) = copy_shapes(&state.parts, &marked, meshes.as_deref());
            state.host.problems = problems;
            let origin = **origin;
            state.is_stale = false;
            state.task = Some(AsyncComputeTaskPool::get().spawn(async move {
                let start = Instant::now();
                (rasterize(shapes, &origin, factor), start.elapsed())
            }));
        }
    }
    for problem in state.host.problems.iter().filter(|problem| !known_problems.contains(problem)) {
        warn!("Ground: {problem}");
    }
    if state.host.is_pending {
        activity.mark_busy();
    }
    publish(&mut ground, &state.host);
}

/// The shape of each sound part, and why the others are left out.
fn copy_shapes(
    parts: &[Part],
    marked: &Marked,
    meshes: Option<&Assets<Mesh>>,
) -> (Vec<Shape>, Vec<String>) {
    let (mut shapes, mut problems) = (Vec::new(), Vec::new());
    for part in parts {
        let Ok((name, marker, mesh, heightmap)) = marked.get(part.entity) else { continue };
        let of_mesh = marker.map(|marker| {
            let mesh = mesh.and_then(|mesh| meshes?.get(mesh));
            let mesh = mesh.ok_or("it has GroundMesh, but no Mesh3d whose mesh exists")?;
            shape(geometry_of(mesh)?, part.transform, marker.spacing_m)
        });
        let of_heightmap =
            heightmap.map(|map| shape(map.geometry()?, part.transform, map.spacing_m));
        for outcome in of_mesh.into_iter().chain(of_heightmap) {
            match outcome {
                Ok(shape) => shapes.push(shape),
                Err(cause) => problems.push(format!("{name} is left out of the ground: {cause}")),
            }
        }
    }
    (shapes, problems)
}

fn shape(
    (points, faces): (Vec<Vec3>, Faces),
    transform: Option<DAffine3>,
    spacing_m: Option<f32>,
) -> Result<Shape, String> {
    require("spacing_m", spacing_m.unwrap_or(1.0), 0.01..=10_000.0)
        .map_err(|invalid| format!("its {invalid}"))?;
    let transform = transform.filter(|_| points.iter().all(|point| point.is_finite()));
    let transform = transform.ok_or("its transform or one of its points is not a finite number")?;
    Ok(Shape { points, faces, transform, spacing_m })
}

fn publish(ground: &mut ResMut<Ground>, host: &HostGround) {
    if ground.host() != host {
        **ground = ground.clone().with_host(host);
    }
}
