//! CfRadial 1: NetCDF with every ray of a volume in one list, each as long as the rest or ragged.

use std::ops::Range;

use netcdf_reader::NcVariable;
use rayon::prelude::*;

use super::nyquist::{self, Clues, LIGHT_M_S};
use super::speeds::m_s_per;
use crate::formats::FileError;
use crate::formats::netcdf::dataset::{Dataset, Described, dimension_names, is_numeric};
use crate::formats::netcdf::time;
use crate::formats::units::metres_per;
use crate::geo::GeoPosition;
use crate::radar::quantities::*;
use crate::radar::{Codes, Gates, Ray, Scan, Sweep};

pub fn is_one(dataset: &Dataset) -> bool {
    dataset.variable("sweep_start_ray_index").or(dataset.variable("sweep_group_name")).is_some()
}

/// Each moment's name, its CF standard name, and what other writers call it.
const KNOWN: [((&str, &str), &str, &[&str]); 7] = [
    (REFLECTIVITY, "equivalent_reflectivity_factor", &["dbz", "dbzh", "ref", "dz"]),
    (
        VELOCITY,
        "radial_velocity_of_scatterers",
        &["vel", "vr", "vrad", "vradh", "mean_doppler_velocity"],
    ),
    (SPECTRUM_WIDTH, "doppler_spectrum_width", &["width", "sw", "wradh"]),
    (DIFFERENTIAL_REFLECTIVITY, "log_differential_reflectivity", &["zdr"]),
    (SPECIFIC_PHASE, "specific_differential_phase", &["kdp"]),
    (DIFFERENTIAL_PHASE, "differential_phase", &["phidp", "phi"]),
    (CORRELATION, "cross_correlation_ratio", &["rhohv", "rho", "cross_correlation_ratio"]),
];

fn is_speed(field: &NcVariable) -> bool {
    is_radial_velocity(&field.name) || has_velocity_standard_name(field)
}

fn has_velocity_standard_name(field: &NcVariable) -> bool {
    let name = field.text("standard_name");
    name.contains("radial_velocity_of_scatterers") && !name.contains("texture")
}

/// In metres or m/s, if it declares other units of length or speed.
fn in_si(dataset: &Dataset, variable: &NcVariable) -> Result<Vec<f64>, FileError> {
    let units = variable.text("units");
    let factor = metres_per(&units).or(m_s_per(&units)).unwrap_or(1.0);
    Ok(dataset.whole(variable)?.into_iter().map(|value| factor * value).collect())
}

/// The best claim to each known moment takes its name. The others keep their own.
fn quantities(fields: &[&NcVariable]) -> Vec<(String, String)> {
    let units = |field: &NcVariable| match m_s_per(&field.text("units")) {
        Some(_) if is_speed(field) => VELOCITY.1.to_owned(),
        _ => field.text("units"),
    };
    let mut names: Vec<_> = fields.iter().map(|field| (field.name.clone(), units(field))).collect();
    for ((name, units), standard_name, others) in KNOWN {
        let by_name = fields.iter().position(|field| field.name == name);
        let by_other =
            || fields.iter().position(|field| others.contains(&field.name.to_lowercase().as_str()));
        let by_standard = || {
            fields.iter().position(|field| {
                field.text("standard_name").trim_start_matches("radar_").starts_with(standard_name)
            })
        };
        if let Some(index) = by_name.or_else(by_other).or_else(by_standard) {
            names[index] = (name.to_owned(), units.to_owned());
        }
    }
    names
}

/// An optional variable, which writers give for each ray, for each sweep or once.
#[derive(Default)]
struct Setting {
    values: Vec<f64>,
    is_by_sweep: bool,
}

impl Setting {
    /// One that cannot be read is as good as missing.
    fn read(dataset: &Dataset, name: &str) -> Self {
        dataset.variable(name).map_or_else(Self::default, |variable| Self {
            values: in_si(dataset, variable).unwrap_or_default(),
            is_by_sweep: dimension_names(variable) == ["sweep"],
        })
    }

    fn of(&self, sweep: usize, rays: &Range<usize>) -> &[f64] {
        let wanted = if self.is_by_sweep { sweep..sweep + 1 } else { rays.clone() };
        self.values.get(wanted).or(self.values.get(..1)).unwrap_or_default()
    }
}

/// How the radar was set.
struct Settings {
    fixed_angle_deg: Setting,
    sweep_number: Setting,
    nyquist_m_s: Setting,
    prt_s: Setting,
    prt_ratio: Setting,
    prt_modes: Vec<String>,
    frequency_hz: Option<f64>,
}

impl Settings {
    fn read(dataset: &Dataset) -> Self {
        let modes = dataset.variable("prt_mode").and_then(|modes| dataset.texts(modes).ok());
        Self {
            fixed_angle_deg: Setting::read(dataset, "fixed_angle"),
            sweep_number: Setting::read(dataset, "sweep_number"),
            nyquist_m_s: Setting::read(dataset, "nyquist_velocity"),
            prt_s: Setting::read(dataset, "prt"),
            prt_ratio: Setting::read(dataset, "prt_ratio"),
            prt_modes: modes.unwrap_or_default(),
            frequency_hz: Setting::read(dataset, "frequency").values.first().copied(),
        }
    }

    fn apply(&self, sweep: &mut Sweep, index: usize, rays: &Range<usize>) {
        let first = |setting: &Setting| {
            setting.of(index, rays).iter().copied().find(|value| value.is_finite())
        };
        sweep.nominal_deg = first(&self.fixed_angle_deg).map(|angle_deg| angle_deg as f32);
        sweep.number = first(&self.sweep_number).map(|number| number as u32);

        let mode = self.prt_modes.get(index).map_or("", |mode| mode.trim());
        let prfs_hz = self.prt_s.of(index, rays).iter().map(|prt_s| prt_s.recip());
        let mut prfs_hz = Vec::from_iter(prfs_hz.filter(|prf_hz| prf_hz.is_finite()));
        // Writers disagree on which way up the ratio is, but give the shorter period.
        let ratio =
            first(&self.prt_ratio).filter(|ratio| *ratio > 0.0 && !mode.starts_with("fixed"));
        let high_hz = prfs_hz.iter().copied().fold(0.0, f64::max);
        prfs_hz.extend(ratio.map(|ratio| high_hz * ratio.min(ratio.recip())));
        let derived_m_s =
            self.frequency_hz.and_then(|hz| nyquist::of_pulses_m_s(LIGHT_M_S / hz, prfs_hz));
        let stated_m_s = self.nyquist_m_s.of(index, rays).iter().map(|speed_m_s| *speed_m_s as f32);
        nyquist::settle(
            sweep,
            &Clues { stated_m_s: stated_m_s.collect(), derived_m_s, coded_m_s: None },
        );
    }
}

pub fn scan(dataset: &Dataset) -> Result<Scan, FileError> {
    if dataset.variable("sweep_group_name").is_some() {
        return Err(
            dataset.fault("is CfRadial 2, but only version 1 is read. RadxConvert can rewrite it")
        );
    }
    let optional =
        |name: &str| dataset.variable(name).map(|variable| in_si(dataset, variable)).transpose();
    let lacks = |name: &str| dataset.fault(format!("is a CfRadial file that lacks `{name}`"));
    let needed =
        |name: &str| optional(name)?.filter(|values| !values.is_empty()).ok_or_else(|| lacks(name));
    let (lats, lons, altitudes_m) =
        (needed("latitude")?, needed("longitude")?, needed("altitude")?);
    if lats.iter().zip(&lons).any(|(lat, lon)| (lat - lats[0]).hypot(lon - lons[0]) > 0.005) {
        return Err(dataset.fault("is from a radar that moves, but only fixed ones are read"));
    }
    let moments = time::moments(dataset, dataset.variable("time").ok_or_else(|| lacks("time"))?)?
        .map_err(|cause| dataset.fault(cause))?;
    let (azimuths, elevations, ranges_m) =
        (needed("azimuth")?, needed("elevation")?, needed("range")?);
    let ragged = optional("ray_start_index")?.zip(optional("ray_n_gates")?);
    let settings = Settings::read(dataset);
    let own_ranges_m = optional("ray_start_range")?.zip(optional("ray_gate_spacing")?);
    let step_m = (ranges_m[ranges_m.len() - 1] - ranges_m[0]) / (ranges_m.len() - 1) as f64;
    if !ranges_m.iter().zip(0u32..).all(|(range_m, gate)| {
        (ranges_m[0] + f64::from(gate) * step_m - range_m).abs() < 0.5 * step_m
    }) {
        return Err(dataset.fault("has gates that are not evenly spaced, which is not supported"));
    }
    let is_field = |variable: &&NcVariable| {
        is_numeric(variable)
            && matches!(dimension_names(variable)[..], ["time", "range"] | ["n_points"])
    };
    let fields: Vec<&NcVariable> = dataset.variables().iter().filter(is_field).collect();
    let names = quantities(&fields);

    let sweep = |(index, (first, last)): (usize, (f64, f64))| {
        let rays = first as usize..(last as usize).saturating_add(1);
        let damaged = || dataset.fault("is damaged: a sweep's rays are not among the file's");
        let pointings = azimuths
            .get(rays.clone())
            .zip(elevations.get(rays.clone()))
            .filter(|_| !rays.is_empty())
            .ok_or_else(damaged)?;
        let spans: Vec<(usize, usize)> = match &ragged {
            Some((starts, counts)) => {
                let (starts, counts) =
                    starts.get(rays.clone()).zip(counts.get(rays.clone())).ok_or_else(damaged)?;
                starts
                    .iter()
                    .zip(counts)
                    .map(|(start, count)| {
                        (start.min(1e15) as usize, (*count as usize).min(ranges_m.len()))
                    })
                    .collect()
            }
            None => rays.clone().map(|ray| (ray * ranges_m.len(), ranges_m.len())).collect(),
        };
        let (begin, end) = spans.iter().fold((usize::MAX, 0), |(begin, end), (start, count)| {
            (begin.min(*start), end.max(start + count))
        });
        let count = spans
            .iter()
            .map(|span| span.1)
            .max()
            .filter(|count| count.saturating_mul(spans.len()) < 1 << 26)
            .ok_or_else(damaged)?;
        let of_sweep = own_ranges_m
            .as_ref()
            .and_then(|(firsts, steps)| Some((*firsts.get(rays.start)?, *steps.get(rays.start)?)));
        let (first_m, step_m) = of_sweep
            .filter(|(first_m, step_m)| first_m.is_finite() && *step_m > 0.0)
            .unwrap_or((ranges_m[0], step_m));
        let mut gates = Vec::new();
        for (field, (name, units)) in fields.iter().zip(&names) {
            let whole_rays = [rays.start as u64..rays.end as u64, 0..ranges_m.len() as u64];
            let points = std::iter::once(begin as u64..end as u64).collect::<Vec<_>>();
            let stored =
                dataset.slice(field, if field.ndim() == 1 { &points } else { &whole_rays })?;
            let row = |(start, gate_count): &(usize, usize)| {
                stored
                    .iter()
                    .copied()
                    .skip(start - begin)
                    .take(*gate_count)
                    .chain(std::iter::repeat(f32::NAN))
                    .take(count)
            };
            let sign =
                if field.text("standard_name").contains("toward_instrument") { -1.0 } else { 1.0 };
            let to_m_s = m_s_per(&field.text("units")).filter(|_| units == VELOCITY.1);
            let factor = sign * to_m_s.unwrap_or(1.0) as f32;
            let values: Vec<f32> = spans.iter().flat_map(row).map(|value| factor * value).collect();
            if values.iter().any(|value| !value.is_nan()) {
                let mut moment = Gates::new(
                    (name, units),
                    first_m as f32,
                    step_m as f32,
                    count,
                    Codes::of(values),
                );
                moment.is_radial_velocity |= has_velocity_standard_name(field);
                gates.push(moment);
            }
        }
        let start = moments.get(rays.clone()).and_then(|times| times.iter().min());
        let ray = |(azimuth, elevation): (&f64, &f64)| Ray {
            azimuth_deg: *azimuth as f32,
            elevation_deg: *elevation as f32,
        };
        let pointings = pointings.0.iter().zip(pointings.1).map(ray).collect();
        let mut sweep = Sweep::new(*start.ok_or_else(damaged)?, pointings, gates);
        settings.apply(&mut sweep, index, &rays);
        Ok(sweep)
    };
    let ends: Vec<(f64, f64)> = needed("sweep_start_ray_index")?
        .into_iter()
        .zip(needed("sweep_end_ray_index")?)
        .take(1000)
        .collect();
    let sweeps: Vec<Sweep> =
        ends.into_par_iter().enumerate().map(sweep).collect::<Result<_, FileError>>()?;
    let start = sweeps
        .iter()
        .filter(|sweep| !sweep.moments.is_empty())
        .map(|sweep| sweep.start)
        .min()
        .ok_or_else(|| dataset.fault("has no values"))?;
    let mut scan = Scan::new(
        &dataset.text("instrument_name"),
        GeoPosition::above_sea_level(lats[0], lons[0], altitudes_m[0]),
        start,
    );
    let width_deg = optional("radar_beam_width_v")?
        .and_then(|widths| widths.first().copied())
        .filter(|width| (0.1..5.0).contains(width));
    scan.sweeps = sweeps;
    scan.beam_width_deg = width_deg.unwrap_or(1.0) as f32;
    scan.may_be_part = true;
    Ok(scan)
}
