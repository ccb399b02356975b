//! The shape of the code: which module may import which, and in what order systems run.

use std::collections::HashSet;
use std::path::Path;

use bevy::ecs::schedule::{NodeId, Schedule};
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy_tropo::headless::Headless;

use crate::support::sources;

#[test]
fn each_module_imports_only_those_above_it_in_the_architecture() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = std::fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    let rows = page.split("## ").next().unwrap().lines();
    let order = Vec::from_iter(rows.filter_map(|row| row.strip_prefix("| `")?.split('`').next()));
    let folders = std::fs::read_dir(root.join("src"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_dir());
    let mut imports = 0;
    for folder in folders {
        let place = order
            .iter()
            .position(|module| folder.ends_with(module))
            .unwrap_or_else(|| panic!("{folder:?} is not in the table"));
        for file in sources(&folder) {
            let text = std::fs::read_to_string(&file).unwrap();
            let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
            for path in code.flat_map(|line| line.split("crate::").skip(1)) {
                let first = path.split(';').next().unwrap();
                let named =
                    if first.starts_with('{') { first } else { first.split("::").next().unwrap() };
                let mut words = named.split(|c: char| !c.is_alphanumeric() && c != '_');
                assert!(
                    words.all(|word| !order[place + 1..].contains(&word)),
                    "{file:?} imports crate::{path}"
                );
                imports += 1;
            }
        }
    }
    assert!(imports > 500);
}

fn schedules_of(app: &mut App, mut visit: impl FnMut(&mut Schedule, &mut World)) {
    let mut visit_all = |world: &mut World| {
        let labels = Vec::from_iter(
            world.resource::<Schedules>().iter().map(|(_, schedule)| schedule.label()),
        );
        for label in labels {
            world.schedule_scope(label, |world, schedule| {
                schedule.initialize(world).unwrap();
                visit(schedule, world);
            });
        }
    };
    visit_all(app.world_mut());
    visit_all(app.sub_app_mut(RenderApp).world_mut());
}

/// Bevy's own systems have ambiguities, so only pairs of Tropo's count.
#[test]
fn no_two_systems_that_share_data_run_in_an_undefined_order() {
    let mut foreign = HashSet::new();
    let mut app = Headless::with(default(), |app| {
        app.add_plugins((
            bevy_egui::EguiPlugin::default(),
            bevy_panorbit_camera::PanOrbitCameraPlugin,
        ));
        let worlds = [app.world(), app.sub_app(RenderApp).world()];
        for (_, schedule) in
            worlds.into_iter().flat_map(|world| world.resource::<Schedules>().iter())
        {
            foreign
                .extend(schedule.graph().systems.iter().map(|(_, system, _)| system.system_type()));
        }
    })
    .unwrap();
    // Extraction can only be initialised in a frame, when it has the main world.
    app.step().unwrap();
    let (mut faults, mut own_systems) = (Vec::new(), 0);
    schedules_of(&mut app, |schedule, _| {
        let graph = schedule.graph();
        let sets_of = |key| {
            let parents = graph.hierarchy().graph().neighbors_directed(
                NodeId::System(key),
                bevy::ecs::schedule::graph::Direction::Incoming,
            );
            let names = parents
                .filter_map(|node| graph.system_sets.get(node.as_set()?))
                .filter(|set| set.system_type().is_none());
            format!("{key:?} in {:?}", Vec::from_iter(names))
        };
        let ours = schedule
            .systems()
            .unwrap()
            .filter(|(_, system)| !foreign.contains(&system.system_type()));
        // Those that Bevy adds when it finishes, or for each asset and material, are in sets of its own.
        let ours = HashSet::<_>::from_iter(ours.map(|(key, _)| key));
        own_systems += ours.len();
        for (a, b, _) in graph
            .conflicting_systems()
            .iter()
            .filter(|(a, b, _)| ours.contains(a) && ours.contains(b))
        {
            faults.push(format!("{:?}: {} and {}", schedule.label(), sets_of(*a), sets_of(*b)));
        }
    });
    assert!(own_systems > 50 && faults.is_empty(), "{}", faults.join("\n"));
}
