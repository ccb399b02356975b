//! One cloud, drawn as a grid or as samples, against rays that the CPU marches through its formula.

use bevy::math::DVec3;
use bevy::prelude::*;
use bevy_tropo::color::{ColorStop, OpacityStop};
use bevy_tropo::field::Sample;
use bevy_tropo::headless::Adapter;
use bevy_tropo::prelude::*;
use rayon::prelude::*;

use super::studio::{REGION, REGION_SIZE_M, Studio};
use super::{Finding, Outcome};

const TOP_M: f64 = 10e3;
const DISTANCE_M: f64 = 26e3;
const EXTINCTION_PER_KM: f32 = 0.4;
const STEP_M: f64 = 100.0;
/// In 255ths: over the pixels that see the cloud, and at any one.
const MOST_MEAN_ERROR: f64 = 2.0;
const MOST_ERROR: f64 = 12.0;

/// From 0 to 1: two unequal lumps, which fade out within the region. The place is above sea level.
fn density(at: GeoPosition) -> f32 {
    let share = DVec3::new(
        (at.lon - REGION.west) / REGION.lon_span(),
        (at.lat - REGION.south) / REGION.lat_span(),
        at.height_m / TOP_M,
    );
    let lump = |center: [f64; 3], radii: [f64; 3]| {
        (1.0 - ((share - DVec3::from(center)) / DVec3::from(radii)).length_squared())
            .max(0.0)
            .powi(2)
    };
    (lump([0.35, 0.4, 0.5], [0.33, 0.36, 0.48]) + 0.6 * lump([0.72, 0.7, 0.4], [0.25, 0.28, 0.35]))
        as f32
}

fn transfer() -> TransferFunction {
    let mut transfer = TransferFunction::default();
    transfer.range = Some((0.0, 1.0));
    transfer.extinction_per_km = Some(EXTINCTION_PER_KM);
    transfer.colors = vec![ColorStop(0.0, [60, 140, 255]), ColorStop(1.0, [255, 200, 60])];
    transfer.opacity = vec![OpacityStop(0.0, 0.0), OpacityStop(1.0, 1.0)];
    transfer
}

fn cloud(side: usize) -> Outcome<Grid> {
    let levels = Levels::even(0.0, TOP_M, side / 2, Above::SeaLevel)?;
    Ok(Grid::from_fn("cloud", "", Lattice::new(REGION, [side; 2], levels)?, density))
}

pub fn ray_casting(adapter: &Adapter) -> Outcome<Finding> {
    let mut studio = empty_studio(adapter)?;
    let world = studio.app.world_mut();
    let volume = Volume(world.add_asset(cloud(if adapter.is_software { 64 } else { 256 })?));
    world.spawn((volume, transfer()));
    judge(studio)
}

pub fn splats(adapter: &Adapter) -> Outcome<Finding> {
    let grid = cloud(if adapter.is_software { 64 } else { 128 })?;
    let (lattice, [width, length, levels]) = (grid.lattice(), grid.lattice().size());
    let [east_m, north_m] = REGION_SIZE_M;
    let size_m = DVec3::new(east_m / width as f64, north_m / length as f64, TOP_M / levels as f64);
    let cells = (0..lattice.cell_count())
        .map(|index| [index % width, index / width % length, index / width / length]);
    let samples = cells.filter_map(|cell| {
        let (value, at) = (grid.value(cell).filter(|value| *value > 0.0)?, lattice.center(cell));
        Some(Sample::new(at.lat, at.lon, at.height_m as f32, value, size_m.as_vec3()))
    });
    let series = SampleSeries::from_samples("cloud", "", default(), vec![samples.collect()])?;
    let mut studio = empty_studio(adapter)?;
    let world = studio.app.world_mut();
    let splats = Splats(world.add_asset(series));
    world.spawn((splats, transfer()));
    judge(studio)
}

fn empty_studio(adapter: &Adapter) -> Outcome<Studio> {
    let GeoPosition { lat, lon, .. } = REGION.center();
    let mut view = GlobeCamera::looking_at(GeoPosition::above_sea_level(lat, lon, 0.45 * TOP_M));
    view.distance_m = DISTANCE_M;
    view.heading_deg = 340.0;
    view.pitch_deg = 30.0;
    let mut studio = Studio::new(adapter, view)?;
    studio.app.insert_resource(GlobeDisplay::off());
    Ok(studio)
}

/// The light that reaches the eye along a ray, in sRGB.
fn march(ray: Ray3d, origin: &WorldOrigin, transfer: &TransferFunction) -> [u8; 3] {
    let (mut light, mut transmittance) = (Vec3::ZERO, 1.0);
    // The cloud is nowhere further from the focus than half the eye's distance.
    for step in 0..(DISTANCE_M / STEP_M) as u32 {
        let along_m = 0.5 * DISTANCE_M + STEP_M * f64::from(step);
        let value =
            density(origin.to_geo(ray.origin.as_dvec3() + ray.direction.as_dvec3() * along_m));
        if value > 0.0 {
            let color = transfer.sample(value);
            let passed = (-color.alpha * EXTINCTION_PER_KM * STEP_M as f32 / 1000.0).exp();
            light += transmittance * (1.0 - passed) * color.to_vec3();
            transmittance *= passed;
        }
    }
    Srgba::from(LinearRgba::from_vec3(light)).to_u8_array_no_alpha()
}

fn judge(mut studio: Studio) -> Outcome<Finding> {
    let pixels = studio.shoot()?;
    let rays = pixels.iter().map(|pixel| studio.ray(pixel.center)).collect::<Outcome<Vec<_>>>()?;
    let (origin, transfer) = (*studio.app.world().resource::<WorldOrigin>(), transfer());
    let errors = pixels.par_iter().zip(rays).filter_map(|(pixel, ray)| {
        let expected = march(ray, &origin, &transfer);
        let each =
            pixel.srgb.iter().zip(expected).map(|(found, expected)| found.abs_diff(expected));
        ([expected, pixel.srgb] != [[0; 3]; 2]).then(|| each.map(f64::from).sum::<f64>() / 3.0)
    });
    let errors: Vec<f64> = errors.collect();
    let mean = errors.iter().sum::<f64>() / errors.len() as f64;
    let worst = errors.iter().copied().fold(0.0, f64::max);
    let finding = Finding {
        passed: mean <= MOST_MEAN_ERROR && worst <= MOST_ERROR,
        result: format!(
            "{} pixels differ from the CPU's by {mean:.2} of 255 on average, and {worst:.1} at worst",
            errors.len()
        ),
        ..default()
    };
    studio.time(finding.with_figure("mean_error", mean).with_figure("worst_error", worst))
}
