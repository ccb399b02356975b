//! Undo, unsaved work, recovery and exports in an app.

use bevy::prelude::*;
use bevy_tropo::editor::{Answer, History, Question, Quit, Recovery, Redo, Undo, UnsavedWork};
use bevy_tropo::headless::Headless;
use bevy_tropo::inspector::Inspector;
use bevy_tropo::prelude::*;
use bevy_tropo::scene::{AddRadio, ExportCoverage, OpenScene};

use crate::support::apps::gpu_app;
use crate::support::program::{Desk, SMALL_SCENE, assert_mentions};

struct Session(Headless);

impl Session {
    fn open(desk: &Desk) -> Self {
        let mut session = Self(gpu_app(default()));
        let world = session.0.world_mut();
        world.resource_mut::<Inspector>().panel = true;
        world.insert_resource(Recovery::in_folder(&desk.path("drafts")));
        TropoScene::open(&[desk.path("scene.ron")]).unwrap().replace_open(world);
        session.0.settle(|_| ()).unwrap();
        session
    }

    fn send(&mut self, message: impl Message) {
        self.edit(|world| _ = world.write_message(message));
    }

    fn edit(&mut self, change: impl FnOnce(&mut World)) {
        change(self.0.world_mut());
        self.0.settle(|_| ()).unwrap();
    }

    fn set_powers(&mut self, power_w: f64) {
        self.edit(|world| {
            world
                .query::<&mut Emitter>()
                .iter_mut(world)
                .for_each(|mut emitter| emitter.power_w = power_w)
        });
    }

    fn powers_w(&mut self) -> Vec<f64> {
        TropoScene::capture(self.0.world_mut())
            .emitters
            .iter()
            .map(|emitter| emitter.1.power_w)
            .collect()
    }

    fn question(&self) -> Option<Question> {
        self.0.world().resource::<UnsavedWork>().question()
    }

    fn is_unsaved(&self) -> bool {
        self.0.world().resource::<History>().is_unsaved()
    }
}

fn desk_with_scene() -> Desk {
    let desk = Desk::new();
    desk.write("scene.ron", SMALL_SCENE);
    desk
}

#[test]
fn every_kind_of_edit_is_taken_back_and_made_again() {
    let desk = desk_with_scene();
    let mut session = Session::open(&desk);
    let text = |session: &mut Session| {
        TropoScene::capture(session.0.world_mut()).save(&desk.path("state.ron")).unwrap();
        std::fs::read_to_string(desk.path("state.ron")).unwrap()
    };
    fn north(world: &mut World) -> EntityWorldMut<'_> {
        let found =
            world.query::<(Entity, &Name)>().iter(world).find(|named| named.1.as_str() == "North");
        world.entity_mut(found.unwrap().0)
    }
    let edits: [fn(&mut World); 6] = [
        |world| north(world).get_mut::<GeoPosition>().unwrap().lat -= 0.01,
        |world| {
            let add =
                AddRadio::new("New", default(), GeoPosition::above_ground(-32.2, -135.3, 9.0));
            add.apply(world.spawn_empty());
        },
        |world| north(world).despawn(),
        |world| {
            world.query::<&mut Coverage>().single_mut(world).unwrap().view.quantity =
                bevy_tropo::coverage::Quantity::Sinr
        },
        |world| world.resource_mut::<Slices>().heights_m.push(800.0),
        |world| world.resource_mut::<VerticalExaggeration>().0 = 7.0,
    ];
    assert!(!session.is_unsaved());
    let mut states = vec![text(&mut session)];
    for edit in edits {
        session.edit(edit);
        states.push(text(&mut session));
    }
    assert!(states.array_windows().all(|[a, b]| a != b) && session.is_unsaved());
    for state in states.iter().rev().skip(1) {
        session.send(Undo);
        assert_eq!(text(&mut session), *state);
    }
    assert!(!session.is_unsaved() && !session.0.world().resource::<History>().can_undo());
    for state in &states[1..] {
        session.send(Redo);
        assert_eq!(text(&mut session), *state);
    }
}

#[test]
fn unsaved_work_is_lost_only_when_the_user_says_so() {
    let desk = desk_with_scene();
    let mut session = Session::open(&desk);
    session.set_powers(7.0);
    session.send(Quit);
    assert_eq!(session.question(), Some(Question::SaveFirst));
    session.send(Answer::Cancel);
    for (answer, powers_w) in [
        (Answer::Save(desk.path("no/folder.ron")), [7.0; 2]),
        (Answer::Save(desk.path("kept.ron")), [25.0, 40.0]),
    ] {
        session.send(OpenFiles(vec![desk.path("scene.ron")]));
        assert_eq!(session.question(), Some(Question::SaveFirst));
        session.send(answer);
        assert_eq!(session.powers_w(), powers_w);
    }
    assert_eq!(TropoScene::open(&[desk.path("kept.ron")]).unwrap().emitters[0].1.power_w, 7.0);
}

#[test]
fn edits_outlive_a_run_that_ends_without_saving() {
    let desk = desk_with_scene();
    let drafts = || {
        std::fs::read_dir(desk.path("drafts"))
            .unwrap()
            .flatten()
            .filter(|entry| entry.path().extension() == Some("ron".as_ref()))
            .count()
    };
    let mut first = Session::open(&desk);
    first.set_powers(7.0);
    let start = std::time::Instant::now();
    while drafts() == 0 {
        assert!(start.elapsed() < crate::support::apps::PATIENCE);
        std::thread::yield_now();
    }
    assert_eq!(Session::open(&desk).question(), None, "the draft's run is still going");
    drop(first);

    let mut second = Session::open(&desk);
    assert!(matches!(second.question(), Some(Question::Recover { path: Some(_) })));
    second.send(Answer::Recover);
    assert!(second.powers_w() == [7.0; 2] && second.is_unsaved());
    let path = second.0.world().resource::<OpenScene>().path.clone().unwrap();
    assert_eq!(std::fs::read_to_string(&path).unwrap(), SMALL_SCENE);
    second.send(SaveScene(path));
    assert_eq!(drafts(), 0);
}

#[test]
fn an_export_from_the_app_is_the_one_from_the_command_line() {
    let desk = desk_with_scene();
    let mut session = Session::open(&desk);
    for ending in ["tif", "geojson"] {
        let [app, program] = ["app", "program"].map(|stem| desk.path(stem).with_extension(ending));
        session.edit(|world| world.resource_mut::<RadioSettings>().backend = Backend::Cpu);
        session.send(ExportCoverage(app.clone()));
        desk.run(&["coverage", "scene.ron", "--backend=cpu", "-o", program.to_str().unwrap()]);
        assert!(std::fs::read(app).unwrap() == std::fs::read(program).unwrap());
    }
}

#[test]
fn a_lost_gpu_is_reported_and_the_last_edit_is_kept() {
    let desk = desk_with_scene();
    let mut session = Session::open(&desk);
    let world = session.0.world_mut();
    world.insert_resource(Recovery::exit_if_the_gpu_fails());
    world.query::<&mut VolumeStyle>().single_mut(world).unwrap().lighting = true;
    let device = world.resource::<bevy::render::renderer::RenderDevice>();
    device.wgpu_device().destroy();
    device.poll(bevy::render::render_resource::PollType::wait_indefinitely()).ok();
    session.0.update();
    assert!(session.0.should_exit().unwrap().is_error());
    let message = session.0.world().resource::<Recovery>().failure().unwrap().to_owned();
    crate::support::program::assert_mentions(message, &["GPU", "edits are kept"]);
    drop(session);

    let mut next = Session::open(&desk);
    next.send(Answer::Recover);
    assert!(TropoScene::capture(next.0.world()).coverage_style.lighting);
}

#[test]
fn a_change_on_disk_never_replaces_unsaved_edits() {
    let desk = desk_with_scene();
    let (mut session, (sender, woken)) = (Session::open(&desk), std::sync::mpsc::channel());
    session.edit(|world| {
        world.insert_resource(bevy_tropo::editor::SceneWatch::new(move || _ = sender.send(())))
    });
    let rewrite = |session: &mut Session, power: &str| {
        desk.write("scene.ron", SMALL_SCENE.replace("40.0", power));
        woken.recv_timeout(crate::support::apps::PATIENCE).unwrap();
        session.edit(|_| ());
        (session.powers_w(), session.0.world().resource::<OpenScene>().error.is_some())
    };
    assert_eq!(rewrite(&mut session, "3"), (vec![25.0, 3.0], false));
    assert_eq!(rewrite(&mut session, "much"), (vec![25.0, 3.0], true));
    session.set_powers(7.0);
    assert_eq!(rewrite(&mut session, "55"), (vec![7.0; 2], true));
}

impl Session {
    fn coverage(&mut self) -> Coverage {
        TropoScene::capture(self.0.world_mut()).coverage.unwrap()
    }

    fn cautions(&mut self) -> Vec<String> {
        let world = self.0.world_mut();
        world.query::<&CoverageStatus>().single(world).unwrap().cautions().to_vec()
    }

    fn move_north_radio(&mut self, lat: f64) {
        self.edit(|world| {
            for (name, mut position) in world.query::<(&Name, &mut GeoPosition)>().iter_mut(world) {
                if name.as_str() == "North" {
                    position.lat = lat;
                }
            }
        });
    }
}

#[test]
fn the_region_follows_its_radios_until_it_is_set_by_hand_and_then_warns() {
    let desk = desk_with_scene();
    let mut session = Session::open(&desk);
    let first = session.coverage().region;
    assert!(!session.is_unsaved());
    session.move_north_radio(-32.16);
    assert_eq!(session.coverage().region, first, "a small move must not recompute every radio");

    session.move_north_radio(-31.5);
    let grown = session.coverage().region;
    assert!(grown.contains(-31.3, -135.35) && grown.contains(-32.36, -135.25));
    assert_eq!(session.cautions(), [""; 0]);
    session.send(Undo);
    assert_eq!(session.coverage().region, first);
    session.send(Redo);

    session.send(SaveScene(desk.path("scene.ron")));
    let mut session = Session::open(&desk);
    assert_eq!(session.coverage().region, grown);
    session.move_north_radio(-31.0);
    assert!(session.coverage().region.contains(-31.0, -135.35), "it follows after a save too");

    session.edit(|world| world.query::<&mut Coverage>().single_mut(world).unwrap().region = first);
    session.move_north_radio(-31.1);
    assert_eq!(session.coverage().region, first);
    assert_mentions(&session.cautions()[0], &["North stands", "outside the region"]);

    session.edit(|world| {
        let coverage = world.query_filtered::<Entity, With<Coverage>>().single(world).unwrap();
        world.commands().entity(coverage).queue(bevy_tropo::scene::FollowRadios);
        world.flush();
    });
    assert_eq!(session.cautions(), [""; 0]);
}
