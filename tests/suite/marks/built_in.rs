//! Stations, emitters, storm marks and range rings, with no egui.

use bevy::camera::visibility::RenderLayers;
use bevy::diagnostic::DiagnosticsStore;
use bevy_tropo::color::Legend;
use bevy_tropo::field::{Station, StationSeries};
use bevy_tropo::globe::Activity;
use bevy_tropo::marks::MarksPlugin;
use bevy_tropo::stations::StationReadings;

use super::*;

/// Each reads its index in the first hour, and 100 in the second.
pub fn stations_at(stage: &mut Stage, places: impl IntoIterator<Item = GeoPosition>) -> Stations {
    let [first, second]: [Moment; 2] =
        ["2024-03-13T10:00:00Z", "2024-03-13T11:00:00Z"].map(|text| text.parse().unwrap());
    let stations = places.into_iter().enumerate().map(|(index, place)| {
        Station::new("Site", place, vec![(first, index as f32), (second, 100.0)])
    });
    let series = StationSeries::new("dust", "", stations.collect()).unwrap();
    Stations(stage.world_mut().add_asset(series))
}

fn legend_color(stage: &mut Stage, network: Entity, value: f32) -> [u8; 3] {
    let network = stage.world().entity(network);
    let (legend, transfer) = network.get_components::<(&Legend, &TransferFunction)>().unwrap();
    let share = legend.scale.share_of(legend.range(transfer).unwrap(), value);
    Srgba::from(transfer.sample(share)).to_u8_array_no_alpha()
}

fn settings(stage: &mut Stage) -> Mut<'_, MarkSettings> {
    stage.world_mut().resource_mut()
}

#[test]
fn stations_have_the_colours_of_their_legend_and_removing_them_undoes_all() {
    let mut stage = Stage::new();
    let empty = stage.shoot("no-stations");
    let stations = stations_at(&mut stage, [CENTER]);
    let network = stage.spawn(stations.clone());
    for (step, value) in [(0.0, 0.0), (1.0, 100.0)] {
        stage.settle(|_| ()).unwrap();
        stage.world_mut().resource_mut::<SceneClock>().seek(step);
        let picture = stage.shoot(&format!("station-{step}"));
        assert_disc(&pixels_of(&picture, legend_color(&mut stage, network, value)), MIDDLE, 6.0);
    }
    let shown = stage.shoot("station");
    settings(&mut stage).station_names = true;
    assert!(stage.shoot("station-named").pixels != shown.pixels);
    settings(&mut stage).stations = false;
    assert!(stage.shoot("stations-off").pixels == empty.pixels);
    stage.insert_resource(MarkSettings::default());
    stage.entity(network).insert(RenderLayers::layer(1));
    assert!(stage.shoot("stations-elsewhere").pixels == empty.pixels);
    stage.entity(network).remove::<RenderLayers>();
    assert!(stage.shoot("stations-back").pixels == shown.pixels);

    stage.entity(network).remove::<Stations>();
    assert!(stage.shoot("stations-removed").pixels == empty.pixels);
    let left = stage.world().entity(network);
    assert!(!left.contains::<Legend>() && !left.contains::<Timeline>());
    assert!(!left.contains::<StationReadings>() && !left.contains::<TransferFunction>());
    assert_eq!(stage.world().resource::<SceneClock>().steps().count(), 1);
    assert_eq!(stage.world_mut().query::<&Marks>().iter(stage.world()).count(), 0);

    // Colours that the app has edited are followed, and are the app's to keep.
    stage.entity(network).insert(stations);
    assert!(stage.shoot("stations-again").pixels == shown.pixels);
    let mut entity = stage.entity(network);
    entity.get_mut::<TransferFunction>().unwrap().colors =
        bevy_tropo::color::Palette::Viridis.stops();
    let picture = stage.shoot("station-recoloured");
    assert_disc(&pixels_of(&picture, legend_color(&mut stage, network, 100.0)), MIDDLE, 6.0);
    assert!(stage.entity(network).remove::<Stations>().contains::<TransferFunction>());
}

#[test]
fn ten_thousand_stations_cost_nothing_at_rest_and_are_not_sent_again_when_the_camera_moves() {
    let mut stage = Stage::new();
    let grid = (0..10_000).map(|index| near(f64::from(index % 100), f64::from(index / 100) * 30.0));
    let stations = stations_at(&mut stage, grid);
    stage.spawn(stations);
    stage.spawn((Emitter::default(), CENTER));
    stage.settle(|_| ()).unwrap();
    let last_runs = |stage: &Stage| {
        let store = stage.world().resource::<DiagnosticsStore>();
        [MarksPlugin::PLACE_TIME, MarksPlugin::LAYOUT_TIME]
            .map(|path| store.get_measurement(&path).unwrap().time)
    };
    let uploaded = |stage: &Stage| stage.world().resource::<Activity>().uploaded_bytes();
    let (runs, bytes) = (last_runs(&stage), uploaded(&stage));
    assert!(bytes > 10_000 * 32);
    for diagnostic in stage.world().resource::<DiagnosticsStore>().iter() {
        println!("{}: {:.2?}", diagnostic.path(), Vec::from_iter(diagnostic.values()));
    }
    (0..3).for_each(|_| stage.step().unwrap());
    assert_eq!((last_runs(&stage), uploaded(&stage)), (runs, bytes));

    stage.set_camera(view(near(900.0, 900.0), 12e3, 30.0, 60.0));
    stage.step().unwrap();
    let [placed, laid_out] = last_runs(&stage);
    assert!(placed == runs[0] && laid_out > runs[1] && uploaded(&stage) == bytes);
}

#[test]
fn crowded_stations_shrink() {
    let mut stage = Stage::new();
    let square = (0..4).map(|index| near(f64::from(index % 2) * 6e3, f64::from(index / 2) * 6e3));
    let stations = stations_at(&mut stage, square);
    let network = stage.spawn(stations);
    stage.settle(|_| ()).unwrap();
    stage.world_mut().resource_mut::<SceneClock>().seek(1.0);
    let areas = [9e3, 60e3].map(|distance_m| {
        stage.set_camera(view(near(3e3, 3e3), distance_m, 0.0, 90.0));
        let picture = stage.shoot(&format!("crowded-{distance_m}"));
        pixels_of(&picture, legend_color(&mut stage, network, 100.0)).len()
    });
    assert!(areas[0] > 4 * 85 && (4 * 4..4 * 12).contains(&areas[1]), "{areas:?}");
}

#[test]
fn an_emitter_has_a_mast_and_a_name_and_is_hollow_when_off() {
    let mut stage = Stage::new();
    stage.set_camera(view(CENTER, 1000.0, 0.0, 10.0));
    let empty = stage.shoot("no-emitter");
    let antenna = GeoPosition::above_ground(CENTER.lat, CENTER.lon, 150.0);
    let emitter = stage.spawn((Emitter::default(), antenna, Name::new("Base")));
    let named = stage.shoot("emitter");
    let top = stage.pixel_of(antenna);
    let pixel = |picture: &Picture, at: Vec2| picture.pixels[at.y as usize * 160 + at.x as usize];
    assert_eq!(pixel(&named, top), WHITE);
    assert!(pixel(&named, top.midpoint(MIDDLE))[0] > 220, "there is no mast");
    let in_plate = top + Vec2::new(-15.0, -15.0);
    assert_ne!(pixel(&named, in_plate), pixel(&empty, in_plate));
    settings(&mut stage).emitter_names = false;
    assert_eq!(pixel(&stage.shoot("emitter-nameless"), in_plate), pixel(&empty, in_plate));

    stage.entity(emitter).get_mut::<Emitter>().unwrap().enabled = false;
    assert_eq!(pixel(&stage.shoot("emitter-off"), top), [0; 3]);
    stage.entity(emitter).remove::<Emitter>();
    assert!(stage.shoot("emitter-removed").pixels == empty.pixels);
}

#[test]
fn an_emitter_placed_by_its_transform_follows_its_parent() {
    let mut stage = Stage::new();
    let truck = stage.spawn((Transform::from_xyz(1000.0, 0.0, 0.0), Visibility::Inherited));
    stage.spawn((Emitter::default(), Transform::from_xyz(0.0, 3.0, -1000.0), ChildOf(truck)));
    let dot = pixels_of(&stage.shoot("truck"), WHITE);
    assert_disc(&dot, stage.pixel_of(near(1000.0, 1000.0)), 4.0);
    stage.entity(truck).insert(Transform::from_rotation(Quat::from_rotation_y(90f32.to_radians())));
    let dot = pixels_of(&stage.shoot("truck-turned"), WHITE);
    assert_disc(&dot, stage.pixel_of(near(-1000.0, 0.0)), 4.0);
    stage.entity(truck).insert(Visibility::Hidden);
    assert_eq!(pixels_of(&stage.shoot("truck-hidden"), WHITE), []);
}

#[test]
fn a_storm_mark_is_a_ring_of_its_radius_or_a_funnel_on_its_place() {
    let mut stage = Stage::new();
    let empty = stage.shoot("no-storm");
    let storm = stage.spawn((StormMark::new(StormKind::Mesocyclone, 3000.0), CENTER));
    let picture = stage.shoot("mesocyclone");
    let radius_px = stage.pixel_of(near(3000.0, 0.0)).distance(MIDDLE);
    let below = pixels_of(&picture, WHITE).into_iter().filter(|at| at.y > MIDDLE.y + 2.0);
    let radii_px = Vec::from_iter(below.map(|at| at.distance(MIDDLE)));
    assert!(radii_px.len() > 30 && radii_px.iter().all(|px| (px - radius_px).abs() < 1.0));

    stage.entity(storm).insert(StormMark::new(StormKind::TornadoSignature, 100.0));
    let red = pixels_of(&stage.shoot("tornado"), [255, 70, 70]);
    let width_at = |rise_px: f32| red.iter().filter(|at| at.y == MIDDLE.y - rise_px).count();
    assert_eq!([-2.5, 5.5, 11.5].map(width_at), [0, 4, 10]);
    stage.entity(storm).remove::<StormMark>();
    assert!(stage.shoot("storm-removed").pixels == empty.pixels);
}

#[test]
fn a_radar_has_rings_that_suit_the_zoom_and_its_marks_go_with_its_layer() {
    let mut stage = Stage::new();
    let desk = crate::support::program::Desk::new();
    let scene = desk.write("storm.ron", "Scene(layers: [(supercell: (seed: 1))])");
    stage.world_mut().write_message(OpenFiles(vec![scene]));
    stage.settle(|_| ()).unwrap();
    let world = stage.world_mut();
    let (layer, splats) = world.query::<(Entity, &Splats)>().single(world).unwrap();
    let series = world.resource::<Assets<SampleSeries>>().get(&splats.0).unwrap();
    let site = series.network().unwrap().sites(0)[0].0.position;
    let names = |stage: &mut Stage| {
        // The camera has rested while its picture was fetched.
        stage.step().unwrap();
        let world = stage.world_mut();
        let mut names = Vec::new();
        for marks in world.query::<&Marks>().iter(world) {
            names.extend(marks.lines.iter().map(|line| line.name.text.clone()));
            names.extend(marks.points.iter().map(|point| point.name.text.clone()));
        }
        names
    };
    let has = |stage: &mut Stage, name: &str| names(stage).iter().any(|text| text == name);

    stage.set_camera(view(site, 20e3, 0.0, 90.0));
    let ringed = stage.shoot("rings");
    assert!(has(&mut stage, "5 km") && has(&mut stage, "Mesocyclone"));
    settings(&mut stage).range_rings = false;
    let bare = stage.shoot("rings-off");
    let frame = bevy_tropo::geo::LocalFrame::at(site.lat, site.lon);
    let west = frame.to_geo(bevy::math::DVec3::new(-5000.0, site.height_m, 0.0));
    let on_ring = stage.pixel_of(west);
    let [with, without] = [&ringed, &bare].map(|picture| {
        let row = &picture.pixels[on_ring.y as usize * 160..][..160];
        [0.0, 4.0].map(|aside_px| row[(on_ring.x + aside_px) as usize])
    });
    assert!(with[0] != without[0] && with[1] == without[1], "{with:?} {without:?}");

    stage.insert_resource(MarkSettings::default());
    stage.set_camera(view(site, 120e3, 0.0, 90.0));
    stage.shoot("rings-far");
    assert!(has(&mut stage, "25 km") && !has(&mut stage, "5 km"));
    stage.entity(layer).insert(RenderLayers::layer(1));
    let elsewhere = stage.shoot("radar-elsewhere");
    stage.entity(layer).remove::<(RenderLayers, Splats)>();
    assert!(stage.shoot("radar-removed").pixels == elsewhere.pixels);
    assert_eq!(names(&mut stage), [""; 0]);
}
