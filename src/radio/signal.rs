//! What a receiver gets. Its links are defined as a coverage's cells are, but their profiles are
//! read straight from the ground, so that a receiver can go anywhere at no cost in memory.

use bevy::prelude::*;

use super::sites::{Emitters, NamedEmitter};
use crate::coverage::antenna::Aim;
use crate::coverage::engine::source::{LOWEST_ANTENNA_M, PlacedEmitter, Source};
use crate::coverage::engine::surface::{FLAT_SPACING_M, extent_of_paths};
use crate::coverage::models::Model;
use crate::coverage::{
    Antenna, Caveats, Coverage, PropagationModels, Reception, leaving_slope, total_dbm,
};
use crate::field::Mosaic;
use crate::geo::{GeoPosition, Site};
use crate::invalid::{Invalid, Within};

/// The ground is sampled, so what stands on it may seem this far below it.
const GROUND_TOLERANCE_M: f64 = 1.0;

/// What a [`RadioReceiver`](super::RadioReceiver) gets.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Signal {
    /// The sum, in milliwatts, of the emitters that count; `None` if none does.
    pub total_dbm: Option<f64>,
    /// Each emitter that is switched on: first those in the band, from the strongest down.
    pub receptions: Vec<(Entity, Reception)>,
    /// What was assumed or left out, and where the model is used beyond its validated range, in words.
    pub warnings: Vec<String>,
}

impl Signal {
    /// The strongest emitter that counts.
    pub fn best(&self) -> Option<(Entity, &Reception)> {
        let (emitter, reception) = self.receptions.first()?;
        reception.counts.then_some((*emitter, reception))
    }

    /// What one emitter delivers.
    pub fn of(&self, emitter: Entity) -> Option<&Reception> {
        self.receptions
            .iter()
            .find(|(entity, _)| *entity == emitter)
            .map(|(_, reception)| reception)
    }
}

pub struct Inputs {
    pub entity: Entity,
    pub position: GeoPosition,
    pub antenna: Antenna,
    /// Its region is the receiver's place.
    pub conditions: Coverage,
    pub emitters: Emitters,
    pub models: PropagationModels,
    pub ground: Mosaic,
}

impl Inputs {
    pub fn signal(&self) -> Result<Signal, Invalid> {
        let _span = info_span!("radio receiver").entered();
        let model = self.models.resolve(&self.conditions.model)?;
        self.position.validate().within("position")?;
        self.conditions.validate_conditions()?;
        self.antenna.validate().within("antenna")?;

        let (mut receptions, mut warnings, mut has_gaps) = (Vec::new(), Vec::new(), false);
        for NamedEmitter { name, placed } in self.emitters.iter() {
            let entity = Entity::from_bits(placed.id);
            if entity != self.entity && placed.emitter.enabled {
                match self.reception(receptions.len(), placed, &model, &mut has_gaps) {
                    Ok(reception) => receptions.push((entity, reception)),
                    Err(invalid) => warnings.push(format!("{name} is left out: {invalid}")),
                }
            }
        }
        receptions.sort_by(|(_, a), (_, b)| {
            b.counts.cmp(&a.counts).then(b.power_dbm.total_cmp(&a.power_dbm))
        });

        let ground_m = self.ground.height_m(self.position.lat, self.position.lon).unwrap_or(0.0);
        let depth_m = -self.position.clearance_m(ground_m);
        if depth_m > GROUND_TOLERANCE_M {
            warnings.push(format!(
                "the receiver is {depth_m:.1} m below ground, and is computed {LOWEST_ANTENNA_M} m above it"
            ));
        }
        if has_gaps {
            warnings.push("part of a path has no ground, and is taken as sea level".to_owned());
        }
        let all = Vec::from_iter(receptions.iter().map(|(_, reception)| *reception));
        let caveats: Caveats =
            all.iter().filter(|heard| heard.counts).map(|heard| heard.caveats).collect();
        let outside =
            |caveat| format!("outside the validated range of {}: {caveat}", model.title());
        warnings.extend(caveats.describe_for(&model.limits).into_iter().map(outside));
        Ok(Signal { total_dbm: total_dbm(&all), receptions, warnings })
    }

    fn reception(
        &self,
        index: usize,
        placed: &PlacedEmitter,
        model: &Model,
        has_gaps: &mut bool,
    ) -> Result<Reception, Invalid> {
        let (conditions, region) = (&self.conditions, &self.conditions.region);
        Source::check(&placed.emitter, placed.position, conditions, model)?;
        let ground = self.ground.within(&extent_of_paths(region, [placed.position]));
        let finest_m = ground.land().next().map_or(FLAT_SPACING_M, |field| field.spacing_m());
        let step_m = conditions.profile_step_m.unwrap_or(finest_m.max(1.0));

        let source = Source::new(index, placed, conditions, model, |lat, lon| {
            ground.height_m(lat, lon).unwrap_or(0.0)
        })?;
        let site = Site::new(self.position.lat, region.unwrap_lon(self.position.lon));
        let (spacing_m, elevations_m) = source.profile(&site, step_m, |lat, lon| {
            let height_m = ground.height_m(lat, lon);
            *has_gaps |= height_m.is_none();
            height_m.unwrap_or(0.0)
        });
        ground.check().map_err(|error| Invalid::new("terrain", error.to_string()))?;
        let ground_m = elevations_m[elevations_m.len() - 1];
        let height_m = self.position.clearance_m(ground_m).max(LOWEST_ANTENNA_M);
        let mut reception = source.reception(model, &site, height_m, spacing_m, &elevations_m)?;
        if let Some(aim) = Aim::new(&self.antenna, placed.emitter.polarization) {
            let rise_m = source.ground_m + source.link.tx_height_m - ground_m - height_m;
            let slope = leaving_slope(&reception.prediction, 1, rise_m);
            reception.power_dbm += aim.gain_db(site.heading_to(&source.site).extend(slope));
        }
        Ok(reception)
    }
}
