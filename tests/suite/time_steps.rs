//! Layers that follow the clock.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use bevy::prelude::*;
use bevy::time::TimeUpdateStrategy;
use bevy_tropo::color::{Legend, Scale};
use bevy_tropo::prelude::*;
use bevy_tropo::probe::Probe;
use bevy_tropo::scene::Layer;
use bevy_tropo::stations::StationReadings;

use crate::support::apps::{PATIENCE, gpu_app};
use crate::support::netcdf::{Draft, digits};
use crate::support::plumes::{TOWN, even, lumps, over_town};
use crate::support::program::Desk;
use crate::support::studio::{Studio, mean_difference, view};

pub fn hours(count: u32) -> Timeline {
    Timeline::new(
        (0..count).map(|hour| Moment::UNIX_EPOCH.plus_seconds(3600.0 * f64::from(hour))).collect(),
    )
    .unwrap()
}

/// A band that moves east from hour to hour.
fn band(at: GeoPosition, hour: f64) -> f32 {
    (0.01 + (-((at.lon + 71.35 - 0.1 * hour) / 0.09).powi(2)).exp()) as f32
}

#[test]
fn between_steps_the_picture_is_that_of_the_blended_amounts() {
    let mut studio = Studio::new(default());
    studio.set_camera(view(TOWN.center(), 42e3, 30.0, 40.0));
    for (scale, low) in [(Scale::Linear, 0.0), (Scale::Logarithmic, 0.01)] {
        let mut blended =
            over_town().with_values(|at, _| 0.75 * band(at, 2.0) + 0.25 * band(at, 3.0));
        blended.transfer.scale = scale;
        blended.transfer.range = Some((low, 1.0));
        let lattice = blended.grid.lattice().clone();
        studio.show([blended]);
        let series = GridSeries::from_fn("band", "", lattice, hours(4), |at, now| {
            band(at, now.seconds_since(Moment::UNIX_EPOCH) / 3600.0)
        });
        let (volume, series) = (studio.volumes[0], Volume(studio.world_mut().add_asset(series)));
        studio.world_mut().entity_mut(volume).insert(series);
        studio.insert_resource(SceneClock::default());
        let at_first = studio.shoot();
        studio.world_mut().resource_mut::<SceneClock>().now = Some(hours(4).moment_at(2.25));
        let later = studio.assert_agrees(&format!("{scale:?} blend"), 90e3);
        assert!(mean_difference(&at_first.pixels, &later.pixels) > 5.0);
    }
}

#[test]
fn gaps_may_come_and_go_between_steps() {
    let mut studio = Studio::new(default());
    studio.set_camera(view(TOWN.center(), 42e3, 30.0, 40.0));
    let value = |at: GeoPosition, hour: f64| {
        if (2.0..=3.0).contains(&hour) && at.lat > 44.15 { f32::NAN } else { band(at, 1.0) }
    };
    // An odd count of cells leaves half a word over.
    let medium = lumps(TOWN, [47, 39], even(4000.0, 15), 4.0);
    let series =
        GridSeries::from_fn("band", "", medium.grid.lattice().clone(), hours(6), move |at, now| {
            value(at, now.seconds_since(Moment::UNIX_EPOCH) / 3600.0)
        });
    studio.show([medium.clone()]);
    studio.assert_agrees("an odd count", 90e3);
    let (volume, series) = (studio.volumes[0], Volume(studio.world_mut().add_asset(series)));
    studio.world_mut().entity_mut(volume).insert(series);
    studio.shoot();
    for hour in [0.5, 2.5, 4.5] {
        studio.media = vec![medium.clone().with_values(|at, _| value(at, hour))];
        studio.world_mut().resource_mut::<SceneClock>().now = Some(hours(6).moment_at(hour));
        studio.assert_agrees(&format!("gaps at hour {hour}"), 90e3);
    }
}

#[test]
fn steps_are_read_on_demand_and_a_slow_one_holds_the_clock_but_not_the_frame() {
    let (reads, gate) = (Arc::new(Mutex::new(Vec::new())), Arc::new(Mutex::new(())));
    let (own_reads, own_gate) = (reads.clone(), gate.clone());
    let lattice = Lattice::new(TOWN, [1, 1], even(1000.0, 1)).unwrap();
    let series = GridSeries::from_fn("c", "", lattice, hours(240), move |_, now| {
        let hour = now.seconds_since(Moment::UNIX_EPOCH) / 3600.0;
        let _waited = (hour == 4.0).then(|| own_gate.lock().unwrap());
        own_reads.lock().unwrap().push(hour as u32);
        hour as f32
    });
    let mut app = gpu_app(default());
    app.insert_resource(TimeUpdateStrategy::ManualDuration(Duration::from_millis(100)));
    let volume = Volume(app.world_mut().add_asset(series));
    app.world_mut().spawn(volume);
    app.settle(|_| ()).unwrap();
    assert!(std::mem::take(&mut *reads.lock().unwrap()).len() < 16);

    let run_until = |app: &mut bevy_tropo::headless::Headless,
                     done: &dyn Fn(&SceneClock) -> bool| {
        let start = std::time::Instant::now();
        while !done(app.world().resource()) {
            assert!(start.elapsed() < PATIENCE);
            app.step().unwrap();
        }
    };
    let closed = gate.lock().unwrap();
    app.world_mut().resource_mut::<SceneClock>().playing = true;
    run_until(&mut app, &|clock| clock.position() >= 3.0);
    (0..40).for_each(|_| app.step().unwrap());
    assert!(app.world().resource::<SceneClock>().position() < 3.5);
    drop(closed);
    run_until(&mut app, &|clock| clock.position() >= 10.0);
    assert_eq!(reads.lock().unwrap()[..9], [2, 3, 4, 5, 6, 7, 8, 9, 10], "each is read once");

    app.world_mut().resource_mut::<SceneClock>().seek(238.0);
    run_until(&mut app, &|clock| clock.position() < 1.0);
    let mut clock = app.world_mut().resource_mut::<SceneClock>();
    clock.looping = false;
    clock.seek(238.0);
    run_until(&mut app, &|clock| !clock.playing);
    assert_eq!(app.world().resource::<SceneClock>().position(), 239.0);
}

pub fn write_forecast(desk: &Desk, name: &str) -> std::path::PathBuf {
    Draft::plain("hours since 2024-03-13 10:00")
        .variable("T", "time z lat lon", "units=K", |_| 280.0)
        .variable("O3", "time z lat lon", "units=ppmV", |at| digits(at) / 10_000.0)
        .write(desk, name)
}

#[test]
fn a_file_is_an_asset_whose_fields_are_its_labels() {
    let desk = Desk::new();
    let path = write_forecast(&desk, "forecast.nc");
    let memory = bevy::asset::io::memory::Dir::default();
    memory.insert_asset("forecast.nc".as_ref(), std::fs::read(path).unwrap());
    let mut app = App::new();
    let source = bevy::asset::io::AssetSourceBuilder::new(move || {
        Box::new(bevy::asset::io::memory::MemoryAssetReader { root: memory.clone() })
    });
    let assets = AssetPlugin { file_path: desk.path("").to_str().unwrap().to_owned(), ..default() };
    app.register_asset_source("memory", source).add_plugins((
        MinimalPlugins,
        assets,
        bevy_tropo::globe::GlobePlugin,
        bevy_tropo::volume::VolumePlugin,
    ));
    for (path, name) in
        [("forecast.nc", "O3"), ("forecast.nc#T", "T"), ("memory://forecast.nc#O3", "O3")]
    {
        let volume = Volume(app.world().resource::<AssetServer>().load(path));
        let (volume, start) = (app.world_mut().spawn(volume).id(), std::time::Instant::now());
        while app.world().get::<Legend>(volume).is_none_or(|legend| legend.name != name) {
            assert!(start.elapsed() < PATIENCE / 20, "{path} never came");
            app.update();
        }
    }
}

#[test]
fn stations_and_the_probe_follow_the_clock_and_the_chosen_field_and_all_is_saved() {
    let (desk, mut app) = (Desk::new(), gpu_app(default()));
    let table = desk.write("a.csv", "site,lat,lon,time (UTC),ozone (ppb)\nA,51,8,2024-03-13 10:00,20\nA,51,8,2024-03-13 11:00,100\n");
    app.world_mut().write_message(OpenFiles(vec![write_forecast(&desk, "a.nc"), table]));
    let probe =
        app.world_mut().spawn((Probe::default(), GeoPosition::above_ground(51.1, 8.4, 0.0))).id();
    app.settle(|_| ()).unwrap();
    app.world_mut().resource_mut::<SceneClock>().seek(1.0);
    app.settle(|_| ()).unwrap();

    let world = app.world_mut();
    let volume = world.query_filtered::<Entity, With<Volume>>().single(world).unwrap();
    let shown = world.query::<&StationReadings>().single(world).unwrap().clone();
    let (legend, transfer) =
        world.entity(volume).get_components::<(&Legend, &TransferFunction)>().unwrap();
    let expected = transfer.sample(legend.scale.share_of(legend.range(transfer).unwrap(), 0.1));
    let (value, color) = shown.readings[0].unwrap();
    assert!(
        value == 100.0
            && color.to_vec3().distance(expected.to_vec3()) < 1e-3
            && shown.colored_like == Some(volume)
    );
    let trace = &world.get::<Probe>(probe).unwrap().traces()[0];
    assert_eq!(
        [0, 1].map(|step| trace.column(step).unwrap().unwrap().unwrap().cells[2].value),
        [Some(0.0223), Some(0.1223)]
    );

    world.get_mut::<Layer>(volume).unwrap().choose("t").unwrap();
    world.resource_mut::<Slices>().heights_m = vec![250.0];
    app.settle(|_| ()).unwrap();
    let world = app.world_mut();
    assert_eq!(world.get::<Legend>(volume).unwrap().fitted_range, Some((140.0, 420.0)));
    assert_eq!(world.query::<&StationReadings>().single(world).unwrap().colored_like, None);
    world.get_mut::<VolumeStyle>(volume).unwrap().isosurfaces.push(Isosurface::at(279.0));
    world.get_mut::<TransferFunction>(volume).unwrap().range = Some((270.0, 290.0));
    world.write_message(SaveScene(desk.path("a.ron")));
    app.settle(|_| ()).unwrap();

    let mut again = gpu_app(default());
    again.world_mut().write_message(OpenFiles(vec![desk.path("a.ron")]));
    again.settle(|_| ()).unwrap();
    let [saved, opened] = [&mut app, &mut again].map(|app| {
        let world = app.world_mut();
        let (legend, transfer, style) = world
            .query_filtered::<(&Legend, &TransferFunction, &VolumeStyle), With<Volume>>()
            .single(world)
            .unwrap();
        (
            legend.name.clone(),
            transfer.clone(),
            style.clone(),
            world.resource::<Slices>().clone(),
            world.resource::<SceneClock>().now,
        )
    });
    assert_eq!(saved, opened);
}
