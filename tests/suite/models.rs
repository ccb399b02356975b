//! A stranger's propagation model, in everything that ITM drives.

#[allow(dead_code, reason = "its `main` is the example's")]
#[path = "../../examples/custom_model.rs"]
mod example;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bevy::diagnostic::DiagnosticsStore;
use bevy::prelude::*;
use bevy_tropo::Invalid;
use bevy_tropo::editor::{Redo, Undo};
use bevy_tropo::field::Mosaic;
use bevy_tropo::formats::shards::Bricks;
use bevy_tropo::prelude::*;
use bevy_tropo::radio::{
    CoverageValues, GpuKernel, GpuState, Itm, ModelChoice, ModelLimits, PathLoss, PropagationModel,
    PropagationModels, RadioPath, RadioPlugin, Study,
};
use example::KnifeEdge;

use crate::support::apps::{Live, gpu_app};
use crate::support::program::{Desk, SMALL_SCENE, assert_mentions};
use crate::support::studies::{Case, PLAIN};

/// Free space, and a loss for each metre by which the middle of the path is higher than the receiver.
#[derive(Debug)]
struct Midpoint {
    db_per_m: f64,
    wgsl: Option<&'static str>,
}

const MIDPOINT_WGSL: &str = "fn loss_db(path: RadioPath) -> f32 {
    let rise_m = elevation_m(path.intervals / 2u) - elevation_m(path.intervals) - path.rx_height_m;
    return path.free_space_db + RATE * max(rise_m, 0.0);
}";

impl PropagationModel for Midpoint {
    fn name(&self) -> &str {
        "Midpoint"
    }

    fn limits(&self) -> ModelLimits {
        ModelLimits::new(1.0..=1e5, 1.0..=1e6)
    }

    fn loss(&self, path: &RadioPath) -> Result<PathLoss, Invalid> {
        let (z, last) = (path.elevations_m, path.elevations_m.len() - 1);
        let rise_m = z[last / 2] - z[last] - path.link.rx_height_m;
        Ok(PathLoss::new(path.free_space_db() + self.db_per_m * rise_m.max(0.0)))
    }

    fn gpu_kernel(&self) -> Option<GpuKernel> {
        Some(GpuKernel::from_wgsl(self.wgsl?.replace("RATE", &format!("{:?}", self.db_per_m))))
    }
}

fn with(model: impl PropagationModel) -> PropagationModels {
    let mut models = PropagationModels::default();
    models.register(model);
    models
}

/// Two bricks wide, with an antenna whose gain depends on the emitter's horizons.
fn case_of(model: impl Into<ModelChoice>) -> Case {
    Case::on_island("a stranger's model", PLAIN).with(|case| {
        case.coverage.cells = Cells::new(136, 12, 19);
        case.coverage.model = model.into();
        case.emitters[0].0.antenna = Antenna::new(Pattern::sector(120.0, 30.0)).aimed(170.0, 2.0);
    })
}

fn study_of(case: &Case, models: &PropagationModels) -> Result<Study, Invalid> {
    let ground = Mosaic::from_iter(case.terrain.clone());
    Study::with_models(models, &case.coverage, &ground, case.emitters.clone())
}

fn largest_difference(a: &Grid, b: &Grid) -> f32 {
    a.values().iter().zip(b.values()).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
}

fn open_with(model: KnifeEdge, files: &[&std::path::PathBuf]) -> TropoScene {
    let mut registries = bevy_tropo::scene::Registries::default();
    registries.models.register(model);
    TropoScene::open_using(files, &default(), &registries).unwrap()
}

#[test]
fn with_no_app_a_model_drives_every_view_and_a_link() {
    let models = with(KnifeEdge::default());
    for quantity in [Quantity::Power, Quantity::LineOfSight] {
        let case = case_of("knifeedge").with(|case| case.coverage.view.quantity = quantity);
        let study = study_of(&case, &models).unwrap();
        case.assert_agrees_with(&study, &study.try_compute(|_| ()).unwrap().grid);
    }

    let case = case_of(ModelChoice::from("KnifeEdge").with("foliage_db", 6.0));
    let (study, radio) = (study_of(&case, &models).unwrap(), Emitter::new(50_000.0, 1.0));
    let ends = [(44.05, -71.35), (44.25, -71.05)]
        .map(|(lat, lon)| GeoPosition::above_ground(lat, lon, 9.0));
    let report = study.link(&radio, ends, None).unwrap();
    let link = bevy_tropo::radio::Link::new(50_000.0, 9.0, 9.0);
    let spacing_m = report.distance_m() / (report.elevations_m.len() - 1) as f64;
    let path = RadioPath::new(link, spacing_m, &report.elevations_m);
    let expected_db = KnifeEdge::default().loss(&path).unwrap().loss_db + 6.0;
    assert!((report.reception.loss_db - expected_db).abs() < 1e-6);
    assert!(
        expected_db > path.free_space_db() + 30.0 && report.describe_path().starts_with("blocked")
    );
    let budget_db: f64 = report.budget()[..6].iter().map(|line| line.1).sum();
    assert!((budget_db - report.reception.power_dbm).abs() < 1e-9);

    // Its limits are its own.
    assert_mentions(
        case_of("Itm").study().link(&radio, ends, None).unwrap_err(),
        &["20 to 20000 MHz"],
    );
    let far = GeoPosition::above_ground(47.0, -71.0, 2.0);
    assert_mentions(study.link(&radio, [ends[0], far], None).unwrap_err(), &["ends at 200 km"]);
    let near = GeoPosition::above_ground(ends[0].lat + 5e-5, ends[0].lon, 9.0);
    let warnings = study.link(&radio, [ends[0], near], None).unwrap().warnings();
    assert_eq!(warnings, ["outside the validated range: under 10 m of path"]);
}

#[test]
fn a_route_follows_the_model() {
    let desk = Desk::new();
    let scene = desk.write("scene.ron", SMALL_SCENE.replace("cells:", "model: KnifeEdge, cells:"));
    let points = r#"<trkpt lat="-32.2" lon="-135.4"/><trkpt lat="-32.3" lon="-135.3"/>"#;
    let route = desk.write("route.gpx", format!("<gpx><trk><trkseg>{points}</trkseg></trk></gpx>"));
    let [bare, leafy] = [0.0, 7.0].map(|foliage_db| {
        let scene = open_with(KnifeEdge { foliage_db }, &[&scene, &route]);
        let study = scene.study().unwrap().unwrap();
        study.along(&scene.tracks[0].1).unwrap().points
    });
    assert!(bare.len() > 10);
    for (bare, leafy) in bare.iter().zip(leafy) {
        assert!((bare.total_dbm.unwrap() - leafy.total_dbm.unwrap() - 7.0).abs() < 1e-9);
    }
}

#[test]
fn a_model_that_wraps_itm_is_asked_by_column_and_agrees_with_the_vector_kernel() {
    #[derive(Debug)]
    struct Wrapped(Arc<AtomicU64>);
    impl PropagationModel for Wrapped {
        fn name(&self) -> &str {
            "Wrapped"
        }
        fn limits(&self) -> ModelLimits {
            Itm.limits()
        }
        fn loss(&self, path: &RadioPath) -> Result<PathLoss, Invalid> {
            Itm.loss(path)
        }
        fn column(
            &self,
            path: &RadioPath,
            heights_m: &[f64],
            losses_db: &mut [f64],
        ) -> Result<(), Invalid> {
            self.0.fetch_add(1, Ordering::Relaxed);
            Itm.column(path, heights_m, losses_db)
        }
    }
    let columns = Arc::new(AtomicU64::new(0));
    let study = study_of(&case_of("Wrapped"), &with(Wrapped(columns.clone()))).unwrap();
    case_of("Itm").assert_agrees(&study.compute(|_| ()).grid);
    assert_eq!(columns.load(Ordering::Relaxed), 136 * 12);
}

#[test]
fn an_unknown_model_or_parameter_is_refused_by_name() {
    let models = with(KnifeEdge::default());
    let refusal = |choice: ModelChoice| study_of(&case_of(choice), &models).err().unwrap();
    assert_mentions(refusal("Hata".into()), &["model is `Hata`", "Itm, KnifeEdge"]);
    assert_mentions(
        refusal(ModelChoice::default().with("n", 3.0)),
        &["model.n", "takes no parameters"],
    );
    assert_mentions(
        refusal(ModelChoice::from("KnifeEdge").with("n", 3.0)),
        &["model.n", "foliage_db"],
    );

    let desk = Desk::new();
    for (spelt, parts) in
        [("Hata", ["`Hata`", "Itm"]), ("Itm([1])", ["named numbers", "scene.ron:4"])]
    {
        desk.write("scene.ron", SMALL_SCENE.replace("cells:", &format!("model: {spelt}, cells:")));
        assert_mentions(desk.refusal(&["coverage", "scene.ron", "-o", "out.csv"]), &parts);
    }
}

#[test]
fn switching_or_tuning_a_model_never_serves_stale_losses() {
    let mut live = Live::new(Backend::Auto);
    live.world().insert_resource(with(KnifeEdge::default()));
    live.show(&case_of("Itm"));
    let mut before = live.finish();
    let tuned = ModelChoice::from("KnifeEdge").with("foliage_db", 5.0);
    // The last but one changes only the registered model's own field.
    for (choice, registered_db) in [
        ("KnifeEdge".into(), None),
        (tuned, None),
        ("KnifeEdge".into(), None),
        ("KnifeEdge".into(), Some(9.0)),
        (ModelChoice::default(), None),
    ] {
        if let Some(foliage_db) = registered_db {
            live.world().resource_mut::<PropagationModels>().register(KnifeEdge { foliage_db });
        } else {
            live.edit(live.coverage, |coverage: &mut Coverage| coverage.model = choice.clone());
        }
        let (found, models) = (live.finish(), live.world().resource::<PropagationModels>().clone());
        let fresh = study_of(&case_of(choice), &models).unwrap().compute(|_| ()).grid;
        assert!(largest_difference(&found, &fresh) < 1e-3);
        assert!(largest_difference(&found, &before) > 4.9);
        before = found;
    }

    // Its losses are cached as ITM's are.
    live.edit(live.coverage, |coverage: &mut Coverage| coverage.model = "KnifeEdge".into());
    live.finish();
    let paths = live.paths_computed();
    live.edit(live.emitters[0], |radio: &mut Emitter| radio.power_w = 3.0);
    live.finish();
    assert_eq!(live.paths_computed(), paths);
}

#[test]
fn shards_of_one_model_are_never_taken_for_another_s() {
    let (desk, case) = (Desk::new(), case_of("KnifeEdge"));
    let [bare, leafy] =
        [0.0, 1.0].map(|foliage_db| study_of(&case, &with(KnifeEdge { foliage_db })).unwrap());
    let folder = desk.path("bricks");
    let bricks = Bricks::open(&folder, &bare).unwrap();
    bricks.compute("1/1".parse().unwrap(), |_| ()).unwrap();
    assert_eq!(largest_difference(&bricks.merge().unwrap().grid, &bare.compute(|_| ()).grid), 0.0);
    assert!(
        Bricks::open(&folder, &leafy).is_err()
            && Bricks::open(&folder, &case_of("Itm").study()).is_err()
    );
}

#[test]
fn a_model_is_saved_reopened_and_undone() {
    let (desk, mut app) = (Desk::new(), gpu_app(default()));
    app.register_propagation_model(KnifeEdge::default());
    let file = desk.write("scene.ron", SMALL_SCENE);
    TropoScene::open(&[&file]).unwrap().replace_open(app.world_mut());
    let world = app.world_mut();
    let entity = world.query_filtered::<Entity, With<Coverage>>().single(world).unwrap();
    world.entity_mut(entity).insert(CoverageValues::default());
    let mut after = |edit: &dyn Fn(&mut World)| {
        edit(app.world_mut());
        app.settle(|_| ()).unwrap();
        TropoScene::capture(app.world()).save(&file).unwrap();
        let grid = app.world().get::<CoverageValues>(entity).unwrap().grid().unwrap().clone();
        (grid, std::fs::read_to_string(&file).unwrap())
    };
    let (itm, text) = after(&|_| ());
    assert!(!text.contains("model"), "{text}");

    let choice = ModelChoice::from("KnifeEdge").with("foliage_db", 6.1);
    let (knife, text) =
        after(&|world| world.get_mut::<Coverage>(entity).unwrap().model = choice.clone());
    assert_mentions(text, &["model: KnifeEdge(foliage_db: 6.1),"]);
    let reopened = open_with(KnifeEdge::default(), &[&file]);
    assert_eq!(reopened.coverage.as_ref().unwrap().model, choice);
    assert_mentions(TropoScene::open(&[&file]).err().unwrap(), &["`KnifeEdge`", "Itm"]);
    let study = reopened.study().unwrap().unwrap();
    assert!(largest_difference(&study.compute(|_| ()).grid, &knife) < 1e-3);
    assert!(largest_difference(&itm, &knife) > 10.0);

    assert!(largest_difference(&after(&|world| _ = world.write_message(Undo)).0, &itm) < 1e-3);
    assert!(largest_difference(&after(&|world| _ = world.write_message(Redo)).0, &knife) < 1e-3);
}

#[test]
fn a_model_runs_on_the_gpu_only_with_a_kernel() {
    let (case, models) = (case_of("Midpoint"), with(Midpoint { db_per_m: 0.05, wgsl: None }));
    let (study, hardware) =
        (study_of(&case, &models).unwrap(), GpuState::Running { is_hardware: true });
    assert_eq!(Backend::Auto.choose(&study, hardware), Ok(Backend::Cpu));
    assert_eq!(Backend::Auto.choose(&case_of("Itm").study(), hardware), Ok(Backend::Gpu));
    let unstarted = GpuState::NotStarted { is_hardware: || true };
    assert_eq!(Backend::Auto.choose(&case_of("Itm").study(), unstarted), Ok(Backend::Cpu));

    let mut live = Live::new(Backend::Gpu);
    live.world().insert_resource(models);
    live.show(&case);
    live.step_until(|live| live.status().is_finished());
    assert_mentions(&live.status().problems()[0], &["Midpoint has no GPU kernel", "CPU backend"]);

    for db_per_m in [0.05, 0.02] {
        let models = with(Midpoint { db_per_m, wgsl: Some(MIDPOINT_WGSL) });
        live.world().insert_resource(models.clone());
        case.assert_agrees_with(&study_of(&case, &models).unwrap(), &live.finish());
        assert_eq!(live.status().backend(), Some(Backend::Gpu));
    }
    live.edit(live.coverage, |coverage: &mut Coverage| coverage.model = default());
    case_of("Itm").assert_agrees(&live.finish());
}

#[test]
fn a_coverage_announces_each_finish_and_each_failure_once() {
    #[derive(Resource, Default)]
    struct Heard(Vec<String>);

    /// Fails on a few links only, so that the sample taken for the colours misses them.
    #[derive(Debug)]
    struct Faulty;
    impl PropagationModel for Faulty {
        fn name(&self) -> &str {
            "Faulty"
        }
        fn limits(&self) -> ModelLimits {
            Itm.limits()
        }
        fn loss(&self, path: &RadioPath) -> Result<PathLoss, Invalid> {
            Ok(PathLoss::new(if path.distance_m() < 600.0 { f64::NAN } else { 100.0 }))
        }
    }
    let faulty = case_of("Faulty").with(|case| case.coverage.cells = Cells::new(136, 136, 1));
    let study = study_of(&faulty, &with(Faulty)).unwrap();
    assert_mentions(study.try_compute(|_| ()).unwrap_err(), &["model gave a loss of NaN"]);

    let mut live = Live::new(Backend::Cpu);
    live.world().insert_resource(with(Faulty));
    live.world().init_resource::<Heard>();
    live.show(&faulty.with(|case| case.coverage.model = default()));
    let entity = live.coverage;
    live.world()
        .entity_mut(entity)
        .observe(
            |done: On<CoverageFinished>,
             values: Query<&CoverageValues>,
             mut heard: ResMut<Heard>| {
                assert!(
                    values.get(done.entity).unwrap().grid().is_some() && done.served.area_km2 > 0.0
                );
                heard.0.push("finished".into());
            },
        )
        .observe(|failed: On<CoverageFailed>, mut heard: ResMut<Heard>| {
            heard.0.push(failed.cause.clone())
        });
    for (model, expected) in
        [("Itm", "finished"), ("Hata", "known models"), ("Faulty", "NaN"), ("Itm", "finished")]
    {
        live.edit(entity, |coverage: &mut Coverage| coverage.model = model.into());
        live.step_until(|live| live.status().is_finished());
        let finishes = live.world().resource_mut::<Messages<CoverageFinished>>().drain().count();
        let failures = live.world().resource_mut::<Messages<CoverageFailed>>().drain().count();
        assert_eq!([finishes, failures], if expected == "finished" { [1, 0] } else { [0, 1] });
        (0..5).for_each(|_| live.step());
        let heard = std::mem::take(&mut live.world().resource_mut::<Heard>().0);
        assert!(heard.len() == 1 && heard[0].contains(expected), "{model}: {heard:?}");
        let is_drawn = live.world().get::<bevy_tropo::volume::VolumeProxy>(entity).is_some();
        assert_eq!(is_drawn, expected == "finished");
    }
    let world = live.world();
    let took = world.resource::<DiagnosticsStore>().get(&RadioPlugin::COVERAGE_TIME).unwrap();
    assert_eq!(took.history_len(), 2);
}
