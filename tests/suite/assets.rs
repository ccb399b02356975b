//! Files through Bevy's asset server, as the README's app loads them.

use std::time::Instant;

use bevy::asset::LoadState;
use bevy::prelude::*;
use bevy_tropo::field::MapPicture;
use bevy_tropo::prelude::*;
use bevy_tropo::{globe, splat, terrain, volume};

use crate::elevation::tile_bytes;
use crate::rasters::png;
use crate::support::apps::PATIENCE;
use crate::support::data;
use crate::support::program::{Desk, assert_mentions};

fn load<T: Asset + Clone>(desk: &Desk, name: &'static str) -> Result<T, String> {
    let assets = AssetPlugin { file_path: desk.path("").to_str().unwrap().to_owned(), ..default() };
    let mut app = App::new();
    app.add_plugins((MinimalPlugins, assets, globe::GlobePlugin, terrain::TerrainPlugin));
    app.add_plugins((volume::VolumePlugin, splat::SplatPlugin));
    load_in(&mut app, name)
}

pub fn load_in<T: Asset + Clone>(app: &mut App, name: &'static str) -> Result<T, String> {
    let (server, start) = (app.world().resource::<AssetServer>().clone(), Instant::now());
    let handle = server.load::<T>(name);
    loop {
        assert!(start.elapsed() < PATIENCE, "{name} never came");
        app.update();
        if let LoadState::Failed(error) = server.load_state(&handle) {
            return Err(error.to_string());
        }
        if let Some(asset) = app.world().resource::<Assets<T>>().get(&handle) {
            return Ok(asset.clone());
        }
    }
}

#[test]
fn terrain_and_pictures_load_and_a_faulty_file_is_named() {
    let desk = Desk::new();
    desk.write("N44W072.hgt", tile_bytes(|_, _| 700));
    let ground: Heightfield = load(&desk, "N44W072.hgt").unwrap();
    assert_eq!(ground.height_m(44.5, -71.5), Some(700.0));

    desk.write("2_3_1.png", png(256, |_, _| [200, 90, 0]));
    let region = load::<MapPicture>(&desk, "2_3_1.png").unwrap().region();
    assert!((region.west - 90.0).abs() < 1e-9 && region.south.abs() < 1e-9, "{region:?}");

    desk.write("N01E001.hgt", [0; 1000]);
    assert_mentions(load::<Heightfield>(&desk, "N01E001.hgt").err().unwrap(), &["N01E001.hgt"]);
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn a_radar_file_loads_with_no_ending_and_by_a_label_with_one() {
    let desk = Desk::new();
    let file = data("radar/level2/KLBB20160601_150025_V06_cut1000000");
    desk.write("KLBB20160601_150025_V06", std::fs::read(&file).unwrap());
    desk.write("storm.ar2v", std::fs::read(&file).unwrap());
    for (name, field) in
        [("KLBB20160601_150025_V06", "reflectivity"), ("storm.ar2v#velocity", "velocity")]
    {
        assert_eq!(load::<SampleSeries>(&desk, name).unwrap().name(), field);
    }
}
