//! Marks beside the inspector, and plugins that are left out.

use bevy_tropo::editor::EditorPlugin;
use bevy_tropo::globe::GlobePlugin;
use bevy_tropo::inspector::Inspector;
use bevy_tropo::marks::MarksPlugin;
use bevy_tropo::stations::{StationReadings, StationsPlugin};
use bevy_tropo::{radio, splat, terrain, volume};

use super::built_in::stations_at;
use super::*;
use crate::support::program::Desk;
use crate::support::screen::Screen;

fn show_only_markers(stage: &mut Stage) {
    let mut inspector = Inspector::hidden();
    inspector.markers = true;
    stage.insert_resource(inspector);
}

#[test]
fn the_inspector_hides_built_in_marks_and_colours_the_selection() {
    let mut stage = Stage::with(TropoPlugins.build());
    // Clear of the compass.
    let place = near(-2000.0, -2000.0);
    let emitter = stage.spawn((Emitter::default(), place));
    stage.spawn(Marks::default().with_points([pink_dot(near(2000.0, -2500.0))]));
    stage.insert_resource(Inspector::hidden());
    let hidden = stage.shoot("inspector-hidden");
    assert!(pixels_of(&hidden, WHITE).is_empty() && !pixels_of(&hidden, PINK).is_empty());

    show_only_markers(&mut stage);
    let mut dot = pixels_of(&stage.shoot("inspector-markers"), WHITE);
    let at = stage.pixel_of(place);
    dot.retain(|pixel| pixel.distance(at) < 10.0);
    assert_disc(&dot, at, 4.0);
    stage.world_mut().resource_mut::<Inspector>().select([emitter]);
    assert_disc(&pixels_of(&stage.shoot("inspector-selected"), [90, 255, 170]), at, 5.5);
}

#[test]
fn the_inspector_runs_without_the_other_plugins_and_draws_no_marks_itself() {
    let plugins = TropoPlugins
        .build()
        .disable::<volume::VolumePlugin>()
        .disable::<splat::SplatPlugin>()
        .disable::<StationsPlugin>()
        .disable::<radio::RadioPlugin>()
        .disable::<terrain::TerrainPlugin>()
        .disable::<MarksPlugin>();
    let mut stage = Stage::with(plugins);
    let with_panel = stage.shoot("panel-alone");
    show_only_markers(&mut stage);
    let empty = stage.shoot("inspector-alone");
    assert!(with_panel.pixels != empty.pixels);
    stage.spawn((Emitter::default(), near(-2000.0, -2000.0)));
    stage.spawn((StormMark::new(StormKind::TornadoSignature, 100.0), near(0.0, -3000.0)));
    assert!(stage.shoot("inspector-no-marks").pixels == empty.pixels);

    // A layer that cannot be drawn names its plugin.
    stage.insert_resource(Inspector::default());
    let desk = Desk::new();
    let scene = desk.write("town.ron", "Scene(layers: [(town: ())])");
    stage.world_mut().write_message(OpenFiles(vec![scene]));
    stage.shoot("inspector-town");
    let world = stage.world_mut();
    let problem = world.query::<&bevy_tropo::field::LayerProblem>().single(world).unwrap();
    assert!(problem.0.contains("VolumePlugin"), "{}", problem.0);
}

#[test]
fn marks_and_stations_need_only_the_globe() {
    let plugins = PluginGroupBuilder::start::<TropoPlugins>()
        .add(MarksPlugin)
        .add(StationsPlugin)
        .add(GlobePlugin)
        .add(bevy_tropo::globe::GlobeCameraPlugin);
    let mut stage = Stage::with(plugins);
    let stations = stations_at(&mut stage, [CENTER]);
    let network = stage.spawn(stations);
    let picture = stage.shoot("marks-alone");
    let (_, fill) = stage.world().get::<StationReadings>(network).unwrap().readings[0].unwrap();
    assert_disc(&pixels_of(&picture, Srgba::from(fill).to_u8_array_no_alpha()), MIDDLE, 6.0);

    // Nor do marks need stations, or a renderer.
    let mut app = App::new();
    app.add_plugins((MinimalPlugins, GlobePlugin, MarksPlugin)).finish();
    app.world_mut().spawn(Marks::default().with_points([pink_dot(CENTER)]));
    app.update();
}

#[test]
#[should_panic(expected = "MarksPlugin needs GlobePlugin. Add it with")]
fn marks_name_the_plugin_that_they_need() {
    App::new().add_plugins((MinimalPlugins, MarksPlugin)).finish();
}

#[test]
#[should_panic(expected = "StationsPlugin needs GlobePlugin. Add it with")]
fn stations_name_the_plugin_that_they_need() {
    App::new().add_plugins((MinimalPlugins, AssetPlugin::default(), StationsPlugin)).finish();
}

#[test]
#[should_panic(expected = "InspectorPlugin needs EditorPlugin. Add it with")]
fn the_inspector_names_the_plugin_that_it_needs() {
    Stage::with(TropoPlugins.build().disable::<EditorPlugin>());
}

#[test]
fn marks_and_stations_are_reflected_and_work_in_scene_notation() {
    let mut stage = Stage::new();
    let Stations(series) = stations_at(&mut stage, [near(3000.0, 0.0)]);
    let points = vec![pink_dot(CENTER)];
    let scene = bsn! { Marks { points: {points.clone()}, order: 50 } Stations({series.clone()}) };
    let entity = stage.world_mut().spawn_scene(scene).unwrap().id();
    assert_disc(&stage.pink("notation"), MIDDLE, 5.0);
    assert_eq!(stage.world().get::<StationReadings>(entity).unwrap().readings.len(), 1);

    let registry = stage.world().resource::<AppTypeRegistry>().clone();
    let registry = registry.read();
    for name in ["Marks", "MarkSettings", "MarkPoint", "MarkLine", "Stations", "StationReadings"] {
        let registration = registry.get_with_short_type_path(name).unwrap();
        assert!(registration.data::<ReflectDefault>().is_some(), "{name}");
    }
    let marks = registry.get_with_short_type_path("Marks").unwrap();
    let access = marks.data::<ReflectComponent>().unwrap();
    let mut reflected = access.reflect_mut(stage.entity(entity)).unwrap();
    *reflected.path_mut::<f32>("points[0].radius_px").unwrap() = 8.0;
    assert_disc(&stage.pink("reflected"), MIDDLE, 8.0);
}

#[test]
fn in_the_window_a_station_is_read_by_pointing_and_a_radio_is_selected_by_a_click() {
    let desk = Desk::new();
    desk.write("a.csv", "site,lat,lon,time (UTC),ozone (ppb)\nA,45,8,2024-03-13 10:00,20\n");
    desk.write(
        "scene.ron",
        r#"Scene(
            terrain: [Sea],
            layers: [(files: ["a.csv"])],
            view: (focus: (lat: 45.0, lon: 8.0), distance_m: 100000.0, pitch_deg: 90.0),
            radio: (hidden: true, cells: (east: 4, north: 4, up: 2), emitters: [
                (name: "West", position: (lat: 45.0, lon: 7.75, height_m: 8.0), frequency_mhz: 869.5, power_w: 0.1),
            ]),
        )"#,
    );
    let mut screen = Screen::open(&desk, &["scene.ron"]);
    screen.send("mousemove 790 500");
    let above_station = [740, 330, 840, 350];
    let before = screen.pixels(above_station);
    screen.send("mousemove 792 361");
    assert!(screen.pixels(above_station) != before, "no reading is shown");
    screen.send("mousemove 790 500");
    assert!(screen.pixels(above_station) == before);

    // 19.7 km to the west.
    let radio = [617, 358, 621, 362];
    assert!(screen.pixels(radio).contains(&WHITE));
    screen.click([619, 360]);
    screen.send("mousemove 790 500");
    assert!(screen.pixels(radio).contains(&[90, 255, 170]));
}
