//! Finds a field's meteorology, in its own file and then in its companions, and checks each
//! variable's values against its label.

use std::collections::BTreeSet;

use super::aligned::{Aligned, is_contemporary};
use super::met::{GRAVITY_M_S2, Met, Quantity};
use crate::field::layers::standard_height_m;
use crate::formats::netcdf::field::Field;

const HIGHEST_GROUND_M: f64 = 9000.0;
/// How far the weather takes the ground from the standard height of its pressure.
const WEATHER_M: f64 = 900.0;
/// No pressure in hectopascals is above this.
const MOST_HPA: f64 = 1150.0;

/// The meteorology of a run's files, which may serve another run.
pub struct Lender<'a> {
    /// For the caller to tell it by.
    pub id: usize,
    pub met: Vec<&'a Met>,
}

impl Lender<'_> {
    /// Each variable of a quantity, in all of the files that have it.
    pub fn variables(&self, quantity: Quantity) -> Vec<Vec<&Met>> {
        let mut variables: Vec<Vec<&Met>> = Vec::new();
        for met in self.met.iter().filter(|met| met.quantity == quantity) {
            match variables.iter_mut().find(|files| files[0].field.name == met.field.name) {
                Some(files) => files.push(met),
                None => variables.push(vec![met]),
            }
        }
        variables
    }

    /// Whether it has anything for the times of any of these fields. The ground serves at all times.
    pub fn is_contemporary(&self, fields: &[&Field]) -> bool {
        let Some(first) = self.met.iter().max_by_key(|met| met.field.array.steps()) else {
            return false;
        };
        let variables = self.variables(first.quantity);
        variables.iter().any(|files| fields.iter().any(|field| is_contemporary(field, files)))
    }
}

/// What was learnt while a field's heights were worked out.
#[derive(Default)]
pub struct Findings {
    /// The lenders that were drawn on.
    pub lenders: BTreeSet<usize>,
    pub warnings: Vec<String>,
}

pub struct Supply<'a> {
    pub field: &'a Field,
    /// The field's own file, and then the others.
    pub lenders: &'a [&'a Lender<'a>],
    pub findings: &'a mut Findings,
}

impl Supply<'_> {
    pub fn warn(&mut self, warning: String) {
        if !self.findings.warnings.contains(&warning) {
            self.findings.warnings.push(warning);
        }
    }

    /// The first variable of a quantity that `accept` takes, after giving it any other scale.
    fn find(
        &mut self,
        quantity: Quantity,
        accept: impl Fn(Aligned) -> Option<Aligned>,
    ) -> Option<Aligned> {
        let field = self.field;
        let (id, labelled_scale, found) = self.lenders.iter().find_map(|lender| {
            lender.variables(quantity).iter().find_map(|files| {
                let aligned = Aligned::new(files, field)?;
                let aligned = if quantity.is_map() { aligned.into_map()? } else { aligned };
                Some((lender.id, aligned.scale, accept(aligned)?))
            })
        })?;
        self.findings.lenders.insert(id);
        let name = &found.name;
        if labelled_scale.is_some() && labelled_scale != found.scale {
            let units = match found.scale {
                _ if found.is_logarithm => "the logarithm of pascals",
                Some(100.0) => "hPa",
                Some(1000.0) => "kPa",
                Some(1.0) if matches!(quantity, Quantity::Ground | Quantity::PossibleGround) => {
                    "metres"
                }
                Some(1.0) => "Pa",
                _ => "geopotential",
            };
            self.warn(format!(
                "the values of `{name}` contradict its units, and are taken as {units}"
            ));
        }
        if found.far_steps > 0 && !matches!(quantity, Quantity::Ground | Quantity::PossibleGround) {
            let (far, all) = (found.far_steps, field.array.steps());
            self.warn(format!(
                "`{name}` does not cover {far} of its {all} times, whose heights are those of the \
                 nearest time. Open the files that hold `{name}` for those times too"
            ));
        }
        Some(found)
    }

    /// A column of a quantity, which is only evidence and so makes no file a companion.
    pub fn sample(&self, quantity: Quantity) -> Option<Vec<f64>> {
        let mut variables = self.lenders.iter().flat_map(|lender| lender.variables(quantity));
        variables.find_map(|files| {
            Aligned::new(&files, self.field).filter(|found| !found.is_on_faces)?.sample()
        })
    }

    pub fn surface_pressure(&mut self) -> Option<Aligned> {
        self.find(Quantity::SurfacePressure, |found| {
            let raw = Aligned { scale: None, ..found.clone() };
            let (_, most) = raw.peak()?;
            if (10.0..12.0).contains(&most) {
                return Some(Aligned { is_logarithm: true, ..raw });
            }
            let mut scales = found.scale.into_iter().chain([1.0, 100.0, 1000.0]);
            let scale =
                scales.find(|scale| (25_000.0..100.0 * MOST_HPA).contains(&(most * scale)))?;
            Some(Aligned { scale: Some(scale), ..found })
        })
    }

    /// A map that does not say that it is the ground's counts if the surface pressure bears it out,
    /// or, where there is none, if it is `trusted`.
    pub fn ground(&mut self, surface_pressure: Option<&Aligned>, trusted: bool) -> Option<Aligned> {
        let check = |found: Aligned, trusted: bool| {
            let (column, most) = Aligned { scale: None, ..found.clone() }.peak()?;
            let pressure_pa = surface_pressure.and_then(|map| map.read(0, Some(column)).ok());
            let expected_m =
                pressure_pa.map(|pa| standard_height_m(pa[0].into())).filter(|m| m.is_finite());
            let scales = || found.scale.into_iter().chain([1.0, GRAVITY_M_S2.recip()]);
            let borne_out = expected_m.and_then(|expected_m| {
                scales().find(|scale| (most * scale - expected_m).abs() < WEATHER_M)
            });
            let possible = scales().find(|scale| most * scale < HIGHEST_GROUND_M);
            let scale = borne_out.or(possible.filter(|_| trusted))?;
            Some(Aligned { scale: Some(scale), ..found })
        };
        self.find(Quantity::Ground, |found| check(found, true)).or_else(|| {
            let trusted = trusted && surface_pressure.is_none();
            self.find(Quantity::PossibleGround, |found| {
                let labelled_scale = found.scale;
                check(found, trusted).filter(|found| found.scale == labelled_scale)
            })
        })
    }

    /// Heights, tops or thicknesses, with more than one level filled.
    pub fn lengths(&mut self, quantity: Quantity, on_faces: Option<bool>) -> Option<Aligned> {
        self.find(quantity, |found| {
            let sample = found.sample()?;
            let filled = Vec::from_iter(sample.iter().filter(|m| !m.is_nan()));
            let differ = quantity == Quantity::Thickness || filled.first() != filled.last();
            let is_usable = sample.len() == 1 || filled.len() > 1 && differ;
            let fits = match quantity {
                Quantity::Height => on_faces.is_none_or(|wanted| wanted == found.is_on_faces),
                _ => !found.is_on_faces,
            };
            (is_usable && fits).then_some(found)
        })
    }

    pub fn pressures(&mut self) -> Option<Aligned> {
        self.find(Quantity::Pressure, |found| {
            let mut sample = Aligned { scale: None, ..found.clone() }.sample()?;
            sample.retain(|value| !value.is_nan());
            let most = sample.iter().copied().fold(0.0, f64::max);
            let scale = match found.scale {
                Some(scale) if most * scale > 100.0 * MOST_HPA => 1.0,
                // Levels that lie so close and so high up are no model's.
                Some(1.0)
                    if (800.0..MOST_HPA).contains(&most)
                        && sample.iter().filter(|pa| **pa > 0.9 * most).count() > 1 =>
                {
                    100.0
                }
                Some(scale) => scale,
                None if most > MOST_HPA => 1.0,
                None => 100.0,
            };
            let is_monotonic =
                sample.is_sorted_by(|a, b| a < b) || sample.is_sorted_by(|a, b| a > b);
            let is_possible =
                sample.iter().all(|value| (0.0..100.0 * MOST_HPA).contains(&(value * scale)));
            (is_monotonic && is_possible).then_some(Aligned { scale: Some(scale), ..found })
        })
    }

    pub fn pressure_thickness(&mut self, surface_pressure: Option<&Aligned>) -> Option<Aligned> {
        self.find(Quantity::PressureThickness, |found| {
            let sample = Aligned { scale: None, ..found.clone() }.sample()?;
            let sum: f64 = sample.iter().sum();
            let scale = match found.scale {
                _ if sum > MOST_HPA => 1.0,
                // The whole atmosphere, in hectopascals.
                _ if sum > 450.0 && sample.len() > 30 => 100.0,
                Some(scale) => scale,
                None => surface_pressure.and_then(|map| map.scale).unwrap_or(1.0),
            };
            let is_possible =
                sample.iter().all(|value| *value > 0.0) && sum * scale < 100.0 * MOST_HPA;
            (is_possible && !found.is_on_faces).then_some(Aligned { scale: Some(scale), ..found })
        })
    }

    /// With whether it is potential temperature.
    pub fn temperature(&mut self) -> Option<(Aligned, bool)> {
        let in_kelvins = |found: Aligned| {
            let least = found.sample()?.into_iter().fold(f64::NAN, f64::min);
            // Degrees Celsius that are labelled otherwise, or the reverse.
            let offset = match least {
                -110.0..-20.0 if found.offset == 0.0 => 273.15,
                400.0.. if found.offset > 0.0 => 0.0,
                120.0..2000.0 => found.offset,
                _ => return None,
            };
            (!found.is_on_faces).then_some(Aligned { offset, ..found })
        };
        // A potential temperature near 0 is a perturbation.
        let absolute = |found: Aligned| {
            let offset = found.offset;
            in_kelvins(found).filter(|found| found.offset == offset)
        };
        let plain = self.find(Quantity::Temperature, in_kelvins).map(|found| (found, false));
        plain.or_else(|| Some((self.find(Quantity::PotentialTemperature, absolute)?, true)))
    }

    pub fn humidity(&mut self) -> Option<Aligned> {
        self.find(Quantity::Humidity, |found| (!found.is_on_faces).then_some(found))
    }
}
