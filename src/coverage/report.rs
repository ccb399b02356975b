//! All that a planner asks of one link.

use super::cautions::ONE_RECEIVER;
use super::engine::source::{LOWEST_ANTENNA_M, PlacedEmitter, Source};
use super::link::leaving_slope;
use super::{Emitter, ModelChoice, ModelLimits, Reception, Study};
use crate::geo::GeoPosition;
use crate::invalid::{Invalid, Within};
use crate::itm::{GroundPoint, Horizons};

const LIGHT_SPEED_M_PER_US: f64 = 299.792_458;

/// What is lost between an upright antenna and a level one. In theory it is all; real ones part the two by 20 to 30 dB.
const CROSSED_POLARIZATION_DB: f64 = 20.0;

/// A horizon that is nearer is a wall or a bank, and not the lie of the land.
const NEAR_HORIZON_M: f64 = 200.0;

/// Outside the half-power beam by as much again.
const WORTH_AIMING_DB: f64 = 6.0;

/// A link's terrain, clearance and budget. Pairs are transmitter, then receiver.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LinkReport {
    /// The transmitter.
    pub emitter: Emitter,
    /// Each antenna, with its height above ground as it was computed.
    pub ends: [GeoPosition; 2],
    /// The signal, the loss and the model's own answer.
    pub reception: Reception,
    /// The receiving antenna's gain towards the path, less its own system loss.
    pub receiver_gain_dbi: f64,
    /// What is lost because the receiving antenna's polarisation is not the transmitter's.
    pub polarization_loss_db: f64,
    /// How far each antenna's gain along the path is below its peak.
    pub off_beam_db: [f64; 2],
    /// The frequency of the radio that listens, if a radio does.
    pub listener_mhz: Option<f64>,
    /// The weakest signal that the receiver can use.
    pub sensitivity_dbm: f64,
    /// The receiver's bandwidth.
    pub bandwidth_khz: f64,
    /// The ground above sea level, evenly spaced from one end to the other.
    pub elevations_m: Vec<f64>,
    /// Those, with the points of finer terrain between them; empty if there is none.
    points: Vec<GroundPoint>,
    /// The share of the path that has no elevation, and is taken as sea level.
    pub missing_terrain_share: f64,
    /// What predicted the loss.
    pub model: ModelChoice,
    /// Where that holds.
    pub limits: ModelLimits,
}

impl Study {
    /// The link from any emitter to any place, under this study's conditions and over its terrain.
    ///
    /// The study's receiver listens, unless `listener` lends it another radio's antenna and feeder.
    /// A listener of another band [receives nothing](LinkReport::why_no_link).
    pub fn link(
        &self,
        emitter: &Emitter,
        [from, to]: [GeoPosition; 2],
        listener: Option<&Emitter>,
    ) -> Result<LinkReport, Invalid> {
        let emitter = Emitter { enabled: true, ..emitter.clone() };
        self.model.check_emitter(&emitter)?;
        from.validate().within("from")?;
        to.validate().within("to")?;
        listener.map_or(Ok(()), |listener| self.model.check_emitter(listener)).within("to")?;
        let site = self.site(to);
        let distance_m = self.site(from).distance_m(&site);
        if let Some(end) = self.model.limits.ends_before(distance_m) {
            let cause = format!(
                "is {:.0} km away, but {end}. Are south and west negative?",
                distance_m / 1000.0
            );
            return Err(Invalid::new("to", cause));
        }
        let surface = self.surface_reaching(&[from, to]);
        let placed = PlacedEmitter { id: 0, emitter: emitter.clone(), position: from };
        let source = Source::new(0, &placed, &self.coverage, &self.model, |lat, lon| {
            surface.height_m(lat, lon)
        })?;
        let clearance_m = to.clearance_m(surface.height_m(site.lat, site.lon));
        let profile = self.profile_over(&surface, &source, &site)?;
        if clearance_m < 0.0 {
            return Err(Invalid::new("to", format!("is {:.1} m below ground", -clearance_m)));
        }
        let reception = source.reception(&self.model, &site, clearance_m, &profile)?;
        let mut report = LinkReport {
            off_beam_db: [emitter.gain_dbi - reception.gain_dbi, 0.0],
            emitter,
            ends: [(from, source.link.tx_height_m), (to, clearance_m.max(LOWEST_ANTENNA_M))]
                .map(|(end, height_m)| GeoPosition::above_ground(end.lat, end.lon, height_m)),
            reception,
            receiver_gain_dbi: self.coverage.receiver.gain_dbi,
            polarization_loss_db: 0.0,
            listener_mhz: listener.map(|listener| listener.frequency_mhz),
            sensitivity_dbm: self.coverage.receiver.sensitivity_dbm,
            bandwidth_khz: self.coverage.receiver.bandwidth_khz,
            points: profile.points().filter(|_| !profile.details.is_empty()).collect(),
            elevations_m: profile.elevations_m,
            missing_terrain_share: surface.missing_share(&source.site, &site),
            model: self.model.choice.clone(),
            limits: self.model.limits.clone(),
        };
        if let Some(listener) = listener {
            let (back, [tx_m, rx_m]) = (site.heading_to(&source.site), report.altitudes_m());
            let slope = leaving_slope(&report.reception.prediction, 1, tx_m - rx_m);
            let gain_dbi =
                listener.gains_dbi()(back.x.atan2(back.y).to_degrees(), slope.atan().to_degrees())
                    - listener.system_loss_db;
            if listener.polarization != report.emitter.polarization {
                report.polarization_loss_db = CROSSED_POLARIZATION_DB;
            }
            report.reception.power_dbm +=
                gain_dbi - report.receiver_gain_dbi - report.polarization_loss_db;
            report.receiver_gain_dbi = gain_dbi;
            report.off_beam_db[1] = listener.gain_dbi - listener.system_loss_db - gain_dbi;
        }
        if report.why_no_link().is_some() {
            report.reception.power_dbm = f64::NEG_INFINITY;
        }
        Ok(report)
    }
}

impl LinkReport {
    /// The path's length over the ground.
    pub fn distance_m(&self) -> f64 {
        self.reception.prediction.distance_m
    }

    /// Each antenna's height above sea level.
    pub fn altitudes_m(&self) -> [f64; 2] {
        let grounds_m = [self.elevations_m[0], self.elevations_m[self.elevations_m.len() - 1]];
        [0, 1].map(|end| grounds_m[end] + self.ends[end].height_m)
    }

    /// The distance of each of the [elevations](Self::elevations_m) from the transmitter, with it.
    /// Where the terrain is much finer than their spacing, its own points come between them.
    pub fn ground(&self) -> impl DoubleEndedIterator<Item = (f64, f64)> + ExactSizeIterator {
        let has_details = !self.points.is_empty();
        let spacing_m = self.distance_m() / (self.elevations_m.len() - 1) as f64;
        let count = if has_details { self.points.len() } else { self.elevations_m.len() };
        (0..count).map(move |index| match has_details {
            true => (self.points[index].distance_m, self.points[index].elevation_m),
            false => (index as f64 * spacing_m, self.elevations_m[index]),
        })
    }

    /// How far the earth, as refraction curves it, rises over the chord between the ends.
    pub fn bulge_m(&self, along_m: f64) -> f64 {
        along_m * (self.distance_m() - along_m)
            / (2.0 * self.reception.prediction.effective_earth_radius_m)
    }

    /// The straight ray's height over that chord.
    pub fn ray_m(&self, along_m: f64) -> f64 {
        let [tx_m, rx_m] = self.altitudes_m();
        tx_m + (rx_m - tx_m) * along_m / self.distance_m()
    }

    /// The radius of the first Fresnel zone.
    pub fn fresnel_radius_m(&self, along_m: f64) -> f64 {
        let wavelength_m = LIGHT_SPEED_M_PER_US / self.emitter.frequency_mhz;
        (wavelength_m * along_m * (1.0 - along_m / self.distance_m())).max(0.0).sqrt()
    }

    /// The distance of each inner sample, and the ray's height over the ground there.
    fn clearances_m(&self) -> impl Iterator<Item = (f64, f64)> {
        let inner = self.ground().skip(1).take(self.ground().len() - 2);
        inner.map(|(at_m, ground_m)| (at_m, self.ray_m(at_m) - ground_m - self.bulge_m(at_m)))
    }

    /// Where the ground comes nearest to blocking the path, and the ray's clearance there in radii
    /// of the first Fresnel zone. Below 0 it is blocked.
    pub fn tightest(&self) -> (f64, f64) {
        let shares = self
            .clearances_m()
            .map(|(at_m, clearance_m)| (at_m, clearance_m / self.fresnel_radius_m(at_m)));
        shares.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    }

    /// For each end, with the other as it is: the lowest height above ground at which the ray
    /// clears all terrain by this share of the first Fresnel zone.
    pub fn clearing_heights_m(&self, fresnel_share: f64) -> [f64; 2] {
        [0, 1].map(|end| {
            let raises_m = self.clearances_m().map(|(at_m, clearance_m)| {
                let towards_rx = at_m / self.distance_m();
                let leverage = if end == 0 { 1.0 - towards_rx } else { towards_rx };
                (fresnel_share * self.fresnel_radius_m(at_m) - clearance_m) / leverage
            });
            (self.ends[end].height_m + raises_m.fold(f64::MIN, f64::max)).max(0.0)
        })
    }

    /// The distance from the transmitter and the elevation of each end's horizon; `None` if they see each other.
    pub fn horizons(&self) -> Option<[(f64, f64); 2]> {
        let prediction = &self.reception.prediction;
        let [from_tx_m, from_rx_m] = prediction.horizon_distance_m;
        let point = |along_m: f64| {
            let apart_m = |point: &(f64, f64)| (point.0 - along_m).abs();
            let nearest = self.ground().min_by(|a, b| apart_m(a).total_cmp(&apart_m(b)));
            (along_m, nearest.unwrap_or_default().1)
        };
        (prediction.horizons != Horizons::Clear)
            .then(|| [from_tx_m, self.distance_m() - from_rx_m].map(point))
    }

    /// The received power less the sensitivity; minus infinity if [there is no link](Self::why_no_link).
    pub fn margin_db(&self) -> f64 {
        self.reception.power_dbm - self.sensitivity_dbm
    }

    /// Why the radio at the far end receives nothing, whatever the path; `None` if it could.
    pub fn why_no_link(&self) -> Option<String> {
        let (sent_mhz, heard_mhz) = (self.emitter.frequency_mhz, self.listener_mhz?);
        (sent_mhz.max(heard_mhz) > ONE_RECEIVER * sent_mhz.min(heard_mhz)).then(|| {
            format!("a radio for {} MHz cannot receive {} MHz", heard_mhz as f32, sent_mhz as f32)
        })
    }

    /// The link budget, line by line: what it is, its value and its units. With no link, it ends with the path.
    pub fn budget(&self) -> Vec<(&'static str, f64, &'static str)> {
        let Reception { power_dbm, loss_db, gain_dbi, prediction, .. } = self.reception;
        let beyond_db = prediction.loss_db - prediction.free_space_db;
        let mut lines = vec![
            ("Transmitter", 30.0 + 10.0 * self.emitter.power_w.log10(), "dBm"),
            ("System loss", 0.0 - self.emitter.system_loss_db, "dB"),
            ("Gain along the path", gain_dbi, "dBi"),
            ("Free space", beyond_db - loss_db, "dB"),
            ("Terrain and climate", -beyond_db, "dB"),
        ];
        if self.why_no_link().is_some() {
            return lines;
        }
        if self.polarization_loss_db > 0.0 {
            lines.push(("Crossed polarisation", -self.polarization_loss_db, "dB"));
        }
        lines.extend([
            ("Receiver gain", self.receiver_gain_dbi, "dBi"),
            ("Received power", power_dbm, "dBm"),
            ("Sensitivity", self.sensitivity_dbm, "dBm"),
            ("Margin", self.margin_db(), "dB"),
        ]);
        lines
    }

    /// How the two radios fail to match or to face each other, in words.
    fn mismatches(&self) -> Vec<String> {
        if let Some(cause) = self.why_no_link() {
            return vec![format!("there is no link: {cause}")];
        }
        let sent_mhz = self.emitter.frequency_mhz;
        let off_channel = self
            .listener_mhz
            .filter(|heard_mhz| 1000.0 * (heard_mhz - sent_mhz).abs() > 0.5 * self.bandwidth_khz)
            .map(|heard_mhz| {
                format!(
                    "the far radio is on {} MHz, and hears this only if it listens on {} MHz",
                    heard_mhz as f32, sent_mhz as f32
                )
            });
        let crossed = (self.polarization_loss_db > 0.0).then(|| {
            format!(
                "the polarisations are crossed, which is taken to cost {CROSSED_POLARIZATION_DB} dB"
            )
        });
        let ends = ["transmitting", "receiving"].into_iter().zip(self.off_beam_db);
        let unaimed = ends.filter(|(_, loss_db)| *loss_db > WORTH_AIMING_DB).map(|(end, loss_db)| {
            format!("the {end} antenna does not point along the path, which costs {loss_db:.1} dB. Check its azimuth and its tilt")
        });
        off_channel.into_iter().chain(crossed).chain(unaimed).collect()
    }

    /// What stands in the way, in words.
    pub fn describe_path(&self) -> String {
        let (at_m, share) = self.tightest();
        match self.horizons() {
            None if share >= 1.0 => "clear, with the whole first Fresnel zone".to_owned(),
            None => format!(
                "in sight, clear by {:.0} % of the first Fresnel zone at {:.2} km",
                100.0 * share,
                at_m / 1000.0
            ),
            Some([(at_m, top_m), _]) if self.reception.prediction.horizons == Horizons::Single => {
                format!("blocked at {:.2} km, by ground at {top_m:.0} m", at_m / 1000.0)
            }
            Some([(near_m, _), (far_m, _)]) => format!(
                "blocked, with horizons at {:.2} km and {:.2} km",
                near_m / 1000.0,
                far_m / 1000.0
            ),
        }
    }

    /// Reasons to trust it less, in words.
    pub fn warnings(&self) -> Vec<String> {
        let Reception { caveats, prediction, .. } = self.reception;
        let outside = caveats
            .describe_for(&self.limits)
            .into_iter()
            .map(|caveat| format!("outside the validated range: {caveat}"));
        let missing = (self.missing_terrain_share > 0.0).then(|| {
            let pct = (100.0 * self.missing_terrain_share).ceil();
            format!("{pct} % of the path has no elevation, and is taken as sea level")
        });
        let [tx_m, rx_m] = prediction.horizon_distance_m;
        let is_behind_wall = !self.points.is_empty() && tx_m.min(rx_m) < NEAR_HORIZON_M;
        let screened = (is_behind_wall && prediction.horizons == Horizons::Double).then(|| {
            format!(
                "a horizon is only {:.0} m from its antenna. ITM knows one horizon for each end, and so misses any ridge behind it: the true loss may be much greater",
                tx_m.min(rx_m)
            )
        });
        self.mismatches()
            .into_iter()
            .chain(missing)
            .chain(screened)
            .chain(prediction.warnings.describe().map(Into::into))
            .chain(outside)
            .collect()
    }
}
