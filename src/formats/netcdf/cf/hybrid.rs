//! The coefficients of hybrid levels: CF appendix D, and the names that models use without it.

use netcdf_reader::{NcDimension, NcVariable};

use crate::formats::FileError;
use crate::formats::netcdf::dataset::{Dataset, Described, dimension_names, is_numeric};
use crate::formats::netcdf::heights::{Coefficients, Hybrid, formula_term, midpoints};
use crate::formats::units::pascals_per;

/// Far more than any model has.
const MAX_COUNT: usize = 4096;
const AT_CENTERS: [[&str; 2]; 6] =
    [["hyam", "hybm"], ["ap", "b"], ["a", "b"], ["akm", "bkm"], ["a_mid", "b_mid"], ["ap", "bp"]];
const AT_FACES: [[&str; 2]; 8] = [
    ["hyai", "hybi"],
    ["ap_bnds", "b_bnds"],
    ["a_bnds", "b_bnds"],
    ["ak", "bk"],
    ["pk", "bk"],
    ["Ap", "Bp"],
    ["AP", "BP"],
    ["aki", "bki"],
];

pub struct Reader<'a> {
    pub dataset: &'a Dataset,
    pub up: &'a NcDimension,
    pub axis: Option<&'a NcVariable>,
    /// The axis's values; empty if there is none.
    pub labels: &'a [f64],
    /// One of the variables on these levels.
    pub variable: &'a NcVariable,
}

/// Coefficients as they are stored.
struct List {
    levels: Vec<Coefficients>,
    /// Whether there is one for each of the axis's levels, in their order.
    is_along_axis: bool,
    is_of_faces: bool,
}

impl Reader<'_> {
    /// A term of the axis's formula, or else a variable or an attribute with a usual name, in
    /// pascals if it has units of pressure.
    pub fn scalar(&self, term: &str, usual: &[&str]) -> Result<Option<f64>, FileError> {
        let named = self.axis.and_then(|axis| formula_term(axis, term));
        let names = || named.as_deref().into_iter().chain(usual.iter().copied());
        let Some(variable) = names().find_map(|name| self.numeric(name)) else {
            return Ok(names().find_map(|name| self.dataset.number(name)));
        };
        let unit_pa = pascals_per(&variable.text("units")).unwrap_or(1.0);
        Ok(self.dataset.whole(variable)?.first().map(|value| value * unit_pa))
    }

    fn numeric(&self, name: &str) -> Option<&NcVariable> {
        self.dataset.variable(name).filter(|variable| is_numeric(variable))
    }

    /// `None` if the file has no coefficients for these levels. Unless the axis `may_be_hybrid`, only
    /// coefficients that it names or that run along it count.
    pub fn hybrid(&self, may_be_hybrid: bool) -> Result<Option<Hybrid>, FileError> {
        let mut lists = self.lists()?;
        lists.retain(|list| may_be_hybrid || list.is_along_axis);
        let along = lists.iter().find(|list| list.is_along_axis).map(|list| list.levels.clone());
        let count = self.up.size as usize;
        // A formula may name the faces' coefficients for the centres.
        let is_of_faces =
            |list: &List| list.is_of_faces || list.levels.len() == count + 1 && lists.len() == 1;
        let picked = || {
            lists.iter().find_map(|list| match is_of_faces(list) {
                true => self.pick(midpoints(&list.levels)),
                false => self.pick(list.levels.clone()),
            })
        };
        let Some(centers) = along.or_else(picked) else { return Ok(None) };
        let faces = self.lists()?.into_iter().find(|list| !list.is_along_axis && is_of_faces(list));
        Ok(Some(Hybrid::new(centers, faces.map(|list| list.levels).unwrap_or_default())))
    }

    /// The axis's levels, out of all of a model's. The axis numbers them, or gives their pressures.
    fn pick(&self, all: Vec<Coefficients>) -> Option<Vec<Coefficients>> {
        let from_zero = usize::from(self.labels.contains(&0.0));
        let by_number = |label: &f64| {
            all.get((*label as usize).saturating_add(from_zero).checked_sub(1)?)
                .copied()
                .filter(|_| label.fract() == 0.0)
        };
        let by_pressure = |unit_pa: f64| {
            let nearest = |label: &f64| {
                let misfit =
                    |level: &Coefficients| (level.pressure_pa(1e5) / (label * unit_pa)).ln().abs();
                all.iter()
                    .copied()
                    .min_by(|a, b| misfit(a).total_cmp(&misfit(b)))
                    .filter(|level| misfit(level) < 0.02)
            };
            let levels: Vec<Coefficients> =
                self.labels.iter().map(nearest).collect::<Option<_>>()?;
            levels.windows(2).all(|pair| pair[0] != pair[1]).then_some(levels)
        };
        let is_whole = all.len() == self.up.size as usize;
        let numbered = self.labels.iter().map(by_number).collect::<Option<Vec<_>>>();
        let picked = numbered.or_else(|| match is_whole {
            // The labels may be of another surface pressure, but they tell the direction.
            true => {
                let falls = all.first()?.standard_pa() > all.last()?.standard_pa();
                let is_reversed = falls != (self.labels.first()? > self.labels.last()?);
                Some(if is_reversed { all.iter().rev().copied().collect() } else { all.clone() })
            }
            false => [1e5, 100.0, 1.0].into_iter().find_map(by_pressure),
        });
        if self.labels.is_empty() { is_whole.then_some(all) } else { picked }
    }

    /// Every set that the file has, the formula's first.
    fn lists(&self) -> Result<Vec<List>, FileError> {
        let bounds = self.axis.and_then(|axis| self.dataset.variable(&axis.text("bounds")));
        let of_formula = |axis: Option<&NcVariable>| {
            let axis = axis?;
            Some([
                formula_term(axis, "ap").or_else(|| formula_term(axis, "a"))?,
                formula_term(axis, "b")?,
            ])
        };
        let usual = AT_CENTERS.iter().chain(&AT_FACES).map(|pair| pair.map(str::to_owned));
        let mut pairs: Vec<[String; 2]> = Vec::new();
        for pair in of_formula(self.axis).into_iter().chain(of_formula(bounds)).chain(usual) {
            pairs.extend((!pairs.contains(&pair)).then_some(pair));
        }
        let mut lists = Vec::new();
        for [a, b] in &pairs {
            let is_of_faces = AT_FACES.iter().any(|pair| pair[0] == a);
            let Some((a_variable, b_variable)) = self.numeric(a).zip(self.numeric(b)) else {
                // FV3 has them as attributes.
                let levels = self.levels(self.dataset.numbers(a), self.dataset.numbers(b), None)?;
                lists.extend(levels.map(|levels| List {
                    levels,
                    is_along_axis: false,
                    is_of_faces,
                }));
                continue;
            };
            // Tools that join files along time repeat the coefficients at each step.
            let dimensions = dimension_names(a_variable);
            let has_bounds = dimensions.len() == 2
                && dimensions[0] == self.up.name
                && a_variable.shape()[1] == 2;
            if dimensions.is_empty()
                || dimensions.len() > 2
                || a_variable.shape() != b_variable.shape()
            {
                continue;
            }
            let length = if has_bounds {
                usize::MAX
            } else {
                a_variable.shape()[dimensions.len() - 1] as usize
            };
            let [a_values, b_values] = [a_variable, b_variable].map(|variable| {
                self.dataset.whole(variable).map(|values| values.into_iter().take(length).collect())
            });
            let levels =
                self.levels(a_values?, b_values?, pascals_per(&a_variable.text("units")))?;
            let is_along_axis = dimensions.last() == Some(&self.up.name.as_str());
            lists.extend(levels.map(|mut levels| {
                if has_bounds {
                    let falls = levels[0].standard_pa() > levels[levels.len() - 1].standard_pa();
                    levels.sort_by(|a, b| a.standard_pa().total_cmp(&b.standard_pa()));
                    levels.dedup();
                    if falls {
                        levels.reverse();
                    }
                }
                List { levels, is_along_axis, is_of_faces: is_of_faces || has_bounds }
            }));
        }
        // cfgrib passes on GRIB's own list, if asked to.
        let grib = self.variable.numbers("GRIB_pv");
        let (a, b) = grib.split_at(grib.len() / 2);
        let levels = self.levels(a.to_vec(), b.to_vec(), Some(1.0))?;
        lists.extend(levels.map(|levels| List { levels, is_along_axis: false, is_of_faces: true }));
        Ok(lists)
    }

    /// `a` is in pascals, in hectopascals, or a share of a reference pressure. Its units are
    /// believed unless they give impossible pressures.
    fn levels(
        &self,
        a: Vec<f64>,
        b: Vec<f64>,
        unit_pa: Option<f64>,
    ) -> Result<Option<Vec<Coefficients>>, FileError> {
        if !(1..=MAX_COUNT).contains(&a.len())
            || a.len() != b.len()
            || !b.iter().all(|b| (-0.01..1.01).contains(b))
        {
            return Ok(None);
        }
        let reference_pa = self
            .scalar("p0", &["P0", "p0"])?
            .map_or(1e5, |p0| if p0 < 2000.0 { 100.0 * p0 } else { p0 });
        let most_a = a.iter().copied().fold(0.0, f64::max);
        let spans_troposphere = b.iter().any(|b| *b > 0.8) && b.iter().any(|b| *b < 0.1);
        let scaled = |unit_pa: f64| {
            Vec::from_iter(a.iter().zip(&b).map(|(a, &b)| Coefficients { a_pa: a * unit_pa, b }))
        };
        let is_possible = |unit_pa: &f64| {
            let is_too_small = spans_troposphere && most_a > 0.0 && most_a * unit_pa < 400.0;
            !is_too_small
                && scaled(*unit_pa).iter().all(|level| {
                    level.pressure_pa(1e5) < 1.001e5 || level.b == 0.0 && level.a_pa < 1.1e5
                })
        };
        let share = (most_a <= 1.0).then_some(reference_pa);
        let found = unit_pa.into_iter().chain(share).chain([100.0, 1.0]).find(is_possible);
        Ok(Some(scaled(found.or(unit_pa).unwrap_or(1.0))))
    }
}
