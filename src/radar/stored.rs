//! Scans as they are kept: whole, or as an outline and a way to read them again.

use std::sync::Arc;

use rayon::prelude::*;

use super::passes::passes;
use super::quantities::REFLECTIVITY;
use super::sweep::SAME_TILT_DEG;
use super::{Codes, Scan, Sweep};
use crate::FileError;
use crate::geo::GeoPosition;

/// What is kept of one quantity in one scan.
pub(super) struct Summary {
    pub quantity: String,
    pub units: String,
    pub range: Option<(f32, f32)>,
    pub count: u64,
    pub some_values: Vec<f32>,
}

type Reload = dyn Fn() -> Result<Scan, FileError> + Send + Sync;

/// A scan that may give up its values and read them again, so that a long loop fits in memory.
pub(crate) struct StoredScan {
    /// Without its values if there is a way to reload it.
    scan: Arc<Scan>,
    reload: Option<Box<Reload>>,
    summaries: Vec<Arc<Summary>>,
    /// Some places in its lowest sweep, with their reflectivities.
    echoes: Vec<(GeoPosition, f32)>,
}

impl StoredScan {
    pub fn new(scan: Scan) -> Self {
        let mut names: Vec<(&str, &str)> = Vec::new();
        for gates in scan.sweeps.iter().flat_map(|sweep| &sweep.moments) {
            names.extend(
                names
                    .iter()
                    .all(|known| known.0 != gates.quantity)
                    .then_some((&gates.quantity[..], &gates.units[..])),
            );
        }
        let summaries = names
            .into_par_iter()
            .map(|(quantity, units)| Arc::new(summary(&scan, quantity, units)))
            .collect();
        Self { summaries, echoes: echoes(&scan), scan: Arc::new(scan), reload: None }
    }

    /// The volume that one or more parts make. What a part only repeats is left out.
    pub(super) fn of_parts(mut parts: Vec<Arc<Self>>) -> Arc<Self> {
        if parts.len() == 1 {
            return parts.remove(0);
        }
        let mut scan = Scan::clone(&parts[0].scan);
        let mut is_first = true;
        parts.retain(|part| std::mem::take(&mut is_first) || merge(&mut scan, &part.scan));
        let is_hollow = parts.iter().any(|part| part.reload.is_some());
        let height = |part: &Self| {
            let sweeps = &part.scan.sweeps;
            let has_echoes = sweeps.iter().any(|sweep| sweep.gates(REFLECTIVITY.0).is_some());
            let lowest_deg = sweeps.iter().map(Sweep::tilt_deg).fold(90.0, f32::min);
            (!has_echoes, (100.0 * lowest_deg) as i32)
        };
        let lowest = parts.iter().min_by_key(|part| height(part));
        let echoes = lowest.map(|part| part.echoes.clone()).unwrap_or_default();
        let summaries = parts.iter().flat_map(|part| part.summaries.clone()).collect();
        let reload = move || {
            let wholes: Vec<_> =
                parts.par_iter().map(|part| part.whole()).collect::<Result<_, _>>()?;
            let mut scan = Scan::clone(&wholes[0]);
            for part in &wholes[1..] {
                merge(&mut scan, part);
            }
            Ok::<_, FileError>(scan)
        };
        let reload = is_hollow.then(|| Box::new(reload) as Box<Reload>);
        Arc::new(Self { scan: Arc::new(scan), reload, summaries, echoes })
    }

    /// All but its values, which it may have given up.
    pub(super) fn outline(&self) -> &Scan {
        &self.scan
    }

    pub(super) fn summaries(&self) -> impl Iterator<Item = &Summary> {
        self.summaries.iter().map(Arc::as_ref)
    }

    pub(super) fn echoes(&self) -> &[(GeoPosition, f32)] {
        &self.echoes
    }

    pub fn bytes(&self) -> usize {
        self.scan
            .sweeps
            .iter()
            .flat_map(|sweep| &sweep.moments)
            .map(|gates| gates.codes.bytes())
            .sum()
    }

    pub fn hollowed(
        mut self,
        reload: impl Fn() -> Result<Scan, FileError> + Send + Sync + 'static,
    ) -> Self {
        let moments =
            Arc::make_mut(&mut self.scan).sweeps.iter_mut().flat_map(|sweep| &mut sweep.moments);
        moments.for_each(|gates| gates.codes = Arc::new(Codes::Plain(Vec::new())));
        Self { reload: Some(Box::new(reload)), ..self }
    }

    pub fn whole(&self) -> Result<Arc<Scan>, FileError> {
        self.reload.as_ref().map_or(Ok(self.scan.clone()), |reload| reload().map(Arc::new))
    }
}

/// Adds what a scan lacks of a part, and returns whether there was any.
fn merge(scan: &mut Scan, part: &Scan) -> bool {
    let (sweep_count, mark_count) = (scan.sweeps.len(), scan.marks.len());
    for sweep in &part.sweeps {
        let is_same = |held: &Sweep| {
            held.start == sweep.start
                && held.has_gates_of(sweep)
                && (held.rays == sweep.rays
                    || !sweep.is_upright()
                        && (held.tilt_deg() - sweep.tilt_deg()).abs() < SAME_TILT_DEG)
        };
        if !scan.sweeps[..sweep_count].iter().any(is_same) {
            scan.sweeps.push(sweep.clone());
        }
    }
    let marks = part.marks.iter().filter(|mark| !scan.marks.contains(mark));
    let marks = Vec::from_iter(marks.cloned());
    scan.marks.extend(marks);
    scan.sweeps.len() > sweep_count || scan.marks.len() > mark_count
}

fn summary(scan: &Scan, quantity: &str, units: &str) -> Summary {
    const KEPT_ONE_IN: u64 = 127;
    let (mut least, mut most, mut count, mut some_values) =
        (f32::INFINITY, f32::NEG_INFINITY, 0, Vec::new());
    let mut note = |value: f32, times: u64| {
        least = least.min(value);
        most = most.max(value);
        some_values.extend(std::iter::repeat_n(
            value,
            ((count + times) / KEPT_ONE_IN - count / KEPT_ONE_IN) as usize,
        ));
        count += times;
    };
    for (sweep, gates) in
        scan.sweeps.iter().filter_map(|sweep| Some((sweep, sweep.gates(quantity)?)))
    {
        if let Codes::Bytes(codes, table) = &*gates.codes {
            // Four tallies, or a run of one code would wait on each increment.
            let mut tallies = [[0u32; 256]; 4];
            codes
                .iter()
                .enumerate()
                .for_each(|(index, code)| tallies[index % 4][usize::from(*code)] += 1);
            let times = (0..256).map(|code| {
                (table[code], tallies.iter().map(|tally| u64::from(tally[code])).sum())
            });
            times
                .filter(|(value, times)| value.is_finite() && *times > 0)
                .for_each(|(value, times)| note(value, times));
        } else {
            let places =
                (0..sweep.rays.len()).flat_map(|ray| (0..gates.count).map(move |gate| (ray, gate)));
            places
                .filter_map(|(ray, gate)| gates.value(ray, gate))
                .for_each(|value| note(value, 1));
        }
    }
    some_values.extend([least, most].into_iter().filter(|_| count > 0));
    Summary {
        quantity: quantity.to_owned(),
        units: units.to_owned(),
        range: (count > 0).then_some((least, most)),
        count,
        some_values,
    }
}

fn echoes(scan: &Scan) -> Vec<(GeoPosition, f32)> {
    let lowest = |quantity| {
        passes(scan, quantity)
            .first()
            .and_then(|pass| pass.tilts[0].sweeps.first().copied())
            .map(|(index, _)| (index, quantity))
    };
    let any =
        scan.sweeps.iter().flat_map(|sweep| &sweep.moments).next().map(|gates| &gates.quantity[..]);
    let Some((index, quantity)) = lowest(REFLECTIVITY.0).or_else(|| lowest(any?)) else {
        return Vec::new();
    };
    let sweep = &scan.sweeps[index];
    let Some(gates) = sweep.gates(quantity) else { return Vec::new() };
    let some = (0..sweep.rays.len() * gates.count)
        .step_by(37)
        .map(|index| (index / gates.count, index % gates.count));
    let echo = |(ray, gate): (usize, usize)| {
        let dbz = gates
            .value(ray, gate)
            .map(|value| if quantity == REFLECTIVITY.0 { value } else { 0.0 })?;
        Some((scan.place(sweep.rays[ray], gates.range_m(gate)), dbz))
    };
    some.filter_map(echo).collect()
}
