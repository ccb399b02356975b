//! The flags that say what radio coverage shows.

use bevy_tropo::coverage::{Cells, Form, Quantity};
use bevy_tropo::prelude::*;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use super::Outcome;

#[derive(clap::Args, Default, PartialEq)]
#[group(id = "coverage_view")]
pub struct Arguments {
    /// What each cell's value is
    #[arg(long, value_name = "QUANTITY", value_parser = quantities(), help_heading = "Coverage")]
    show: Option<Quantity>,
    /// Show only this emitter; may be given again
    #[arg(long, value_name = "NAME", help_heading = "Coverage")]
    emitter: Vec<String>,
    /// The least value that counts as covered, in the quantity's units
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true, help_heading = "Coverage")]
    threshold: Option<f64>,
    /// Count only the emitters between these frequencies, which the receiver hears
    #[arg(long, value_name = "MIN,MAX", value_parser = band, help_heading = "Coverage")]
    band_mhz: Option<Band>,
}

#[derive(clap::Args, Default)]
#[group(skip)]
pub struct FormArguments {
    /// A map at this height above ground, with the terrain's own cells unless --resolution-m is given
    #[arg(long, conflicts_with_all = ["lowest", "ceiling_m", "volume"], help_heading = "Coverage")]
    height_m: Option<f64>,
    /// A map of the lowest height above ground that reaches the threshold
    #[arg(long, help_heading = "Coverage")]
    lowest: bool,
    /// How far above ground --lowest looks [default: 120]
    #[arg(long, help_heading = "Coverage")]
    ceiling_m: Option<f64>,
    /// The size of the cells on the ground; paths still read the terrain as finely as it is
    #[arg(long, help_heading = "Coverage")]
    resolution_m: Option<f64>,
    /// All the cells of the volume, whatever the scene shows
    #[arg(long, conflicts_with_all = ["lowest", "ceiling_m"], help_heading = "Coverage")]
    volume: bool,
}

fn band(text: &str) -> Result<Band, &'static str> {
    let parsed = text.split_once(',').and_then(|(min, max)| {
        Some(Band { min_mhz: min.trim().parse().ok()?, max_mhz: max.trim().parse().ok()? })
    });
    parsed.ok_or("give the lowest and the highest frequency, as in 902,928")
}

fn quantities() -> impl TypedValueParser<Value = Quantity> {
    let choice = |quantity: &Quantity| {
        let units = Some(quantity.units()).filter(|units| !units.is_empty());
        PossibleValue::new(quantity.key())
            .help(Vec::from_iter([quantity.title()].into_iter().chain(units)).join(", "))
    };
    PossibleValuesParser::new(Quantity::ALL.iter().map(choice)).map(|key| {
        Quantity::ALL.iter().copied().find(|quantity| quantity.key() == key).unwrap_or_default()
    })
}

impl FormArguments {
    pub fn form(&self) -> Option<Form> {
        let map = self.height_m.map(|height_m| Form::Map { height_m });
        let is_lowest = self.lowest || self.ceiling_m.is_some();
        map.or(is_lowest.then_some(Form::LowestHeight)).or(self.volume.then_some(Form::Volume))
    }
}

impl Arguments {
    pub fn apply(&self, scene: &mut TropoScene, shape: &FormArguments) -> Outcome {
        let form = shape.form();
        if *self == Self::default() && form.is_none() && shape.resolution_m.is_none() {
            return Ok(());
        }
        let named = self.emitter.iter().map(|name| find_emitter(scene, name));
        let named: Vec<usize> = named.collect::<Outcome<_>>()?;
        for (index, (_, emitter, _)) in
            scene.emitters.iter_mut().enumerate().filter(|_| !named.is_empty())
        {
            emitter.solo = named.contains(&index);
            emitter.enabled |= emitter.solo;
        }
        let coverage = scene
            .coverage
            .as_mut()
            .ok_or("there are no radios, so there is no coverage to show")?;
        coverage.band = self.band_mhz.unwrap_or(coverage.band);
        if let Some(resolution_m) = shape.resolution_m {
            let [east, north] = coverage.columns_at(resolution_m)?;
            coverage.view.resolution_m = Some(resolution_m);
            // The other forms have these cells, and a map does not use them.
            if !matches!(form.unwrap_or(coverage.view.form), Form::Map { .. }) {
                coverage.cells = Cells::new(east as u32, north as u32, coverage.cells.up);
            }
        }
        let (before, view) = (coverage.view, &mut coverage.view);
        view.quantity = self.show.unwrap_or(view.quantity);
        view.form = form.unwrap_or(view.form);
        view.ceiling_m = shape.ceiling_m.or(view.ceiling_m);
        // The scene's threshold and colours are in the units of the scene's own view.
        view.threshold =
            self.threshold.or(view.threshold.filter(|_| view.quantity == before.quantity));
        if (view.quantity, view.form) != (before.quantity, before.form) {
            scene.coverage_transfer = None;
        }
        Ok(coverage.validate()?)
    }
}

/// The index of the one emitter with this name, in any letter case if none has it exactly.
pub fn find_emitter(scene: &TropoScene, name: &str) -> Outcome<usize> {
    let names = || scene.emitters.iter().map(|emitter| emitter.0.as_str());
    let matching = |is_same: &dyn Fn(&str) -> bool| {
        Vec::from_iter(
            names().enumerate().filter(|(_, known)| is_same(known)).map(|(index, _)| index),
        )
    };
    let exact = Some(matching(&|known| known == name)).filter(|known| !known.is_empty());
    match exact.unwrap_or_else(|| matching(&|known| known.to_lowercase() == name.to_lowercase()))[..]
    {
        [index] => Ok(index),
        [] => {
            let nearest = names().min_by_key(|known| {
                strsim::levenshtein(&known.to_lowercase(), &name.to_lowercase())
            });
            let advice =
                nearest.map(|known| format!(". The nearest name is `{known}`")).unwrap_or_default();
            Err(format!("no emitter is called `{name}`{advice}").into())
        }
        ref several => Err(format!(
            "{} emitters are called `{name}`. Give them names of their own",
            several.len()
        )
        .into()),
    }
}
