//! One emitter's signal at one place: the definition that the fast kernels are held to.

use std::sync::Arc;

use super::engine::source::{LOWEST_ANTENNA_M, Source};
use super::engine::surface::profile::TerrainProfile;
use super::engine::surface::{Surface, extent_of_paths};
use super::models::{Model, check_loss};
use super::view::DBUV_AT_ONE_W_PER_M2;
use super::{Caveats, Quantity, RadioPath, Study};
use crate::geo::{GeoPosition, Region, Site};
use crate::invalid::Invalid;
use crate::itm::{Horizons, Link, Prediction};

/// What one emitter delivers to one place.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reception {
    /// The emitter's place among those that the study was given, from 0.
    pub emitter: usize,
    /// The received power.
    pub power_dbm: f64,
    /// The field, whatever receives it.
    pub field_dbuv_per_m: f64,
    /// The model's loss, with the free-space part taken over the slant distance.
    pub loss_db: f64,
    /// The emitter's gain in the direction in which the path leaves it.
    pub gain_dbi: f64,
    /// That direction, clockwise from true north.
    pub azimuth_deg: f64,
    /// That direction, up from level: at the receiver, or at the horizon if that hides it.
    pub elevation_deg: f64,
    /// Whether the emitter is switched on and in the band, and so counts towards the total.
    pub counts: bool,
    /// How the link lies outside the range in which the model was validated.
    pub caveats: Caveats,
    /// ITM's answer, with its warnings and intermediate values. Under another model it holds that
    /// model's loss and no warnings, with the path's geometry as ITM measures it.
    pub prediction: Prediction,
}

/// The sum, taken in milliwatts, of the receptions that count; `None` if none does.
pub fn total_dbm(receptions: &[Reception]) -> Option<f64> {
    sum_db(
        receptions.iter().filter(|reception| reception.counts).map(|reception| reception.power_dbm),
    )
}

fn sum_db(levels_db: impl Iterator<Item = f64>) -> Option<f64> {
    Some(10.0 * levels_db.map(|db| 10f64.powf(db / 10.0)).reduce(|a, b| a + b)?.log10())
}

impl Study {
    /// Each emitter's signal at a place, in the order in which the emitters were given. The place
    /// may be outside the region. Below ground there is no signal, and the list is empty.
    pub fn receptions(&self, at: GeoPosition) -> Result<Vec<Reception>, Invalid> {
        at.validate()?;
        self.receptions_over(&self.surface_reaching(&[at]), at)
    }

    pub(super) fn receptions_over(
        &self,
        surface: &Surface,
        at: GeoPosition,
    ) -> Result<Vec<Reception>, Invalid> {
        let site = self.site(at);
        let clearance_m = at.clearance_m(surface.height_m(site.lat, site.lon));
        surface.check_reads()?;
        if clearance_m < 0.0 {
            return Ok(Vec::new());
        }
        let reception = |source: &Source| {
            let profile = self.profile_over(surface, source, &site)?;
            source.reception(&self.model, &site, clearance_m, &profile)
        };
        self.sources.iter().map(reception).collect()
    }

    /// The view's quantity at a place, from its [receptions](Self::receptions).
    pub fn value(&self, receptions: &[Reception]) -> Option<f64> {
        let all = || self.sources.iter().zip(receptions).filter(|(source, _)| source.counts);
        let wanted = || all().filter(|(source, _)| source.is_wanted);
        let strongest = self.best_server(receptions)?;
        let receiver = self.coverage.receiver;
        let field_dbuv = || sum_db(wanted().map(|(_, reception)| reception.field_dbuv_per_m));
        match self.coverage.view.quantity {
            Quantity::Power => sum_db(wanted().map(|(_, reception)| reception.power_dbm)),
            Quantity::FieldStrength => field_dbuv(),
            Quantity::PowerDensity => {
                Some(10f64.powf((field_dbuv()? - DBUV_AT_ONE_W_PER_M2) / 10.0))
            }
            Quantity::BestServer => (strongest.power_dbm >= receiver.sensitivity_dbm)
                .then_some(strongest.emitter as f64 + 1.0),
            Quantity::Margin => Some(strongest.power_dbm - receiver.sensitivity_dbm),
            Quantity::LineOfSight => Some(
                wanted()
                    .filter(|(_, reception)| reception.prediction.horizons == Horizons::Clear)
                    .count() as f64,
            ),
            Quantity::Sinr => {
                let ratio_db = |(server, signal): (&Source, &Reception)| {
                    let rivals = all()
                        .filter(|(rival, _)| {
                            rival.channel == server.channel && rival.id != server.id
                        })
                        .map(|(_, reception)| reception.power_dbm);
                    Some(signal.power_dbm - sum_db(rivals.chain([receiver.noise_dbm()]))?)
                };
                wanted().filter_map(ratio_db).reduce(f64::max)
            }
        }
    }

    /// The strongest of a place's receptions that the view shows.
    pub fn best_server<'a>(&self, receptions: &'a [Reception]) -> Option<&'a Reception> {
        let wanted = self.sources.iter().zip(receptions).filter(|(source, _)| source.is_wanted);
        wanted
            .map(|(_, reception)| reception)
            .rev()
            .max_by(|a, b| a.power_dbm.total_cmp(&b.power_dbm))
    }

    /// The spacing and the elevations of the profile from the emitter with this index to a place.
    pub fn profile(&self, emitter: usize, to: GeoPosition) -> Result<(f64, Vec<f64>), Invalid> {
        to.validate()?;
        let source = self.sources.iter().find(|source| source.index == emitter);
        let source = source.ok_or_else(|| Invalid::new("emitter", "is not in the study"))?;
        let profile = self.profile_over(&self.surface_reaching(&[to]), source, &self.site(to))?;
        Ok((profile.spacing_m, profile.elevations_m))
    }

    /// With its longitude counted as the region's are.
    pub(super) fn site(&self, at: GeoPosition) -> Site {
        Site::new(at.lat, self.coverage.region.unwrap_lon(at.lon))
    }

    /// A box that holds the study's paths, and those to some more places.
    pub(super) fn extent_reaching(&self, places: &[GeoPosition]) -> Region {
        let sites = self
            .sources
            .iter()
            .map(|source| GeoPosition::above_ground(source.site.lat, source.site.lon, 0.0));
        extent_of_paths(&self.coverage.region, sites.chain(places.iter().copied()))
    }

    /// The study's own surface, or another if that does not hold the paths to the places.
    pub(super) fn surface_reaching(&self, places: &[GeoPosition]) -> Arc<Surface> {
        let extent = self.extent_reaching(places);
        if self.surface.holds(&extent) {
            return self.surface.clone();
        }
        Arc::new(Surface::for_few_paths(self.surface.ground(), &self.coverage.region, extent))
    }

    pub(super) fn profile_over(
        &self,
        surface: &Surface,
        source: &Source,
        to: &Site,
    ) -> Result<TerrainProfile, Invalid> {
        let profile = surface.profile(&source.site, to, self.coverage.profile_step_m);
        surface.check_reads().map(|()| profile)
    }
}

impl Source {
    pub(crate) fn reception(
        &self,
        model: &Model,
        to: &Site,
        clearance_m: f64,
        profile: &TerrainProfile,
    ) -> Result<Reception, Invalid> {
        let link = Link { rx_height_m: clearance_m.max(LOWEST_ANTENNA_M), ..self.link };
        let crests = if profile.details.is_empty() { Vec::new() } else { profile.crests(&link) };
        let even = RadioPath::new(link, profile.spacing_m, &profile.elevations_m);
        let path = RadioPath { crests: &crests, ..even };
        let loss = model.loss(&path)?;
        check_loss(loss.loss_db, &path, link.rx_height_m)?;
        let (loss_db, prediction, rise_m) = (loss.loss_db, loss.prediction(&path), path.rise_m());
        let caveats = Caveats::of_path(&path, &prediction, &model.limits);

        let (heading, slope) = (self.site.heading_to(to), leaving_slope(&prediction, 0, rise_m));
        let pattern_db = self.aim.as_ref().map_or(0.0, |aim| aim.gain_db(heading.extend(slope)));
        Ok(Reception {
            emitter: self.index,
            power_dbm: self.budget_dbm + pattern_db - loss_db,
            field_dbuv_per_m: self.field_dbuv + pattern_db - loss_db,
            loss_db,
            gain_dbi: self.peak_gain_dbi + pattern_db,
            azimuth_deg: heading.x.atan2(heading.y).to_degrees().rem_euclid(360.0),
            elevation_deg: slope.atan().to_degrees(),
            counts: self.counts,
            caveats,
            prediction,
        })
    }
}

/// The slope at which a path leaves one of its ends, when the other antenna is `rise_m` higher.
pub(crate) fn leaving_slope(prediction: &Prediction, end: usize, rise_m: f64) -> f64 {
    match prediction.horizons {
        Horizons::Clear => {
            rise_m / prediction.distance_m
                - 0.5 * prediction.distance_m / prediction.effective_earth_radius_m
        }
        _ => prediction.horizon_angle_rad[end],
    }
}
