//! Between a scene and the entities that show it.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use bevy::ecs::query::{ReadOnlyQueryData, ReleaseStateQueryData, SingleEntityQueryData};
use bevy::prelude::*;

use super::document::TerrainSource;
use super::following::Fitted;
use super::{Layer, OpenScene, SceneOpened, TropoScene};
use crate::color::TransferFunction;
use crate::coverage::{Coverage, Emitter};
use crate::field::{Heightfield, MapPicture, Track};
use crate::geo::GeoPosition;
use crate::globe::{GlobeCamera, GroundHeightmap, GroundMesh, SceneClock, VerticalExaggeration};
use crate::radio::RadioSite;
use crate::terrain::{GlobeDisplay, Imagery, Online, Terrain};
use crate::volume::{ClipBox, Slices, VolumeStyle};

/// Marks an entity as part of the open scene: it is saved with it, and goes when another opens.
///
/// That is for radios, one coverage, and layers of a [kind](crate::layer::LayerKind) with an entry.
/// Open data files with [`OpenFiles`](super::OpenFiles): a scene cannot name an asset.
///
/// Members order as they were made, which entity ids do not.
#[derive(Component, Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Reflect)]
#[reflect(Component, Default, Clone)]
pub struct SceneMember(u64);

impl Default for SceneMember {
    fn default() -> Self {
        static MADE: AtomicU64 = AtomicU64::new(0);
        Self(MADE.fetch_add(1, Ordering::Relaxed))
    }
}

#[derive(Component, Clone, PartialEq)]
pub(crate) struct TrackFile(PathBuf);

#[derive(Component, Clone, PartialEq)]
pub(crate) struct FromSource(Option<TerrainSource>);

impl FromSource {
    fn named(self) -> (Name, Self) {
        let name = match &self.0 {
            Some(
                TerrainSource::File(path)
                | TerrainSource::Projected(path, _)
                | TerrainSource::Described(path, _),
            ) => path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            Some(TerrainSource::Noise(_)) => "an invented island".to_owned(),
            Some(TerrainSource::Sea) => "the sea".to_owned(),
            None => "a model's ground".to_owned(),
        };
        (Name::new(name), self)
    }
}

impl TropoScene {
    /// Replaces the open scene in a world that has Tropo's plugins.
    pub fn replace_open(self, world: &mut World) {
        let members: Vec<Entity> =
            world.query_filtered::<Entity, With<SceneMember>>().iter(world).collect();
        for member in members {
            world.try_despawn(member).ok();
        }
        world.insert_resource(self.clip);
        world.insert_resource(self.online.clone());
        world.insert_resource(self.slices.clone());
        world.resource_mut::<SceneClock>().now = self.drawn_time();
        world.insert_resource(OpenScene {
            title: self.title.clone(),
            path: self.path.clone(),
            tour: self.tour.clone(),
            is_demo: self.is_demo,
            online_request: self.online_request.clone(),
            terrain_request: self.terrain_request.clone(),
            input_files: self.inputs.files.clone(),
            read_options: self.inputs.options.clone(),
            ..default()
        });
        self.frame(world);
        let files = self.inputs.files.clone();
        self.spawn(world);
        super::events::send(world, SceneOpened { files, is_added: false });
    }

    /// Adds the scene's layers to the open ones. The view and the clock move only if they would miss them.
    pub fn add_to_open(mut self, world: &mut World) {
        let open = Self::capture(world);
        let overlap =
            open.region().zip(self.region()).and_then(|(open, added)| open.intersection(&added));
        if overlap.is_none() || open.layers.is_empty() && open.coverage.is_none() {
            self.frame(world);
        }
        let mut clock = world.resource_mut::<SceneClock>();
        let is_running = |layer: &Layer| {
            let moments = layer.shown().timeline().moments();
            (moments[0]..=moments[moments.len() - 1]).contains(&clock.moment())
        };
        if !self.layers.iter().all(is_running) {
            clock.now = self.drawn_time();
        }
        if self.follows_radios() && self.path.is_none() {
            self.join_open_coverage(world);
        }
        let files = self.inputs.files.clone();
        self.spawn(world);
        super::events::send(world, SceneOpened { files, is_added: true });
    }

    fn frame(&self, world: &mut World) {
        if !has_world_of_its_own(world) {
            world.insert_resource(VerticalExaggeration(self.drawn_exaggeration()));
        }
        let view = self.drawn_view();
        world.query::<&mut GlobeCamera>().iter_mut(world).for_each(|mut camera| *camera = view);
    }

    fn spawn(self, world: &mut World) {
        let (follows_radios, follows_terrain) = (self.follows_radios(), self.follows_terrain());
        let mut open = world.get_resource_or_init::<OpenScene>();
        let is_added = |asked: &TerrainSource| {
            self.terrain.iter().any(|(source, _)| source.as_ref() == Some(asked))
        };
        open.terrain_request.retain(|asked| !is_added(asked));
        open.named_files.extend(self.named_files);
        open.terrain_never_asks |= self.terrain_never_asks;
        open.warnings.extend(self.warnings);
        open.last_files = self.inputs.files;
        open.is_synthetic |= self.layers.iter().any(|layer| layer.entry.is_invented());
        open.is_synthetic |=
            self.terrain.iter().any(|(source, _)| matches!(source, Some(TerrainSource::Noise(_))));
        open.error = None;
        open.notice = None;

        if !world.contains_resource::<Assets<Heightfield>>() {
            // So that they are still saved.
            world.init_resource::<Assets<Heightfield>>();
            world.init_resource::<Assets<MapPicture>>();
            if !self.terrain.is_empty() || !self.imagery.is_empty() {
                let warning = "The scene's terrain is not used. Add `TerrainPlugin` to the app";
                warn!("{warning}");
                world.resource_mut::<OpenScene>().warnings.push(warning.to_owned());
            }
        }
        for (source, heightfield) in self.terrain {
            let terrain = Terrain(world.add_asset(heightfield));
            world.spawn((SceneMember::default(), terrain, FromSource(source).named()));
        }
        for (source, picture) in self.imagery {
            let imagery = Imagery(world.add_asset(picture));
            world.spawn((SceneMember::default(), imagery, FromSource(Some(source)).named()));
        }
        self.layers.into_iter().for_each(|layer| layer.spawn(world));
        if let Some(coverage) = self.coverage {
            let transfer = self.coverage_transfer.unwrap_or_else(|| coverage.usual_transfer());
            let visibility =
                if self.coverage_hidden { Visibility::Hidden } else { Visibility::Inherited };
            world.spawn((
                SceneMember::default(),
                Name::new("Coverage"),
                Fitted {
                    region: follows_radios.then_some(coverage.region),
                    heights: follows_terrain.then_some(coverage.heights),
                },
                coverage,
                transfer,
                self.coverage_style,
                visibility,
            ));
        }
        for (file, track) in self.tracks {
            let name =
                Name::new(file.file_name().unwrap_or_default().to_string_lossy().into_owned());
            world.spawn((SceneMember::default(), name, track, TrackFile(file)));
        }
        for (name, emitter, position) in self.emitters {
            world.spawn((SceneMember::default(), Name::new(name), emitter, position));
        }
    }

    /// The open scene as it now is.
    pub fn capture(world: &World) -> Self {
        let open = world.get_resource::<OpenScene>().cloned().unwrap_or_default();
        let mut scene = Self {
            title: open.title,
            tour: open.tour,
            terrain_never_asks: open.terrain_never_asks,
            named_files: open.named_files,
            online_request: open.online_request,
            terrain_request: open.terrain_request,
            inputs: super::Inputs { registries: super::Registries::of(world), ..default() },
            time: world.get_resource::<SceneClock>().and_then(|clock| clock.now),
            slices: world.get_resource::<Slices>().cloned().unwrap_or_default(),
            online: world.get_resource::<Online>().cloned().unwrap_or_default(),
            clip: world.get_resource::<ClipBox>().copied().unwrap_or_default(),
            exaggeration: world
                .get_resource::<VerticalExaggeration>()
                .map(|exaggeration| exaggeration.factor() as f32),
            view: world
                .try_query::<&GlobeCamera>()
                .and_then(|mut cameras| cameras.iter(world).next().copied()),
            ..default()
        };
        for (terrain, FromSource(source)) in members::<(&Terrain, &FromSource)>(world) {
            let heightfield = world.resource::<Assets<Heightfield>>().get(&terrain.0);
            scene
                .terrain
                .extend(heightfield.map(|heightfield| (source.clone(), heightfield.clone())));
        }
        for (imagery, FromSource(source)) in members::<(&Imagery, &FromSource)>(world) {
            let picture = world.resource::<Assets<MapPicture>>().get(&imagery.0);
            scene.imagery.extend(source.clone().zip(picture.cloned()));
        }
        let layers = members::<(Entity, &Layer)>(world).into_iter();
        scene.layers =
            layers.map(|(entity, layer)| layer.as_edited(world, world.entity(entity))).collect();
        let coverages = members::<(
            &Coverage,
            &TransferFunction,
            Option<&VolumeStyle>,
            &Visibility,
            Option<&Fitted>,
        )>(world);
        if let Some((coverage, transfer, style, visibility, fitted)) = coverages.first() {
            let fitted = fitted.copied().unwrap_or_default();
            scene.fitted_region = fitted.region;
            scene.has_default_heights = fitted.follows_terrain(coverage);
            scene.coverage_style = style.cloned().unwrap_or_default();
            scene.coverage_hidden = **visibility == Visibility::Hidden;
            scene.coverage = Some((*coverage).clone());
            scene.coverage_transfer =
                Some((*transfer).clone()).filter(|colors| *colors != coverage.usual_transfer());
        }
        let tracks = members::<(&TrackFile, &Track)>(world).into_iter();
        scene.tracks = tracks.map(|(file, track)| (file.0.clone(), track.clone())).collect();
        for (name, emitter) in members::<(NameOrEntity, &Emitter)>(world) {
            let position = world.get::<GeoPosition>(name.entity);
            // One that a `Transform` places is saved where it is, and as it points.
            let site = world
                .get::<RadioSite>(name.entity)
                .copied()
                .filter(|_| position.is_none())
                .unwrap_or_default();
            let mut emitter = emitter.clone();
            emitter.antenna = site.aim(&emitter.antenna);
            let position = position.copied().or(site.position());
            scene.emitters.extend(position.map(|position| (name.to_string(), emitter, position)));
        }
        scene
    }
}

/// In such an app, the exaggeration decides how high its transforms are, and so what its radios hear.
fn has_world_of_its_own(world: &mut World) -> bool {
    type Grounds = Or<(With<GroundMesh>, With<GroundHeightmap>)>;
    type Radios = (With<RadioSite>, With<Transform>, Without<GeoPosition>);
    world.get_resource::<GlobeDisplay>().is_some_and(|globe| !globe.enabled)
        || world.query_filtered::<(), Or<(Grounds, Radios)>>().iter(world).next().is_some()
}

/// A warning for each member of the open scene that its file cannot hold.
pub(super) fn unsaved_members(world: &World) -> Vec<String> {
    let first_coverage = members::<(Entity, &Coverage)>(world).first().map(|(entity, _)| *entity);
    let is_saved = |member: EntityRef| {
        member.contains::<Layer>()
            || member.contains::<Emitter>()
            || member.contains::<TrackFile>()
            || member.contains::<FromSource>()
            || Some(member.id()) == first_coverage
    };
    let all = members::<Entity>(world).into_iter().map(|entity| world.entity(entity));
    let warning = |member: EntityRef| {
        let name = member.get::<Name>().map_or(format!("Entity {}", member.id()), Name::to_string);
        format!(
            "{name} was not saved. A scene holds radios, one coverage, what `OpenFiles` has opened, and layers of a registered kind that has an entry"
        )
    };
    all.filter(|member| !is_saved(*member)).map(warning).collect()
}

fn members<D: ReadOnlyQueryData + ReleaseStateQueryData + SingleEntityQueryData>(
    world: &World,
) -> Vec<D::Item<'_, 'static>> {
    let Some(mut query) = world.try_query::<(&SceneMember, Entity)>() else { return Vec::new() };
    let mut entities: Vec<_> = query.iter(world).collect();
    entities.sort();
    entities
        .into_iter()
        .filter_map(|(_, entity)| world.entity(entity).get_components::<D>().ok())
        .collect()
}
