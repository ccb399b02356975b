//! Any number of radars and scans, as one quantity over time.

use std::sync::Arc;

use super::quantities::{REFLECTIVITY, VELOCITY};
use super::steps::{Member, Step, steps};
use super::stored::Summary;
use super::{Ray, Scan, StoredScan, StormMark, volumes};
use crate::FileError;
use crate::color::Spread;
use crate::field::{SampleSeries, Timeline};
use crate::geo::{GeoPosition, Region};

/// What a layer with detections and no gates is called.
const DETECTIONS: &str = "detections";

/// One quantity as some radars saw it.
#[derive(Clone)]
pub struct Network {
    quantity: String,
    units: String,
    scans: Vec<Arc<StoredScan>>,
    steps: Vec<Step>,
}

impl Network {
    /// One series for each quantity in any of the files, reflectivity and velocity first.
    pub(crate) fn all_series(files: &[Arc<StoredScan>]) -> Vec<SampleSeries> {
        let mut names: Vec<(&str, &str)> = Vec::new();
        for Summary { quantity, units, .. } in files.iter().flat_map(|file| file.summaries()) {
            if names.iter().all(|(name, _)| name != quantity) {
                names.push((quantity, units));
            }
        }
        names.sort_by_key(|(name, _)| (*name != REFLECTIVITY.0, *name != VELOCITY.0));
        names.extend(names.is_empty().then_some((DETECTIONS, "")));
        let scans = volumes::assemble(files);
        let steps = steps(&scans, &Vec::from_iter(names.iter().map(|(name, _)| *name)));
        let series = |((quantity, units), steps): ((&str, &str), Vec<Step>)| {
            let (quantity, units) = (quantity.to_owned(), units.to_owned());
            SampleSeries::of_network(Self { quantity, units, scans: scans.clone(), steps })
        };
        names.into_iter().zip(steps).map(series).collect()
    }

    pub(crate) fn quantity(&self) -> &str {
        &self.quantity
    }

    pub(crate) fn units(&self) -> &str {
        &self.units
    }

    pub(crate) fn timeline(&self) -> Timeline {
        Timeline::new(self.steps.iter().map(|step| step.start).collect()).unwrap_or_default()
    }

    /// The step that is drawn for one that may lie beyond the last.
    pub(super) fn held(&self, step: usize) -> usize {
        step.min(self.steps.len().saturating_sub(1))
    }

    pub(super) fn members(&self, step: usize) -> &[Member] {
        self.steps.get(step).map_or(&[], |step| &step.members)
    }

    /// Each radar that takes part in a step, with how far it reaches.
    pub fn sites(&self, step: usize) -> Vec<(&super::RadarSite, f32)> {
        self.members(step)
            .iter()
            .map(|member| (&member.stored.outline().site, self.reach_m(member.stored.outline())))
            .collect()
    }

    /// The detections of a step.
    pub fn marks(&self, step: usize) -> impl Iterator<Item = &(StormMark, GeoPosition)> {
        self.members(step).iter().flat_map(|member| &member.stored.outline().marks)
    }

    /// The elevations that can be drawn alone at a step, in rising order.
    pub fn elevations_deg(&self, step: usize) -> Vec<f32> {
        let tilts = self.members(step).iter().flat_map(|member| &member.pass.tilts);
        let level = tilts.filter(|tilt| tilt.elevation_deg <= 90.05);
        let mut all = Vec::from_iter(level.map(|tilt| tilt.rounded_deg()));
        all.sort_by(f32::total_cmp);
        all.dedup();
        all
    }

    /// Every scan, read again if it had to give up its values.
    pub fn scans(&self) -> impl Iterator<Item = Result<Arc<Scan>, FileError>> {
        self.scans.iter().map(|stored| stored.whole())
    }

    pub(super) fn reach_m(&self, scan: &Scan) -> f32 {
        scan.sweeps
            .iter()
            .filter_map(|sweep| sweep.gates(&self.quantity))
            .map(|gates| gates.reach_m())
            .fold(0.0, f32::max)
    }

    /// Around all that a radar reaches, or around its sectors if it sweeps nothing else.
    fn scanned_region(&self, scan: &Scan) -> Region {
        const ARC_STEPS: u8 = 72;
        let (antenna, reach_m) = (scan.site.position, self.reach_m(scan).max(10e3));
        let sweeps = scan.sweeps.iter().filter(|sweep| sweep.gates(&self.quantity).is_some());
        let sectors: Option<Vec<_>> =
            sweeps.map(|sweep| sweep.sector().filter(|_| !sweep.is_upright())).collect();
        let arcs = sectors.into_iter().flatten().flat_map(|sector| {
            (0..=ARC_STEPS).map(move |step| {
                let share = f32::from(step) / f32::from(ARC_STEPS) - 0.5;
                let azimuth_deg = sector.middle_deg + share * sector.width_deg;
                scan.place(Ray { azimuth_deg, elevation_deg: 0.0 }, reach_m)
            })
        });
        let near = |at: GeoPosition| Region::around(at, 0.02 * f64::from(reach_m));
        match arcs.map(near).reduce(|all, next| all.union(&next)) {
            Some(arcs) => arcs.union(&near(antenna)),
            None => Region::around(antenna, reach_m.into()),
        }
    }

    pub(crate) fn region(&self) -> Region {
        let around = |scan: &Scan| {
            let marks = scan.marks.iter().map(|(_, at)| Region::around(*at, 10e3));
            marks.fold(self.scanned_region(scan), |all, mark| all.union(&mark))
        };
        self.scans
            .iter()
            .map(|stored| around(stored.outline()))
            .reduce(|all, reach| all.union(&reach))
            .unwrap_or(Region::EARTH)
    }

    fn summaries(&self) -> impl Iterator<Item = &Summary> {
        self.scans
            .iter()
            .flat_map(|scan| scan.summaries())
            .filter(|summary| summary.quantity == self.quantity)
    }

    pub(crate) fn extremes(&self) -> (Option<(f32, f32)>, u64) {
        let range = self
            .summaries()
            .filter_map(|summary| summary.range)
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        (range, self.summaries().map(|summary| summary.count).sum())
    }

    pub(crate) fn spread(&self) -> Spread {
        Spread::of(&Vec::from_iter(
            self.summaries().flat_map(|summary| summary.some_values.iter().copied()),
        ))
    }

    /// Around the storms, or else around what echoes there are. Each gate counts alike, so what a
    /// radar sees in detail counts most.
    pub(crate) fn sight(&self) -> (Region, f64) {
        const STORM_DBZ: f32 = 42.0;
        const STRAGGLING_SHARE: f64 = 0.12;
        const TOP_M: f64 = 12_000.0;
        let (whole, all) = (self.region(), self.scans.iter().flat_map(|scan| scan.echoes()));
        let has_storms = all.clone().filter(|(_, dbz)| *dbz >= STORM_DBZ).count()
            >= 10 + all.clone().count() / 300;
        let seen = all
            .filter(|(_, dbz)| *dbz >= STORM_DBZ || !has_storms)
            .map(|(at, _)| (at.lat, whole.unwrap_lon(at.lon)));
        let (lats, lons): (Vec<f64>, Vec<f64>) = seen.unzip();
        let [lats, lons] = [lats, lons].map(|mut degrees| {
            degrees.sort_by(f64::total_cmp);
            let spare = (STRAGGLING_SHARE * degrees.len() as f64) as usize;
            degrees.get(spare).map(|first| [*first, degrees[degrees.len() - 1 - spare]])
        });
        let Some(([south, north], [west, east])) = lats.zip(lons) else { return (whole, TOP_M) };
        let sites = self
            .scans
            .iter()
            .map(|stored| stored.outline().site.position)
            .map(|at| Region::point(at.lat, at.lon));
        let sites = sites
            .reduce(|all, site| all.union(&site))
            .filter(|all| all.lat_span() + all.lon_span() > 0.01);
        let storms = Region { south, north, west, east };
        (sites.map_or(storms, |sites| storms.union(&sites)).grown(20e3), TOP_M)
    }
}
