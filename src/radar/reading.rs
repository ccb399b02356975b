//! The gates over a place, and whole sweeps.

use super::gates::Cut;
use super::quantities::can_fold;
use super::{Beam, Gates, Network, RadarView, Scan, Sweep, Sweeps};
use crate::FileError;
use crate::field::Moment;
use crate::geo::{GeoPosition, distance_m, wrap_degrees};

/// One gate, as its radar measured it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GateReading {
    /// The radar's name.
    pub site: String,
    /// Of its centre, above sea level.
    pub position: GeoPosition,
    /// Along the beam.
    pub range_m: f32,
    /// Of its ray, clockwise from north.
    pub azimuth_deg: f32,
    /// Of its ray.
    pub elevation_deg: f32,
    /// As it is drawn: unfolded, and less the storm's motion, if the view says so. `None` for no echo,
    /// and where the range is folded.
    pub value: Option<f32>,
    /// As it was measured, and as its file has it.
    pub stored_value: Option<f32>,
    /// Whether echoes from several ranges overlie one another here, so that there is no value.
    pub is_range_folded: bool,
    /// When its sweep began.
    pub time: Moment,
    /// The nominal elevation of its sweep, or its ray's if the sweep is upright.
    pub tilt_deg: f32,
    /// The speed at which a velocity folds here. `None` if that is unknown, if the file's velocities
    /// are unfolded already, and for other moments.
    pub nyquist_m_s: Option<f32>,
    /// Whether it is a velocity that was not unfolded, since the gates around it show no wind.
    pub is_noise: bool,
    pub(super) antenna: GeoPosition,
    pub(super) beam_width_m: f32,
    /// True for all unless the view names one sweep.
    pub(super) is_of_chosen_sweep: bool,
}

impl Network {
    /// Of each sweep of each radar, the gate that is over a place at a step, from the lowest up.
    pub fn column(
        &self,
        lat: f64,
        lon: f64,
        step: usize,
        view: &RadarView,
    ) -> Result<Vec<GateReading>, FileError> {
        let (place, mut readings) = (GeoPosition::above_sea_level(lat, lon, 0.0), Vec::new());
        let all_sweeps = RadarView { sweeps: Sweeps::All, ..*view };
        for (scan, member) in self.loaded(step)? {
            let azimuth_deg = Beam::aimed(scan.site.position, place).0.azimuth_deg;
            let ground_m = distance_m(scan.site.position, place);
            let is_one = matches!(view.sweeps, Sweeps::One(_));
            let chosen = self.only_tilt(&member.pass.tilts, view).filter(|_| is_one);
            for cut in self.cuts(&scan, &member.pass.tilts, &all_sweeps) {
                let rays = cut.rays_towards(azimuth_deg, scan.beam_width_deg).into_iter();
                let is_of_chosen_sweep = chosen.is_none_or(|tilt| tilt == cut.tilt);
                let gates = rays.filter_map(|ray| cut.reading(&scan, ray, ground_m, view));
                readings.extend(gates.map(|gate| GateReading { is_of_chosen_sweep, ..gate }));
            }
        }
        readings.sort_by(|a, b| a.position.height_m.total_cmp(&b.position.height_m));
        Ok(readings)
    }

    /// Every sweep of a step, radar by radar from the lowest up, each with this quantity's gates:
    /// unfolded if they are velocities and the view says so, but with the storm's motion left in.
    pub fn unfolded(
        &self,
        step: usize,
        view: &RadarView,
    ) -> Result<Vec<(Sweep, Gates)>, FileError> {
        let (all_sweeps, mut sweeps) = (RadarView { sweeps: Sweeps::All, ..*view }, Vec::new());
        for (scan, member) in self.loaded(step)? {
            let cuts = self.cuts(&scan, &member.pass.tilts, &all_sweeps).into_iter();
            sweeps.extend(cuts.map(|cut| (cut.sweep.clone(), cut.gates.into_owned())));
        }
        Ok(sweeps)
    }
}

impl Cut<'_> {
    fn rays_towards(&self, azimuth_deg: f32, beam_width_deg: f32) -> Vec<usize> {
        if !self.sweep.is_upright() {
            return Vec::from_iter(self.sweep.ray_towards(azimuth_deg, beam_width_deg));
        }
        let is_towards = |ray: &usize| {
            let aside_deg = wrap_degrees((self.sweep.rays[*ray].azimuth_deg - azimuth_deg).into());
            aside_deg.abs() < beam_width_deg.into()
        };
        (0..self.sweep.rays.len()).filter(is_towards).collect()
    }

    /// Of the ray's gate that is over a distance along the ground.
    fn reading(
        &self,
        scan: &Scan,
        ray: usize,
        ground_m: f64,
        view: &RadarView,
    ) -> Option<GateReading> {
        let (sweep, gates, pointing) = (self.sweep, self.measured, self.sweep.rays[ray]);
        if gates.blanked_rays.contains(&ray) {
            return None;
        }
        let along_m = Beam::range_over_m(pointing.elevation_deg, ground_m) as f32 - gates.first_m;
        let gate = Some((along_m / gates.spacing_m).round())
            .filter(|gate| (0.0..gates.count as f32).contains(gate))? as usize;
        let range_m = Some(gates.range_m(gate)).filter(|range_m| *range_m > self.from_m)?;
        Some(GateReading {
            site: scan.site.name.clone(),
            position: scan.place(pointing, range_m),
            range_m,
            azimuth_deg: pointing.azimuth_deg,
            elevation_deg: pointing.elevation_deg,
            value: self.value(ray, gate, view),
            stored_value: gates.value(ray, gate),
            is_range_folded: gates.is_range_folded(ray, gate),
            time: sweep.start,
            tilt_deg: if sweep.is_upright() { pointing.elevation_deg } else { sweep.tilt_deg() },
            nyquist_m_s: sweep.ray_nyquist_m_s(ray, view).filter(|_| can_fold(&gates.quantity)),
            is_noise: self.gates.is_noise(ray, gate),
            antenna: scan.site.position,
            beam_width_m: range_m * scan.beam_width_deg.to_radians(),
            is_of_chosen_sweep: true,
        })
    }
}
