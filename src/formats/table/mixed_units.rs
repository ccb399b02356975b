//! One quantity whose rows are in different units.

use std::collections::HashSet;

use super::air::Record;
use crate::color::species::{Species, conversion};
use crate::invalid::grouped;

/// The rows of a column that share a parameter and units.
pub struct Group<'a> {
    pub parameter: &'a str,
    pub units: &'a str,
    /// Each with the index of its record.
    pub values: Vec<(usize, f32)>,
}

impl Group<'_> {
    pub fn readings(&self) -> impl Iterator<Item = usize> {
        self.values.iter().filter(|(_, value)| !value.is_nan()).map(|(index, _)| *index)
    }
}

/// A row that gives no units shares those of its fellows, if they agree.
pub fn share(groups: &mut [Group]) {
    for slot in 0..groups.len() {
        let parameter = groups[slot].parameter;
        let fellows = (0..groups.len()).filter(|other| {
            groups[*other].parameter == parameter && !groups[*other].units.is_empty()
        });
        if groups[slot].units.is_empty()
            && let [only] = Vec::from_iter(fellows.take(2))[..]
        {
            let values = std::mem::take(&mut groups[slot].values);
            groups[only].values.extend(values);
            groups[only].values.sort_by_key(|(index, _)| *index);
        }
    }
}

/// Moves each group that can be converted into its parameter's commonest units, and says which.
pub fn convert(groups: &mut [Group], heading: &str, records: &[Record]) -> Vec<String> {
    let counts = Vec::from_iter(groups.iter().map(|group| group.readings().count()));
    let when_and_where = |index: usize| {
        let Record { position, moment, .. } = &records[index];
        let time_s = moment.seconds_since(records[0].moment);
        [position.lat, position.lon, position.height_m, time_s].map(f64::to_bits)
    };
    let mut remarks = Vec::new();
    for slot in 0..groups.len() {
        let Group { parameter, units: from, .. } = groups[slot];
        let fellows = (0..groups.len()).filter(|other| groups[*other].parameter == parameter);
        let commonest = fellows.max_by_key(|other| (counts[*other], groups[*other].units));
        let Some(target) = commonest.filter(|target| *target != slot) else { continue };
        let name = if parameter.is_empty() { heading } else { parameter };
        let to = groups[target].units;
        let Some(factor) = conversion(from, to, Species::named(name)) else { continue };
        // A station that reports in both keeps its own figure.
        let known = HashSet::<_>::from_iter(groups[target].readings().map(when_and_where));
        let is_respelt = (factor - 1.0).abs() < 1e-9;
        let mut values = std::mem::take(&mut groups[slot].values);
        values.retain(|(index, _)| is_respelt || !known.contains(&when_and_where(*index)));
        let converted =
            values.iter().map(|(index, value)| (*index, (f64::from(*value) * factor) as f32));
        groups[target].values.extend(converted);
        groups[target].values.sort_by_key(|(index, _)| *index);
        if !is_respelt && counts[slot] > 0 {
            let needs_air = conversion(from, to, None).is_none();
            let air = if needs_air { ", at 25 °C and one atmosphere" } else { "" };
            let count = grouped(counts[slot] as u64);
            remarks
                .push(format!("`{name}` in {from} is converted to {to}{air}. Readings: {count}"));
        }
    }
    remarks
}
