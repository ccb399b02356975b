//! From gates to samples: each at its own place, with the box of air that it stands for.

use std::borrow::Cow;
use std::sync::Arc;

use glam::Vec3;
use rayon::prelude::*;

use super::passes::Tilt;
use super::quantities::{REFLECTIVITY, VELOCITY, can_fold};
use super::sharing::{Outlook, Rivalry};
use super::steps::Member;
use super::{Beam, Gates, Network, RadarView, Ray, Scan, Sweep, Sweeps, unfold};
use crate::FileError;
use crate::field::{Sample, pieces};
use crate::geo::GeoPosition;

/// Sweeps further apart than twice this leave a real hole between them.
const MOST_REACH_DEG: f32 = 3.0;
/// No echo comes from higher. Noise and the sun do.
const CEILING_M: f64 = 30_000.0;
/// A map's gates fill their boxes as if these were this thick, which makes them opaque.
const MAP_THICKNESS_M: f32 = 150_000.0;
/// Over a map, the volume is thinned so that the map shows through.
const SHARE_OVER_MAP: f32 = 0.3;

/// One sweep's moment as it is drawn.
pub(super) struct Cut<'a> {
    pub sweep: &'a Sweep,
    /// Its place among the tilts of its volume.
    pub tilt: usize,
    pub measured: &'a Gates,
    /// Unfolded, if the view says so.
    pub gates: Cow<'a, Gates>,
    pub from_m: f32,
    /// How far it stands for the air below and above its rays.
    pub reach_deg: [f32; 2],
    is_map: bool,
    share: f32,
}

impl Cut<'_> {
    /// With the storm's motion taken out.
    pub fn value(&self, ray: usize, gate: usize, view: &RadarView) -> Option<f32> {
        let (value, Ray { azimuth_deg, elevation_deg }) =
            (self.gates.value(ray, gate)?, self.sweep.rays[ray]);
        let motion = view.storm_motion.filter(|_| self.gates.is_radial_velocity);
        Some(motion.map_or(value, |storm| {
            value
                + storm.speed_m_s
                    * (azimuth_deg - storm.from_deg).to_radians().cos()
                    * elevation_deg.to_radians().cos()
        }))
    }

    /// The same, but NaN for a range-folded gate if those are wanted.
    fn drawn_value(&self, ray: usize, gate: usize, request: &GateRequest) -> Option<f32> {
        self.value(ray, gate, &request.view).or_else(|| {
            (request.with_range_folded && self.measured.is_range_folded(ray, gate))
                .then_some(f32::NAN)
        })
    }
}

/// Which of a radar's gates become samples.
#[derive(Clone, Copy)]
pub(crate) struct GateRequest {
    pub view: RadarView,
    /// About how many samples there may be at most.
    pub most: usize,
    /// Whether range-folded gates do, with NaN as their value.
    pub with_range_folded: bool,
}

impl Network {
    fn sweeps(&self, view: &RadarView) -> Sweeps {
        let is_reflectivity =
            self.quantity() == REFLECTIVITY.0 || self.units().eq_ignore_ascii_case("dBZ");
        if view.sweeps == Sweeps::Usual && !is_reflectivity {
            Sweeps::One(-90.0)
        } else {
            view.sweeps
        }
    }

    /// The tilt that is drawn alone, if one is.
    pub(super) fn only_tilt(&self, tilts: &[Tilt], view: &RadarView) -> Option<usize> {
        let Sweeps::One(wanted_deg) = self.sweeps(view) else { return None };
        let away_deg = |index: &usize| (tilts[*index].elevation_deg - wanted_deg).abs();
        (0..tilts.len()).min_by(|a, b| away_deg(a).total_cmp(&away_deg(b)))
    }

    /// From the lowest up.
    pub(super) fn cuts<'a>(
        &self,
        scan: &'a Scan,
        tilts: &[Tilt],
        view: &RadarView,
    ) -> Vec<Cut<'a>> {
        let sweeps = self.sweeps(view);
        let only = self.only_tilt(tilts, view);
        let mut cuts = Vec::new();
        // Unfolding builds on the sweeps below, so those are kept until it is done.
        for (index, tilt) in
            tilts.iter().enumerate().take(only.map_or(tilts.len(), |only| only + 1))
        {
            let half_gap_deg = |other: usize| {
                Some(0.5 * (tilts[other].elevation_deg - tilt.elevation_deg).abs())
                    .filter(|gap_deg| *gap_deg < 90.0)
            };
            let [below, above] =
                [index.checked_sub(1), Some(index + 1).filter(|next| *next < tilts.len())]
                    .map(|neighbour| half_gap_deg(neighbour?));
            let half_beam_deg = 0.5 * scan.beam_width_deg;
            let reach_deg = [
                below.unwrap_or(half_beam_deg.min(above.unwrap_or(90.0))),
                above.or(below).unwrap_or(half_beam_deg),
            ];
            for &(sweep, from_m) in &tilt.sweeps {
                let Some((sweep, gates)) = scan
                    .sweeps
                    .get(sweep)
                    .and_then(|found| Some((found, found.gates(self.quantity())?)))
                else {
                    continue;
                };
                let is_map =
                    only.is_some() || sweeps == Sweeps::Usual && (index == 0 || sweep.is_upright());
                let share = if sweeps == Sweeps::Usual && !is_map { SHARE_OVER_MAP } else { 1.0 };
                let reach_deg = reach_deg.map(|angle_deg| angle_deg.min(MOST_REACH_DEG));
                cuts.push(Cut {
                    tilt: index,
                    sweep,
                    measured: gates,
                    gates: Cow::Borrowed(gates),
                    from_m,
                    reach_deg,
                    is_map,
                    share,
                });
            }
        }
        if view.unfold && can_fold(self.quantity()) {
            let all: Vec<_> = cuts.iter().map(|cut| (cut.sweep, cut.measured)).collect();
            for (gates, cut) in unfold::volume(&all, view).into_iter().zip(&mut cuts) {
                gates.into_iter().for_each(|gates| cut.gates = Cow::Owned(gates));
            }
        }
        cuts.retain(|cut| only.is_none_or(|only| cut.tilt == only));
        cuts
    }

    pub(super) fn loaded(&self, step: usize) -> Result<Vec<(Arc<Scan>, &Member)>, FileError> {
        let members = self.members(step).par_iter().filter(|member| !member.pass.tilts.is_empty());
        members.map(|member| Ok((member.stored.whole()?, member))).collect()
    }

    /// Returns the lists, and how many gates along a ray each sample stands for.
    pub(super) fn gate_batches(
        &self,
        step: usize,
        request: &GateRequest,
        take: &(dyn Fn(usize, &[Sample]) + Sync),
    ) -> Result<usize, FileError> {
        let GateRequest { view, most, .. } = *request;
        let scans = self.loaded(step)?;
        let cuts: Vec<Vec<Cut>> = scans
            .par_iter()
            .map(|(scan, member)| self.cuts(scan, &member.pass.tilts, &view))
            .collect();
        let outlooks: Vec<Outlook> = scans
            .iter()
            .zip(&cuts)
            .map(|((scan, _), cuts)| outlook(scan.site.position, cuts))
            .collect();
        // Counting takes a while, and the size of the sweeps alone is mostly enough.
        let all_cuts = Vec::from_iter(cuts.iter().flatten());
        let may_exceed = all_cuts
            .iter()
            .map(|cut| cut.pieces() * cut.sweep.rays.len() * cut.gates.count)
            .sum::<usize>()
            > most;
        let count: usize =
            all_cuts.par_iter().filter(|_| may_exceed).map(|cut| cut.sample_count(request)).sum();
        let gate_step = count.div_ceil(most.max(1)).max(1);
        let rivalries = Vec::from_iter((0..scans.len()).map(|radar| Rivalry::of(radar, &outlooks)));
        let is_along_beam = self.units() == VELOCITY.1;
        let each_cut = cuts.iter().enumerate().flat_map(|(radar, cuts)| {
            cuts.iter().map(move |cut| (radar, cut, cut.sweep.steps_deg()))
        });
        let runs: Vec<_> = each_cut
            .flat_map(|cut| (0..cut.1.sweep.rays.len()).step_by(32).map(move |first| (cut, first)))
            .collect();
        runs.into_par_iter().enumerate().for_each_init(Vec::new, |samples, (number, run)| {
            let ((radar, cut, steps_deg), first) = run;
            samples.clear();
            for ray in first..cut.sweep.rays.len().min(first + 32) {
                cut.each_sample(
                    &scans[radar].0,
                    (ray, gate_step),
                    steps_deg,
                    request,
                    |mut sample| {
                        sample.share *= rivalries[radar].share(&sample, cut.is_map, is_along_beam);
                        samples.extend((sample.share > 1e-3).then_some(sample));
                    },
                );
            }
            take(number, samples);
        });
        Ok(gate_step)
    }
}

impl Cut<'_> {
    /// How many samples a gate may become.
    fn pieces(&self) -> usize {
        if self.is_map { 1 } else { pieces(self.reach_deg[0], self.reach_deg[1]).count() }
    }

    fn sample_count(&self, request: &GateRequest) -> usize {
        let on_ray = |ray: usize| {
            (0..self.gates.count)
                .filter(|gate| self.drawn_value(ray, *gate, request).is_some())
                .count()
        };
        self.pieces() * (0..self.sweep.rays.len()).map(on_ray).sum::<usize>()
    }

    fn each_sample(
        &self,
        scan: &Scan,
        (ray, gate_step): (usize, usize),
        [turn_deg, rise_deg]: [f32; 2],
        request: &GateRequest,
        mut take: impl FnMut(Sample),
    ) {
        let (pointing, spacing_m) = (self.sweep.rays[ray], self.gates.spacing_m * gate_step as f32);
        let is_upright = rise_deg > turn_deg;
        let (width_rad, [below, above]) = match is_upright {
            true => (scan.beam_width_deg.to_radians(), [0.5 * rise_deg; 2]),
            false => (
                turn_deg.clamp(0.05, 5.0).to_radians()
                    * pointing.elevation_deg.to_radians().cos().abs().max(0.05),
                self.reach_deg,
            ),
        };
        for (offset_deg, height_deg) in
            pieces(below, above).take(if self.is_map { 1 } else { usize::MAX })
        {
            let beam = Beam::new(
                scan.site.position,
                Ray { elevation_deg: pointing.elevation_deg + offset_deg, ..pointing },
            );
            for gate in (gate_step / 2..self.gates.count).step_by(gate_step) {
                let Some(value) = self.drawn_value(ray, gate, request) else { continue };
                let range_m = self.gates.range_m(gate);
                let (at, [along, right, over]) = beam.at(range_m.into());
                if range_m <= self.from_m || !(-1000.0..CEILING_M).contains(&at.height_m) {
                    continue;
                }
                let (mut size_m, mut share) = (
                    Vec3::new(spacing_m, range_m * width_rad, range_m * height_deg.to_radians()),
                    self.share,
                );
                if self.is_map {
                    let across = if is_upright { 1 } else { 2 };
                    size_m[across] = 0.1 * spacing_m;
                    share = MAP_THICKNESS_M / size_m[across];
                }
                let edges_m = [along * size_m.x, right * size_m.y, over * size_m.z];
                take(Sample {
                    lat: at.lat,
                    lon: at.lon,
                    altitude_m: at.height_m as f32,
                    value,
                    edges_m,
                    share,
                });
            }
        }
    }
}

fn outlook(antenna: GeoPosition, cuts: &[Cut]) -> Outlook {
    let slope = |cut: Option<&Cut>, side: usize| {
        cut.map_or(0.0, |cut| {
            (cut.sweep.elevation_deg() + [-1.0, 1.0][side] * cut.reach_deg[side])
                .min(89.0)
                .to_radians()
                .tan()
        })
    };
    let reach_m = cuts.iter().map(|cut| cut.gates.reach_m()).fold(0.0, f32::max);
    let sectors: Option<Vec<_>> = cuts.iter().map(|cut| cut.sweep.sector()).collect();
    let sector = sectors.into_iter().flatten().max_by(|a, b| a.width_deg.total_cmp(&b.width_deg));
    Outlook { antenna, reach_m, sector, slopes: [slope(cuts.first(), 0), slope(cuts.last(), 1)] }
}
