//! The kernel of a model that has none of its own: it reads each profile once, and asks the model
//! for that column.

use fearless_simd::{Simd, dispatch};

use super::profile::Sampler;
use super::sightline::Sightline;
use super::{Row, RowJob, Stage, level};
use crate::coverage::engine::column::Route;
use crate::coverage::engine::source::LOWEST_ANTENNA_M;
use crate::coverage::engine::sum::{Departure, encode};
use crate::coverage::models::check_loss;
use crate::coverage::{PropagationModel, RadioPath};
use crate::invalid::Invalid;
use crate::itm::GroundPoint;

#[derive(Default)]
struct Scratch {
    sampler: Sampler,
    elevations_m: Vec<f64>,
    crests: Vec<GroundPoint>,
    heights_m: Vec<f64>,
    losses_db: Vec<f64>,
}

pub fn losses(model: &(impl PropagationModel + ?Sized), job: RowJob) -> Result<(), Invalid> {
    let RowJob { row, workspace, codes, departures } = job;
    let scratch: &mut Scratch = workspace.get();
    for (index, route) in row.routes.iter().enumerate() {
        let (column, first_level) = (index * row.stride, route.first_level as usize);
        if first_level >= row.levels_m.len() || row.last_stage == Stage::Route {
            continue;
        }
        let (earth_radius_m, departure) =
            dispatch!(level(), simd => read_profile(simd, &row, route, scratch));
        departures[column] = departure;
        if row.last_stage < Stage::Loss {
            continue;
        }
        let Scratch { elevations_m, crests, heights_m, losses_db, .. } = &mut *scratch;
        let height_m =
            |level_m: &f32| f64::from(level_m - route.level_offset_m).max(LOWEST_ANTENNA_M);
        heights_m.clear();
        heights_m.extend(row.levels_m[first_level..].iter().map(height_m));
        losses_db.clear();
        losses_db.resize(heights_m.len(), f64::NAN);
        let path = RadioPath {
            link: *row.link,
            spacing_m: route.spacing_m.into(),
            elevations_m,
            crests,
            earth_radius_m: earth_radius_m.into(),
        };
        model.column(&path.to_height(heights_m[0]), heights_m, losses_db)?;
        for (offset, (loss_db, height_m)) in losses_db.iter().zip(heights_m.iter()).enumerate() {
            check_loss(*loss_db, &path, *height_m)?;
            codes[(first_level + offset) * row.width + column] = encode(*loss_db as f32);
        }
    }
    Ok(())
}

/// Fills the scratch's elevations and crests. Returns the effective earth radius and the departure.
#[inline(always)]
fn read_profile<S: Simd>(
    simd: S,
    row: &Row,
    route: &Route,
    scratch: &mut Scratch,
) -> (f32, Departure) {
    let ground = scratch.sampler.sample(simd, row, route);
    let elevations_m = &ground.elevations_m[..=route.intervals as usize];
    scratch.elevations_m.clear();
    scratch.elevations_m.extend(elevations_m.iter().copied().map(f64::from));
    scratch.crests.clear();
    scratch.crests.extend(ground.crests.iter().map(|crest| {
        GroundPoint::new(f64::from(crest.at) * f64::from(route.spacing_m), crest.elevation_m.into())
    }));
    let sightline = Sightline::new(simd, row, route, ground);
    (sightline.earth_radius_m, sightline.departure(route))
}
