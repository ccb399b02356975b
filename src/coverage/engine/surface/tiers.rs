//! Sorts terrain of mixed resolution into a base, and patches that are much finer.

use crate::field::{Heightfield, Mosaic};
use crate::geo::Region;

/// Terrain within this ratio of spacings shares a lattice.
pub const ONE_TIER: f64 = 1.5;
/// Terrain that is coarser, such as a weather model's, never sets the step where there is finer.
pub const COARSEST_BASE_M: f64 = 130.0;
/// Terrain that is finer is too costly to stand in for such coarse terrain.
const FINEST_STAND_IN_M: f64 = 20.0;
/// Terrain that is finer shows walls and roofs.
const SURVEY_M: f64 = 5.0;
/// Intervals along each side of an area at which it is asked which terrain shows.
const PROBE_INTERVALS: u32 = 16;

/// Terrain with a spacing below this is a patch in an area; the rest is its base. The base is the
/// coarsest that shows, since coarse terrain that lies wholly under finer is never read.
pub fn patches_below_m(ground: &Mosaic, area: &Region) -> f64 {
    let nearby = ground.within(area);
    let spacings_m = Vec::from_iter(nearby.land().map(Heightfield::spacing_m));
    let Some((&finest_m, &coarsest_m)) = spacings_m.first().zip(spacings_m.last()) else {
        return 0.0;
    };
    if coarsest_m < ONE_TIER * finest_m {
        return 0.0;
    }
    let shares = || (0..=PROBE_INTERVALS).map(|step| f64::from(step) / f64::from(PROBE_INTERVALS));
    let probes = shares().flat_map(|north| shares().map(move |east| area.at(east, north)));
    let showing = probes
        .filter_map(|(lat, lon)| nearby.land().find(|field| field.height_m(lat, lon).is_some()));
    let showing_m = showing.map(Heightfield::spacing_m).reduce(f64::max).unwrap_or(coarsest_m);
    if showing_m <= COARSEST_BASE_M {
        return showing_m / ONE_TIER;
    }
    match spacings_m.iter().rfind(|spacing_m| **spacing_m <= COARSEST_BASE_M) {
        None => 0.0,
        Some(spacing_m) if *spacing_m < FINEST_STAND_IN_M => FINEST_STAND_IN_M,
        Some(spacing_m) => spacing_m / ONE_TIER,
    }
}

/// The same, but a survey over coarser terrain is a patch even where it hides all of that. A short
/// link then finds its walls just as a wide map does.
pub fn insets_below_m(ground: &Mosaic, area: &Region) -> f64 {
    let nearby = ground.within(area);
    let has_coarser = nearby.land().any(|field| field.spacing_m() >= ONE_TIER * SURVEY_M);
    let has_survey = nearby.land().next().is_some_and(|field| field.spacing_m() < SURVEY_M);
    patches_below_m(ground, area).max(if has_survey && has_coarser { SURVEY_M } else { 0.0 })
}

/// Heightfields of one tier that touch or nearly touch.
pub struct Patch {
    pub region: Region,
    /// Finest first.
    pub fields: Vec<Heightfield>,
}

/// Finest first. They do not depend on any study, so all studies read a patch on one lattice.
pub fn patches(ground: &Mosaic, below_m: f64) -> Vec<Patch> {
    let mut patches: Vec<Patch> = Vec::new();
    for field in ground.heightfields().take_while(|field| field.spacing_m() < below_m) {
        let reach = field.region().grown(4.0 * field.spacing_m());
        let joins = |patch: &mut Patch| {
            field.spacing_m() < ONE_TIER * patch.fields[0].spacing_m()
                && reach.intersection(&patch.region).is_some()
        };
        let alone = Patch { region: field.region(), fields: vec![field.clone()] };
        let joined = patches.extract_if(.., joins).chain([alone]).reduce(|mut all, next| {
            all.region = all.region.union(&next.region);
            all.fields.extend(next.fields);
            all
        });
        patches.extend(joined);
    }
    patches.sort_by(|a, b| a.fields[0].spacing_m().total_cmp(&b.fields[0].spacing_m()));
    patches
}
