//! Levels that a file only numbers: which way they run, and whose table they are in.

use super::column::standard_temperature_k;
use super::coordinate::{Hybrid, Maker, Numbered};
use super::met::Quantity;
use super::supply::Supply;
use super::tables::Table;

pub struct Numbering {
    /// From 1, in the file's order.
    numbers: Vec<usize>,
    /// Whether number 1 is the top.
    from_top: Option<bool>,
    pub table: Option<Table>,
    /// Whether the file or the user names the table.
    pub is_table_certain: bool,
}

impl Numbering {
    /// `None` if the labels are not whole numbers. `given` is the user's choice.
    pub fn of(
        numbered: &Numbered,
        labels: &[f64],
        given: Option<Table>,
        supply: &Supply,
    ) -> Option<Self> {
        let count = supply.field.array.size()[2];
        let is_whole = |label: &f64| label.fract() == 0.0 && (0.0..1e4).contains(label);
        if !labels.iter().all(is_whole) {
            return None;
        }
        let numbers: Vec<usize> = match labels.is_empty() {
            true => (1..=count).collect(),
            false => labels
                .iter()
                .map(|label| *label as usize + usize::from(labels.contains(&0.0)))
                .collect(),
        };
        let (least, most) = (*numbers.iter().min()?, *numbers.iter().max()?);
        let maker = match (given, numbered.maker, most) {
            (Some(table), ..) if table.owner == "ECMWF" => Some(Maker::Ecmwf),
            (Some(_), None | Some(Maker::Ecmwf), _) => Some(Maker::Geos),
            (_, None, 137) if numbered.model_count.is_none() => Some(Maker::Ecmwf),
            (_, None, 72) if numbered.model_count.is_none() => Some(Maker::Geos),
            (_, maker, _) => maker,
        };
        let by_values = first_is_top(supply).map(|is_top| is_top == (numbers[0] == least));
        let from_top = match maker {
            Some(Maker::Ecmwf) if !labels.is_empty() => Some(true),
            // Nobody cuts off the lowest levels and keeps the very top.
            Some(Maker::Geos) if least > 1 && most == 72 => Some(true),
            _ => by_values.or(numbered.grows_down).or(maker.map(|maker| maker != Maker::GeosChem)),
        };
        let stated = given.or_else(|| {
            Table::ECMWF.into_iter().find(|table| Some(table.count) == numbered.model_count)
        });
        let table = stated.or_else(|| match maker? {
            _ if numbered.model_count.is_some() => None,
            Maker::Ecmwf => likeliest_ecmwf_table(&numbers, most, supply),
            _ if most == 47 && (least == 1 || from_top == Some(false)) => Some(Table::GEOS_47),
            _ => Some(Table::GEOS_72),
        });
        // With no numbers, nothing says which part of the table the levels are.
        let table = table
            .filter(|table| most <= table.count && (!labels.is_empty() || count == table.count));
        let is_table_certain = stated.is_some()
            || numbered.maker.is_some() && table.is_some_and(|table| table.count == count);
        Some(Self { numbers, from_top, table, is_table_certain })
    }

    pub fn hybrid(&self) -> Option<Hybrid> {
        self.table?.levels(&self.numbers, self.from_top?)
    }

    /// Whether it is a lone level that stands for the surface: the lowest, or number 1, on which
    /// ECMWF and GEOS-Chem store maps.
    pub fn is_surface(&self) -> bool {
        matches!(self.numbers[..], [number] if number == 1 || self.table.is_none_or(|table| table.count == number))
    }

    /// The file's index of each level from the bottom up, if no level is left out between them and
    /// the lowest may be on the ground; and whether it surely is. `depth_share` is how much of the
    /// surface pressure the layers add up to, if that is known.
    pub fn stacking(
        &self,
        thicknesses: &[f64],
        depth_share: Option<f64>,
    ) -> Option<(Vec<usize>, bool)> {
        let (first, last) = (thicknesses[0], thicknesses[thicknesses.len() - 1]);
        let rises = self.numbers[0] <= self.numbers[self.numbers.len() - 1];
        // Models make their layers thin at the ground.
        let by_thickness =
            (first.max(last) > 1.5 * first.min(last)).then_some((first > last) == rises);
        let from_top = self.from_top.or(by_thickness)?;
        let mut order: Vec<usize> = (0..self.numbers.len()).collect();
        order.sort_by_key(|level| self.numbers[*level]);
        if !order.windows(2).all(|pair| self.numbers[pair[1]] == self.numbers[pair[0]] + 1) {
            return None;
        } else if from_top {
            order.reverse();
        }
        let lowest = self.numbers[order[0]];
        let is_deep = depth_share.is_some_and(|share| share > 0.85);
        match (from_top, self.table) {
            (false, _) => (lowest == 1).then_some((order, true)),
            (true, Some(table)) => (lowest == table.count || is_deep).then_some((order, true)),
            (true, None) => Some((order, is_deep)),
        }
    }
}

/// Whether the file's first level is its highest, if a column's values tell.
fn first_is_top(supply: &Supply) -> Option<bool> {
    let ends =
        |quantity| supply.sample(quantity).map(|column| (column[0], column[column.len() - 1]));
    let differing = |(first, last): (f64, f64), ratio: f64| {
        (first.min(last) > 0.0 && first.max(last) > ratio * first.min(last)).then_some(first < last)
    };
    // Only a model's top layer is so light.
    let by_mass = || differing(ends(Quantity::PressureThickness)?, 100.0);
    let by_depth = || differing(ends(Quantity::Thickness)?, 1.5).map(|is_thinner| !is_thinner);
    let by_moisture = || differing(ends(Quantity::Humidity)?, 10.0);
    let by_ozone = || {
        let column = supply.sample(Quantity::Ozone).filter(|column| column.len() >= 20)?;
        let peak = (0..column.len()).max_by(|a, b| column[*a].total_cmp(&column[*b]))?;
        let mut sorted = column.clone();
        sorted.sort_by(f64::total_cmp);
        (column[peak] > 10.0 * sorted[column.len() / 5]).then_some(2 * peak < column.len())
    };
    // Only air near the ground is so warm, with such cold at the other end.
    let by_warmth = || {
        let (first_k, last_k) = ends(Quantity::Temperature)?;
        (first_k.max(last_k) > 275.0 && first_k.min(last_k) < 250.0).then_some(first_k < last_k)
    };
    by_mass().or_else(by_depth).or_else(by_moisture).or_else(by_ozone).or_else(by_warmth)
}

/// ECMWF's files do not all say how many levels their model has. A table whose last level is the
/// file's is the likeliest, and the temperatures must suit the table's pressures.
fn likeliest_ecmwf_table(numbers: &[usize], most: usize, supply: &Supply) -> Option<Table> {
    const UNLIKELY_K: f64 = 15.0;
    let temperatures_k =
        supply.sample(Quantity::Temperature).filter(|column| column.iter().all(|k| *k > 100.0));
    if temperatures_k.is_none() && most < 60 {
        return None;
    }
    let misfit_k = |table: Table| {
        let levels = table.levels(numbers, true)?.centers;
        let pairs = levels.iter().zip(temperatures_k.iter().flatten());
        let errors_k =
            pairs.map(|(level, k)| (k - standard_temperature_k(level.standard_pa())).abs());
        let prior_k = match table.count {
            count if count == most => 0.0,
            // ERA5 has 137 and the CAMS reanalysis 60, but no such archive has 91.
            91 => 3.0 * UNLIKELY_K,
            _ => UNLIKELY_K,
        };
        Some((table, prior_k + errors_k.sum::<f64>() / levels.len() as f64))
    };
    let tables = Table::ECMWF.into_iter().filter_map(misfit_k);
    tables.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(table, _)| table)
}
