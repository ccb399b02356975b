//! What a frame does not do again: compile, allocate, upload, or follow the display's density.

use bevy::camera::RenderTarget;
use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::render_asset::RenderAssets;
use bevy::render::render_resource::{PipelineCache, Texture};
use bevy::render::texture::GpuImage;
use bevy_tropo::prelude::*;
use bevy_tropo::splat::SplatSelections;
use bevy_tropo::terrain::{TerrainCount, TerrainDetail};

use super::{activity, next_frame, orbit, tight};
use crate::splats::{block, show, tinted};
use crate::support::plumes::{TOWN, even, lumps, over_town};
use crate::support::stage::changed_pixels;
use crate::support::studies::island;
use crate::support::studio::{SIZE, STAGE, Studio, view};

fn pipelines(studio: &Studio) -> usize {
    studio.sub_app(RenderApp).world().resource::<PipelineCache>().pipelines().count()
}

fn texture_bytes(studio: &Studio) -> u64 {
    let images = studio.sub_app(RenderApp).world().resource::<RenderAssets<GpuImage>>();
    let bytes = |texture: &Texture| texture.format().theoretical_memory_footprint(texture.size());
    images.iter().map(|(_, image)| bytes(&image.texture)).sum()
}

#[test]
fn turning_compiles_and_allocates_nothing_and_the_old_pipeline_draws_meanwhile() {
    let mut studio = Studio::new(default());
    let south = Region { south: 43.2, north: 43.5, ..TOWN };
    studio.show([over_town(), lumps(south, [8, 8], even(4000.0, 4), 4.0)]);
    let (town, other) = (studio.volumes[0], studio.volumes[1]);
    studio.world_mut().get_mut::<VolumeStyle>(other).unwrap().isosurfaces =
        vec![Isosurface::at(0.6)];
    show(&mut studio, block(3e3), tinted([255, 0, 0], 0.25));
    let between = GeoPosition::above_sea_level(43.75, -71.2, 9e3);
    studio.insert_resource(tight(0.5, 1.0));
    studio.set_camera(view(between, 100.0, 90.0, 10.0));
    let (empty, compiled) = (studio.shoot(), pipelines(&studio));
    for heading_deg in [180.0, 0.0] {
        studio.set_camera(view(between, 100.0, heading_deg, 10.0));
        assert!(changed_pixels(&studio.shoot(), &empty) > 300);
    }
    orbit(&mut studio);
    let made = activity(&studio).gpu_objects_made();
    orbit(&mut studio);
    assert_eq!((pipelines(&studio), activity(&studio).gpu_objects_made()), (compiled, made));

    studio.insert_resource(tight(1.0, 1.0));
    let unlit = studio.shoot();
    // Taking a picture rests the camera, which forgets its pipeline.
    studio.step().unwrap();
    studio.world_mut().get_mut::<VolumeStyle>(town).unwrap().lighting = true;
    assert!(next_frame(&mut studio).0.pixels == unlit.pixels);
    assert!(pipelines(&studio) > compiled && changed_pixels(&studio.shoot(), &unlit) > 50);
}

#[test]
fn terrain_is_uploaded_within_a_budget_and_detail_follows_logical_pixels() {
    const BUDGET_BYTES: u64 = 2_000_000;
    const TILE_BYTES: u64 = 500_000;
    let mut studio = Studio::new(default());
    let terrain = Terrain(studio.world_mut().add_asset(island(TOWN, 1500.0)));
    studio.world_mut().spawn(terrain);
    studio.world_mut().resource_mut::<TerrainDetail>().upload_bytes_per_frame =
        BUDGET_BYTES as usize;
    let layer = show(&mut studio, block(3e3), tinted([255, 0, 0], 0.25));
    studio
        .set_camera((view(TOWN.center(), 60e3, 20.0, 40.0), RenderLayers::default().union(&STAGE)));
    // The first frame also uploads Bevy's own pictures.
    studio.step().unwrap();
    let mut totals = vec![texture_bytes(&studio)];
    while !activity(&studio).is_idle() {
        studio.step().unwrap();
        totals.push(texture_bytes(&studio));
    }
    let most_bytes = totals.windows(2).map(|pair| pair[1].saturating_sub(pair[0])).max().unwrap();
    let all_bytes = totals[totals.len() - 1] - totals[0];
    assert!(most_bytes < BUDGET_BYTES + TILE_BYTES && all_bytes > 4 * BUDGET_BYTES, "{totals:?}");

    let mut detail_at = |density: u32, scale_factor: f32| {
        let RenderTarget::Image(mut target) = studio.app.target(SIZE.map(|side| density * side))
        else {
            panic!("the target is no image")
        };
        target.scale_factor = scale_factor;
        studio.set_camera(RenderTarget::Image(target));
        studio.settle(|_| ()).unwrap();
        let chosen = studio.world().get::<SplatSelections>(layer).unwrap().of(studio.camera);
        [studio.world().resource::<TerrainCount>().triangles, chosen.unwrap().splats]
    };
    let (plain, dense, large) = (detail_at(1, 1.0), detail_at(2, 2.0), detail_at(2, 1.0));
    assert!(
        plain == dense && large[0] > plain[0] && large[1] > plain[1],
        "{plain:?} {dense:?} {large:?}"
    );
}
