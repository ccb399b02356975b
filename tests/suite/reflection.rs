//! What a user edits can be inspected, stored by Bevy, and written in its scene notation.

use bevy::prelude::*;
use bevy_tropo::prelude::*;
use bevy_tropo::probe::{Probe, RadioLink};
use bevy_tropo::scene::SceneMember;

use crate::support::stage::Stage;
use crate::support::{fixture, sources};

/// Tropo fills these in, or they hold functions, files or threads.
const NOT_EDITED: &str = "Activity ClipExtents CoverageStatus Downloads Exports Formats Ground History InputTaken Layer LayerKinds \
    LayerProblem Legend OnlineStatus SplatSelections TerrainCount TerrainTile \
    OpenScene PropagationModels RadarFetching RadioSite RecentFiles Recovery SceneWatch TrackReading UnsavedWork VolumeProxy";

/// Each component and resource that a module of the library offers.
fn public_components() -> Vec<String> {
    let files = sources(&std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    let texts = Vec::from_iter(files.iter().map(|file| std::fs::read_to_string(file).unwrap()));
    let is_root = |file: &std::path::PathBuf| {
        file.ends_with("mod.rs") && file.ancestors().nth(2).unwrap().ends_with("src")
    };
    let roots = files.iter().zip(&texts).filter(|(file, _)| is_root(file));
    let offers = roots.flat_map(|(_, text)| text.split("\npub ").skip(1)).map(|item| {
        match item.starts_with("use ") {
            true => item.split(';').next().unwrap(),
            false => item.lines().next().unwrap(),
        }
    });
    let offered =
        Vec::from_iter(offers.flat_map(|item| item.split(|c: char| !c.is_alphanumeric())));
    let names = texts.iter().flat_map(|text| text.split("#[derive(").skip(1)).filter_map(|item| {
        let (head, rest) = item.split_once("\npub struct ")?;
        let derives = head.split(')').next()?;
        let is_one = !head.contains("\n\n")
            && ["Component", "Resource"].iter().any(|kind| derives.contains(kind));
        rest.split(|c: char| !c.is_alphanumeric())
            .next()
            .filter(|name| is_one && offered.contains(name))
    });
    names.map(str::to_owned).collect()
}

#[test]
fn all_that_is_edited_is_registered_and_has_a_default() {
    let stage = Stage::new(|_| ());
    let registry = stage.world().resource::<AppTypeRegistry>().read();
    let mut names = public_components();
    names.retain(|name| !NOT_EDITED.split_whitespace().any(|other| other == name));
    assert!(names.len() > 30, "{names:?}");
    names.retain(|name| {
        let is_ours =
            |path: &str| path.starts_with("bevy_tropo") && path.ends_with(&format!("::{name}"));
        let found =
            registry.iter().find(|registration| is_ours(registration.type_info().type_path()));
        // A link with no ends and a route with no points mean nothing.
        let needs_default = !["RadioLink", "Track"].contains(&name.as_str());
        !found.is_some_and(|found| {
            found.contains::<ReflectComponent>()
                && (found.contains::<ReflectDefault>() || !needs_default)
        })
    });
    assert_eq!(names, [""; 0]);
}

#[test]
fn released_type_paths_stay() {
    let stage = Stage::new(|_| ());
    let registry = stage.world().resource::<AppTypeRegistry>().read();
    let released = std::fs::read_to_string(fixture("released_type_paths.txt")).unwrap();
    let gone = released.lines().filter(|path| registry.get_with_type_path(path).is_none());
    assert_eq!(Vec::from_iter(gone), [""; 0]);
}

#[test]
fn a_link_is_written_in_scene_notation() {
    let (mut stage, mast) = (Stage::new(|_| ()), GeoPosition::above_ground(54.0, 6.0, 30.0));
    let mut coverage = Coverage::around(mast, 10_000.0);
    coverage.cells = Cells::new(8, 8, 2);
    stage.edit(|world| {
        world.spawn(coverage);
        let scene = bsn! {
            RadioLink { from: #Mast, to: #Boat }
            Children [
                (#Mast Emitter { power_w: 5.0 } GeoPosition { lat: 54.0, lon: 6.0, height_m: 30.0 } SceneMember),
                (#Boat Probe GeoPosition { lat: 54.05, lon: 6.0, height_m: 3.0 }),
                (StormMark { radius_m: 900.0 } TransferFunction RadarView { unfold: false }),
            ]
        };
        world.spawn_scene(scene).unwrap();
    });
    let (link, boat) = (stage.only::<RadioLink>(), stage.only::<Probe>());
    let report = stage.world().get::<RadioLink>(link).unwrap().report().unwrap().unwrap();
    assert!((report.distance_m() - 5565.0).abs() < 20.0);
    assert!(
        stage.world().get::<Probe>(boat).unwrap().signals().unwrap().unwrap().total_dbm.is_some()
    );
    let (name, emitter, _) = TropoScene::capture(stage.world()).emitters.remove(0);
    assert_eq!((name.as_str(), emitter.power_w), ("Mast", 5.0));
}

#[test]
fn a_radio_that_a_transform_places_ends_a_link_and_is_saved_where_it_is() {
    let (mut stage, origin) = (Stage::new(|_| ()), GeoPosition::above_sea_level(54.0, 6.0, 0.0));
    let mut coverage = Coverage::around(origin, 10_000.0);
    coverage.cells = Cells::new(8, 8, 2);
    let link = stage.edit(|world| {
        world.insert_resource(WorldOrigin::at(origin.lat, origin.lon));
        world.spawn(coverage);
        let [from, to] = [0.0, 3000.0].map(|east_m| {
            world
                .spawn((
                    Emitter::default(),
                    Transform::from_xyz(east_m, 40.0, 0.0),
                    SceneMember::default(),
                ))
                .id()
        });
        world.spawn(RadioLink::new(from, to)).id()
    });
    let report = stage.world().get::<RadioLink>(link).unwrap().report().unwrap().unwrap();
    assert!((report.distance_m() - 3000.0).abs() < 15.0);
    let saved = TropoScene::capture(stage.world()).emitters;
    assert!((bevy_tropo::geo::distance_m(origin, saved[1].2) - 3000.0).abs() < 15.0);
}
