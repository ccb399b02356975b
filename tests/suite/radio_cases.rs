//! Radio as planners set it up: answers that are right, or that say why they may not be.

use bevy::prelude::*;
use bevy_tropo::coverage::{Form, Quantity, RadioPreset};
use bevy_tropo::inspector::Inspector;
use bevy_tropo::prelude::*;
use serde_json::Value;

use crate::support::apps::Live;
use crate::support::program::{Desk, SMALL_SCENE, assert_mentions, assert_near};
use crate::support::studies::{Case, PLAIN};
use crate::support::studio::{Studio, view};
use crate::support::{data, fixture};

fn share(report: &Value) -> f64 {
    report["covered_area_km2"].as_f64().unwrap() / report["whole_area_km2"].as_f64().unwrap()
}

fn case_file(name: &str) -> String {
    data(&format!("../cases/{name}")).to_str().unwrap().to_owned()
}

#[test]
fn crossed_polarisation_costs_20_db_and_another_band_is_no_link() {
    let (desk, sites) = (Desk::new(), fixture("cases/radio/mismatched-link.csv"));
    let command = |to| vec!["link", sites.to_str().unwrap(), "--from=A", "--to", to];
    let [crossed, matched, other_band] = ["B", "C", "D"].map(|to| desk.json(&command(to)));
    let margin_db = matched["margin_db"].as_f64().unwrap();
    assert_near(&crossed["margin_db"], margin_db - 20.0, 1e-9);
    assert_mentions(&crossed["warning_messages"], &["crossed"]);
    assert!(matched["no_link"].is_null());

    assert!(other_band["margin_db"].is_null() && other_band["power_dbm"].is_null());
    assert_mentions(&other_band["no_link"], &["146 MHz", "5800 MHz"]);
    let text = desk.run(&command("D")).0;
    assert!(text.contains("no link") && !text.contains("Margin"), "{text}");
    let retuned = desk.json(&[&command("D")[..], &["--frequency-mhz=146"]].concat());
    assert!(retuned["margin_db"].is_number() && retuned["no_link"].is_null());
}

#[test]
fn a_bare_place_sends_on_the_frequency_of_the_radio_that_listens() {
    let (desk, sites) = (Desk::new(), fixture("cases/radio/mismatched-link.csv"));
    let link = desk.json(&["link", sites.to_str().unwrap(), "--from=44.4,-71.5", "--to=D"]);
    assert_near(&link["frequency_mhz"], 146.0, 0.0);
}

#[test]
fn radios_of_two_services_are_not_called_covered_without_a_warning() {
    let desk = Desk::new();
    let scene = SMALL_SCENE.replace("power_w: 40.0", "frequency_mhz: 98.1, power_w: 1000.0");
    desk.write(
        "scene.ron",
        scene.replace("height_m: 30.0)", "height_m: 8.0), frequency_mhz: 906.875, power_w: 0.001"),
    );
    desk.write("walk.gpx", r#"<gpx><rte><rtept lat="-32.2" lon="-135.3"/><rtept lat="-32.21" lon="-135.3"/></rte></gpx>"#);
    let map = ["coverage", "scene.ron", "--height-m=2", "-o", "map.geojson"];
    for command in [
        &map[..],
        &["probe", "scene.ron", "--at=-32.2,-135.3"],
        &["route", "scene.ron", "walk.gpx"],
    ] {
        assert_mentions(desk.run(command).1, &["98.1 MHz (South)", "906.875 MHz (North)", "band"]);
    }
    assert_mentions(
        std::fs::read_to_string(desk.path("map.geojson")).unwrap(),
        &["count together"],
    );
    let both = desk.json(&map);
    for flag in ["--band-mhz=902,928", "--emitter=North", "--preset=lora"] {
        let alone = desk.json(&[&map[..], &[flag]].concat());
        assert!(
            alone["cautions"] == Value::Array(Vec::new()) && share(&alone) < share(&both) - 0.2,
            "{flag}: {alone}"
        );
    }
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn an_fm_station_does_not_cover_for_a_lora_node() {
    let (desk, scene) = (Desk::new(), case_file("radio/two-services.ron"));
    let map = ["coverage", &scene, "--height-m=2", "-o", "map.tif"];
    let (both, lora) = (desk.json(&map), desk.json(&[&map[..], &["--preset=LoRa mesh"]].concat()));
    assert!(share(&both) > 0.99 && (share(&lora) - 0.12).abs() < 0.01, "{both} {lora}");
    assert_mentions(&both["cautions"], &["98.1 MHz (FM)"]);
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn of_three_nodes_two_cannot_hear_each_other_and_one_is_outside_the_region() {
    let (desk, scene) = (Desk::new(), case_file("radio/three-nodes.ron"));
    let link = desk.json(&["link", &scene, "--from=Cherry", "--to=Pine"]);
    assert!(link["margin_db"].as_f64().unwrap() < 0.0 && link["frequency_mhz"] == 869.5);
    let warnings = desk.run(&["coverage", &scene, "-o", "map.tif"]).1;
    assert_mentions(warnings, &["Far stands 9.7 km outside the region"]);
}

#[test]
fn each_preset_is_found_by_its_first_word_and_lies_in_its_own_band() {
    for (word, preset) in
        ["lora", "VHF", "fm", "cellular", "wifi"].into_iter().zip(RadioPreset::all())
    {
        assert_eq!([word.parse(), preset.name.parse()], [Ok(preset.clone()), Ok(preset.clone())]);
        assert!(preset.band.contains(preset.emitter.frequency_mhz));
    }
    assert_mentions("dmr".parse::<RadioPreset>().unwrap_err(), &["LoRa mesh", "Wi-Fi link"]);
}

#[test]
fn the_lowest_covered_height_ends_at_its_ceiling() {
    let desk = Desk::new();
    desk.write("scene.ron", SMALL_SCENE);
    let lowest = |flags: &[&str]| {
        let command = ["coverage", "scene.ron", "--lowest", "--threshold=-70", "-o", "lowest.nc"];
        let covered = share(&desk.json(&[&command[..], flags].concat()));
        let fields = desk.json(&["info", "lowest.nc", "--field=lowest_height"])["fields"].take();
        (
            covered,
            fields[0]["max"].as_f64().unwrap(),
            fields[0]["count"].as_f64().unwrap() / (40.0 * 36.0),
        )
    };
    let (drone, high) = (lowest(&[]), lowest(&["--ceiling-m=3000"]));
    assert!(drone.1 == 120.0 && high.1 > 500.0, "{drone:?} {high:?}");
    assert!((drone.0 - drone.2).abs() < 0.002 && drone.0 < high.0 - 0.1, "{drone:?} {high:?}");
}

#[test]
fn the_probe_says_whether_each_signal_is_usable() {
    let desk = Desk::new();
    desk.write("scene.ron", SMALL_SCENE.replace("power_w: 40.0", "power_w: 1e-9"));
    let text = desk.run(&["probe", "scene.ron", "--at=-32.16,-135.35,500agl"]).0;
    let line_of = |name| text.lines().find(|line| line.contains(name)).unwrap();
    assert!(line_of("North").contains("usable") && line_of("South").contains("too weak"), "{text}");
}

#[test]
fn a_path_beyond_2000_km_is_refused_in_area_mode_too() {
    let link =
        ["link", "--delta-h-m=90", "--tx-height-m=30", "--rx-height-m=2", "--frequency-mhz=450"];
    let desk = Desk::new();
    desk.run(&[&link[..], &["--distance-m=2000000"]].concat());
    assert_mentions(
        desk.refusal(&[&link[..], &["--distance-m=9000000"]].concat()),
        &["9000 km", "2000 km"],
    );
}

#[test]
fn a_site_by_the_antimeridian_gets_a_region_across_it_on_land_that_goes_round_the_earth() {
    let desk = Desk::new();
    let rows = format!("{}\n", "100 ".repeat(36)).repeat(18);
    desk.write(
        "earth.asc",
        format!("ncols 36\nnrows 18\nxllcorner -180\nyllcorner -90\ncellsize 10\n{rows}"),
    );
    for lon in [179.9, -179.9] {
        desk.write("site.csv", format!("name,lat,lon,frequency (MHz)\nTaveuni,-16.8,{lon},450\n"));
        let region = TropoScene::open(&[desk.path("site.csv"), desk.path("earth.asc")])
            .unwrap()
            .coverage
            .unwrap()
            .region;
        assert!(
            region.lon_span() < 0.6
                && region.contains(-16.8, 179.9)
                && region.contains(-16.8, -179.9),
            "{region:?}"
        );
    }
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn fiji_is_covered_on_the_global_grid() {
    let earth = data("terrain/etopo1_global_1deg.tif");
    let command = [
        "coverage",
        &case_file("tables/fiji.csv"),
        earth.to_str().unwrap(),
        "--height-m=2",
        "-o",
        "map.tif",
    ];
    assert_near(&Desk::new().json(&command)["whole_area_km2"], 3600.0, 100.0);
}

#[test]
fn a_region_that_holds_a_pole_is_framed_in_view() {
    let mut studio = Studio::new(default());
    for (pole, reach_m) in [
        (89.9, 30_000.0),
        (-89.95, 30_000.0),
        (89.0, 400_000.0),
        (89.75, 30_000.0),
        (-90.0, 5_000.0),
    ] {
        let region = Region::around(GeoPosition::above_ground(pole, 40.0, 0.0), reach_m);
        assert!(region.north == 90.0 || region.south == -90.0);
        studio.set_camera(GlobeCamera::framing(region));
        studio.settle(|_| ()).unwrap();
        let camera = studio.camera;
        let rim_lat = if pole > 0.0 { region.south } else { region.north };
        let see = move |globe: Globe, cameras: Query<(&Camera, &GlobalTransform)>| {
            let (camera, eye) = cameras.get(camera).unwrap();
            let lon = |twelfths: u8| region.west + region.lon_span() * f64::from(twelfths) / 12.0;
            let place =
                |twelfths| globe.to_world(GeoPosition::above_ground(rim_lat, lon(twelfths), 0.0));
            Vec::from_iter(
                (0..=12)
                    .map(|twelfths| camera.world_to_ndc(eye, place(twelfths)).unwrap().truncate()),
            )
        };
        let rim =
            bevy::ecs::system::RunSystemOnce::run_system_once(studio.world_mut(), see).unwrap();
        let reach = rim.iter().map(|point| point.abs().max_element()).fold(0.0, f32::max);
        assert!((0.5..1.0).contains(&reach), "{pole}: {rim:?}");
    }
}

/// What the middle of the picture shows of a map, from straight above each place.
fn colors_at(live: &mut Live, places: &[GeoPosition]) -> Vec<[u8; 3]> {
    live.finish();
    let app = live.headless();
    app.insert_resource(Inspector::hidden());
    let target = app.target([16, 16]);
    let camera = app.world_mut().spawn((GlobeCamera::default(), Msaa::Off, target.clone())).id();
    let color_at = |place: &GeoPosition| {
        app.world_mut().entity_mut(camera).insert(view(*place, 300.0, 0.0, 90.0));
        app.settle(|_| ()).unwrap();
        app.picture(&target).unwrap().pixels[8 * 16 + 8]
    };
    places.iter().map(color_at).collect()
}

fn over_sea(emitters: Vec<(Emitter, GeoPosition)>, quantity: Quantity) -> Case {
    Case::on_island("sea", PLAIN).with(|case| {
        case.terrain = vec![Heightfield::sea()];
        case.emitters = emitters;
        case.coverage.cells = Cells::new(64, 64, 1);
        case.coverage.view.quantity = quantity;
        case.coverage.view.form = Form::Map { height_m: 2.0 };
    })
}

#[test]
fn a_map_of_sinr_tells_interference_from_no_signal_on_either_backend_and_in_a_picture_file() {
    let at = |lat, lon| GeoPosition::above_ground(lat, lon, 10.0);
    let case = over_sea(
        Vec::from([-71.38, -71.33].map(|lon| (Emitter::new(450.0, 0.01), at(44.05, lon)))),
        Quantity::Sinr,
    );
    let places = [at(44.05, -71.378), at(44.05, -71.355), at(44.29, -71.01)];
    let is_magenta = |[red, green, blue]: [u8; 3]| red > 150 && blue > 150 && green < 120;
    for backend in [Backend::Cpu, Backend::Gpu] {
        let mut live = Live::in_app(crate::support::apps::gpu_app(default()), backend);
        live.show(&case);
        let colors = colors_at(&mut live, &places);
        assert_eq!(
            Vec::from_iter(colors.iter().copied().map(is_magenta)),
            [false, true, false],
            "{backend}: {colors:?}"
        );
        // The values themselves are there everywhere.
        case.assert_agrees(&live.finish());
    }
    let (desk, study) = (Desk::new(), case.study());
    bevy_tropo::formats::export::Export::new(&study, &study.compute(|_| ()).grid, &[])
        .write(&desk.path("map.png"))
        .unwrap();
    let picture = image::open(desk.path("map.png")).unwrap().to_rgba8();
    let [_, between, far] = places.map(|place| {
        picture
            .get_pixel(
                ((place.lon + 71.4) / 0.4 * 64.0) as u32,
                ((44.3 - place.lat) / 0.3 * 64.0) as u32,
            )
            .0
    });
    assert!(is_magenta([between[0], between[1], between[2]]) && between[3] > 100 && far[3] == 0);
}

#[test]
fn the_twenty_first_server_has_the_first_ones_colour_on_the_gpu() {
    let place =
        |index: u8| GeoPosition::above_ground(44.02 + 0.012 * f64::from(index), -71.2, 10.0);
    let case = over_sea(
        (0..22).map(|index| (Emitter::new(450.0, 1.0), place(index))).collect(),
        Quantity::BestServer,
    );
    let mut live = Live::on_gpu(default());
    live.show(&case);
    let colors = colors_at(&mut live, &[0, 19, 20].map(place));
    let difference =
        |a: usize, b: usize| crate::support::studio::mean_difference(&[colors[a]], &[colors[b]]);
    assert!(difference(0, 2) < 3.0 && difference(0, 1) > 20.0, "{colors:?}");
    let shader = include_str!("../../shaders/itm/sum.wgsl");
    let remainders = Vec::from_iter(
        shader.lines().filter(|line| line.contains(" % ") && line.contains("cycle")),
    );
    assert!(
        !remainders.is_empty() && remainders.iter().all(|line| line.contains("1u) % ")),
        "a float's remainder is loose on real GPUs: {remainders:?}"
    );
}

#[test]
fn a_dish_that_points_past_the_path_is_cautioned_of_and_a_presets_dish_is_aimed() {
    let desk = Desk::new();
    let ends = "Low,44,-71,10,5800,30,0,3,3\nHigh,44.02,-71,300,5800,30,180,3,3\n";
    desk.write("dishes.csv", format!("name,lat,lon,mast (m),frequency (MHz),gain (dBi),azimuth,horizontal beamwidth,vertical beamwidth\n{ends}"));
    let link = desk.json(&["link", "dishes.csv", "--from=Low", "--to=High"]);
    assert_mentions(
        &link["warning_messages"],
        &["transmitting antenna does not point", "receiving antenna does not point"],
    );
    let between_places = desk.json(&["link", "--from=44,-71", "--to=43.98,-71", "--preset=wifi"]);
    assert_near(&between_places["gain_dbi"], 24.0, 0.0);
    assert!(!between_places["warning_messages"].to_string().contains("does not point"));
}
